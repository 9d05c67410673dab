"""Drawing a station's customers: one stream, or a stream for each class merged in order of arrival."""

import math
from collections.abc import Sequence

import numpy as np

from qtlib._arguments import Array
from qtlib.distributions.base import Distribution
from qtlib.simulation.record import Counts


def one_stream(
    gaps: Distribution, work: Distribution, total: int, rng: np.random.Generator
) -> tuple[Array, Array, None]:
    arrival = gaps.sample(total, rng)
    return np.cumsum(arrival, out=arrival), work.sample(total, rng), None


def merged_streams(
    gaps: Sequence[Distribution], work: Sequence[Distribution], total: int, rng: np.random.Generator
) -> tuple[Array, Array, Counts]:
    """The first ``total`` arrivals of independent renewal streams, with their sizes and classes."""
    rates = np.array([1 / law.mean for law in gaps])
    shares = rates / rates.sum() if rates.any() else np.full(len(gaps), 1 / len(gaps))
    streams = [
        np.cumsum(law.sample(math.ceil(share * total), rng)) for law, share in zip(gaps, shares, strict=True)
    ]
    # The merged stream is complete up to the earliest of the streams' last arrivals.
    while True:
        behind = min(range(len(gaps)), key=lambda k: streams[k][-1])
        horizon = streams[behind][-1]
        if sum(np.searchsorted(stream, horizon, side="right") for stream in streams) >= total:
            break
        more = np.cumsum(gaps[behind].sample(len(streams[behind]) // 16 + 16, rng))
        streams[behind] = np.append(streams[behind], horizon + more)
    classes = np.repeat(np.arange(len(gaps), dtype=np.int16), [len(stream) for stream in streams])
    arrival = np.concatenate(streams)
    streams.clear()
    order = np.argsort(arrival, kind="stable")[:total]
    arrival, classes = arrival[order], classes[order]
    sizes = np.empty(total)
    for k, law in enumerate(work):
        sizes[classes == k] = law.sample(int(np.count_nonzero(classes == k)), rng)
    return arrival, sizes, classes

"""The engine for networks of first-come-first-served stations.

The outside is a delay station at which every job begins. In an open network a job's time there is the gap
before its arrival, and its end releases the next job. In a closed one it is the think time, and the next job
is released when a job ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush, heappushpop, heapreplace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from qtlib._arguments import Array
from qtlib.distributions.base import Distribution
from qtlib.simulation.blocks import blocks
from qtlib.simulation.record import Counts


@dataclass(frozen=True, eq=False)
class NetworkLog:
    """When each job entered and left, and its visits: job by job, each job's in the order made."""

    entered: Array
    left: Array
    job: Counts
    station: Counts
    arrival: Array
    start: Array
    service: Array


def play_open(
    route: Counts, laws: Sequence[Distribution], servers: Array, arrival_rate: float, rng: np.random.Generator
) -> NetworkLog:
    """Play a route from `itineraries`, with Poisson arrivals."""
    service = _draw_times(route, laws, 1 / arrival_rate, rng)
    return play(route, service, servers, releases=route == len(laws), at_once=1)


def play_closed(
    route: Counts,
    laws: Sequence[Distribution],
    servers: Array,
    population: int,
    think_time: float,
    rng: np.random.Generator,
) -> NetworkLog:
    """Play a route from `itineraries`, with a fixed number of jobs under way."""
    service = _draw_times(route, laws, think_time, rng)
    return play(route, service, servers, releases=np.roll(route == len(laws), -1), at_once=population)


def play(
    route: Counts, service: Array, servers: Array, releases: NDArray[np.bool_], at_once: int
) -> NetworkLog:
    """Play visits with given service times.

    The first ``at_once`` jobs begin at time 0, and one more at the end of each visit that ``releases`` marks.
    """
    is_first = route == len(servers)
    is_last = np.roll(is_first, -1)
    firsts = np.flatnonzero(is_first)
    demand = np.bincount(route, minlength=len(servers))
    # For each station, a heap of the times at which its servers fall free; None where nobody can wait.
    free_at = [[0.0] * int(c) if c < n else None for c, n in zip(servers, demand, strict=False)] + [None]
    start = np.zeros(len(route))

    # A loop indexes memory views, bytes and lists much faster than arrays.
    times, starts = service.data, start.data
    is_plain = ~(is_last | releases)
    lasts, releasing, plain = is_last.tobytes(), releases.tobytes(), is_plain.tobytes()
    straight_on = (is_plain & np.roll(_needs_no_sorting(route, servers, releases)[route], -1)).tobytes()
    heaps = np.fromiter(free_at, object)[route].tolist()
    later = firsts[at_once:]
    unreleased = chain.from_iterable(later[block].tolist() for block in blocks(len(later)))
    # First come, first served fixes a departure at the time of arrival, so arrivals are the only events.
    events = [(0.0, visit) for visit in firsts[1:at_once].tolist()]
    now: float = 0.0
    visit = 0
    while True:
        if free := heaps[visit]:
            if free[0] > now:
                now = free[0]
            starts[visit] = now  # type: ignore[call-overload]
            heapreplace(free, now := now + times[visit])
        else:
            starts[visit] = now  # type: ignore[call-overload]
            now += times[visit]
        if straight_on[visit]:
            visit += 1
            continue
        if not plain[visit]:
            if releasing[visit] and (released := next(unreleased, 0)):
                heappush(events, (now, released))
            if lasts[visit]:
                if not events:
                    break
                now, visit = heappop(events)
                continue
        now, visit = heappushpop(events, (now, visit + 1))

    departure, inside = start + service, ~is_first
    arrival = np.roll(departure, 1)  # a visit inside begins when the one before it ends
    job = np.cumsum(is_first) - 1
    visits = (column[inside] for column in (job, route, arrival, start, service))
    return NetworkLog(departure[is_first], departure[is_last], *visits)


def _needs_no_sorting(route: Counts, servers: Array, releases: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """By station: can a visit be played as soon as the one before it, without its turn in the heap of events?

    It can where nobody waits, and where all customers come from one single server, which keeps their order.
    A station that releases jobs is left out, so that jobs begin in the order of their numbers.
    """
    servers = np.append(servers, math.inf)
    feeder = np.zeros(len(servers), dtype=route.dtype)
    feeder[route[1:]] = route[:-1]
    in_order = servers[feeder] == 1
    in_order[route[1:][feeder[route[1:]] != route[:-1]]] = False
    in_order |= np.isinf(servers)
    in_order[route[releases]] = False
    return in_order


def by_station(stations: Counts) -> Counts:
    """The indices that sort visits by station, and keep their order within each."""
    return np.argsort(stations.astype(np.uint16), kind="stable")  # short integers get a radix sort


def _draw_times(
    route: Counts, laws: Sequence[Distribution], outside: float, rng: np.random.Generator
) -> Array:
    *counts, jobs = np.bincount(route).tolist()
    draws = [law.sample(count, rng) for law, count in zip(laws, counts, strict=True)]
    times = np.empty(len(route))
    times[by_station(route)] = np.concatenate([*draws, rng.exponential(outside, jobs)])
    with np.errstate(over="ignore"):
        if not math.isfinite(times.sum()):
            raise ValueError(
                "services or the other times of the network are so long that the clock overflows"
            )
    return times

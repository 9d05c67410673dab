"""Calls of several widths that share one link, by the recursion of Kaufman and Roberts."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib.distributions.frozen import service_laws
from qtlib.queues.loss_system import MAX_CIRCUITS, LossSystem
from qtlib.simulation.circuits import LinkRun, play_poisson
from qtlib.simulation.station import DEFAULT_CUSTOMERS

MAX_STEPS = 5_000_000
_SCALE = 500  # bits; one step of the recursion multiplies by far less than the 2**523 that this leaves


@dataclass(frozen=True, eq=False, init=False)
class MultirateLoss(LossSystem):
    """Poisson streams of calls that each hold several circuits of one link, and are lost if too few are free.

    Only the mean of a holding time matters. The overall figures count calls, whatever their width, except
    for `load` and `utilization`, which count circuits.

    Parameters
    ----------
    arrival_rates
        The rate of offered calls of each class. At most 10,000 classes, and a billion erlangs of circuits.
    service_rates
        One over the mean holding time: one number for all classes, or one for each.
    demands
        The number of circuits that a call of each class holds.
    servers
        The number of circuits: at most a million, and at most 5 million over the number of distinct demands.

    Examples
    --------
    >>> link = MultirateLoss(arrival_rates=[60, 5], service_rates=1, demands=[1, 8], servers=120)
    >>> link.classes.loss_probability.round(4).tolist()
    [0.0127, 0.1204]
    """

    arrival_rates: Array
    service_rates: Array
    demands: Array
    servers: int

    def __init__(
        self, arrival_rates: ArrayLike, service_rates: ArrayLike, demands: ArrayLike, servers: int
    ) -> None:
        widths = args.array("demands", args.whole_points("demands", demands))
        args.store(self, demands=widths, servers=args.count("servers", servers, least=1, most=MAX_CIRCUITS))
        self._store_rates(arrival_rates, service_rates)
        args.count("servers times the distinct demands", self.servers * len(set(widths)), most=MAX_STEPS)

    @property
    def classes(self) -> pd.DataFrame:
        """A row for each class: its throughput, its loss probability and its mean number of calls."""
        return self._by_kind("class")

    def occupancy_pmf(self, n: ArrayLike) -> Numbers:
        """The chance that n circuits are busy, over time and as the calls of any class find it."""
        n = np.minimum(args.whole_points("n", n), self.servers + 1)
        return args.unwrap(np.append(self._occupancy, 0)[n.astype(int)])

    def simulate(
        self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None, services: Any = None
    ) -> LinkRun:
        """Offer individual calls to an empty link, and estimate the same figures.

        Parameters
        ----------
        customers
            How many calls are offered, after a warm-up of a tenth as many again. A run that lasts less than
            160 mean holding times of its slowest class gives a RuntimeWarning.
        seed
            The same seed gives the same run.
        services
            Laws of the holding time in place of the exponential ones: one for all, or a list with one for
            each class, where None keeps the exponential. A law brings its own mean.
        """
        calls, warm_up = play_poisson(
            self.arrival_rates, service_laws(services, self.service_rates), *self._links, customers, seed
        )
        return LinkRun(calls, warm_up, *self._links)

    @property
    def _links(self) -> tuple[Array, Array]:
        return self.demands[:, None], np.array([float(self.servers)])

    @cached_property
    def _occupancy(self) -> Array:
        return _kaufman_roberts(self._offered, self.demands, self.servers)

    @cached_property
    def _fates(self) -> tuple[Array, Array]:
        law, widths = self._occupancy, self.demands.astype(int)
        lost, admitted = np.cumsum(law[::-1])[widths - 1], np.cumsum(law)[self.servers - widths]
        return np.minimum(lost, 1), np.minimum(admitted, 1)

    def _repr_html_(self) -> str:
        return self._html("class", f"MultirateLoss with {self.servers:,} circuits")


def _kaufman_roberts(offered: Array, demands: Array, servers: int) -> Array:
    """The law of the busy circuits, from n q[n] = sum of offered * demand * q[n - demand].

    Each weight is kept with the power of two that was in force when it was made, so none overflows.
    """
    work: dict[int, float] = defaultdict(float)
    for erlangs, width in zip(offered.tolist(), demands.tolist(), strict=True):
        work[int(width)] += erlangs * width
    weights, powers, power = [1.0], [0], 0
    for n in range(1, servers + 1):
        weight = 0.0
        for width, erlangs in work.items():
            if width <= n:
                weight += erlangs * math.ldexp(weights[n - width], powers[n - width] - power)
        if weight > 2.0**_SCALE:
            extra = math.frexp(weight / n)[1]
            weight, power = math.ldexp(weight, -extra), power + extra
        weights.append(weight / n)
        powers.append(power)
    law = np.ldexp(weights, np.maximum(np.array(powers) - power, -2000).astype(np.int32))
    return law / law.sum()

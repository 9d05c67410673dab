"""The M/G/1 queue, with or without a limit on its room."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib._vocabulary import OBSERVERS
from qtlib.distributions.exponential import Exponential
from qtlib.distributions.frozen import as_distribution
from qtlib.queues.base import Queue
from qtlib.queues.mg1_delay import Delay
from qtlib.queues.mg1_levels import MAX_LEVELS, Levels, finite_levels, unlimited_pmf
from qtlib.queues.quantiles import quantiles_within
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, simulate

_EXTREME = 1e-9  # a quantile closer than this to 0 or 1 would be mostly the rounding error of the cdf


@dataclass(frozen=True)
class MG1(Queue):
    """Poisson arrivals, independent service times with any law, one server, first come first served.

    The means, `pmf` and `loss_probability` keep nine significant digits, far into the tail. The two cdfs come
    from numerical inversion, and their error is absolute: below 1e-9, also at kinks and jumps.

    Parameters
    ----------
    arrival_rate
        The rate of offered customers.
    service
        The law of the service time: one of ours, or a frozen one from scipy.stats.
    capacity
        All the places, the one in service too: at most a million, or 200,000 if the service time has a heavy
        tail. None is unlimited.

    Examples
    --------
    >>> import qtlib as qt
    >>> MG1(0.75, qt.Deterministic(1)).mean_wait
    1.5
    >>> MG1(0.2, qt.Pareto(1.5, minimum=1)).mean_wait
    inf
    >>> print(f"{MG1(0.75, qt.Deterministic(1), capacity=100).loss_probability:.2e}")
    4.60e-25
    """

    arrival_rate: float
    service: Any
    capacity: int | None = None

    def __post_init__(self) -> None:
        _, capacity = args.servers_and_capacity(1, self.capacity)
        args.store(
            self,
            arrival_rate=args.number("arrival_rate", self.arrival_rate),
            service=as_distribution("service", self.service),
            capacity=capacity and args.count("capacity", capacity, most=MAX_LEVELS),
        )

    @cached_property
    def _mean_service(self) -> float:
        return float(self.service.mean)

    @cached_property
    def _spare(self) -> float:
        """1 - load, in exact arithmetic, since close to load 1 everything depends on its digits."""
        if self.load == 0 or self.load > 2:
            return 1 - self.load
        return float(1 - Fraction(self.arrival_rate) * self.service._exact_mean)

    @cached_property
    def _levels(self) -> Levels | None:
        self._require_stable()
        if self.capacity is None:
            return None
        return finite_levels(self.service, self.arrival_rate, self._spare, self.capacity)

    @property
    def _lost(self) -> float:
        """Customers turned away for each one served."""
        return self._levels.lost if self._levels else 0.0

    @property
    def load(self) -> float:
        return self.arrival_rate and self.arrival_rate * self._mean_service

    @property
    def stable(self) -> bool:
        # A load that rounds to 1 counts as 1, as it does in the simulation.
        return self.capacity is not None or (self.load < 1 and self._spare > 0)

    @property
    def utilization(self) -> float:
        return 1.0 if self._lost == math.inf else min(self.load / (1 + self._lost), 1.0)

    @property
    def throughput(self) -> float:
        return self.arrival_rate / (1 + self._lost)

    @property
    def loss_probability(self) -> float:
        return 1.0 if self._lost == math.inf else self._lost / (1 + self._lost)

    @property
    def wait_probability(self) -> float:
        return min(float(self._levels.left[1:].sum()), 1.0) if self._levels else self.load

    @property
    def mean_wait(self) -> float:
        if self._levels is None:
            return self.load and self.load * self._mean_service * (1 + self.service.scv) / 2 / self._spare
        places = len(self._levels.left) - 1
        if places == 0 or self.load == 0:
            return 0.0
        return float(np.arange(places) @ self._levels.left[1:] + places * self._lost) / self.arrival_rate

    @property
    def mean_response(self) -> float:
        return self.mean_wait + self._mean_service

    @property
    def mean_in_queue(self) -> float:
        if self.capacity and self._lost == math.inf:  # an endless mean service keeps every place taken
            return self.capacity - 1.0
        return super().mean_in_queue

    @property
    def mean_in_system(self) -> float:
        return self.mean_in_queue + self.utilization

    def pmf(self, n: ArrayLike, at: str = "time") -> Numbers:
        """The chance of n in the system: over "time", at an offered "arrival", or left by a "departure".

        The first two are always equal. The third differs with a finite capacity: it is never the full state.
        """
        n = args.whole_points("n", n)
        args.choice("at", at, OBSERVERS)
        if self._levels is None:
            return args.unwrap(unlimited_pmf(self.service, self.arrival_rate, self._spare, n))
        if at == "departure":
            table = np.append(self._levels.left, 0)
        else:
            table = np.append(self._levels.left / (1 + self._lost), [self.loss_probability, 0])
        return args.unwrap(table[np.minimum(n, len(table) - 1).astype(int)])

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted customer waits at most t. It jumps at zero."""
        return self._cdf(self._wait, args.points("t", t))

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted customer leaves within t. It jumps wherever the service law does."""
        return self._cdf(self._response, args.points("t", t))

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The least time within which a share p leave. p is 0, 1, or at least 1e-9 away from both."""
        p = args.probability_points("p", p)
        self._require_stable()
        return quantiles_within(p, self._quantile, _EXTREME)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the queue out, and estimate the same figures. See `qtlib.simulate`."""
        gaps = Exponential(args.number("arrival_rate", self.arrival_rate, positive=True))
        return simulate(gaps, self.service, capacity=self.capacity, customers=customers, seed=seed)

    @cached_property
    def _wait(self) -> Delay:
        return Delay(self.service, self.arrival_rate, self._spare, self._levels, own=0)

    @cached_property
    def _response(self) -> Delay:
        return Delay(self.service, self.arrival_rate, self._spare, self._levels, own=1)

    @staticmethod
    def _cdf(delay: Delay, t: Array) -> Numbers:
        times, places = np.unique(t, return_inverse=True)
        # The running maximum keeps rounding errors from making the cdf fall.
        values = np.maximum.accumulate([delay.cdf(time) for time in times.tolist()])
        return args.unwrap(values[places].reshape(t.shape))

    def _quantile(self, p: float) -> float:
        from scipy import optimize  # slow to import

        lowest, typical, highest = self.service._landmarks
        if p == 1:
            return float(highest * ((self.capacity or math.inf) if self.load else 1))

        @cache
        def surplus(t: float) -> float:
            return (self._response.cdf(t) - p) or 1e-300  # on a flat stretch, head for its left end

        if surplus(lowest) > 0:
            return float(lowest)
        low, high = lowest, max(typical, self.mean_response if self.mean_response < math.inf else 0)
        while surplus(high) < 0:
            low, high = high, 3 * high
            if high > 1e90 * typical:
                raise ValueError(f"p is {p:g}, and that quantile lies beyond 1e90 typical service times")
        root = float(optimize.brentq(surplus, low, high, xtol=1e-300, rtol=1e-12, maxiter=2000))
        if (atoms := self.service._atoms) is not None:
            nearest = float(atoms[0][np.abs(atoms[0] - root).argmin()])
            if math.isclose(nearest, root, rel_tol=1e-11):
                return nearest
        return root

"""The G/M/1 queue, through the chain of what arrivals find."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib._vocabulary import OBSERVERS
from qtlib.distributions.exponential import Exponential
from qtlib.distributions.frozen import as_distribution
from qtlib.queues.base import Queue
from qtlib.queues.gm1_root import chance_of_empty
from qtlib.queues.mg1_levels import MAX_LEVELS, Levels, finite_levels
from qtlib.queues.quantiles import quantiles
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, simulate


@dataclass(frozen=True)
class GM1(Queue):
    """Independent gaps with any law, exponential service, one server, first come first served.

    With unlimited room an arrival finds n customers with probability (1 - a) a**n. The root a is
    `wait_probability`, and ``pmf(0, at="arrival")`` is 1 - a with all its digits.

    Parameters
    ----------
    interarrival
        The law of the gaps: one of ours, or a frozen one from scipy.stats.
    capacity
        All the places, the one in service too: below a million, or 200,000 if the gaps have a heavy tail.
        None is unlimited.

    Examples
    --------
    >>> import qtlib as qt
    >>> round(GM1(qt.Deterministic(1.25), service_rate=1).wait_probability, 4)
    0.6286
    """

    interarrival: Any
    service_rate: float
    capacity: int | None = None

    def __post_init__(self) -> None:
        gaps = as_distribution("interarrival", self.interarrival)
        if not 0 < gaps.mean < math.inf:
            raise ValueError(f"interarrival must have a positive, finite mean, not {gaps.mean:g}")
        _, capacity = args.servers_and_capacity(1, self.capacity)
        args.store(
            self,
            interarrival=gaps,
            service_rate=args.number("service_rate", self.service_rate, positive=True),
            capacity=capacity and args.count("capacity", capacity, most=MAX_LEVELS - 1),
        )

    @property
    def load(self) -> float:
        return 1 / (self.service_rate * self.interarrival.mean)

    @cached_property
    def _slack(self) -> float:
        """1 / load - 1, without the rounding that would be all there is of it near load 1."""
        return float(Fraction(self.service_rate) * self.interarrival._exact_mean - 1)

    @property
    def stable(self) -> bool:
        return self.capacity is not None or (self.load < 1 and self._slack > 0)

    @cached_property
    def _empty(self) -> float:
        """1 - a, for unlimited room."""
        self._require_stable()
        return chance_of_empty(self.interarrival, self.service_rate, self._slack)

    @cached_property
    def _root(self) -> float:
        x = self._empty
        return 1 - x if x < 0.99 else self.interarrival.laplace(self.service_rate * x)

    @cached_property
    def _holes(self) -> Levels:
        """The free places form an M/G/1 queue: services bring them, and each gap takes one away."""
        assert self.capacity is not None
        return finite_levels(self.interarrival, self.service_rate, -self._slack, self.capacity + 1)

    @property
    def _found(self) -> Array:
        """For a finite capacity, the law of what offered arrivals find."""
        return self._holes.left[::-1]

    @cached_property
    def _admitted_find(self) -> Array:
        return self._found[:-1] / self._found[:-1].sum()

    @property
    def loss_probability(self) -> float:
        self._require_stable()
        return 0.0 if self.capacity is None else float(self._found[-1])

    @property
    def throughput(self) -> float:
        self._require_stable()
        return (1 if self.capacity is None else float(self._found[:-1].sum())) / self.interarrival.mean

    @property
    def utilization(self) -> float:
        return min(self.throughput / self.service_rate, 1.0)

    @property
    def wait_probability(self) -> float:
        return self._root if self.capacity is None else min(float(self._admitted_find[1:].sum()), 1.0)

    @property
    def mean_wait(self) -> float:
        if self.capacity is None:
            return self._root / self._empty / self.service_rate
        return float(self._admitted_find @ np.arange(self.capacity)) / self.service_rate

    @property
    def mean_response(self) -> float:
        return self.mean_wait + 1 / self.service_rate

    def pmf(self, n: ArrayLike, at: str = "time") -> Numbers:
        """The chance of n in the system: over "time", at an offered "arrival" or after a "departure"."""
        n = args.whole_points("n", n)
        if args.choice("at", at, OBSERVERS) != "time":
            return args.unwrap(self._finds(n, admitted=at == "departure"))
        # Level n is left downward as often as arrivals lift level n - 1 into it.
        busy = self.utilization * self._finds(np.maximum(n - 1, 0), admitted=True)
        idle = self.load * (self._slack if self.capacity is None else self._holes.lost)
        return args.unwrap(np.where(n == 0, idle, busy))

    def _finds(self, n: Array, admitted: bool) -> Array:
        if self.capacity is None:
            x = self._empty
            return x * (np.exp(n * math.log1p(-x)) if x < 0.5 else self._root**n)
        law = self._admitted_find if admitted else self._found
        return np.append(law, 0)[np.minimum(n, len(law)).astype(int)]

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted customer waits at most t."""
        return self._delay_cdf(args.points("t", t), own=0)

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted customer leaves within t."""
        return self._delay_cdf(args.points("t", t), own=1)

    def _delay_cdf(self, t: Array, own: int) -> Numbers:
        """The time for the services that an arrival finds, and ``own`` more."""
        work = self.service_rate * np.maximum(t, 0)
        if self.capacity is None:
            within = -np.expm1(-self._empty * work)
            within = within if own else self._empty + self._root * within
        else:
            found, stages = self._admitted_find[1 - own :], np.arange(1, self.capacity + own)
            within = np.reshape([found @ special.gammainc(stages, x) for x in work.flat], t.shape)
            within = within if own else self._admitted_find[0] + within
        return args.unwrap(np.where(t < 0, 0, np.minimum(within, 1)))

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The response time that a share p of admitted customers stay within."""

        def tail(t: float) -> float:
            if self.capacity is None:
                return math.exp(-self.service_rate * self._empty * t)
            return self._admitted_find @ special.gammaincc(
                np.arange(self.capacity) + 1, self.service_rate * t
            )

        return quantiles(p, self.response_cdf, tail, self.mean_response)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the queue out, and estimate the same figures. See `qtlib.simulate`."""
        service = Exponential(self.service_rate)
        return simulate(self.interarrival, service, capacity=self.capacity, customers=customers, seed=seed)

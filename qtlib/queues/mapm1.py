"""One exponential server fed by a Markovian arrival process."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib._vocabulary import OBSERVERS
from qtlib.chains.qbd import QBD
from qtlib.distributions.exponential import Exponential
from qtlib.queues.base import Queue
from qtlib.queues.quantiles import quantiles
from qtlib.simulation import fcfs
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, run_length, steady_run, warn_of_overload
from qtlib.traffic.markov import MarkovArrivals


@dataclass(frozen=True)
class MAPM1(Queue):
    """Markovian arrivals, exponential service, one server, unlimited room, first come first served.

    Examples
    --------
    >>> bursts = MarkovArrivals.mmpp([[-1, 1], [3, -3]], rates=[0, 8])
    >>> round(MAPM1(bursts, service_rate=4).mean_in_system, 3)
    2.225
    """

    arrivals: MarkovArrivals
    service_rate: float

    def __post_init__(self) -> None:
        if not isinstance(self.arrivals, MarkovArrivals):
            raise ValueError(f"arrivals must be a qt.MarkovArrivals, not {self.arrivals!r:.60}")
        args.store(self, service_rate=args.number("service_rate", self.service_rate, positive=True))

    @cached_property
    def _chain(self) -> QBD:
        served = self.service_rate * np.eye(len(self.arrivals.d0))
        return QBD(served, self.arrivals.d0 - served, self.arrivals.d1, self.arrivals.d0)

    @property
    def load(self) -> float:
        return self.arrivals.rate / self.service_rate

    @property
    def stable(self) -> bool:
        return self._chain.stable

    @property
    def throughput(self) -> float:
        self._require_stable()
        return self.arrivals.rate

    @property
    def utilization(self) -> float:
        return self.throughput / self.service_rate

    @property
    def loss_probability(self) -> float:
        self._require_stable()
        return 0.0

    @property
    def wait_probability(self) -> float:
        return self._delay_tail(0, own=0)

    @property
    def mean_wait(self) -> float:
        return 1 / self.throughput * self._chain._mean_above(1)

    @property
    def mean_response(self) -> float:
        return self.mean_wait + 1 / self.service_rate

    @property
    def _arrival_weights(self) -> Array:
        """Arrivals see each phase in proportion to its rate."""
        return self.arrivals.d1.sum(axis=1) / self.throughput

    def pmf(self, n: ArrayLike, at: str = "time") -> Numbers:
        """The chance of n in the system over "time", or at an "arrival" or "departure" (the same law)."""
        self._require_stable()
        if args.choice("at", at, OBSERVERS) == "time":
            return self._chain.pmf(n)
        return args.unwrap(self._chain._levels(n) @ self._arrival_weights)

    def _delay_tail(self, t: float, own: int) -> float:
        """The chance that the services an arrival finds, and ``own`` more, outlast t.

        More than k are found with probability p0 R**(k + 1) (I - R)**-1 w. Weighting that by the Poisson
        chance of k completions in t sums to a matrix exponential.
        """
        weights, chain = self._arrival_weights, self._chain
        if self.service_rate * t > 1e4 * chain._all_levels.sum():  # long gone, and expm would overflow
            return 0.0
        decay = linalg.expm(self.service_rate * t * (chain.rate_matrix - np.eye(len(weights))))
        return float(np.clip(chain._levels(1 - own) @ decay @ chain._all_levels @ weights, 0, 1))

    def _delay_cdf(self, t: Array, own: int) -> Numbers:
        self._require_stable()
        values = [0.0 if x < 0 or (own and x == 0) else 1 - self._delay_tail(x, own) for x in t.flat]
        return args.unwrap(np.reshape(values, t.shape))

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance of waiting at most t. Its error is absolute, not relative."""
        return self._delay_cdf(args.points("t", t), own=0)

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance of leaving within t. Its error is absolute, not relative."""
        return self._delay_cdf(args.points("t", t), own=1)

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The response time that a share p of customers stay within."""
        return quantiles(p, self.response_cdf, lambda t: self._delay_tail(t, own=1), self.mean_response)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the phases and the queue out, and estimate the same figures. See `qtlib.simulate`."""
        total, warm_up = run_length(customers)
        if not self.stable:
            warn_of_overload(self.load)
        rng = args.random_generator(seed)
        arrival = self.arrivals.arrival_times(total, rng)
        record = fcfs.play(arrival, Exponential(self.service_rate).sample(total, rng), 1, None)
        return steady_run(record, 1, warm_up, can_lose=False, stable=self.stable)

"""The M/M/1 queue."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Numbers, Seed
from qtlib._vocabulary import OBSERVERS
from qtlib.distributions.exponential import Exponential
from qtlib.queues.base import Queue
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, simulate


@dataclass(frozen=True)
class MM1(Queue):
    """Poisson arrivals, exponential service, one server, unlimited room, first come first served.

    Examples
    --------
    >>> router = MM1(arrival_rate=900, service_rate=1000)
    >>> router.mean_response
    0.01
    >>> router.pmf([0, 1, 2]).round(3)
    array([0.1  , 0.09 , 0.081])
    """

    arrival_rate: float
    service_rate: float

    def __post_init__(self) -> None:
        args.store(
            self,
            arrival_rate=args.number("arrival_rate", self.arrival_rate),
            service_rate=args.number("service_rate", self.service_rate, positive=True),
        )

    @property
    def _spare(self) -> float:
        """Spare capacity. Everything is built on it, since 1 - load loses its digits near load 1."""
        self._require_stable()
        return self.service_rate - self.arrival_rate

    @property
    def load(self) -> float:
        return self.arrival_rate / self.service_rate

    @property
    def utilization(self) -> float:
        self._require_stable()
        return self.load

    @property
    def throughput(self) -> float:
        self._require_stable()
        return self.arrival_rate

    @property
    def loss_probability(self) -> float:
        self._require_stable()
        return 0.0

    @property
    def wait_probability(self) -> float:
        return self.utilization

    @property
    def mean_wait(self) -> float:
        return self.load / self._spare

    @property
    def mean_response(self) -> float:
        return 1 / self._spare

    def pmf(self, n: ArrayLike, at: str = "time") -> Numbers:
        """The chance of n in the system. Over "time", at an "arrival" and at a "departure" it is the same."""
        n = args.whole_points("n", n)
        args.choice("at", at, OBSERVERS)
        idle = self._spare / self.service_rate
        return args.unwrap(idle * (np.exp(n * math.log1p(-idle)) if idle < 0.5 else self.load**n))

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance of waiting at most t. It jumps to ``1 - load`` at zero."""
        t = args.points("t", t)
        within = self._spare / self.service_rate + self.load * self.response_cdf(t)
        return args.unwrap(np.where(t < 0, 0, np.minimum(within, 1)))

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance of leaving within t."""
        return Exponential(self._spare).cdf(t)

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The response time that a share p of customers stay within."""
        with np.errstate(divide="ignore"):
            return args.unwrap(-np.log1p(-args.probability_points("p", p)) / self._spare)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the queue out, and estimate the same figures. See `qtlib.simulate`."""
        gaps = Exponential(args.number("arrival_rate", self.arrival_rate, positive=True))
        return simulate(gaps, Exponential(self.service_rate), customers=customers, seed=seed)

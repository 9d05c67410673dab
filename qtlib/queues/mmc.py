"""The M/M/c queue, with limited or unlimited room."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import special

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib.distributions.exponential import Exponential
from qtlib.queues.birth_death_levels import MAX_STATES, Levels
from qtlib.queues.erlang import MAX_OFFERED_LOAD, poisson_window
from qtlib.queues.markovian import MarkovianQueue, Solution
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, simulate


@dataclass(frozen=True)
class MMc(MarkovianQueue):
    """Poisson arrivals, exponential service, equal servers that share one line, first come first served.

    Parameters
    ----------
    arrival_rate
        The rate of offered customers. With unlimited room, at most a billion times the service rate.
    service_rate
        The rate of one server.
    servers
        May be ``math.inf``; `load` and `utilization` are then 0.
    capacity
        All the places, those in service too: at most 3 million. Whoever finds them full is lost, so the queue
        is stable at any load. None is unlimited.

    Examples
    --------
    >>> round(MMc(arrival_rate=2, service_rate=1, servers=3).wait_probability, 4)
    0.4444
    >>> print(f"{MMc(4, 5, capacity=1000).loss_probability:.3e}")
    2.460e-98
    """

    arrival_rate: float
    service_rate: float
    servers: float = 1
    capacity: int | None = None

    def __post_init__(self) -> None:
        servers, capacity = args.servers_and_capacity(self.servers, self.capacity)
        args.store(
            self,
            arrival_rate=args.number("arrival_rate", self.arrival_rate),
            service_rate=args.number("service_rate", self.service_rate, positive=True),
            servers=servers,
            capacity=capacity and args.count("capacity", capacity, most=MAX_STATES),
        )
        if servers < math.inf and math.isinf(servers * self.service_rate):
            raise ValueError("servers times service_rate overflows; choose a shorter time unit")
        if capacity is None and self.stable and self.arrival_rate / self.service_rate > MAX_OFFERED_LOAD:
            raise ValueError(f"arrival_rate / service_rate is above the limit of {MAX_OFFERED_LOAD:,}")

    @property
    def load(self) -> float:
        return self.arrival_rate / (self.servers * self.service_rate)

    @property
    def stable(self) -> bool:
        return self.capacity is not None or self.load < 1

    def _solve(self) -> Solution:
        if self.capacity is None:
            return _UnlimitedRoom(self)
        deaths = self.service_rate * np.minimum(np.arange(1.0, self.capacity + 1), self.servers)
        return Levels(np.full(self.capacity + 1, self.arrival_rate), deaths, self.servers)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the queue out from empty, and estimate the same figures. See `qtlib.simulate`.

        The warm-up must fill the queue, so ask for a hundred times more customers than it holds.
        """
        gaps = Exponential(args.number("arrival_rate", self.arrival_rate, positive=True))
        work = Exponential(self.service_rate)
        return simulate(gaps, work, self.servers, self.capacity, customers=customers, seed=seed)


class _UnlimitedRoom:
    """A Poisson law while a server is free, and a geometric one from there on."""

    loss_probability = 0.0

    def __init__(self, queue: MMc) -> None:
        self._rate, self._servers = queue.service_rate, float(queue.servers)
        self.utilization, self.throughput = queue.load, queue.arrival_rate
        self._spare, self._idle = math.inf, 1.0
        if queue.servers < math.inf:
            # In exact arithmetic: near load 1, rounding the product would leave few digits in the difference.
            speed = Fraction(queue.servers) * Fraction(queue.service_rate)
            spare = speed - Fraction(queue.arrival_rate)
            self._spare, self._idle = float(spare), float(spare / speed)
        self._first, weights = poisson_window(queue.arrival_rate / queue.service_rate)
        split = int(min(queue.servers - self._first, len(weights)))
        free, all_busy = weights[:split], float(weights[split : split + 1].sum()) / self._idle
        total = float(free.sum()) + all_busy
        self._free, self.wait_probability = free / total, all_busy / total
        self.mean_wait = self.wait_probability / self._spare
        self.mean_response = self.mean_wait + 1 / self._rate

    @cached_property
    def _no_wait(self) -> float:
        return float(self._free.sum())

    def pmf(self, n: Array, at: str) -> Array:
        waiting = np.maximum(n - self._servers, 0)
        decay = np.exp(waiting * math.log1p(-self._idle)) if self._idle < 0.5 else self.utilization**waiting
        padded = np.pad(self._free, 1)
        free = padded[np.clip(n - self._first + 1, 0, len(padded) - 1).astype(int)]
        return np.where(n < self._servers, free, self.wait_probability * self._idle * decay)

    def wait_within(self, t: float) -> float:
        return self._no_wait - (t and self.wait_probability * math.expm1(-self._spare * t))

    def response_split(self, t: float) -> tuple[float, float]:
        """A service time, after an exponential wait or none. Equal rates of the two are no special case."""
        within, beyond = (
            -self._no_wait * math.expm1(-self._rate * t),
            self._no_wait * math.exp(-self._rate * t),
        )
        if self.wait_probability:
            slow, gap = min(min(self._rate, self._spare) * t, 1000), abs(self._rate - self._spare) * t
            one_tick = slow * math.exp(-slow)
            caught_up = gap and -math.expm1(-gap) - special.gammainc(2, gap) / gap  # 1 - exprel(-gap)
            within += self.wait_probability * (special.gammainc(2, slow) + one_tick * caught_up)
            beyond += self.wait_probability * (math.exp(-slow) + one_tick * special.exprel(-gap))
        return within, beyond

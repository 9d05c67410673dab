"""Queues in discrete time: batches of packets in each slot, and geometric service."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib.queues.base import Queue
from qtlib.queues.slotted_delay import Delay
from qtlib.queues.slotted_levels import Levels
from qtlib.simulation.slots import SLOT_OBSERVERS, SlottedRun, simulate_slots
from qtlib.simulation.station import warn_of_overload

MAX_SERVERS = 1000
MAX_BATCH = 1000
MAX_CAPACITY = 500_000
MAX_TRANSITIONS = 10_000_000
LEAST_SERVICE_PROBABILITY = 1e-100


@dataclass(frozen=True)
class SlottedQueue(Queue):
    """A first come, first served queue that moves in slots. All times are in slots, and rates per slot.

    A packet is in the system for the slots at whose centers it is present, so it stays for one at least.
    Packets of one batch are admitted one by one while there is room, and every figure counts packets.

    Parameters
    ----------
    arrivals_per_slot
        The chances that 0, 1, 2 ... packets (at most 1,000) arrive in a slot. Slots are independent.
    service_probability
        The chance that a busy server finishes its packet in a slot.
    servers
        At most 1,000.
    capacity
        All the places, those in service too; None is unlimited. At most 500,000, and times the sum of the
        servers and the largest batch at most 10 million.
    timing
        "early": packets arrive just after a slot edge and depart just before one, so a place that falls free
        is there for the next arrivals. "late": they arrive just before an edge and depart just after it, so
        it is not; service starts in the slot after the arrival (delayed access).

    Examples
    --------
    >>> radio = SlottedQueue([0.7, 0.3], service_probability=0.6)
    >>> round(radio.mean_response, 4)
    2.3333
    >>> radio.pmf([0, 1]).round(4), radio.pmf([0, 1], at="edge").round(4)
    (array([0.5   , 0.3571]), array([0.7143, 0.2041]))
    >>> radio.response_quantile(0.99)
    9.0
    """

    arrivals_per_slot: Any
    service_probability: float
    servers: int = 1
    capacity: int | None = None
    timing: str = "early"

    def __post_init__(self) -> None:
        scaled = args.probabilities("arrivals_per_slot", self.arrivals_per_slot)
        given = args.array("arrivals_per_slot", self.arrivals_per_slot)
        # Rescaling moves the load by a rounding, which would show when it is within 1e-12 of 1.
        law = np.trim_zeros(given if abs(math.fsum(given) - 1) < 1e-15 else scaled, "b")
        args.count("the largest batch in arrivals_per_slot", len(law) - 1, most=MAX_BATCH)
        success = args.number("service_probability", self.service_probability, positive=True)
        if not LEAST_SERVICE_PROBABILITY <= success <= 1:
            raise ValueError(
                f"service_probability must lie between {LEAST_SERVICE_PROBABILITY:g} and 1, not {success!r}"
            )
        servers = args.count("servers", self.servers, least=1, most=MAX_SERVERS)
        _, capacity = args.servers_and_capacity(servers, self.capacity)
        if capacity is not None:
            args.count(
                "capacity", capacity, most=min(MAX_CAPACITY, MAX_TRANSITIONS // (servers + len(law) - 1))
            )
        args.store(
            self,
            arrivals_per_slot=tuple(law.tolist()),
            service_probability=success,
            servers=servers,
            capacity=capacity,
            timing=args.choice("timing", self.timing, ("early", "late")),
        )

    @cached_property
    def _offered(self) -> Fraction:
        """Packets per slot, exactly: the spare capacity is a difference that must keep its digits."""
        return sum((k * Fraction(chance) for k, chance in enumerate(self.arrivals_per_slot)), Fraction(0))

    @property
    def _speed(self) -> Fraction:
        return self.servers * Fraction(self.service_probability)

    @property
    def _never_waits(self) -> bool:
        return self.service_probability == 1 and len(self.arrivals_per_slot) - 1 <= self.servers

    @cached_property
    def _levels(self) -> Levels:
        self._require_stable()
        arrivals = np.array(self.arrivals_per_slot if self._offered else (1.0, 0.0))
        # If nobody ever waits, room for two full slots' packets is as good as unlimited.
        capacity = self.capacity or (2 * self.servers if self._never_waits else None)
        spare = float(self._speed - self._offered)
        return Levels(
            arrivals, self.service_probability, self.servers, capacity, self.timing == "late", spare
        )

    @cached_property
    def _delay(self) -> Delay:
        return Delay(self._levels)

    @property
    def load(self) -> float:
        """Offered work per server; may exceed 1. One that misses 1 only by the rounding of decimals is 1."""
        load = float(self._offered / self._speed)
        return 1.0 if abs(load - 1) < 5e-16 else load

    @property
    def stable(self) -> bool:
        return self.capacity is not None or self.load < 1 or self._never_waits

    @property
    def utilization(self) -> float:
        return min(self.throughput / float(self._speed), 1.0)

    @property
    def throughput(self) -> float:
        self._require_stable()
        return float(self._offered) * (1.0 if self.capacity is None else self._levels.admitted_share)

    @property
    def loss_probability(self) -> float:
        self._require_stable()
        return 0.0 if self.capacity is None else float(self.pmf(self.capacity, at="arrival"))

    @property
    def wait_probability(self) -> float:
        return self._delay.wait_probability

    @property
    def mean_wait(self) -> float:
        return self._levels.mean_waiting / self.throughput if self._offered else 0.0

    @property
    def mean_response(self) -> float:
        return self.mean_wait + 1 / self.service_probability

    def pmf(self, n: ArrayLike, at: str = "center") -> Numbers:
        """The chance of n in the system.

        Parameters
        ----------
        at
            "center" of a slot, which is also the average over "time". "edge" between two slots: after the
            departures and before the arrivals if the timing is early, and the other way round if it is late.
            "arrival": as an offered packet finds it, and "departure": as a packet leaves it. Packets that
            come or go together do so one by one, and count each other.
        """
        n = args.whole_points("n", n)
        law = "center" if args.choice("at", at, SLOT_OBSERVERS) == "time" else at
        return args.unwrap(self._levels.pmf(getattr(self._levels, law), n))

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted packet spends at most t slots waiting."""
        return _at_whole_slots(args.points("t", t), self._delay.wait_cdf)

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted packet stays for at most t slots."""
        return _at_whole_slots(args.points("t", t), self._delay.response_cdf)

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The fewest slots (one or more) that a share p of admitted packets stay within."""
        shares, delay = args.probability_points("p", p), self._delay
        slots = [delay.response_quantile(p) if p < 1 else self._longest_stay for p in shares.ravel().tolist()]
        return args.unwrap(np.reshape(slots, shares.shape))

    @property
    def _longest_stay(self) -> float:
        levels, m = self._levels, self.servers
        if self.service_probability < 1 or levels.capacity is None:
            return math.inf
        most_ahead = int(np.flatnonzero(levels.ahead)[-1])
        if m < levels.batch <= levels.capacity - m:  # it can fill up, though the chance may underflow
            most_ahead = levels.capacity - 1 - m * levels.late
        return float(most_ahead // m + 1)

    def simulate(
        self, customers: int | None = None, seed: Seed = None, *, slots: int | None = None
    ) -> SlottedRun:
        """Play the queue out packet by packet, and estimate the same figures.

        The queue starts empty, and a warm-up of a tenth of the run is played first and left out.

        Parameters
        ----------
        customers, slots
            The length of the run, in offered packets (200,000 if neither is given) or in slots. It may hold
            at most 20 million packets.
        seed
            The same seed gives the same run.
        """
        run = simulate_slots(
            np.array(self.arrivals_per_slot),
            self.service_probability,
            self.servers,
            self.capacity,
            late=self.timing == "late",
            stable=self.stable,
            customers=customers,
            slots=slots,
            seed=seed,
        )
        if not self.stable:
            warn_of_overload(self.load)
        return run


def _at_whole_slots(t: Array, cdf: Callable[[Array], list[float]]) -> Numbers:
    result, finite = np.array(t > 0, dtype=float), (t >= 0) & (t < math.inf)
    slots, index = np.unique(np.floor(t[finite]), return_inverse=True)
    result[finite] = np.array(cdf(slots))[index]
    return args.unwrap(result)

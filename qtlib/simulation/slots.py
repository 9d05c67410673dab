"""The engine for queues in discrete time, and the view of its run from slot centers and edges.

Slot t runs from time t to t + 1. A packet's arrival is recorded as the edge before its first slot in the
system, and its departure as the edge after its last. The timing says which comes first at the same edge.
"""

import heapq
import math
from array import array
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib._vocabulary import OBSERVERS
from qtlib.simulation import fcfs
from qtlib.simulation.blocks import rows
from qtlib.simulation.doubts import doubted
from qtlib.simulation.estimates import Estimate, ratio
from qtlib.simulation.record import Record
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, MAX_CUSTOMERS, run_length

SLOT_OBSERVERS = ("center", "edge", *OBSERVERS)
MAX_SLOTS = 10**14  # the clock must tell neighboring slots apart


@dataclass(frozen=True, eq=False, repr=False)
class SlottedRun(Run):
    """A run in discrete time. Times are in slots, and time averages are averages over slot centers."""

    _begin: float
    _late: bool

    @cached_property
    def load(self) -> Estimate:
        """Offered work per server."""
        return ratio(self._totals(self._record.service) / self._servers, self._spans, low=0)

    @doubted
    def pmf(self, n: ArrayLike, at: str = "center") -> Estimate:
        """The chance of n in the system at a slot "center" or "edge", or for an "arrival" or "departure"."""
        if args.choice("at", at, SLOT_OBSERVERS) in ("center", "time"):
            return super().pmf(n)
        if at == "edge":
            return Run.pmf(self._in_edges, n)
        return Run.pmf(self._in_edges if self._late else self, n, at)

    @cached_property
    def _in_edges(self) -> Run:
        """The run with each stay counted in edges: one more than its centers if late, and else one fewer."""
        service = self._record.service + (1 if self._late else -1)
        return replace(self, _record=replace(self._record, service=service), _known_doubt="")

    @cached_property
    def _edges(self) -> Array:
        inner = self._record.arrival[self._warm_up + self._starts[1:]]
        return np.concatenate([[self._begin], inner, [self._end]])


def simulate_slots(
    batch_law: Array,
    success: float,
    servers: int,
    capacity: int | None,
    *,
    late: bool,
    stable: bool,
    customers: int | None,
    slots: int | None,
    seed: Seed,
) -> SlottedRun:
    """Offer a batch in every slot and give each packet a geometric service, for so many packets or slots."""
    per_slot, rng = float(batch_law @ np.arange(len(batch_law))), args.random_generator(seed)
    if per_slot == 0:
        raise ValueError("arrivals_per_slot offers no packets, so there is nothing to simulate")
    if slots is None:
        total, warm_up = run_length(DEFAULT_CUSTOMERS if customers is None else customers)
        if total > per_slot * MAX_SLOTS:
            raise ValueError(f"so many customers would take more than the limit of {MAX_SLOTS:.0e} slots")
        arrival = _arrival_slots(batch_law, rng, packets=total)[:total]
        begin, end = arrival[warm_up], arrival[-1] + 1
    elif customers is None:
        slots = args.count("slots", slots, least=1, most=min(MAX_CUSTOMERS / per_slot, MAX_SLOTS))
        begin, end = slots // 10, slots + slots // 10
        arrival = _arrival_slots(batch_law, rng, slots=end)
        arrival, warm_up = arrival[arrival < end], int(np.searchsorted(arrival, begin))
        if warm_up == len(arrival):
            raise ValueError(f"no packet arrived in {slots:,} slots; simulate more slots")
    else:
        raise ValueError("give either customers or slots, not both")

    service = rng.geometric(success, len(arrival)).astype(float)
    if service.sum() > MAX_SLOTS:
        raise ValueError(
            f"service_probability is so small that the run passes the limit of {MAX_SLOTS:.0e} slots"
        )
    if capacity is None:  # the order of events at an edge then changes nobody's fate
        record = fcfs.play(arrival, service, servers, None)
    else:
        record = _play(arrival, service, servers, capacity, late)
    return SlottedRun(record, servers, warm_up, float(end), capacity is not None, stable, float(begin), late)


def _arrival_slots(
    batch_law: Array, rng: np.random.Generator, *, packets: float = math.inf, slots: float = math.inf
) -> Array:
    """The slot of each packet, until there are enough of either. Empty slots are leapt over."""
    pieces, last, drawn, chunk = [], -1.0, 0, 16_384
    occupied = float(batch_law[1:].sum())
    while drawn < packets and last < slots:
        times = last + np.cumsum(rng.geometric(min(occupied, 1), chunk), dtype=float)
        sizes = 1 + rng.choice(len(batch_law) - 1, chunk, p=batch_law[1:] / occupied)
        pieces.append(np.repeat(times, sizes))
        last, drawn = times[-1], drawn + len(pieces[-1])
    return np.concatenate(pieces)


def _play(arrival: Array, service: Array, servers: int, capacity: int, late: bool) -> Record:
    free = [0.0] * servers  # a heap of the first slot in which each server is free
    places = [0.0] * min(capacity, len(arrival))  # and of the first slot whose arrivals can have each place
    starts = array("d")
    for slot, work in rows(arrival, service):
        if places[0] > slot:
            starts.append(math.nan)
            continue
        start = free[0] if free[0] > slot else slot
        heapq.heapreplace(free, start + work)
        heapq.heapreplace(places, start + work + late)
        starts.append(start)
    return Record(arrival, service, np.array(starts) - arrival)

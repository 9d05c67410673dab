"""The engine for calls that hold circuits on several links or are lost, and what a run of it shows."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib._tables import ShownAsTable
from qtlib.distributions.base import Distribution
from qtlib.simulation import doubts
from qtlib.simulation.blocks import rows
from qtlib.simulation.estimates import BATCHES, Estimate, batch_starts, exactly, ratio, share
from qtlib.simulation.record import Counts, time_covered
from qtlib.simulation.station import run_length

CIRCUIT_FIGURES = ("load", "utilization", "throughput", "loss_probability", "mean_in_system", "mean_response")
MAX_SEIZURES = 100_000_000
_HOLDS_PER_BATCH = 5  # a link forgets its state in about one holding time


@dataclass(frozen=True, eq=False)
class Calls:
    """One entry per offered call, in order of arrival."""

    arrival: Array
    holding: Array
    kind: Counts
    admitted: NDArray[np.bool_]


def play(arrival: Array, holding: Array, kind: Counts, demands: Array, servers: Array) -> Calls:
    """Offer calls to empty links. A call takes ``demands[kind, link]`` circuits of every link, or is lost.

    At equal times a departure comes before an arrival.
    """
    needs = [[(int(link), int(row[link])) for link in np.flatnonzero(row)] for row in demands]
    free = [int(count) for count in servers]
    ending = [(math.inf, 0)]  # a heap of the calls in progress
    admitted = bytearray(len(arrival))
    for i, (now, end, k) in enumerate(rows(arrival, arrival + holding, kind)):
        while ending[0][0] <= now:
            for link, count in needs[heapq.heappop(ending)[1]]:
                free[link] += count
        need = needs[k]
        for link, count in need:
            if free[link] < count:
                break
        else:
            for link, count in need:
                free[link] -= count
            heapq.heappush(ending, (end, k))
            admitted[i] = 1
    return Calls(arrival, holding, kind, np.frombuffer(admitted, dtype=bool))


def play_poisson(
    rates: Array, laws: Sequence[Distribution], demands: Array, servers: Array, customers: int, seed: Seed
) -> tuple[Calls, int]:
    """Play a Poisson stream of each kind of call. Also returns how many of the calls are the warm-up."""
    total, warm_up = run_length(customers)
    rate = float(rates.sum())
    if total * (rates / rate) @ np.count_nonzero(demands, axis=1) > MAX_SEIZURES:
        raise ValueError(f"customers times the links of a call is above the limit of {MAX_SEIZURES:,}")
    rng = args.random_generator(seed)
    kind, holding = rng.choice(len(rates), total, p=rates / rate), np.empty(total)
    for law, members in zip(laws, _groups(kind, len(rates)), strict=True):
        if len(members):
            holding[members] = law.sample(len(members), rng)
    with np.errstate(over="ignore"):
        arrival = np.cumsum(rng.standard_exponential(total) / rate)
        if not np.isfinite(arrival[-1] + holding.sum()):
            raise ValueError("arrival_rates are so small, or services so long, that the clock overflows")
    used = [law for law, offered in zip(laws, rates, strict=True) if offered]
    needed = BATCHES * _HOLDS_PER_BATCH * rate * max(law.mean for law in used)
    if any(math.isinf(law.variance) for law in used):
        doubts.warn("a service law has infinite variance, so the intervals are too narrow")
    elif total - warm_up < needed:
        doubts.warn(f"the run is too short for its intervals: calls this long need {needed:,.0f} customers")
    return play(arrival, holding, kind, demands, servers), warm_up


def _groups(kind: Counts, kinds: int) -> list[Counts]:
    """The indices of the calls of each kind."""
    order = np.argsort(kind.astype(np.min_scalar_type(kinds)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(kind, minlength=kinds))[:-1])


@dataclass(frozen=True, eq=False, repr=False)
class CircuitRun(ShownAsTable):
    """What happened in one run. Each figure is an `Estimate`, computed when it is first asked for."""

    _calls: Calls
    _warm_up: int
    _demands: Array
    _servers: Array

    stable = True
    wait_probability = mean_wait = mean_in_queue = exactly(0.0)
    _figures = CIRCUIT_FIGURES

    @cached_property
    def customers(self) -> pd.DataFrame:
        """One row per offered call: its kind (class or route), arrival, departure and whether it was lost."""
        calls = self._calls
        departure = np.where(calls.admitted, calls.arrival + calls.holding, np.nan)
        columns = {
            "kind": calls.kind,
            "arrival": calls.arrival,
            "departure": departure,
            "lost": ~calls.admitted,
        }
        return pd.DataFrame({name: values[self._warm_up :] for name, values in columns.items()})

    @property
    def load(self) -> Estimate:
        """Offered work per circuit, on the link where it is highest."""
        highest: Estimate = max(self._link_loads, key=float)
        return highest

    @property
    def utilization(self) -> Estimate:
        """The mean fraction of all the circuits that are busy."""
        return ratio(self._demands.sum(axis=1) @ self._present / self._servers.sum(), self._spans, 0, 1)

    @property
    def throughput(self) -> Estimate:
        """The rate of admitted calls."""
        return ratio(self._admitted.sum(axis=0), self._spans, low=0)

    @property
    def loss_probability(self) -> Estimate:
        """The share of offered calls that are lost."""
        return _loss(self._offered.sum(axis=0), self._admitted.sum(axis=0))

    @property
    def mean_in_system(self) -> Estimate:
        """The time average of the number of calls in progress."""
        return ratio(self._present.sum(axis=0), self._spans, low=0)

    @property
    def mean_response(self) -> Estimate:
        """The mean holding time of an admitted call."""
        if not self._admitted.any():
            raise ValueError("no call was admitted after the warm-up; simulate more customers")
        held = self._totals(self._calls.holding * self._calls.admitted)
        return ratio(held.sum(axis=0), self._admitted.sum(axis=0), low=0)

    @property
    def _caption(self) -> str:
        return f"{len(self._calls.arrival) - self._warm_up:,} calls, 95% intervals"

    def _by_kind(self, name: str) -> pd.DataFrame:
        columns = {
            "throughput": list(ratio(self._admitted, self._spans, low=0)),
            "loss_probability": list(map(_loss, self._offered, self._admitted)),
            "mean_in_system": list(ratio(self._present, self._spans, low=0)),
        }
        return _table(columns, name)

    @property
    def _link_loads(self) -> list[Estimate]:
        work = (self._demands / self._servers).T @ self._totals(self._calls.holding)
        return list(ratio(work, self._spans, low=0))

    @cached_property
    def _starts(self) -> Counts:
        return self._warm_up + batch_starts(len(self._calls.arrival) - self._warm_up)

    @cached_property
    def _edges(self) -> Array:
        """When each batch begins, and when the last one ends. A call accounts for the gap before it."""
        clock = np.append(0, self._calls.arrival)
        return np.append(clock[self._starts], clock[-1])

    @property
    def _spans(self) -> Array:
        return np.diff(self._edges)

    def _totals(self, per_call: NDArray[np.generic]) -> Array:
        """Totals by kind (rows) and batch (columns)."""
        batches = zip(*(np.split(x, self._starts)[1:] for x in (self._calls.kind, per_call)), strict=True)
        return np.stack(
            [np.bincount(kind, x, len(self._demands)) for kind, x in batches], axis=1, dtype=float
        )

    @cached_property
    def _offered(self) -> Array:
        return self._totals(np.ones(len(self._calls.kind)))

    @cached_property
    def _admitted(self) -> Array:
        return self._totals(self._calls.admitted)

    @cached_property
    def _carried(self) -> tuple[Array, Array, Counts]:
        calls = self._calls
        return calls.arrival[calls.admitted], calls.holding[calls.admitted], calls.kind[calls.admitted]

    @cached_property
    def _present(self) -> Array:
        """The time that calls were in progress, by kind and batch."""
        begin, length, kind = self._carried
        return np.array(
            [time_covered(begin[i], length[i], self._edges) for i in _groups(kind, len(self._demands))]
        )


class LinkRun(CircuitRun):
    """A run of classes of calls that share one link."""

    @cached_property
    def classes(self) -> pd.DataFrame:
        """A row of estimates for each class. One that never called has a loss anywhere from 0 to 1."""
        return self._by_kind("class")

    def occupancy_pmf(self, n: ArrayLike) -> Estimate:
        """The share of time that n circuits are busy."""
        levels, table = self._occupancy
        n = args.whole_points("n", n)
        row = np.searchsorted(levels, n)
        totals = table[np.where(np.append(levels, -1)[row] == n, row, -1)]
        return share(totals, table.sum(axis=0), int(self._offered.sum()))

    @cached_property
    def _occupancy(self) -> tuple[Array, Array]:
        """The levels that occur, and the time at each by batch. The last row, all zero, serves the others."""
        begin, length, kind = self._carried
        edges, sizes = self._edges, self._demands[kind, 0]
        times = np.concatenate([edges, begin, begin + length])
        order = np.argsort(times, kind="stable")
        busy = np.cumsum(np.concatenate([np.zeros(len(edges)), sizes, -sizes])[order])
        cuts = np.flatnonzero(order < len(edges))
        inside, batches = slice(cuts[0], cuts[-1]), len(edges) - 1
        levels, row = np.unique(busy[inside], return_inverse=True)
        cell = row * batches + np.repeat(np.arange(batches), np.diff(cuts))
        table = np.bincount(cell, np.diff(times[order])[inside], (len(levels) + 1) * batches)
        return levels, table.astype(float).reshape(-1, batches)


class RoutesRun(CircuitRun):
    """A run of calls on routes through a network of links."""

    @cached_property
    def routes(self) -> pd.DataFrame:
        """A row of estimates for each route. One that nobody called has a loss anywhere from 0 to 1."""
        return self._by_kind("route")

    @cached_property
    def links(self) -> pd.DataFrame:
        """A row of estimates for each link."""
        busy = ratio((self._demands / self._servers).T @ self._present, self._spans, 0, 1)
        return _table({"load": self._link_loads, "utilization": list(busy)}, "link")


def _loss(offered: Array, admitted: Array) -> Estimate:
    return (
        share(offered - admitted, offered, int(offered.sum())) if offered.any() else Estimate(0.0, 0.0, 1.0)
    )


def _table(columns: dict[str, list[Estimate]], name: str) -> pd.DataFrame:
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return pd.DataFrame(rows).rename_axis(name)

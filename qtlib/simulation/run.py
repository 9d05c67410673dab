"""The result of a simulation or a replay: the models' vocabulary, estimated from a record."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib._tables import ShownAsTable
from qtlib._vocabulary import FIGURES, OBSERVERS
from qtlib.simulation.estimates import Estimate, batch_starts, exactly, ratio, share
from qtlib.simulation.record import Counts, Record, time_covered


@dataclass(frozen=True, eq=False, repr=False)
class Run(ShownAsTable):
    """What happened in one run. Each figure is an `Estimate`, computed when it is first asked for.

    Customer averages leave out the warm-up. Time averages run from the first arrival after it to the last
    arrival of a simulation, or to the last departure of a replay.
    """

    _record: Record
    _servers: float
    _warm_up: int
    _end: float
    _can_lose: bool
    stable: bool

    @cached_property
    def customers(self) -> pd.DataFrame:
        """One row per offered customer, in order of arrival. A lost one has no start, departure or wait."""
        record = self._record
        columns = {name: getattr(record, name) for name in ("arrival", "start", "departure", "wait")}
        columns["lost"] = ~record.admitted
        return pd.DataFrame({name: values[self._warm_up :] for name, values in columns.items()})

    @cached_property
    def load(self) -> Estimate:
        """Offered work per server: the mean service time over the mean gap and the number of servers."""
        record = self._record
        gaps = np.diff(record.arrival[self._warm_up :])
        if self._servers == math.inf:
            return exactly(0.0)
        if not gaps.any():
            return exactly(math.inf if record.service.any() else 0.0)
        spans = np.add.reduceat(np.append(gaps, gaps.mean()), self._starts)
        return ratio(self._totals(record.service) / self._servers, spans, low=0)

    @cached_property
    def utilization(self) -> Estimate:
        """The mean fraction of the servers that are busy."""
        busy = self._covered(self._record.start, self._record.service)
        return ratio(busy / self._servers, self._spans, 0, 1)

    @cached_property
    def throughput(self) -> Estimate:
        """The rate of admitted customers."""
        return ratio(self._admissions, self._spans, low=0)

    @cached_property
    def loss_probability(self) -> Estimate:
        """The share of offered customers turned away."""
        if not self._can_lose:
            return exactly(0.0)
        lost = self._totals(~self._record.admitted)
        return share(lost, lost + self._admissions, self._offered)

    @cached_property
    def wait_probability(self) -> Estimate:
        """The share of admitted customers who wait."""
        return self._share_of_admitted(self._totals(self._record.wait > 0))

    @cached_property
    def mean_in_system(self) -> Estimate:
        """The time average of the number present, in service or not."""
        return ratio(self._covered(self._record.arrival, self._record.response), self._spans, low=0)

    @cached_property
    def mean_in_queue(self) -> Estimate:
        """The time average of the number waiting."""
        return ratio(self._covered(self._record.arrival, self._record.wait), self._spans, low=0)

    @cached_property
    def mean_response(self) -> Estimate:
        """The mean time from arrival to departure, per admitted customer."""
        return ratio(self._totals(np.nan_to_num(self._record.response)), self._served, low=0)

    @cached_property
    def mean_wait(self) -> Estimate:
        """The mean time from arrival to the start of service, per admitted customer."""
        return ratio(self._totals(np.nan_to_num(self._record.wait)), self._served, low=0)

    def pmf(self, n: ArrayLike, at: str = "time") -> Estimate:
        """The chance of n in the system: over time, as offered arrivals find it or departures leave it."""
        n = args.whole_points("n", n)
        table = getattr(self, f"_levels_at_{args.choice('at', at, OBSERVERS)}")
        totals = table[np.minimum(n, len(table) - 1).astype(int)]
        return share(totals, table.sum(axis=0), self._offered)

    def wait_cdf(self, t: ArrayLike) -> Estimate:
        """The share of admitted customers who wait at most t."""
        return self._cdf(self._sorted_waits, args.points("t", t))

    def response_cdf(self, t: ArrayLike) -> Estimate:
        """The share of admitted customers who leave within t."""
        return self._cdf(self._sorted_responses, args.points("t", t))

    def response_quantile(self, p: ArrayLike) -> Estimate:
        """The response time that a share p of admitted customers stay within.

        The interval is that of the cdf at this point, read back through the quantile function (Woodruff).
        """
        p = args.probability_points("p", p)
        responses = np.concatenate(self._sorted_responses)
        value = np.quantile(responses, p, method="inverted_cdf")
        margin = self.response_cdf(value)._margin
        low, high = np.quantile(responses, np.clip([p - margin, p + margin], 0, 1), method="inverted_cdf")
        return Estimate(args.unwrap(value), args.unwrap(low), args.unwrap(high))

    _figures = ("load", *FIGURES)

    @property
    def _caption(self) -> str:
        return f"{self._offered:,} customers, 95% intervals"

    @property
    def _offered(self) -> int:
        return len(self._record.arrival) - self._warm_up

    @cached_property
    def _starts(self) -> Counts:
        return batch_starts(self._offered)

    @cached_property
    def _edges(self) -> Array:
        """When each batch begins, and when the last one ends."""
        return np.append(self._record.arrival[self._warm_up + self._starts], self._end)

    @property
    def _spans(self) -> Array:
        if self._edges[0] == self._end:
            raise ValueError("no time passes in this run, so it has no rates or time averages")
        return np.diff(self._edges)

    @cached_property
    def _admissions(self) -> Array:
        return self._totals(self._record.admitted)

    @property
    def _served(self) -> Array:
        if not self._admissions.any():
            raise ValueError("no customer was admitted after the warm-up; simulate more customers")
        return self._admissions

    def _totals(self, per_customer: NDArray[Any]) -> Array:
        return np.add.reduceat(per_customer[self._warm_up :], self._starts, dtype=float)

    def _covered(self, begin: Array, length: Array) -> Array:
        admitted = self._record.admitted
        return time_covered(begin[admitted], length[admitted], self._edges)

    def _share_of_admitted(self, totals: Array) -> Estimate:
        return share(totals, self._served, int(self._served.sum()))

    def _sorted_batches(self, times: Array) -> list[Array]:
        batches = np.split(times[self._warm_up :], self._starts[1:])
        return [np.sort(batch)[: int(size)] for batch, size in zip(batches, self._served, strict=True)]

    @cached_property
    def _sorted_waits(self) -> list[Array]:
        return self._sorted_batches(self._record.wait)

    @cached_property
    def _sorted_responses(self) -> list[Array]:
        return self._sorted_batches(self._record.response)

    def _cdf(self, batches: list[Array], t: Array) -> Estimate:
        within = [np.searchsorted(batch, t, side="right") for batch in batches]
        return self._share_of_admitted(np.stack(within, axis=-1).astype(float))

    def _level_table(self, levels: Counts, batch: Counts, weights: NDArray[Any]) -> Array:
        """Total weight by level (rows) and batch (columns). The last row, all zero, serves higher levels."""
        batches = len(self._starts)
        size = (int(levels.max()) + 2) * batches
        return np.bincount(levels * batches + batch, weights, size).astype(float).reshape(-1, batches)

    def _customer_table(self, observe: Callable[[], Counts], weights: NDArray[Any]) -> Array:
        batch = np.repeat(np.arange(len(self._starts)), np.diff(self._starts, append=self._offered))
        return self._level_table(observe()[self._warm_up :], batch, weights[self._warm_up :])

    @cached_property
    def _levels_at_arrival(self) -> Array:
        return self._customer_table(self._record.seen_on_arrival, np.ones(len(self._record.arrival)))

    @cached_property
    def _levels_at_departure(self) -> Array:
        self._served  # noqa: B018 (raises if nobody departs)
        return self._customer_table(self._record.left_on_departure, self._record.admitted)

    @cached_property
    def _levels_at_time(self) -> Array:
        times, levels = self._record.path()
        # Cut the path at the batch edges, so that each piece lies in one batch.
        cuts = np.searchsorted(times, self._edges, side="right")
        levels = np.insert(levels, cuts, np.append(0, levels)[cuts])
        times = np.insert(times, cuts, self._edges)
        cuts += np.arange(len(cuts))
        batch = np.repeat(np.arange(len(self._spans)), np.diff(cuts))
        inside = slice(cuts[0], cuts[-1])
        return self._level_table(levels[inside], batch, np.diff(times)[inside])

"""The result of simulating a network: the models' vocabulary, estimated from a log of visits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qtlib._arguments import Array
from qtlib._tables import ShownAsTable
from qtlib.simulation import doubts
from qtlib.simulation.doubts import doubted
from qtlib.simulation.estimates import Estimate, batch_starts, ratio, share
from qtlib.simulation.network import NetworkLog, by_station
from qtlib.simulation.record import Counts, time_covered

NETWORK_FIGURES = ("load", "throughput", "mean_in_system", "mean_in_queue", "mean_response", "mean_wait")


@dataclass(frozen=True, eq=False, repr=False)
class NetworkRun(ShownAsTable):
    """What happened in one run of a network. Each figure is an `Estimate`, computed when first asked for.

    The measured jobs are numbered as they enter an open network, or as they finish in a closed one.
    """

    _log: NetworkLog
    _servers: Array
    _jobs: Counts  # those that are measured, in order
    _clock: Array  # one time more than there are jobs: each job accounts for the span between two of them
    stable: bool
    _known_doubt: str | None = None  # as in a station's run

    @cached_property
    def customers(self) -> pd.DataFrame:
        """One row per job: the station it went to first (-1 for none), arrival, departure and total wait."""
        log = self._log
        entry = np.full(len(log.entered), -1)
        firsts = np.flatnonzero(np.diff(log.job, prepend=-1))
        entry[log.job[firsts]] = log.station[firsts]
        wait = np.bincount(log.job, self._wait, len(log.entered))
        columns = {"station": entry, "arrival": log.entered, "departure": log.left, "wait": wait}
        return pd.DataFrame({name: values[self._jobs] for name, values in columns.items()})

    @cached_property
    def visits(self) -> pd.DataFrame:
        """One row per visit, job by job: customer (its row in `customers`), station, and the times."""
        log = self._log
        number = np.full(len(log.entered), -1)
        number[self._jobs] = np.arange(len(self._jobs))
        customer = number[log.job]
        rows = np.argsort(customer, kind="stable")[np.count_nonzero(customer < 0) :]
        columns = {
            "customer": customer,
            "station": log.station,
            "arrival": log.arrival,
            "start": log.start,
            "departure": log.start + log.service,
            "wait": self._wait,
        }
        return pd.DataFrame({name: values[rows] for name, values in columns.items()})

    @cached_property
    @doubted
    def stations(self) -> pd.DataFrame:
        """A row of estimates for each station, with times per visit.

        A station that nobody visited has per-visit figures of 0, with an interval that rules nothing out.
        """
        station = self._log.station
        ends = np.cumsum(np.bincount(station, minlength=len(self._servers)))
        groups = np.split(by_station(station), ends[:-1])
        rows = [self._station(visits, servers) for visits, servers in zip(groups, self._servers, strict=True)]
        return pd.DataFrame(rows).rename_axis("station")

    @property
    def load(self) -> Estimate:
        """The highest load of any station."""
        highest: Estimate = max(self.stations["load"], key=float)
        return highest

    @cached_property
    def throughput(self) -> Estimate:
        """The rate of jobs."""
        return ratio(self._sizes, self._spans, low=0)

    @cached_property
    @doubted
    def mean_in_system(self) -> Estimate:
        """The time average of the number present, at all the stations together."""
        return self._time_average(self._log.entered, self._log.left - self._log.entered)

    @cached_property
    @doubted
    def mean_in_queue(self) -> Estimate:
        """The time average of the number waiting, at all the stations together."""
        return self._time_average(self._log.arrival, self._wait)

    @cached_property
    @doubted
    def mean_response(self) -> Estimate:
        """The mean time that a job spends at the stations, over all its visits."""
        return ratio(self._totals(self._batch, self._wait + self._log.service), self._sizes, low=0)

    @cached_property
    @doubted
    def mean_wait(self) -> Estimate:
        """The mean time that a job spends waiting, over all its visits."""
        return ratio(self._totals(self._batch, self._wait), self._sizes, low=0)

    _figures = NETWORK_FIGURES

    @property
    def _caption(self) -> str:
        return doubts.caption(f"{len(self._jobs):,} jobs", self._doubt)

    @cached_property
    def _doubt(self) -> str:
        if self._known_doubt is not None or not self.stable:
            return self._known_doubt or ""
        return doubts.of_series(
            (self._log.left - self._log.entered)[self._jobs], f"{len(self._jobs):,} customers"
        )

    def _station(self, visits: Counts, servers: float) -> dict[str, Estimate]:
        log, batch, wait = self._log, self._batch[visits], self._wait[visits]
        arrival, service = log.arrival[visits], log.service[visits]
        counts = self._totals(batch, np.ones(len(visits)))
        busy = time_covered(log.start[visits], service, self._edges)

        def per_visit(times: Array) -> Estimate:
            return (
                ratio(self._totals(batch, times), counts, low=0)
                if counts.any()
                else Estimate(0.0, 0.0, math.inf)
            )

        waited = Estimate(0.0, 0.0, 1.0)
        if counts.any():
            waited = share(self._totals(batch, np.sign(wait)), counts, int(counts.sum()))
        return {
            "visits": ratio(counts, self._sizes, low=0),
            "load": ratio(self._totals(batch, service) / servers, self._spans, low=0),
            "utilization": ratio(busy / servers, self._spans, 0, 1),
            "throughput": ratio(counts, self._spans, low=0),
            "wait_probability": waited,
            "mean_in_system": self._time_average(arrival, wait + service),
            "mean_in_queue": self._time_average(arrival, wait),
            "mean_response": per_visit(wait + service),
            "mean_wait": per_visit(wait),
        }

    @cached_property
    def _wait(self) -> Array:
        """The wait of each visit. One as short as the rounding of the clock is none."""
        wait = self._log.start - self._log.arrival
        return np.where(wait > 2 * np.spacing(self._log.start), wait, 0)

    @cached_property
    def _bounds(self) -> Counts:
        return np.append(batch_starts(len(self._jobs)), len(self._jobs))

    @property
    def _sizes(self) -> Array:
        return np.diff(self._bounds).astype(float)

    @property
    def _edges(self) -> Array:
        return self._clock[self._bounds]

    @property
    def _spans(self) -> Array:
        if self._clock[0] == self._clock[-1]:
            raise ValueError("no time passes in this run, so it has no rates or time averages")
        return np.diff(self._edges)

    @cached_property
    def _batch(self) -> Counts:
        """The batch of each visit's job, counted from 1; 0 for the jobs that are not measured."""
        of_job = np.zeros(len(self._log.entered), dtype=np.int64)
        of_job[self._jobs] = np.repeat(np.arange(1, len(self._bounds)), np.diff(self._bounds))
        return of_job[self._log.job]

    def _totals(self, batch: Counts, values: Array) -> Array:
        return np.bincount(batch, values, len(self._bounds))[1:].astype(float)

    def _time_average(self, begin: Array, length: Array) -> Estimate:
        return ratio(time_covered(begin, length, self._edges), self._spans, low=0)

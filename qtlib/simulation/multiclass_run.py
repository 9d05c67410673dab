"""The result of simulating a network with several classes: a `NetworkRun` of each, and one of them all."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qtlib._arguments import Array
from qtlib._tables import ShownAsTable
from qtlib.simulation.estimates import Estimate, estimate, exactly
from qtlib.simulation.network_run import NETWORK_FIGURES, NetworkRun
from qtlib.simulation.record import Counts
from qtlib.simulation.shared_network import SharedLog

CLASS_FIGURES = ("throughput", "mean_in_system", "mean_in_queue", "mean_response", "mean_wait")


@dataclass(frozen=True, eq=False, repr=False)
class MulticlassRun(ShownAsTable):
    """What happened in one run. Each figure is an `Estimate`, computed when first asked for."""

    _played: SharedLog
    _populations: Array
    _servers: Array
    _jobs: Counts  # those that are measured, as they finish
    _began: float
    _known_doubt: str | None
    stable: bool = True

    @staticmethod
    def of(
        played: SharedLog, populations: Array, servers: Array, warm_up: int, jobs: int, doubt: str | None
    ) -> "MulticlassRun":
        """Measure so many jobs, after so many have finished."""
        order = np.argsort(played.log.left, kind="stable")
        began = float(played.log.left[order[warm_up - 1]])
        return MulticlassRun(played, populations, servers, order[warm_up : warm_up + jobs], began, doubt)

    @cached_property
    def classes(self) -> pd.DataFrame:
        """A row of estimates for each class, with times per job."""
        rows = [
            {
                name: getattr(self._runs[r], name) if r in self._runs else exactly(0.0)
                for name in CLASS_FIGURES
            }
            for r in range(len(self._populations))
        ]
        return pd.DataFrame(rows).rename_axis("class")

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row of estimates for each (class, station), with times per visit.

        Where a class paid no visit, per-visit figures are 0, with an interval that rules nothing out.
        """
        log, tables = self._played.log, {}
        measured = np.isin(log.job, self._jobs)
        for r, run in self._runs.items():
            own = measured & (self._played.job_class[log.job] == r)
            found = [self._played.found_busy[own & (log.station == i)] for i in range(len(self._servers))]
            chances = [estimate(busy) if len(busy) else Estimate(0.0, 0.0, 1.0) for busy in found]
            tables[r] = run.stations.assign(wait_probability=pd.Series(chances))
        nobody = next(iter(tables.values())).map(lambda _: exactly(0.0))
        return pd.concat({r: tables.get(r, nobody) for r in range(len(self._populations))}, names=["class"])

    @cached_property
    def customers(self) -> pd.DataFrame:
        """One row per job, as they finish: its class, arrival, departure and total wait."""
        table = self._whole.customers.drop(columns="station")
        table.insert(0, "class", self._played.job_class[self._jobs])
        return table

    @property
    def load(self) -> Estimate:
        """The highest load of any station, all classes together."""
        return self._whole.load

    @property
    def throughput(self) -> Estimate:
        """The rate of jobs, of all classes."""
        return self._whole.throughput

    @property
    def mean_in_system(self) -> Estimate:
        """The time average of the number present, at all the stations together."""
        return self._whole.mean_in_system

    @property
    def mean_in_queue(self) -> Estimate:
        """The time average of the number by which customers exceed servers, at all the stations together."""
        return self._whole.mean_in_queue

    @property
    def mean_response(self) -> Estimate:
        """The mean time that a job takes, over all its visits."""
        return self._whole.mean_response

    @property
    def mean_wait(self) -> Estimate:
        """The mean time that a job takes beyond its own service."""
        return self._whole.mean_wait

    _figures = NETWORK_FIGURES

    @property
    def _caption(self) -> str:
        return self._whole._caption

    @cached_property
    def _whole(self) -> NetworkRun:
        log = self._played.log
        return NetworkRun(
            log,
            self._servers,
            self._jobs,
            np.append(self._began, log.left[self._jobs]),
            True,
            self._known_doubt,
        )

    @cached_property
    def _runs(self) -> dict[int, NetworkRun]:
        """The run of each class that has customers."""
        log, job_class, runs = self._played.log, self._played.job_class, {}
        for r in np.flatnonzero(self._populations).tolist():
            jobs, own = self._jobs[job_class[self._jobs] == r], job_class[log.job] == r
            if not len(jobs):
                raise ValueError(f"no job of class {r} ended in this run; simulate more customers")
            columns = {
                name: getattr(log, name)[own] for name in ("job", "station", "arrival", "start", "service")
            }
            # The jobs of the other classes stay in the log, with no visits and no length.
            part = replace(log, entered=np.where(job_class == r, log.entered, log.left), **columns)
            runs[r] = NetworkRun(
                part, self._servers, jobs, np.append(self._began, log.left[jobs]), True, self._known_doubt
            )
        return runs

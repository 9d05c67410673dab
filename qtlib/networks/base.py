"""What open and closed networks share: everything that follows from the flows and the waits."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib._tables import html_table
from qtlib.simulation.network_run import NETWORK_FIGURES

MAX_STATIONS = 2000
_SHOWN = 20


class Network(ABC):
    """A network in its steady state. Subclasses are frozen dataclasses; stations are numbered from 0."""

    service_rates: Array
    servers: Array

    @property
    @abstractmethod
    def _visits(self) -> Array:
        """The mean number of visits that a job pays to each station."""

    @property
    @abstractmethod
    def _loads(self) -> Array: ...

    @property
    @abstractmethod
    def _waits(self) -> tuple[Array, Array]:
        """For one visit to each station, the chance of waiting and the mean wait."""

    @property
    @abstractmethod
    def stable(self) -> bool:
        """Whether a steady state exists."""

    @property
    @abstractmethod
    def throughput(self) -> float:
        """The rate at which jobs are completed."""

    @property
    def load(self) -> float:
        """The highest load of any station: that of the bottleneck."""
        return float(self._loads.max())

    @property
    def mean_wait(self) -> float:
        """The mean time that a job spends waiting, over all its visits."""
        return float(self._visits @ self._waits[1])

    @property
    def mean_response(self) -> float:
        """The mean time that a job spends at the stations, over all its visits."""
        return self.mean_wait + float(np.sum(self._visits / self.service_rates))

    @property
    def mean_in_queue(self) -> float:
        """The time average of the number waiting, at all the stations together."""
        return self.throughput * self.mean_wait

    @property
    def mean_in_system(self) -> float:
        """The time average of the number present, at all the stations together."""
        return self.throughput * self.mean_response

    @property
    def stations(self) -> pd.DataFrame:
        """A row for each station: its ``visits`` per job, and the usual figures, with times per visit.

        A delay station has infinitely many servers, so its load and utilization are 0.
        """
        wait_probability, wait = self._waits
        flows, response = self.throughput * self._visits, wait + 1 / self.service_rates
        columns = {
            "visits": self._visits,
            "load": self._loads,
            "utilization": self._loads,
            "throughput": flows,
            "wait_probability": wait_probability,
            "mean_in_system": flows * response,
            "mean_in_queue": flows * wait,
            "mean_response": response,
            "mean_wait": wait,
        }
        return pd.DataFrame(columns).rename_axis("station")

    def _store_stations(self, service_rates: ArrayLike, servers: ArrayLike) -> None:
        rates = args.array("service_rates", service_rates, signed=True)
        args.count("the number of service_rates", len(rates), most=MAX_STATIONS)
        if rates.min() < np.finfo(float).tiny:
            raise ValueError(
                f"service_rates must be positive, but station {rates.argmin()} has {rates.min():g}"
            )
        args.store(self, service_rates=rates, servers=servers_by_station(servers, len(rates)))

    def _per_station(self, name: str, given: ArrayLike) -> Array:
        """One number for each station, none negative and not all zero."""
        values = args.array(name, given, signed=True)
        if len(values) != len(self.service_rates):
            raise ValueError(
                f"{name} has {len(values)} entries, but service_rates has {len(self.service_rates)}"
            )
        if values.min() < 0:
            raise ValueError(
                f"{name} must not be negative, but station {values.argmin()} has {values.min():g}"
            )
        if not values.any():
            raise ValueError(f"{name} must not all be zero")
        return values

    def _repr_html_(self) -> str:
        caption = type(self).__name__
        if not self.stable:
            rows = [(f"station {i}", f"{load:.6g}") for i, load in enumerate(self._loads)]
            return html_table(rows, header=("", "load"), caption=f"{caption}, not stable")
        table = self.stations
        cells = [
            [f"station {i}", *(f"{x:.4g}" for x in row)] for i, row in enumerate(table.to_numpy()[:_SHOWN])
        ]
        if len(table) > _SHOWN:
            cells.append([f"{len(table) - _SHOWN} more"])
        whole = (f"{getattr(self, name):.4g}" if name in NETWORK_FIGURES else "" for name in table.columns)
        return html_table([*cells, ["network", *whole]], header=["", *table.columns], caption=caption)


def servers_by_station(given: ArrayLike, stations: int) -> Array:
    """One number of servers for all stations, or one for each. Infinity makes a delay station."""
    counts = args.points("servers", given)
    if counts.shape not in ((), (stations,)):
        raise ValueError(f"servers must be one number, or one for each of the {stations} stations")
    counts = np.full(stations, counts)
    for i in np.flatnonzero((counts < 1) | (counts != np.floor(counts))):
        raise ValueError(
            f"servers must be whole numbers from 1 up, or math.inf, but station {i} has {counts[i]:g}"
        )
    return args.read_only(counts)

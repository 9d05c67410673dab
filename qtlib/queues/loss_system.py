"""What a multi-rate link and a loss network have in common."""

import math
from abc import abstractmethod

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib._tables import html_table
from qtlib.queues.base import Queue
from qtlib.queues.erlang import MAX_OFFERED_LOAD

MAX_CIRCUITS = 1_000_000
MAX_KINDS = 10_000
_SHOWN = 20


class LossSystem(Queue):
    """Kinds of calls that hold circuits or are lost: what follows from the loss of each kind."""

    arrival_rates: Array
    service_rates: Array

    @property
    @abstractmethod
    def _links(self) -> tuple[Array, Array]:
        """The circuits that each kind of call needs on each link, and those that each link has."""

    @property
    @abstractmethod
    def _fates(self) -> tuple[Array, Array]:
        """The shares of each kind that are lost and that are admitted, each with its own digits."""

    @property
    def load(self) -> float:
        """Offered work per circuit, on the link where it is highest."""
        return float(self._per_circuit(self._offered).max())

    @property
    def stable(self) -> bool:
        return True

    @property
    def utilization(self) -> float:
        """The mean fraction of all the circuits that are busy."""
        demands, servers = self._links
        return min(float((self._carried @ demands).sum() / servers.sum()), 1.0)

    @property
    def throughput(self) -> float:
        return float(self.arrival_rates @ self._fates[1])

    @property
    def loss_probability(self) -> float:
        return min(float(self.arrival_rates / self.arrival_rates.sum() @ self._fates[0]), 1.0)

    @property
    def wait_probability(self) -> float:
        return 0.0

    @property
    def mean_wait(self) -> float:
        return 0.0

    @property
    def mean_response(self) -> float:
        flows = self.arrival_rates / self.arrival_rates.max() * self._fates[1]
        return float((flows / flows.sum() / self.service_rates).sum())

    @property
    def _offered(self) -> Array:
        return self.arrival_rates / self.service_rates

    @property
    def _carried(self) -> Array:
        return self._offered * self._fates[1]

    def _per_circuit(self, erlangs: Array) -> Array:
        demands, servers = self._links
        return erlangs @ demands / servers

    def _by_kind(self, name: str) -> pd.DataFrame:
        lost, admitted = self._fates
        columns = {
            "throughput": self.arrival_rates * admitted,
            "loss_probability": lost,
            "mean_in_system": self._carried,
        }
        return pd.DataFrame(columns).rename_axis(name)

    def _store_rates(self, arrival_rates: ArrayLike, service_rates: ArrayLike) -> None:
        """Clean the rates, and check them against the links, which are clean already."""
        demands, servers = self._links
        args.count("the length of demands", len(demands), most=MAX_KINDS)
        for kind in np.flatnonzero(~demands.any(axis=1)):
            raise ValueError(f"demands[{kind}] must ask for at least one circuit")
        for kind, link in np.argwhere(demands > servers):
            raise ValueError(
                f"demands[{kind}] asks for {demands[kind, link]:g} circuits where servers has only "
                f"{servers[link]:g}, so that call could never be admitted"
            )
        rates = args.array("arrival_rates", arrival_rates)
        if len(rates) != len(demands):
            raise ValueError(f"arrival_rates has {len(rates)} entries, but demands has {len(demands)}")
        if not rates.any():
            raise ValueError("arrival_rates must not all be zero")
        speeds = one_or_each("service_rates", service_rates, len(rates), "arrival_rates")
        if speeds.min() < np.finfo(float).tiny:
            raise ValueError(f"service_rates must be positive, but it holds {speeds.min():g}")
        args.store(self, arrival_rates=rates, service_rates=speeds)
        with np.errstate(over="ignore", invalid="ignore"):
            if math.isinf(rates.sum()):
                raise ValueError("the total of arrival_rates overflows; choose a shorter time unit")
            if not (self._offered @ demands <= MAX_OFFERED_LOAD).all():
                raise ValueError(
                    f"arrival_rates / service_rates offers a link more than the limit of "
                    f"{MAX_OFFERED_LOAD:,} erlangs"
                )

    def _html(self, name: str, caption: str) -> str:
        table = self._by_kind(name)
        rows = [
            [f"{name} {i}", *(f"{x:.4g}" for x in row)] for i, row in enumerate(table.to_numpy()[:_SHOWN])
        ]
        if len(table) > _SHOWN:
            rows.append([f"{len(table) - _SHOWN} more"])
        rows.append(["all", *(f"{getattr(self, column):.4g}" for column in table.columns)])
        caption += f": load {self.load:.4g}, utilization {self.utilization:.4g}"
        return html_table(rows, header=["", *table.columns], caption=caption)


def one_or_each(name: str, values: ArrayLike, length: int, owners: str) -> Array:
    """A vector of the given length, from one number for all or one for each."""
    given = args.points(name, values)
    if given.shape not in ((), (length,)):
        raise ValueError(f"{name} must be one number, or one for each of the {length} {owners}")
    return args.array(name, np.full(length, given))

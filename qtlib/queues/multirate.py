"""Calls of several widths that share one link, by the recursion of Kaufman and Roberts."""

import math
from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib._tables import html_table
from qtlib.distributions.base import Distribution
from qtlib.distributions.exponential import Exponential
from qtlib.distributions.frozen import as_distribution
from qtlib.queues.base import Queue
from qtlib.queues.erlang import MAX_OFFERED_LOAD
from qtlib.simulation.circuits import LinkRun, play_poisson
from qtlib.simulation.station import DEFAULT_CUSTOMERS

MAX_CIRCUITS = 1_000_000
MAX_KINDS = 10_000
MAX_STEPS = 5_000_000
_SCALE = 500  # bits; one step of the recursion multiplies by far less than the 2**523 that this leaves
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

    def _laws(self, services: Any) -> list[Distribution]:
        """The law of each kind's holding time in a simulation."""
        if not isinstance(services, list | tuple | np.ndarray):
            law = None if services is None else as_distribution("services", services)
            services = [law] * len(self.service_rates)
        if len(services) != len(self.service_rates):
            raise ValueError(
                f"services has {len(services)} entries, but arrival_rates has {len(self.arrival_rates)}"
            )
        return [
            Exponential(rate) if law is None else as_distribution(f"services[{i}]", law)
            for i, (law, rate) in enumerate(zip(services, self.service_rates, strict=True))
        ]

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


@dataclass(frozen=True, eq=False, init=False)
class MultirateLoss(LossSystem):
    """Poisson streams of calls that each hold several circuits of one link, and are lost if too few are free.

    Only the mean of a holding time matters. The overall figures count calls, whatever their width, except
    for `load` and `utilization`, which count circuits.

    Parameters
    ----------
    arrival_rates
        The rate of offered calls of each class. At most 10,000 classes, and a billion erlangs of circuits.
    service_rates
        One over the mean holding time: one number for all classes, or one for each.
    demands
        The number of circuits that a call of each class holds.
    servers
        The number of circuits: at most a million, and at most 5 million over the number of distinct demands.

    Examples
    --------
    >>> link = MultirateLoss(arrival_rates=[60, 5], service_rates=1, demands=[1, 8], servers=120)
    >>> link.classes.loss_probability.round(4).tolist()
    [0.0127, 0.1204]
    """

    arrival_rates: Array
    service_rates: Array
    demands: Array
    servers: int

    def __init__(
        self, arrival_rates: ArrayLike, service_rates: ArrayLike, demands: ArrayLike, servers: int
    ) -> None:
        widths = args.array("demands", args.whole_points("demands", demands))
        args.store(self, demands=widths, servers=args.count("servers", servers, least=1, most=MAX_CIRCUITS))
        self._store_rates(arrival_rates, service_rates)
        args.count("servers times the distinct demands", self.servers * len(set(widths)), most=MAX_STEPS)

    @property
    def classes(self) -> pd.DataFrame:
        """A row for each class: its throughput, its loss probability and its mean number of calls."""
        return self._by_kind("class")

    def occupancy_pmf(self, n: ArrayLike) -> Numbers:
        """The chance that n circuits are busy, over time and as the calls of any class find it."""
        n = np.minimum(args.whole_points("n", n), self.servers + 1)
        return args.unwrap(np.append(self._occupancy, 0)[n.astype(int)])

    def simulate(
        self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None, services: Any = None
    ) -> LinkRun:
        """Offer individual calls to an empty link, and estimate the same figures.

        Parameters
        ----------
        customers
            How many calls are offered, after a warm-up of a tenth as many again. A run that lasts less than
            160 mean holding times of its slowest class gives a RuntimeWarning.
        seed
            The same seed gives the same run.
        services
            Laws of the holding time in place of the exponential ones: one for all, or a list with one for
            each class, where None keeps the exponential. A law brings its own mean.
        """
        calls, warm_up = play_poisson(self.arrival_rates, self._laws(services), *self._links, customers, seed)
        return LinkRun(calls, warm_up, *self._links)

    @property
    def _links(self) -> tuple[Array, Array]:
        return self.demands[:, None], np.array([float(self.servers)])

    @cached_property
    def _occupancy(self) -> Array:
        return _kaufman_roberts(self._offered, self.demands, self.servers)

    @cached_property
    def _fates(self) -> tuple[Array, Array]:
        law, widths = self._occupancy, self.demands.astype(int)
        lost, admitted = np.cumsum(law[::-1])[widths - 1], np.cumsum(law)[self.servers - widths]
        return np.minimum(lost, 1), np.minimum(admitted, 1)

    def _repr_html_(self) -> str:
        return self._html("class", f"MultirateLoss with {self.servers:,} circuits")


def _kaufman_roberts(offered: Array, demands: Array, servers: int) -> Array:
    """The law of the busy circuits, from n q[n] = sum of offered * demand * q[n - demand].

    Each weight is kept with the power of two that was in force when it was made, so none overflows.
    """
    work: dict[int, float] = defaultdict(float)
    for erlangs, width in zip(offered.tolist(), demands.tolist(), strict=True):
        work[int(width)] += erlangs * width
    weights, powers, power = [1.0], [0], 0
    for n in range(1, servers + 1):
        weight = 0.0
        for width, erlangs in work.items():
            if width <= n:
                weight += erlangs * math.ldexp(weights[n - width], powers[n - width] - power)
        if weight > 2.0**_SCALE:
            extra = math.frexp(weight / n)[1]
            weight, power = math.ldexp(weight, -extra), power + extra
        weights.append(weight / n)
        powers.append(power)
    law = np.ldexp(weights, np.maximum(np.array(powers) - power, -2000).astype(np.int32))
    return law / law.sum()

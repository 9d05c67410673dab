"""Open networks of exponential stations (Jackson networks)."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib._vocabulary import UnstableError
from qtlib.distributions.base import Distribution
from qtlib.distributions.frozen import service_laws
from qtlib.networks.base import Network
from qtlib.networks.routing import open_routing, visits_between_returns, with_outside
from qtlib.queues.mmc import MMc
from qtlib.simulation import doubts, itineraries, network
from qtlib.simulation.network_run import NetworkRun
from qtlib.simulation.pooled_run import PooledRun, play_in_pieces
from qtlib.simulation.station import DEFAULT_CUSTOMERS

_FULL = 1 - 1e-14  # the traffic equations may round a load of exactly 1 down to this


@dataclass(frozen=True, eq=False, init=False)
class OpenNetwork(Network):
    """Poisson arrivals from outside, exponential first-come-first-served stations, and random routing.

    The attributes describe a job's whole stay; `stations` has a row for each station, with times per visit.
    If a station is overloaded, every figure but `load` and `stable` raises `UnstableError`.

    Parameters
    ----------
    arrival_rates
        The rate of arrivals from outside at each station.
    service_rates
        The rate of one server at each station. At most 2,000 stations.
    routing
        ``routing[i][j]`` is the chance of going from i to j. What a row lacks of 1 is the chance of leaving.
    servers
        One number, or one for each station. ``math.inf`` makes a delay station.

    Examples
    --------
    >>> site = OpenNetwork(arrival_rates=[1, 0], service_rates=[5, 2], routing=[[0, 0.5], [1, 0]])
    >>> site.stations.load.round(6).tolist()
    [0.4, 0.5]
    >>> round(site.mean_response, 4)
    1.6667
    """

    arrival_rates: Array
    service_rates: Array
    routing: Array
    servers: Array

    def __init__(
        self, arrival_rates: ArrayLike, service_rates: ArrayLike, routing: ArrayLike, servers: ArrayLike = 1
    ) -> None:
        self._store_stations(service_rates, servers)
        args.store(
            self,
            arrival_rates=self._per_station("arrival_rates", arrival_rates),
            routing=open_routing(routing, len(self.service_rates)),
        )

    @cached_property
    def _rate(self) -> float:
        return math.fsum(self.arrival_rates)

    @cached_property
    def _moves(self) -> Array:
        return with_outside(self.arrival_rates / self._rate, self.routing)

    @cached_property
    def _visits(self) -> Array:
        return visits_between_returns(self._moves, home=len(self.routing))[:-1]

    @cached_property
    def _loads(self) -> Array:
        return self._rate * self._visits / self.service_rates / self.servers

    @cached_property
    def _waits(self) -> tuple[Array, Array]:
        self._require_stable()
        waits = np.zeros((2, len(self.servers)))
        for i in np.flatnonzero(self._loads):
            alone = MMc(self._rate * self._visits[i], self.service_rates[i], self.servers[i])
            waits[:, i] = alone.wait_probability, alone.mean_wait
        return waits[0], waits[1]

    @property
    def stable(self) -> bool:
        """Whether every station has a load below 1."""
        return self.load < _FULL

    @property
    def throughput(self) -> float:
        """The rate at which jobs leave, which is the rate at which they come."""
        self._require_stable()
        return self._rate

    def simulate(
        self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None, services: Any = None
    ) -> NetworkRun | PooledRun:
        """Send individual customers through the network, and estimate the same figures.

        The network starts empty. A tenth as many customers again go before those that count, and a
        fiftieth after them, since a later job can overtake. A run of over 4 million visits is played in
        independent pieces, to save memory; the limit is 200 million, or 20 million if overloaded.

        Parameters
        ----------
        customers
            How many jobs are measured, each from its arrival until it leaves.
        seed
            The same seed gives the same run.
        services
            Service laws in place of the exponential ones: one for all stations, or a list with one for each,
            where None keeps the exponential. A law brings its own mean; `service_rates` does not rescale it.
        """
        laws = service_laws(services, self.service_rates)
        customers = args.count("customers", customers, least=1)
        queueing = (self._visits > 0) & np.isfinite(self.servers)
        means = np.where(queueing, [law.mean for law in laws], 0)
        loads = self._rate * self._visits * means / self.servers
        if loads.max() < _FULL:
            return play_in_pieces(partial(self._play, laws, True), customers, self._visits.sum(), seed)
        doubts.warn(f"{_overload(loads)}: the figures describe this run only")
        return self._play(laws, False, customers, seed)

    def _play(self, laws: list[Distribution], stable: bool, customers: int, seed: Seed) -> NetworkRun:
        first, end = customers // 10, customers // 10 + customers
        total = itineraries.affordable(end + customers // 50 + 1, self._visits.sum())
        rng = args.random_generator(seed)
        route = itineraries.by_routing(self._moves, total, rng)
        log = network.play_open(route, laws, self.servers, self._rate, rng)
        doubt = (
            doubts.of_open_network(self._rate, self._visits, laws, self.servers, customers) if stable else ""
        )
        jobs, clock = np.arange(first, end), log.entered[first : end + 1]
        return NetworkRun(log, self.servers, jobs, clock, stable, doubt)

    def _require_stable(self) -> None:
        if not self.stable:
            raise UnstableError(_overload(self._loads))


def _overload(loads: Array) -> str:
    worst = [i for i in np.argsort(-loads, kind="stable")[:5] if loads[i] >= _FULL]
    faults = " and ".join(f"the load of station {i} is {loads[i]:.6g}" for i in worst)
    return f"{faults}, so the network has no steady state"

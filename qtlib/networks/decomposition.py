"""Open networks of G/G/c stations, approximately: each is solved alone, from two moments of its input.

The method is the linear core of Whitt's Queueing Network Analyzer, without its correction factors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib.distributions.base import Distribution
from qtlib.distributions.frozen import as_distribution
from qtlib.networks.base import MAX_STATIONS, Network
from qtlib.networks.open import OpenNetwork
from qtlib.networks.routing import with_outside
from qtlib.simulation import doubts, itineraries, network
from qtlib.simulation.network_run import NetworkRun
from qtlib.simulation.pooled_run import PooledRun, play_in_pieces
from qtlib.simulation.record import Counts
from qtlib.simulation.station import DEFAULT_CUSTOMERS


@dataclass(frozen=True, eq=False, init=False)
class GGNetwork(Network):
    """An approximation for an open network with any laws, first come first served, and random routing.

    Every flow is treated as if its gaps were independent, and is described by its rate and its squared
    coefficient of variation. Linear rules carry these through merges, stations and splits, and each station
    is then a `GGc`. Rates and loads are exact, and so is everything if all the laws are exponential. The wait
    can be far too low at a busy station that bursts reach through regular ones, or where many regular flows
    merge. `simulate` plays the true network.

    The attributes describe a job's whole stay; `stations` has a row for each station, with times per visit.

    Parameters
    ----------
    interarrivals
        For each station, the law of the gaps between arrivals from outside, or None if there are none.
    services
        For each station, the law of a service time. At most 2,000 stations. All laws need a finite variance,
        except the service at a delay station.
    routing
        ``routing[i][j]`` is the chance of going from i to j. What a row lacks of 1 is the chance of leaving.
    servers
        One number, or one for each station. ``math.inf`` makes a delay station.

    Examples
    --------
    >>> import qtlib as qt
    >>> services = [qt.Deterministic(4), qt.Erlang(2, 1)]
    >>> line = GGNetwork([qt.Exponential(0.2), None], services, routing=[[0, 1], [0, 0]])
    >>> line.stations.arrival_scv.round(6).tolist()
    [1.0, 0.36]
    >>> round(line.mean_response, 3)
    14.573
    """

    interarrivals: tuple[Distribution | None, ...]
    services: tuple[Distribution, ...]
    routing: Array
    servers: Array
    _twin: OpenNetwork = field(repr=False)  # exponential, with the same rates and so the same flows and loads

    def __init__(
        self,
        interarrivals: Sequence[Any],
        services: Sequence[Any],
        routing: ArrayLike,
        servers: ArrayLike = 1,
    ) -> None:
        work = [_law(f"services[{i}]", law) for i, law in enumerate(_listed("services", services))]
        gaps = [
            None if law is None else _law(f"interarrivals[{i}]", law)
            for i, law in enumerate(_listed("interarrivals", interarrivals))
        ]
        if len(gaps) != len(work):
            raise ValueError(f"interarrivals has {len(gaps)} entries, but services has {len(work)}")
        if all(law is None for law in gaps):
            raise ValueError("interarrivals must hold a law for at least one station")
        rates = [0 if law is None else 1 / law.mean for law in gaps]
        try:
            twin = OpenNetwork(rates, [1 / law.mean for law in work], routing, servers)
        except ValueError as error:
            raise ValueError(str(error).replace("service_rates", "services")) from None
        args.store(
            self,
            interarrivals=tuple(gaps),
            services=tuple(work),
            routing=twin.routing,
            servers=twin.servers,
            service_rates=twin.service_rates,
            _twin=twin,
        )
        for name, scvs in (("interarrivals", self._outside_scvs), ("services", self._service_scvs)):
            for i in np.flatnonzero(np.isinf(scvs)):
                raise ValueError(
                    f"{name}[{i}] has an infinite variance, so there is no two-moment approximation"
                )

    @cached_property
    def _outside_scvs(self) -> Array:
        return np.array([0.0 if law is None else law.scv for law in self.interarrivals])

    @cached_property
    def _service_scvs(self) -> Array:
        """Those of delay stations play no part."""
        return np.where(np.isinf(self.servers), 0.0, [law.scv for law in self.services])

    @property
    def _visits(self) -> Array:
        return self._twin._visits

    @property
    def _loads(self) -> Array:
        return self._twin._loads

    @cached_property
    def _scvs(self) -> tuple[Array, Array]:
        """The squared coefficients of variation of the gaps into each station, and out of it."""
        flows = self.throughput * self._visits
        used = flows > 0
        flows_or_one = np.where(used, flows, 1)
        # A station passes on departure = kept * arrival + added.
        kept = 1 - self._loads**2
        added = self._loads**2 * (1 + (self._service_scvs - 1) / np.sqrt(self.servers))
        # Of the arrivals at j, shares[i][j] come from i, in a flow with the value 1 - p + p * departure.
        shares = flows[:, None] * self.routing / flows_or_one
        known = self._twin.arrival_rates / flows_or_one * self._outside_scvs
        known += (shares * (1 - self.routing + self.routing * added[:, None])).sum(axis=0)
        passed_on = shares * self.routing * kept[:, None]
        arrival = np.maximum(np.linalg.solve(np.eye(len(flows)) - passed_on.T, np.where(used, known, 1)), 0)
        return arrival, kept * arrival + added

    @cached_property
    def _waits(self) -> tuple[Array, Array]:
        variability = (self._scvs[0] + self._service_scvs) / 2
        wait_probability, wait = self._twin._waits
        return np.where(variability > 0, wait_probability, 0), variability * wait

    @property
    def stable(self) -> bool:
        """Whether every station has a load below 1."""
        return self._twin.stable

    @property
    def throughput(self) -> float:
        """The rate at which jobs leave, which is the rate at which they come."""
        return self._twin.throughput

    @property
    def stations(self) -> pd.DataFrame:
        """The table of `OpenNetwork`, and each station's approximate ``arrival_scv`` and ``departure_scv``.

        ``wait_probability`` is as rough as that of `GGc`. A station that nobody visits has both values 1.
        """
        return super().stations.assign(arrival_scv=self._scvs[0], departure_scv=self._scvs[1])

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> NetworkRun | PooledRun:
        """Send individual customers through the true network, and estimate the same figures.

        The run is laid out as in `OpenNetwork.simulate`. Each stream from outside begins at a random point of
        its first gap. Streams with constant gaps keep those offsets, so with several of them the result
        depends on the seed by more than its intervals show.
        """
        customers = args.count("customers", customers, least=1)
        if self.stable:
            return play_in_pieces(self._play, customers, self._visits.sum(), seed)
        doubts.warn(
            f"the load of station {self._loads.argmax()} is {self.load:.6g}, so the network has no "
            "steady state: the figures describe this run only"
        )
        return self._play(customers, seed)

    def _play(self, customers: int, seed: Seed) -> NetworkRun:
        first, end = customers // 10, customers // 10 + customers
        total = itineraries.affordable(end + customers // 50 + 1, self._visits.sum())
        rng = args.random_generator(seed)
        arrivals, entries = _merged_arrivals(self.interarrivals, total, rng)
        route = _routes_from(entries, self.routing, rng)
        outside = len(self.services)
        counts = np.bincount(route)[:outside].tolist()
        draws = [law.sample(count, rng) for law, count in zip(self.services, counts, strict=True)]
        times = np.empty(len(route))
        times[network.by_station(route)] = np.concatenate([*draws, np.diff(arrivals, prepend=0)])
        log = network.play(route, times, self.servers, releases=route == outside, at_once=1)
        jobs, clock = np.arange(first, end), log.entered[first : end + 1]
        return NetworkRun(log, self.servers, jobs, clock, self.stable, self._doubt(customers))

    def _doubt(self, jobs: int) -> str:
        """Over long times no station smooths a flow, so each is taken to be as bursty as the sources."""
        if not self.stable:
            return ""
        sources = self._twin.arrival_rates @ self._outside_scvs / self.throughput
        variability = np.maximum(self._scvs[0], sources) + self._service_scvs
        offered = self.throughput * self._visits / self.service_rates
        used = np.flatnonzero(self._visits)
        memory = max(
            doubts.memory(offered[i], variability[i], self.servers[i], None) / self._visits[i] for i in used
        )
        return doubts.of_laws([self.services[i] for i in used]) or doubts.of_length(jobs, memory)

    def _repr_html_(self) -> str:
        name = type(self).__name__
        return super()._repr_html_().replace(name, f"Two-moment approximation: {name}", 1)


def _listed(name: str, laws: Any) -> list[Any]:
    if not isinstance(laws, list | tuple | np.ndarray | pd.Series) or getattr(laws, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a list with an entry for each station, not {laws!r:.60}")
    args.count(f"the number of {name}", len(laws), least=1, most=MAX_STATIONS)
    return list(laws)


def _law(name: str, given: Any) -> Distribution:
    law = as_distribution(name, given)
    if not 0 < law.mean < math.inf:
        raise ValueError(f"{name} must have a positive, finite mean, not {law.mean:g}")
    return law


def _merged_arrivals(
    laws: Sequence[Distribution | None], jobs: int, rng: np.random.Generator
) -> tuple[Array, Counts]:
    """The times of the first arrivals of all the streams together, and the station of each."""
    sources = {i: law for i, law in enumerate(laws) if law is not None}
    rate = sum(1 / law.mean for law in sources.values())
    streams = {}
    for i, law in sources.items():
        gaps = law.sample(int(1.05 * jobs / (rate * law.mean)) + 16, rng)
        gaps[0] *= rng.random()
        streams[i] = np.cumsum(gaps)
    while True:
        times = np.concatenate(list(streams.values()))
        order = np.argsort(times, kind="stable")[:jobs]
        ended_early = [i for i, stream in streams.items() if stream[-1] < times[order[-1]]]
        if not ended_early:
            return times[order], np.repeat(list(streams), [len(s) for s in streams.values()])[order]
        for i in ended_early:
            more = streams[i][-1] + np.cumsum(sources[i].sample(len(streams[i]), rng))
            streams[i] = np.concatenate([streams[i], more])


def _routes_from(entries: Counts, routing: Array, rng: np.random.Generator) -> Counts:
    """A route for jobs whose first stations are given.

    `itineraries` draws the first stations too. So draw until each station has enough jobs, and deal them.
    """
    outside = len(routing)
    needed = np.bincount(entries, minlength=outside)
    missing, pieces = needed, []
    while missing.any():
        piece = itineraries.by_routing(with_outside(missing / missing.sum(), routing), missing.sum(), rng)
        drawn = np.bincount(piece[np.flatnonzero(piece == outside) + 1], minlength=outside)
        missing = np.maximum(missing - drawn, 0)
        pieces.append(piece)
    pool = np.concatenate(pieces)
    begins = np.flatnonzero(pool == outside)
    firsts = pool[begins + 1]
    groups = np.split(network.by_station(firsts), np.cumsum(np.bincount(firsts, minlength=outside))[:-1])
    dealt = np.empty(len(entries), dtype=np.int64)
    dealt[network.by_station(entries)] = np.concatenate(
        [group[:n] for group, n in zip(groups, needed, strict=True)]
    )
    lengths = np.diff(begins, append=len(pool))[dealt]
    shifts = begins[dealt] - (np.cumsum(lengths) - lengths)
    return np.asarray(pool[np.repeat(shifts, lengths) + np.arange(lengths.sum())])

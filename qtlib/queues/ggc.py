"""The G/G/c queue, approximately: what two moments of the gaps and of the service times can say."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qtlib import _arguments as args
from qtlib._arguments import Seed
from qtlib._tables import html_table
from qtlib._vocabulary import FIGURES
from qtlib.distributions.frozen import as_distribution
from qtlib.queues.base import Queue
from qtlib.queues.erlang import MAX_OFFERED_LOAD, erlang_c
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, simulate

_EXACT = ("load", "utilization", "throughput", "loss_probability")


@dataclass(frozen=True)
class GGc(Queue):
    """An approximation for independent gaps and service times of any laws, first come first served.

    `mean_wait` is that of the M/M/c queue with the same rates, times the average of the two squared
    coefficients of variation (the Allen-Cunneen formula), and the other means follow from it. It is exact
    for M/M/c and M/G/1, and its relative error vanishes as the load nears 1. In light traffic, or with many
    servers, it can be wrong by a large factor either way. `mean_wait_bounds` always holds, and `simulate`
    plays the true queue.

    Parameters
    ----------
    interarrival, service
        Distributions, ours or frozen ones from scipy.stats. If a variance is infinite the approximate figures
        raise a ValueError, except where that is known to make the mean wait infinite.
    servers
        How many serve in parallel; may be ``math.inf``.

    Examples
    --------
    >>> import qtlib as qt
    >>> queue = GGc(qt.Erlang(2, 0.4), qt.Deterministic(4))
    >>> round(queue.mean_wait, 6), [round(bound, 6) for bound in queue.mean_wait_bounds]
    (4.0, [0.0, 6.25])
    """

    interarrival: Any
    service: Any
    servers: float = 1

    def __post_init__(self) -> None:
        gaps = as_distribution("interarrival", self.interarrival)
        work = as_distribution("service", self.service)
        for name, law in (("interarrival", gaps), ("service", work)):
            if not 0 < law.mean < math.inf:
                raise ValueError(f"{name} must have a positive, finite mean, not {law.mean:g}")
        servers, _ = args.servers_and_capacity(self.servers, None)
        args.store(self, interarrival=gaps, service=work, servers=servers)
        if self._offered > MAX_OFFERED_LOAD:
            raise ValueError(
                f"the mean of service over that of interarrival is above the limit of {MAX_OFFERED_LOAD:,}"
            )

    @cached_property
    def _offered(self) -> float:
        return float(self.service.mean / self.interarrival.mean)

    @cached_property
    def _variability(self) -> float:
        return float(self.interarrival.scv + self.service.scv) / 2

    @property
    def _never_waits(self) -> bool:
        return self.servers == math.inf or self._variability == 0

    @property
    def load(self) -> float:
        """Offered work per server; may exceed 1."""
        return self._offered / self.servers

    @property
    def stable(self) -> bool:
        """Whether a steady state exists. Constant gaps and service times keep up at load 1 too."""
        return self.load < 1 or (self._variability == 0 and math.isclose(self.load, 1))

    @property
    def utilization(self) -> float:
        """The mean fraction of the servers that are busy. Exact."""
        self._require_stable()
        return min(self.load, 1.0)

    @property
    def throughput(self) -> float:
        """The rate of arrivals. Exact."""
        self._require_stable()
        return float(1 / self.interarrival.mean)

    @property
    def loss_probability(self) -> float:
        """Zero: the room is unlimited."""
        self._require_stable()
        return 0.0

    @property
    def wait_probability(self) -> float:
        """Roughly, the share who wait: Erlang's C formula, which ignores both variances unless both are 0."""
        self._require_stable()
        return 0.0 if self._never_waits else float(erlang_c(self._offered, self.servers))

    @property
    def mean_wait(self) -> float:
        """Approximately, the mean time from arrival to the start of service."""
        if self.mean_wait_bounds[0] == math.inf:
            return math.inf
        if self._never_waits:
            return 0.0
        if self._variability == math.inf:
            name = "interarrival" if self.interarrival.scv == math.inf else "service"
            raise ValueError(
                f"{name} has an infinite variance, so there is no two-moment approximation; "
                "the mean wait may still be finite"
            )
        spare = self.servers - self._offered
        return float(self._variability * self.wait_probability * self.service.mean / spare)

    @property
    def mean_response(self) -> float:
        """Approximately, the mean time from arrival to departure."""
        return float(self.mean_wait + self.service.mean)

    @property
    def mean_wait_bounds(self) -> tuple[float, float]:
        """A lower and an upper limit that the true mean wait obeys, whatever the shapes of the laws.

        The upper is Kingman's, for servers that take the customers in turn. The lower is Marchal's, for one
        server as fast as all together, less Brumelle's allowance for the work in service; it is often 0.
        """
        self._require_stable()
        if self._never_waits:
            return 0.0, 0.0
        spare = self.servers - self._offered
        gaps, work = self.interarrival, self.service
        upper = (gaps.scv / self.load + self._offered * work.scv) * work.mean / (2 * spare)
        # Collected like this, an infinite variance is never subtracted from another.
        lower = ((1 - spare) * (1 + work.scv) - 2) * work.mean / (2 * spare) if spare < 1 else 0
        return float(max(lower, 0)), float(upper)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the true queue out, and estimate the same figures. See `qtlib.simulate`."""
        return simulate(self.interarrival, self.service, self.servers, customers=customers, seed=seed)

    def _repr_html_(self) -> str:
        if not self.stable:
            return super()._repr_html_()

        def row(name: str) -> tuple[str, str, str]:
            try:
                return name, f"{getattr(self, name):.6g}", "exact" if name in _EXACT else "approximate"
            except ValueError:
                return name, "undefined", "infinite variance"

        bounds = ("mean_wait_bounds", "{:.6g} to {:.6g}".format(*self.mean_wait_bounds), "guaranteed")
        rows = [*map(row, ("load", *FIGURES)), bounds]
        return html_table(rows, caption=f"Two-moment approximation: {self!r}")

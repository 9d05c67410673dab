"""The M/G/1 queue with strict priorities among classes of customers.

A customer must outlast the work that it finds ahead of it, and all higher work that arrives meanwhile. The
second part divides each mean by the capacity that the higher classes leave, and in each transform it turns s
into the root z of

    z (1 - sum of rate T(z) over the higher classes) = s,

where T is the transform of the tail of a class's service time.
"""

import bisect
import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib._tables import html_table
from qtlib._vocabulary import FIGURES, UnstableError
from qtlib.distributions.base import Distribution
from qtlib.distributions.exponential import Erlang, Exponential
from qtlib.distributions.frozen import as_distribution
from qtlib.distributions.inversion import Complex, invert
from qtlib.distributions.transforms import _of_phases
from qtlib.queues.base import Queue
from qtlib.queues.mg1 import MG1
from qtlib.queues.quantiles import quantiles_within
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, simulate

_MAX_CLASSES = 1000
_MAX_VALUES = 20  # of a discrete law; the inversion's work grows with them
_SMOOTH_ERROR, _KINKED_ERROR = 1e-7, 1e-5
_EXTREME = 1e-4  # a quantile closer than this to 0 or 1 could be mostly the error of the cdf


class _Delays(Queue):
    """The laws of the wait and the response time, of one class or of all together."""

    @abstractmethod
    def _cdf(self, t: float, *, response: bool) -> float: ...

    @property
    @abstractmethod
    def _own_laws(self) -> Sequence[Distribution]: ...

    @property
    def utilization(self) -> float:
        self._require_stable()
        return self.load

    @property
    def loss_probability(self) -> float:
        self._require_stable()
        return 0.0

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that a customer spends at most t out of service, interruptions included."""
        return self._curve(args.points("t", t), response=False)

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that a customer leaves within t."""
        return self._curve(args.points("t", t), response=True)

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The least time within which a share p leave. p is 0, 1, or from 0.0001 to 0.9999."""
        p = args.probability_points("p", p)
        self._require_stable()
        return quantiles_within(p, self._quantile, _EXTREME)

    def _curve(self, t: Array, *, response: bool) -> Numbers:
        self._require_stable()
        times, places = np.unique(t, return_inverse=True)
        # The running maximum keeps rounding errors from making the cdf fall.
        values = np.maximum.accumulate([self._cdf(time, response=response) for time in times.tolist()])
        return args.unwrap(values[places].reshape(t.shape))

    def _quantile(self, p: float) -> float:
        from scipy import optimize  # slow to import

        lowest, typical, highest = np.transpose([law._landmarks for law in self._own_laws])
        if p == 1:
            return math.inf if self.wait_probability else float(highest.max())

        @cache
        def surplus(t: float) -> float:
            return self._cdf(t, response=True) - p

        low = float(lowest.min())
        if p == 0 or surplus(low) >= 0:
            return low
        # The cdf jumps at the values of a discrete service time. A root finder would only creep up on those.
        jumps = sorted({value for law in self._own_laws if law._atoms for value in law._atoms[0].tolist()})
        if jumps and surplus(beyond := jumps[-1] * math.pi / 3) < 0:  # spares the slow inversions at kinks
            low, jumps = beyond, []
        above = bisect.bisect_left(jumps, True, key=lambda t: surplus(t) >= 0)
        low = jumps[above - 1] if above else low
        if above < len(jumps):
            high = math.nextafter(jumps[above], 0)
            if surplus(high) < 0:
                return float(jumps[above])
        else:
            high = math.e * max(low, float(typical.max())) or self.mean_response
            while surplus(high) < 0:
                low, high = high, 3 * high
        return float(optimize.brentq(surplus, low, high, xtol=1e-300, rtol=1e-10, maxiter=500))


@dataclass(frozen=True, eq=False)
class PriorityMG1(_Delays):
    """One server for several Poisson classes: the highest first, and in order of arrival within a class.

    Its own figures are those of all customers together, and `classes` has them class by class. A wait is the
    response time less the service time, so it includes interruptions. A class is stable while it and those
    above it have a load below 1, whatever the total is.

    The means hold for any laws. The cdfs and the quantile come from numerical inversion, and need service
    times made of exponential phases (absolute error below 1e-7). Without preemption, laws with at most 20
    distinct values will do too (1e-5). With it, lower classes play no part, and the top one may have any law.

    Parameters
    ----------
    arrival_rates
        One for each class, highest priority first; at most 1,000 classes.
    services
        The law of each class's service time: one of ours, or a frozen one from scipy.stats.
    preemptive
        Whether an arrival interrupts the service of a lower class, which later resumes where it stopped.

    Examples
    --------
    >>> import qtlib as qt
    >>> link = PriorityMG1([0.25, 0.125], [qt.Deterministic(1), qt.Deterministic(4)])
    >>> [each.mean_wait for each in link.classes]
    [1.5, 6.0]
    >>> PriorityMG1([0.25, 9], link.services).classes[0].mean_wait
    2.1666666666666665
    """

    arrival_rates: Any
    services: Any
    preemptive: bool = False

    def __post_init__(self) -> None:
        rates = args.array("arrival_rates", self.arrival_rates)
        args.count("the number of arrival_rates", len(rates), most=_MAX_CLASSES)
        if not 0 < sum(rates.tolist()) < math.inf:
            raise ValueError("arrival_rates must have a positive, finite sum")
        if not isinstance(self.services, Sequence | np.ndarray) or np.ndim(self.services) == 0:
            raise ValueError(f"services must be a list with one law a class, not {self.services!r:.60}")
        if len(self.services) != len(rates):
            raise ValueError(f"services has {len(self.services)} entries, but arrival_rates has {len(rates)}")
        if not isinstance(self.preemptive, bool | np.bool_):
            raise ValueError(f"preemptive must be True or False, not {self.preemptive!r:.60}")
        args.store(
            self,
            arrival_rates=tuple(rates.tolist()),
            services=tuple(as_distribution(f"services[{k}]", law) for k, law in enumerate(self.services)),
            preemptive=bool(self.preemptive),
        )

    @cached_property
    def classes(self) -> tuple["_Class", ...]:
        """Each class with the same figures and laws, highest first. Its load and utilization are its own."""
        return tuple(_Class(self, k) for k in range(len(self.services)))

    @property
    def load(self) -> float:
        return sum(self._loads)

    @property
    def stable(self) -> bool:
        return self.classes[-1].stable

    @property
    def throughput(self) -> float:
        self._require_stable()
        return float(sum(self.arrival_rates))

    @property
    def wait_probability(self) -> float:
        return min(self._average(each.wait_probability for each in self._present), 1.0)

    @property
    def mean_wait(self) -> float:
        return self._average(each.mean_wait for each in self._present)

    @property
    def mean_response(self) -> float:
        return self._average(each.mean_response for each in self._present)

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play so many customers of all classes together. The run has `classes` too; see `qtlib.simulate`."""
        gaps = [Exponential(args.number("arrival_rates", rate, positive=True)) for rate in self.arrival_rates]
        discipline = "preemptive" if self.preemptive else "priority"
        return simulate(gaps, list(self.services), discipline=discipline, customers=customers, seed=seed)

    @cached_property
    def _loads(self) -> list[float]:
        return [rate and rate * law.mean for rate, law in zip(self.arrival_rates, self.services, strict=True)]

    @cached_property
    def _spares(self) -> list[float]:
        """The capacity left by the first 0, 1, 2 ... classes; exact, since near load 1 its digits matter."""
        left, total, result = Fraction(1), 0.0, [1.0]
        for rate, law, load in zip(self.arrival_rates, self.services, self._loads, strict=True):
            total += load  # a load that rounds to 1 counts as 1, as it does in the simulation
            if total < 1 and load:
                left -= Fraction(rate) * law._exact_mean
            result.append(max(float(left), 0.0) if total < 1 else 0.0)
        return result

    @cached_property
    def _shares(self) -> list[float]:
        """The share of the time that each class holds the server. In overload it gets only what is left."""
        return list(map(min, self._loads, self._spares))

    @cached_property
    def _residuals(self) -> list[float]:
        """What each class adds to the mean residual service that an arrival finds."""
        return [
            share and share * law.mean * (1 + law.scv) / 2
            for share, law in zip(self._shares, self.services, strict=True)
        ]

    @cached_property
    def _gets_stuck(self) -> bool:
        """Whether services with an infinite mean begin and cannot be interrupted."""
        pairs = zip(self._shares, self.services, strict=True)
        return not self.preemptive and any(share and law.mean == math.inf for share, law in pairs)

    @property
    def _present(self) -> list["_Class"]:
        self._require_stable()
        return [each for each in self.classes if each._rate]

    @property
    def _own_laws(self) -> list[Distribution]:
        return [each._law for each in self._present]

    def _average(self, values: Iterable[float]) -> float:
        pairs = zip(self._present, values, strict=True)
        return sum(each._rate * value for each, value in pairs) / self.throughput

    def _cdf(self, t: float, *, response: bool) -> float:
        return min(self._average(each._cdf(t, response=response) for each in self._present), 1.0)

    def _repr_html_(self) -> str:
        columns = [*self.classes, self]
        rows = [["load", *(f"{each.load:.6g}" for each in columns)]]
        for name in FIGURES:
            rows.append([name, *(f"{getattr(q, name):.6g}" if q.stable else "unstable" for q in columns)])
        header = ["", *(f"classes[{k}]" for k in range(len(self.classes))), "all"]
        return html_table(rows, header=header, caption=repr(self))


@dataclass(frozen=True, eq=False, repr=False)
class _Class(_Delays):
    """The queue as the customers of one class see it."""

    _queue: PriorityMG1
    _rank: int

    def __repr__(self) -> str:
        return f"{self._queue!r}.classes[{self._rank}]"

    @property
    def load(self) -> float:
        return self._queue._loads[self._rank]

    @property
    def stable(self) -> bool:
        return self._queue._spares[self._rank + 1] > 0 and not self._queue._gets_stuck

    @property
    def throughput(self) -> float:
        self._require_stable()
        return self._rate

    @property
    def wait_probability(self) -> float:
        self._require_stable()
        busy = min(sum(self._queue._shares[: self._felt]), 1.0) if self._free else 1.0
        if self._queue.preemptive and self._rank:
            higher = zip(self._queue.arrival_rates[: self._rank], self._queue.services, strict=False)
            interruptions = sum(rate * law.tail(0) for rate, law in higher)
            return min(busy + self._free * max(1 - float(self._law.laplace(interruptions)), 0), 1.0)
        return busy

    @property
    def mean_wait(self) -> float:
        self._require_stable()
        queue, k = self._queue, self._rank
        ahead = sum(queue._residuals[: self._felt]) / queue._spares[k + 1]
        higher = sum(queue._loads[:k]) if queue.preemptive else 0.0
        return (ahead + (higher and higher * self._law.mean)) / queue._spares[k]

    @property
    def mean_response(self) -> float:
        return self.mean_wait + self._law.mean

    @property
    def mean_in_queue(self) -> float:
        return self.throughput and super().mean_in_queue

    @property
    def mean_in_system(self) -> float:
        return self.mean_in_queue + self.load

    @property
    def _rate(self) -> float:
        return float(self._queue.arrival_rates[self._rank])

    @property
    def _law(self) -> Distribution:
        law: Distribution = self._queue.services[self._rank]
        return law

    @property
    def _own_laws(self) -> list[Distribution]:
        return [self._law]

    @property
    def _felt(self) -> int:
        """How many classes, from the top, can be in this one's way."""
        return self._rank + 1 if self._queue.preemptive else len(self._queue.services)

    @property
    def _free(self) -> float:
        """The chance that service begins on arrival."""
        return self._queue._spares[self._felt]

    def _require_stable(self) -> None:
        if not self.stable:
            above = sum(self._queue._loads[: self._rank + 1])
            cause = (
                "the load is inf: a service with an infinite mean cannot be interrupted"
                if self._queue._spares[self._rank + 1]
                else f"the load down to this class is {above:.6g}"
            )
            raise UnstableError(f"{cause}, so classes[{self._rank}] has no steady state")

    @cached_property
    def _alone(self) -> MG1 | None:
        """The plain queue that this class amounts to, if no other class gets in its way."""
        others = (load for k, load in enumerate(self._queue._loads[: self._felt]) if k != self._rank)
        return None if any(others) else MG1(self._rate, self._law)

    @cached_property
    def _error(self) -> float:
        """What the inversion can promise. Preemption among discrete times makes jumps it cannot follow."""
        error, queue = _SMOOTH_ERROR, self._queue
        for k, law in enumerate(queue.services[: self._felt]):
            if law._phases or isinstance(law, Erlang) or not (queue._shares[k] or k == self._rank):
                continue
            if queue.preemptive or not law._atoms or len(law._atoms[0]) > _MAX_VALUES:
                also = "" if queue.preemptive else f", or with at most {_MAX_VALUES} distinct values"
                raise ValueError(
                    f"services[{k}] is {law!r}, but cdfs and quantiles need laws made of exponential "
                    f"phases{also}; use the means, or simulate"
                )
            error = _KINKED_ERROR
        return error

    def _cdf(self, t: float, *, response: bool) -> float:
        if self._alone:
            return float((self._alone.response_cdf if response else self._alone.wait_cdf)(t))
        error, preemptive = self._error, self._queue.preemptive
        if t < 0 or self.mean_response <= 1e-12 * t:  # Markov's inequality
            return float(t >= 0)
        # Those who never wait are taken out of the transform, and with them the jumps of the cdf.
        lucky = 0.0 if response and preemptive else 1 - self.wait_probability
        known = lucky * float(self._law.cdf(t) if response else 1)
        if t - response * self._law._landmarks[0] <= 1e-100 * self.mean_response:
            return known

        def remainder(s: Complex) -> Complex:
            z = self._stretched(s)
            lower = self._tails(z, range(self._rank + 1, self._felt))
            start = (self._free + lower) / (1 - self._tails(z, range(self._rank + 1)))
            if preemptive:
                return (start * self._law._laplace(z if response else z - s) - lucky) / s
            return (start - lucky) * (self._law._laplace(s) if response else 1) / s

        return min(max(invert(remainder, t, known=known, size=5e8 * error, max_terms=2**18), known), 1.0)

    def _tails(self, s: Complex, ranks: range) -> Complex:
        """The sum of rate T(s) over some classes, with the rates at which they are served."""
        total = np.zeros(len(s), complex)
        for k in ranks:
            if share := self._queue._shares[k]:
                law = self._queue.services[k]
                total += share / law.mean * _tail_transform(law, s)
        return total

    def _stretched(self, s: Complex) -> Complex:
        """The only root z to the right of s. Plain iteration crawls near load 1, so secants speed it up."""

        def miss(z: Complex, s: Complex) -> Complex:
            return z * (1 - self._tails(z, range(self._rank))) - s

        z = s + sum(self._queue.arrival_rates[: self._rank])
        misses, slopes = miss(z, s), np.ones(len(s), complex)
        for _ in range(200):
            rough = np.flatnonzero(~(np.abs(misses) <= 1e-14 * np.abs(z)))
            if not len(rough):
                return z
            old, before = z[rough], misses[rough]
            with np.errstate(all="ignore"):
                new = old - before / slopes[rough]
                new = np.where(np.isfinite(new) & (new.real >= s[rough].real), new, old - before)
                z[rough], misses[rough] = new, miss(new, s[rough])
                slopes[rough] = (misses[rough] - before) / (new - old)
        raise ValueError("the transform of the higher classes' busy period does not converge")


def _tail_transform(law: Any, s: Complex) -> Complex:
    """(1 - E[exp(-s X)]) / s without cancellation, at points that need not lie on a line."""
    if isinstance(law, Erlang):
        return np.asarray(-special.expm1(-law.shape * special.log1p(s / law.rate)) / s)
    if law._phases:
        return _of_phases(law._phases[0], law._phases[1], law._phases[2], s)[0]
    return np.asarray(-sum(p * special.expm1(-s * x) for x, p in zip(*law._atoms, strict=True)) / s)

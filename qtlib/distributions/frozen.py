"""Accepting a frozen scipy.stats distribution wherever one of our laws is expected."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qtlib._arguments import Array
from qtlib.distributions.base import Distribution
from qtlib.distributions.exponential import Exponential

_MAX_ATOMS = 2**20


def as_distribution(name: str, law: Any) -> Distribution:
    """The argument called ``name`` as a Distribution, or a ValueError that says what it should be."""
    if isinstance(law, Distribution):
        return law
    if not all(hasattr(law, attribute) for attribute in ("dist", "rvs", "support")):
        raise ValueError(
            f"{name} must be a distribution, such as qt.Exponential(rate), qt.Deterministic(value) "
            f"or scipy.stats.uniform(0, 2), not {law!r:.60}"
        )
    lowest = law.support()[0]
    if np.ndim(lowest) != 0 or math.isnan(lowest):
        raise ValueError(f"{name} has parameters that SciPy rejects, or more than one set of them")
    if lowest < 0:
        raise ValueError(f"{name} must not take negative values, but its support starts at {lowest:g}")
    return Frozen(law)


def service_laws(services: Any, rates: Array) -> list[Distribution]:
    """A law for each rate, from one for all or a list. None stands for the exponential law of that rate."""
    if not isinstance(services, list | tuple | np.ndarray):
        services = [None if services is None else as_distribution("services", services)] * len(rates)
    if len(services) != len(rates):
        raise ValueError(f"services has {len(services)} entries, but {len(rates)} are needed")
    return [
        Exponential(rate) if law is None else as_distribution(f"services[{i}]", law)
        for i, (law, rate) in enumerate(zip(services, rates, strict=True))
    ]


@dataclass(frozen=True, repr=False)
class Frozen(Distribution):
    """A frozen scipy.stats distribution behind our method names."""

    law: Any

    def __repr__(self) -> str:
        arguments = [*map(str, self.law.args), *(f"{key}={value}" for key, value in self.law.kwds.items())]
        return f"{self.law.dist.name}({', '.join(arguments)})"

    @cached_property
    def _landmarks(self) -> tuple[float, float, float]:
        lowest, highest = self.law.support()
        typical = self.mean if hasattr(self.law, "pmf") else self.law.median()
        return float(lowest), float(typical), float(highest)

    @cached_property
    def _atoms(self) -> tuple[Array, Array] | None:
        if not hasattr(self.law, "pmf"):
            return None
        lowest, highest = self.law.support()
        if hasattr(self.law.dist, "xk"):  # a table of values, which need not be whole
            values, chances = self.law.dist.xk - self.law.dist.xk[0] + lowest, self.law.dist.pk
        else:
            # The same law without its shift, since SciPy finds no mass at a point that rounding has moved.
            shapes = {name: value for name, value in self.law.kwds.items() if name != "loc"}
            unshifted = self.law.dist(*self.law.args[: self.law.dist.numargs], **shapes)
            first, size = unshifted.support()[0], 256
            while size <= highest - lowest and (
                unshifted.pmf(first + size) > 1e-300 or lowest + size < self.mean
            ):
                size *= 2
                if size > _MAX_ATOMS:
                    raise ValueError(f"{self!r} has more than {_MAX_ATOMS:,} values that matter, the limit")
            values, chances = lowest + np.arange(size), unshifted.pmf(first + np.arange(size))
        return values[chances > 0].astype(float), chances[chances > 0] / chances.sum()

    def _moment(self, k: int) -> float:
        # SciPy reports a moment that diverges as NaN, or integrates it numerically to nonsense. Its
        # closed-form mean, variance, skewness and kurtosis do say when that happens.
        known = np.atleast_1d(self.law.stats("mvsk"[:k]))
        if k >= 2 and known[1] == 0:
            return known[0] ** k
        return self.law.moment(k) if np.isfinite(known).all() else math.inf

    def _cdf(self, t: Array) -> Array:
        return self.law.cdf(t)

    def _tail(self, t: Array) -> Array:
        return self.law.sf(t)

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        result = np.reshape([self._laplace_at(complex(point)) for point in s.flat], s.shape)
        return result if np.iscomplexobj(s) else result.real

    def _laplace_at(self, s: complex) -> complex:
        from scipy import integrate  # slow to import, and seldom needed

        if s == 0:
            return 1
        if hasattr(self.law, "pmf"):
            parts = (lambda x: np.exp(-s * x).real, lambda x: np.exp(-s * x).imag)
            return complex(*(self.law.expect(part, maxcount=10**7, tolerance=1e-15) for part in parts))
        # Integrating over quantiles makes the range finite and free of the time unit. The decades at both
        # ends are break points, since for a very large or very small s everything happens there.
        decades = 10.0 ** np.arange(-15, 0)
        total, error = 0j, 0.0
        for quantile in (self.law.ppf, self.law.isf):
            part, part_error = integrate.quad_vec(
                lambda u, quantile=quantile: np.exp(-s * quantile(u)),
                0,
                0.5,
                points=decades,
                epsabs=1e-14,
                epsrel=1e-11,
                limit=400,
            )
            total, error = total + part, error + part_error
        if not error < 1e-9:
            raise ValueError(f"the Laplace transform of {self!r} does not converge at s = {s:g}")
        return total

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.law.rvs(size=size, random_state=rng), dtype=float)

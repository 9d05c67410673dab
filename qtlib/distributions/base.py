"""What every law offers, and the parts that follow from the others."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed


class Distribution(ABC):
    """The law of a nonnegative random variable X.

    The public methods check their arguments. A subclass supplies the underscored ones, which get clean
    arrays: times that are finite and not negative, and transform arguments in the right half-plane.
    """

    @abstractmethod
    def _moment(self, k: int) -> float: ...

    @abstractmethod
    def _cdf(self, t: Array) -> Array: ...

    @abstractmethod
    def _tail(self, t: Array) -> Array: ...

    @abstractmethod
    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]: ...

    @abstractmethod
    def _sample(self, size: int, rng: np.random.Generator) -> Array: ...

    @property
    def _exact_mean(self) -> Fraction:
        """A finite mean without its rounding, which would be all there is of 1 - load close to load 1."""
        return Fraction(self.mean)

    @property
    def _landmarks(self) -> tuple[float, float, float]:
        """The lowest value, a typical one and the highest."""
        return 0.0, self.mean, math.inf

    @property
    def _atoms(self) -> tuple[Array, Array] | None:
        """For a discrete law, its distinct values in ascending order and their probabilities."""
        return None

    @property
    def _phases(self) -> tuple[Array, Array, Array] | None:
        """For a few exponential phases, the chances of starting in each, rates between them and rates out."""
        return None

    @property
    def mean(self) -> float:
        """E[X]; ``inf`` if the tail is too heavy."""
        return self.moment(1)

    @property
    def variance(self) -> float:
        """Var[X]; ``inf`` if the tail is too heavy."""
        second = self.moment(2)
        return second if math.isinf(second) else max(second - self.mean**2, 0.0)

    @property
    def scv(self) -> float:
        """The squared coefficient of variation, variance over squared mean: 1 for an exponential law."""
        variance = self.variance
        return variance if variance in (0, math.inf) else variance / self.mean**2

    def moment(self, k: int) -> float:
        """E[X**k] for a whole k; ``inf`` if it does not exist."""
        k = args.count("k", k)
        return float(self._moment(k)) if k else 1.0

    def cdf(self, t: ArrayLike) -> Numbers:
        """P[X <= t]."""
        t = args.points("t", t)
        inside = (t >= 0) & np.isfinite(t)
        return args.unwrap(np.where(inside, np.clip(self._cdf(np.where(inside, t, 0)), 0, 1), t > 0))

    def tail(self, t: ArrayLike) -> Numbers:
        """P[X > t], accurate also where ``1 - cdf(t)`` rounds to zero."""
        t = args.points("t", t)
        inside = (t >= 0) & np.isfinite(t)
        return args.unwrap(np.where(inside, np.clip(self._tail(np.where(inside, t, 0)), 0, 1), t < 0))

    def laplace(self, s: ArrayLike) -> Numbers:
        """E[exp(-s X)], for real or complex s whose real part is not negative."""
        s = np.asarray(s) if np.iscomplexobj(s) else args.points("s", s)
        if not np.isfinite(s).all() or (s.real < 0).any():
            raise ValueError("s must be finite, with a real part of zero or more")
        return args.unwrap(self._laplace(s))

    def sample(self, size: int, seed: Seed = None) -> Array:
        """Independent draws. The seed is a number, or a NumPy Generator to draw from."""
        return self._sample(args.count("size", size, most=args.MAX_SAMPLES), args.random_generator(seed))

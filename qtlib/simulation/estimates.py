"""Estimates with 95% intervals that allow for correlated output: the method of batch means."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers

# Few enough that a batch is long and forgets its neighbor, and enough to measure the spread among them.
BATCHES = 32


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A simulated figure with its 95% confidence interval, from ``low`` to ``high``.

    Adding, subtracting, multiplying or dividing by a plain number carries the interval along, which is how
    to change units. Where a method was given an array, the three fields are arrays.

    Examples
    --------
    >>> 1000 * Estimate(0.0102, 0.0099, 0.0105)
    10.20 ± 0.30
    """

    value: Numbers
    low: Numbers
    high: Numbers

    __array_ufunc__ = None  # so that a NumPy scalar on the left hands over to our own operators

    @property
    def _margin(self) -> Numbers:
        """The longer arm of the interval; the other may have been cut off at 0 or 1."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.fmax(self.high - self.value, self.value - self.low), posinf=np.inf)

    def __float__(self) -> float:
        return float(self.value)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(*(args.unwrap(field[index]) for field in (self.value, self.low, self.high)))

    def __iter__(self) -> Iterator["Estimate"]:
        return (self[i] for i in range(len(self.value)))

    def __add__(self, other: float) -> "Estimate":
        if not isinstance(other, Real):
            return NotImplemented
        return Estimate(self.value + other, self.low + other, self.high + other)

    def __mul__(self, other: float) -> "Estimate":
        if not isinstance(other, Real):
            return NotImplemented
        low, high = (self.low, self.high) if other >= 0 else (self.high, self.low)
        return Estimate(self.value * other, low * other, high * other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Estimate":
        return self * -1

    def __sub__(self, other: float) -> "Estimate":
        return self.__add__(-other)

    def __rsub__(self, other: float) -> "Estimate":
        return -self + other

    def __truediv__(self, other: float) -> "Estimate":
        return self * (1 / other) if isinstance(other, Real) else NotImplemented

    def __format__(self, spec: str) -> str:
        if np.ndim(self.value):
            return f"[{', '.join(format(item, spec) for item in self)}]"
        if spec:
            return f"{self.value:{spec}} ± {self._margin:{spec}}"
        margin = float(self._margin)
        if not 1e-9 * abs(self.value) < margin < math.inf:  # no interval, or one that is rounding noise
            return f"{self.value:.6g}" + (" ± inf" if margin == math.inf else "")
        decimals = 1 - math.floor(math.log10(margin) + 1e-9)  # two digits of the margin
        if decimals > 8:
            return f"{self.value:.3e} ± {margin:.1e}"
        return format(self, f".{max(decimals, 0)}f")

    def __repr__(self) -> str:
        return format(self)


def estimate(samples: ArrayLike, weights: ArrayLike | None = None) -> Estimate:
    """The mean of a series, with a 95% interval that holds even if neighbors in it are correlated.

    The series is cut into 32 consecutive batches, and the interval comes from the spread of their means. It
    can be trusted when a batch is much longer than the series' memory. No warm-up is removed.

    Parameters
    ----------
    samples
        Observations in the order in which they were made. True and False count as 1 and 0.
    weights
        For a weighted mean: durations give a time average, and a mask gives a conditional mean.

    Examples
    --------
    >>> estimate([0, 1, 2], weights=[5, 2, 1]).value
    0.5
    """
    values = args.array("samples", samples, signed=True)
    sizes = np.ones(len(values)) if weights is None else args.array("weights", weights)
    if len(sizes) != len(values):
        raise ValueError(f"weights has {len(sizes)} entries, but samples has {len(values)}")
    if not sizes.any():
        raise ValueError("weights must not all be zero")
    starts = batch_starts(len(values))
    totals, exposures = np.add.reduceat(values * sizes, starts), np.add.reduceat(sizes, starts)
    if np.asarray(samples).dtype == bool:
        return share(totals, exposures, trials=int(np.count_nonzero(sizes)))
    return ratio(totals, exposures)


def batch_starts(length: int) -> NDArray[np.int64]:
    """The index at which each batch of a series begins."""
    batches = min(BATCHES, length)
    return np.arange(batches) * length // batches


def ratio(totals: Array, exposures: Array, low: float = -math.inf, high: float = math.inf) -> Estimate:
    """Sum of totals over sum of exposures. The last axis runs over batches; the interval stays in bounds."""
    batches = len(exposures)
    value = totals.sum(axis=-1) / exposures.sum()
    margin: Numbers = math.inf
    if np.count_nonzero(exposures) > 1:
        residuals = (totals - np.multiply.outer(value, exposures)) / exposures.mean()
        margin = special.stdtrit(batches - 1, 0.975) * residuals.std(axis=-1, ddof=1) / math.sqrt(batches)
    return Estimate(*(args.unwrap(np.clip(x, low, high)) for x in (value, value - margin, value + margin)))


def share(totals: Array, exposures: Array, trials: int) -> Estimate:
    """A ratio that is a probability.

    An event that never happened has no spread to measure, yet is not known to be impossible. It gets the
    interval from 0 to 3 / trials (the rule of three), and one that always happened gets its mirror image.
    """
    result = ratio(totals, exposures, 0, 1)
    unseen = min(3 / trials, 1)
    low = np.where(result.value == 1, np.minimum(result.low, 1 - unseen), result.low)
    high = np.where(result.value == 0, np.maximum(result.high, unseen), result.high)
    return Estimate(result.value, args.unwrap(low), args.unwrap(high))


def exactly(value: float) -> Estimate:
    """A figure that is known without error."""
    return Estimate(value, value, value)

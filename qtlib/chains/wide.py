"""Arrays of non-negative numbers with the digits of a float and an exponent that does not run out.

The chance that a stable queue climbs 100,000 places is far below the smallest float, and yet an answer of
ordinary size can be the ratio of two such chances.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qtlib._arguments import Array

_ZERO = -(2**29)  # the exponent of zero: below all others, and three of them still fit in 32 bits
_RANGE = 2**27
_TRUSTED = 2.0**-900  # a scaled sum of products above this has lost nothing to underflow


class Wide:
    """The numbers ``fraction * 2**exponent``, with indexing and with all arithmetic but subtraction."""

    __slots__ = ("exponent", "fraction")

    def __init__(self, fraction: Array, exponent: NDArray[np.int32]) -> None:
        self.fraction, self.exponent = fraction, exponent

    @staticmethod
    def of(values: ArrayLike, exponent: Any = 0) -> "Wide":
        """The numbers ``values * 2**exponent``."""
        fraction, shift = np.frexp(values)
        return Wide(fraction, np.where(fraction == 0, np.int32(_ZERO), shift + exponent))

    @staticmethod
    def zeros(*shape: int) -> "Wide":
        return Wide(np.zeros(shape), np.full(shape, _ZERO, dtype=np.int32))

    def floats(self) -> Array:
        """The nearest floats, which may be zero or infinite."""
        return np.ldexp(self.fraction, self.exponent)

    def require_in_range(self) -> None:
        if np.abs(self.exponent).max(where=self.fraction > 0, initial=0) > _RANGE:
            raise ValueError("the chain's probabilities span more than the limit of 40 million powers of ten")

    def __len__(self) -> int:
        return len(self.fraction)

    def __getitem__(self, index: Any) -> "Wide":
        return Wide(self.fraction[index], self.exponent[index])

    def __setitem__(self, index: Any, other: "Wide") -> None:
        self.fraction[index], self.exponent[index] = other.fraction, other.exponent

    def __add__(self, other: "Wide") -> "Wide":
        top = np.maximum(self.exponent, other.exponent)
        fraction, shift = np.frexp(self._over(top) + other._over(top))
        return Wide(fraction, top + shift)

    def __mul__(self, other: "Wide") -> "Wide":
        return Wide.of(self.fraction * other.fraction, self.exponent + other.exponent)

    def __truediv__(self, other: "Wide") -> "Wide":
        return Wide.of(self.fraction / other.fraction, self.exponent - other.exponent)

    def sum(self) -> "Wide":
        """The sums along the last axis, which stays, with length 1."""
        top = self.exponent.max(axis=-1, keepdims=True)
        return Wide.of(self._over(top).sum(axis=-1, keepdims=True), top)

    def __matmul__(self, other: "Wide") -> "Wide":
        """Multiply as scaled floats, then work out again, term by term, the entries that came out tiny."""
        left, right = self.exponent.max(axis=1, keepdims=True), other.exponent.max(axis=0, keepdims=True)
        scaled = self._over(left) @ other._over(right)
        product = Wide.of(scaled, left + right)
        doubtful = (scaled < _TRUSTED) & (left > _ZERO) & (right > _ZERO)
        if doubtful.any():
            rows, columns = np.nonzero(doubtful & (self.fraction @ other.fraction > 0))
            transposed = Wide(other.fraction.T.copy(), other.exponent.T.copy())
            for start in range(0, len(rows), 2048):
                i, j = rows[start : start + 2048], columns[start : start + 2048]
                a, b = self[i], transposed[j]
                product[i, j] = Wide(a.fraction * b.fraction, a.exponent + b.exponent).sum()[:, 0]
        return product

    def _over(self, exponent: NDArray[np.int32]) -> Array:
        return np.ldexp(self.fraction, self.exponent - exponent)

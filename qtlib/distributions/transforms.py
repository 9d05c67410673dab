"""The Laplace transform of a law's tail, along the vertical lines that inversion asks for.

With L the law's own transform, the tail has T(s) = (1 - L(s)) / s, and T(0) is the mean. A queue near load 1
lives on the small difference between T(s) and T(0), so that is computed for itself and not by subtraction.
"""

import math

import numpy as np
from numpy.polynomial import legendre, polynomial

from qtlib._arguments import Array
from qtlib.distributions.base import Distribution
from qtlib.distributions.exponential import Erlang
from qtlib.distributions.inversion import Complex
from qtlib.distributions.phase_type import occupation_times
from qtlib.distributions.pieces import DEGREE, Pieces, gauss, pieces

_GONE = 45  # exp(-45) is nothing beside 1
_BLOCK = 2**18  # array entries worked on at a time
# Entry (n, k) is the k-th derivative of Legendre polynomial n at 1.
_DERIVATIVES = np.array(
    [[math.comb(n + k, k) * math.perm(n, k) / 2**k for k in range(DEGREE + 1)] for n in range(DEGREE + 1)]
)
_AT_NODES = legendre.legvander(gauss(-np.ones(1), np.ones(1))[0][0], DEGREE).T


def tail_transform(law: Distribution, s: Complex) -> tuple[Complex, Complex]:
    """T(s) and T(0) - T(s), at equally spaced points that lead up a vertical line with Re s > 0.

    If the mean is infinite, the second has no meaning.
    """
    if (phases := law._phases) is not None:
        return _of_phases(*phases, s)
    if (atoms := law._atoms) is not None:
        return _of_atoms(*atoms, s)
    if isinstance(law, Erlang) and abs(s[0]) * law.mean > 0.25:  # far enough from 0 to subtract
        tail = (1 - law._laplace(s)) / s
        return tail, law.mean - tail
    return _of_pieces(pieces(law), s)


def _of_phases(start: Array, between: Array, out: Array, s: Complex) -> tuple[Complex, Complex]:
    leaving = np.diag(between.sum(axis=1) + out) - between
    ends = np.column_stack([np.ones(len(out)), occupation_times(between, out).sum(axis=1)])
    blocks = np.array_split(s, min(len(s), 1 + len(s) * leaving.size // _BLOCK))
    both: Complex = np.vstack(
        [start @ np.linalg.solve(b[:, None, None] * np.eye(len(out)) + leaving, ends) for b in blocks]
    )
    return both[:, 0], s * both[:, 1]


def _of_atoms(values: Array, chances: Array, s: Complex) -> tuple[Complex, Complex]:
    mean = chances @ values
    felt = (chances > 1e-30) & (values < _GONE / s[0].real)
    x, weights, far = values[felt], chances[felt], chances[~felt]
    tail = (1 - _exponential_sum(x, weights, s)) / s
    drop = mean - tail
    for i in np.flatnonzero(np.abs(s) * mean < 0.25):  # here those subtractions would cost digits
        z = s[i] * x
        less_one = np.expm1(-z)
        curve, small = less_one + z, np.abs(z) < 0.1
        curve[small] = polynomial.polyval(-z[small], [0, 0, *(1 / math.factorial(k) for k in range(2, 12))])
        tail[i] = (far.sum() - weights @ less_one) / s[i]
        drop[i] = (weights @ curve - far.sum()) / s[i] + far @ values[~felt]
    return tail, drop


def _of_pieces(cut: Pieces, s: Complex) -> tuple[Complex, Complex]:
    """Gauss's rule where exp(-s x) turns slowly across a piece, and else exact integration by parts."""
    areas = np.diff(cut.edges) * cut.coefficients[:, 0]
    if cut.rest > 1e-12 * areas.sum() and cut.edges[-1] < _GONE / s[0].real:
        raise ValueError(f"t is too large: this tail is followed only as far as {cut.edges[-1]:.0e}")
    felt = (cut.edges[:-1] < _GONE / s[0].real) & (areas > 1e-32 * areas.max())
    left, right, series = cut.edges[:-1][felt], cut.edges[1:][felt], cut.coefficients[felt]
    x, weights = gauss(left, right)
    masses = weights * (series @ _AT_NODES)
    signs = (-1.0) ** np.arange(DEGREE + 1)
    at_right, at_left = series @ _DERIVATIVES, (series * signs) @ _DERIVATIVES * signs
    tail = np.zeros(len(s), complex)
    drop = tail + areas[~felt].sum() + (cut.rest if cut.rest < math.inf else 0)
    for i, area in enumerate(areas[felt]):
        half = (right[i] - left[i]) / 2
        slow = int(np.searchsorted(np.abs(s), 8 / half))
        if s[0].imag * right[i] > 1:
            lost = area - _exponential_sum(x[i], masses[i], s[:slow])
        else:
            lost = -np.expm1(-np.outer(s[:slow], x[i])) @ masses[i]
        fast = s[slow:]
        ends = np.vander(1 / (half * fast), DEGREE + 1, increasing=True) @ np.c_[at_left[i], at_right[i]]
        kept = (np.exp(-fast * left[i]) * ends[:, 0] - np.exp(-fast * right[i]) * ends[:, 1]) / fast
        tail += np.append(area - lost, kept)
        drop += np.append(lost, area - kept)
    return tail, drop


def _exponential_sum(x: Array, weights: Array, s: Complex) -> Complex:
    """The sum of weights * exp(-s x). For equally spaced s, each term is a coarse times a fine factor."""
    width = math.isqrt(len(s)) + 1
    total = np.zeros((len(s[::width]), len(s[:width])), complex)
    for i in range(0, len(x), 1024):
        coarse = weights[i : i + 1024] * np.exp(-np.outer(s[::width], x[i : i + 1024]))
        total += coarse @ np.exp(-np.outer(x[i : i + 1024], s[:width] - s[:1]))
    return total.ravel()[: len(s)]

"""The root of the G/M/1 queue."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from qtlib.distributions.base import Distribution
from qtlib.distributions.pieces import gauss, pieces, tail_at
from qtlib.distributions.transforms import tail_transform

_LEAST_EMPTY = 1e-90  # the tail of a law is followed far enough to resolve this chance of finding nobody


def chance_of_empty(gaps: Distribution, mu: float, slack: float) -> float:
    """x = 1 - a, where a < 1 solves a = L(mu - mu a). ``slack`` is 1 / load - 1.

    With T the transform of the gaps' tail, the equation becomes mu T(mu x) = 1, which is rid of the false
    root a = 1. It is solved for log x, since a heavy tail puts x far below the precision of a.
    """
    from scipy import optimize  # slow to import

    transform = _on_the_real_line(gaps)

    @cache
    def surplus(log_x: float) -> float:
        tail, drop = transform(mu * math.exp(log_x))
        return mu * tail - 1 if slack > 1 else slack - mu * drop

    if surplus(0) >= 0:
        return 1.0
    for high, low in pairwise([0, -1, -3, -9, -27, -81, math.log(_LEAST_EMPTY)]):
        if surplus(low) > 0:
            return math.exp(optimize.brentq(surplus, low, high, xtol=1e-14))
    raise ValueError(
        f"interarrival has so heavy a tail that at load {1 / (1 + slack):.6g} fewer than "
        f"{_LEAST_EMPTY:g} of the arrivals find the system empty, which is the limit of this solver"
    )


def _on_the_real_line(law: Distribution) -> Callable[[float], tuple[float, float]]:
    """T(s) and T(0) - T(s). For a density, one quadrature rule serves nearly every s, and is far quicker."""

    def general(s: float) -> tuple[float, float]:
        tail, drop = tail_transform(law, np.array([s + 0j]))
        return tail[0].real, drop[0].real

    if law._phases is not None or law._atoms is not None:
        return general
    cut = pieces(law)
    left, right = cut.edges[:-1], cut.edges[1:]
    x, weights = gauss(left, right)
    masses = weights * tail_at(law, x)

    def by_quadrature(s: float) -> tuple[float, float]:
        if (s * (right - left) > 40 + s * left).any():  # exp(-s t) dies within a piece that matters
            return general(s)
        beyond = cut.rest * -math.expm1(-s * right[-1])
        return np.sum(masses * np.exp(-s * x)), beyond - np.sum(masses * np.expm1(-s * x))

    return by_quadrature

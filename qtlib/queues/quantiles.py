"""Quantiles of a continuous time, from its cdf and its tail."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Numbers

Curve = Callable[[float], float]


def quantiles(p: ArrayLike, cdf: Curve, tail: Curve, typical: float) -> Numbers:
    """For a law that is continuous on (0, inf). The smaller of cdf and tail is used, to keep its digits."""
    from scipy import optimize  # slow to import

    def solve(share: float) -> float:
        if share in (0, 1):
            return math.inf if share else 0.0

        def surplus(t: float) -> float:
            return cdf(t) - share if share < 0.5 else 1 - share - tail(t)

        low = high = typical
        while surplus(high) < 0:
            low, high = high, 4 * high
        while surplus(low) > 0:
            low, high = low / 4, low
        return optimize.brentq(surplus, low, high, xtol=1e-300, rtol=1e-13)

    shares = args.probability_points("p", p)
    return args.unwrap(np.reshape([solve(share) for share in shares.ravel().tolist()], shares.shape))


def quantiles_within(p: args.Array, quantile: Callable[[float], float], extreme: float) -> args.Numbers:
    """Each share's quantile, for a cdf that is too inexact for shares within ``extreme`` of 0 or 1."""
    if ((p > 0) & (p < extreme) | (p < 1) & (p > 1 - extreme)).any():
        raise ValueError(f"p must be 0, 1, or at least {extreme:g} away from both")
    return args.unwrap(np.reshape([quantile(share) for share in p.ravel().tolist()], p.shape))

"""Erlang's two formulas, without powers or factorials."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers
from qtlib._vocabulary import UnstableError

MAX_OFFERED_LOAD = 1_000_000_000


def erlang_b(offered_load: ArrayLike, servers: ArrayLike) -> Numbers:
    """The share of Poisson arrivals that find all servers busy and are lost, when there is no room to wait.

    It holds for any law of the service time. Arrays are broadcast against each other.

    Parameters
    ----------
    offered_load
        Arrival rate times mean service time, in erlangs: the total, not per server. At most a billion.
    servers
        A whole number, zero or more, or ``math.inf``.

    Examples
    --------
    >>> round(erlang_b(2, 3), 4)
    0.2105
    >>> erlang_b(100, [100, 110, 120]).round(4)
    array([0.0757, 0.0275, 0.0057])
    """
    return args.unwrap(_blocking(*_checked(offered_load, servers)))


def erlang_c(offered_load: ArrayLike, servers: ArrayLike) -> Numbers:
    """The share of arrivals that must wait in an M/M/c queue with unlimited room.

    The arguments are those of `erlang_b`.

    Raises
    ------
    UnstableError
        Unless the offered load is less than the number of servers.

    Examples
    --------
    >>> round(erlang_c(2, 3), 4)
    0.4444
    """
    loads, counts = _checked(offered_load, servers)
    if (counts == 0).any():
        raise ValueError("servers must be 1 or more")
    if (loads >= counts).any():
        raise UnstableError(f"the load is {(loads / counts).max():.6g}, so the queue has no steady state")
    counts = np.where(np.isinf(counts), np.finfo(float).max, counts)
    blocking = _blocking(loads, counts)
    return args.unwrap(np.minimum(counts * blocking / (counts - loads + loads * blocking), 1))


def poisson_window(mean: float) -> tuple[int, Array]:
    """All the Poisson probabilities that a float can hold: the first count, and the pmf from there on.

    Ratios are multiplied outward from the mode. Logarithms of factorials would lose six digits at a million.
    """
    mode = int(mean)
    first = max(mode - _reach(mean), 0)
    below = np.cumprod(np.arange(mode, first, -1) / mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + _reach(mean)))
    weights = np.concatenate([below[::-1], [1], above])
    return first, weights / weights.sum()


def _reach(mean: float) -> int:
    """This far from its mean a Poisson probability is below 1e-308, by Bernstein's inequality."""
    return int(40 * math.sqrt(mean)) + 500


def _checked(offered_load: ArrayLike, servers: ArrayLike) -> tuple[Array, ...]:
    loads, counts = args.points("offered_load", offered_load), args.points("servers", servers)
    if ((loads < 0) | (loads > MAX_OFFERED_LOAD)).any():
        raise ValueError(f"offered_load must lie between 0 and the limit of {MAX_OFFERED_LOAD:,}")
    args.whole_points("servers", counts[counts != math.inf])
    try:
        return tuple(np.broadcast_arrays(loads, counts))
    except ValueError:
        raise ValueError(
            f"offered_load and servers have the shapes {loads.shape} and {counts.shape}, which do not match"
        ) from None


def _blocking(loads: Array, counts: Array) -> Array:
    """1/B = 1 + c/a + c(c - 1)/a**2 + ..., which is Erlang's recursion unrolled.

    Within twice the reach the terms have either died out or overflowed, and then B is rightly zero.
    """
    result = np.empty(loads.shape)
    with np.errstate(over="ignore", divide="ignore"):
        for place in np.ndindex(loads.shape):
            load, count = abs(float(loads[place])), float(counts[place])  # abs, for the sake of -0.0
            terms = np.cumprod((count - np.arange(min(count, 2 * _reach(load)))) / load)
            result[place] = 1 / (1 + terms.sum())
    return result

"""Routing matrices: what makes one valid, and how often it sends a job to each station."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib.chains import elimination

_NO_EXIT = 1e-12  # a row that falls short of 1 by less than this has been rounded, and is no way out


def open_routing(given: ArrayLike, stations: int) -> Array:
    """A routing matrix under which every customer leaves in the end."""
    routing = _matrix(given, stations)
    trapped = ~_reached(with_outside(np.zeros(stations), routing).T, stations)
    if trapped.any():
        raise ValueError(
            f"routing gives customers no way to leave the network from {_named(trapped)}; "
            "they leave by what a row lacks of summing to 1"
        )
    return routing


def closed_routing(given: ArrayLike, stations: int) -> Array:
    """A routing matrix under which nobody leaves and everybody comes back to station 0."""
    routing = _matrix(given, stations)
    sums = routing.sum(axis=1)
    if sums.min() < 1 - args.ROUNDING:
        raise ValueError(
            f"the row of routing for station {sums.argmin()} sums to {sums.min():.10g}, "
            "but nobody leaves a closed network, so it must sum to 1"
        )
    trapped = ~_reached(routing.T, 0)
    if trapped.any():
        raise ValueError(f"routing gives customers no way back to station 0 from {_named(trapped)}")
    return args.read_only(routing / sums[:, None])


def with_outside(entry: Array, routing: Array) -> Array:
    """An open network as a closed one, with the outside as one more station, the last."""
    exits = np.array([math.fsum([1, *(-row).tolist()]) for row in routing])
    return np.block([[routing, np.where(exits < _NO_EXIT, 0, exits)[:, None]], [entry, np.zeros(1)]])


def visits_between_returns(routing: Array, home: int) -> Array:
    """The mean number of visits to each station for one visit to home. These solve the traffic equations."""
    used = _reached(routing, home)
    moves = routing[np.ix_(used, used)]
    np.fill_diagonal(moves, 0)
    shares = np.zeros(len(routing))
    shares[used] = elimination.stationary(sparse.csr_array(moves))
    if shares[home] < 1e-290:
        raise ValueError(f"routing sends a job to station {shares.argmax()} more than 1e290 times")
    return np.asarray(shares / shares[home])


def _matrix(given: ArrayLike, stations: int) -> Array:
    routing = args.array("routing", given, ndim=2, signed=True)
    if routing.shape != (stations, stations):
        raise ValueError(
            f"routing must have a row and a column for each of the {stations} service_rates, "
            f"but its shape is {routing.shape}"
        )
    if routing.min() < 0:
        row = routing.min(axis=1).argmin()
        raise ValueError(f"the row of routing for station {row} holds a negative number, {routing.min():g}")
    sums = routing.sum(axis=1)
    if sums.max() > 1 + args.ROUNDING:
        raise ValueError(
            f"the row of routing for station {sums.argmax()} sums to {sums.max():.10g}, which is more than 1"
        )
    return args.read_only(routing / np.maximum(sums, 1)[:, None])


def _reached(routing: Array, start: int) -> NDArray[np.bool_]:
    found = csgraph.breadth_first_order(sparse.csr_array(routing > 0), start, return_predecessors=False)
    return np.isin(np.arange(len(routing)), found)


def _named(chosen: NDArray[np.bool_]) -> str:
    names = [f"station {i}" for i in np.flatnonzero(chosen)]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")

"""Engset's formula: a loss system fed by a fixed number of sources."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Numbers
from qtlib.queues.birth_death_levels import MAX_STATES, product_law
from qtlib.queues.erlang import MAX_OFFERED_LOAD

MAX_SOURCES = 10**15  # up to here a float can tell one source fewer


def engset(idle_load: ArrayLike, servers: ArrayLike, sources: ArrayLike, at: str = "arrival") -> Numbers:
    """The chance that all servers are busy, when a fixed number of sources call and nobody can wait.

    A source whose call is served or lost starts a new pause. The result holds for any law of the service
    time. Arrays are broadcast against each other. `FiniteSource` has the other figures, and a simulation.

    Parameters
    ----------
    idle_load
        The erlangs that one source offers while it is idle: mean service time over mean pause. A source that
        would be busy a share p of the time if nothing were lost has p / (1 - p). At most a billion.
    servers
        A whole number, zero or more, or ``math.inf``. At most 3 million, unless it exceeds the sources.
    sources
        A whole number, 1 or more.
    at
        "arrival" gives the share of calls that are lost (call congestion), and "time" the share of time that
        all servers are busy (time congestion).

    Examples
    --------
    >>> engset(1, servers=2, sources=3)
    0.25
    >>> engset(1, 2, [2, 3, 4], at="time").round(4)
    array([0.25  , 0.4286, 0.5455])
    """
    caller = args.choice("at", at, ("arrival", "time")) == "arrival"
    loads, counts = args.points("idle_load", idle_load), args.points("servers", servers)
    crowds = args.whole_points("sources", sources)
    if ((loads < 0) | (loads > MAX_OFFERED_LOAD)).any():
        raise ValueError(f"idle_load must lie between 0 and the limit of {MAX_OFFERED_LOAD:,}")
    args.whole_points("servers", counts[counts != math.inf])
    if ((crowds < 1) | (crowds > MAX_SOURCES)).any():
        raise ValueError(f"sources must lie between 1 and the limit of {MAX_SOURCES:,}")
    try:
        loads, counts, crowds = np.broadcast_arrays(loads, counts, crowds)
    except ValueError:
        raise ValueError(
            f"idle_load, servers and sources have the shapes {loads.shape}, {counts.shape} and "
            f"{crowds.shape}, which do not match"
        ) from None
    others = crowds - caller  # a calling source sees the system as it would be without that source
    can_fill = counts <= others
    args.count("servers", counts[can_fill].max(initial=0), most=MAX_STATES)
    result = np.zeros(loads.shape)
    for place in np.ndindex(loads.shape):
        if can_fill[place]:
            busy = np.arange(float(counts[place]))
            result[place] = product_law(abs(loads[place]) * (others[place] - busy), busy + 1)[-1]
    return args.unwrap(result)

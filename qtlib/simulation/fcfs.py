"""The engines for first come, first served."""

import math
from heapq import heapreplace

import numpy as np

from qtlib._arguments import Array
from qtlib.simulation.blocks import blocks
from qtlib.simulation.record import Record, clock_resolution


def play(arrival: Array, service: Array, servers: float, capacity: int | None) -> Record:
    """Serve the customers, given in order of arrival, starting from an empty system."""
    if servers >= len(arrival):
        wait = np.zeros(len(arrival))
    elif capacity is not None:
        wait = _limited_room(arrival, service, int(servers), capacity)
    elif servers == 1:
        wait = _lindley(arrival, service)
    else:
        wait = _unlimited_room(arrival, service, int(servers))
    wait *= wait > clock_resolution(arrival)  # NaN stays NaN
    return Record(arrival, service, wait)


def _lindley(arrival: Array, service: Array) -> Array:
    """Lindley's recursion W[n+1] = max(W[n] + S[n] - gap, 0), a block at a time.

    Unrolled, the wait is the height of the random walk of S - gap above its lowest point so far.
    """
    wait = np.zeros(len(arrival))
    for block in blocks(len(arrival) - 1):
        following = slice(block.start + 1, block.stop + 1)
        walk = wait[following]
        np.subtract(arrival[block], arrival[following], out=walk)
        walk += service[block]
        np.cumsum(walk, out=walk)
        lowest = np.minimum.accumulate(walk)
        walk -= np.minimum(lowest, -wait[block.start], out=lowest)
    return wait


def _unlimited_room(arrival: Array, service: Array, servers: int) -> Array:
    free = [-math.inf] * servers  # a heap of the times at which each server falls free
    resolution = clock_resolution(arrival)
    wait = np.empty(len(arrival))
    for block in blocks(len(arrival)):
        # heapreplace hands back the time at which the chosen server fell free.
        wait[block] = [
            heapreplace(free, (free[0] if free[0] > now + resolution else now) + work)
            for now, work in zip(arrival[block].tolist(), service[block].tolist(), strict=True)
        ]
    wait -= arrival
    return np.maximum(wait, 0, out=wait)


def _limited_room(arrival: Array, service: Array, servers: int, capacity: int) -> Array:
    free = [-math.inf] * servers
    places = [-math.inf] * min(capacity, len(arrival))  # likewise, when each place falls free
    resolution = clock_resolution(arrival)
    wait = np.empty(len(arrival))
    for block in blocks(len(arrival)):
        starts = []
        for now, work in zip(arrival[block].tolist(), service[block].tolist(), strict=True):
            if places[0] > now + resolution:
                starts.append(math.nan)
                continue
            start = free[0] if free[0] > now + resolution else now
            heapreplace(free, start + work)
            heapreplace(places, start + work)
            starts.append(start)
        wait[block] = starts
    wait -= arrival
    return wait

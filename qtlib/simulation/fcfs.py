"""The engines for first come, first served."""

import heapq
import math

import numpy as np

from qtlib._arguments import Array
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
    wait[wait <= clock_resolution(arrival)] = 0
    return Record(arrival, service, wait)


def _lindley(arrival: Array, service: Array) -> Array:
    """Lindley's recursion W[n+1] = max(W[n] + S[n] - gap, 0), without a loop.

    Unrolled, the wait is the height of the random walk of S - gap above its lowest point so far.
    """
    walk = np.zeros(len(arrival))
    np.cumsum(service[:-1] - np.diff(arrival), out=walk[1:])
    return walk - np.minimum.accumulate(walk)


def _unlimited_room(arrival: Array, service: Array, servers: int) -> Array:
    free = [-math.inf] * servers  # a heap of the times at which each server falls free
    resolution = clock_resolution(arrival)
    starts = []
    for now, work in zip(arrival.tolist(), service.tolist(), strict=True):
        start = free[0] if free[0] > now + resolution else now
        heapq.heapreplace(free, start + work)
        starts.append(start)
    return np.array(starts) - arrival


def _limited_room(arrival: Array, service: Array, servers: int, capacity: int) -> Array:
    free = [-math.inf] * servers
    places = [-math.inf] * min(capacity, len(arrival))  # likewise, when each place falls free
    resolution = clock_resolution(arrival)
    starts = []
    for now, work in zip(arrival.tolist(), service.tolist(), strict=True):
        if places[0] > now + resolution:
            starts.append(math.nan)
            continue
        start = free[0] if free[0] > now + resolution else now
        heapq.heapreplace(free, start + work)
        heapq.heapreplace(places, start + work)
        starts.append(start)
    return np.array(starts) - arrival

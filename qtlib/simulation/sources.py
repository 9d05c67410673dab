"""The engine for a station whose customers come back: each source has at most one request out."""

import heapq
import math
from array import array

import numpy as np

from qtlib._arguments import Array
from qtlib.simulation.blocks import rows
from qtlib.simulation.record import Record


def play(first: Array, think: Array, service: Array, servers: float, capacity: int) -> Record:
    """Serve requests first come first served, starting from an empty system.

    Parameters
    ----------
    first
        When each source makes its first request.
    think, service
        For each request in order of arrival, its service time and the pause that its source makes after it
        is served or lost.
    """
    due = sorted(first.tolist())  # three heaps: when each source asks next, ...
    free = [-math.inf] * int(min(servers, len(due)))  # when each server falls free, ...
    places = [-math.inf] * min(capacity, len(due))  # and when each place does
    arrivals, starts = array("d"), array("d")
    for pause, work in rows(think, service):
        now = due[0]
        if places[0] > now:
            start, end = math.nan, now
        else:
            start = free[0] if free[0] > now else now
            end = start + work
            heapq.heapreplace(free, end)
            heapq.heapreplace(places, end)
        heapq.heapreplace(due, end + pause)
        arrivals.append(now)
        starts.append(start)
    if math.isinf(max(due)):
        raise ValueError("arrival_rate or service_rate is so small that the clock overflows")
    arrival = np.array(arrivals)
    return Record(arrival, service, np.array(starts) - arrival)

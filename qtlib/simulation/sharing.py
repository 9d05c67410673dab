"""The engines that divide the servers among those present. No customer gets more than one whole server.

Service begins on arrival, and a customer's wait is the time that sharing adds to its service.
"""

import math
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import chain
from typing import Any

import numpy as np

from qtlib._arguments import Array
from qtlib.simulation.blocks import rows
from qtlib.simulation.record import Record, clock_resolution

_DRAIN = [(math.inf, 0.0)]  # an arrival that never comes, so that everyone leaves


def play_equal_shares(arrival: Array, service: Array, servers: int, room: int) -> Record:
    """Processor sharing. All who are present fall behind at one rate, so one running total serves for all."""
    wait = np.full(len(arrival), math.nan)
    waits: Any = wait.data
    present: list[tuple[float, int, float]] = []  # a heap of: due on the slowed clock, who, lag on arrival
    clock, lag = float(arrival[0]), 0.0  # the slowed clock reads clock - lag
    resolution = clock_resolution(arrival)
    for who, (now, work) in enumerate(chain(rows(arrival, service), _DRAIN)):
        while present:
            stretch = len(present) / servers if len(present) > servers else 1.0
            left = present[0][0] - (clock - lag)
            if clock + left * stretch > now + resolution:
                lag += (now - clock) * (1 - 1 / stretch)
                break
            clock += left * stretch
            lag += left * (stretch - 1)
            _, done, lag_before = heappop(present)
            waits[done] = lag - lag_before
        else:
            lag = 0.0
        clock = now
        if len(present) < room:
            heappush(present, (now - lag + work, who, lag))
    return _record(arrival, service, wait)


@dataclass(slots=True)
class _Group:
    """Customers who have had the same service, and so share alike from now on."""

    attained: float
    members: list[tuple[float, int]]  # a heap of size, who
    speed: float = 0.0


def play_least_attained(arrival: Array, service: Array, servers: int, room: int) -> Record:
    """The servers go to those who have had the least service so far."""
    end = np.full(len(arrival), math.nan)
    ends: Any = end.data
    groups: list[_Group] = []  # the least served last
    clock, present = float(arrival[0]), 0
    resolution = clock_resolution(arrival)
    for who, (now, work) in enumerate(chain(rows(arrival, service), _DRAIN)):
        while groups:
            first_served, step, place, merges = _next_event(groups, servers)
            interrupted = clock + step > now + resolution
            if interrupted:
                step = max(now - clock, 0)
            for group in groups[first_served:]:
                group.attained += step * group.speed
            if interrupted:
                break
            clock += step
            if merges:
                few, many = sorted((groups.pop(place).members, groups[place - 1].members), key=len)
                for member in few:
                    heappush(many, member)
                groups[place - 1].members = many
            else:
                ends[heappop(groups[place].members)[1]] = clock
                present -= 1
                if not groups[place].members:
                    del groups[place]
        clock = now
        if present < room:
            groups.append(_Group(0.0, [(work, who)]))
            present += 1
    return _record(arrival, service, end - arrival - service)


def _next_event(groups: list[_Group], servers: int) -> tuple[int, float, int, bool]:
    """Set the speeds. Returns the first group that is served, and the next event's delay, group and kind.

    In an event a customer leaves, or a group catches up with the one before it and merges with it.
    """
    spare, place = servers, len(groups)
    while place and spare > 0:
        place -= 1
        size = len(groups[place].members)
        groups[place].speed = spare / size if size > spare else 1.0
        spare -= size
    soonest, which, merges = math.inf, place, False
    for i in range(place, len(groups)):
        group = groups[i]
        if (step := (group.members[0][0] - group.attained) / group.speed) < soonest:
            soonest, which, merges = step, i, False
        gain = group.speed - (groups[i - 1].speed if i > place else 0)
        if i and gain > 0 and (step := (groups[i - 1].attained - group.attained) / gain) < soonest:
            soonest, which, merges = step, i, True
    return place, max(soonest, 0.0), which, merges


def _record(arrival: Array, service: Array, wait: Array) -> Record:
    wait[wait <= 16 * max(clock_resolution(arrival), float(np.spacing(service.max())))] = 0  # rounding
    return Record(arrival, service, wait, np.where(np.isnan(wait), math.nan, arrival))

"""The engines that give a customer a whole server, and differ in who goes next.

Each takes the customers in order of arrival. Among equals, the one who came first goes first.
"""

import math
from bisect import insort
from collections.abc import Callable
from heapq import heappop, heappush, heapreplace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qtlib._arguments import Array
from qtlib.simulation.blocks import rows
from qtlib.simulation.record import Counts, Record, clock_resolution


def play_by_rank(arrival: Array, service: Array, servers: int, room: int, ranks: NDArray[Any]) -> Record:
    """A server that falls free takes the waiting customer of lowest rank. Nobody is interrupted."""
    return _play(arrival, service, servers, room, ranks, heappush, heappop)


def play_at_random(
    arrival: Array, service: Array, servers: int, room: int, rng: np.random.Generator
) -> Record:
    """A server that falls free draws lots among those waiting.

    Random ranks would not do: who has been passed over is then likely to be passed over again.
    """
    lots = iter(rng.random(len(arrival)).data)

    def draw(waiting: list[Any]) -> Any:
        place = int(next(lots) * len(waiting))
        waiting[place], waiting[-1] = waiting[-1], waiting[place]
        return waiting.pop()

    return _play(arrival, service, servers, room, service, list.append, draw)


def _play(
    arrival: Array,
    service: Array,
    servers: int,
    room: int,
    ranks: NDArray[Any],
    put: Callable[[list[Any], Any], None],
    take: Callable[[list[Any]], Any],
) -> Record:
    start = np.full(len(arrival), math.nan)
    starts: Any = start.data
    free = [-math.inf] * servers  # a heap of the times at which each server falls free
    waiting: list[tuple[float, int, float]] = []
    resolution = clock_resolution(arrival)
    for who, (now, work, rank) in enumerate(rows(arrival, service, ranks)):
        while waiting and free[0] <= now + resolution:
            _, chosen, size = take(waiting)
            starts[chosen] = heapreplace(free, free[0] + size)
        if free[0] <= now + resolution:
            starts[who] = now
            heapreplace(free, now + work)
        elif len(waiting) + servers < room:
            put(waiting, (rank, who, work))
    while waiting:
        _, chosen, size = take(waiting)
        starts[chosen] = heapreplace(free, free[0] + size)
    start -= arrival
    return Record(arrival, service, start)


def play_preemptive(
    arrival: Array, service: Array, servers: int, room: int, classes: Counts | None
) -> Record:
    """The customers of lowest rank hold the servers, and one who is interrupted resumes later.

    The rank is the class or, without classes, the remaining service time.
    """
    wait, first = np.full((2, len(arrival)), math.nan)
    waits: Any = wait.data
    firsts: Any = first.data
    serving: list[tuple[float, float, int]] = []  # when it will end, rank, who; sorted
    waiting: list[tuple[float, int, float, float]] = []  # a heap of rank, who, work left, since when
    resolution = clock_resolution(arrival)

    def finish_one() -> None:
        now = serving.pop(0)[0]
        if waiting:
            rank, who, work, since = heappop(waiting)
            waits[who] += now - since
            if math.isnan(firsts[who]):
                firsts[who] = now
            insort(serving, (now + work, rank, who))

    for who, (now, work, rank) in enumerate(rows(arrival, service, service if classes is None else classes)):
        while serving and serving[0][0] <= now + resolution:
            finish_one()
        if len(serving) + len(waiting) >= room:
            continue
        waits[who] = 0.0
        if len(serving) == servers:
            last = serving[-1] if classes is None or servers == 1 else max(serving, key=lambda s: s[1:])
            end, its_rank, other = last
            if classes is None:
                its_rank = end - now
            if rank >= its_rank - (resolution if classes is None else 0):
                heappush(waiting, (rank, who, work, now))
                continue
            serving.remove(last)
            heappush(waiting, (its_rank, other, end - now, now))
        firsts[who] = now
        insort(serving, (now + work, rank, who))
    while serving:
        finish_one()
    return Record(arrival, service, wait, first)

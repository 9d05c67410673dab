"""The engine for a station whose arrival rate and speed change with the number present."""

import math
from array import array
from collections import deque
from collections.abc import Iterator

import numpy as np

from qtlib._arguments import Array
from qtlib.simulation.blocks import BLOCK, blocks
from qtlib.simulation.record import Record

_CHUNK = 4096


def play(
    arrival_rates: Array, speeds: Array, servers: float, customers: int, rng: np.random.Generator
) -> Record:
    """Race the next arrival against the next departure, starting from an empty system.

    Parameters
    ----------
    arrival_rates
        The rate with 0 to K present. Those who find K are lost.
    speeds
        The total rate of departures with 1 to K present. Any customer in service is equally likely to leave,
        and the longest waiting takes its place.
    customers
        How many to record. Arrivals go on until they have all left, since later ones change the speed.
    """
    up, down, full = arrival_rates.tolist(), [0.0, *speeds.tolist()], len(speeds)
    arrival, start, end = (array("d", [math.nan]) * (customers + 1) for _ in range(3))
    serving: list[int] = []
    waiting: deque[int] = deque()
    now, present, came, pending = 0.0, 0, 0, 0
    progress = blocks(customers)
    for gap, race, pick in _draws(rng):
        total = up[present] + down[present]
        now += gap / total
        if race * total < up[present]:
            who = came  # the spare slot at the end stands for all who come too late to be recorded
            arrival[who] = now
            if not who % BLOCK:
                next(progress, None)
            if present < full:
                if present < servers:
                    serving.append(who)
                    start[who] = now
                else:
                    waiting.append(who)
                present += 1
                pending += who < customers
            came += who < customers
            if came == customers:
                up[full] = 0.0  # losses change nothing now, and there may be no end of them
        else:
            place = int(pick * len(serving))
            who, serving[place] = serving[place], serving[-1]
            serving.pop()
            end[who] = now
            present -= 1
            pending -= who < customers
            if waiting:
                serving.append(waiting.popleft())
                start[serving[-1]] = now
        if came == customers and not pending:
            break
    if math.isinf(now):
        raise ValueError("birth_rates or death_rates are so small that the clock overflows")
    arrived, started, ended = (np.array(times)[:-1] for times in (arrival, start, end))
    service = ended - started
    # A lost customer is never served. It counts toward the offered load with the mean of the others.
    return Record(arrived, np.where(np.isnan(service), np.nanmean(service), service), started - arrived)


def _draws(rng: np.random.Generator) -> Iterator[tuple[float, float, float]]:
    while True:
        yield from zip(
            rng.standard_exponential(_CHUNK).tolist(), *rng.random((2, _CHUNK)).tolist(), strict=True
        )

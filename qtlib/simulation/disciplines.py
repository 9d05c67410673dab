"""The orders of service by name, and the engine for each."""

from dataclasses import replace

import numpy as np

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib.simulation import fcfs, ordering, sharing
from qtlib.simulation.record import Counts, Record

BY_CLASS = ("priority", "preemptive")
DISCIPLINES = ("fcfs", "lcfs", "random", "sjf", "ps", "srpt", "las", *BY_CLASS)


def check(discipline: str, *, has_classes: bool, remedy: str) -> None:
    if args.choice("discipline", discipline, DISCIPLINES) in BY_CLASS and not has_classes:
        raise ValueError(f"discipline {discipline!r} needs classes: {remedy}")


def play(
    discipline: str,
    arrival: Array,
    service: Array,
    classes: Counts | None,
    servers: float,
    capacity: int | None,
    seed: Seed,
) -> Record:
    """Serve the customers, given in order of arrival, starting from an empty system."""
    if discipline == "fcfs" or servers >= len(arrival):
        return replace(fcfs.play(arrival, service, servers, capacity), classes=classes)
    station = arrival, service, int(servers), capacity or len(arrival)
    if discipline == "ps":
        record = sharing.play_equal_shares(*station)
    elif discipline == "las":
        record = sharing.play_least_attained(*station)
    elif discipline == "random":
        record = ordering.play_at_random(*station, args.random_generator(seed))
    elif discipline in ("srpt", "preemptive"):
        record = ordering.play_preemptive(*station, None if discipline == "srpt" else classes)
    elif discipline == "lcfs":
        record = ordering.play_by_rank(*station, -np.arange(len(arrival), dtype=np.int32))
    else:
        record = ordering.play_by_rank(
            *station, service if discipline == "sjf" or classes is None else classes
        )
    return replace(record, classes=classes)

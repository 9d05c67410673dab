"""Erlang's formulas read backward: how many servers meet a target."""

import math
from bisect import bisect_left

from qtlib import _arguments as args
from qtlib.queues.erlang import MAX_OFFERED_LOAD, erlang_b, erlang_c

_SMALLEST_SHARE = 1e-300  # below this, Erlang's formulas run out of digits
_ROUNDING = 1e-12  # so that a target which is met exactly counts as met


def least_servers(
    arrival_rate: float,
    service_rate: float,
    *,
    loss_probability: float | None = None,
    wait_probability: float | None = None,
    longer_than: float = 0,
    mean_wait: float | None = None,
) -> int:
    """The least number of servers, 1 or more, that meets one target for Poisson arrivals.

    Parameters
    ----------
    arrival_rate, service_rate
        The rate of offered customers and that of one server. Their ratio is at most a billion.
    loss_probability
        With no room to wait, lose at most this share (Erlang B, for any law of the service time).
    wait_probability, longer_than
        With unlimited room, let at most this share wait longer than that time (M/M/c, first come first
        served).
    mean_wait
        With unlimited room, keep the mean wait at or below this (M/M/c).

    Examples
    --------
    >>> least_servers(100, 1, loss_probability=0.01)
    117
    >>> least_servers(100 / 180, 1 / 180, wait_probability=0.2, longer_than=20)
    107
    """
    rate = args.number("service_rate", service_rate, positive=True)
    offered = args.number("arrival_rate", arrival_rate) / rate
    if offered > MAX_OFFERED_LOAD:
        raise ValueError(f"arrival_rate / service_rate is above the limit of {MAX_OFFERED_LOAD:,}")
    targets = {
        "loss_probability": loss_probability,
        "wait_probability": wait_probability,
        "mean_wait": mean_wait,
    }
    given = [name for name, value in targets.items() if value is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of loss_probability, wait_probability and mean_wait, not {given}")
    name = given[0]
    target = args.number(name, targets[name], positive=True)
    patience = args.number("longer_than", longer_than) * rate  # from here on, times are in mean services
    if longer_than and name != "wait_probability":
        raise ValueError(f"longer_than goes with wait_probability, not with {name}")
    if name == "mean_wait":
        target *= rate
    elif target > 1:
        raise ValueError(f"{name} must be a share, at most 1, not {target:g}")
    if target < _SMALLEST_SHARE:
        raise ValueError(f"{name} is too small to be told from zero")

    def figure(servers: int) -> float:
        if name == "loss_probability":
            return erlang_b(offered, servers)
        waiting, spare = erlang_c(offered, servers), servers - offered
        return waiting / spare if name == "mean_wait" else waiting * math.exp(-spare * patience)

    def enough(servers: int) -> bool:
        return figure(servers) <= target * (1 + _ROUNDING)

    low = 1 if name == "loss_probability" else math.floor(offered) + 1
    margin = math.ceil(math.sqrt(offered)) + 1
    while not enough(high := math.floor(offered) + margin):
        margin *= 2
    return low + bisect_left(range(low, high), True, key=enough)

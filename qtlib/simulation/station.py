"""One service station, fed by random draws or by a recorded trace."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Seed
from qtlib.distributions.frozen import as_distribution
from qtlib.simulation import fcfs
from qtlib.simulation.record import Record
from qtlib.simulation.run import Run

DEFAULT_CUSTOMERS = 200_000
MAX_CUSTOMERS = 20_000_000
ENGINES = {"fcfs": fcfs.play}


def simulate(
    interarrival: Any,
    service: Any,
    servers: float = 1,
    capacity: int | None = None,
    discipline: str = "fcfs",
    customers: int = DEFAULT_CUSTOMERS,
    seed: Seed = None,
) -> Run:
    """Simulate a queue whose gaps and service times are independent draws from two laws.

    The queue starts empty, and a warm-up of a tenth as many customers again is played first and left out.

    Parameters
    ----------
    interarrival, service
        Distributions, ours or frozen ones from scipy.stats.
    servers
        How many serve in parallel; may be ``math.inf``.
    capacity
        All the places, those in service too. Whoever finds them full is lost. None is unlimited.
    discipline
        The order of service: "fcfs" is first come, first served.
    customers
        How many are offered after the warm-up, at most 20 million.
    seed
        The same seed gives the same run.

    Examples
    --------
    >>> import qtlib as qt
    >>> run = qt.simulate(qt.Exponential(0.5), qt.Deterministic(1), seed=1)
    >>> round(run.mean_wait.value, 1)
    0.5
    """
    gaps, work = as_distribution("interarrival", interarrival), as_distribution("service", service)
    servers, capacity = args.servers_and_capacity(servers, capacity)
    engine = ENGINES[args.choice("discipline", discipline, ENGINES)]
    total, warm_up = run_length(customers)
    if gaps.mean == 0:
        raise ValueError("interarrival must have a positive mean")
    load = 0.0 if math.inf in (servers, gaps.mean) else work.mean / gaps.mean / servers
    clockwork = math.isclose(load, 1) and gaps.variance == work.variance == 0  # D/D/c keeps up at load 1
    stable = capacity is not None or load < 1 or clockwork
    if not stable:
        warn_of_overload(load)
    rng = args.random_generator(seed)
    arrival, sizes = np.cumsum(gaps.sample(total, rng)), work.sample(total, rng)
    if not math.isfinite(arrival[-1] + sizes.sum()):
        raise ValueError("interarrival or service has so heavy a tail that the clock overflows")
    record = engine(arrival, sizes, servers, capacity)
    return steady_run(record, servers, warm_up, can_lose=capacity is not None, stable=stable)


def replay(
    arrival_times: ArrayLike,
    service_times: ArrayLike,
    servers: float = 1,
    capacity: int | None = None,
    discipline: str = "fcfs",
) -> Run:
    """Play given arrivals through a queue that starts empty. Nothing is random and nobody is left out.

    Customers are taken in order of arrival, and at equal times in the order given. A departure comes before
    an arrival at the same time. Time averages run from the first arrival to the last departure, so Little's
    law holds exactly. Each value is exact for this trace; its interval says what more of the same traffic
    might give. The other parameters are those of `simulate`.

    Parameters
    ----------
    arrival_times
        The times of arrival, not the gaps between them.
    service_times
        One for each customer, or a single number for all.

    Examples
    --------
    >>> replay([0, 1, 2], [3, 3, 3]).customers.wait.tolist()
    [0.0, 2.0, 4.0]
    """
    arrival = args.array("arrival_times", arrival_times, signed=True)
    args.count("the number of arrival_times", len(arrival), most=MAX_CUSTOMERS)
    sizes = args.points("service_times", service_times)
    sizes = args.array("service_times", np.full(len(arrival), sizes) if sizes.ndim == 0 else sizes)
    if len(sizes) != len(arrival):
        raise ValueError(f"service_times has {len(sizes)} entries, but arrival_times has {len(arrival)}")
    servers, capacity = args.servers_and_capacity(servers, capacity)
    engine = ENGINES[args.choice("discipline", discipline, ENGINES)]
    order = np.argsort(arrival, kind="stable")
    record = engine(arrival[order], sizes[order], servers, capacity)
    end = max(np.nanmax(record.departure), record.arrival[-1])
    can_lose = capacity is not None
    keeps_up = servers == math.inf or sizes.mean() * (len(sizes) - 1) <= servers * np.ptp(arrival)
    return Run(record, servers, 0, end, can_lose, stable=bool(can_lose or keeps_up))


def run_length(customers: int) -> tuple[int, int]:
    """How many customers an engine should play in all, and how many of them are the warm-up."""
    customers = args.count("customers", customers, least=1, most=MAX_CUSTOMERS)
    return customers + customers // 10, customers // 10


def steady_run(record: Record, servers: float, warm_up: int, *, can_lose: bool, stable: bool) -> Run:
    """The steady-state view of a record: without its warm-up, and without the draining at its end."""
    return Run(record, servers, warm_up, record.arrival[-1], can_lose, stable)


def warn_of_overload(load: float) -> None:
    warnings.warn(
        f"the load is {load:.6g}, so the queue has no steady state: the figures describe this run only",
        RuntimeWarning,
        stacklevel=3,
    )

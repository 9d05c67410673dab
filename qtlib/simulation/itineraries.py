"""Where the jobs of a network will go. Routes do not depend on the queues, so they can be drawn beforehand.

A route is the stations of one job after another in a single array. The outside counts as one more station,
the last, and every job begins with a visit to it.
"""

from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

from qtlib._arguments import Array
from qtlib.simulation.record import Counts

MAX_VISITS = 20_000_000


def affordable(jobs: int, visits_per_job: float) -> int:
    """The number of jobs, if a run of that many stays within the limit."""
    if (visits := jobs * max(float(visits_per_job), 1)) > MAX_VISITS:
        raise ValueError(
            f"customers is too large: with its warm-up the run would take about {visits:.3g} visits, "
            f"above the limit of {MAX_VISITS:,}"
        )
    return jobs


def by_routing(moves: Array, jobs: int, rng: np.random.Generator) -> Counts:
    """A random walk from the outside and back, once for each job."""

    def choices(chances: Array) -> Iterator[int]:
        return chain.from_iterable(rng.choice(len(moves), 2048, p=chances).tolist() for _ in repeat(None))

    onward = [choices(row / row.sum()).__next__ for row in moves]
    here = outside = len(moves) - 1
    route = [here]
    while len(route) < 3 * MAX_VISITS:
        steps = [here := onward[here]() for _ in repeat(None, jobs)]  # too few to end more jobs than are left
        route += steps
        if not (jobs := jobs - steps.count(outside)):
            return np.fromiter(route, np.int64, len(route) - 1)
    raise ValueError(f"routing happened to send the customers far past the limit of {MAX_VISITS:,} visits")


def by_counts(visits: Array, jobs: int, rng: np.random.Generator) -> Counts:
    """Rounds of the stations in order, with each mean number of visits rounded up or down at random."""
    size = len(visits) + 1
    rounds = int(visits.max()) + 1
    # A visit is one number, with the digits job, round and place in the round. The outside has place 0.
    keys = [np.arange(jobs) * rounds * size]
    for station, mean in enumerate(visits):
        lucky = rng.choice(jobs, rng.binomial(jobs, mean % 1), replace=False)
        keys.append((keys[0][:, None] + np.arange(int(mean)) * size + station + 1).ravel())
        keys.append(keys[0][lucky] + int(mean) * size + station + 1)
    return (np.sort(np.concatenate(keys)) - 1) % size

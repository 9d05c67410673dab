"""The simulator beside Ciw and SimPy, its memory, and the times of the notebooks and their sliders.

    uv run --group benchmark scripts/benchmark_simulation.py [speed] [memory] [notebooks]

Prints the tables of docs/performance.md. All times are CPU times; the memory part needs Linux.
"""

import gc
import math
import random
import re
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import ciw
import numpy as np
import simpy

import qtlib as qt

ROOT = Path(__file__).parents[1]
ROUNDS = 9  # the contenders take turns, so that a slow spell of the machine hits them alike
THEIR_CUSTOMERS = 20_000


@dataclass
class Case:
    name: str
    arrival_rate: float  # at the first station
    service_rates: list[float]
    servers: list[int]
    routing: list[list[float]]
    our_customers: int

    def model(self):
        if len(self.servers) == 1:
            return qt.MMc(self.arrival_rate, self.service_rates[0], self.servers[0])
        outside = [self.arrival_rate] + [0] * (len(self.servers) - 1)
        return qt.OpenNetwork(outside, self.service_rates, self.routing, self.servers)


CASES = [
    Case("M/M/1, load 0.8", 0.8, [1.0], [1], [[0.0]], 1_000_000),
    Case("M/M/10, load 0.9", 9.0, [1.0], [10], [[0.0]], 500_000),
    Case(
        "three stations with feedback",
        1.0,
        [2.0, 2.0, 2.0],
        [1, 1, 1],
        [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.3, 0.0, 0.0]],
        100_000,
    ),
]


def with_qtlib(case, seed):
    return case.our_customers, case.model().simulate(case.our_customers, seed=seed).mean_wait.value


def with_ciw(case, seed):
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(case.arrival_rate)] + [None] * (len(case.servers) - 1),
        service_distributions=[ciw.dists.Exponential(rate) for rate in case.service_rates],
        number_of_servers=case.servers,
        routing=case.routing,
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(THEIR_CUSTOMERS)
    return THEIR_CUSTOMERS, sum(
        visit.waiting_time for visit in simulation.get_all_records()
    ) / THEIR_CUSTOMERS


def with_simpy(case, seed):
    rng, world, waits = random.Random(seed), simpy.Environment(), []
    stations = [simpy.Resource(world, servers) for servers in case.servers]

    def customer():
        here = 0
        while here < len(stations):
            with stations[here].request() as turn:
                came = world.now
                yield turn
                waits.append(world.now - came)
                yield world.timeout(rng.expovariate(case.service_rates[here]))
            lot, row, here = rng.random(), case.routing[here], 0
            while here < len(row) and (lot := lot - row[here]) >= 0:
                here += 1

    def source():
        for _ in range(THEIR_CUSTOMERS):
            yield world.timeout(rng.expovariate(case.arrival_rate))
            world.process(customer())

    world.process(source())
    world.run()
    return THEIR_CUSTOMERS, sum(waits) / THEIR_CUSTOMERS


def draws_alone(case, seed):
    rng = np.random.default_rng(seed)
    for rate in (case.arrival_rate, case.service_rates[0]):
        rng.exponential(1 / rate, case.our_customers)
    return case.our_customers, math.nan


def speed():
    print("| Model | qtlib | Ciw | SimPy | Against Ciw | Mean wait: exact, qtlib, Ciw, SimPy |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        rates = {contender: [] for contender in (with_qtlib, with_ciw, with_simpy, draws_alone)}
        waits = {contender: [] for contender in rates}
        for seed in range(ROUNDS):
            for contender in rates:
                gc.collect()  # or one contender would pay for sweeping up after another
                began = time.process_time()
                customers, wait = contender(case, seed)
                rates[contender].append(customers / (time.process_time() - began))
                waits[contender].append(wait)
        ours, theirs, simpys, draws = map(statistics.median, rates.values())
        against = f"{ours / theirs:,.0f} times" + f"; {draws / ours:.1f} times the draws" * (
            case.servers == [1]
        )
        means = [case.model().mean_wait, *map(statistics.mean, list(waits.values())[:3])]
        cells = [f"{float(f'{rate:.2g}'):,.0f}" for rate in (ours, theirs, simpys)]
        print("|", " | ".join([case.name, *cells, against, ", ".join(f"{mean:.2f}" for mean in means)]), "|")


def memory():
    print("| Ten million customers | CPU time (s) | Peak memory (MB) |\n|---|---|---|")
    one = "qt.simulate(qt.Exponential(0.8), qt.Exponential(1), discipline={!r}, customers=n, seed=1)"
    runs = {
        "M/M/1": one.format("fcfs"),
        "M/M/10": "qt.MMc(9, 1, 10).simulate(n, seed=1)",
        "M/M/10/20": "qt.MMc(9, 1, 10, 20).simulate(n, seed=1)",
        "processor sharing": one.format("ps"),
        "SRPT": one.format("srpt"),
        "three stations with feedback": (
            f"qt.OpenNetwork([1, 0, 0], [2, 2, 2], {CASES[2].routing}).simulate(n, seed=1)"
        ),
    }
    for name, call in runs.items():
        more = "" if "Network" in call else "run.pmf(0); run.response_quantile(0.99); "
        program = (
            f"import resource, time, qtlib as qt; n = 10**7; began = time.process_time(); run = {call}; "
            f"repr(run); {more}"
            "print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        )
        seconds, kilobytes = subprocess.run(
            [sys.executable, "-c", program], capture_output=True, check=True
        ).stdout.split()
        print(f"| {name} | {float(seconds):.0f} | {int(kilobytes) * 1024 / 1e6:,.0f} |", flush=True)


def notebooks():
    print("| Notebook | Run (s) | Median redraw by figure (ms) | Slowest redraw (ms) |\n|---|---|---|---|")
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        report = subprocess.check_output([sys.executable, ROOT / "tests/notebooks/audit.py", path], text=True)
        medians, slowest = zip(*re.findall(r"redraws in (\d+) ms, at most (\d+)", report), strict=True)
        seconds = float(re.search(r"run: ([\d.]+)", report)[1])
        print(
            f"| `{path.stem}` | {seconds:.0f} | {', '.join(medians)} | {max(map(int, slowest))} |", flush=True
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, memory, notebooks)}
    for name in sys.argv[1:] or parts:
        parts.get(name, lambda: sys.exit(__doc__))()
        print()

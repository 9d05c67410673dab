"""Time the solvers on chains of 100,000 states: uv run scripts/benchmark_chains.py

Each chain is solved in a process of its own, so that the peak memory is that chain's. Linux or macOS.
"""

import resource
import sys
import time
from multiprocessing import get_context

import qtlib as qt


def birth_death(n):
    return {min(n + 1, 99_999): 0.9, max(n - 1, 0): 1.0}


def tandem(state, arrival_rate=0.9):
    first, second = state
    moves = {(min(first + 1, 315), second): arrival_rate}
    if first > 0 and second < 315:
        moves[first - 1, second + 1] = 1.0
    if second > 0:
        moves[first, second - 1] = 1.1
    return moves


def idle_tandem(state):
    return tandem(state, arrival_rate=1e-14)


CHAINS = {
    "birth-death, 100,000 states": (0, birth_death),
    "tandem, 316 by 316": ((0, 0), tandem),
    "tandem, rates 1e14 apart": ((0, 0), idle_tandem),
}


def measure(name):
    start, rule = CHAINS[name]
    clock = [time.process_time()]
    chain = qt.ContinuousChain.from_rule(start, rule)
    clock.append(time.process_time())
    for solve in (
        lambda: chain.stationary,
        lambda: chain.mean_hitting_time([start]),
        lambda: chain.transient(start, 100),
    ):
        assert solve().min() >= 0
        clock.append(time.process_time())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    seconds = " | ".join(f"{clock[i + 1] - clock[i]:.1f}" for i in range(4))
    return f"| {name} | {seconds} | {peak:.0f} |"


if __name__ == "__main__":
    print("| CPU seconds | from_rule | stationary | mean_hitting_time | transient to 100 | peak MB |")
    print("|---|---|---|---|---|---|")
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for row in pool.imap(measure, CHAINS):
            print(row, flush=True)

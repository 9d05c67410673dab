"""Time read_trace on made-up logs of one and ten million rows: uv run scripts/benchmark_traces.py

Each log is written to a temporary folder and read in a process of its own, so that the peak memory is the
reader's (with the interpreter and the imports). Linux or macOS.
"""

import resource
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import qtlib as qt

FIRST = 1_706_191_170_000_000_000  # nanoseconds since 1970
STEP = 1_000_003
BLOCK = 100_000


def epoch(moments):
    return [f"{moment // 10**9}.{moment % 10**9:09}" for moment in moments.tolist()]


def iso(moments):
    return np.datetime_as_string(moments.astype("datetime64[ns]")).tolist()


def local(moments):
    return [f"{text[8:10]}.{text[5:7]}.{text[:4]} {text[11:]}" for text in iso(moments)]


CASES = [(epoch, 10**6), (epoch, 10**7), (iso, 10**6), (iso, 10**7), (local, 10**6)]


def write(path, spell, rows):
    with path.open("w") as file:
        file.write("time,bytes\n")
        for start in range(0, rows, BLOCK):
            stamps = spell(FIRST + STEP * np.arange(start, start + BLOCK))
            file.writelines(f"{stamp},{40 + i % 1461}\n" for i, stamp in enumerate(stamps))


def measure(path, rows):
    began = time.process_time()
    trace = qt.read_trace(path)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    assert len(trace) == rows
    assert trace.times[-1] == STEP * (rows - 1) / 10**9
    return seconds, peak


if __name__ == "__main__":
    print("| Times | Rows | File MB | CPU seconds | Peak MB |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        log = Path(folder, "log.csv")
        for spell, rows in CASES:
            write(log, spell, rows)
            seconds, peak = pool.apply(measure, (log, rows))
            megabytes = log.stat().st_size / 1e6
            print(
                f"| {spell.__name__} | {rows:,} | {megabytes:.0f} | {seconds:.1f} | {peak:.0f} |", flush=True
            )

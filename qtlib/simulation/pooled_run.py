"""A network run too long to keep in memory: independent pieces, of which only the estimates are kept."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qtlib import _arguments as args
from qtlib._arguments import Seed
from qtlib._tables import ShownAsTable
from qtlib.simulation import doubts
from qtlib.simulation.blocks import blocks
from qtlib.simulation.doubts import doubted
from qtlib.simulation.estimates import Estimate
from qtlib.simulation.network_run import NETWORK_FIGURES, NetworkRun

PIECE_VISITS = 4_000_000  # about 600 MB
MAX_POOLED_VISITS = 200_000_000
FEWEST_JOBS = 100_000  # in a piece; shorter ones might not outlast their warm-up

Play = Callable[[int, Seed], NetworkRun]


def play_in_pieces(play: Play, jobs: int, visits_per_job: float, seed: Seed) -> "NetworkRun | PooledRun":
    """One run of a stable network if that fits in memory, and otherwise as few as will."""
    visits = jobs * max(visits_per_job, 1)
    count = min(math.ceil(visits / PIECE_VISITS), jobs // FEWEST_JOBS)
    if count <= 1:
        return play(jobs, seed)
    if visits > MAX_POOLED_VISITS:
        raise ValueError(
            f"customers is too large: the run would take about {visits:.3g} visits, "
            f"above the limit of {MAX_POOLED_VISITS:,}"
        )
    seeds = args.random_generator(seed).integers(2**63, size=count).tolist()
    plan = [((jobs + i) // count, seeds[i]) for i in range(count)]
    progress = blocks(count * PIECE_VISITS, PIECE_VISITS)
    pieces = [_Piece.of(play(*piece)) for _, piece in zip(progress, plan, strict=True)]
    return PooledRun(pieces, play, plan)


@dataclass(frozen=True)
class _Piece:
    figures: dict[str, Estimate]
    stations: pd.DataFrame
    doubt: str

    @staticmethod
    def of(run: NetworkRun) -> "_Piece":
        doubts.silence(run)
        return _Piece({name: getattr(run, name) for name in NETWORK_FIGURES}, run.stations, run._doubt)


def _average(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates that are worth the same. Their errors add in squares."""
    value = float(np.mean([one.value for one in estimates]))
    below = math.hypot(*(one.value - one.low for one in estimates)) / len(estimates)
    above = math.hypot(*(one.high - one.value for one in estimates)) / len(estimates)
    return Estimate(value, value - below, value + above)


@dataclass(frozen=True, eq=False, repr=False)
class PooledRun(ShownAsTable):
    """It answers to the same names as a `NetworkRun`. Each piece had a warm-up of its own."""

    _pieces: list[_Piece]
    _play: Play
    _plan: list[tuple[int, int]]  # the jobs and the seed of each piece
    stable: bool = True

    _figures = NETWORK_FIGURES

    @doubted
    def _figure(self, name: str) -> Estimate:
        return _average([piece.figures[name] for piece in self._pieces])

    throughput = property(lambda self: self._figure("throughput"))
    mean_in_system = property(lambda self: self._figure("mean_in_system"))
    mean_in_queue = property(lambda self: self._figure("mean_in_queue"))
    mean_response = property(lambda self: self._figure("mean_response"))
    mean_wait = property(lambda self: self._figure("mean_wait"))
    load = NetworkRun.load

    @cached_property
    @doubted
    def stations(self) -> pd.DataFrame:
        tables = [piece.stations for piece in self._pieces]
        columns = {
            name: [_average(cells) for cells in zip(*(table[name] for table in tables), strict=True)]
            for name in tables[0]
        }
        return pd.DataFrame(columns, index=tables[0].index)

    @cached_property
    def customers(self) -> pd.DataFrame:
        return self._played_again("customers")

    @cached_property
    def visits(self) -> pd.DataFrame:
        return self._played_again("visits")

    def _played_again(self, name: str) -> pd.DataFrame:
        """A table of all the pieces, laid end to end in time. This takes the memory that pooling saved."""
        tables, clock, jobs_before = [], 0.0, 0
        for jobs, seed in self._plan:
            run = self._play(jobs, seed)
            table = getattr(run, name)
            table[table.columns.intersection(["arrival", "start", "departure"])] += clock
            if "customer" in table:
                table["customer"] += jobs_before
            tables.append(table)
            clock, jobs_before = clock + run._log.left.max(), jobs_before + jobs
        return pd.concat(tables, ignore_index=True)

    @property
    def _doubt(self) -> str:
        doubt = max(piece.doubt for piece in self._pieces)
        return doubt and f"in each of this run's {len(self._pieces)} independent pieces, {doubt}"

    @property
    def _caption(self) -> str:
        jobs = sum(jobs for jobs, _ in self._plan)
        return doubts.caption(f"{jobs:,} jobs in {len(self._plan)} pieces", self._doubt)

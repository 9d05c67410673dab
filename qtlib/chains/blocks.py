"""Generators that are given as several square blocks, one set of phases for each level."""

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib.chains.continuous import ContinuousChain
from qtlib.distributions.phase_type import occupation_times

MAX_PHASES = 500


def square(name: str, block: ArrayLike, size: int | None = None, *, has_diagonal: bool = False) -> Array:
    """A square block of rates. If it holds the generator's diagonal, only that may be negative."""
    values = args.points(name, block)
    matrix = args.array(
        name, values.reshape(1, 1) if values.ndim == 0 else values, ndim=2, signed=has_diagonal
    )
    size = size or args.count(f"the number of phases in {name}", len(matrix), most=MAX_PHASES)
    if matrix.shape != (size, size):
        raise ValueError(f"{name} must be {size} by {size}, but its shape is {matrix.shape}")
    if (off_diagonal(matrix) < 0).any():
        raise ValueError(f"{name} must not be negative off its diagonal")
    return matrix


def off_diagonal(matrix: Array) -> Array:
    return matrix - np.diag(matrix.diagonal())


def require_row_sums(name: str, blocks: list[Array], total: int) -> None:
    sums, scale = np.hstack(blocks).sum(axis=1), np.abs(np.hstack(blocks)).max(axis=1)
    if (wrong := np.abs(sums - total) > args.ROUNDING * scale).any():
        row = wrong.argmax()
        raise ValueError(f"each row of {name} must sum to {total}, but row {row} gives {sums[row]:.10g}")


def phase_law(name: str, rates: Array) -> Array:
    """The stationary law of the chain with these rates between different phases."""
    moves = off_diagonal(rates)
    laws = ContinuousChain(moves - np.diag(moves.sum(axis=1))).stationary_laws
    if len(laws) > 1:
        raise ValueError(f"the phases of {name} fall into {len(laws)} closed classes; there must be one")
    return laws[0]


def first_passage_down(down: Array, local: Array, up: Array) -> Array | None:
    """From phase i, the chance of first reaching the level below in phase j; None if it may never be reached.

    This is logarithmic reduction (Latouche and Ramaswami, 1993), which doubles the number of levels accounted
    for in each step. Every inverse is taken without subtraction (Ye, 2002).
    """
    landed, still_out = np.zeros_like(down), np.eye(len(down))
    for _ in range(128):
        stay = occupation_times(off_diagonal(local), (up + down).sum(axis=1))
        up, down = stay @ up, stay @ down
        landed, still_out = landed + still_out @ down, still_out @ up
        if still_out.max() < 1e-300:
            return landed
        down, local, up = down @ down, up @ down + down @ up, up @ up
    return None

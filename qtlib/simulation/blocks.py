"""Long runs are played block by block: memory stays small, and progress can be shown between the blocks."""

import sys
import time
from collections.abc import Iterator
from itertools import chain
from typing import Any

from numpy.typing import NDArray

BLOCK = 1 << 15  # its arrays stay in the processor's cache

# Both must hold, so that whether an everyday run prints anything never depends on the machine's speed.
LONG_RUN = 3_000_000
QUIET_SECONDS = 2.0


def blocks(total: int, size: int | None = None) -> Iterator[slice]:
    """Slices that cover ``range(total)``. A long run shows on stderr how far it has come."""
    began, shown, size = time.monotonic(), "", size or BLOCK
    try:
        for first in range(0, total, size):
            if total >= LONG_RUN and time.monotonic() - began >= QUIET_SECONDS:
                line = f"simulating: {100 * first // total}%"
                if line != shown:
                    print(f"\r{(shown := line)}", end="", file=sys.stderr, flush=True)
            yield slice(first, min(first + size, total))
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)


def rows(*columns: NDArray[Any]) -> Iterator[Any]:
    """The rows of these columns as plain Python numbers, which a loop handles fastest."""
    return chain.from_iterable(
        zip(*(column[block].tolist() for column in columns), strict=True) for block in blocks(len(columns[0]))
    )

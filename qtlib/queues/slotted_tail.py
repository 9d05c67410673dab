"""Sequences that go on forever by a recursion with positive terms, read at any distance, however far.

Far from empty, every law of a slotted queue obeys ``f[n] = steps[0] f[n-1] + steps[1] f[n-2] + ...``. Think
of a token at n that steps back by k with the chance ``steps[k-1]``, and with the remaining chance is gone.
Then f[n] is the mean of f at the place where the token first enters a short head of known values. The token
from n + m comes from those from n and m by a convolution, so doubling reaches n = 1e15 in fifty products,
with no subtraction and no root finding.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from qtlib._arguments import Array

T = TypeVar("T")
_NEGLIGIBLE = 1e-300


@dataclass(frozen=True)
class Token:
    """The chances of the places ``start``, ``start + 1`` ... of the head, and the chance of being gone."""

    start: int
    chances: Array
    gone: float = 0.0

    @property
    def stop(self) -> int:
        return self.start + len(self.chances)

    def mean(self, head: Array, if_gone: float = 0.0) -> float:
        return float(self.chances @ head[self.start : self.stop] + self.gone * if_gone)


@dataclass(frozen=True)
class Recursion:
    """How sequences go on past a head of ``size`` places. Without steps, a token out there is just gone."""

    size: int
    steps: Array
    escape: float  # 1 - sum(steps), which cannot be found by subtraction near load 1
    reach: int = 0  # no token is made farther out than this

    def extend(self, head: Array, length: int) -> Array:
        """The first so many terms of the sequence that begins with this head."""
        terms, backward = np.append(head, np.zeros(max(length - len(head), 0))), self.steps[::-1]
        for n in range(len(head), length if len(backward) else 0):
            terms[n] = backward @ terms[n - len(backward) : n]
        return terms

    def beyond(self, head: Array) -> tuple[float, float]:
        """The sum of all the terms past this head, and their sum weighted by 1, 2, 3 ..."""
        if not len(self.steps):
            return 0.0, 0.0
        direct = np.convolve(head[-len(self.steps) :], self.steps)[len(self.steps) - 1 :]
        places = np.arange(1, len(self.steps) + 1)
        total = direct.sum() / self.escape
        return float(total), float((direct @ places + total * (self.steps @ places)) / self.escape)

    def token(self, start: int, chances: Array, gone: float = 0.0) -> Token:
        """Walk back whatever lies past the head. Rescaling keeps rounding errors from doubling."""
        inside = max(self.size - start, 0)
        chances, outside = chances[:inside], chances[inside:]
        if len(self.steps) and len(outside):
            landed = outside @ self._landings[start + inside :][: len(outside)]
            landed[start : start + len(chances)] += chances
            start, chances, gone = 0, landed[:-1], gone + landed[-1]
        else:
            gone += outside.sum()
        kept = np.flatnonzero(chances > _NEGLIGIBLE)
        if not len(kept):
            return Token(0, np.zeros(1), 1.0)
        total = chances.sum() + gone
        return Token(start + int(kept[0]), chances[kept[0] : kept[-1] + 1] / total, float(gone / total))

    def add(self, a: Token, b: Token) -> Token:
        """The token whose distance is the sum of two independent ones."""
        return self.token(
            a.start + b.start, np.convolve(a.chances, b.chances), a.gone + a.chances.sum() * b.gone
        )

    def mix(self, share_a: float, a: Token, share_b: float, b: Token) -> Token:
        start = min(a.start, b.start)
        chances = np.zeros(max(a.stop, b.stop) - start)
        chances[a.start - start : a.stop - start] += share_a * a.chances
        chances[b.start - start : b.stop - start] += share_b * b.chances
        return self.token(start, chances, share_a * a.gone + share_b * b.gone)

    def terms(self, head: Array, n: Array) -> Array:
        """The terms at the whole numbers n. Neighbors share one leap, to the start of their block."""
        block = 256
        windows = np.lib.stride_tricks.sliding_window_view(self.extend(head, self.size + block), self.size)
        order = np.argsort(n)
        blocks, firsts = np.unique(n[order] // block, return_index=True)
        leaps = Multiples(self.token(0, np.ones(1)), self.token(1, np.ones(1)), self.add)
        result = np.zeros(len(n))
        for token, group in zip(leaps.at(blocks * block), np.split(order, firsts)[1:], strict=True):
            result[group] = windows[(n[group] % block).astype(int), token.start : token.stop] @ token.chances
        return result

    @cached_property
    def _landings(self) -> Array:
        """Row n: where a token from n enters the head. The last column is the chance that it is gone."""
        table = np.eye(max(2 * self.size, self.reach + 1), self.size + 1)
        for n in range(self.size, len(table)):
            table[n] = self.steps[::-1] @ table[n - len(self.steps) : n]
            table[n, -1] += self.escape
        return table


class Multiples(Generic[T]):
    """Whole multiples of a thing that can be added, by doubling."""

    def __init__(self, zero: T, one: T, add: Callable[[T, T], T]) -> None:
        self.zero, self.add, self._doubled = zero, add, {0: one}

    def doubled(self, times: int) -> T:
        for i in range(len(self._doubled), times + 1):
            self._doubled[i] = self.add(self._doubled[i - 1], self._doubled[i - 1])
        return self._doubled[times]

    def at(self, ascending: Array) -> Iterator[T]:
        total, reached = self.zero, 0
        for goal in map(int, ascending):
            gap, reached = goal - reached, goal
            for bit in range(gap.bit_length()):
                if gap >> bit & 1:
                    total = self.add(total, self.doubled(bit))
            yield total

"""What an engine hands back: the fate of every customer, and the path of the system that follows from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qtlib._arguments import Array

Counts = NDArray[np.int64]


def clock_resolution(arrival: Array) -> float:
    """Times closer than this are equal. It makes a departure at 0.1 + 0.2 precede an arrival at 0.3."""
    return 2 * float(np.spacing(max(abs(arrival[0]), abs(arrival[-1]))))


@dataclass(frozen=True, eq=False)
class Record:
    """One entry per offered customer, in order of arrival. The wait of a lost customer is NaN."""

    arrival: Array
    service: Array
    wait: Array

    @cached_property
    def admitted(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.wait)

    @property
    def start(self) -> Array:
        return self.arrival + self.wait

    @property
    def response(self) -> Array:
        return self.wait + self.service

    @cached_property
    def departure(self) -> Array:
        return self.start + self.service

    @cached_property
    def _stays(self) -> NDArray[np.bool_]:
        """Who is ever present: not the lost, and not those who are served in no time."""
        return self.departure > self.arrival + clock_resolution(self.arrival)

    def path(self) -> tuple[Array, Counts]:
        """The times at which the number in system changes, and its value from then on."""
        present = np.count_nonzero(self._stays)
        times = np.concatenate([self.departure[self._stays], self.arrival[self._stays]])
        order = np.argsort(times, kind="stable")  # departures stand first, so they win ties
        return times[order], np.cumsum(np.where(order < present, -1, 1))

    def seen_on_arrival(self) -> Counts:
        """How many each offered customer found."""
        came: Counts = np.cumsum(self._stays) - self._stays
        now = self.arrival + clock_resolution(self.arrival)
        return came - np.searchsorted(np.sort(self.departure[self._stays]), now, side="right")

    def left_on_departure(self) -> Counts:
        """How many each customer left behind. The entries of lost customers mean nothing."""
        left = self.seen_on_arrival()
        order = np.flatnonzero(self._stays)[np.argsort(self.departure[self._stays], kind="stable")]
        came = np.searchsorted(
            self.arrival[self._stays] + clock_resolution(self.arrival), self.departure[order]
        )
        left[order] = came - np.arange(1, len(order) + 1)
        return left


def time_covered(begin: Array, length: Array, edges: Array) -> Array:
    """How much of the given intervals falls between each two neighboring edges."""
    end = begin + length
    first = np.searchsorted(edges, begin, side="right")
    crossing = end > np.append(edges, np.inf)[first]
    covered = np.bincount(first, np.where(crossing, 0, length), len(edges) + 1)[1:-1].astype(float)
    begin, end = begin[crossing], end[crossing]
    for i in range(len(covered)):
        covered[i] += np.maximum(np.minimum(end, edges[i + 1]) - np.maximum(begin, edges[i]), 0).sum()
    return covered

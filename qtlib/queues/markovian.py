"""What the birth-death queues have in common: the vocabulary, read off a solution."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers
from qtlib._vocabulary import OBSERVERS
from qtlib.queues.base import Queue
from qtlib.queues.quantiles import quantiles


class Solution(Protocol):
    """A steady state. Its methods are given clean arguments, and times that are finite and not negative."""

    @property
    def utilization(self) -> float: ...
    @property
    def throughput(self) -> float: ...
    @property
    def loss_probability(self) -> float: ...
    @property
    def wait_probability(self) -> float: ...
    @property
    def mean_wait(self) -> float: ...
    @property
    def mean_response(self) -> float: ...

    def pmf(self, n: Array, at: str) -> Array: ...

    def wait_within(self, t: float) -> float: ...

    def response_split(self, t: float) -> tuple[float, float]:
        """The chances of a response time of at most t and of more, each with its own digits."""


class MarkovianQueue(Queue):
    """A queue whose state is the number present, served first come first served."""

    @abstractmethod
    def _solve(self) -> Solution:
        """The steady state, which is known to exist."""

    @cached_property
    def _solution(self) -> Solution:
        self._require_stable()
        return self._solve()

    @property
    def utilization(self) -> float:
        return self._solution.utilization

    @property
    def throughput(self) -> float:
        return self._solution.throughput

    @property
    def loss_probability(self) -> float:
        return self._solution.loss_probability

    @property
    def wait_probability(self) -> float:
        return self._solution.wait_probability

    @property
    def mean_wait(self) -> float:
        return self._solution.mean_wait

    @property
    def mean_response(self) -> float:
        return self._solution.mean_response

    def pmf(self, n: ArrayLike, at: str = "time") -> Numbers:
        """The chance of n in the system over "time", at an offered "arrival", or just after a "departure".

        What departures leave behind is also what the admitted arrivals find.
        """
        return args.unwrap(self._solution.pmf(args.whole_points("n", n), args.choice("at", at, OBSERVERS)))

    def wait_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted customer waits at most t."""
        return _cdf(self._solution.wait_within, t)

    def response_cdf(self, t: ArrayLike) -> Numbers:
        """The chance that an admitted customer leaves within t."""
        solution = self._solution
        return _cdf(lambda time: solution.response_split(time)[0], t)

    def response_quantile(self, p: ArrayLike) -> Numbers:
        """The response time that a share p of admitted customers stay within."""
        split = self._solution.response_split
        return quantiles(p, lambda t: split(t)[0], lambda t: split(t)[1], self.mean_response)


def _cdf(within: Callable[[float], float], t: ArrayLike) -> Numbers:
    times = args.points("t", t)
    shares = [min(within(x), 1.0) if 0 <= x < math.inf else float(x > 0) for x in times.ravel().tolist()]
    return args.unwrap(np.reshape(shares, times.shape))

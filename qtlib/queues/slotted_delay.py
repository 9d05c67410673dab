"""The laws of the wait and the response time in a slotted queue.

While a packet waits, every server is busy. So it has waited at most t slots if t slots of work by all the
servers clear the line ahead of it: the law of that line, averaged over a binomial number of completions.
"""

import math
from dataclasses import dataclass

import numpy as np

from qtlib._arguments import Array
from qtlib.distributions.counts import sums_from
from qtlib.queues.slotted_levels import Levels
from qtlib.queues.slotted_tail import Multiples, Token


@dataclass(frozen=True)
class _Span:
    """The completions in so many slots: in all of them, and in those that a packet's own service leaves."""

    slots: int
    completions: Token
    before_service: Token  # given that the service fits into the span


class Delay:
    def __init__(self, levels: Levels) -> None:
        self._recursion, self._success = levels.recursion, levels.success
        ahead, m = levels.ahead, levels.servers
        # By the number of completions: the chance that the packet is still waiting, and that it is not.
        self._blocked = sums_from(ahead)[m:] + self._recursion.beyond(ahead)[0]
        self._through = np.cumsum(ahead)[m - 1 : -1]
        none, one_slot = Token(0, np.ones(1)), self._recursion.token(0, levels.survivors[m][::-1])
        self._completions = Multiples(none, one_slot, self._recursion.add)
        self._spans = Multiples(_Span(0, none, none), _Span(1, one_slot, none), self._join)

    @property
    def wait_probability(self) -> float:
        return min(float(self._blocked[0]), 1.0)

    def wait_cdf(self, ascending: Array) -> list[float]:
        return [_cdf(*self._split(completions)) for completions in self._completions.at(ascending)]

    def response_cdf(self, ascending: Array) -> list[float]:
        return [self._response_cdf(span) for span in self._spans.at(ascending)]

    def response_quantile(self, share: float) -> float:
        """The fewest slots, one or more, at which the cdf reaches a share below 1."""
        share -= 1e-13 * min(share, 1 - share)  # an exact tie must not be lost to rounding
        bits = 0
        while self._response_cdf(self._spans.doubled(bits)) < share:
            bits += 1
        too_short = self._spans.zero
        for bit in reversed(range(bits)):
            longer = self._join(too_short, self._spans.doubled(bit))
            if self._response_cdf(longer) < share:
                too_short = longer
        return float(too_short.slots + 1)

    def _split(self, completions: Token) -> tuple[float, float]:
        return completions.mean(self._through, if_gone=1), completions.mean(self._blocked)

    def _service(self, slots: int) -> tuple[float, float]:
        """The chances that a service is over within so many slots, and that it is not."""
        if self._success == 1:
            return float(slots > 0), float(slots == 0)
        log_unfinished = slots * math.log1p(-self._success)
        return -math.expm1(log_unfinished), math.exp(log_unfinished)

    def _response_cdf(self, span: _Span) -> float:
        (fits, too_long), (through, blocked) = self._service(span.slots), self._split(span.before_service)
        return _cdf(fits * through, too_long + fits * blocked)

    def _join(self, first: _Span, second: _Span) -> _Span:
        """Lay the packet's own service first: it ends in one span, or starts afresh in the next."""
        if first.slots == 0:
            return second
        add, (fits, too_long) = self._recursion.add, self._service(first.slots)
        early = add(first.before_service, second.completions)
        late_share = too_long * self._service(second.slots)[0]
        total = fits + late_share
        before = self._recursion.mix(fits / total, early, late_share / total, second.before_service)
        return _Span(first.slots + second.slots, add(first.completions, second.completions), before)


def _cdf(within: float, beyond: float) -> float:
    """Use the smaller of a chance and its complement, to keep its digits."""
    return within if within < beyond else 1 - beyond

"""The product formula of a birth-death queue with finitely many states, and the figures that follow."""

from functools import cached_property

import numpy as np

from qtlib._arguments import Array
from qtlib.queues.birth_death_delay import Ticks, add_service, follow_customer, wait_at_fixed_speed

# The rounding error of a rate is repeated once per state, so more states would cost the ninth digit.
MAX_STATES = 3_000_000
_BLOCK = 512  # a product of this many numbers between 1/2 and 2 stays in range


def product_law(above: Array, below: Array) -> Array:
    """The law in which each entry is above[n] / below[n] times the one before.

    Mantissas and exponents are kept apart, so the products may pass through any range on their way.
    """
    (top, top_power), (bottom, bottom_power) = np.frexp(above), np.frexp(below)
    mantissas = np.append(1, top / bottom)
    powers = np.append(0, np.cumsum(top_power - bottom_power, dtype=np.int64))
    carry, shift = 1.0, 0
    for first in range(0, len(mantissas), _BLOCK):
        block = slice(first, first + _BLOCK)
        mantissas[block], extra = np.frexp(carry * np.cumprod(mantissas[block]))
        powers[block] += shift + extra
        carry, shift = mantissas[block][-1], shift + int(extra[-1])
    powers = np.clip(powers - powers[mantissas > 0].max(), -2000, 0)
    weights = np.ldexp(mantissas, powers.astype(np.int32))
    return weights / weights.sum()


class Levels:
    """The steady state on the states 0 to K. Nothing is subtracted, so load 1 is no special case.

    ``births`` has K + 1 entries, the last being the rate of the arrivals that are lost. ``deaths[n]`` leads
    from n + 1 to n.
    """

    def __init__(self, births: Array, deaths: Array, servers: float) -> None:
        self._births, self._deaths, self._servers = births, deaths, servers
        self._usable = int(min(servers, len(deaths)))
        self._present = np.arange(1.0, len(deaths) + 1)
        self._busy = np.minimum(self._present, self._usable)

    @cached_property
    def _time(self) -> Array:
        return product_law(self._births[:-1], self._deaths)

    @cached_property
    def _arrival(self) -> Array:
        return product_law(self._births[1:], self._deaths)

    @cached_property
    def _departure(self) -> Array:
        """What departures leave behind, which is also what admitted arrivals find."""
        return product_law(self._births[1:-1], self._deaths[:-1])

    def _time_per_customer(self, counts: Array) -> float:
        """Little's law, with p[n + 1] / throughput = departure[n] / deaths[n]. It holds at no traffic too."""
        return float((self._departure * counts / self._deaths).sum())

    @property
    def load(self) -> float:
        offered = float((self._time * self._births).sum())
        return offered * self._time_per_customer(self._busy) / self._servers

    @property
    def utilization(self) -> float:
        return min(float((self._time[1:] * self._busy).sum()) / self._servers, 1.0)

    @property
    def throughput(self) -> float:
        # The same from both ends, unless the states that carry one of the flows are too rare for a float.
        return float(max((self._time * self._births)[:-1].sum(), (self._time[1:] * self._deaths).sum()))

    @property
    def loss_probability(self) -> float:
        return float(self._arrival[-1])

    @property
    def wait_probability(self) -> float:
        return min(float(self._departure[self._usable :].sum()), 1.0)

    @property
    def mean_wait(self) -> float:
        return self._time_per_customer(self._present - self._busy)

    @property
    def mean_response(self) -> float:
        return self._time_per_customer(self._present)

    def pmf(self, n: Array, at: str) -> Array:
        law: Array = getattr(self, f"_{at}")
        return np.where(n < len(law), law[np.minimum(n, len(law) - 1).astype(int)], 0)

    def wait_within(self, t: float) -> float:
        return self._wait.split(t)[0]

    def response_split(self, t: float) -> tuple[float, float]:
        return self._response.split(t)

    @cached_property
    def _wait(self) -> Ticks:
        if _all_equal(self._deaths[self._usable :]):
            return wait_at_fixed_speed(self._departure, self._usable, float(self._deaths[-1]))
        return follow_customer(self._births, self._deaths, self._usable, self._departure, to_the_end=False)

    @cached_property
    def _response(self) -> Ticks:
        if _all_equal(self._deaths / self._busy):
            return add_service(self._wait, self._usable)
        return follow_customer(self._births, self._deaths, self._usable, self._departure, to_the_end=True)


def _all_equal(rates: Array) -> bool:
    return bool(np.allclose(rates, rates[-1:], rtol=1e-14, atol=0))

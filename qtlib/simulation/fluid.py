"""A fluid buffer played out from event to event. Between events the content is a straight line."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib._tables import ShownAsTable
from qtlib.simulation import doubts
from qtlib.simulation.doubts import doubted
from qtlib.simulation.estimates import BATCHES, Estimate, exactly, ratio, share

FLUID_FIGURES = ("load", "utilization", "throughput", "loss_probability", "mean_content", "mean_response")
_DEFAULT_CHANGES = 200_000
_MAX_CHANGES = 10_000_000
_WARM_UP = 0.1

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False, repr=False)
class FluidRun(ShownAsTable):
    """What happened in one run, after the warm-up. Each figure is an `Estimate`.

    The record has one entry for each stay in a state. During a stay the content moves in a straight line, and
    then rests if it has reached an end of the buffer.
    """

    _times: Array  # when each stay begins, and when the last one ends
    _levels: Array  # the content at those times
    _states: Indices
    _resting: Array  # for how long at the end of each stay the content stands still
    _starts: Indices  # the first stay of each batch
    _inputs: Array  # by state, as are the next two
    _outputs: Array
    _drifts: Array
    _can_lose: bool
    stable: bool

    @cached_property
    def path(self) -> pd.DataFrame:
        """The corners of the path: ``time`` and ``content``, to be joined by straight lines.

        ``state``, ``inflow`` (offered) and ``outflow`` (actual) hold from each row until the next.
        """
        states = np.repeat(self._states, 2)
        inflow, outflow = self._inputs[states], self._outputs[states]
        outflow[1::2] = np.minimum(inflow, outflow)[1::2]
        begin = self._times[:-1]
        times = np.column_stack([begin, np.minimum(begin + self._moving, self._times[1:])]).ravel()
        content = np.repeat(self._levels, 2)[1:-1]
        lasts = np.column_stack([self._moving, self._resting]).ravel() > 0
        held = {"state": states[lasts], "inflow": inflow[lasts], "outflow": outflow[lasts]}
        return pd.DataFrame(
            {
                "time": np.append(times[lasts], self._times[-1]),
                "content": np.append(content[lasts], self._levels[-1]),
                **{name: np.append(values, values[-1]) for name, values in held.items()},
            }
        )

    @cached_property
    def load(self) -> Estimate:
        """The fluid offered, over the most that could have left."""
        return ratio(self._offered, self._possible, low=0)

    @cached_property
    @doubted
    def utilization(self) -> Estimate:
        """The fluid that left, over the most that could have left."""
        outputs, least = self._outputs[self._states], np.minimum(self._inputs, self._outputs)[self._states]
        return ratio(self._totals(self._moving * outputs + self._resting * least), self._possible, 0, 1)

    @cached_property
    def throughput(self) -> Estimate:
        """The mean rate of admitted fluid."""
        return ratio(self._offered - self._lost, self._spans, low=0)

    @cached_property
    @doubted
    def loss_probability(self) -> Estimate:
        """The share of the offered fluid that is lost."""
        if not self._can_lose:
            return exactly(0.0)
        if not self._offered.any():
            raise ValueError("no fluid was offered in this run; simulate a longer duration")
        return share(self._lost, self._offered, len(self._states))

    @cached_property
    @doubted
    def mean_content(self) -> Estimate:
        """The time average of the fluid in the buffer."""
        return ratio(self._areas, self._spans, low=0)

    @cached_property
    @doubted
    def mean_response(self) -> Estimate:
        """The mean time in the buffer per unit of admitted fluid: the path's area, over that fluid."""
        if not self._areas.any():
            return exactly(0.0)
        admitted = self._offered - self._lost
        if not admitted.sum() > 0:
            raise ValueError("no fluid was admitted in this run; simulate a longer duration")
        return ratio(self._areas, admitted, low=0)

    @doubted
    def cdf(self, x: ArrayLike) -> Estimate:
        """The share of the time with a content of at most x."""
        return 1 - self.tail(x)

    @doubted
    def tail(self, x: ArrayLike) -> Estimate:
        """The share of the time with a content above x."""
        x = args.points("x", x)
        begin, end = self._levels[:-1], self._levels[1:]
        top, span = np.maximum(begin, end), np.abs(end - begin)
        totals = np.empty((x.size, BATCHES))
        for row, level in zip(totals, x.ravel(), strict=True):
            part = np.divide(np.clip(top - level, 0, span), span, out=1.0 * (end > level), where=span > 0)
            row[:] = self._totals(self._moving * part + self._resting * (end > level))
        return share(totals.reshape(*x.shape, BATCHES), self._spans, len(self._states))

    _figures = FLUID_FIGURES

    @property
    def _caption(self) -> str:
        return doubts.caption(f"a duration of {self._times[-1]:.6g}", self._doubt)

    @cached_property
    def _doubt(self) -> str:
        if not self.stable or len(self._drifts) == 1:
            return ""
        return doubts.of_series(self._levels, f"duration {self._times[-1]:g}")

    def _totals(self, per_stay: Array) -> Array:
        return np.add.reduceat(per_stay, self._starts)

    @cached_property
    def _moving(self) -> Array:
        return np.diff(self._times) - self._resting

    @cached_property
    def _spans(self) -> Array:
        return self._totals(self._moving + self._resting)

    @cached_property
    def _offered(self) -> Array:
        return self._totals(np.diff(self._times) * self._inputs[self._states])

    @cached_property
    def _possible(self) -> Array:
        possible = self._totals(np.diff(self._times) * self._outputs[self._states])
        if not possible.any():
            raise ValueError("the output rate was 0 throughout this run; simulate a longer duration")
        return possible

    @cached_property
    def _lost(self) -> Array:
        return self._totals(self._resting * np.maximum(self._drifts, 0)[self._states])

    @cached_property
    def _areas(self) -> Array:
        begin, end = self._levels[:-1], self._levels[1:]
        return self._totals(self._moving * (begin + end) / 2 + self._resting * end)


def simulate_fluid(
    rates: Array,
    law: Array,
    inputs: Array,
    outputs: Array,
    drifts: Array,
    capacity: float | None,
    duration: float | None,
    seed: Seed,
    *,
    stable: bool,
) -> FluidRun:
    """Run a buffer that starts empty, given the environment's rates between states and its law."""
    pace = float(law @ rates.sum(axis=1))
    if duration is None:
        duration = _DEFAULT_CHANGES / pace if pace else 1.0
    duration = args.number("duration", duration, positive=True)
    if duration * pace > _MAX_CHANGES:
        raise ValueError(
            f"duration means about {duration * pace:.3g} changes of state; the limit is {_MAX_CHANGES:,}"
        )
    times, states = _environment(rates, law, -_WARM_UP * duration, duration, args.random_generator(seed))

    # Cut the stays at the edges of the batches, so that each lies in one batch.
    edges = np.linspace(0, duration, BATCHES + 1)
    cuts = np.searchsorted(times, edges, side="right")
    times, states = np.insert(times, cuts, edges), np.insert(states, cuts, states[cuts - 1])
    cuts += np.arange(len(cuts))
    times, states = times[: cuts[-1] + 1], states[: cuts[-1]]

    stays, slopes = np.diff(times), drifts[states]
    levels = _levels(stays * slopes, capacity)
    stopped = np.where(slopes > 0, levels[1:] == capacity, levels[1:] == 0)
    moving = np.divide(np.diff(levels), slopes, out=np.zeros(len(stays)), where=slopes != 0)
    resting = np.where(stopped | (slopes == 0), np.maximum(stays - moving, 0), 0)
    first = cuts[0]
    record = times[first:], levels[first:], states[first:], resting[first:], cuts[:-1] - first
    return FluidRun(*record, inputs, outputs, drifts, capacity is not None, stable)


def _environment(
    rates: Array, law: Array, begin: float, end: float, rng: np.random.Generator
) -> tuple[Array, Indices]:
    """When each stay begins, and its state, until past the end."""
    state, leaving = int(rng.choice(len(law), p=law)), rates.sum(axis=1)
    if leaving[state] == 0:
        return np.array([begin]), np.array([state])
    targets = [np.flatnonzero(row).tolist() for row in rates]
    bounds = [(np.cumsum(row[row > 0])[:-1] / row.sum()).tolist() for row in rates]
    times, states = [np.array([begin])], [np.array([state])]
    while (now := times[-1][-1]) <= end:
        if sum(map(len, states)) > 2 * _MAX_CHANGES:
            raise ValueError(f"duration takes more changes of state than the limit of {_MAX_CHANGES:,}")
        draws = rng.random(min(math.ceil((end - now) * (law @ leaving)) + 100, 100_000)).tolist()
        visited = np.array([state] + [state := targets[state][bisect_right(bounds[state], u)] for u in draws])
        times.append(now + np.cumsum(rng.standard_exponential(len(draws)) / leaving[visited[:-1]]))
        states.append(visited[1:])
    return np.concatenate(times), np.concatenate(states)


def _levels(changes: Array, capacity: float | None) -> Array:
    """The content before and after each change, held between 0 and the capacity."""
    if capacity is None:
        free = np.append(0, np.cumsum(changes))
        return free - np.minimum.accumulate(free)
    levels, level = [0.0], 0.0
    for change in changes.tolist():
        level += change
        level = 0.0 if level < 0 else capacity if level > capacity else level
        levels.append(level)
    return np.array(levels)

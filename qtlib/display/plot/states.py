"""State diagrams."""

import math
from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from qtlib._arguments import Array
from qtlib.chains.base import Chain
from qtlib.display.plot.style import BLACK, BLUE, ORANGE, WIDTH, figure, figure_of

_MAX_STATES = 60
_RADIUS = 0.22  # lengths here are in the units of `positions`, in which neighbors are 1 apart


def state_diagram(
    transitions: Chain | Mapping[tuple[Any, Any], Any],
    positions: Mapping[Any, tuple[float, float]] | None = None,
    *,
    alt: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw states as circles and transitions as labeled arrows.

    Arrows that lead right (or straight up) are blue and those that lead back are orange. Each bows to its
    own left, so that a pair of opposite arrows stays apart. The state ``...`` is drawn as three dots.

    Parameters
    ----------
    transitions
        ``{(source, target): rate}``, for at most 60 states. A rate is a number, a SymPy expression or text.
    positions
        ``{state: (x, y)}``, with neighbors about 1 apart. By default pairs of numbers are their own
        coordinates, and other states stand in a row: numbers in order, the rest as they first appear.
    ax
        Axes to draw on. Either way ``fig.axes[0]`` takes further marks, in the coordinates of ``positions``.

    Examples
    --------
    >>> fig = state_diagram({("up", "down"): 0.01, ("down", "up"): 2})
    """
    states = list(
        transitions.states if isinstance(transitions, Chain) else dict.fromkeys(chain(*transitions))
    )
    if not 0 < len(states) <= _MAX_STATES:
        raise ValueError(f"transitions must join 1 to {_MAX_STATES} states to be drawn, not {len(states)}")
    if isinstance(transitions, Chain):
        transitions = transitions._transitions()
    places = {state: np.array(xy, dtype=float) for state, xy in (positions or _layout(states)).items()}
    if missing := [state for state in states if state not in places]:
        raise ValueError(f"positions lacks the state {missing[0]!r}")
    if len({tuple(places[state]) for state in states}) < len(states):
        raise ValueError("positions puts two states in the same place")

    routes = {pair: _route(*pair, places) for pair in transitions}
    extent = np.array([*(places[state] for state in states), *(label for _, label in routes.values())])
    low, high = extent.min(axis=0) - [0.4, 0.28], extent.max(axis=0) + np.array([0.4, 0.28])
    inches = min(WIDTH / (high - low)[0], 4.2 / (high - low)[1], 1.25)  # per unit
    if ax is None:
        alt = alt or f"A state diagram with the states {', '.join(map(_name, states))}."
        fig, ax = figure(alt, height=max(inches * (high - low)[1], 1))
        fig.subplots_adjust(0, 0, 1, 1)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points = 72 * ax.get_position().width * figure_of(ax).get_figwidth() / (high - low)[0]  # per unit
    size = min(max(points / 5.5, 7), 13)

    for state in states:
        name = _name(state)
        if state is not ...:
            ax.add_patch(Circle(tuple(places[state]), _RADIUS, fc="#EAF3F9", ec=BLACK, lw=1.3, zorder=3))
        fit = 0.66 * points / max(map(len, name.splitlines() or [" "]))
        x, y = places[state]
        ax.text(x, y, name, size=min(size, max(fit, 6)), ha="center", va="center_baseline", zorder=4)
    for (source, target), (path, (x, y)) in routes.items():
        color = BLUE if tuple(places[target]) >= tuple(places[source]) else ORANGE
        ax.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=size, lw=1.5, color=color))
        backing = {"boxstyle": "square,pad=0.02", "fc": "white", "ec": "none", "alpha": 0.8}
        ax.text(
            x,
            y,
            _label(transitions[source, target]),
            size=size,
            ha="center",
            va="center",
            bbox=backing,
        )
    return figure_of(ax)


def _layout(states: list[Any]) -> dict[Any, tuple[float, float]]:
    named = [state for state in states if state is not ...]
    if all(isinstance(s, tuple) and len(s) == 2 and all(map(_is_whole, s)) for s in states):
        return {state: state for state in states}
    row = sorted(named) if all(map(_is_whole, named)) else named
    return {state: (i, 0) for i, state in enumerate([*row, ...])}


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer)


def _route(source: Hashable, target: Hashable, places: Mapping[Any, Array]) -> tuple[Path, Array]:
    """An arrow's curve from rim to rim, and the place for its label."""
    a, b = places[source], places[target]
    if source == target:
        return _loop(a, places)
    length = np.linalg.norm(b - a)
    left = np.array([a[1] - b[1], b[0] - a[0]]) / length
    # A long arrow swings wide if it would run over a state, or over the short arrows and their labels.
    middles = [p for p in places.values() if 0.01 < (p - a) @ (b - a) / length**2 < 0.99]
    bow = 0.3 + 0.5 * length if any(abs((p - a) @ left) < 0.35 for p in middles) else 0.28
    control = (a + b) / 2 + bow * left
    start, end = (p + _RADIUS * (control - p) / np.linalg.norm(control - p) for p in (a, b))
    curve = Path([start, control, end], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    return curve, (start + 2 * control + end) / 4 + 0.15 * left


def _loop(center: Array, places: Mapping[Any, Array]) -> tuple[Path, Array]:
    """A transition from a state to itself, on the side that is farthest from the other states."""
    others = [p for p in places.values() if (p != center).any()]
    sides = np.array([(0, 1), (0, -1), (-1, 0), (1, 0)], dtype=float)
    out = max(sides, key=lambda side: min([1.2, *(math.dist(center + side, p) for p in others)]))
    across = np.array([out[1], -out[0]])
    corners = [
        (0.92 * _RADIUS, -0.39 * _RADIUS),
        (0.62, -0.26),
        (0.62, 0.26),
        (0.92 * _RADIUS, 0.39 * _RADIUS),
    ]
    curve = Path([center + o * out + s * across for o, s in corners], [Path.MOVETO, *[Path.CURVE4] * 3])
    return curve, center + 0.68 * out


def _name(state: Any) -> str:
    if state is ...:
        return "⋯"
    return ",".join(map(str, state)) if isinstance(state, tuple) else str(state)


def _label(rate: Any) -> str:
    if isinstance(rate, str):
        return rate
    if isinstance(rate, sp.Basic) and not rate.is_Float:
        return f"${sp.latex(rate)}$"
    return f"{float(rate):.3g}"

"""Diagrams of queueing stations and the routes between them."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Polygon, Rectangle
from matplotlib.path import Path
from scipy.spatial import KDTree

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib.display.plot.states import _label
from qtlib.display.plot.style import BLACK, BLUE, ORANGE, RED, SKY, canvas, figure_of

_MAX_STATIONS, _MAX_ROUTES, _MAX_SPAN = 12, 40, 12
# Lengths are in the units of `positions`, in which neighbors are 1 apart.
_PORT = 0.25  # from the middle of a station to either end
_TEXT = 0.095  # the height of the type
_STEP = 0.015  # between the points of an arrow

_Route = tuple[Any, Any]


def network(
    routes: Mapping[tuple[Any, Any], Any],
    positions: Mapping[Any, tuple[float, float]] | None = None,
    *,
    servers: Mapping[Any, float] | None = None,
    bufferless: Collection[Any] = (),
    loads: Mapping[Any, float] | None = None,
    alt: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw stations as waiting rooms with servers, and the routes between them as labeled arrows.

    Customers pass through each station from left to right. Arrows that lead onward are blue, those that lead
    back are orange and go around the stations, and those from and to the outside are black.

    Parameters
    ----------
    routes
        ``{(source, target): label}``, where the station ``None`` is the outside. A label is a number, a SymPy
        expression or text, and ``""`` for none. At most 12 stations and 40 routes.
    positions
        ``{station: (x, y)}``, with neighbors about 1 apart across and 0.7 or more up and down. By default the
        stations stand in a row, as they first appear.
    servers
        ``{station: number}`` where it is not 1. ``math.inf`` is a delay station, such as a set of terminals,
        and 0 is a waiting room alone.
    bufferless
        The stations that have no waiting room.
    loads
        ``{station: load}``, written above the station and shown as the level in its servers; red from 1 up.
    ax
        Axes to draw on. Either way ``fig.axes[0]`` takes further marks, in the coordinates of ``positions``.

    Examples
    --------
    >>> fig = network({(None, "CPU"): "λ", ("CPU", "CPU"): 0.2, ("CPU", None): 0.8}, loads={"CPU": 0.6})
    """
    stations = _stations(routes, positions, servers, bufferless, loads)
    taken = [station.box for station in stations.values()]
    arrows = _lay_arrows(routes, stations)
    labels = []
    for route, label in routes.items():
        if text := _text(label):
            taken.append(_label_box(text, route, arrows, taken))
            labels.append((taken[-1].mean(axis=0), text))

    extent = np.concatenate([*taken, *arrows.values()])
    low, high = extent.min(axis=0) - 0.08, extent.max(axis=0) + 0.08
    alt = alt or f"A queueing network with the stations {', '.join(map(str, stations))}."
    ax, points = canvas(ax, alt, low, high, most_inches=1.8)
    size = min(max(_TEXT * points, 6), 13)

    for station in stations.values():
        station.draw(ax, size)
    for (source, target), line in arrows.items():
        color = BLACK if None in (source, target) else BLUE if line[-1, 0] > line[0, 0] else ORANGE
        style: dict[str, Any] = {"arrowstyle": "-|>", "zorder": 1 if color == ORANGE else 2}
        ax.add_patch(FancyArrowPatch(path=Path(line), mutation_scale=size, lw=1.5, color=color, **style))
    for (x, y), text in labels:
        ax.text(x, y, text, size=size, ha="center", va="center")
    return figure_of(ax)


@dataclass(frozen=True)
class _Station:
    name: str
    x: float
    y: float
    servers: float
    room: bool
    load: float | None

    @property
    def half_width(self) -> float:
        return _PORT if self.room and self.servers else 0.16 if self.servers != 1 else 0.11

    @property
    def half_height(self) -> float:
        return 0.11 if self.servers <= 1 else 0.16 if self.servers == 2 else 0.24

    @property
    def box(self) -> Array:
        """The lower left and upper right corners of all that is drawn, captions included."""
        width, height = _text_size(self.name)
        across, above = max(self.half_width, width / 2), 0.03 if self.load is None else 0.15
        corners = [(-across, -self.half_height - height - 0.04), (across, self.half_height + above)]
        return np.array(corners) + np.array([self.x, self.y])

    def draw(self, ax: Axes, size: float) -> None:
        left, right, y = self.x - self.half_width, self.x + self.half_width, self.y
        pen: dict[str, Any] = {"color": BLACK, "lw": 1.3, "zorder": 3}
        if self.room:
            end = left + 0.24 if self.servers else right
            ax.add_patch(Rectangle((end - 0.18, y - 0.09), 0.18, 0.18, fc="#EAF3F9", lw=0))
            ax.plot([left, end, end, left], y + 0.09 * np.array([1, 1, -1, -1]), **pen)
            ax.vlines(end - 0.06 * np.arange(1, 4), y - 0.09, y + 0.09, **pen)
            left = end
        radius = 0.11 if self.servers == 1 else 0.07
        middle = right - radius if self.servers == 1 else (left + right) / 2
        rows = {0: [], 1: [0.0], 2: [-0.085, 0.085], 3: [-0.165, 0, 0.165]}
        for offset in rows.get(int(min(self.servers, 4)), [-0.17, 0.17]):
            ax.plot([left, left, right, right], [y, y + offset, y + offset, y], **pen)
            self._draw_server(ax, middle, y + offset, radius)
        if self.servers > 3:
            count = "∞" if self.servers == math.inf else f"×{self.servers}"
            ax.text(middle, y, count, size=size * min(1, 3 / len(count)), ha="center", va="center_baseline")
        ax.text(self.x, y - self.half_height - 0.04, self.name, size=size, ha="center", va="top")
        if self.load is not None:
            color, top = RED if self.load >= 1 else BLUE, y + self.half_height + 0.02
            ax.text(middle, top, f"{self.load:.2f}", size=size, color=color, ha="center", va="bottom")

    def _draw_server(self, ax: Axes, x: float, y: float, radius: float) -> None:
        ax.add_patch(Circle((x, y), radius, fc="white", lw=0, zorder=4))
        if self.load:
            angles = math.acos(1 - 2 * min(self.load, 1)) * np.linspace(-1, 1, 60)
            rim = np.column_stack([x + radius * np.sin(angles), y - radius * np.cos(angles)])
            ax.add_patch(Polygon(rim, fc=RED if self.load >= 1 else SKY, lw=0, zorder=5))
        ax.add_patch(Circle((x, y), radius, fill=False, ec=BLACK, lw=1.3, zorder=6))


def _stations(
    routes: Any, positions: Any, servers: Any, bufferless: Collection[Any], loads: Any
) -> dict[Any, _Station]:
    """The stations that the arguments describe, once those have been checked."""
    if not isinstance(routes, Mapping) or not all(isinstance(r, tuple) and len(r) == 2 for r in routes):
        raise ValueError("routes must be a dict of the form {(source, target): label}")
    if (None, None) in routes:
        raise ValueError("routes must not lead from the outside to the outside")
    names = [name for name in dict.fromkeys(chain.from_iterable(routes)) if name is not None]
    if not 0 < len(names) <= _MAX_STATIONS or len(routes) > _MAX_ROUTES:
        raise ValueError(
            f"routes must join 1 to {_MAX_STATIONS} stations by at most {_MAX_ROUTES} arrows to be drawn, "
            f"not {len(names)} by {len(routes)}"
        )
    if positions is None:
        positions = {name: (i, 0) for i, name in enumerate(names)}
    positions = _by_station("positions", positions)
    servers, loads = _by_station("servers", servers), _by_station("loads", loads)
    for argument, given in {"servers": servers, "bufferless": bufferless, "loads": loads}.items():
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"{argument} names the station {unknown[0]!r}, which is on no route")

    stations = {}
    for name in names:
        if name not in positions:
            raise ValueError(f"positions lacks the station {name!r}")
        place = args.array(f"positions[{name!r}]", positions[name], signed=True)
        if len(place) != 2:
            raise ValueError(f"positions[{name!r}] must be a pair (x, y)")
        count = servers.get(name, 1)
        count = count if count == math.inf else args.count(f"servers[{name!r}]", count)
        if count == 0 and name in bufferless:
            raise ValueError(f"bufferless names {name!r}, which has no servers either")
        load = args.number(f"loads[{name!r}]", loads[name]) if name in loads else None
        room = count < math.inf and name not in bufferless
        stations[name] = _Station(str(name), place[0], place[1], count, room, load)
    places = np.array([(station.x, station.y) for station in stations.values()])
    if np.ptp(places, axis=0).max() > _MAX_SPAN:
        raise ValueError(f"positions must lie within {_MAX_SPAN} of each other; neighbors are about 1 apart")
    if KDTree(places / [2 * _PORT, 0.25]).query_pairs(1, p=math.inf):
        raise ValueError("positions puts two stations on top of each other; neighbors are about 1 apart")
    return stations


def _by_station(name: str, given: Any) -> dict[Any, Any]:
    if given is not None and not hasattr(given, "items"):  # a column of a DataFrame will do
        raise ValueError(f"{name} must be a dict keyed by station, not {given!r:.60}")
    return {} if given is None else dict(given.items())


def _lay_arrows(routes: Collection[_Route], stations: Mapping[Any, _Station]) -> dict[_Route, Array]:
    """Give each route in turn the shortest of its possible lines that keeps clear of what is there."""

    def turn(route: _Route) -> tuple[int, float]:
        if None in route:
            return 1, 0
        across = stations[route[1]].x - stations[route[0]].x
        return 0 if across > 2 * _PORT else 2, abs(across)

    boxes = [station.box for station in stations.values()]
    arrows: dict[_Route, Array] = {}
    for route in sorted(routes, key=turn):
        lines = list(_possible_lines(route, stations))
        points = np.concatenate(lines)
        costs = np.ones(len(points))
        for box in boxes:
            costs += 200 * _inside(points, box, margin=-0.01) + _inside(points, box, margin=0.07)
        for other, line in arrows.items():
            # Arrows with an end in common may run together without misleading anyone.
            related = any(a == b and a is not None for a, b in zip(route, other, strict=True))
            near = np.isfinite(KDTree(line).query(points, distance_upper_bound=0.05)[0])
            costs += (3 if related else 6) * near
        starts = np.cumsum([0, *map(len, lines[:-1])])
        arrows[route] = lines[int(np.argmin(np.add.reduceat(costs, starts)))]
    return arrows


def _possible_lines(route: _Route, stations: Mapping[Any, _Station]) -> Iterator[Array]:
    """The lines that a route might take, the plainest first."""
    source, target = route
    if source is None or target is None:
        station, side = (stations[target], -1) if source is None else (stations[source], 1)
        x, y = station.x + side * station.half_width, station.y
        shapes = [[(x, y), (x + side * 0.42, y)]]
        for leg, rise in product((0.17, 0.25), (0.32, -0.32)):
            shapes.append([(x, y), (x + side * leg, y), (x + side * leg, y - side * rise)])
        yield from (_rounded(shape[::side]) for shape in shapes)
        return
    a, b = stations[source], stations[target]
    start, end = (a.x + a.half_width, a.y), (b.x - b.half_width, b.y)
    if end[0] - start[0] > 0.2:
        direct = _rounded([start, (start[0] + 0.07, a.y), (end[0] - 0.13, b.y), end])
        if not any(_inside(direct, c.box).any() for c in stations.values() if c not in (a, b)):
            yield direct
            return
    boxes = [station.box for station in stations.values()]
    lanes = {box[1, 1] + gap for box in boxes for gap in (0.12, 0.3)}
    lanes |= {box[0, 1] - gap for box in boxes for gap in (0.08, 0.26)}
    for lane, out, back in product(sorted(lanes, reverse=True), (0.11, 0.2), (0.17, 0.26)):
        right, left = a.box[1, 0] + out, b.box[0, 0] - back
        yield _rounded([start, (right, a.y), (right, lane), (left, lane), (left, b.y), end])


def _rounded(corners: list[tuple[float, float]]) -> Array:
    """Evenly spaced points along straight pieces, with the corners smoothed off."""
    knots = np.array(corners)
    along = np.cumsum([0, *(math.dist(a, b) for a, b in pairwise(corners))])
    even = np.linspace(0, along[-1], max(round(along[-1] / _STEP), 8))
    line = np.column_stack([np.interp(even, along, values) for values in knots.T])
    for _ in range(6):
        line[1:-1] = (line[:-2] + line[1:-1] + line[2:]) / 3
    # The last piece is left long: matplotlib shortens it to make room for the arrowhead.
    return np.delete(line, [-4, -3, -2], axis=0)


def _label_box(text: str, route: _Route, arrows: Mapping[_Route, Array], taken: list[Array]) -> Array:
    """A free place for a label: at the loose end of its arrow or beside the middle, and far from others."""
    line, half = arrows[route], _text_size(text) / 2
    heading = np.gradient(line, axis=0)
    heading /= np.maximum(np.linalg.norm(heading, axis=1, keepdims=True), 1e-12)
    left = heading[:, ::-1] * [-1, 1]
    off_middle = np.abs(np.linspace(-0.5, 0.5, len(line)))
    feet, away = np.vstack([line, line]), np.vstack([left, -left])
    costs = np.tile(off_middle, 2) - 0.05 * away[:, 1]
    if None in route:
        end, outward = (0, -1) if route[0] is None else (-1, 1)
        feet, away = np.vstack([feet, line[end]]), np.vstack([away, outward * heading[end]])
        costs = np.append(costs, -1)
    centers = feet + away * (np.abs(away) @ half + 0.025)[:, None]
    for other, points in arrows.items():
        gaps = np.maximum(np.abs(centers[:, None] - points) - half, 0).max(axis=2).min(axis=1)
        costs += 10 * (gaps < 0.005) + (other != route) * 6 * np.maximum(0.15 - gaps, 0)
    for box in taken:
        costs += 10 * _inside(centers, box, margin=half) + _inside(centers, box, margin=half + 0.05)
    return np.array(centers[np.argmin(costs)] + np.array([-half, half]))


def _inside(points: Array, box: Array, margin: float | Array = 0) -> Any:
    (left, bottom), (right, top), (x, y) = box[0] - margin, box[1] + margin, points.T
    return (left < x) & (x < right) & (bottom < y) & (y < top)


def _text(label: Any) -> str:
    try:
        return _label(label)
    except (TypeError, ValueError):
        raise ValueError(
            f"a label in routes must be a number, an expression or text, not {label!r}"
        ) from None


def _text_size(text: str) -> Array:
    """A guess at the width and height of a text, which spares us from rendering it."""
    lines = text.splitlines() or [""]
    letters = max(map(len, lines))
    if text.startswith("$"):
        words = text.replace("\\", " \\").translate(str.maketrans("${}_^", "     ")).split()
        letters = sum(1 if word.startswith("\\") else len(word) for word in words) + 1
    return _TEXT * np.array([0.58 * letters, 1.2 * len(lines) + 0.5 * ("\\frac" in text)])

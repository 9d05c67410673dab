import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.patches import Circle, FancyArrowPatch, Polygon

import qtlib as qt

TANDEM = {(None, "a"): "in", ("a", "b"): 0.75, ("b", None): "out", ("b", "a"): sp.Symbol("p")}


def patches(ax, kind):
    return [patch for patch in ax.patches if isinstance(patch, kind)]


def lines(ax):
    """The points of each arrow, up to its head."""
    return [arrow.get_path().vertices[:-6] for arrow in patches(ax, FancyArrowPatch)]


def texts(ax):
    return {text.get_text(): text for text in ax.texts}


def test_stations_and_labels_are_shown():
    fig = qt.plot.network(TANDEM)
    assert set(texts(fig.axes[0])) == {"a", "b", "in", "out", "0.75", "$p$"}
    assert fig._repr_mimebundle_()[1]["image/png"]["alt"] == "A queueing network with the stations a, b."


def test_arrows_run_from_source_to_target_in_the_color_of_their_direction():
    ax = qt.plot.network(TANDEM).axes[0]
    ends = {
        (to_hex(arrow.get_edgecolor()).upper(), round(line[0, 0], 1) > 0.5, line[-1, 0] > line[0, 0])
        for arrow, line in zip(patches(ax, FancyArrowPatch), lines(ax), strict=True)
    }
    assert ends == {
        (qt.plot.BLACK, False, True),
        (qt.plot.BLUE, False, True),
        (qt.plot.BLACK, True, True),
        (qt.plot.ORANGE, True, False),
    }


@pytest.mark.parametrize(
    ("servers", "circles", "caption"),
    [(0, 0, "a"), (1, 1, "a"), (3, 3, "a"), (40, 2, "×40"), (math.inf, 2, "∞")],
)
def test_servers(servers, circles, caption):
    ax = qt.plot.network({(None, "a"): ""}, servers={"a": servers}).axes[0]
    assert len({circle.center for circle in patches(ax, Circle)}) == circles
    assert caption in texts(ax)


@pytest.mark.parametrize(
    ("options", "rooms"), [({}, 2), ({"bufferless": ["a"]}, 1), ({"servers": {"b": math.inf}}, 1)]
)
def test_waiting_rooms(options, rooms):
    assert len(qt.plot.network(TANDEM, **options).axes[0].collections) == rooms


def test_load_is_the_level_in_the_server():
    ax = qt.plot.network(TANDEM, loads=pd.Series({"a": 0.3, "b": 1.2})).axes[0]
    diameter = 2 * patches(ax, Circle)[0].radius
    low, full = patches(ax, Polygon)
    assert [np.ptp(fill.xy[:, 1]) / diameter for fill in (low, full)] == pytest.approx([0.3, 1], abs=0.01)
    assert [texts(ax)[number].get_color() for number in ("0.30", "1.20")] == [qt.plot.BLUE, qt.plot.RED]


def test_draws_on_given_axes():
    fig, axes = qt.plot.figure("Two panels.", columns=2)
    assert qt.plot.network(TANDEM, ax=axes[1]) is fig
    assert [len(lines(ax)) for ax in axes] == [0, 4]


GRID = [(x, y) for x in range(3) for y in (0, 0.8)]
ENDS = st.sampled_from([None, *GRID])


@settings(max_examples=20, deadline=None)
@given(st.sets(st.tuples(ENDS, ENDS).filter(any), min_size=1, max_size=8))
def test_no_arrow_crosses_a_station_or_leaves_the_picture(pairs):
    names = {None: None} | dict(zip(GRID, "abcdef", strict=True))
    routes = {(names[a], names[b]): 0.5 for a, b in sorted(pairs, key=str)}
    ax = qt.plot.network(routes, {names[place]: place for place in GRID}).axes[0]
    points = np.concatenate(lines(ax))
    for place in {end for pair in pairs for end in pair if end}:
        assert not (np.abs(points - place) < [0.23, 0.13]).all(axis=1).any()
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    assert ((low < points) & (points < high)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"routes": {}}, "routes must join"),
        ({"routes": [("a", "b")]}, "routes must be a dict"),
        ({"routes": {(None, None): 1}}, "outside"),
        ({"routes": {(i, i + 1): 1 for i in range(12)}}, "not 13"),
        ({"routes": {("a", "b"): [1, 2]}}, "a label in routes"),
        ({"positions": {"a": (0, 0)}}, "positions lacks the station 'b'"),
        ({"positions": {"a": (0, 0), "b": (0.1, 0)}}, "on top of each other"),
        ({"positions": {"a": (0, 0), "b": (1e6, 0)}}, "positions must lie within"),
        ({"positions": {"a": (0, 0), "b": (1, math.nan)}}, "positions"),
        ({"positions": {"a": (0, 0), "b": (1, 0, 0)}}, "must be a pair"),
        ({"servers": 2}, "servers must be a dict"),
        ({"servers": {"a": 1.5}}, "servers"),
        ({"servers": {"c": 2}}, "servers names the station 'c'"),
        ({"servers": {"a": 0}, "bufferless": ["a"]}, "no servers either"),
        ({"loads": {"a": -1}}, "loads"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        qt.plot.network(**{"routes": TANDEM} | arguments)

from itertools import combinations

import pytest
import sympy as sp
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch

import qtlib as qt

a, b = sp.symbols("alpha beta", positive=True)


def texts(fig):
    return {text.get_text(): text.get_position() for text in fig.axes[0].texts}


def arrows(fig):
    return sum(isinstance(patch, FancyArrowPatch) for patch in fig.axes[0].patches)


def test_a_continuous_chain_has_no_loops_and_each_rate_is_on_its_own_side():
    fig = qt.plot.state_diagram(qt.ContinuousChain([[-3, 3], [7, -7]]))
    assert set(texts(fig)) == {"0", "1", "3", "7"} and arrows(fig) == 2
    assert texts(fig)["3"][1] > 0 > texts(fig)["7"][1]


def test_a_discrete_chain_has_a_loop_only_where_it_can_stay():
    fig = qt.plot.state_diagram(qt.DiscreteChain(sp.Matrix([[1 - a, a], [1, 0]])))
    assert arrows(fig) == 3
    assert texts(fig)[r"$1 - \alpha$"][0] == 0


def test_a_state_without_moves_is_drawn():
    assert set(texts(qt.plot.state_diagram(qt.ContinuousChain([[0, 0], [0, 0]])))) == {"0", "1"}


def test_a_dict_with_positions_and_dots():
    fig = qt.plot.state_diagram({("on", ...): "fast"}, {"on": (0, 0), ...: (2, 1)})
    assert texts(fig)["⋯"] == (2, 1)


def test_too_many_states_and_misplaced_ones_are_refused():
    with pytest.raises(ValueError, match="60 states"):
        qt.plot.state_diagram(qt.ContinuousChain.from_rule(0, lambda n: {(n + 1) % 61: 1}))
    with pytest.raises(ValueError, match="lacks the state 1"):
        qt.plot.state_diagram({(0, 1): 2}, {0: (0, 0)})
    with pytest.raises(ValueError, match="same place"):
        qt.plot.state_diagram({(0, 1): 2}, {0: (0, 0), 1: (0, 0)})


def two_rows(state):
    n, phase = state
    return {(min(n + 1, 3), phase): 2 * a, (max(n - 1, 0), phase): b, (n, 1 - phase): 3}


def triangle(state):
    i, j = state
    return {(i + 1, j): a if i + j < 3 else 0, (i - 1, j + 1): b if i else 0, (i, j - 1): 2 if j else 0}


def slots(n):
    up, down = a * (1 - b) if n < 3 else 0, b * (1 - a) if n else 0
    return {n + 1: up, n - 1: down, n: 1 - up - down}


PICTURES = {
    "two rows": qt.ContinuousChain.from_rule((0, 0), two_rows),
    "triangle": qt.ContinuousChain.from_rule((0, 0), triangle),
    "long labels": qt.DiscreteChain.from_rule(0, slots),
    "loops under arches": qt.DiscreteChain([[0.5, 0.3, 0.2], [0.1, 0.6, 0.3], [0.25, 0.25, 0.5]]),
    "nested arches": qt.ContinuousChain.from_rule(0, lambda n: {min(n + 1, 5): a, 0: b}),
}


@pytest.mark.parametrize("name", PICTURES)
def test_no_text_overlaps_another_or_leaves_the_picture(name):
    fig = qt.plot.state_diagram(PICTURES[name])
    renderer = FigureCanvasAgg(fig).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in fig.axes[0].texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(fig.bbox.contains(*box.min) and fig.bbox.contains(*box.max) for box in boxes)

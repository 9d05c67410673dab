import math

import matplotlib as mpl
import pytest

import qtlib as qt


def test_a_figure_carries_its_alt_text_and_touches_no_global_setting():
    before = dict(mpl.rcParams.items())
    data, metadata = qt.plot.figure("Nothing yet.", xlabel="t")[0]._repr_mimebundle_()
    assert metadata["image/png"]["alt"] == "Nothing yet."
    assert data["text/plain"] == "<Figure: Nothing yet.>"
    assert dict(mpl.rcParams.items()) == before


def test_sample_path_whole_and_in_a_window():
    run = qt.replay([1, 2], [3, 1])
    assert qt.plot.sample_path(run).axes[0].lines[0].get_xydata().tolist() == [
        [1, 0],
        [1, 1],
        [2, 2],
        [4, 1],
        [5, 0],
    ]
    _, ax = qt.plot.figure("A window.", xlim=(2.5, 4.5))
    qt.plot.sample_path(run, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[2, 2], [4, 1], [4.5, 1]]


def test_timeline():
    ax = qt.plot.timeline(qt.replay([0, 1, 2], [3, 1, 1], capacity=2)).axes[0]
    assert [(bar.get_x(), bar.get_width()) for bar in ax.patches] == [(0, 0), (1, 2), (0, 3), (3, 1)]
    assert ax.lines[0].get_xydata().tolist() == [[2, 3]]


def test_tails_of_a_law_and_of_measurements():
    t, height = qt.plot.tail(qt.Exponential(2)).axes[0].lines[0].get_xydata()[-1]
    assert height == pytest.approx(math.exp(-2 * t)) and 1e-5 < height <= 1e-4
    assert qt.plot.tail([4, 1, 2, 2]).axes[0].lines[0].get_xydata()[:2].tolist() == [[1, 0.75], [2, 0.25]]


def test_estimates_have_their_bars():
    ax = qt.plot.estimates([7], [qt.Estimate(2, 1, 4)]).axes[0]
    assert ax.collections[0].get_segments()[0].tolist() == [[7, 1], [7, 4]]

import base64

import matplotlib.pyplot as plt
import pytest
from ipywidgets import Widget
from ipywidgets.widgets.widget import _instances

import qtlib as qt
from qtlib.course.stills import WIDGET_VIEW, keep_stills
from qtlib.display import sliders
from qtlib.display.plot.style import to_png


@pytest.fixture
def show(monkeypatch):
    """Call explore, and return its output, its sliders and its image."""
    outputs = []
    monkeypatch.setattr(sliders, "display", lambda data, **_: outputs.append(data))

    def show(draw, **controls):
        qt.explore(draw, **controls)
        *controls, image = _instances[outputs[-1][WIDGET_VIEW]["model_id"]].children
        return outputs[-1], controls, image

    yield show
    Widget.close_all()


def draw(load=0.5):
    fig, ax = qt.plot.figure("One point.", xlim=(0, 1), ylim=(0, 12), height=1.5)
    ax.plot(load, qt.MM1(load, 1).mean_in_system, "o")
    return fig


def test_the_picture_follows_the_slider_and_the_still_stays(show):
    output, (slider,), image = show(draw, load=qt.Slider("load (erlang)", 0.1, 0.9, 0.2))
    assert (slider.description, slider.value) == ("load (erlang)", 0.5)
    slider.value = 0.9
    assert (
        bytes(image.value) == to_png(draw(0.9)) != to_png(draw(0.5)) == base64.b64decode(output["image/png"])
    )


def test_saving_keeps_only_the_still_and_spares_other_widgets(show):
    ours, other = show(draw, load=[0.2, 0.5])[0], {WIDGET_VIEW: {}, "text/plain": "IntSlider()"}
    keep_stills({"cells": [{"outputs": [{"data": ours}, {"data": other}]}, {}]})
    assert set(ours) == {"image/png", "text/plain"}
    assert WIDGET_VIEW in other


def test_overload_is_a_picture():
    explorer = sliders.Explorer(draw, {"load": qt.Slider("load", [0.5, 1.2])})
    explorer.sliders["load"].value = 1.2
    assert "Overloaded: the load is 1.2" in explorer.render().axes[0].texts[0].get_text()
    assert bytes(explorer.image.value) == to_png(explorer.render())


def test_a_bug_is_raised_and_never_leaves_the_old_picture(show):
    _, (slider,), image = show(draw, load=[-1, 0.5])
    with pytest.raises(ValueError, match="arrival_rate"):
        slider.value = -1
    assert bytes(image.value) != to_png(draw())


def test_two_figures_do_not_draw_each_others_data(show):
    (_, (first,), _), (_, _, second_image) = show(draw, load=(0.1, 0.9)), show(draw, load=(0.1, 0.9))
    first.index = 0
    assert bytes(second_image.value) == to_png(draw())


def test_a_drawing_made_with_pyplot_is_shown_once(show):
    plt.switch_backend("agg")
    output, _, _ = show(lambda slope: plt.plot([0, slope]), slope=(1, 3))
    assert base64.b64decode(output["image/png"]).startswith(b"\x89PNG")
    assert plt.get_fignums() == []


def test_both_ends_and_the_default_are_reachable(show):
    _, (slider,), _ = show(draw, load=(0, 0.7, 0.3))
    assert [value for _, value in slider.options] == [0, 0.3, 0.5, 0.6, 0.7]


@pytest.mark.parametrize(
    ("function", "controls", "message"),
    [
        (draw, {"laod": (0, 1)}, "do not match the arguments"),
        (draw, {"load": (1, 0)}, "low < high"),
        (draw, {"load": 0.5}, "needs low, high and step"),
        (draw, {"load": (0, 1, 1e-12)}, "1 to 2000 positions"),
        (lambda load: None, {"load": (0, 1)}, "must return the figure"),
    ],
)
def test_bad_input_is_named(function, controls, message):
    with pytest.raises(ValueError, match=message):
        qt.explore(function, **controls)

"""Slides and book, short of a browser: frames, the cache, and the folder that they go to."""

import math

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_course import ROOT, qtlib, write_course

from qtlib.course.material import CourseError
from qtlib.course.publishing import recorder
from qtlib.course.publishing.site import Site


@given(st.integers(3, 2000), st.data())
def test_stops_hold_both_ends_and_the_start(positions, data):
    count, start = data.draw(st.integers(3, min(positions, 16))), data.draw(st.integers(0, positions - 1))
    stops = recorder.spread(positions, count, start)
    assert len(set(stops)) == count and {0, start, positions - 1} <= set(stops) and stops == sorted(stops)


@given(st.lists(st.integers(1, 100), min_size=1, max_size=3))
def test_frames_stay_within_their_budget(sizes):
    counts = recorder.share_frames([range(size) for size in sizes])
    assert math.prod(counts) <= 48
    assert all(min(size, 3) <= count <= size for count, size in zip(counts, sizes, strict=True))


def test_a_choice_among_names_keeps_them_all():
    assert recorder.share_frames([list("abcdefghi"), range(50)]) == [9, 5]


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_frames_are_drawn_again_only_when_code_changes(tmp_path, capsys):
    notebook = write_course(tmp_path) / "notebooks/30_mine.ipynb"

    def build():
        before = notebook.read_bytes()
        assert qtlib("slides", "30", "--out", "decks", cwd=tmp_path) == 0
        assert notebook.read_bytes() == before
        return "[1/1]" in capsys.readouterr().out, {path.name for path in tmp_path.rglob("*.webp")}

    ran, first = build()
    assert ran and len(first) == 48
    edit(notebook, "of my own", "reworded")
    assert build() == (False, first) and "reworded" in (tmp_path / "decks/30_mine.html").read_text("utf-8")
    edit(notebook, "blue = 7", "blue = 8")
    ran, second = build()
    assert ran and len(second) == 48 and not first & second

    edit(notebook, "blue = 8", "blue = 1 / 0")
    assert qtlib("slides", "--out", "decks", cwd=tmp_path) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert {path.name for path in tmp_path.rglob("*.webp")} == second


def test_one_deck_joins_the_others_in_the_index(tmp_path):
    for name in ("00", ROOT / "notebooks/03_mm1.ipynb"):
        assert qtlib("slides", name, "--stills", "--out", "decks", cwd=tmp_path) == 0
    index = (tmp_path / "decks/index.html").read_text("utf-8")
    assert "Start here" in index and "3. The M/M/1 queue" in index
    assert any((tmp_path / "decks/figures/00_start_here").iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["slides", "77", "--out", "new"], "no chapter is called '77'"),
        (["slides", "plain.ipynb", "--out", "new"], "has no cell of the slide type"),
        (["slides", "mine/index.html", "--out", "new"], "two pages would be called index.html"),
        (["slides", "00", "--out", "plain.ipynb"], "is a file, and --out needs a folder"),
        (["slides", "00", "--out", "mine"], "index.html was written or edited by someone else"),
        (["slides", "00", "--offline", "--out", "new"], "npm, which is not installed"),
    ],
)
def test_mistakes_are_named_and_change_nothing(tmp_path, capsys, monkeypatch, arguments, message):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("QTLIB_CACHE", str(tmp_path / "cache"))
    nbformat.write(nbformat.v4.new_notebook(), tmp_path / "plain.ipynb")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/index.html").write_text("my home page")
    assert qtlib(*arguments, cwd=tmp_path) == 1
    assert message in capsys.readouterr().err
    assert (tmp_path / "mine/index.html").read_text() == "my home page" and not (tmp_path / "new").exists()


def test_a_site_replaces_and_removes_only_what_it_wrote(tmp_path):
    def write(**files):
        Site(tmp_path, "book").write(files, outdates=lambda _: True)
        return {path.name: path.read_bytes() for path in tmp_path.glob("[a-z]")}

    write(a=b"1", b=b"1", c=b"1")
    (tmp_path / "c").write_bytes(b"edited")
    (tmp_path / "d").write_bytes(b"foreign")
    with pytest.raises(CourseError, match="c was written or edited"):
        write(a=b"2", c=b"2")
    assert (tmp_path / "a").read_bytes() == b"1"
    assert write(a=b"3") == {"a": b"3", "c": b"edited", "d": b"foreign"}

import tracemalloc

import numpy as np
import pytest

import qtlib as qt
from qtlib.simulation import blocks


def test_a_customer_takes_under_85_bytes():
    """Ten million then leave 150 MB of a gigabyte for Python and its libraries."""
    customers = 500_000
    tracemalloc.start()
    try:
        run = qt.MM1(1.6, 2).simulate(customers, seed=1)
        (
            repr(run),
            run.pmf(0),
            run.pmf(0, at="arrival"),
            run.pmf(0, at="departure"),
            run.response_quantile(0.9),
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 24 < peak / customers < 85


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "srpt", "ps"])
@pytest.mark.parametrize(("servers", "capacity"), [(1, None), (2, None), (2, 4)])
def test_the_size_of_a_block_changes_nothing(monkeypatch, discipline, servers, capacity):
    gaps, sizes = np.random.default_rng(1).exponential(size=(2, 300))

    def play():
        run = qt.replay(gaps.cumsum(), 0.9 * servers * sizes, servers, capacity, discipline)
        return [*run.customers.wait, run.mean_in_system.high, *run.pmf(range(3), at="departure").value]

    whole = play()
    monkeypatch.setattr(blocks, "BLOCK", 7)
    assert play() == pytest.approx(whole, nan_ok=True)


@pytest.mark.parametrize(
    "model",
    [qt.MMc(1, 1, 2), qt.OpenNetwork([1], [2], [[0]]), qt.FiniteSource(1, 1, 2), qt.BirthDeath([1], [1])],
    ids=lambda model: type(model).__name__,
)
def test_only_a_long_run_shows_progress(monkeypatch, capsys, model):
    monkeypatch.setattr(blocks, "QUIET_SECONDS", 0)
    model.simulate(40_000, seed=1)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(blocks, "LONG_RUN", 1000)
    model.simulate(40_000, seed=1)
    shown = capsys.readouterr().err
    assert "\rsimulating: 7" in shown and shown.endswith(" \r")


def test_an_interrupted_run_stops_and_leaves_the_next_one_whole(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    before = qt.MMc(1, 1, 2).simulate(5000, seed=1).mean_wait.value
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("qtlib.simulation.fcfs.heapreplace", interrupt)
        qt.MMc(1, 1, 2).simulate(5000, seed=1)
    assert qt.MMc(1, 1, 2).simulate(5000, seed=1).mean_wait.value == before

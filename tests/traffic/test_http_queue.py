"""The recording of a real queue, and the script that made it."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import qtlib as qt

SCRIPT = Path(__file__).parents[2] / "scripts" / "record_http_queue.py"


def record(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True, timeout=300)


def assert_one_worker_in_order(log, sizes):
    assert list(log.columns) == ["level", "bytes", "arrival", "start", "finish"]
    assert log.groupby("level").size().to_dict() == sizes
    for _, level in log.groupby("level"):
        assert level.arrival.is_monotonic_increasing
        assert (level.arrival <= level.start).all() and (level.start <= level.finish).all()
        assert not (level.start < level.finish.shift()).any()


def test_the_shipped_recording():
    assert_one_worker_in_order(qt.load_data("http_queue"), dict.fromkeys([0.3, 0.5, 0.7, 0.85], 1500))


def test_a_short_recording(tmp_path):
    result = record(tmp_path / "log.csv", "--requests", "12", "--loads", "0.4", "0.9")
    assert result.returncode == 0, result.stderr
    assert_one_worker_in_order(pd.read_csv(tmp_path / "log.csv"), {0.4: 12, 0.9: 12})


def test_it_never_overwrites(tmp_path):
    (tmp_path / "log.csv").write_text("mine")
    assert "cannot create" in record(tmp_path / "log.csv").stderr
    assert (tmp_path / "log.csv").read_text() == "mine"


@pytest.mark.parametrize("option", [("--loads", "1.5"), ("--loads", "nan"), ("--requests", "1000000")])
def test_the_load_is_bounded(tmp_path, option):
    assert f"{option[0]} must lie between" in record(tmp_path / "log.csv", *option).stderr
    assert not (tmp_path / "log.csv").exists()

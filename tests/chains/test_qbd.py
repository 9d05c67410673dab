import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import qtlib as qt


def blocks(load, seed=1, phases=3):
    """A generator with full blocks and a boundary of its own."""
    moves, ups, downs, first = np.random.default_rng(seed).exponential(size=(4, phases, phases)) ** 2 + 0.01
    law = linalg.null_space((moves - np.diag(moves.sum(axis=1))).T)[:, 0]
    # Split the moves between phases into three parts, so that the law of the phases is known beforehand.
    down = moves * downs / downs.max() / 2
    up = moves * ups / ups.max() / 2
    balance = load * (law @ down.sum(axis=1)) / (law @ up.sum(axis=1))
    down, up = (down, up * balance) if balance < 1 else (down / balance, up)
    local = moves - down - up
    return (
        down,
        local - np.diag((down + local + up).sum(axis=1)),
        up,
        first - np.diag((first + up).sum(axis=1)),
    )


def by_eigenvectors(down, local, up, first):
    """The spectral expansion in 60 digits: level n is a mix of the modes v z**n with |z| < 1."""
    size = len(up)
    down, local, up, first = (mp.matrix(block.tolist()) for block in (down, local, up, first))
    for i in range(size):
        local[i, i] -= sum((down + local + up)[i, :])
        first[i, i] -= sum((first + up)[i, :])
    companion = mp.zeros(2 * size)
    companion[:size, size:] = mp.eye(size)
    companion[size:, :size], companion[size:, size:] = -(up * down**-1).T, -(local * down**-1).T
    values, vectors = mp.eig(companion)
    inside = sorted(range(2 * size), key=lambda k: abs(values[k]))[:size]
    modes = mp.matrix([list(vectors[:size, k]) for k in inside])
    rate = (modes**-1 * mp.diag([values[k] for k in inside]) * modes).apply(mp.re)
    total, balance = (mp.eye(size) - rate) ** -1, first + rate * down
    balance[:, 0] = total * mp.ones(size, 1)
    start = (balance**-1)[0, :]
    return rate, [sum(start * rate**n) for n in (0, 1, 200)], sum(start * rate * total**2)


@pytest.mark.parametrize("load", [0.3, 0.9, 0.9999])
@pytest.mark.parametrize("seed", [1, 2])
def test_against_the_spectral_expansion(load, seed):
    given_blocks = blocks(load, seed)
    chain = qt.QBD(*given_blocks)
    assert chain.load == pytest.approx(load, rel=1e-12)
    with mp.workdps(60):
        rate, pmf, mean = by_eigenvectors(*given_blocks)
    assert chain.rate_matrix == pytest.approx(np.array(rate.tolist(), dtype=float), rel=1e-10)
    assert [*chain.pmf([0, 1, 200]), chain.mean_level] == pytest.approx(
        [*map(float, pmf), float(mean)], rel=1e-9, abs=0
    )


@given(st.floats(1e-9, 1e9), st.integers(0, 50))
def test_the_time_unit_and_discrete_time_change_nothing(unit, seed):
    down, local, up, first = blocks(0.8, seed)
    mean = qt.QBD(down, local, up, first).mean_level
    assert qt.QBD(down * unit, local * unit, up * unit, first * unit).mean_level == pytest.approx(
        mean, rel=1e-10
    )
    step, stay = 0.5 / -min(local.min(), first.min()), np.eye(3)
    slotted = qt.QBD(down * step, stay + local * step, up * step, stay + first * step)
    assert slotted.mean_level == pytest.approx(mean, rel=1e-10)


def test_singular_blocks():
    """M/E2/1, whose mean Pollaczek and Khinchine give: only the second stage leads down."""
    chain = qt.QBD([[0, 0], [10, 0]], [[-14, 10], [0, -14]], 4 * np.eye(2), [[-4, 0], [1, -5]])
    assert [chain.mean_level, chain.pmf(0)] == pytest.approx([0.8 + 0.64 * 1.5 / 0.4, 0.2], rel=1e-12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: qt.QBD(4, -9, 5, -5).mean_level, qt.UnstableError, r"load is 1\.25"),
        (lambda: qt.QBD(4, -8, 4, -4).pmf(0), qt.UnstableError, "load is 1,"),
        (lambda: qt.QBD(1, -2, 1 - 1e-13, -1).mean_level, ValueError, "passes the limit"),
        (lambda: qt.QBD(5, -7, 3, -3), ValueError, r"row of down \+ local \+ up must sum to 0"),
        (lambda: qt.QBD(5, -8, 3, -8), ValueError, r"row of first_local \+ up"),
        (lambda: qt.QBD(-5, 2, 3, -3), ValueError, "down must not be negative"),
        (lambda: qt.QBD(np.eye(2), -8, 3, -3), ValueError, "up must be 2 by 2"),
        (lambda: qt.QBD(*(k * np.eye(2) for k in (5, -8, 3, -3))), ValueError, "2 closed classes"),
        (lambda: qt.QBD(np.eye(501), 0, 0, 0), ValueError, "limit of 500"),
    ],
)
def test_errors_name_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()

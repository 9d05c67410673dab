import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import qtlib as qt


@given(st.integers(0, 10**6), st.integers(-12, 10))
def test_stiff_chains_against_mpmath(seed, power):
    rng = np.random.default_rng(seed)
    rates = (rng.random((4, 4)) < 0.6) * 10.0 ** rng.choice([-7, 0, 7], (4, 4)) * (1 - np.eye(4))
    law = qt.ContinuousChain(rates - np.diag(rates.sum(axis=1))).transient(0, 1.7 * 10.0**power)
    with mpmath.workdps(150):
        exact = mpmath.matrix(rates.tolist())
        exact -= mpmath.diag(exact * mpmath.ones(4, 1))
        expected = [float(x) for x in mpmath.expm(exact * (1.7 * 10.0**power))[0, :]]
    assert_allclose(law, expected, rtol=1e-10, atol=1e-120)


@pytest.mark.parametrize("size, times", [(60, [0, 1e-3, 2, 30]), (60, [1e-3, 2, 1e9]), (4000, [2500, 0.5])])
def test_pure_births_are_poisson_far_into_both_tails(size, times):
    laws = qt.ContinuousChain.from_rule(0, lambda n: {min(n + 1, size): 1}).transient(0, times)
    expected = stats.poisson.pmf(np.arange(size), np.array(times)[:, None])
    assert_allclose(laws[:, :-1], expected, rtol=1e-10, atol=1e-290)


def test_a_tiny_chance_of_surviving_in_a_stiff_chain():
    chain = qt.ContinuousChain([[-1e-7, 1e-7, 0], [0, -1e7, 1e7], [0, 0, 0]])
    assert chain.transient(0, 500e7)[0] == pytest.approx(math.exp(-500), rel=1e-10, abs=0)


def test_steps_of_a_slow_chain_and_of_a_periodic_one():
    slow = qt.DiscreteChain([[1 - 1e-14, 1e-14], [3e-14, 1 - 3e-14]])
    steps = np.array([0, 1, 1000, 1e13, 1e18])
    assert_allclose(slow.transient(0, steps)[:, 1], -np.expm1(steps * np.log1p(-4e-14)) / 4, rtol=1e-11)
    ring = qt.DiscreteChain(np.roll(np.eye(3), 1, axis=1))
    assert ring.transient(0, [2, 10**15]).tolist() == [[0, 0, 1], [0, 1, 0]]
    assert ring.transient(0, [40, 2]).tolist() == [[0, 1, 0], [0, 0, 1]]


def test_every_form_of_start_and_of_time():
    chain = qt.DiscreteChain.from_rule((0, 1), lambda state: {state[::-1]: 0.25, state: 0.75})
    for start in [(1, 0), [0, 1], np.array([0.0, 1.0]), {(1, 0): 1}]:
        assert chain.transient(start, 1).tolist() == [0.25, 0.75]
    assert chain.transient((1, 0), [[1, 2, 3]]).shape == (1, 3, 2)
    assert chain.transient((1, 0), []).shape == (0, 2)
    assert qt.ContinuousChain(np.zeros((2, 2))).transient(1, 5).tolist() == [0, 1]


def test_chapman_kolmogorov():
    """Gelenbe and Mitrani, equation 1.3, whose first factor should be p_ik(x)."""
    chain = qt.ContinuousChain([[-1, 1], [2, -2]])
    half = np.array([chain.transient(state, 0.5) for state in chain.states])
    assert chain.transient(0, 1)[1] == pytest.approx(0.3167376439, rel=1e-9)
    assert half[0] @ half[:, 1] == pytest.approx(0.3167376439, rel=1e-9)
    assert half[0, 1] * half[:, 1].sum() == pytest.approx(0.1918980857, rel=1e-9)


def test_too_long_a_time_for_a_large_chain_is_refused():
    chain = qt.ContinuousChain.from_rule(0, lambda n: {(n + 1) % 5000: 10})
    for time in (1e9, 1e308):
        with pytest.raises(ValueError, match=r"time .* limit"):
            chain.transient(0, time)

"""Stationary laws and hitting figures against exact arithmetic and closed forms."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import qtlib as qt


def chain_of(rates):
    rates = sparse.csr_array(rates, dtype=float)
    return qt.ContinuousChain(rates - sparse.diags_array(rates.sum(axis=1)))


def birth_death(up, down):
    return chain_of(sparse.diags_array([up, down], offsets=[1, -1], dtype=float))


def close(actual, expected):
    assert_allclose(actual, np.array(expected, dtype=float), rtol=1e-11, atol=1e-305)


def solve_exactly(matrix, right):
    table = np.column_stack([matrix, right])
    for i in range(len(table)):
        pivot = next(j for j in range(i, len(table)) if table[j, i])
        table[[i, pivot]] = table[[pivot, i]]
        row = table[i] / table[i, i]
        table -= np.outer(table[:, i], row)
        table[i] = row
    return table[:, -1]


@st.composite
def stiff_rates(draw, spread=7):
    """An irreducible chain: a ring, and further moves at random."""
    size, rng = draw(st.integers(3, 7)), np.random.default_rng(draw(st.integers(0, 10**6)))
    present = (rng.random((size, size)) < 0.4) | np.roll(np.eye(size, dtype=bool), 1, axis=1)
    np.fill_diagonal(present, False)
    return present * rng.uniform(1, 2, (size, size)) * 10.0 ** rng.choice([-spread, 0, spread], (size, size))


@given(stiff_rates() | stiff_rates(spread=120))
def test_stiff_chains_against_fractions(rates):
    exact = np.array([[Fraction(rate) for rate in row] for row in rates])
    outflow, size, chain = np.diag(exact.sum(axis=1)) - exact, len(rates), chain_of(rates)
    balance = np.vstack([outflow.T[1:], [Fraction(1)] * size])
    close(chain.stationary, solve_exactly(balance, [Fraction(0)] * (size - 1) + [Fraction(1)]))
    times = solve_exactly(outflow[1:, 1:], [Fraction(1)] * (size - 1))
    close(chain.mean_hitting_time(0)[1:], [time if time < 1.79e308 else np.inf for time in times])
    rates[1] = 0
    close(chain_of(rates).hitting_probability(0), [1, 0, *solve_exactly(outflow[2:, 2:], exact[2:, 0])])


@given(stiff_rates(), st.integers(-250, 250))
def test_the_unit_of_time_does_not_matter(rates, power):
    unit = 10.0**power
    chain, scaled = chain_of(rates), chain_of(rates * unit)
    close(scaled.stationary, chain.stationary)
    close(scaled.mean_hitting_time(0) * unit, chain.mean_hitting_time(0))
    close(scaled.transient(0, 3 / unit), chain.transient(0, 3))


@given(stiff_rates())
def test_a_discrete_chain_returns_after_one_over_its_stationary_probability(rates):
    chain = qt.DiscreteChain(rates / rates.sum(axis=1, keepdims=True))
    close(1 + chain.matrix[0] @ chain.mean_hitting_time([0]), 1 / chain.stationary[0])


def shapes(name, rng):
    size = 900
    later = np.arange(1, size)
    if name == "grid":
        line = sparse.eye_array(30, k=1)
        return sparse.kronsum(line, line).nonzero()
    if name == "random":
        return np.append(later, rng.integers(0, 400, 600)), np.append(later - 1, rng.integers(400, size, 600))
    if name == "complete":
        return np.triu_indices(250, k=1)
    return later, {"star": 0 * later, "star on the last": 0 * later, "tree": (later - 1) // 2}[name]


@pytest.mark.parametrize("name", ["grid", "random", "complete", "star", "star on the last", "tree"])
def test_flow_balances_at_every_state_whatever_the_shape(name):
    rng = np.random.default_rng(1)
    i, j = shapes(name, rng)
    if name == "star on the last":
        i, j = 899 - i, 899 - j
    rates = sparse.csr_array((10 ** rng.uniform(-7, 7, 2 * len(i)), (np.append(i, j), np.append(j, i))))
    chain, leaving = chain_of(rates), rates.sum(axis=1)
    law, times = chain.stationary, chain.mean_hitting_time(5)
    assert law.min() > 0 and law.sum() == pytest.approx(1, rel=1e-13)
    close(law @ rates, law * leaving)
    close(np.delete(1 + rates @ times, 5), np.delete(leaving * times, 5))


@pytest.mark.parametrize("up", [1e-14, 0.9, 1, 1 + 1e-12, 7, 1e14])
def test_birth_death_laws_that_span_more_than_the_range_of_floats(up):
    with mpmath.workdps(40):
        weights = [mpmath.mpf(up) ** n for n in range(2000)]
        total = mpmath.fsum(weights)
        close(birth_death([up] * 1999, [1] * 1999).stationary, [weight / total for weight in weights])


def test_two_wells_share_the_mass_across_a_barrier_of_1e_minus_4000():
    up, down = [1e-14] * 300 + [1] * 300, [1] * 300 + [1e-14] * 299 + [0.5e-14]
    close(birth_death(up, down).stationary[[0, 10, -1]], [1 / 3, 1e-140 / 3, 2 / 3])


def test_two_wells_on_a_grid():
    line = sparse.diags_array([[1e-30] * 15 + [1] * 15, [1] * 15 + [1e-30] * 15], offsets=[1, -1])
    margin = 0.5 * 1e-30 ** np.minimum(np.arange(31), np.arange(30, -1, -1))
    close(chain_of(sparse.kronsum(line, line)).stationary, np.outer(margin, margin).ravel())


def test_a_faint_exit_counts_when_the_way_to_the_strong_one_is_fainter_still():
    chain = chain_of([[0, 1e-90, 1e-70], [0, 0, 1], [0, 0, 0]])
    close(chain.mean_hitting_time(2), [1e70, 1, 0])


def test_a_closed_cycle_of_three_stations_has_product_form():
    def rule(state):
        i, j = state
        return {(i + 1, j): 3 * (i + j < 70), (i - 1, j + 1): 1e-3 * (i > 0), (i, j - 1): 50 * (j > 0)}

    chain = qt.ContinuousChain.from_rule((0, 0), rule)
    weights = [Fraction(3000) ** i * Fraction(3, 50) ** j for i, j in chain.states]
    close(chain.stationary, np.array(weights) / sum(weights))


def test_gamblers_ruin_down_to_1e_minus_286():
    chain = qt.DiscreteChain.from_rule(1, lambda n: {n + 1: 0.25, n - 1: 0.75} if 0 < n < 600 else {})
    close(chain.hitting_probability(600), [Fraction(3**n - 1, 3**600 - 1) for n in range(601)])


def test_a_mean_beyond_floats_is_infinite_and_spoils_no_other():
    times = birth_death([1] * 1200, [2] * 1200).mean_hitting_time([1100])
    assert np.isinf(times[:1100]).all()
    close(times[-1], 100 - 1 + 2.0**-100)


def test_a_reducible_chain_with_a_periodic_class():
    chain = qt.DiscreteChain([[0.5, 0.125, 0.375, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]])
    close(chain.stationary_laws, [[0, 0.5, 0, 0.5], [0, 0, 1, 0]])
    close(chain.hitting_probability([3]), [0.25, 1, 0, 1])
    close(chain.mean_hitting_time([3]), [np.inf, 1, np.inf, 0])
    close(chain.mean_hitting_time({2, 3}), [2.25, 1, 0, 0])
    with pytest.raises(ValueError, match="not unique"):
        _ = chain.stationary


def test_what_happens_after_the_target_does_not_matter():
    chain = chain_of([[0, 4, 0], [0, 0, 1], [0, 0, 0]])
    close(chain.mean_hitting_time(1), [0.25, 0, np.inf])
    close(chain.stationary, [0, 0, 1])


def test_chains_that_never_move():
    close(qt.ContinuousChain([[0]]).stationary, [1])
    close(qt.DiscreteChain(np.eye(3)).stationary_laws, np.eye(3))
    with pytest.raises(ValueError, match="limit"):
        _ = qt.DiscreteChain(sparse.eye_array(20_000)).stationary_laws


def test_a_chain_that_would_fill_the_memory_is_refused():
    chain = qt.ContinuousChain.from_rule(0, lambda n: {n ^ 1 << bit: 1 for bit in range(14)})
    with pytest.raises(ValueError, match="densely connected"):
        _ = chain.stationary

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import sparse

import qtlib as qt

Discrete, Continuous = qt.DiscreteChain, qt.ContinuousChain
COIN = Discrete([[0.5, 0.5], [0.25, 0.75]])


def test_states_are_sorted_if_they_can_be_and_otherwise_as_found():
    chain = Continuous.from_rule(2, lambda n: {(n + 2) % 3: Fraction(n + 1), n: 9, 7: 0})
    assert chain.states == (0, 1, 2)
    assert chain.generator.tolist() == [[-1, 0, 1], [2, -2, 0], [0, 3, -3]]
    assert Continuous.from_rule("off", {"off": {5: 1}, 5: {0: 1}, 0: {}}.get).states == ("off", 5, 0)


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.lil_array])
def test_sparse_input_stays_sparse(kind):
    chain = Continuous(kind(np.array([[-1, 1], [3, -3]])))
    assert sparse.issparse(chain.generator)
    assert chain.stationary.tolist() == [0.75, 0.25]


def test_rounding_in_a_row_sum_is_taken_out():
    assert Discrete([[0.3333333] * 3] * 3).matrix.sum(axis=1) == pytest.approx(1, abs=1e-15)
    assert Continuous([[-0.3333333, 1 / 3], [0, 0]]).generator[0, 0] == -1 / 3


def test_a_chain_cannot_be_changed_and_can_be_pickled():
    given = sparse.csr_array([[-1.0, 1], [3, -3]])
    chain = Continuous(given)
    given.data[:] = chain.generator.data[:] = 0
    assert pickle.loads(pickle.dumps(chain)).generator[1, 0] == 3
    with pytest.raises(AttributeError):
        chain.states = (1, 2)
    for values in (COIN.matrix, COIN.stationary):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 1


def test_a_chain_shows_its_moves():
    assert "to 0: 0.25; to 1: 0.75" in COIN._repr_html_()
    assert "to 1: x" in Continuous.from_rule(0, lambda n: {1: sp.Symbol("x")})._repr_html_()


@pytest.mark.parametrize(
    "rule, limit",
    [
        (lambda n: {n + 1: 1}, "500,000 states"),
        (lambda n: {n + 1: sp.Symbol("x")}, "200 states"),
        (lambda n: {1024 * n + 1: 1}, "bytes"),
    ],
)
def test_an_endless_rule_is_stopped_with_advice(rule, limit):
    with pytest.raises(ValueError, match=f"{limit}.*Truncate"):
        Continuous.from_rule(0, rule)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: Discrete([[0.5, 0.5]]), "matrix must be a non-empty square"),
        (lambda: Discrete([[0.5, 0.4], [0, 1]]), "matrix must sum to 1, but that of 0 gives 0.9"),
        (lambda: Discrete([[-0.5, 1.5], [0, 1]]), "matrix must not be negative"),
        (lambda: Discrete(sparse.csr_array([[np.nan]])), "matrix must not hold NaN"),
        (lambda: Discrete(sparse.csr_array([[1j]])), "matrix must hold plain real"),
        (lambda: Discrete(sp.Symbol("x")), "matrix must be a non-empty square"),
        (lambda: Continuous([[0, 1e-20], [1, -1]]), "generator must sum to 0"),
        (lambda: Continuous([[1, -1], [1, -1]]), "generator must not be negative"),
        (lambda: Continuous([[-np.inf, np.inf], [1, -1]]), "generator must be finite"),
        (lambda: Continuous.from_rule([0], lambda n: {}), "start must be"),
        (lambda: Continuous.from_rule(0, {0: {}}), "rule must be a function"),
        (lambda: Continuous.from_rule(0, lambda n: None), "rule must return a dict"),
        (lambda: Continuous.from_rule(0, lambda n: {1: -2}), "rule from 0 to 1 must be zero or more"),
        (lambda: Discrete.from_rule("a", lambda n: {"a": 0.5}), "rule must sum to 1, but that of 'a'"),
        (lambda: COIN.transient(2, 1), "initial names 2"),
        (lambda: COIN.transient([1, 0, 0], 1), "initial must be a state or 2"),
        (lambda: COIN.transient([0.5, 0.4], 1), "initial must sum to 1"),
        (lambda: COIN.transient(0, 1.5), "time must hold whole"),
        (lambda: Continuous([[0]]).transient(0, -1), "time must be finite, and zero or more"),
        (lambda: COIN.hitting_probability([]), "targets must hold"),
        (lambda: COIN.mean_hitting_time([False, True]), "targets names False"),
        (lambda: COIN.mean_hitting_time([-1]), "targets names -1"),
    ],
)
def test_bad_input_names_the_argument(call, message):
    with pytest.raises(ValueError, match=message):
        call()

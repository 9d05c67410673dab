import subprocess
import sys

import pytest
import sympy as sp

import qtlib as qt

lam, mu, t = sp.symbols("lambda mu t", positive=True)
p, q = sp.symbols("p q")


def same(actual, expected):
    assert (actual - sp.Matrix([expected])).applyfunc(sp.simplify).is_zero_matrix


def test_a_dozen_states_give_erlangs_law():
    chain = qt.ContinuousChain.from_rule(0, lambda n: {min(n + 1, 11): lam, n - 1: n * mu})
    weights = [(lam / mu) ** n / sp.factorial(n) for n in range(12)]
    assert chain.stationary.shape == (1, 12)
    assert list(chain.stationary) == [sp.factor(weight / sum(weights)) for weight in weights]


def test_a_dozen_states_with_a_symbol_for_every_rate():
    rates = sp.symbols("r:12", positive=True)
    law = qt.ContinuousChain.from_rule(0, lambda n: {(n + 1) % 12: rates[n]}).stationary
    assert [share / law[0] for share in law] == [rates[0] / rate for rate in rates]


def test_functions_roots_and_floats_as_entries():
    stay = sp.exp(-lam * t)
    chain = qt.DiscreteChain(sp.Matrix([[stay, 1 - stay], [0.25, 0.75]]))
    same(chain.stationary, [1 / (5 - 4 * stay), 1 - 1 / (5 - 4 * stay)])
    chain = qt.ContinuousChain.from_rule(0, lambda n: {1 - n: [sp.sqrt(lam), 0.1 * mu][n]})
    same(chain.stationary / chain.stationary[0], [1, 10 * sp.sqrt(lam) / mu])


def test_hitting_figures_and_closed_classes():
    chain = qt.DiscreteChain.from_rule(1, lambda n: {n + 1: p, n - 1: 1 - p} if 0 < n < 3 else {})
    same(chain.hitting_probability(3), [0, p**2 / (1 - p + p**2), p / (1 - p + p**2), 1])
    same(chain.mean_hitting_time([0, 3]), [0, (1 + p) / (1 - p + p**2), (2 - p) / (1 - p + p**2), 0])
    assert list(chain.mean_hitting_time(3)) == [sp.oo, sp.oo, sp.oo, 0]
    assert chain.stationary_laws.tolist() == [[1, 0, 0, 0], [0, 0, 0, 1]]


def test_transient_laws():
    moved = lam / (lam + mu) * (1 - sp.exp(-(lam + mu) * t))
    same(qt.ContinuousChain(sp.Matrix([[-lam, lam], [mu, -mu]])).transient(0, t), [1 - moved, moved])
    chain = qt.DiscreteChain(sp.Matrix([[1 - p, p], [q, 1 - q]]))
    same(chain.transient(0, [0, 2])[:, 1].T, [0, p * (2 - p - q)])
    same(chain.transient(chain.stationary, 3), [q / (p + q), p / (p + q)])


@pytest.mark.parametrize(
    "row, message", [([p, q], "sum to 1"), ([-lam, 1 + lam], "zero or more"), ([sp.nan, 1], "finite")]
)
def test_bad_entries(row, message):
    with pytest.raises(ValueError, match=message):
        qt.DiscreteChain(sp.Matrix([row, [0, 1]]))


def test_a_numeric_chain_does_not_import_sympy():
    code = "import sys, qtlib; qtlib.ContinuousChain.from_rule(0, lambda n: {1 - n: 2}).stationary; "
    subprocess.run([sys.executable, "-c", code + "assert 'sympy' not in sys.modules"], check=True)

"""The textbooks' results on bursty traffic, as recomputed, against the library or an independent calculation.

D is Dattatreya (2008) and B is Baiocchi (2020).
"""

import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import qtlib as qt
from qtlib.traffic.self_similar import _autocovariance

RATES, MIXING = np.array([1.0, 2, 3]), np.array([0.1, 0.3, 0.6])
STATES = [state for state in product(range(5), repeat=3) if sum(state) == 4]


def close(value):
    return pytest.approx(value, rel=1e-8)


def merged_sources():
    """The four sources of D chapter 9, exercise 4."""
    d1, unit = np.zeros((len(STATES), len(STATES))), np.eye(3, dtype=int)
    for state, i, j in product(STATES, range(3), range(3)):
        if state[i]:
            after = STATES.index(tuple(state - unit[i] + unit[j]))
            d1[STATES.index(state), after] += state[i] * RATES[i] * MIXING[j]
    return qt.MarkovArrivals(-np.diag(d1.sum(axis=1)), d1)


def ladder(source, mu):
    served = mu * np.eye(len(source.d0))
    return qt.QBD(served, source.d0 - served, source.d1, source.d0)


def iterate(source, mu, extra=0):
    stay = linalg.inv(mu * np.eye(len(source.d0)) - source.d0 + extra)
    matrix = np.zeros_like(stay)
    for _ in range(3000):
        matrix = (source.d1 + mu * matrix @ matrix) @ stay
    return matrix


def radius(matrix):
    return max(abs(linalg.eigvals(matrix)))


def test_variance_of_a_block_mean():
    """D 9.2, equation 9.19, for the correlations that the noise generator uses."""
    r, lags = _autocovariance(9, 0.8), np.arange(1, 10)
    assert r[0] / 10 + 2 / 100 * (10 - lags) @ r[1:] == close(0.3981071706)


def test_geometric_memory_erratum():
    """D 9.2, after equation 9.20: the correlation term falls like 1/k."""
    terms = [linalg.toeplitz(0.5 ** np.arange(k)).mean() - 1 / k for k in (10, 100, 1000)]
    assert terms == close([0.1600390625, 0.0196, 0.001996])


def test_noise_correlation_erratum():
    """D 9.3.2, equation 9.26: intervals of length 0.5 have the same correlations as any others."""
    expected = [1, 0.5157165665, 0.1911808615]
    times = 0.5 * np.arange(12)
    motion = (times[:, None] ** 1.6 + times**1.6 - abs(times[:, None] - times) ** 1.6) / 2
    increments = np.diff(np.diff(motion, axis=0), axis=1)
    assert increments[0, [0, 1, 10]] / increments[0, 0] == close(expected)
    assert _autocovariance(10, 0.8)[[0, 1, 10]] == close(expected)


def test_shifted_pareto_mean():
    """D 9.4, equation 9.33."""
    assert qt.ShiftedPareto(1.5, 2).mean == close(4)


def test_number_of_states():
    """D 9.5, equation 9.41, counted one phase at a time."""
    ways = np.ones(26, dtype=np.int64)
    for _ in range(9):
        ways = ways.cumsum()
    assert ways[25] == 52_451_256


def test_product_form():
    """D 9.6, equations 9.50 and 9.63."""
    source = merged_sources()
    law = dict(zip(STATES, source.stationary, strict=True))
    assert [law[0, 0, 4], law[1, 1, 2], source.rate] == close([0.03901844231, 0.1755829904, 8.888888889])
    weights = [np.prod((MIXING / RATES) ** state) / math.prod(map(math.factorial, state)) for state in STATES]
    assert weights / source.stationary == close([0.00170859375] * 15)


def test_queue_of_merged_sources():
    """D 9.8, equations 9.96 to 9.106."""
    source = merged_sources()
    mu = source.rate / 0.7
    queue, matrix = qt.MAPM1(source, mu), ladder(source, mu).rate_matrix
    assert [mu, queue.pmf(0), queue.mean_in_system] == close([12.6984127, 0.3, 2.517502209])
    assert radius(matrix) == close(0.7317730394)
    assert iterate(source, mu) == close(matrix)


def test_overload_erratum():
    """D 9.8.1, theorem 9.1: at load 1.25 the iteration converges, but to no equilibrium."""
    source = merged_sources()
    matrix = iterate(source, source.rate / 1.25)
    assert radius(matrix) == close(1)
    assert source.stationary @ matrix == close(source.stationary)
    with pytest.raises(qt.UnstableError):
        qt.MAPM1(source, source.rate / 1.25).pmf(0)


def test_mmpp_iteration_erratum():
    """D 9.9, equations 9.138 to 9.145."""
    source, mu = qt.MarkovArrivals.mmpp([[-1 / 2, 1 / 2], [1 / 3, -1 / 3]], [0, 1]), 6 / 7
    queue = qt.MAPM1(source, mu)
    assert ladder(source, mu).rate_matrix == close(np.array([[0, 0], [0.3820366219, 0.7846300447]]))
    assert [queue.pmf(0), queue.mean_in_system] == close([0.3, 3.250221226])
    printed = iterate(source, mu, extra=source.d1)
    assert 1 - (source.stationary @ printed).sum() == close(0.7082362768)


def test_mean_count_erratum():
    """B 3.3, equations 3.77 and 3.78: from the fast phase, the mean count is not 5."""
    source = qt.MarkovArrivals([[-6, 1], [1, -2]], [[5, 0], [0, 1]])
    phase = qt.ContinuousChain(source.d0 + source.d1)
    count = integrate.quad(lambda t: phase.transient([1, 0], t) @ source.d1.sum(axis=1), 0, 1)[0]
    assert [count, source.rate] == close([3.864664717, 3])


def test_qbd_erratum():
    """B 4.8.1, equations 4.192 and 4.197: as printed, the least root is 1."""
    assert qt.QBD([[0.5]], [[0.3]], [[0.2]], [[0.8]]).rate_matrix[0, 0] == close(0.4)
    assert min(np.roots([0.2, 0.3 - 1, 0.5])) == close(1)


def test_normalization_erratum():
    """B 4.8.2, equation 4.206, for M/D/1 at load 0.8, where G = 1."""
    total = stats.poisson.sf(np.arange(60), 0.8).sum()
    empty = qt.MG1(0.8, qt.Deterministic(1)).pmf(0)
    assert [1 / (1 + total / (1 - total)), empty] == close([0.2, 0.2])
    assert 1 / (1 + total * (1 - total)) == close(0.8620689655)

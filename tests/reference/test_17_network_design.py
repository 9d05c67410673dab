"""Baiocchi (2020), sections 7.2, 7.3 and 7.5, as recomputed, against the library."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import qtlib as qt

REPAIRS = [[0, 0.8, 0.2], [0.95, 0, 0.05], [1, 0, 0]]


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel)


def braess(shortcut_flow):
    """Section 7.2.3 with lambda = 3 and mu = 6. The stations are AB, AC, BC, BD and CD."""
    first = 3 + shortcut_flow / 2
    routing = np.zeros((5, 5))
    routing[0, 2:4], routing[1:3, 4] = (shortcut_flow / first, 1 - shortcut_flow / first), 1
    servers = [1, math.inf, math.inf, math.inf, 1]
    return qt.OpenNetwork([first, 6 - first, 0, 0, 0], [6, 0.5, 1, 0.5, 6], routing, servers)


def test_braess_paradox():
    def advantage(flow):
        times = braess(flow).stations.mean_response
        return times[3] - times[2] - times[4]

    assert braess(0).mean_response == close(2.333333333)
    assert braess(optimize.brentq(advantage, 0.1, 5.9)).mean_response == close(3)


def test_the_planner_uses_the_shortcut():
    """Equation 7.58 is said to be least at a flow of 0."""
    best = optimize.minimize_scalar(lambda x: braess(x).mean_response, bounds=(0, 5), options={"xatol": 1e-8})
    assert best.x == close(1.101020514, 1e-6)
    assert best.fun == close(2.299659829)


def test_window_buffer_overflow():
    """Example 7.4, where the chance is printed as below 1e-3."""
    link = qt.FiniteSource(1 / 1000, 1, sources=1016)
    numbers = np.arange(1017)
    law, threshold = link.pmf(numbers), math.sqrt(1016) * (1 + 3 / math.sqrt(2))
    assert law[numbers > threshold].sum() == close(0.005362639672)
    assert math.sqrt(law @ (numbers - link.mean_in_system) ** 2) == close(22.02448561)
    cycle = qt.MulticlassNetwork([1016], [1, 1 / 1000], [[1, 1]], [1, math.inf])
    assert cycle.stations.mean_in_system[0, 0] == close(31.73163291)
    assert cycle.throughput == close(1 - qt.erlang_b(1000, 1016))


def unavailability(needed, spares):
    """Example 7.5. To the working machines the two shops are one server, as fast as their throughput."""
    units = needed + spares
    returns = [qt.ClosedNetwork(n, [1, 1 / 7], [0.8, 0.24]).throughput for n in range(units, 0, -1)]
    return qt.BirthDeath(returns, np.arange(1, units + 1) / 90).pmf(np.arange(needed)).sum()


@pytest.mark.parametrize(
    ("needed", "spares"), [(13, 1), (14, 2), (21, 2), (22, 3), (27, 3), (28, 4), (31, 4), (44, 17)]
)
def test_least_spares(needed, spares):
    assert unavailability(needed, spares) <= 0.1 < unavailability(needed, spares - 1)


def test_spares_have_a_floor():
    assert unavailability(44, 17) == close(0.09762843628)
    assert unavailability(45, 90) == close(0.104999342)
    fleet = qt.ClosedNetwork(400, [1 / 90, 1, 1 / 7], routing=REPAIRS, servers=[math.inf, 1, 1])
    working = fleet.stations.mean_in_system[0]
    assert working == close(53.57142857)
    assert stats.poisson.cdf(44, working) == close(0.104999342)


def test_virtual_station():
    """Example 7.8: the loads, and that with these priorities buffers 2 and 4 are never served together."""
    rates, routing = [5, 10 / 7, 4, 4 / 3], np.diag([1, 0, 1], k=1)
    one, two, three, four = qt.OpenNetwork([1, 0, 1, 0], rates, routing).stations.load
    assert [one + four, two + three, two + four] == close([0.95, 0.95, 1.45])

    def rule(state):
        n1, n2, n3, n4 = state
        moves = {(n1 + 1, n2, n3, n4): 1, (n1, n2, n3 + 1, n4): 1} if sum(state) < 8 else {}
        if n4 or n1:
            moves |= {(n1, n2, n3, n4 - 1): rates[3]} if n4 else {(n1 - 1, n2 + 1, n3, n4): rates[0]}
        if n2 or n3:
            moves |= {(n1, n2 - 1, n3, n4): rates[1]} if n2 else {(n1, n2, n3 - 1, n4 + 1): rates[2]}
        return moves

    reached = np.array(list(qt.ContinuousChain.from_rule((0, 0, 0, 0), rule).states))
    assert reached.max(axis=0).tolist() == [8] * 4 and not (reached[:, 1] * reached[:, 3]).any()

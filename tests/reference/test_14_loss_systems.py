"""Baiocchi's (2020) results on loss systems, as recomputed, against the library or a second method."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

import qtlib as qt


def close(value):
    return pytest.approx(value, rel=1e-7)


def fortet(offered, servers):
    return 1 / integrate.quad(lambda u: math.exp(servers * math.log1p(u / offered) - u), 0, np.inf)[0]


def test_resource_block_groups_erratum():
    """Example 5.1: fractional servers understate the loss."""
    sizes = range(300, 0, -1)
    for work, smooth, whole in [(32, 125, 100), (80, 61, 60), (160, 20, 20)]:
        assert next(g for g in sizes if fortet(work / g, 300 / g) <= 0.01) == smooth
        assert next(g for g in sizes if qt.erlang_b(work / g, 300 // g) <= 0.01) == whole
    assert fortet(32 / 125, 300 / 125) == close(0.009875224536)
    assert qt.MultirateLoss([32], 125, [125], 300).loss_probability == close(0.02542583304)


@pytest.mark.parametrize(
    ("offered", "servers", "probes", "expected"),
    [(15, 20, 5, 0.2528511872), (15, 20, 6, 0.2072579716), (2850, 3000, 150, 0.01019164884)],
)
def test_random_hunting(offered, servers, probes, expected):
    """Example 5.2."""
    assert qt.erlang_b(offered, servers) / qt.erlang_b(offered, servers - probes) == close(expected)


def test_ordered_hunting():
    """Example 5.3."""
    assert -80 * np.diff(qt.erlang_b(80, range(101)))[[0, -1]] == close([0.987654321, 0.08144058864])


def test_gamma_tail_erratum():
    """Equation 5.14: Erlang's sum for 4 servers is a gamma tail of shape 5, not 4."""
    assert 3**4 / 24 / qt.erlang_b(3, 4) == close(16.375)
    assert math.exp(3) * special.gammaincc([5, 4], 3) == close([16.375, 13])


def test_fixed_load_asymptote():
    """Equation 5.16."""
    expected = (0.8 * math.exp(0.2)) ** 2000 / math.sqrt(2 * math.pi * 2000)
    assert qt.erlang_b(1600, 2000) == pytest.approx(expected, rel=1e-4, abs=0)


def test_variance_of_carried_traffic():
    """Equation 5.37."""
    busy, lost = np.arange(9), 10 * qt.erlang_b(10, 8)
    variance = qt.MultirateLoss([10], 1, [1], 8).occupancy_pmf(busy) @ (busy - 10 + lost) ** 2
    assert variance == close(10 - lost - lost * (8 - 10 + lost))


def test_equivalent_random_method_erratum():
    """Equations 5.38 and 5.40, against the chain of a first and a second choice."""

    def solve(second):
        def rule(state):
            i, j = state
            return {(i + 1, j) if i < 10 else (i, min(j + 1, second)): 10, (i - 1, j): i, (i, j - 1): j}

        chain = qt.ContinuousChain.from_rule((0, 0), rule)
        return chain.stationary, *np.transpose(chain.states)

    law, _, j = solve(second=40)
    assert [law @ j, law @ j**2 - (law @ j) ** 2] == close([2.145823431, 4.362447281])
    law, i, j = solve(second=5)
    assert law[(i == 10) & (j == 5)].sum() / law[i == 10].sum() == close(0.1700836376)
    assert qt.erlang_b(10, 15) == close(0.03649694547)
    assert 10 * qt.erlang_b(10, 15) / 2.145823431 == close(0.1700836376)


def test_number_of_stations():
    """Equation 5.51, with 90 channels in clusters of 9."""
    sites = np.arange(9, 1200)
    profit = 6000 * (1 - qt.erlang_b(6000 / sites, 10)) - 5 * sites
    assert (sites[profit.argmax()], profit.max()) == (569, close(1718.707084))


def cell(decibels, channels, sectors, density):
    cluster = next(k for k in (1, 3, 4, 7, 9) if k >= math.sqrt(6 * 10 ** (decibels / 10) / sectors) / 3)
    servers = channels // (sectors * cluster)
    erlangs = optimize.brentq(lambda a: qt.erlang_b(a, servers) - 0.02, 0, servers)
    return 1000 * math.sqrt(sectors * erlangs / (0.6 * 1.76 / 60) / (math.pi * density))


def test_cell_radius():
    """Tables 5.1, 5.2, 5.4 and 5.5."""
    assert [cell(9, 90, 1, density) for density in (1600, 160)] == close([497.9016353, 1574.503218])
    assert [cell(12, 120, n, 1600) for n in (1, 3, 6)] == close([497.9016353, 500.990728, 392.8788695])
    assert [cell(12, 120, n, 80) for n in (1, 3, 6)] == close([2226.683805, 2240.498648, 1757.007718])


def test_cell_radius_errata():
    """Tables 5.3 and 5.6: the stated inputs, and those that give the printed radii."""
    assert [cell(12, 90, 1, density) for density in (1600, 160)] == close([410.3386391, 1297.604712])
    assert [cell(18, 120, n, 1600) for n in (1, 3, 6)] == close([347.0578335, 415.2143309, 392.8788695])
    assert [cell(18, 150, n, 80) for n in (1, 3, 6)] == close([1781.334207, 2118.068691, 2218.074664])


def test_stay_in_a_square_erratum():
    """Equation 5.54, against a random walk on a grid. The printed series has the mean 1."""

    def mean_stay(n):
        def rule(state):
            i, j = state
            steps = [(i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)]
            return dict.fromkeys(steps, n**2 / 2) if max(abs(i), abs(j)) < n else {}

        walk = qt.ContinuousChain.from_rule((0, 0), rule)
        border = [state for state in walk.states if not rule(state)]
        return walk.mean_hitting_time(border)[list(walk.states).index((0, 0))]

    assert (4 * mean_stay(12) - mean_stay(6)) / 3 == pytest.approx(0.5893708263, rel=1e-4)


def test_location_area():
    """Equations 5.62 and 5.63, by a numerical search, for cells with a radius of 500 m."""
    stay = 4 * 500 / (math.pi * 10 / 3.6)
    best = optimize.minimize_scalar(lambda k: 2 * math.sqrt(3 / k) * 120 / (0.05 * stay) + k, bounds=(1, 99))
    assert 500 * best.x**1.5 == pytest.approx(9068.996821, rel=1e-5)


def test_fold_of_alternate_routing():
    """Equations 7.117 and 7.120: with many circuits, the fold nears its limit."""

    def load(offered):
        blocking = qt.erlang_b(1e6 * offered, 10**6)
        return offered / (1 + 2 * blocking * (1 - blocking))

    fold = optimize.minimize_scalar(load, bounds=(1.05, 1.5))
    assert [fold.fun, 1 - 1 / fold.x] == pytest.approx([0.9371294336, 0.13962039], abs=1e-4)

"""The textbooks' fluid results, as recomputed. D is Dattatreya (2008), and B is Baiocchi (2020)."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import qtlib as qt

ACCESS_POINT = qt.FluidQueue([[-1.5, 1.5], [3, -3]], [0, 1.5], 1)


def close(value):
    return pytest.approx(value, rel=1e-8)


def sources(n, alpha, beta):
    return qt.ContinuousChain.from_rule(0, lambda j: {j + 1: (n - j) * alpha, j - 1: j * beta})


def test_access_point():
    """D 10.2, example 10.1 and equation 10.77."""
    x = np.array([0, 0.3, 2])
    assert ACCESS_POINT.cdf(x) == close(1 - (1 / 6 + 1 / 3) * np.exp(-4.5 * x))
    assert [ACCESS_POINT.throughput, ACCESS_POINT.mean_content] == close([0.5, 0.1111111111])
    assert 10 * ACCESS_POINT.tail(0) + 2 * ACCESS_POINT.cdf(0) == close(6)


def test_conditional_law_divides_by_the_chance_of_not_being_empty():
    """D 10.2, equations 10.67 and 10.68, which divide by P[X = 0]."""
    queue = qt.FluidQueue([[-1, 1], [3, -3]], [0, 1.5], 1)
    mass = queue.cdf(100) - queue.cdf(0)
    assert [queue.cdf(0), mass / queue.tail(0), mass / queue.cdf(0)] == close([0.625, 1, 0.6])


def catalan(k):
    return math.comb(2 * k, k) // (k + 1)


def test_arrivals_in_a_busy_period():
    """D 10.4, equation 10.96, by first passage in the jump chain of the equivalent queue."""

    def rule(state):
        present, arrived = state
        return (
            {}
            if present == 0 or arrived > 2
            else {(present + 1, arrived + 1): 1.5, (present - 1, arrived): 6}
        )

    chain = qt.ContinuousChain.from_rule((1, 0), rule)
    found = [chain.hitting_probability([(0, k)])[chain.states.index((1, 0))] for k in range(3)]
    assert found == close([0.8, 0.128, 0.04096])
    assert found == close([catalan(k) * 1.5**k * 6 ** (k + 1) / 7.5 ** (2 * k + 1) for k in range(3)])


def test_catalan_series():
    """D 10.4, equation 10.97, which has 4 for the denominator 2."""
    total = sum(catalan(k) * 0.2 ** (k + 1) for k in range(200))
    assert [total, (1 - math.sqrt(1 - 0.8)) / 2] == close([0.2763932023] * 2)


def test_on_and_off_times_of_a_busy_period_are_dependent():
    """D 10.4 adds k + 1 independent ON times to an M/M/1 busy period. Example 10.1's rates, at s = 4."""
    path = ACCESS_POINT.simulate(seed=1).path
    switches = path[path.outflow.diff() != 0].iloc[1:]
    simulated = qt.estimate(np.exp(-4 * np.diff(switches.time)), weights=switches.outflow[:-1] > 0)

    def transform(s, on_time):
        return sum(
            catalan(k) * 1.5**k * 6 ** (k + 1) / (7.5 + s) ** (2 * k + 1) * on_time ** (k + 1)
            for k in range(99)
        )

    stretched, independent = transform(3 * 4, 1), transform(4, 3 / (3 + 4))
    assert simulated.value == pytest.approx(stretched, abs=simulated.high - simulated.low)
    assert simulated.low > 1.3 * independent


def test_bucket_behind_an_mm1_server():
    """D 10.6, equations 10.145 to 10.149 and example 10.2, which give means of 0.5 and 0.375."""
    server = qt.ContinuousChain.from_rule(0, lambda k: {min(k + 1, 60): 1, max(k - 1, 0): 3})
    queue = qt.FluidQueue(server.generator, [0] + [1.5] * 60, 1)
    assert queue.tail([0, 0.5, 1, 2]) == close([0.5, 0.1652628615, 0.07193424391, 0.01682373578])
    assert [queue.mean_content, queue.mean_content / ACCESS_POINT.mean_content] == close([0.25, 2.25])


def test_three_connections():
    """D 10.7, exercise 5. One filling state gives one exponential, with the slope of one source."""
    queue = qt.FluidQueue(sources(3, 0.5, 1).generator, range(4), 2)
    assert queue.tail([0, 1, 4]) == close(
        0.5**3 * np.exp((0.5 / (2 / 3) - 1 / (1 / 3)) * np.array([0, 1, 4]))
    )
    assert integrate.quad(queue.tail, 0, 20)[0] == close(queue.mean_content)


def test_two_state_loss():
    """B 8.6.4, example 8.14 and equation 8.183, with rates of our own."""
    queue = qt.FluidQueue([[-2, 2], [3, -3]], [1, 6], 4, capacity=1.7)
    decay = math.exp((2 / 3 - 3 / 2) * 1.7)
    assert queue.loss_probability == close((4 - 3) / 3 * 0.4 * 2 * decay / (0.6 * 3 - 0.4 * 2 * decay))


def test_on_off_multiplexer():
    """B 8.6.6. Equation 8.157 has one factor 1 - p too many, and 8.169 measures data in mean bursts."""
    chain = sources(70, 1 / 900, 1 / 100)
    queue = qt.FluidQueue(chain.generator, range(71), 12.5)
    assert chain.stationary == close(stats.binom.pmf(range(71), 70, 0.1))
    assert [queue.load, chain.stationary[0]] == close([0.56, 0.0006265787482])
    assert qt.FluidQueue(chain.generator, range(71), 12.5, 0).loss_probability == close(0.003479758113)
    slope = math.log(queue.tail(60_100) / queue.tail(60_000)) / 100
    assert [slope, -(1 - 0.56) / (0.9 * (1 - 12.5 / 70)) / 100] == close([-0.005951690821] * 2)

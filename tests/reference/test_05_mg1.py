"""The textbooks' M/G/1 results, as recomputed, against the library or a calculation other than the chapter's.

D is Dattatreya (2008), B is Baiocchi (2020) and W is Willig (1999). B's K counts the waiting places only.
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import qtlib as qt


def close(value):
    return pytest.approx(value, rel=1e-8)


def best(function, low, high):
    """Where a function is largest, and its value there."""
    found = optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10})
    return pytest.approx([found.x, -found.fun], rel=1e-6)


def test_md1_law():
    """D 5.3.2, equations 5.16 and 5.17; W 3.5.2."""
    expected = [0.2, 0.2451081857, 0.1894117506, 0.1275795834, 0.08327559243, 0.05412764957]
    assert qt.MG1(0.8, qt.Deterministic(1)).pmf(range(6)) == close(expected)


@pytest.mark.parametrize(
    ("rate", "service", "mean"),
    [
        (0.8, qt.Deterministic(1), 2.4),
        (10, stats.uniform(0.03, 0.03), 0.6409090909),
        (4, qt.PhaseType([1, 0], [[-20, 20], [0, -10]]), 1.3),
        (3, qt.Hyperexponential([0.25, 0.75], [3, 5]), 2.433333333),
    ],
)
def test_standard_laws(rate, service, mean):
    """D 5.5.1 to 5.5.4, equations 5.95 to 5.106, by the formula and from the chain."""
    queue, n = qt.MG1(rate, service), np.arange(300)
    assert [queue.mean_in_system, queue.pmf(n) @ n] == close([mean, mean])


@pytest.mark.parametrize(
    ("service", "left", "time", "mean", "printed_loss"),
    [
        (
            qt.Exponential(1),
            [0.4098360656, 0.3278688525, 0.262295082],
            [0.3387533875, 0.27100271, 0.216802168, 0.1734417344],
            1.224932249,
            0.262295082,
        ),
        (
            qt.Deterministic(1),
            [0.3151989221, 0.3862891797, 0.2985118982],
            [0.2826391919, 0.3463858976, 0.2676759206, 0.1032989898],
            1.191634708,
            0.1439986527,
        ),
    ],
)
def test_finite_buffer_erratum(service, left, time, mean, printed_loss):
    """D 5.6.2, equations 5.107 to 5.114."""
    queue = qt.MG1(0.8, service, capacity=3)
    assert queue.pmf(range(3), at="departure") == close(left)
    assert [*queue.pmf(range(4)), queue.mean_in_system] == close([*time, mean])
    assert (left[0] + 0.8 - 1) / 0.8 == close(printed_loss)
    simulated = queue.simulate(seed=1).loss_probability
    qt.compare(computed=queue.loss_probability, simulated=simulated)
    assert printed_loss > 1.3 * simulated.high


def test_triangular_system_erratum():
    """B 4.3.2, after theorem 4.5: the rows must begin -a0, 1 - a1, and not 1 - a0, -a1."""
    x = qt.MG1(0.8, qt.Deterministic(1), capacity=3).pmf(range(3), at="departure")
    a0, a1 = stats.poisson.pmf([0, 1], 0.8)
    right_side = x[0] * np.array([a0 - 1, a1])
    assert x[1:] @ [[-a0, 1 - a1], [0, -a0]] == close(right_side)
    assert np.linalg.solve(np.transpose([[1 - a0, -a1], [0, 1 - a0]]), right_side)[0] == close(-0.3151989221)


def test_loss_at_load_1_erratum():
    """B 4.3.2, equation 4.126, for Erlang-2 service and K = 20."""
    d2, d3 = qt.Erlang(2, 2).moment(2), qt.Erlang(2, 2).moment(3)
    loss = qt.MG1(1, qt.Erlang(2, 2), capacity=21).loss_probability
    assert [loss, d2 / 2 / (20 + d2 / 2 + d3 / (3 * d2))] == close([0.03501945525] * 2)
    assert 0.5 / (21 + d2 / 2 + d3 / (3 * d2)) == close(0.02230483271)


def test_profit_with_a_threshold():
    """B 4.6.1, figure 4.6."""

    def profit(arrival_rate, service_rate):
        queue = qt.MG1(arrival_rate, qt.Exponential(service_rate), math.floor(10 * service_rate) + 1)
        return queue.throughput * (10 - queue.mean_wait)

    assert best(lambda rate: profit(rate, 1), 0.1, 3) == [0.7595368814, 5.554308776]
    assert best(lambda rate: (profit(1, rate) - 2 * rate) / 10, 1.1, 3) == [1.647535621, 0.5768971149]


def test_profit_condition_erratum():
    """B 4.6.1, equation 4.146: r = c = 1 and mu = 4 break the printed condition, yet there is an optimum."""
    assert best(lambda rate: rate - qt.MG1(rate, qt.Exponential(4)).mean_in_system, 0, 3.9) == [2, 1]


def test_age_of_information():
    """B 4.6.2.2, from the M/G/1 form: the mean response plus (1 - load) / (rate B(rate))."""

    def age(rate):
        queue = qt.MG1(rate, qt.Exponential(1))
        return queue.mean_response + queue.pmf(0) / (rate * queue.service.laplace(rate))

    assert best(lambda rate: -age(rate), 0.1, 0.9) == [0.5310100565, -3.484435332]


def test_taxis():
    """W 3.1: the wait for a Poisson taxi, and the length of the gap that one falls into."""
    gap = qt.Exponential(1)
    wait = integrate.quad(lambda t: t * gap.tail(t) / gap.mean, 0, math.inf)[0]
    assert [wait, gap.moment(2) / gap.mean] == close([1, 2])


def test_regular_arrivals_erratum():
    """W 3.2: with gaps of 5 and services of 2 the server is busy 2/5 of the time, and never found so."""
    run = qt.simulate(qt.Deterministic(5), qt.Deterministic(2), customers=1000, seed=1)
    assert [run.utilization.value, run.pmf(0, at="arrival").value] == close([0.4, 1])

"""Finite-source queues against the binomial, Engset and Erlang laws that they contain."""

import math
from fractions import Fraction

import mpmath as mp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlib as qt


def close(value):
    return pytest.approx(float(value), rel=1e-9, abs=0)


@given(st.floats(0.001, 50), st.integers(1, 40), st.integers(1, 40))
def test_engset(rate, lines, more):
    terms = [math.comb(lines + more - 1, n) * (Fraction(rate) / 3) ** n for n in range(lines + 1)]
    assert qt.FiniteSource(rate, 3, lines + more, lines, lines).loss_probability == close(
        terms[-1] / sum(terms)
    )


@given(st.floats(0.01, 5), st.integers(2, 60), st.integers(1, 5))
def test_an_arrival_sees_the_system_without_itself(rate, sources, servers):
    queue, smaller = (qt.FiniteSource(rate, 3, size, servers) for size in (sources, sources - 1))
    assert queue.pmf(range(sources), at="arrival") == pytest.approx(smaller.pmf(range(sources)), rel=1e-9)
    assert queue.mean_response + 1 / rate == close(sources / queue.throughput)
    assert queue.load == close(queue.utilization)


@pytest.mark.parametrize("servers", [10**6, math.inf])
def test_a_server_each_makes_a_million_sources_binomial(servers):
    queue = qt.FiniteSource(0.3, 0.7, 10**6, servers)
    with mp.workdps(40):
        busy = mp.mpf(0.3) / (mp.mpf(0.3) + 0.7)
        for n in (290_400, 300_000, 309_700):
            assert queue.pmf(n) == close(mp.binomial(10**6, n) * busy**n * (1 - busy) ** (10**6 - n))
    assert queue.response_cdf(2) == close(1 - math.exp(-1.4))


@pytest.mark.parametrize("service_rate", [93_500, 100_000, 101_000])
def test_one_server_is_idle_as_often_as_an_erlang_group_is_full(service_rate):
    with mp.workdps(40):
        a = mp.mpf(service_rate)
        idle = a**100_000 * mp.exp(-a) / mp.gammainc(100_001, a)
    assert qt.FiniteSource(1, service_rate, 100_000).pmf(0) == close(idle)


def test_very_many_sources_are_poisson():
    queue = qt.FiniteSource(2e-15, 1, 10**15, servers=3, capacity=3)
    assert queue.loss_probability == close(4 / 19)
    qt.compare(exact=4 / 19, simulated=queue.simulate(50_000, seed=1).loss_probability)


def test_room_for_everyone_loses_nobody():
    assert qt.FiniteSource(1, 2, 3, capacity=10**9).loss_probability == 0
    assert qt.FiniteSource(1, 2, 3, servers=7).utilization == close(1 / 7)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((-1, 1, 3), "arrival_rate"),
        ((1, 0, 3), "service_rate"),
        ((1, 1, 0), "sources"),
        ((1, 1, math.inf), "sources"),
        ((1, 1, 10**9), "sources.*limit"),
        ((1, 1, 5, 3, 2), "capacity"),
        ((1e308, 1, 5), "overflows"),
    ],
)
def test_bad_input(arguments, name):
    with pytest.raises(ValueError, match=name):
        qt.FiniteSource(*arguments)

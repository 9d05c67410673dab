"""Birth-death queues against exact fractions, and their delays against a customer's own generator."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import qtlib as qt


def close(values):
    return pytest.approx(np.array(values, dtype=float), rel=1e-9, abs=1e-300)


def rate_pairs(low, high, most):
    return st.lists(st.tuples(*[st.floats(low, high).map(lambda x: 10**x)] * 2), min_size=1, max_size=most)


@given(rate_pairs(-7, 7, 12), st.sampled_from([0, 0.3, 1e9]), st.integers(1, 4))
def test_against_fractions(pairs, lost, servers):
    births, deaths = [b for b, _ in pairs] + [lost], [d for _, d in pairs]
    weights = [Fraction(1)]
    for birth, death in pairs:
        weights.append(weights[-1] * Fraction(birth) / Fraction(death))
    law, states = np.array(weights) / sum(weights), np.arange(len(weights))
    flows = law * [Fraction(birth) for birth in births]
    admitted = flows[:-1].sum()
    queue = qt.BirthDeath(births, deaths, servers)
    assert queue.pmf(states) == close(law)
    assert queue.pmf(states, at="arrival") == close(flows / flows.sum())
    assert queue.pmf(states, at="departure") == close([*(flows[:-1] / admitted), 0])
    assert queue.throughput == close(admitted)
    assert queue.loss_probability == close(flows[-1] / flows.sum())
    assert queue.wait_probability == close(flows[servers:-1].sum() / admitted)
    assert queue.mean_response == close(law @ states / admitted)
    assert queue.mean_in_queue == close(law @ np.maximum(states - servers, 0))
    assert queue.load == close(law @ np.minimum(states, servers) / servers * flows.sum() / admitted)


def test_two_peaks_with_a_valley_that_no_float_can_hold():
    queue = qt.BirthDeath([1e-7] * 50_000 + [1e7] * 50_000, [1e7] * 50_000 + [1e-7] * 50_000)
    assert queue.pmf([0, 1, 50_000, 99_999, 100_000]) == close([0.5, 0.5e-14, 0, 0.5e-14, 0.5])


def test_the_last_state_loses_only_what_is_offered_there():
    assert qt.BirthDeath([4, 4], [5, 5]).loss_probability == 0
    assert qt.BirthDeath([4, 4], [5, 5]).pmf(2, at="arrival") == 0
    assert qt.BirthDeath([4, 4, 4], [5, 5]).loss_probability == close(16 / 61)


def test_a_zero_birth_rate_hides_the_states_above():
    queue = qt.BirthDeath([1, 0] + [1e200] * 600, [3] + [1e-200] * 600)
    assert queue.pmf([0, 1, 2, 601]) == close([0.75, 0.25, 0, 0])
    assert queue.response_cdf(1) == close(1 - math.exp(-3))


def delay_cdfs(births, deaths, servers, t):
    """From the matrix exponential of the chain (place in line, number present)."""
    size = len(deaths)
    index = {(i, n): i * (size + 1) + n for i in range(size + 1) for n in range(size + 1)}
    generator, start = np.zeros((len(index), len(index))), np.zeros(len(index))
    found = qt.BirthDeath(births, deaths).pmf(range(size), at="departure")
    for n in range(1, size + 1):
        start[index[n, n]] = found[n - 1]
        for i in range(1, n + 1):
            if n < size:
                generator[index[i, n], index[i, n + 1]] += births[n]
            for leaver in range(1, min(n, servers) + 1):
                after = (0, 0) if leaver == i else (i - (leaver < i), n - 1)
                generator[index[i, n], index[after]] += deaths[n - 1] / min(n, servers)
    law = start @ linalg.expm((generator - np.diag(generator.sum(axis=1))) * t)
    return law[: index[min(servers, size), size] + 1].sum(), law[0]


@given(rate_pairs(-0.5, 0.5, 5), st.integers(1, 3), st.floats(0.1, 6), st.booleans())
def test_delays_against_the_matrix_exponential(pairs, servers, t, fixed_speed):
    births, deaths = zip(*pairs, strict=True)
    if fixed_speed:
        deaths = [deaths[0] * min(n + 1, servers) for n in range(len(deaths))]
    queue = qt.BirthDeath(births, deaths, servers)
    assert [queue.wait_cdf(t), queue.response_cdf(t)] == close(delay_cdfs(births, deaths, servers, t))


def test_unlikely_states_cost_the_delay_nothing():
    long, short = (qt.BirthDeath([2] * size, 3 * np.sqrt(np.arange(1, size + 1))) for size in (100_000, 25))
    assert long.response_quantile(0.99) == close(short.response_quantile(0.99))


@pytest.mark.parametrize("rates", [([1] * 5000, np.linspace(1, 0.9, 5000)), ([1, 1e-7], [1e-7, 1e7])])
def test_a_delay_law_past_the_limit_is_refused(rates):
    with pytest.raises(ValueError, match=r"limit.*simulate"):
        qt.BirthDeath(*rates).response_cdf(1)


def test_the_rates_are_a_private_copy():
    births = np.array([1.0, 2.0])
    queue = qt.BirthDeath(births, [3, 3])
    births[0] = 9
    assert queue.birth_rates[0] == 1 and not queue.birth_rates.flags.writeable


def test_a_simulation_ends_although_nearly_everyone_is_lost():
    assert qt.BirthDeath([1e14] * 3, [1, 1]).simulate(1000, seed=1).loss_probability.value == 1


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (([], []), "birth_rates"),
        (([1, -1], [1, 1]), "birth_rates"),
        (([0, 1], [1, 1]), "birth_rates"),
        (([1], [1, 1]), "birth_rates"),
        (([1, 1, 1], [1]), "birth_rates"),
        (([1, 1], [0, 1]), "death_rates"),
        (([1], [math.nan]), "death_rates"),
        (([1e308], [1e308]), "overflow"),
        (([1], [1], 0), "servers"),
    ],
)
def test_bad_input(arguments, name):
    with pytest.raises(ValueError, match=name):
        qt.BirthDeath(*arguments)

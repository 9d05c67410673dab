"""The textbooks' traffic results, as recomputed, against the library or a calculation unlike the chapter's.

D is Dattatreya (2008).
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import qtlib as qt

FRAME_BITS = np.arange(1, 40_000)
FRAME_LAW = stats.geom(0.001).pmf(FRAME_BITS)


def close(value):
    return pytest.approx(value, rel=1e-8)


def slope(cdf, t, step=1e-6):
    return pytest.approx((cdf(t + step) - cdf(t)) / step, rel=1e-5)


def test_pareto_and_exponential_gaps_of_one_mean():
    """D 2.2 and 2.3.3, examples 2.1 and 2.5."""
    minimum = optimize.brentq(lambda beta: qt.Pareto(1.2, beta).mean - 1, 0.01, 1)
    assert [minimum, qt.Pareto(1.2, minimum).tail(10)] == close([0.1666666667, 0.007348835052])
    assert qt.Exponential(1).tail(10) == close(4.539992976e-05)


def test_what_is_left_of_a_pareto_time():
    """D 2.2, example 2.2: it is shifted Pareto, with the time elapsed as its scale."""
    law, more = qt.Pareto(1.7, 1), np.array([1, 5, 20])
    expected = close([0.7334860892, 0.3077861033, 0.06482626387])
    assert law.tail(5 + more) / law.tail(5) == expected
    assert qt.ShiftedPareto(1.7, 5).tail(more) == expected


def test_pareto_window():
    """D 2.2, example 2.3."""
    assert np.diff(qt.Pareto(3, 1).cdf([2, 3])) == close([0.08796296296])


def test_shifted_pareto():
    """D 2.2, example 2.4."""
    law = qt.ShiftedPareto(1.5, 2)
    assert law.cdf([0, 1, 7]) == close(qt.Pareto(1.5, 2).cdf([2, 3, 9]))
    assert slope(law.cdf, 0) == 0.75
    assert [law.mean, law.variance] == close([4, math.inf])


def test_pareto_cdf_and_moments():
    """D 2.2, equations 2.26 to 2.28, and 2.12, which is printed with the exponent x."""
    law = qt.Pareto(2.5, 4)
    assert [law.cdf(6), law.mean, law.variance] == close([0.6371126307, 6.666666667, 35.55555556])


def test_sums_of_two_exponential_times():
    """D 2.3.3, example 2.6 and equation 2.124."""
    assert qt.Erlang(2, 1).cdf(2) == close(0.5939941503)
    assert slope(qt.Erlang(2, 2).cdf, 0.7) == 0.690471499


def test_discrete_sampler_cuts():
    """D 2.4.2: the cuts are the cdf. The printed ones, 0, 0.2 and 0.7, never choose the first outcome."""
    cuts = qt.Empirical([1] * 2 + [2] * 5 + [3] * 3).cdf([1, 2, 3])
    assert cuts == close([0.2, 0.7, 1])
    uniforms = (np.arange(1000) + 0.5) / 1000
    assert np.bincount(np.searchsorted(cuts, uniforms)).tolist() == [200, 500, 300]
    assert np.bincount(np.searchsorted([0, 0.2, 0.7], uniforms))[0] == 0


def test_inversion():
    """D 2.4, equations 2.132 and 2.147."""
    assert [qt.Exponential(2).cdf(1.151292546), qt.Pareto(1.5, 4).cdf(18.56635533)] == close([0.9, 0.9])


def test_pareto_fit_by_moments():
    """D 2.5.1, equations 2.166 to 2.170. E[1/X] is the integral of P[X < 1/y]."""
    law = qt.Pareto(1.5, 4)
    inverse = integrate.quad(lambda y: law.cdf(1 / y), 0, 1 / 4, epsabs=1e-12)[0]
    shape = math.sqrt(law.mean * inverse / (law.mean * inverse - 1))
    assert [inverse, shape, law.mean * (shape - 1) / shape] == close([0.15, 1.5, 4])


def test_posterior_of_a_bit():
    """D 2.7.1, equation 2.211, whose printed denominator gives 0.444 and 0.347."""
    joint = np.array([0.7, 0.3]) * stats.norm([-1, 1]).pdf(0.3)
    assert joint / joint.sum() == close([0.5615113009, 0.4384886991])


def bit_error(variance):
    return stats.norm(-1, math.sqrt(variance)).sf(0)


def intact(variance):
    """For each length, the chance that a frame has it and survives."""
    return FRAME_LAW * (1 - bit_error(variance)) ** FRAME_BITS


def peak(delivered):
    best = optimize.minimize_scalar(lambda rate: -delivered(rate), bounds=(0.5, 2), options={"xatol": 1e-7})
    return best.x, -best.fun


def test_bit_and_frame_errors():
    """D 2.7.3, equations 2.229 and 2.234."""
    assert [bit_error(0.1), 1 - intact(0.1).sum()] == close([0.000782701129, 0.4392463296])


def test_best_bit_rate():
    """D 2.7.4, example 2.7, which counts every good frame at the mean length of all frames."""
    noise = optimize.brentq(lambda variance: bit_error(variance) - 0.001, 0.01, 1)
    assert [noise, 1 - intact(noise).sum()] == close([0.1047171329, 0.5002501251])
    rate, goodput = peak(lambda rate: rate * intact(noise * rate).sum())
    assert rate == pytest.approx(0.7444034029, abs=1e-4)
    assert goodput == close(0.6358486965)


def test_goodput_erratum():
    """D example 2.7 defines throughput by the bits in good frames, and those frames are the short ones."""
    best = peak(lambda rate: rate * intact(0.1047171329 * rate) @ FRAME_BITS / 1000)
    assert best == pytest.approx((0.658, 0.575), abs=5e-4)


def test_race():
    """Gelenbe and Mitrani 1.2: clock 2 wins when its time is the smaller, not the greater as printed."""
    assert qt.Exponential(3).laplace(1) == close(0.75)
    second_is_greater = integrate.quad(lambda t: stats.expon.pdf(t) * qt.Exponential(3).tail(t), 0, 50)[0]
    assert second_is_greater == close(0.25)


def test_lack_of_memory():
    """Bianco 3.1: P[X > t + s | X > s] is P[X > t], not P[X > s] as printed; t = 1 and s = 2."""
    law = qt.Exponential(1)
    assert [law.tail(3) / law.tail(2), law.tail(1)] == close([0.3678794412] * 2)
    assert law.tail(2) == close(0.1353352832)

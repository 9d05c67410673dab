"""Bounds, approximations and fluid models in Baiocchi (2020), chapter 8, as recomputed."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import qtlib as qt


def close(value):
    return pytest.approx(value, rel=1e-8)


def gamma(mean, cv):
    return stats.gamma(1 / cv**2, scale=mean * cv**2)


def test_uniform_gaps_erratum():
    """Section 8.2, example 8.1, which doubles the variance of the gaps."""
    queue = qt.GGc(stats.uniform(0, 2), qt.Pareto(2.25, 0.4444444444))
    assert [queue.load, queue.interarrival.scv, queue.service.scv] == close([0.8, 1 / 3, 1.777777778])
    assert queue.mean_wait_bounds[1] == close(3.677777778)


@pytest.mark.parametrize(("load", "root"), [(0.6, 1.947780109), (0.8, 0.7781507836)])
def test_tail_bound(load, root):
    """Section 8.2.4, example 8.3."""
    scale = load / math.sqrt(math.pi / 2)
    queue = qt.GGc(stats.uniform(0, 2), stats.rayleigh(scale=scale))

    def excess(s):
        service = integrate.quad(lambda x: x * math.exp(s * scale * x - x * x / 2), 0, 40)[0]
        return service * special.exprel(-2 * s) - 1

    assert optimize.brentq(excess, 0.1, 5) == close(root)
    assert np.sqrt([queue.service.scv, queue.interarrival.scv]) == close([0.5227232009, 0.5773502692])
    tail = 1 - queue.simulate(seed=1).wait_cdf(2 / root)
    assert math.exp(-2) / 4 < tail.low < tail.high < math.exp(-2)


def test_brownian_approximation():
    """Section 8.4.3, table 8.2, last column."""
    waits = [qt.GGc(gamma(1 / 0.9, a), gamma(1, s)).mean_wait for s in (0.5, 1, 2) for a in (0.5, 1, 2)]
    assert waits == close([2.25, 5.625, 19.125, 5.625, 9.0, 22.5, 19.125, 22.5, 36.0])


@pytest.mark.parametrize(
    ("arrival_cv", "service_cv", "wait", "printed"),
    [
        (1, 0.5, 5.625, (5.591, 5.601)),
        (0.5, 1, 5.383049518, (5.346, 5.357)),
        (1, 1, 9.0, (9.009, 9.026)),
        (2, 1, 23.47888938, (23.383, 23.426)),
        (1, 2, 22.5, (22.271, 22.316)),
    ],
)
def test_simulated_intervals_erratum(arrival_cv, service_cv, wait, printed):
    """Section 8.4.3, table 8.2: the rows that have an exact answer."""
    exact = qt.MG1(0.9, gamma(1, service_cv)) if arrival_cv == 1 else qt.GM1(gamma(1 / 0.9, arrival_cv), 1)
    assert exact.mean_wait == close(wait)
    assert not printed[0] <= exact.mean_wait <= printed[1]


@pytest.mark.parametrize(
    ("preambles", "blocks", "access", "data"), [(54, 68, 1.986548982, 1.9584), (108, 56, 3.973097965, 1.6128)]
)
def test_lte_limits(preambles, blocks, access, data):
    """Section 8.5.4, example 8.9. The printed data limits, 1.90 and 1.56, fit two blocks fewer."""
    best = optimize.minimize_scalar(lambda g: -stats.poisson.pmf(1, g), bounds=(0, 3))
    assert -best.fun * preambles / 10 == close(access)
    sending = qt.Empirical([8000 / (blocks * rate) for rate in (144, 576)])
    assert qt.GGc(qt.Exponential(data), sending).load == close(1)


def test_voice_jitter_erratum():
    """Section 8.5.4, example 8.10, where one link at load 0.9 takes the voice SCV from 0 to about 1."""
    rng, voice = np.random.default_rng(1), 20.0 * np.arange(40_000)
    sending = gamma(483.6 * 0.008, 625.7 / 483.6)
    cross = rng.uniform(0, voice[-1], rng.poisson(voice[-1] * (0.9 - 1.28 / 20) / sending.mean()))
    times = np.append(voice, cross)
    run = qt.replay(times, np.append(np.full(len(voice), 1.28), sending.rvs(len(cross), random_state=rng)))
    left = run.customers.departure.to_numpy()[np.argsort(times, kind="stable") < len(voice)]
    scv = qt.estimate((np.diff(left) / 20 - 1) ** 2)
    # A link that never idled would stretch each gap by the work that came in it. Idling only takes from that.
    never_idle = len(cross) / voice[-1] * 20 * sending.moment(2) / 20**2
    assert never_idle / 2 < scv.low < scv.high < never_idle < 0.45


def test_pool_that_changes_with_the_hour():
    """Section 8.6.1, example 8.11 and table 8.4."""
    rates = [400, 570, 720, 850, 950, 990, 990, 950, 850, 720, 570, 400]
    servers = [80, 100, 110, 120, 120, 120, 110, 100, 80, 80, 80, 80]
    hours = list(zip(rates, servers, strict=True))
    loads = [qt.GGc(qt.Exponential(rate), qt.Exponential(10), count).load for rate, count in hours]
    assert loads[6:] == close([0.9, 0.95, 1.0625, 0.9, 0.7125, 0.5])

    def slope(_, q, rate, count):
        return rate - 10 * np.minimum(q, count)

    ends = [0.0]
    for hour in hours:
        ends.append(integrate.solve_ivp(slope, (0, 1), ends[-1:], args=hour, rtol=1e-9).y[0, -1])
    assert ends[7:] == pytest.approx(
        [98.99999999, 95.0001816, 145.0001816, 73.22686758, 57.0007367, 40.00077183]
    )


def test_backlog_peaks_when_the_overload_ends():
    """Section 8.6.1, example 8.12, as a queue of very small customers."""
    times = np.linspace(0, 5, 60_001)
    work = np.interp(times, [0, 1, 1.25, 2.5, 3, 5], [0, 0, 3, 3, 0, 0]) * times[1]
    wait = qt.replay(times, work).customers.wait.to_numpy()
    found = [times[np.argmax(wait > 0)], times[wait.argmax()], wait.max()]
    assert found == pytest.approx([1.083333333, 2.833333333, 3.0], abs=1e-3)

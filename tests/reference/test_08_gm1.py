"""The textbooks' G/M/1 results, as recomputed. D is Dattatreya (2008), B is Baiocchi (2020)."""

import numpy as np
import pytest
from scipy import optimize, stats

import qtlib as qt


def close(value):
    return pytest.approx(value, rel=1e-8)


def pareto_queue(load, hurst):
    gaps = qt.Pareto(3 - 2 * hurst, 1)
    return qt.GM1(gaps, 1 / (load * gaps.mean))


def test_two_stage_gaps():
    """D 8.3, example 8.1."""
    queues = [qt.GM1(qt.PhaseType([1, 0], [[-2 / 3, 2 / 3], [0, -2]]), mu) for mu in (1, 0.5, 0.25)]
    assert [queue.load for queue in queues] == close([0.5, 1, 2])
    assert queues[0].stable and not queues[2].stable
    found = [queues[0].wait_probability, queues[0].mean_response, queues[0].mean_in_system]
    assert found == close([0.4093327091, 1.693000468, 0.8465002341])


def test_finite_room_erratum():
    """D 8.5, equation 8.61, which gives a response time of 1.531."""
    queue = qt.GM1(qt.Exponential(0.8), 1, capacity=3)
    assert queue.pmf(range(4), at="arrival") == close([0.3387533875, 0.27100271, 0.216802168, 0.1734417344])
    assert [queue.throughput, queue.mean_response, queue.mean_in_system] == close(
        [0.6612466125, 1.852459016, 1.224932249]
    )
    with pytest.raises(AssertionError):
        qt.compare(printed=1.531165312, simulated=queue.simulate(seed=1).mean_response)


def test_pareto_gaps():
    """D 8.6, equation 8.70 and figures 8.7 and 8.8."""
    queues = [pareto_queue(0.6, hurst) for hurst in (0.6, 0.7, 0.8, 0.9)]
    assert [q.wait_probability for q in queues] == close(
        [0.5592280873, 0.6424772398, 0.7751221504, 0.9562958145]
    )
    assert [q.mean_in_system for q in queues] == close([1.361248262, 1.678214835, 2.668115162, 13.72866221])
    assert pareto_queue(0.7, 0.9).mean_in_system == close(58.6083224)
    crossings = {
        0.5: 0.8554494434,
        0.6: 0.7008707968,
        0.7: 0.5100906529,
        0.8: 0.3052745306,
        0.9: 0.1183721432,
    }
    assert [pareto_queue(load, hurst).wait_probability for hurst, load in crossings.items()] == close(
        list(crossings.values())
    )


def rings_of_the_intermittent_source(burst, size):
    """B 4.7, example 4.5, at load 0.7 and service rate 1: a constant gap, plus sometimes a silence."""
    spacing, k = 0.04 / 0.7, np.arange(size)
    in_silence = stats.geom(1 / (1 + burst * (1 / 0.7 - spacing)), loc=-1).pmf(k)
    return np.convolve(stats.poisson(spacing).pmf(k), (k == 0) * (1 - 1 / burst) + in_silence / burst)[:size]


def test_intermittent_source_with_200_waiting_places():
    rings, matrix = rings_of_the_intermittent_source(20, 202), np.zeros((202, 202))
    for found in range(202):
        present = min(found + 1, 201)
        matrix[found, present:0:-1], matrix[found, 0] = rings[:present], 1 - rings[:present].sum()
    law = qt.DiscreteChain(matrix).stationary
    assert [law[-1], law[:-1] @ np.arange(201) / (1 - law[-1])] == close([0.01062178642, 52.30096281])


def test_intermittent_source_erratum():
    """The example's formula for the mean wait gives 15.27, which is the response time."""
    rings = rings_of_the_intermittent_source(5, 2000)
    root = optimize.brentq(lambda x: np.polyval(rings[::-1], x) - x, 0, 0.99)
    assert [root, root / (1 - root)] == close([0.9345281626, 14.27374273])
    rng, size = np.random.default_rng(1), 4_000_000
    gaps = 0.04 / 0.7 + (rng.random(size) < 1 / 5) * rng.exponential(5 * 0.96 / 0.7, size)
    wait = qt.replay(np.cumsum(gaps), rng.exponential(1, size)).mean_wait
    qt.compare(right=14.27374273, simulated=wait)
    assert wait.high < 15.27374273

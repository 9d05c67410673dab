"""The textbooks' examples of sample paths and operational laws, as recomputed.

Closed systems are solved by mean value analysis, which owes nothing to the bounds that it is held against.
Bi is Bianco (2026), B is Baiocchi (2020), G is Gelenbe and Mitrani, W is Willig (1999).
"""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import qtlib as qt


def close(value):
    return pytest.approx(value, rel=1e-8)


def within(estimate, value):
    return abs(estimate.value - value) <= 1.25 * (estimate.high - estimate.low) <= 0.1 * value


def throughput(users, demands, think=0):
    """Exact, for exponential single servers."""
    queues = np.zeros(len(demands))
    for present in range(1, users + 1):
        stays = np.multiply(demands, 1 + queues)
        rate = present / (think + stays.sum())
        queues = rate * stays
    return rate


def asymptotes(demands, think):
    """The slope at one user and the ceiling for a crowd."""
    return throughput(1, demands, think), throughput(2000, demands, think)


def flows(outside, routing):
    return np.linalg.solve(np.eye(len(routing)) - np.transpose(routing), outside)


def test_arrivals_need_not_see_the_time_average():
    """G 1.3, the conveyor belt, with uniform laws over the given ranges."""
    run = qt.simulate(stats.uniform(20, 10), stats.uniform(10, 8), customers=20_000, seed=1)
    assert run.pmf(0, at="arrival").value == 1
    assert within(run.utilization, 0.56)


def test_clockwork_queue_is_busy_for_service_time_over_gap():
    """W 3.2 prints the ratio upside down, which gives 2.5."""
    run = qt.simulate(qt.Deterministic(5), qt.Deterministic(2), customers=10_000, seed=1)
    assert 1 - run.pmf(0).value == pytest.approx(0.4, rel=1e-3)
    assert run.wait_probability.value == 0


def test_path_whose_time_shares_escape_upward():
    """G 1.7 with epsilon = 1/4: the path is built, and replayed with a server for every customer."""
    epsilon, periods = 0.25, 400
    arrivals, stays = [], []
    for i in range(1, periods + 1):
        climb = np.cumsum(
            [0, *(epsilon / 2.0 ** np.arange(1, i))]
        )  # half of each level's time is on the way up
        arrivals.extend(2 * i + climb)
        stays.extend(1 - 2 * climb)
    shares = qt.replay(arrivals, stays, servers=math.inf).pmf(range(12)).value
    assert shares[:2] == pytest.approx([0.5, 0.125], abs=0.002)
    # The first periods peak at these levels; what they add fades like 1 / periods.
    assert shares.sum() == pytest.approx(0.75, abs=0.01)
    assert 1 / (2 * shares[1]) == pytest.approx(4, rel=0.01)  # one step up from level 1 every two seconds
    assert shares[0] / shares.sum() == pytest.approx(0.6666666667, abs=0.01)


def test_largest_stable_input():
    """Bi 1.2. The text prints 5/4 for the second intercept."""
    routing = [[0, 0.8, 0.2], [0, 0, 0.2], [1, 0, 0]]
    intercepts, slopes = flows([0, 1, 1], routing), flows([1, 0, 0], routing)
    assert intercepts == close([1.875, 2.5, 1.875])
    assert slopes == close([1.5625, 1.25, 0.5625])
    assert (10 - intercepts) / slopes == close([5.2, 6, 14.44444444])


def test_load_one_is_not_stable():
    """Bi proposition 1.1 allows equality, but then the mean is half the capacity, however large that is."""
    for capacity, mean in [(10, 5), (100, 50), (1000, 500)]:
        rates = np.eye(capacity + 1, k=1) + np.eye(capacity + 1, k=-1)
        balance = (rates - np.diag(rates.sum(axis=1))).T
        balance[0] = 1  # the probabilities add up to 1
        assert np.linalg.solve(balance, np.eye(capacity + 1)[0]) @ np.arange(capacity + 1) == close(mean)
    assert not qt.MM1(1, 1).stable


def test_one_over_spare_capacity_is_no_operational_law():
    """Bi proposition 1.3 would give 5 for constant service too."""
    assert within(qt.simulate(qt.Exponential(0.8), qt.Deterministic(1), seed=1).mean_response, 3)


def test_littles_law_on_subsystems():
    """Bi 1.4."""
    total, memory, cloud = sp.symbols("total memory cloud")
    laws = [0.45 * (total + 21) - 23, 0.45 * memory - 11.65, memory + cloud - total]
    times = sp.solve(laws)
    assert [float(times[x]) for x in (total, memory, cloud)] == close([30.11111111, 25.88888889, 4.222222222])


@pytest.mark.parametrize(("leave", "visits"), [(0.5, 2), (0.25, 4), (1 / 181, 181)])
def test_visits_to_a_loop(leave, visits):
    """Bi 1.5 and problem 1.3. Both misprint the series, and state the right sum."""
    k = np.arange(1, 10_000)
    assert flows([1], [[1 - leave]]) == close([visits])
    assert k @ ((1 - leave) ** (k - 1) * leave) == close(visits)


def test_visits_to_two_disks():
    """Bi problem 1.3."""
    assert flows([1, 0, 0], [[0, 80 / 181, 100 / 181], [1, 0, 0], [1, 0, 0]]) == close([181, 80, 100])


def test_faster_disk_that_is_not_the_bottleneck():
    """Bi 1.6. The ceiling is the least inverse demand; the text has that inequality reversed."""
    assert asymptotes([5, 4, 3], 18) == close((1 / 30, 0.2))
    assert asymptotes([5, 2, 3], 18) == close((1 / 28, 0.2))
    assert [throughput(4, [5, disk, 3], 18) for disk in (4, 2)] == close([0.1115419278, 0.1215593046])


def test_balancing_two_disks():
    """Bi 1.7."""
    demands = np.array([400, 600, 100]) / 200
    slope, ceiling = asymptotes(demands, 15)
    assert ceiling / slope == close(6.833333333)
    fast, slow = 600 / 20_000, 100 / 2000
    visits = optimize.brentq(lambda v: v * fast - (110 - v) * slow, 0, 110)
    assert [visits, visits * fast] == close([68.75, 2.0625])
    designs = [demands, demands / [2, 1, 1], [2, visits * fast, (110 - visits) * slow]]
    assert [throughput(20, d, 15) for d in designs] == close([0.3328798422, 0.3333313165, 0.4250553211])


@pytest.mark.parametrize(
    ("think", "response"),
    [(0.15, 7.122727273), (0.075, 7.197727273), (1.5, 5.772727273), (0.75, 6.522727273)],
)
def test_faster_application_tier(think, response):
    """Bi problem 1.1 states a think time of 150 ms, and computes with 1.5 s."""
    assert 400 / throughput(400, [1 / 55], think) - think == close(response)


def test_wait_at_a_disk():
    """Bi problem 1.2 prints 1/400 s. Bursts of 7 and 8 make a path that has the stated figures."""
    sizes = np.repeat([7, 8], [1, 7])  # 63 reads, whose mean place in their burst is 40/9
    starts = np.cumsum([0, *sizes]) / 40
    run = qt.replay([*np.repeat(starts[:-1], sizes), starts[-1]], [0.0225] * 63 + [0])
    assert [run.utilization.value, run.mean_in_system.value] == close([0.9, 4])
    assert run.customers.wait[:63].mean() == close(0.0775)


def test_queue_at_the_processor():
    """Bi problem 1.4."""
    x, stay, waiting = sp.symbols("x stay waiting")
    visits = flows([1], [[0.5]])[0]
    answer = sp.solve([x * visits * 10 * 0.01 - 0.3, x * (50 - 5 - stay) - 20, x * stay - 0.5 - waiting])[0]
    assert [float(answer[y]) for y in (x, stay, waiting)] == close([1.5, 31.66666667, 47])


def test_second_disk():
    """Bi problem 1.5."""
    slope, ceiling = asymptotes([600 / 100, 1200 / 100], 10)
    assert ceiling / slope == close(2.333333333)
    old = optimize.brentq(lambda v: 3 * v - (4 - v), 0, 4)
    assert old == close(1)
    assert asymptotes([6, 3 * old, 4 - old], 10) == close((1 / 22, 1 / 6))


@pytest.mark.parametrize(("jobs", "balanced"), [(1, 5), (5, 8.333333333), (100, 9.900990099)])
def test_power_budget(jobs, balanced):
    """Bi problem 1.6, with a budget of 10."""
    assert throughput(jobs, [0.3 / 3, 0.7 / 7]) == close(balanced)
    assert throughput(jobs, [1 / 10]) == close(10)


def test_offered_carried_and_lost():
    """B 2.6, on a path: nine half-minute calls a minute, of which one finds all five servers busy."""
    pattern = np.array([0, 1, 2, 3, 4, 5, 30, 31, 32])  # seconds
    run = qt.replay(np.add.outer(60 * np.arange(2000), pattern).ravel(), 30, servers=5, capacity=5)
    measured = [5 * run.load.value, run.mean_in_system.value, run.utilization.value]
    assert measured == pytest.approx([4.5, 4, 0.8], rel=1e-3)
    assert 9 * run.loss_probability.value == close(1)


def test_utilization_from_a_packet_count():
    """B example 2.5, on a ten-thousandth of the hour."""
    run = qt.replay(np.linspace(0, 0.36, 10_000), 8 * 1000 / 1e9)
    assert [run.throughput.value, run.utilization.value] == pytest.approx(
        [27777.77778, 0.2222222222], rel=1e-4
    )


def test_jump_of_the_waiting_time_law():
    """B 2.7.4 gives the jump at zero as the chance of waiting; it is the chance of not waiting."""
    assert qt.MM1(0.8, 1).wait_cdf(0) == close(0.2)


def test_server_that_never_rests_loses_only_the_excess():
    """B 2.6 says that it loses everything; of 1.25 erlangs it loses 1 - 1/1.25."""
    run = qt.replay(4 * np.arange(10_000), 5, capacity=3)
    assert [run.utilization.value, run.loss_probability.value] == pytest.approx([1, 0.2], rel=2e-3)

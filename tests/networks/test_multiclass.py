"""MulticlassNetwork against Markov chains, exact arithmetic, the one-class model and simulation."""

import dataclasses
import math
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlib as qt

RATES = np.array([[0.5, 3, 2], [0.8, 0.7, 5], [1.5, 4, 0.9]])
VISITS = np.array([[1, 2, 0.5], [1, 0.4, 3], [1, 0, 1.5]])
WHOLE = ("load", "throughput", "mean_in_system", "mean_in_queue", "mean_response", "mean_wait")


def close(value, rel=1e-9):
    return pytest.approx(np.array(value, dtype=float), rel=rel, abs=1e-300)


def grid(network, name):
    return network.stations[name].unstack().to_numpy()


def chain_figures(populations, rates, visits, servers, first_come=False):
    """Flows, numbers and the chance of finding all servers busy, from a chain that knows who stands where.

    A customer chooses each next station in proportion to the visits of its class.
    """

    def moves(state):
        for i, line in enumerate(state):
            for place, r in enumerate(line):
                speed = place < servers[i] if first_come else min(1, servers[i] / len(line))
                for j in np.flatnonzero(visits[r]) if speed else ():
                    lines = [list(others) for others in state]
                    del lines[i][place]
                    busy = len(lines[j]) >= servers[j]
                    lines[j].append(r)
                    target = tuple(tuple(x if first_come else sorted(x)) for x in lines)
                    yield target, speed * rates[r][i] * visits[r][j] / sum(visits[r]), r, j, busy

    def rule(state):
        targets = {}
        for target, rate, *_ in moves(state):
            if target != state:
                targets[target] = targets.get(target, 0) + rate
        return targets

    start = (tuple(r for r, n in enumerate(populations) for _ in range(n)), *[()] * (len(servers) - 1))
    chain = qt.ContinuousChain.from_rule(start, rule)
    flows, numbers, blocked = np.zeros((3, *np.shape(visits)))
    for state, chance in zip(chain.states, np.asarray(chain.stationary), strict=True):
        numbers += chance * np.array([[line.count(r) for line in state] for r in range(len(populations))])
        for _, rate, r, j, busy in moves(state):
            flows[r, j] += chance * rate
            blocked[r, j] += chance * rate * busy
    return flows, numbers, blocked / np.where(flows, flows, 1)


@pytest.mark.parametrize("servers", [[1, 1, 1], [math.inf, 2, 1], [3, math.inf, 2], [2, 4, 9]])
@pytest.mark.parametrize("populations", [[2, 2, 1], [3, 0, 2]])
def test_processor_sharing_chain(populations, servers):
    network = qt.MulticlassNetwork(populations, RATES, VISITS, servers)
    flows, numbers, blocked = chain_figures(populations, RATES, VISITS, servers)
    assert grid(network, "throughput") == close(flows)
    assert grid(network, "mean_in_system") == close(numbers)
    assert grid(network, "wait_probability") == close(blocked)
    assert grid(network, "utilization") == close(flows / RATES / servers)
    assert grid(network, "mean_response") == close(numbers / np.where(flows, flows, 1))
    assert network.load == close((flows / RATES / servers).sum(axis=0).max())
    assert network.throughput == close(flows[:, 0].sum())
    assert network.mean_wait == close((numbers - flows / RATES).sum() / flows[:, 0].sum())


def test_first_come_first_served_agrees_only_if_the_classes_have_one_rate():
    servers, same = [math.inf, 1, 2], np.array([[0.5, 3, 2], [0.8, 3, 2]])
    for rates, agrees in [(same, True), (RATES[:2], False)]:
        _, numbers, _ = chain_figures([2, 2], rates, VISITS[:2], servers, first_come=True)
        computed = grid(qt.MulticlassNetwork([2, 2], rates, VISITS[:2], servers), "mean_in_system")
        assert np.allclose(computed, numbers, rtol=1e-9 if agrees else 0.05, atol=0) == agrees


def test_many_servers_against_the_subtracting_recursion_in_fractions():
    populations, servers = (24, 14), (8, 3, 38)
    demands = [[Fraction(4), Fraction(1), Fraction(2)], [Fraction(5), Fraction(3), Fraction(1, 2)]]

    @cache
    def mva(mix):
        """Throughputs, and the law of the number at each station."""
        total = sum(mix)
        if not total:
            return None, [[Fraction(1)]] * 3
        seen = {r: mva(tuple(n - (s == r) for s, n in enumerate(mix)))[1] for r in range(2) if mix[r]}
        speeds = {
            r: mix[r]
            / sum(
                demands[r][i] * p * max(1, Fraction(k + 1, servers[i]))
                for i in range(3)
                for k, p in enumerate(laws[i])
            )
            for r, laws in seen.items()
        }
        busy = [
            [
                sum(speeds[r] * demands[r][i] * seen[r][i][k] for r in seen) / min(k + 1, c)
                for k in range(total)
            ]
            for i, c in enumerate(servers)
        ]
        return speeds, [[1 - sum(law), *law] for law in busy]

    speeds, laws = mva(populations)
    network = qt.MulticlassNetwork(populations, [1, 1, 1], np.array(demands, dtype=float), servers)
    assert network.classes.throughput.to_numpy() == close([speeds[0], speeds[1]], 1e-13)
    queues = [sum(max(k - c, 0) * p for k, p in enumerate(law)) for law, c in zip(laws, servers, strict=True)]
    assert grid(network, "mean_in_queue").sum(axis=0) == close(queues, 1e-13)


@pytest.mark.parametrize("populations", [[1500], [130, 70], [20, 9, 14]])
def test_classes_that_are_alike_make_one_class(populations):
    rates, visits, servers = [0.02, 0.3, 4], [1, 2.5, 1.2], [math.inf, 16, 2]
    network = qt.MulticlassNetwork(populations, rates, [visits] * len(populations), servers)
    single = qt.ClosedNetwork(sum(populations), rates, visits, servers=servers)
    assert [getattr(network, name) for name in WHOLE] == close([getattr(single, name) for name in WHOLE])
    assert list(network.stations.columns) == list(single.stations.columns)
    for r, name in product(range(len(populations)), ["mean_wait", "wait_probability"]):
        assert network.stations.loc[r][name].to_numpy() == close(single.stations[name])


@pytest.mark.parametrize("unit", [1e-250, 1e-6, 1e250])
def test_the_unit_of_time_does_not_matter(unit):
    plain, scaled = (
        qt.MulticlassNetwork([40, 25, 3], RATES * x, VISITS, [math.inf, 7, 2]) for x in (1, unit)
    )
    assert scaled.classes.throughput.to_numpy() / unit == close(plain.classes.throughput, 1e-12)
    assert grid(scaled, "mean_in_queue") == close(grid(plain, "mean_in_queue"), 1e-12)


def test_a_tiny_wait_keeps_its_digits():
    """Each of two customers is at the shared station for a share 1e-40 of the time when alone."""
    network = qt.MulticlassNetwork([1, 1], [1e-40, 1], [[1, 1], [1, 1]], [math.inf, 1])
    assert network.stations.mean_wait[0, 1] == close(1e-40)


def test_customers_who_never_meet_need_no_table():
    network = qt.MulticlassNetwork([200] * 50, [2, 4], [[1, 2]] * 50, math.inf)
    assert (network.throughput, network.mean_wait, network.load) == (10_000, 0, 0)
    assert "30 more" in network._repr_html_()


@given(
    st.lists(st.integers(0, 5), min_size=3, max_size=3).filter(any),
    st.lists(st.floats(-30, 30), min_size=9, max_size=9),
    st.lists(st.sampled_from([1, 2, 4, math.inf]), min_size=3, max_size=3),
)
def test_nobody_is_lost_and_no_station_is_overfull(populations, exponents, servers):
    network = qt.MulticlassNetwork(populations, 10 ** np.reshape(exponents, (3, 3)), VISITS, servers)
    classes = network.classes
    assert classes.mean_in_system.to_numpy() == close(populations)
    assert (classes.throughput * classes.mean_response).to_numpy() == close(populations)
    assert (network.stations.to_numpy() >= 0).all() and network.stations.wait_probability.max() <= 1
    assert grid(network, "load").sum(axis=0).max() <= 1 + 1e-12


def test_rows_and_immutability():
    rates = np.array([[2.0, 0], [1, 3]])
    network = qt.MulticlassNetwork([1, 2], rates, [[1, 0], [1, 1]])
    rates[0, 0] = 99
    table = network.stations
    table.iloc[0, 0] = 99
    assert list(network.stations.index) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert network.stations.index.names == ["class", "station"]
    assert not network.stations.loc[0, 1].any() and network.stations.visits[0, 0] == 1
    assert network.service_rates[0, 0] == 2 and network.stable
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.servers = 2
    with pytest.raises(ValueError, match="read-only"):
        network.populations[0] = 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"populations": [1, -1, 2]}, "populations must not be negative"),
        ({"populations": [1, 1.5, 2]}, "populations must hold whole"),
        ({"populations": [0, 0, 0]}, "sum of populations"),
        ({"populations": 3}, "populations must be a non-empty list"),
        ({"populations": [1, 2]}, "visits has 3 rows"),
        ({"populations": [10**9, 1, 1]}, "populations .* above the limit"),
        ({"populations": [1000, 1000, 1000]}, "populations .* above the limit of 3,000,000"),
        ({"populations": [90, 90, 90], "servers": 50}, "servers .* above the limit"),
        ({"populations": [9000], "visits": [[1] * 5], "service_rates": [1] * 5}, "number of stations"),
        ({"visits": [1, 1, 1]}, "visits must be a non-empty matrix"),
        ({"visits": VISITS * [[1], [0], [1]]}, "class 1"),
        ({"visits": VISITS * 1e305}, "between 1e-300 and 1e300"),
        ({"service_rates": RATES[:2]}, "service_rates must have the shape"),
        ({"service_rates": [1, 0, 1]}, "class 0 has 0 at station 1"),
        ({"service_rates": [1, math.nan, 1]}, "service_rates must not hold NaN"),
        ({"service_rates": [1, -2, 1]}, "service_rates must not be negative"),
        ({"servers": [1, 2]}, "servers must be one number"),
        ({"servers": [1, 0.5, 1]}, "station 1 has 0.5"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        qt.MulticlassNetwork(**{"populations": [1, 2, 1], "service_rates": RATES, "visits": VISITS} | change)


def test_simulation_estimates_every_figure():
    network = qt.MulticlassNetwork([4, 3, 0], RATES, VISITS, [math.inf, 2, 1])
    run = network.simulate(60_000, seed=1)
    qt.compare(computed={name: getattr(network, name) for name in WHOLE}, simulated=run)
    for table in ("classes", "stations"):
        computed, simulated = getattr(network, table), getattr(run, table)
        assert simulated.index.equals(computed.index) and simulated.columns.equals(computed.columns)
        assert simulated.map(float).to_numpy() == close(computed.to_numpy(), 0.06)
    qt.compare(computed=list(network.stations.mean_wait), simulated=list(run.stations.mean_wait))
    assert len(run.customers) == 60_000 and set(run.customers["class"]) == {0, 1}
    assert "60,000 jobs" in repr(run)


def test_only_the_mean_service_time_matters():
    network = qt.MulticlassNetwork([3, 2], [[0.5, 4], [2, 0.8]], [[1, 1], [1, 1]], [math.inf, 1])
    bursty = qt.Hyperexponential([0.9, 0.1], [9, 1 / 1.5])
    run = network.simulate(60_000, 2, services=[[None, bursty], [qt.Erlang(3, 6), qt.Deterministic(1.25)]])
    qt.compare(computed=list(network.stations.mean_response), simulated=list(run.stations.mean_response))


def test_servers_are_shared_equally():
    """Jobs of 1 and 3 at one server each take twice as long, since the other customer is always there."""
    network = qt.MulticlassNetwork([1, 1], [1], [[1], [1]])
    jobs = network.simulate(40, 1, services=[[qt.Deterministic(1)], [qt.Deterministic(3)]]).customers
    assert (jobs.departure - jobs.arrival).to_numpy() == close(np.where(jobs["class"], 6, 2))


def test_a_job_may_pay_no_visit():
    network = qt.MulticlassNetwork([2, 1], [3, 2], [[0.3, 0.2], [1, 0.1]])
    run = network.simulate(30_000, seed=3)
    qt.compare(computed=list(network.classes.throughput), simulated=list(run.classes.throughput))


def test_the_seed_fixes_the_run():
    network = qt.MulticlassNetwork([1, 2, 1], RATES, VISITS)
    first, again, other = (network.simulate(300, seed).customers for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_runs_that_cannot_be_made():
    network = qt.MulticlassNetwork([1, 1], [[1], [1e-9]], [[1], [1]])
    with pytest.raises(ValueError, match="customers is too large"):
        network.simulate(10**8)
    with pytest.raises(ValueError, match="services must have the shape"):
        network.simulate(10, services=[qt.Exponential(1)])
    with pytest.raises(ValueError, match=r"services\[1\]\[0\]"):
        network.simulate(10, services=[[None], ["fast"]])
    with pytest.raises(ValueError, match="no job of class 1"):
        _ = network.simulate(100, seed=1).classes


def test_intervals_that_cannot_be_trusted_come_with_a_warning():
    network = qt.MulticlassNetwork([2, 1], [[2], [0.02]], [[1], [1]])
    with pytest.warns(RuntimeWarning, match="too short"):
        _ = network.simulate(3000, seed=1).classes
    with pytest.warns(RuntimeWarning, match="infinite variance"):
        _ = network.simulate(3000, 1, services=[[qt.Pareto(1.5, 0.1)], [None]]).mean_response

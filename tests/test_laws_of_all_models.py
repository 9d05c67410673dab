"""Little's law, flow balance and a change of time unit, over every model in continuous time.

The slotted queue has no time unit to change; its own tests hold it to the first two.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlib as qt

STATES = np.arange(1200)
SWITCHING = np.array([[-1, 1], [3, -3]])
ROUTING = [[0, 0.6, 0.2], [0.5, 0, 0], [0, 0, 0.1]]


def rough(rate):
    return qt.Hyperexponential([0.75, 0.25], [1.5 * rate, 0.5 * rate])


# Each takes an arrival rate and a service rate, and gives the queue and its number of servers.
QUEUES = {
    "M/M/1": lambda lam, mu: (qt.MM1(lam, mu), 1),
    "M/M/c": lambda lam, mu: (qt.MMc(3 * lam, mu, 3), 3),
    "M/M/c/K": lambda lam, mu: (qt.MMc(6 * lam, mu, 3, 9), 3),
    "finite source": lambda lam, mu: (qt.FiniteSource(lam, mu, 8, 2, 6), 2),
    "birth-death": lambda lam, mu: (qt.BirthDeath([3 * lam, 2 * lam, lam, lam], [mu, 2 * mu, 2 * mu], 2), 2),
    "M/G/1": lambda lam, mu: (qt.MG1(lam, rough(mu)), 1),
    "M/D/1/K": lambda lam, mu: (qt.MG1(2 * lam, qt.Deterministic(1 / mu), 7), 1),
    "G/M/1": lambda lam, mu: (qt.GM1(qt.Erlang(3, 3 * lam), mu), 1),
    "G/M/1/K": lambda lam, mu: (qt.GM1(rough(2 * lam), mu, 7), 1),
    "MMPP/M/1": lambda lam, mu: (qt.MAPM1(qt.MarkovArrivals.mmpp(mu * SWITCHING, [0, 4 * lam]), mu), 1),
}
NETWORKS = {
    "open": lambda lam, mu: qt.OpenNetwork([lam / 2, 0, 0], [mu, mu / 2, mu], ROUTING, servers=[1, 2, 1]),
    "closed": lambda lam, mu: qt.ClosedNetwork(
        9, [mu, lam], visits=[1, 2], servers=[1, 3], think_time=2 / mu
    ),
    "G/G": lambda lam, mu: qt.GGNetwork(
        [rough(lam / 2), None, None], [qt.Erlang(2, 2 * mu), rough(mu / 2), rough(mu)], ROUTING, [1, 2, 1]
    ),
    "two classes": lambda lam, mu: qt.MulticlassNetwork(
        [3, 2], [[mu, lam], [lam, mu]], [[1, 2], [1, 1]], [1, 2]
    ),
}
# These have means, and no law of the number in system. Each takes the two rates.
MEANS_ONLY = {
    "priority": lambda lam, mu: qt.PriorityMG1([lam / 2, lam / 2], [rough(mu), qt.Deterministic(1 / mu)]),
    "preemptive": lambda lam, mu: qt.PriorityMG1([lam / 2, lam / 2], [rough(mu)] * 2, preemptive=True),
    "G/G/c": lambda lam, mu: qt.GGc(rough(3 * lam), qt.Erlang(2, 2 * mu), 3),
    "multi-rate": lambda lam, mu: qt.MultirateLoss([4 * lam, lam], mu, [1, 3], 8),
    "loss network": lambda lam, mu: qt.LossNetwork([4 * lam, lam], mu, [[1, 0], [1, 1]], [4, 2]),
}
loads, units = st.floats(0.05, 0.85), st.floats(-12, 12).map(lambda power: 10**power)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize("make", QUEUES.values(), ids=QUEUES)
@settings(max_examples=12)
@given(loads, units)
def test_queues(make, load, unit):
    (queue, servers), (scaled, _) = make(3 * load, 3), make(3 * load / unit, 3 / unit)
    law = queue.pmf(STATES)
    busy = law @ np.minimum(STATES, servers)
    assert [law.sum(), busy] == close([1, servers * queue.utilization])
    assert queue.throughput == close(3 * busy)
    assert queue.throughput * queue.mean_response == close(law @ STATES)
    assert queue.throughput * queue.mean_wait == close(law @ np.maximum(STATES - servers, 0))
    admitted_find = queue.pmf([0, 1], at="arrival") / (1 - queue.loss_probability)
    assert queue.pmf([0, 1], at="departure") == close(admitted_find)

    assert scaled.pmf(STATES[:7]) == close(law[:7])
    assert [scaled.throughput * unit, scaled.mean_wait / unit] == close([queue.throughput, queue.mean_wait])
    assert scaled.response_cdf(0.7 * unit) == close(queue.response_cdf(0.7))


@pytest.mark.parametrize("make", MEANS_ONLY.values(), ids=MEANS_ONLY)
@settings(max_examples=12)
@given(loads, units)
def test_means(make, load, unit):
    model, scaled = make(3 * load, 3), make(3 * load / unit, 3 / unit)
    assert model.mean_response - model.mean_wait == close(1 / 3)
    assert model.mean_in_system - model.mean_in_queue == close(model.throughput / 3)
    assert [scaled.throughput * unit, scaled.mean_response / unit, scaled.loss_probability] == close(
        [model.throughput, model.mean_response, model.loss_probability]
    )


@pytest.mark.parametrize("make", NETWORKS.values(), ids=NETWORKS)
@settings(max_examples=12)
@given(loads, units)
def test_networks(make, load, unit):
    network, scaled = make(3 * load, 3), make(3 * load / unit, 3 / unit)
    stations = network.stations
    assert (stations.throughput * stations.mean_response).tolist() == close(stations.mean_in_system.tolist())
    assert network.throughput * network.mean_response == close(stations.mean_in_system.sum())
    assert [scaled.throughput * unit, scaled.mean_response / unit] == close(
        [network.throughput, network.mean_response]
    )


@pytest.mark.parametrize("capacity", [None, 2])
@settings(max_examples=12)
@given(st.floats(0.3, 0.9), units)
def test_fluid(capacity, load, unit):
    queue, scaled = (qt.FluidQueue(SWITCHING / u, [0, 4 * load / u], 1 / u, capacity) for u in (1, unit))
    assert queue.throughput == close(load * (1 - queue.loss_probability))
    assert queue.throughput == close(queue.tail(0))  # it drains at rate 1 exactly when it holds something
    assert queue.throughput * queue.mean_response == close(queue.mean_content)
    assert [scaled.mean_content, scaled.mean_response / unit] == close(
        [queue.mean_content, queue.mean_response]
    )

"""The textbooks' queueing networks, as recomputed, against the library.

D is Dattatreya (2008), W is Willig (1999), Bi is Bianco (2026).
"""

import numpy as np
import pytest

import qtlib as qt

OPEN_ROUTING = np.array([[0.1, 0.6, 0.2], [0.3, 0.4, 0.2], [0.5, 0.1, 0.3]])
CLOSED_ROUTING = [[0.4, 0.6, 0], [0, 0, 1], [1, 0, 0]]
STAR = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]


def close(value):
    return pytest.approx(np.array(value), rel=1e-8)


def column(network, name):
    return network.stations[name].to_numpy()


def visits_by_entry(routing):
    size = len(routing)
    return np.array(
        [column(qt.OpenNetwork(door, np.full(size, 1e6), routing), "visits") for door in np.eye(size)]
    )


def from_demands(users, demands, think_time=0):
    return qt.ClosedNetwork(users, 1 / np.array(demands), think_time=think_time)


def test_open_network():
    """D example 7.1 and exercise 7.1e."""
    net = qt.OpenNetwork([0.8, 1.2, 2], [20, 25, 15], OPEN_ROUTING)
    assert column(net, "throughput") == close([12.51851852, 16.37037037, 11.11111111])
    assert column(net, "load") == close([0.6259259259, 0.6548148148, 0.7407407407])
    assert column(net, "mean_in_system") == close([1.673267327, 1.896995708, 2.857142857])
    assert column(net, "mean_response") == close([0.1336633663, 0.1158798283, 0.2571428571])
    assert [net.mean_in_system, net.mean_response] == close([6.427405892, 1.606851473])
    assert np.prod(1 - column(net, "utilization")) == close(0.0334768074)
    by_entry = visits_by_entry(OPEN_ROUTING) @ column(net, "mean_response")
    assert by_entry == close([1.538581081, 1.523761466, 1.684013634])


def test_the_matrix_of_the_traffic_equations():
    """D equation 7.55, where entry (1, 3) has lost its minus sign."""
    inverse = visits_by_entry(OPEN_ROUTING).T
    assert inverse[0] == close([3.703703704, 2.87037037, 3.055555556])
    assert np.linalg.inv(inverse) == close([[0.9, -0.3, -0.5], [-0.6, 0.6, -0.1], [-0.2, -0.2, 0.7]])


def test_convolution_example():
    """D example 7.2, which prints the utilization 0.7071."""
    nets = [qt.ClosedNetwork(n, [1, 2, 0.5], routing=CLOSED_ROUTING) for n in range(1, 5)]
    assert np.cumprod([1 / net.throughput for net in nets]) == close([2.5, 4.39, 6.685, 9.4471])
    assert column(nets[-1], "utilization") == close([0.707624562, 0.2122873686, 0.8491494744])
    assert column(nets[-1], "throughput") == close([0.707624562, 0.4245747372, 0.4245747372])


@pytest.mark.parametrize(
    ("jobs", "throughput", "responses", "numbers"),
    [
        (1, 0.4, [1, 0.5, 2], [0.4, 0.12, 0.48]),
        (2, 0.569476082, [1.4, 0.56, 2.96], [0.7972665148, 0.1913439636, 1.011389522]),
        (3, 0.6566940912, [1.797266515, 0.5956719818, 4.022779043], [1.180254301, 0.2347045625, 1.585041137]),
        (4, 0.707624562, [2.180254301, 0.6173522812, 5.170082274], [1.542801495, 0.2621121826, 2.195086323]),
    ],
)
def test_mean_value_example(jobs, throughput, responses, numbers):
    """D example 7.3, which prints 0.5965 for 0.5957."""
    net = qt.ClosedNetwork(jobs, [1, 2, 0.5], visits=[1, 0.6, 0.6])
    assert net.throughput == close(throughput)
    assert column(net, "mean_response") == close(responses)
    assert column(net, "mean_in_system") == close(numbers)


def test_central_server():
    """W equations 4.2, 4.7 and 4.12 to 4.14. As printed they give equal visits, or other queues."""
    net = qt.ClosedNetwork(3, [4, 1, 2], routing=STAR)
    assert column(net, "visits") == close([1, 0.5, 0.5])
    assert column(net, "mean_in_system") == close([0.6153846154, 1.769230769, 0.6153846154])
    assert net.throughput == close(1.692307692)
    rate_twice = qt.ClosedNetwork(3, [16, 1, 4], routing=STAR)
    assert column(rate_twice, "mean_in_system") == close([0.1380645161, 2.549677419, 0.3122580645])
    assert qt.ClosedNetwork(3, [4, 1, 2], visits=[1, 0.25, 0.25]).throughput == close(2.775510204)


def test_largest_stable_input():
    """Bi 1.2."""
    routing = [[0, 0.8, 0.2], [0, 0, 0.2], [1, 0, 0]]
    assert column(qt.OpenNetwork([0, 1, 1], [10] * 3, routing), "throughput") == close([1.875, 2.5, 1.875])
    assert qt.OpenNetwork([5.199, 1, 1], [10] * 3, routing).stable
    with pytest.raises(qt.UnstableError, match="station 0"):
        _ = qt.OpenNetwork([5.2, 1, 1], [10] * 3, routing).mean_response


@pytest.mark.parametrize(
    ("users", "demands", "think_time", "throughput"),
    [
        (4, [5, 4, 3], 18, 0.1115419278),
        (4, [5, 2, 3], 18, 0.1215593046),
        (20, [2, 3, 0.5], 15, 0.3328798422),
        (20, [1, 3, 0.5], 15, 0.3333313165),
        (20, [2, 2.0625, 2.0625], 15, 0.4250553211),
    ],
)
def test_exact_throughput_of_the_bounded_systems(users, demands, think_time, throughput):
    """Bi 1.6 and 1.7, which give only the bounds."""
    assert from_demands(users, demands, think_time).throughput == close(throughput)


def test_a_saturated_database():
    """Bi problem 1.1."""
    responses = [qt.ClosedNetwork(400, [55], think_time=z).mean_response for z in (0.15, 0.075, 1.5, 0.75)]
    assert responses == close([7.122727273, 7.197727273, 5.772727273, 6.522727273])


def test_visits_from_routing():
    """Bi problem 1.3."""
    assert visits_by_entry([[0, 80 / 181, 100 / 181], [1, 0, 0], [1, 0, 0]])[0] == close([181, 80, 100])


def test_sharing_a_power_budget():
    """Bi problem 1.6."""
    shared = [qt.ClosedNetwork(n, [3, 7], visits=[0.3, 0.7]).throughput for n in (1, 5, 100)]
    assert shared == close([5, 8.333333333, 9.900990099])
    assert qt.ClosedNetwork(5, [10]).throughput == close(10)


def test_batch_system_with_two_disks():
    """Bi 3.4. The law is that of 0 to 3 jobs at the disks."""
    law = np.array([0.08359133127, 0.2229102167, 0.2972136223, 0.3962848297])
    net = qt.ClosedNetwork(3, [4, 1.5], servers=[1, 2])
    assert net.throughput == close(2.414860681)
    assert [net.stations.mean_in_system[1], net.stations.mean_in_queue[1]] == close([law @ range(4), law[3]])


def test_interactive_system_with_a_looping_processor():
    """Bi 3.4. The law is that of 0 to 3 jobs at the processor."""
    law = np.array([0.0625, 0.1875, 0.375, 0.375])
    for net in (
        qt.ClosedNetwork(3, [2], visits=[2], think_time=1),
        qt.ClosedNetwork(3, [1, 2], routing=[[0, 1], [0.5, 0.5]], servers=[np.inf, 1]),
    ):
        processor = net.stations.iloc[-1]
        assert net.throughput == close(0.9375)
        assert [processor.utilization, processor.mean_in_system] == close([1 - law[0], law @ range(4)])


def test_web_server():
    """Bi 3.5, whose last factor has the wrong rate and gives 0.48 for the empty network."""
    net = qt.OpenNetwork([1, 0], [5, 2], [[0, 0.5], [1, 0]])
    assert column(net, "load") == close([0.4, 0.5])
    assert [np.prod(1 - column(net, "utilization")), net.mean_in_system] == close([0.3, 1.666666667])


def test_response_by_entry_station():
    """Bi 3.6."""
    routing = [[0, 1 / 3], [1 / 3, 1 / 3]]
    net = qt.OpenNetwork([1.8, 1], [3, 5], routing)
    assert column(net, "throughput") == close([2.76, 2.88])
    assert column(net, "mean_response") == close([4.166666667, 0.4716981132])
    assert visits_by_entry(routing) @ column(net, "mean_response") == close([5.283018868, 3.349056604])
    assert not qt.OpenNetwork([2, 1], [3, 5], routing).stable

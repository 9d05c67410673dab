"""M/M/c against closed forms in mpmath, whose precision makes their cancellation harmless."""

import math

import mpmath as mp
import numpy as np
import pytest

import qtlib as qt


def close(value):
    return pytest.approx(float(value), rel=1e-9, abs=1e-300)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(150):
        yield


class Exact:
    def __init__(self, arrival_rate, service_rate, servers, capacity):
        self.lam, self.mu, self.c = mp.mpf(arrival_rate), mp.mpf(service_rate), servers
        self.a = a = self.lam / self.mu
        self.rho = rho = a / servers
        if capacity is None:
            mass, moment = 1 / (1 - rho), rho / (1 - rho) ** 2
        elif rho == 1:
            mass, moment = (room := capacity - servers) + 1, room * (room + 1) // 2
        else:
            room = capacity - servers
            mass = (1 - rho ** (room + 1)) / (1 - rho)
            moment = (
                rho * (1 - (room + 1) * rho**room + room * rho ** (room + 1)) / (1 - rho) ** 2 * (room > 0)
            )
        self.total = mp.exp(a) * mp.gammainc(servers, a) / mp.gamma(servers) + self.weight(servers) * mass
        self.loss = 0 if capacity is None else self.pmf(capacity)
        self.throughput = self.lam * (1 - self.loss)
        self.waits = (self.pmf(servers) * mass - self.loss) / (1 - self.loss) * (capacity != servers)
        self.in_queue = self.pmf(servers) * moment

    def weight(self, n):
        return self.a ** min(n, self.c) / mp.factorial(min(n, self.c)) * self.rho ** max(n - self.c, 0)

    def pmf(self, n):
        return self.weight(n) / self.total


HARD = [
    (0.3, 0.7, 1, None),
    (0.7 * (1 - 1e-12), 0.7, 1, None),
    (2.1 * (1 - 1e-12), 0.7, 3, None),
    (1e-100, 3, 1, None),
    (14, 0.7, 185, None),
    (699_500, 0.7, 10**6, None),
    (685_300, 0.7, 10**6, None),
    (700_000 * (1 - 1e-12), 0.7, 10**6, None),
    (4, 5, 1, 1030),
    (5, 5, 1, 100_000),
    (0.7 * (1 + 1e-12), 0.7, 1, 100_000),
    (2.1 * (1 - 1e-12), 0.7, 3, 100_000),
    (2.0952, 0.7, 3, 100_000),
    (3000, 0.7, 3, 100_000),
    (1e30, 0.7, 3, 10),
    (3e-200, 1e-200, 200, 200),
    (750_000, 0.75, 10**6, 10**6),
    (699_000, 0.7, 10**6, 1_100_000),
    (700_000, 0.7, 10**6, 1_100_000),
]


@pytest.mark.parametrize("case", HARD, ids=str)
def test_nine_digits(case):
    queue, exact = qt.MMc(*case), Exact(*case)
    assert queue.loss_probability == close(exact.loss)
    assert queue.throughput == close(exact.throughput)
    assert queue.wait_probability == close(exact.waits)
    assert queue.mean_in_queue == close(exact.in_queue)
    assert queue.mean_response == close(exact.in_queue / exact.throughput + 1 / exact.mu)
    assert queue.utilization == close(exact.throughput / exact.mu / exact.c)
    last = queue.capacity or 10**14
    for n in (0, max(exact.c - 5000, 1), exact.c - 1, exact.c, min(exact.c + 250, last), last - 1):
        assert queue.pmf(n) == close(exact.pmf(n))
        assert queue.pmf(n, at="arrival") == close(exact.pmf(n))
        assert queue.pmf(n, at="departure") == close(exact.pmf(n) / (1 - exact.loss) * (n < last))


@pytest.mark.parametrize("case", [*HARD[:8], (2 + 1e-13, 1, 3, None)], ids=str)
def test_delays_with_unlimited_room(case):
    queue, exact = qt.MMc(*case), Exact(*case)
    mu, spare = exact.mu, exact.c * exact.mu - exact.lam

    def beyond(t):
        both = (spare * mp.exp(-mu * t) - mu * mp.exp(-spare * t)) / (spare - mu)
        return (1 - exact.waits) * mp.exp(-mu * t) + exact.waits * both

    for t in queue.mean_response * np.array([1e-30, 1e-9, 1e-3, 1, 8]):
        assert queue.wait_cdf(t) == close(1 - exact.waits * mp.exp(-spare * t))
        assert queue.response_cdf(t) == close(1 - beyond(t))
    assert 1 - beyond(queue.response_quantile(1e-20)) == close(1e-20)
    assert beyond(queue.response_quantile(1 - 2.0**-50)) == close(2.0**-50)


def test_wait_and_service_with_equal_rates():
    assert qt.MMc(2, 1, 3).response_cdf(1.5) == close(1 - math.exp(-1.5) * (1 + 1.5 * 4 / 9))


@pytest.mark.parametrize(("arrival_rate", "servers"), [(0.69, 1), (2, 3), (699_300, 10**6)])
def test_a_buffer_that_never_fills_changes_no_delay(arrival_rate, servers):
    limited, endless = (
        qt.MMc(arrival_rate, 0.7, servers, servers + 100_000),
        qt.MMc(arrival_rate, 0.7, servers),
    )
    for t in (0, 1e-12, endless.mean_wait, endless.mean_response, 9 * endless.mean_response):
        assert limited.wait_cdf(t) == close(endless.wait_cdf(t))
        assert limited.response_cdf(t) == close(endless.response_cdf(t))
    assert limited.response_quantile(1 - 1e-12) == close(endless.response_quantile(1 - 1e-12))


@pytest.mark.parametrize("t", [93_400, 99_000, 100_500])
def test_delay_in_a_long_overloaded_buffer(t):
    """The admitted find j free places with the chance 9 / 10**j. The first t gives about 1e-100."""
    shares = [
        9 * mp.mpf(10) ** -j * (1 - mp.gammainc(100_001 - j, t, regularized=True)) for j in range(1, 14)
    ]
    assert qt.MMc(20, 2, capacity=100_000).response_cdf(t / 2) == close(sum(shares))


@pytest.mark.parametrize("mean", [1e-5, 1.5, 1e6])
def test_infinitely_many_servers(mean):
    queue = qt.MMc(2 * mean, 2, math.inf)
    for n in (0, int(mean), int(mean + 21 * math.sqrt(mean) + 10)):
        assert queue.pmf(n) == close(mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n))
    assert (queue.load, queue.utilization, queue.wait_probability, queue.wait_cdf(0)) == (0, 0, 0, close(1))
    assert queue.mean_in_system == close(mean)
    assert queue.response_quantile(0.9) == close(math.log(10) / 2)


@pytest.mark.parametrize("capacity", [None, 5])
def test_no_traffic(capacity):
    queue = qt.MMc(0, 4, 2, capacity)
    assert (queue.pmf(0), queue.pmf(0, at="departure"), queue.throughput, queue.mean_wait) == (1, 1, 0, 0)
    assert queue.mean_response == 0.25
    with pytest.raises(ValueError, match="arrival_rate"):
        queue.simulate()


@pytest.mark.parametrize("arrival_rate", [6, 9])
def test_overload(arrival_rate):
    queue = qt.MMc(arrival_rate, 2, 3)
    assert not queue.stable and "stable" in queue._repr_html_()
    for ask in (lambda: queue.mean_wait, lambda: queue.pmf(0), lambda: queue.response_cdf(-1)):
        with pytest.raises(qt.UnstableError, match=f"{arrival_rate / 6:g}"):
            ask()
    with pytest.warns(RuntimeWarning, match="no steady state"):
        assert not queue.simulate(1000, seed=1).stable


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((-1, 1), "arrival_rate"),
        ((1, 0), "service_rate"),
        ((1, 1, 0), "servers"),
        ((1, 1, 2.5), "servers"),
        ((1, 1, 3, 2), "capacity"),
        ((1, 1, 1, 10**9), "capacity.*limit"),
        ((1e12, 1, math.inf), "arrival_rate.*limit"),
        ((1, 1e308, 5), "service_rate"),
    ],
)
def test_bad_input(arguments, name):
    with pytest.raises(ValueError, match=name):
        qt.MMc(*arguments)

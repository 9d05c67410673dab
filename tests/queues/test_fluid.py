"""FluidQueue against the spectral solution in many digits, closed forms and its own simulator."""

import math
from dataclasses import FrozenInstanceError

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import qtlib as qt

ON_OFF = [[-2, 2], [3, -3]]
RING = [[-2, 2, 0, 0, 0], [0, -3, 3, 0, 0], [0, 0, -1, 1, 0], [0.5, 0, 0, -4.5, 4], [5, 0, 0, 0, -5]]
FIGURES = ("load", "utilization", "throughput", "loss_probability", "mean_content", "mean_response")


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def sources(n, alpha, beta):
    rates = np.diag(alpha * np.arange(n, 0, -1.0), 1) + np.diag(beta * np.arange(1.0, n + 1), -1)
    return rates - np.diag(rates.sum(axis=1))


def linear(rows, right):
    """Gaussian elimination on plain lists, which is several times quicker than mpmath's own."""
    rows, done = [[*map(mp.mpmathify, row), mp.mpmathify(b)] for row, b in zip(rows, right, strict=True)], []
    while rows:
        lead, *pivot = rows.pop(max(range(len(rows)), key=lambda i: abs(rows[i][0])))
        done.append([entry / lead for entry in pivot])
        rows = [[a - row[0] * b for a, b in zip(row[1:], done[-1], strict=True)] for row in rows]
    solution = []
    for *row, b in reversed(done):
        solution.insert(0, b - mp.fdot(row, solution))
    return solution


def from_modes(modes, law, drifts, offered, capacity, levels):
    """Fit F(x) = sum of a φ exp(z x) to the boundary conditions: the mean, the loss and the tail."""
    up, down = ([i for i, d in enumerate(drifts) if d * sign > 0] for sign in (1, -1))
    if capacity is None:
        modes = [(z, v) for z, v in modes if mp.re(z) < 0]
        weights = linear([[v[i] for _, v in modes] for i in up], [-law[i] for i in up])
        terms = [(z, a * mp.fsum(v)) for a, (z, v) in zip(weights, modes, strict=True)]
        mean, loss = mp.fsum(a / z for z, a in terms), 0
        tail = [-mp.fsum(a * mp.exp(z * x) for z, a in terms) for x in levels]
    else:
        modes = [(z, [e / max(1, abs(mp.exp(z * capacity))) for e in v]) for z, v in [(0, law), *modes]]
        rows = [[v[i] for _, v in modes] for i in up]
        rows += [[v[i] * mp.exp(z * capacity) for z, v in modes] for i in down]
        weights = linear(rows, [0] * len(up) + [law[i] for i in down])
        terms = [(z, [a * e for e in v]) for a, (z, v) in zip(weights, modes, strict=True)]
        mean = capacity - mp.fsum(
            mp.fsum(v) * (mp.expm1(z * capacity) / z if z else capacity) for z, v in terms
        )
        full = {i: law[i] - mp.fsum(v[i] * mp.exp(z * capacity) for z, v in terms) for i in up}
        loss = mp.fsum(drifts[i] * full[i] for i in up) / offered
        tail = [1 - mp.fsum(mp.fsum(v) * mp.exp(z * x) for z, v in terms) for x in levels]
    return [float(mp.re(value)) for value in (mean, loss, *tail)]


@mp.workdps(80)
def spectral(generator, inputs, outputs, capacity, levels):
    """Modes of z φ D = φ Q from the shifted pencil, which needs no special care for zero drifts."""
    size = len(inputs)
    q = mp.matrix(np.asarray(generator).tolist())
    for i in range(size):
        q[i, i] = -mp.fsum(q[i, j] for j in range(size) if j != i)
    drifts = [
        mp.mpf(float(a)) - float(b) for a, b in zip(inputs, np.broadcast_to(outputs, size), strict=True)
    ]
    law = list(linear([*q.T.tolist()[1:], [1] * size], [0] * (size - 1) + [1]))
    shift, d = mp.pi / 7, mp.diag(drifts)
    values, vectors = mp.eig((q - shift * d).T ** -1 * d)
    modes = [(shift + 1 / w, list(vectors[:, k])) for k, w in enumerate(values) if abs(w) > 1e-35]
    modes = [(z, v) for z, v in modes if abs(z) > 1e-35]
    return from_modes(modes, law, drifts, mp.fdot(law, map(float, inputs)), capacity, levels)


@mp.workdps(150)
def many_sources(n, alpha, beta, link, capacity, levels):
    """Peak rate 1. Eigenvalues from the quadratics of Anick, Mitra and Sondhi, and vectors by recursion."""
    alpha, beta, link = map(mp.mpf, (alpha, beta, link))
    modes = []
    for k in range(n // 2 + 1):
        u, v = (mp.mpf(n) / 2 - k) ** 2, mp.mpf(n) / 2 - link
        a, b = u - v**2, 2 * (beta - alpha) * u - n * (alpha + beta) * v
        c = (alpha + beta) ** 2 * (u - mp.mpf(n) ** 2 / 4)
        root = mp.sqrt(b * b - 4 * a * c) if u else 0
        for z in {(-b + root) / (2 * a), (-b - root) / (2 * a)} if a else {-c / b}:
            vector = [0, mp.mpf(1)]
            for j in range(n):
                own = (z * (j - link) + (n - j) * alpha + j * beta) * vector[-1]
                vector.append((own - (n - j + 1) * alpha * vector[-2]) / ((j + 1) * beta))
            if abs(z) > 1e-80:
                largest = max(map(abs, vector))
                modes.append((z, [entry / largest for entry in vector[1:]]))
    on = alpha / (alpha + beta)
    law = [mp.binomial(n, j) * on**j * (1 - on) ** (n - j) for j in range(n + 1)]
    return from_modes(modes, law, [j - link for j in range(n + 1)], n * on, capacity, levels)


def figures(queue, levels):
    return [queue.mean_content, queue.loss_probability, *queue.tail(levels)]


@pytest.mark.parametrize("link", [4.9, 3, 2.0002])
def test_one_source_has_an_exponential_tail(link):
    queue, decay, x = (
        qt.FluidQueue(ON_OFF, [0, 5], link),
        3 / (5 - link) - 2 / link,
        np.array([0, 0.1, 1, 20]),
    )
    assert queue.tail(x) == close(2 / link * np.exp(-decay * x))
    assert queue.cdf(x) == close(1 - 2 / link * np.exp(-decay * x))
    assert [getattr(queue, name) for name in FIGURES] == close(
        [2 / link, 2 / link, 2, 0, 2 / link / decay, 1 / link / decay]
    )


@pytest.mark.parametrize(
    ("inputs", "outputs", "capacity"),
    [
        ([0, 5, 1, 4, 6], 3, None),
        ([0, 3, 1, 3, 6], 3, None),
        ([0, 3 + 1e-10, 1, 3 - 1e-11, 6], 3, None),
        ([2, 2, 2, 2, 2], [0, 2, 5, 1, 2], None),
        ([0, 5, 1, 4, 6], 3, 1e-7),
        ([0, 5, 1, 4, 6], 3, 60),
        ([0, 3, 1, 3, 6], 3, 2.5),
        ([0, 5, 1, 4, 6], 1, 30),
        ([0, 5e9, 1, 4, 6], 2, 30),
    ],
)
def test_an_environment_that_is_not_reversible(inputs, outputs, capacity):
    levels = np.array([0, 1e-9, 0.3, 0.99]) * (capacity or 40)
    queue = qt.FluidQueue(RING, inputs, outputs, capacity)
    assert figures(queue, levels) == close(spectral(RING, inputs, outputs, capacity, levels))


@pytest.mark.parametrize(("link", "capacity"), [(40, None), (25.0025, None), (90.5, None), (33.5, 5)])
def test_a_hundred_sources(link, capacity):
    levels = [0, 0.01, 0.3, 1]
    queue = qt.FluidQueue(sources(100, 1, 3), np.arange(101), link, capacity)
    assert figures(queue, levels) == close(many_sources(100, 1, 3, link, capacity, levels))


@pytest.mark.parametrize("capacity", [0.01, 7, 1e5])
@pytest.mark.parametrize("nudge", [0, 1e-15, -1e-15])
def test_load_one_is_no_special_case(capacity, nudge):
    """At load 1 the density is flat. Atoms of weight 1 at each end go with a density of 5/3 between."""
    queue, total = qt.FluidQueue(ON_OFF, [0, 5], 2 + nudge, capacity), 1 + 2 / 3 + 5 / 3 * capacity
    assert queue.cdf([0, capacity / 3]) == close(np.array([1, 1 + 5 / 9 * capacity]) / total)
    assert queue.loss_probability == close(1 / total)


def test_a_large_environment_at_load_one():
    """Nudging the reference by 1e-30 parts its double eigenvalue, and changes nothing in ten digits."""
    queue = qt.FluidQueue(sources(41, 1, 3), np.arange(42), 10.25, capacity=12)
    assert figures(queue, [0, 5]) == close(many_sources(41, 1, 3, "10.25" + "0" * 27 + "1", 12, [0, 5]))


@pytest.mark.parametrize("capacity", [None, 4])
@pytest.mark.parametrize(("time", "size"), [(1e-12, 1), (1e9, 1e12), (1e100, 1e-100)])
def test_units_do_not_matter(time, size, capacity):
    inputs = np.array([0, 3, 1, 3, 6])
    queue = qt.FluidQueue(
        np.array(RING) * time, inputs * time * size, 3 * time * size, capacity and capacity * size
    )
    mean, *rest = spectral(RING, inputs, 3, capacity, [0, 2])
    assert figures(queue, [0, 2 * size]) == close([mean * size, *rest])


@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([0.2, 3.0, 10.0]))
def test_random_models(seed, size, capacity):
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-2, 1, (size, size)) * (rng.random((size, size)) < 0.4)
    rates += np.roll(np.eye(size), 1, axis=1)
    rates -= np.diag(rates.sum(axis=1))
    inputs = np.append([0, 4.5], rng.integers(0, 5, size - 2))
    queue, levels = qt.FluidQueue(rates, inputs, 2, capacity), [0, capacity / 3]
    if queue.load != close(1):
        assert figures(queue, levels) == close(spectral(rates, inputs, 2, capacity, levels))
    assert queue.cdf(levels) + queue.tail(levels) == close([1, 1])
    assert queue.utilization == close(queue.load * (1 - queue.loss_probability))


def test_buffers_that_never_move():
    never_fills = qt.FluidQueue(ON_OFF, [0, 3 * 0.1], 0.3)
    assert (never_fills.mean_content, never_fills.cdf(0), never_fills.mean_response) == (0, 1, 0)
    assert qt.FluidQueue([[0]], [2], 2).stable
    never_drains = qt.FluidQueue(ON_OFF, [1, 6], 1, capacity=4)
    assert figures(never_drains, [0, 3.9, 4]) == close([4, 2 / 3, 1, 1, 0])
    no_room = qt.FluidQueue(sources(9, 1, 3), range(10), 3.5, capacity=0)
    assert no_room.loss_probability == close(
        stats.binom(9, 0.25).expect(lambda j: np.maximum(j - 3.5, 0)) / 2.25
    )


def test_transient_states_and_sparse_generators():
    generator = sparse.csr_array([[-1, 1, 0], [0, -2, 2], [0, 3, -3]])
    assert qt.FluidQueue(generator, [99, 0, 5], 3).mean_content == close(0.8)


def test_shapes_and_ends():
    queue = qt.FluidQueue(ON_OFF, [0, 5], 3, capacity=2)
    assert queue.cdf([[-math.inf, -1], [2, math.inf]]).tolist() == [[0, 0], [1, 1]]
    assert isinstance(queue.tail(1), float)
    assert queue.tail(np.full(5000, 1.0)) == close(np.full(5000, queue.tail(1)))
    assert qt.FluidQueue(ON_OFF, [0, 5], 3, math.inf).tail([1e6, math.inf]).tolist() == [0, 0]
    assert "mean_content" in queue._repr_html_()
    with pytest.raises(FrozenInstanceError):
        queue.capacity = 3


@pytest.mark.parametrize("link", [2, 1.6])
def test_overload(link):
    queue = qt.FluidQueue(ON_OFF, [0, 5], link)
    assert "stable" in queue._repr_html_()
    for name in FIGURES[1:]:
        with pytest.raises(qt.UnstableError, match=f"load is {2 / link:g}"):
            getattr(queue, name)
    with pytest.warns(RuntimeWarning, match="no steady state"):
        assert not queue.simulate(100, seed=1).stable


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("generator", [[-1, 2], [3, -3]]),
        ("generator", [[1, -1], [3, -3]]),
        ("generator", [[0, 0], [0, 0]]),
        ("generator", [[-1, 1, 0], [1, -1, 0]]),
        ("generator", sparse.eye_array(100_000)),
        ("input_rates", [1, -1]),
        ("input_rates", [1, 2, 3]),
        ("output_rates", math.nan),
        ("output_rates", [1]),
        ("output_rates", 0),
        ("capacity", -1),
        ("capacity", "big"),
        ("capacity", 1e200),
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        qt.FluidQueue(**{"generator": ON_OFF, "input_rates": [0, 5], "output_rates": 3, name: value}).cdf(1)


@pytest.mark.parametrize("duration", [0, -1, math.nan, 1e12])
def test_bad_duration_is_named(duration):
    with pytest.raises(ValueError, match="duration"):
        qt.FluidQueue(ON_OFF, [0, 5], 3).simulate(duration)


@pytest.mark.parametrize(("outputs", "capacity"), [(3, None), (3, 0), ([1, 3, 2, 0, 1], 1.5), (1, 2)])
def test_simulation_agrees(outputs, capacity):
    queue = qt.FluidQueue(RING, [0, 3, 1, 3, 6], outputs, capacity)
    run, levels = queue.simulate(seed=1), [-1, 0, 0.4, 1.5]
    pairs = [(getattr(queue, name), getattr(run, name)) for name in FIGURES]
    pairs += [*zip(queue.tail(levels), run.tail(levels), strict=True), (queue.cdf(1), run.cdf(1))]
    for exact, found in pairs:
        assert abs(found.value - exact) <= found.high - found.low + 1e-12
        assert found.value == pytest.approx(exact, rel=0.05, abs=1e-12)


def test_intervals_cover():
    queue = qt.FluidQueue(ON_OFF, [0, 5], 3)
    estimates = [queue.simulate(5000, seed).mean_content for seed in range(200)]
    assert 178 <= sum(found.low <= 0.8 <= found.high for found in estimates) <= 198


@pytest.mark.parametrize("capacity", [None, 0.7])
def test_the_path_conserves_fluid(capacity):
    queue = qt.FluidQueue(RING, [0, 3, 1, 3, 6], 3, capacity)
    run = queue.simulate(200, seed=2)
    path, steps = run.path, np.diff(run.path.time)
    assert path.equals(queue.simulate(200, seed=2).path)
    assert (path.time.iloc[0], path.time.iloc[-1], path.content.min()) == (0, 200, 0)
    net, change = (path.inflow - path.outflow).to_numpy()[:-1] * steps, np.diff(path.content)
    full = (path.content.to_numpy()[:-1] == capacity) & (net > 0)
    assert change == pytest.approx(np.where(full, 0, net), abs=1e-10)
    assert net[full].sum() / (path.inflow[:-1] @ steps) == close(run.loss_probability.value)
    assert np.trapezoid(path.content, path.time) / 200 == close(run.mean_content.value)
    assert "mean_content" in repr(run)


def test_an_environment_with_one_state():
    run = qt.FluidQueue([[0]], [5], 2, capacity=1).simulate(100)
    assert [run.mean_content.value, run.loss_probability.value] == close([1, 0.6])

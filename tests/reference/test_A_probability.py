"""The worked examples of the textbooks' appendices on probability, recomputed."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import integrate, stats

import qtlib as qt

DIE = [0.25, 0.1, 0.3, 0.18, 0.05, 0.12]
THROWS = qt.Empirical(np.repeat(range(6), [25, 10, 30, 18, 5, 12]))


def running_total(pmf, throws):
    """The law of a sum of independent throws, from a chain that adds one in each step."""
    last = throws * (len(pmf) - 1)
    chain = qt.DiscreteChain.from_rule(0, lambda n: dict(enumerate(pmf, start=n)) if n <= last else {})
    return chain.transient(0, throws)[: last + 1]


def test_two_coins():
    """Dattatreya, example A.1."""
    assert running_total([0.5, 0.5], 2) == approx([0.25, 0.5, 0.25])


def test_cdf_and_moments_of_the_loaded_die():
    """Dattatreya, examples A.2 and A.6."""
    assert THROWS.cdf(range(6)) == approx([0.25, 0.35, 0.65, 0.83, 0.88, 1])
    assert (THROWS.mean, THROWS.variance) == approx((2.04, 2.5584))


def test_uniform_law():
    """Dattatreya, example A.3, on (2, 7) at 3.5."""
    law = stats.uniform(2, 5)
    assert (law.cdf(3.5), law.pdf(3.5)) == approx((0.3, 0.2))


def test_prime_faces_erratum():
    """Dattatreya, example A.4, whose 0.7 counts 1 as a prime. Here the die is thrown until a prime shows."""
    chain = qt.DiscreteChain.from_rule(0, lambda face: {} if sp.isprime(face) else dict(enumerate(DIE)))
    assert 1 / chain.mean_hitting_time([2, 3, 5])[0] == approx(0.6)
    assert [chain.hitting_probability(face)[0] for face in (2, 3, 5)] == approx([0.5, 0.3, 0.2])


def test_a_geometric_tail_from_its_mean():
    """Dattatreya, example A.5."""
    a, b, z = sp.symbols("a b z", positive=True)
    generating = sp.Rational(1, 10) + a * z / (b - z)
    (found,) = sp.solve([generating.subs(z, 1) - 1, generating.diff(z).subs(z, 1) - 3], [a, b], dict=True)
    assert (float(found[a]), float(found[b])) == approx((0.3857142857, 1.428571429))


def test_two_throws_and_the_variance_erratum():
    """Dattatreya, examples A.7 and A.10, which prints the variance 7.3184."""
    pmf, totals = running_total(DIE, 2), np.arange(11)
    assert pmf == approx([0.0625, 0.05, 0.16, 0.15, 0.151, 0.178, 0.0864, 0.09, 0.0457, 0.012, 0.0144])
    assert (pmf @ totals, pmf @ (totals - pmf @ totals) ** 2) == approx((4.08, 5.1168))


def test_bertrands_boxes():
    """Dattatreya, example A.8. A draw whose first coin is silver is made again."""
    draws = {"GG": 2 / 6, "GS": 1 / 6, "again": 3 / 6}
    chain = qt.DiscreteChain.from_rule("again", lambda state: draws if state == "again" else {})
    assert chain.hitting_probability("GG")[chain.states.index("again")] == approx(0.6666666667)


def test_exponential_transform():
    """Dattatreya, example A.9."""
    assert qt.Exponential(3).laplace(2) == approx(0.6)


def test_sampling_erratum():
    """Willig, equation A.15: the two sides differ for a density."""
    assert qt.Exponential(1).laplace(1) == approx(0.5)
    assert stats.expon.pdf(range(50)) @ np.exp(-np.arange(50)) == approx(1.156517643)


@pytest.mark.parametrize(
    "time, survival", [(0.1, 0.3601967424), (0.2, 0.3097362153), (1, 0.1816753912), (20, 0.004770928956)]
)
def test_gamma_tail(time, survival):
    """Baiocchi, section A.3: the tail that its inversion should give, for mean 1 and deviation 3."""
    rate = shape = 1 / 9
    area, _ = integrate.quad(lambda t: rate * (rate * t) ** (shape - 1) * np.exp(-rate * t), time, np.inf)
    assert area / float(sp.gamma(shape)) == approx(survival, rel=1e-7)


def test_first_passage_erratum():
    """Baiocchi, section A.7.1, which prints the variance 8. This integrates its density A.144."""
    level, drift = 2, 0.5

    def moment(t, power):
        return t**power * level / t * stats.norm.pdf(level, drift * t, np.sqrt(t))

    mean, second = (integrate.quad(moment, 0, np.inf, args=(power,))[0] for power in (1, 2))
    assert (mean, second - mean**2) == approx((4, 16))

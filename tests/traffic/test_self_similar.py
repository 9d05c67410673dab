import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import qtlib as qt


class Basis(np.random.Generator):
    """Hands out one unit vector in place of noise. The sampler is linear, so this reads off its matrix."""

    def __init__(self, index):
        super().__init__(np.random.PCG64(0))
        self.index = index

    def standard_normal(self, size):
        return np.eye(1, size, self.index)[0]


@given(st.floats(0.01, 0.99), st.integers(1, 20))
def test_the_covariance_is_exact(hurst, size):
    columns = np.array([qt.fractional_gaussian_noise(size, hurst, Basis(i)) for i in range(64)])
    k = np.arange(size)
    covariance = ((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2
    assert columns.T @ columns == pytest.approx(linalg.toeplitz(covariance), abs=1e-12)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7, 0.9])
def test_the_estimate_is_nearly_unbiased(hurst):
    found = [
        qt.estimate_hurst(5 + 3 * qt.fractional_gaussian_noise(30_000, hurst, seed)) for seed in range(20)
    ]
    assert np.mean(found) == pytest.approx(hurst, abs=0.015)


def test_variance_time_and_its_picture():
    counts = [0, 2, 4, 6, 13]  # the last value fills no block of two
    assert qt.variance_time(counts, [2, 1]).to_dict() == {1: 25, 2: 8}
    assert qt.plot.variance_time(counts, [1, 2]).axes[0].lines[0].get_xydata().tolist() == [[1, 1], [2, 0.32]]
    assert qt.variance_time(np.arange(300)).index.tolist() == [1, 2, 4, 8]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qt.fractional_gaussian_noise(10, 1), "hurst must lie strictly"),
        (lambda: qt.fractional_gaussian_noise(10**9, 0.7), "above the limit"),
        (lambda: qt.variance_time(range(10)), "counts has 10 values"),
        (lambda: qt.variance_time(range(10), [6]), "scales must lie between 1 and 5"),
        (lambda: qt.estimate_hurst([0.1] * 100), "does not vary"),
        (lambda: qt.estimate_hurst(range(100), [4]), "at least two"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

import numpy as np
import pytest
from scipy.linalg import solve

from camuv.independence.fcorr import FCorrelation


def standardised(rows, link):
    x, noise = np.random.default_rng(0).normal(size=(2, rows))
    return [(v - v.mean()) / v.std() for v in (x, link * x**2 + noise)]


def measured(x, *others, threshold=0.5):
    test = FCorrelation(threshold)
    return test.test(test.prepare(x), [test.prepare(other) for other in others])


@pytest.mark.parametrize("link", [0, 0.3, 3])
def test_it_equals_kernel_cca_on_the_full_matrices(link):
    rows, smoothers = 150, []
    centre = np.eye(rows) - 1 / rows
    for values in (pair := standardised(rows, link)):
        kernel = centre @ np.exp(-0.5 * np.subtract.outer(values, values) ** 2) @ centre
        smoothers.append(solve(kernel + rows * 0.01 * np.eye(rows), kernel))
    exact = np.linalg.norm(smoothers[0] @ smoothers[1], 2)
    assert measured(*pair).strength == pytest.approx(exact, abs=1e-3)


# What lingam.utils.f_correlation (version 1.13) returns, on both sides of 1,000 rows.
@pytest.mark.parametrize(("rows", "expected"), [(1000, 0.3096), (1001, 0.5057)])
def test_it_equals_lingams(rows, expected):
    assert measured(*standardised(rows, 0.3)).strength == pytest.approx(expected, abs=1e-3)


def test_the_threshold_decides_and_the_largest_of_several_counts():
    x, y = standardised(200, 1)
    value = measured(x, y).strength
    assert measured(x, y[::-1], y).strength == value
    assert measured(x, y, threshold=value - 0.01).p < FCorrelation.ALPHA
    assert measured(x, y, threshold=value + 0.01).p > FCorrelation.ALPHA


def test_a_constant_is_independent():
    assert measured(np.zeros(50), standardised(50, 0)[0]).strength == pytest.approx(0)

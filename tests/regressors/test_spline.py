import numpy as np
import pytest
from scipy.interpolate import BSpline

from camuv.regressors import Linear, PyGam, Spline, _basis
from camuv.residuals.blocks import standardise


def table(rows=600):
    a, b, noise = np.random.default_rng(0).normal(size=(3, rows))
    b += 0.5 * a
    effect = np.sin(2 * a) + 0.3 * b**2 + 0.4 * noise
    return standardise(np.c_[a, b, effect]), 0.4 * (noise - noise.mean()) / effect.std()


def test_the_basis_is_scipys():
    columns = np.random.default_rng(0).lognormal(size=(2, 300))
    knots = _basis.place_knots(columns, 9)
    for ours, column, own in zip(_basis.evaluate(columns, knots), columns, knots, strict=True):
        assert pytest.approx(BSpline.design_matrix(column, own, 3).toarray()) == ours.T


def test_the_residual_is_pygams_and_as_close_to_the_true_noise():
    data, noise = table()
    ours, theirs = (r.prepare(data).residual(2, (0, 1)) for r in (Spline(), PyGam()))
    assert np.corrcoef(ours, theirs)[0, 1] > 0.98
    assert np.std(ours - noise) < 1.1 * np.std(theirs - noise)


def test_the_error_keeps_falling_as_the_table_grows():
    errors = []
    for data, noise in (table(500), table(50_000)):
        errors.append(np.std(Spline().prepare(data).residual(2, (0, 1)) - noise))
    assert errors[1] < errors[0] / 5


@pytest.mark.parametrize("regressor", [Spline(), Linear(), PyGam()])
def test_the_terms_and_the_residual_add_up_to_the_column(regressor):
    data, _ = table()
    fits = regressor.prepare(data)
    total = fits.terms(2, (0, 1)).sum(axis=0) + fits.residual(2, (0, 1))
    assert total == pytest.approx(data[:, 2], abs=1e-5)


def test_few_values_give_their_means_and_a_repeated_predictor_does_no_harm():
    data, _ = table()
    levels = np.sign(data[:, 0].round())
    data = standardise(np.c_[levels, levels, data[:, 2]])
    means = np.array([data[levels == level, 2].mean() for level in levels])
    assert Spline().prepare(data).residual(2, (0, 1)) == pytest.approx(data[:, 2] - means, abs=0.1)

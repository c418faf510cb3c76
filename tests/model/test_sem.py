"""Factor analysis and the linear structural equation model, against peers and closed forms."""

import numpy as np
import pytest
from sklearn.decomposition import FactorAnalysis

from camuv.model.linear.factors import factor_count, factor_loadings, promax
from camuv.model.linear.sem import Model, Sample

LOADINGS = np.kron(np.eye(2), [[0.8], [0.7], [-0.6], [0.5]])
LINKS = np.array([[1, 0.4], [0.4, 1]])
NOISES = 1 - (LOADINGS**2).sum(axis=1)
NO_EDGES = np.zeros((8, 8), bool)


def covariance(edge=0.0):
    """With an edge from the first column to the fifth."""
    total = np.eye(8)
    total[4, 0] = edge
    return total @ (LOADINGS @ LINKS @ LOADINGS.T + np.diag(NOISES)) @ total.T


def started(matrix, rows=1000):
    sample = Sample(matrix, rows, 5.0, ~np.eye(8, dtype=bool))
    return Model.started(sample, NO_EDGES, 0.6 * np.sign(LOADINGS), np.eye(2))


def test_the_loadings_imply_what_those_of_scikit_learn_do():
    values = np.random.default_rng(0).multivariate_normal(np.zeros(8), covariance(0.2), 500)
    values /= values.std(axis=0)
    own = factor_loadings(np.corrcoef(values.T), 2)
    peer = FactorAnalysis(2, tol=1e-6, svd_method="lapack").fit(values).components_
    np.testing.assert_allclose(own @ own.T, peer.T @ peer, atol=0.02)


@pytest.mark.parametrize("least_squares", [False, True])
def test_the_rotation_finds_simple_structure(least_squares):
    loadings, links = promax(factor_loadings(covariance(), 2, least_squares))
    np.testing.assert_allclose(np.sort(abs(loadings)), np.sort(abs(LOADINGS)), atol=0.03)
    assert abs(links[0, 1]) == pytest.approx(0.4, abs=0.04)


def test_noise_has_under_one_factor_on_average():
    rng = np.random.default_rng(1)
    counts = [factor_count(np.corrcoef(rng.normal(size=(20, 300))), 300) for _ in range(50)]
    assert np.mean(counts) < 1
    assert factor_count(covariance(), 300) == 2


def test_the_search_recovers_an_exact_model():
    model = started(covariance(0.4)).searched()
    assert np.argwhere(model.edges).tolist() == [[4, 0]]
    assert model.weights[4, 0] == pytest.approx(0.4, abs=0.01)
    np.testing.assert_allclose(model.loadings, LOADINGS, atol=0.01)
    np.testing.assert_allclose(model.links, LINKS, atol=0.01)


def test_the_quadratic_statistics_are_near_those_of_refits():
    without = started(covariance(0.12), 5000)
    free = without.free.copy()
    free[4, 0] = True
    model = without.with_terms(free)
    gain = model.likelihood - without.likelihood
    assert without.modification_indices()[0][4, 0] / 2 == pytest.approx(gain, rel=0.1)
    free = without.free.copy()
    free[0, 4] = True
    loss = model.likelihood - without.with_terms(free).likelihood
    assert model.rivals()[0][4, 0] == pytest.approx(loss, rel=0.2)


def test_the_standard_error_of_a_link_is_its_spread():
    rng = np.random.default_rng(2)
    tables = rng.multivariate_normal(np.zeros(8), covariance(), (150, 400))
    links = [started(np.corrcoef(values.T), 400).links[0, 1] for values in tables]
    assert started(covariance(), 400).errors[1][0, 1] == pytest.approx(np.std(links), rel=0.15)

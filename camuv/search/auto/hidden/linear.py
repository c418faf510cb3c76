"""A quick first look for causes of many columns: a linear graph with factors on all of them."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.model.linear.factors import factor_loadings
from camuv.protocols import Floats

_ROUNDS = 25
_ANGLES = np.linspace(0, math.pi / 2, 45, endpoint=False)


class LinearFit(NamedTuple):
    """`gain` is the penalised log-likelihood. A row's factors are normal, with the mean
    `scores @ estimator` and this `covariance`. `edges` counts those that are left.
    `signals` is, as factor × variable, the variance of a factor's effect over that of the noise.
    """

    gain: float
    estimator: Floats
    covariance: Floats
    edges: int
    signals: Floats


def fit_linear(
    correlation: Floats, edges: NDArray[np.bool_], count: int, rows: int, penalty: float
) -> LinearFit:
    """EM with `count` factors, from factor analysis. Edges that they make idle are dropped."""
    size, most = len(edges), int(edges.sum(axis=0).max())
    every = np.arange(size)
    # Each variable's regressors, padded to one length: its parents, and then the factors.
    parents = np.argsort(~edges.T, axis=1, kind="stable")[:, :most]
    used = np.hstack([edges.T[every[:, None], parents], np.ones((size, count), bool)])
    places = np.hstack([parents, np.tile(size + np.arange(count), (size, 1))])

    loadings = factor_loadings(correlation, count, least_squares=True)
    mixing, variances = np.eye(size), np.maximum(1 - (loadings**2).sum(axis=1), 0.02)
    for turn in range(_ROUNDS):
        estimator, covariance = _posterior(mixing, loadings, variances)
        shared = correlation @ estimator
        own = covariance + estimator.T @ shared
        joint = np.vstack([np.hstack([correlation, shared]), np.hstack([shared.T, own])])
        gram = joint[places[:, :, None], places[:, None, :]] * (used[:, :, None] & used[:, None, :])
        inverse = np.linalg.inv(gram + np.eye(most + count) * (~used + 1e-6)[:, None, :])
        moments = joint[every[:, None], places] * used
        weights = (inverse @ moments[:, :, None])[:, :, 0]
        variances = np.maximum(1 - (weights * moments).sum(axis=1), 1e-4)
        mixing, loadings = np.eye(size), weights[:, most:] @ np.linalg.cholesky(own)
        mixing[every[:, None], parents] -= weights[:, :most]

        gains = rows / 2 * weights**2 / (inverse.diagonal(axis1=1, axis2=2) * variances[:, None])
        gains = np.where(used, gains, np.inf)[:, :most]
        idle = (gains < penalty) & (gains == gains.min(axis=1, keepdims=True, initial=np.inf))
        used[:, :most] &= ~idle
        if not idle.any() and (turn > _ROUNDS // 3 or not count):
            break

    loadings = _sparsest(loadings)
    implied = np.diag(variances) + loadings @ loadings.T
    left = mixing @ correlation @ mixing.T
    misfit = np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, left))
    signals = (loadings**2 / variances[:, None]).T
    needed = np.minimum(rows / 2 * signals, penalty)
    gain = -rows / 2 * misfit - penalty * used[:, :most].sum() - needed.sum()
    estimator, covariance = _posterior(mixing, loadings, variances)
    return LinearFit(float(gain), estimator, covariance, int(used[:, :most].sum()), signals)


def _posterior(mixing: Floats, loadings: Floats, variances: Floats) -> tuple[Floats, Floats]:
    weighted = loadings / variances[:, None]
    covariance: Any = np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ weighted)
    return mixing.T @ weighted @ covariance, covariance


def _sparsest(loadings: Floats) -> Floats:
    """The rotation with the most loadings near 0. A linear fit is the same under any."""
    loadings = loadings.copy()
    turns = np.exp(1j * _ANGLES)[:, None]
    for _ in range(3):
        for first, second in combinations(range(loadings.shape[1]), 2):
            turned = turns * (loadings[:, first] + 1j * loadings[:, second])
            sizes = np.log(np.abs(turned.real) + 0.05) + np.log(np.abs(turned.imag) + 0.05)
            best = turned[sizes.sum(axis=1).argmin()]
            loadings[:, first], loadings[:, second] = best.real, best.imag
    return loadings

"""Exploratory factor analysis of a correlation matrix."""

import math

import numpy as np

from camuv.protocols import Floats

MOST_FACTORS = 40
_ROUNDS, _SPARE_AXES = 25, 12


def factor_count(correlation: Floats, rows: float) -> int:
    """Parallel analysis, with Marchenko and Pastur's edge in place of simulated eigenvalues.

    The largest eigenvalue of a finite table of noise stays a little under that edge.
    """
    values, size = np.linalg.eigvalsh(correlation)[::-1], len(correlation)
    places = np.arange(size)
    edge = (1 + np.sqrt((size - places - 1) / rows)) ** 2
    return int(np.argmin(np.append(values > 1 + 0.85 * (edge - 1), False)))


def factor_loadings(correlation: Floats, count: int, least_squares: bool = False) -> Floats:
    """Column × factor, unrotated, by Lawley's iteration towards the maximum likelihood.

    Without its weights, that iteration gives the principal axes, which fit by least squares.
    """
    if not count:
        return np.zeros((len(correlation), 0))
    noises = np.full(len(correlation), 0.5)
    axes = np.linalg.eigh(correlation)[1][:, -count - _SPARE_AXES :]
    for _ in range(_ROUNDS):
        roots = np.ones_like(noises) if least_squares else np.sqrt(noises)
        shared = (correlation - np.diag(noises)) / np.outer(roots, roots)
        # One step of subspace iteration stands in for a whole decomposition.
        if len(axes) > axes.shape[1]:
            axes = np.linalg.qr(shared @ axes + axes).Q
        values, turn = np.linalg.eigh(axes.T @ shared @ axes)
        sizes = np.sqrt(np.maximum(values[::-1][:count], 1e-3))
        loadings = roots[:, None] * (axes @ turn[:, ::-1][:, :count]) * sizes
        before, noises = noises, np.maximum(1 - (loadings**2).sum(axis=1), 0.01)
        if np.abs(noises - before).max() < 0.003:
            break
    return loadings


def promax(loadings: Floats) -> tuple[Floats, Floats]:
    """The loadings after an oblique rotation towards simple structure, and the correlations."""
    from scipy.linalg import qr

    lengths = np.sqrt((loadings**2).sum(axis=1, keepdims=True) + 0.05)
    unit, reached = loadings / lengths, 0.0
    # Unrotated axes are a saddle point of varimax. It starts from the most distinct columns.
    left, _, right = np.linalg.svd(unit[qr(unit.T, mode="r", pivoting=True)[1][: unit.shape[1]]].T)
    turn = left @ right
    for _ in range(4 * _ROUNDS):
        turned = unit @ turn
        left, sizes, right = np.linalg.svd(unit.T @ (turned**3 - turned * (turned**2).mean(axis=0)))
        turn, before, reached = left @ right, reached, sizes.sum()
        if math.isclose(before, reached, rel_tol=1e-5):
            break
    turned = unit @ turn
    oblique = np.linalg.lstsq(turned, turned * np.abs(turned) ** 3, rcond=None)[0]
    covariance = np.linalg.pinv(oblique.T @ oblique)
    scales = np.sqrt(covariance.diagonal()) + 1e-12
    return loadings @ turn @ oblique * scales, covariance / np.outer(scales, scales)


def most_factors(columns: int) -> int:
    """Each needs three columns of its own. Up to ten may share theirs, with two for each."""
    return min(max(columns // 3, min((columns - 1) // 2, 10)), MOST_FACTORS)

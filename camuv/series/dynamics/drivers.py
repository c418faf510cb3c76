"""Unmeasured drivers of many series, estimated from what the noises have in common."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d

from camuv.protocols import Floats
from camuv.series.dynamics.selection import Penalties, Selection
from camuv.series.history import Axis, Indices, standardised

_MOST_FACTORS = 6
_SERIES_PER_FACTOR = 4
_LEAST_UNIQUE = 0.03
_SLOW_SPANS = (3, 12)
_BLOCKS, _TIED = 30, 2.0  # A tie needs this t statistic, over so many stretches of time.
_ROUNDS = 20
_LEAST_BREADTH = 3.5  # series, counted as Kish counts weighted rows


@dataclass(frozen=True, eq=False)
class Factors:
    """A factor model of standardised noises. `loadings` is series × factor."""

    loadings: Floats
    unique: Floats

    @property
    def count(self) -> int:
        return self.loadings.shape[1]

    @property
    def correlations(self) -> Floats:
        return self.loadings @ self.loadings.T + np.diag(self.unique)

    def weights(self, without: int | None = None) -> Floats:
        """Factor × series: the regression of the factors on the series, or on all but one."""
        scaled = self.loadings / self.unique[:, None]
        if without is not None:
            scaled[without] = 0
        return np.linalg.solve(np.eye(self.count) + scaled.T @ self.loadings, scaled.T)


def common_factors(noises: Floats) -> Factors:
    """As many factors as explain the noises more cheaply than links between pairs of them do."""
    size, rows = noises.shape
    clipped = standardised(standardised(noises).clip(-4, 4))
    corr = clipped @ clipped.T / rows + 1e-6 * np.eye(size)
    best = Factors(np.zeros((size, 0)), np.ones(size))
    # Beyond Marchenko and Pastur's edge, an eigenvalue is no accident.
    large = np.linalg.eigvalsh(corr) > (1 + math.sqrt(size / rows)) ** 2
    most = min(size // _SERIES_PER_FACTOR, _MOST_FACTORS, int(large.sum()) + 2 * large.any())
    top = _pseudo_likelihood(corr, rows, best) if most else 0.0
    for count in range(1, most + 1):
        factors = _factor_analysis(corr, count)
        if _is_broad(factors) and (score := _pseudo_likelihood(corr, rows, factors)) > top:
            best, top = factors, score
        elif count > best.count + 1:
            break
    return best


def _is_broad(factors: Factors) -> bool:
    """Whether each factor rests on several series. One of a few is a link, or a measured hub."""
    shares = factors.loadings**2 / factors.unique[:, None]
    breadth = shares.sum(axis=0) ** 2 / ((shares**2).sum(axis=0) + 1e-12)
    return bool((breadth >= _LEAST_BREADTH).all())


def _factor_analysis(corr: Floats, count: int) -> Factors:
    unique = (1 / np.linalg.inv(corr).diagonal()).clip(_LEAST_UNIQUE, 1)
    for _ in range(_ROUNDS):
        root = np.sqrt(unique)
        sizes, vectors = np.linalg.eigh(corr / np.outer(root, root))
        loadings = root[:, None] * vectors[:, -count:] * np.sqrt((sizes[-count:] - 1).clip(0))
        unique = (1 - (loadings**2).sum(axis=1)).clip(_LEAST_UNIQUE, 1)
    loadings = loadings[:, ::-1]
    return Factors(loadings * np.where(loadings.sum(axis=0) < 0, -1, 1), unique)


def _pseudo_likelihood(corr: Floats, rows: int, factors: Factors) -> float:
    """Each series is regressed on the factors of the others, and on any that add to them."""
    size, count = factors.loadings.shape
    penalty = math.log(rows) / 2 + 1
    total = -2 * size * count * penalty  # a loading and a slope
    terms = np.arange(size + count)
    costs = np.where(terms < size, penalty, 0)
    for target in range(size):
        mix = np.vstack([np.eye(size), factors.weights(target), np.eye(size)[target]])
        gram = (mix @ corr @ mix.T)[None]
        selection = Selection(
            gram, np.array([rows]), Penalties(costs, 0 * costs, 0 * costs, terms, terms)
        )
        total += selection.best(terms != target, selection.best(terms >= size)).score
    return total


def slow_ties(noises: Floats, axis: Axis, rows: Indices) -> Floats:
    """Series × series: how much each noise follows the other's past, if that holds both ways.

    A slow driver ties two noises alike before and after, while an effect only follows its cause.
    """
    if axis.horizon < _SLOW_SPANS[-1] or len(rows) < 4 * _BLOCKS:
        return np.zeros((len(noises),) * 2)
    noises = standardised(noises).clip(-4, 4)
    past = standardised(_smoothed(noises, axis, rows, _SLOW_SPANS[0] * 2, both_ways=False))
    blocks = np.array_split(np.arange(len(rows)), _BLOCKS)
    sums = np.array([noises[:, block] @ past[:, block].T for block in blocks])
    t = sums.mean(axis=0) / (sums.std(axis=0, ddof=1) + 1e-12) * math.sqrt(_BLOCKS)
    tied = (t * t.T > 0) & (np.minimum(abs(t), abs(t.T)) > _TIED) & ~np.eye(len(t), dtype=bool)
    ties = sums.sum(axis=0) / len(rows)
    return (ties + ties.T) / 2 * tied


def slow_drivers(noises: Floats, ties: Floats, axis: Axis, rows: Indices) -> Floats:
    """Series × span × row: the noises that each series is tied to, averaged around each row."""
    mixed = ties @ standardised(noises).clip(-4, 4)
    return np.stack([_smoothed(mixed, axis, rows, span) for span in _SLOW_SPANS], axis=1)


def _smoothed(
    values: Floats, axis: Axis, rows: Indices, span: int, both_ways: bool = True
) -> Floats:
    """With weights that fall off exponentially, and none for the row itself."""
    reach = min(4 * span, axis.horizon)
    side = np.exp(-np.arange(reach) / span)
    weights = np.r_[side[::-1], 0, side * both_ways]
    laid = correlate1d(axis.spread(values, rows), weights, mode="constant")
    return laid[:, axis.places[rows]].astype(float)

"""A column's functions: those that it acts through, and the scales that it is modelled on."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from camuv.model.entropy import entropy
from camuv.protocols import Floats
from camuv.regressors import _basis

VALUE, SCORE = 0, 1  # the first two functions, of a cause and of a scale alike
SCALES = 7
STEPS = 20  # the intervals on which a learned scale must rise

_WAVES = 4
_RAMPS = np.array([-1.5, -0.5, 0.5, 1.5])
_MOST_LEVELS = 12
_PILE = 0.12  # a value with this share of the rows makes its column a candidate for thresholds
_FEW = 4  # levels; with no more, a column is modelled by thresholds only


class Column:
    """`functions` and `scales` are function × row, each with mean 0 and variance 1, or all 0.

    A cause acts through its value, its normal score, and ever rougher functions of each in turn.
    In the scales tied values are spread out, at random, so that they have a density.
    """

    nominal = False

    def __init__(self, values: Floats, rng: np.random.Generator) -> None:
        rows, self.values = len(values), values
        self.order = np.argsort(values, kind="stable")
        self._middle = values[self.order[rows // 2]]
        self._unit = float(np.abs(values - self._middle).mean()) or 1.0
        # Single precision drops the last digits, which are all that other units would change.
        own = self._own(values).astype(np.float32).astype(float)
        self._distinct, codes, counts = np.unique(own, return_inverse=True, return_counts=True)
        self.distinct, self.pile = len(counts), counts.max() / rows
        if self.distinct < rows:
            self.order = np.lexsort((rng.random(rows), codes))
        self._scores = ndtri((np.cumsum(counts) - counts / 2) / rows)

        splines = max(6, min(round(3.5 * rows ** (1 / 6)), 18))  # more rows show finer errors
        self._knots = _basis.place_knots(own[None], splines)
        raw = self._raw(own, self._scores[codes])
        self._means = raw.mean(axis=1, keepdims=True)
        raw -= self._means
        self._map = self._orthonormal(raw @ raw.T / rows)
        self.functions = (self._map @ raw).astype(np.float32)

        self.levels, self.shares = _levels(codes, counts)
        self.continuous = self.distinct > _FEW
        self.scales = self._scales(counts)

    def at(self, values: Floats) -> Floats:
        """The functions at other values. Beyond the data, only the first goes on changing."""
        own = self._own(values)
        scores = np.interp(own, self._distinct, self._scores)
        return self._map @ (self._raw(own, scores) - self._means)

    def _own(self, values: Floats) -> Floats:
        return (values - self._middle) / self._unit

    def _raw(self, own: Floats, scores: Floats) -> Floats:
        inside = np.clip(own, self._knots[0, 0], self._knots[0, -1])
        waves = np.cos(np.arange(2, 2 + _WAVES)[:, None] * (math.pi * ndtr(scores / 1.8)))
        return np.vstack([own, scores, waves, _basis.evaluate(inside[None], self._knots)[0]])

    def _orthonormal(self, gram: Floats) -> Floats:
        """From the raw functions to two families, each orthonormal, interleaved by roughness."""
        first = 2 + _WAVES
        smooth = _basis.diagonalise(gram[None, first:, first:], _basis.roughness(self._knots))[0][0]
        of_value, of_score = np.zeros((len(smooth), len(gram))), np.zeros((first - 1, len(gram)))
        of_value[1:, first:] = smooth[1:]
        of_value[0, 0] = 1 / math.sqrt(gram[0, 0] + 1e-30)
        of_score[:, 1:first] = _whitening(gram[1:first, 1:first])
        paired = np.stack([of_value[: first - 1], of_score], axis=1).reshape(-1, len(gram))
        return np.vstack([paired, of_value[first - 1 :]])

    def _scales(self, counts: NDArray[np.intp]) -> NDArray[np.float32]:
        rows = len(self.order)
        values = np.repeat(self._distinct, counts)
        if 1 < self.distinct < rows:
            gaps = np.diff(self._distinct)
            cells = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
            within = np.arange(rows) + 0.5 - np.repeat(np.cumsum(counts) - counts / 2, counts)
            values = values + within * np.repeat(cells / counts, counts)
        ordered = np.vstack([values, _of_ranks(rows), np.arcsinh(2 * values)])
        ordered -= ordered.mean(axis=1, keepdims=True)
        gram = ordered @ ordered.T / rows
        mix = _whitening(gram)
        mix[SCORE] = np.eye(SCALES)[SCORE] / math.sqrt(gram[SCORE, SCORE])
        ordered = mix @ ordered
        self.rises = np.diff(ordered[:, steps_for(rows)], axis=1).T
        # Spacings are the noisier estimate, so they count only where they are clearly lower.
        spiky = _spacing_entropy(ordered[VALUE]) + 0.01 + 0.5 / math.sqrt(rows)
        self.entropy = min(entropy(ordered[VALUE].astype(np.float32)), spiky)
        self.evenness = _evenness(ordered[VALUE]) * (self.distinct > 2)
        scales = np.empty((SCALES, rows), np.float32)
        scales[:, self.order] = ordered
        return scales


@lru_cache(maxsize=8)
def steps_for(rows: int) -> NDArray[np.intp]:
    """The ranks between the intervals of `Column.rises`."""
    return np.round(ndtr(np.linspace(-3, 3, STEPS + 1)) * (rows - 1)).astype(np.intp)


@lru_cache(maxsize=8)
def _of_ranks(rows: int) -> Floats:
    scores = ndtri((np.arange(rows) + 0.5) / rows)
    return np.vstack([scores, np.tanh(scores - _RAMPS[:, None])])


def _whitening(gram: Floats) -> Floats:
    """Gram-Schmidt. A function that the earlier ones already span becomes 0."""
    lower = np.linalg.cholesky(gram + 1e-10 * np.diag(gram.diagonal() + 1))
    return np.linalg.inv(lower) * (lower.diagonal() > 1e-3)[:, None]


def _levels(codes: NDArray[np.intp], counts: NDArray[np.intp]) -> tuple[NDArray[np.int8], Floats]:
    """Each row's level and each level's share, with rare values joined. No shares if none apply."""
    rows = len(codes)
    shares = np.zeros(2 * _MOST_LEVELS)
    if len(counts) < 2 or counts.max() < _PILE * rows:
        return np.zeros(rows, np.int8), shares
    joined = np.arange(len(counts))
    if len(counts) > _MOST_LEVELS:
        weights = np.minimum(counts / rows, 1 / _MOST_LEVELS) ** 0.8
        places = (np.cumsum(weights) - weights / 2) / weights.sum() * _MOST_LEVELS
        # The largest pile is a level of its own.
        joined = np.unique(
            np.floor(places) + np.sign(joined - counts.argmax()), return_inverse=True
        )[1]
    found = np.bincount(joined, counts) / rows
    shares[: len(found)] = found
    return joined[codes].astype(np.int8), shares


def _evenness(ordered: Floats) -> float:
    """Near 1 if the values pass Kolmogorov's test for a uniform law, and near 0 if they fail it."""
    gap = np.abs(np.linspace(ordered[0], ordered[-1], len(ordered)) - ordered).max()
    return float(1 / (1 + (len(ordered) * (gap / (np.ptp(ordered) + 1e-12)) ** 2 / 2.5) ** 4))


def _spacing_entropy(ordered: Floats) -> float:
    """A histogram's with equal counts, which follows spikes that a kernel would blur."""
    ranks = np.unique(np.linspace(0, len(ordered) - 1, math.isqrt(len(ordered)) + 1).astype(int))
    shares = np.diff(ranks) / max(ranks[-1], 1)
    return float(shares @ np.log((np.diff(ordered[ranks]) + 1e-12) / shares))

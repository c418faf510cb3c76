"""Slow drivers that nobody measured, estimated from how the noises follow each other."""

import math

import numpy as np
from scipy.ndimage import correlate1d
from scipy.sparse.csgraph import connected_components

from camuv.protocols import Floats
from camuv.series.history import Axis, Indices, standardised

_SLOW_SPANS = (3, 12)
_LEAST_GAIN = 10.0  # in log-likelihood, for one of the series that share a driver
_BLOCKS, _TIED = 30, 2.0  # A tie needs this t statistic, over so many stretches of time.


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
    ties = (ties + ties.T) / 2 * tied
    # Among many pairs some are tied by chance, and their drivers then explain next to nothing.
    drivers = standardised(slow_drivers(noises, ties, axis, rows))
    gains = np.einsum("jsr,jr->js", drivers, noises).max(axis=1) ** 2 / (2 * len(rows))
    sets = connected_components(tied)[1]
    return ties * np.isin(sets, sets[gains > _LEAST_GAIN])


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
    side[0] = both_ways  # Looking back alone, the last step would mostly show feedback.
    weights = np.r_[side[::-1], 0, side * both_ways]
    laid = correlate1d(axis.spread(values, rows), weights, mode="constant")
    return laid[:, axis.places[rows]].astype(float)

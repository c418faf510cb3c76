"""The series on one axis of time, so that looking back is a subtraction."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from camuv.data.timeline import Timeline
from camuv.protocols import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_SHORT_LAG, _LONGEST_LAG = 4, 128
_LEAST_SPREAD = 0.3
_LONGEST_GAP = 32  # steps; after a longer one a series starts anew


@dataclass(frozen=True, eq=False)
class Axis:
    """`places` has each row's place. Series lie more than `horizon` apart, with nothing between.

    `observed` marks the places that hold a row.
    """

    places: Indices
    observed: Mask
    horizon: int

    @classmethod
    def of(cls, timeline: Timeline, horizon: int | None = None) -> Self:
        """By default the horizon is as long as three quarters of the rows can look back."""
        order = np.lexsort((timeline.ticks, timeline.stretches))
        steps = np.diff(timeline.ticks[order], prepend=0)
        opens = (np.diff(timeline.stretches[order], prepend=-1) != 0) | (steps > _LONGEST_GAP)
        if horizon is None:
            age = np.arange(len(order)) - np.flatnonzero(opens)[np.cumsum(opens) - 1]
            horizon = min(int(np.quantile(age[age > 0], 0.25, method="higher")), _LONGEST_LAG)
            horizon = max(horizon, min(int(np.median(age[age > 0])), _SHORT_LAG))
        places = np.empty(len(order), np.intp)
        places[order] = np.cumsum(np.where(opens, horizon + 2, steps))
        observed = np.zeros(places.max() + 1, bool)
        observed[places] = True
        return cls(places, observed, horizon)

    def having(self, lag: int) -> Mask:
        """The rows that have a row so many steps before them."""
        return self.observed[self.places - lag]

    def spread(self, values: Floats, rows: Indices | slice = slice(None)) -> NDArray[np.float32]:
        """From … × row to … × place, with 0 where there is none of these rows."""
        laid = np.zeros((*values.shape[:-1], len(self.observed)), np.float32)
        laid[..., self.places[rows]] = values
        return laid

    @cached_property
    def following(self) -> Indices:
        """For each place its row or, if it is empty, the next row."""
        return self.places.argsort()[np.cumsum(self.observed) - self.observed]

    def carried(self, values: Floats) -> NDArray[np.float32]:
        """As `spread`, but an empty place takes the value of the next row."""
        return values.astype(np.float32)[..., self.following]


def demeaned(values: Floats, units: Indices | None, weights: Floats | None = None) -> Floats:
    """Column × row, less the mean of each unit."""
    if units is None:
        means = values.mean(axis=1) if weights is None else values @ weights / weights.sum()
        return values - means[:, None]
    weights = np.ones(len(units)) if weights is None else weights
    totals = np.maximum(np.bincount(units, weights), 1e-300)
    means = np.array([np.bincount(units, row * weights) / totals for row in values])
    return values - means.reshape(len(values), len(totals))[:, units]


def residuals(targets: Floats, regressors: Floats, weights: Floats | float = 1.0) -> Floats:
    """Of least squares without an intercept. Both are column × row."""
    if not len(regressors):
        return np.array(targets)
    weighted = regressors * weights
    gram = weighted @ regressors.T
    ridge = np.diag(1e-9 * gram.diagonal() + 1e-12)
    return targets - np.linalg.solve(gram + ridge, weighted @ targets.T).T @ regressors


def standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    centred /= np.abs(centred).max(axis=-1, keepdims=True) + 1e-300  # Squares may overflow.
    return centred / (centred.std(axis=-1, keepdims=True) + 1e-12)


def seasonal_spread(noise: Floats, terms: Floats) -> Floats:
    """The noise's size as a share of the usual, following these terms if BIC says that it does."""
    sizes = np.abs(noise) + 1e-9
    sizes /= sizes.mean()
    centred = demeaned(terms, None)
    fitted = (sizes - residuals(sizes[None] - 1, centred)[0]).clip(_LEAST_SPREAD)
    gain = 2 * (len(sizes) - (np.log(fitted) + sizes / fitted).sum())
    return fitted if gain > len(terms) * math.log(len(sizes)) / 2 + 2 else np.ones(len(sizes))

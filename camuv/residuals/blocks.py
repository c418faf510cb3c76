"""The rows that share their functions: a whole table, or one group of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from camuv.protocols import Floats, Progress, Regressions, Regressor, _silent
from camuv.regressors.spline import Spline, SplineRegressions

_LEAST_SCALE = 0.2  # of the typical one; a fitted scale near 0 would make outliers of its own


@dataclass(frozen=True, eq=False)
class Block:
    """Standardised variables, followed by the `adjusted` columns that code the context."""

    data: Floats
    regressor: Regressor
    adjusted: tuple[int, ...] = ()
    location_scale: bool = False
    progress: Progress = _silent

    @cached_property
    def regressions(self) -> Regressions:
        if type(self.regressor) is Spline:  # a subclass's `prepare` may take the data alone
            return self.regressor.prepare(self.data, self.progress)
        return self.regressor.prepare(self.data)

    @cached_property
    def splines(self) -> SplineRegressions:
        """For work that needs many cheap fits, whichever regressor gives the residuals."""
        own = self.regressions
        if isinstance(own, SplineRegressions):
            return own
        return Spline().prepare(self.data, self.progress)

    def prepare(self) -> object:
        """Do the shared work now, before several threads would each start on it."""
        return self.splines if self.location_scale else self.regressions

    def residual(self, target: int, predictors: tuple[int, ...]) -> Floats:
        residual = self.regressions.residual(target, predictors)
        if not self.location_scale:
            return residual
        sizes = log_sizes(residual)
        moments = self.splines.moments_of(sizes, predictors)
        return residual / self.scale(moments, float(sizes.dot(sizes)), predictors)

    def scale(self, moments: Floats, total: float, predictors: tuple[int, ...]) -> Floats:
        """A residual's spread in each row, from the moments and sum of squares of its `log_sizes`.

        Its geometric mean is 1, so dividing by it leaves likelihoods comparable between fits.
        """
        # The factor undoes the shrinkage from the offset in `log_sizes`.
        fitted = 1.2 * self.splines.smooth(moments, total, predictors)
        fitted = np.maximum(fitted, math.log(_LEAST_SCALE))
        return np.exp(fitted - fitted.sum() / len(fitted))


def log_sizes(residual: Floats) -> Floats:
    """Centred logarithms of the residual's size. An offset tames their long left tail."""
    size = np.abs(residual)
    logs = np.log(size + (0.1 * size.sum() / len(size) + 1e-12))
    return logs - logs.sum() / len(logs)


def standardise(values: Floats) -> Floats:
    """Columns with mean 0 and variance 1, each contiguous. A constant column becomes 0."""
    columns = np.subtract(values.T, values[0][:, None], order="C")
    # Scaling by the largest value first keeps the squares from overflowing or vanishing.
    largest = np.maximum(columns.max(axis=1), -columns.min(axis=1))[:, None]
    columns /= np.where(largest > 0, largest, 1)
    columns -= columns.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", columns, columns) / len(values))[:, None]
    columns /= np.where(spread > 0, spread, 1)
    return columns.T

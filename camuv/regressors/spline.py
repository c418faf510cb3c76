"""Penalised additive splines on bases that are built once per table."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from camuv.errors import InputError, check_number
from camuv.protocols import Floats
from camuv.regressors import _basis

_SMOOTHING = np.logspace(-3, 4, 15)
_RIDGE = 1e-7  # keeps the system definite when predictors are collinear
_CHUNK_CELLS = 20_000
_MOST_BYTES = 12e9


@dataclass(frozen=True)
class Spline:
    """Additive cubic splines, each term smoothed as much as its marginal likelihood favours.

    `n_basis` is the number of B-splines per variable. By default it grows with the rows, because
    a test on a large table notices the error of a basis that is too small.
    """

    n_basis: int | None = None

    interpreter_bound: ClassVar = True

    def __post_init__(self) -> None:
        if self.n_basis is not None:
            check_number("regressor.n_basis", self.n_basis, 4, 100, whole=True)

    def prepare(self, data: Floats) -> "SplineRegressions":
        return SplineRegressions(data, self.n_basis or min(round(4 * len(data) ** (1 / 6)), 32))


class SplineRegressions:
    """Cross-products of all bases, so that a fit is a small solve whatever the number of rows.

    Each variable has `width` orthonormal functions, the smoothest first. `gram` holds their
    products with each other, and `moments[j]` their products with column j.
    """

    def __init__(self, data: Floats, size: int) -> None:
        self._columns = np.ascontiguousarray(data.T)
        count, self.rows = self._columns.shape
        self.width = size - 1
        if (needed := 4 * data.size * size + 24 * (count * size) ** 2) > _MOST_BYTES:
            raise InputError(
                f"Splines for {self.rows:,} rows of {count:,} columns need {needed / 1e9:.0f} GB. "
                "Use fewer rows or columns, or a smaller regressor.n_basis."
            )
        knots = _basis.place_knots(self._columns, size)
        self._bases, products, moments = _build(self._columns, knots)

        blocks = products.reshape(count, size, count, size)
        own = np.arange(count)
        means = blocks[own, :, own].sum(axis=2) / self.rows  # B-splines sum to 1
        products -= np.outer(means * self.rows, means)
        maps, self.roughness = _basis.diagonalise(blocks[own, :, own], _basis.roughness(knots))
        self._maps = maps - maps @ means[:, :, None]

        def rotate(matrix: Floats) -> Floats:
            return (maps @ matrix.reshape(count, size, -1)).reshape(count * self.width, -1).T

        self.gram = np.ascontiguousarray(rotate(rotate(products)))
        self.moments = np.ascontiguousarray(rotate(moments))
        self._places = np.arange(count * self.width).reshape(count, self.width)
        self._penalties = _SMOOTHING[:, None] * self.roughness[:, None, :] + _RIDGE
        self._slightest = self._penalties[:, 0].ravel()
        self._kept = 1 / (1 + self._penalties)
        self._complexity = np.log1p(1 / self._penalties).sum(axis=2)

    def residual(self, target: int, predictors: tuple[int, ...]) -> Floats:
        weights = self._weights(self.moments[target], self.rows, predictors)
        residual = self._columns[target]
        for k, j in enumerate(predictors):
            residual = residual - self._term(j, weights[k])
        return residual

    def terms(self, target: int, predictors: tuple[int, ...]) -> Floats:
        """Each predictor's share of the fit, as predictor × row."""
        weights = self._weights(self.moments[target], self.rows, predictors)
        return np.array([self._term(j, w) for j, w in zip(predictors, weights, strict=True)], float)

    def moments_of(self, values: Floats, variables: Iterable[int]) -> Floats:
        """Like a row of `moments`, for other `values`; filled in for `variables` only."""
        moments = np.zeros(self._places.shape)
        cast = values.astype(self._bases.dtype, copy=False)
        for j in variables:
            moments[j] = self._maps[j] @ (self._bases[j] @ cast)
        return moments.ravel()

    def smooth(self, moments: Floats, total: float, predictors: tuple[int, ...]) -> Floats:
        """The fit of other centred values, from `moments_of` them and their sum of squares."""
        weights = self._weights(moments, total, predictors)
        terms = (self._term(j, w) for j, w in zip(predictors, weights, strict=True))
        return sum(terms, np.zeros(self.rows))

    def _term(self, predictor: int, weights: Floats) -> NDArray[Any]:
        coefficients = weights.dot(self._maps[predictor]).astype(self._bases.dtype, copy=False)
        return coefficients.dot(self._bases[predictor])

    def _weights(self, moments: Floats, total: float, predictors: tuple[int, ...]) -> Floats:
        """A barely penalised fit, then a second with the smoothing that the first suggests."""
        if len(predictors) == 1:  # the functions are orthonormal, so there is nothing to solve
            (j,) = predictors
            right = moments[j * self.width : (j + 1) * self.width]
            rough = right * self._kept[j, 0]
            (best,) = self._smoothing(predictors, rough, total - rough.dot(right), total)
            return (right * self._kept[j, best])[None]
        places = self._places.take(predictors, axis=0).ravel()
        right, gram = moments.take(places), self.gram.take(places, axis=0).take(places, axis=1)
        rough = _solve_ridge(gram, self._slightest.take(places), right)
        levels = self._smoothing(predictors, rough, total - rough.dot(right), total)
        penalty = np.concatenate([self._penalties[i] for i in zip(predictors, levels, strict=True)])
        return _solve_ridge(gram, penalty, right).reshape(len(predictors), -1)

    def _smoothing(
        self, predictors: tuple[int, ...], rough: Floats, left: float, total: float
    ) -> list[int]:
        """For each term, the level of `_SMOOTHING` with the highest marginal likelihood."""
        variance = max(float(left), 1e-12 * total, 1e-300)
        variance /= max(self.rows - 1 - len(rough), self.rows / 4)
        signal, width = rough * rough / variance, self.width
        return [
            (self._kept[j].dot(signal[k * width : (k + 1) * width]) - self._complexity[j]).argmax()
            for k, j in enumerate(predictors)
        ]


def _solve_ridge(gram: Floats, penalty: Floats, right: Floats) -> Floats:
    system = gram.copy()
    system.ravel()[:: len(system) + 1] += penalty
    _, solution, failed = dposv(system.T, right, overwrite_a=True)
    if failed:
        solution = np.linalg.lstsq(gram + np.diag(penalty), right)[0]
    return solution


def _build(columns: Floats, knots: Floats) -> tuple[NDArray[Any], Floats, Floats]:
    """The B-splines, with their products with each other and with the columns."""
    count, rows = columns.shape
    size = knots.shape[1] - 4
    # Single precision halves the memory of a large table; the products are summed in double.
    bases = np.empty((count, size, rows), np.float32 if count * size * rows > 1e6 else np.float64)
    products = np.zeros((count * size, count * size))
    moments = np.zeros((count * size, count))
    step = max(_CHUNK_CELLS // count, 500)
    for start in range(0, rows, step):
        chunk = columns[:, start : start + step]
        bases[:, :, start : start + step] = values = _basis.evaluate(chunk, knots)
        flat = values.reshape(count * size, -1)
        products += flat @ flat.T
        moments += flat @ chunk.T
    return bases, products, moments

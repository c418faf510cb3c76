"""Penalised additive splines on bases that are built once per table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf, dpotrs

from camuv.errors import InputError, check_number
from camuv.protocols import Floats, Progress, _silent
from camuv.regressors import _basis

_SMOOTHING = np.logspace(-3, 4, 15)
_RIDGE = 1e-7  # keeps the system definite when predictors are collinear
_CHUNK_CELLS = 20_000
_MOST_BYTES = 12e9

_Solver = Callable[[Floats], NDArray[Any]]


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

    def prepare(self, data: Floats, progress: Progress = _silent) -> "SplineRegressions":
        size = self.n_basis or min(round(4 * len(data) ** (1 / 6)), 32)
        return SplineRegressions(data, size, progress)


class SplineRegressions:
    """Cross-products of all bases, so that a fit is a small solve whatever the number of rows.

    Each variable has `width` orthonormal functions, the smoothest first. `gram` holds their
    products with each other, and `moments[j]` their products with column j.
    """

    def __init__(self, data: Floats, size: int, progress: Progress = _silent) -> None:
        self._columns = np.ascontiguousarray(data.T)
        count, self.rows = self._columns.shape
        self.width = size - 1
        if (needed := 4 * data.size * size + 24 * (count * size) ** 2) > _MOST_BYTES:
            raise InputError(
                f"Splines for {self.rows:,} rows of {count:,} columns need {needed / 1e9:.0f} GB. "
                "Use fewer rows or columns, or a smaller regressor.n_basis."
            )
        progress("Building splines", 0, self.rows)
        knots = _basis.place_knots(self._columns, size)
        self._bases, products, moments = _build(self._columns, knots, progress)

        blocks = products.reshape(count, size, count, size)
        own = np.arange(count)
        means = blocks[own, :, own].sum(axis=2) / self.rows  # B-splines sum to 1
        products -= np.outer(means * self.rows, means)
        maps, self.roughness = _basis.diagonalise(blocks[own, :, own], _basis.roughness(knots))
        self._maps = maps - maps @ means[:, :, None]

        def rotate(matrix: Floats) -> Floats:
            return (maps @ matrix.reshape(count, size, -1)).reshape(count * self.width, -1).T

        # On a table of hundreds of columns, each of these steps takes about a second.
        for done in (1, 2):
            products = rotate(products)
            progress("Combining splines", done, 2)
        self.gram = np.ascontiguousarray(products)
        self.moments = np.ascontiguousarray(rotate(moments))
        self._places = np.arange(count * self.width).reshape(count, self.width)
        self._penalties = _SMOOTHING[:, None] * self.roughness[:, None, :] + _RIDGE
        self._slightest = self._penalties[:, 0].copy()
        self._kept = 1 / (1 + self._penalties)
        self._complexity = np.log1p(1 / self._penalties).sum(axis=2)
        self._latest: tuple[tuple[int, ...], Floats, _Solver] | None = None

    def residual(self, target: int, predictors: tuple[int, ...]) -> Floats:
        weights = self._weights(self.moments[target], self.rows, predictors)
        return self._columns[target] - self._sum(predictors, weights)

    def terms(self, target: int, predictors: tuple[int, ...]) -> Floats:
        """Each predictor's share of the fit, as predictor × row."""
        weights = self._weights(self.moments[target], self.rows, predictors)
        return np.array([self._term(j, w) for j, w in zip(predictors, weights, strict=True)], float)

    def moments_of(self, values: Floats, variables: Iterable[int]) -> Floats:
        """Like a row of `moments`, for other `values`; filled in for `variables` only."""
        moments = np.zeros(self._places.shape)
        cast = values.astype(self._bases.dtype, copy=False)
        for j in variables:
            moments[j] = self._maps[j].dot(self._bases[j].dot(cast))
        return moments.ravel()

    def smooth(self, moments: Floats, total: float, predictors: tuple[int, ...]) -> Floats:
        """The fit of other centred values, from `moments_of` them and their sum of squares."""
        return self._sum(predictors, self._weights(moments, total, predictors))

    def _term(self, predictor: int, weights: Floats) -> NDArray[Any]:
        coefficients = weights.dot(self._maps[predictor]).astype(self._bases.dtype, copy=False)
        return coefficients.dot(self._bases[predictor])

    def _sum(self, predictors: tuple[int, ...], weights: Floats) -> NDArray[Any]:
        total = self._term(predictors[0], weights[0]).astype(float, copy=False)
        for k in range(1, len(predictors)):
            total += self._term(predictors[k], weights[k])
        return total

    def _weights(self, moments: Floats, total: float, predictors: tuple[int, ...]) -> Floats:
        """A barely penalised fit, then a second with the smoothing that the first suggests."""
        if len(predictors) == 1:  # the functions are orthonormal, so there is nothing to solve
            (j,) = predictors
            right = moments[j * self.width : (j + 1) * self.width]
            rough = right * self._kept[j, 0]
            signal = self._signal(rough, right, total)
            best = (self._kept[j].dot(signal) - self._complexity[j]).argmax()
            return (right * self._kept[j, best])[None]
        chosen = np.array(predictors)
        # A residual's spread is fitted next, on the same predictors. Threads may swap this at will.
        latest = self._latest
        if latest is None or latest[0] != predictors:
            gram = submatrix(self.gram, self._places, chosen)
            latest = self._latest = (
                predictors,
                gram,
                _ridge(gram, self._slightest.take(chosen, axis=0)),
            )
        _, gram, solve = latest
        right = moments.reshape(-1, self.width).take(chosen, axis=0).ravel()
        signal = self._signal(solve(right), right, total).reshape(len(chosen), -1, 1)
        merits = (self._kept.take(chosen, axis=0) @ signal)[:, :, 0]
        levels = (merits - self._complexity.take(chosen, axis=0)).argmax(axis=1)
        penalty = self._penalties.reshape(-1, self.width).take(chosen * len(_SMOOTHING) + levels, 0)
        return _ridge(gram, penalty)(right).reshape(len(chosen), -1)

    def _signal(self, rough: Floats, right: Floats, total: float) -> Floats:
        """Squared weights over the noise's variance, which give each smoothing's likelihood."""
        variance = max(float(total - rough.dot(right)), 1e-12 * total, 1e-300)
        variance /= max(self.rows - 1 - len(rough), self.rows / 4)
        return rough * rough / variance


def submatrix(gram: Floats, places: NDArray[np.intp], variables: NDArray[np.intp]) -> Floats:
    """A copy of these variables' rows and columns. `places[j]` lists those of variable j."""
    count, width = places.shape
    if len(variables) < 4:  # the fewest calls; beyond, the least copying
        own = places.take(variables, axis=0).ravel()
        return gram.take(own, axis=0).take(own, axis=1)
    starts = places.take(variables, axis=0).reshape(-1, 1) * count
    return gram.reshape(-1, width).take(starts + variables, axis=0).reshape(len(starts), -1)


def _ridge(gram: Floats, penalty: Floats) -> _Solver:
    system = gram.copy()
    system.ravel()[:: len(system) + 1] += penalty.ravel()
    factor, failed = dpotrf(system.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        return lambda right: np.linalg.lstsq(gram + np.diag(penalty.ravel()), right)[0]
    if len(factor) < 64:  # one call; on larger systems, two of the other kind are quicker
        return lambda right: dpotrs(factor, right, lower=True)[0]
    return lambda right: dtrsv(factor, dtrsv(factor, right, lower=True), lower=True, trans=True)


def _build(
    columns: Floats, knots: Floats, progress: Progress
) -> tuple[NDArray[Any], Floats, Floats]:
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
        progress("Building splines", min(start + step, rows), rows)
    return bases, products, moments

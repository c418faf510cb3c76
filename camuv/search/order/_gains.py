"""What one more cause would add to a regression, for many candidates and targets at once."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

from camuv.protocols import Floats, RowBlock
from camuv.regressors.spline import submatrix

_RIDGE = 1e-6
_LEAST_HALF = 20


class Gains:
    """Gaussian log-likelihood ratios from the cross-products of one block's spline bases."""

    def __init__(self, block: RowBlock) -> None:
        splines = self.splines = block.splines
        self.adjusted = list(block.adjusted)
        self.gram = splines.gram + np.diag(splines.roughness.ravel() + _RIDGE)
        count, width = splines.roughness.shape
        self._places = np.arange(count * width).reshape(count, width)
        own = np.arange(count)
        self.blocks = self.gram.reshape(count, width, count, width)
        self.own = self.blocks[own, :, own]

    def ratios(self, moments: Floats, given: Sequence[int], candidates: NDArray[np.intp]) -> Floats:
        """k × candidate × target: the gain from that candidate's k smoothest functions.

        Each row of `moments` belongs to a target with a variance of 1.
        """
        rows = self.splines.rows
        places = self._places.take(candidates, axis=0)
        (count, width), flat = places.shape, places.ravel()
        own, right = self.own.take(candidates, axis=0), moments.take(flat, axis=1)
        used = self._places.take([*given, *self.adjusted], axis=0).ravel()
        left = np.full(len(moments), float(rows))
        if len(used):
            products = self.gram.take(used, axis=0)
            whiten = dtrtri(dpotrf(products.take(used, axis=1), lower=True)[0], lower=True)[0].T
            fitted = moments.take(used, axis=1).dot(whiten)
            shared = products.take(flat, axis=1).T.dot(whiten)
            right -= fitted.dot(shared.T)
            left -= (fitted * fitted).sum(axis=1)
            shared = shared.reshape(count, width, -1)
            own -= shared @ shared.transpose(0, 2, 1)
        right = right.reshape(-1, count, width).transpose(1, 0, 2)
        return _ratios(_whitened(own, right, rows), left, rows - len(used))

    def losses(self, target: int, parents: Sequence[int]) -> Floats:
        """k × parent × 1: each parent's `ratios` given all the others, from one inverse."""
        rows, width, count = self.splines.rows, self.splines.width, len(parents)
        used = np.array([*parents, *self.adjusted])
        factor = dpotrf(submatrix(self.gram, self._places, used).T, lower=True, overwrite_a=True)[0]
        whiten = _inverse(factor).T
        fitted = self.splines.moments[target].take(self._places[used].ravel()).dot(whiten)
        weights = whiten.dot(fitted).reshape(-1, 1, width)[:count]
        parts = whiten.reshape(len(used), width, -1)[:count]
        # A block of the inverse is the inverse of what the others leave of that parent's products.
        # So its factor, taken from the roughest function down, is the inverse of theirs.
        blocks = parts @ parts.transpose(0, 2, 1)
        solved = _whitened(blocks[:, ::-1, ::-1], weights[:, :, ::-1], rows)[::-1]
        left = rows - fitted.dot(fitted) + (solved * solved).sum(axis=0)
        return _ratios(solved, left, rows - len(fitted) + width)


class Stepwise:
    """One target's `Gains.ratios`, from a Cholesky factor that is extended and cut back.

    Successive sets of parents mostly begin alike, and only the rest of the factor is computed.
    """

    def __init__(self, gains: Gains, target: int, candidates: Sequence[int]) -> None:
        splines, width = gains.splines, gains.splines.width
        self._gains, self._rows, self._width = gains, splines.rows, width
        self._moments = splines.moments[target].reshape(-1, width)
        # The first `_depth` are in the factor. As in pivoting, each is swapped there when it joins.
        self._order, self._depth = [*gains.adjusted, *candidates], 0
        # Variable × function × column. The target follows each variable's functions, so that one
        # product updates their products with each other and with it.
        self._factor = np.empty((len(self._order), width + 1, 0))
        self._left: Floats | None = None  # those products, less the part that the factor explains

    def ratios(self, given: Sequence[int]) -> tuple[list[int], Floats]:
        """The other candidates, and k × candidate × 1. List `given` in the order of choice."""
        order, wanted = self._order, [*self._gains.adjusted, *given]
        for depth in range(self._depth):
            if order[depth] not in wanted:
                self._depth, self._left = depth, None
                break
        for j in wanted:
            if j not in order[: self._depth]:
                self._extend(j)
        others, used = order[self._depth :], self._depth * self._width
        if self._left is None:
            self._left = self._products(others)
            factor = self._factor[self._depth :, :, :used]
            self._left -= factor @ factor.transpose(0, 2, 1)
        solved = np.linalg.cholesky(self._left)[:, -1:, :-1].transpose(2, 0, 1)
        return others, _ratios(solved, self._left[0, -1, -1] - self._rows, self._rows - used)

    def _products(self, variables: list[int]) -> Floats:
        products = np.empty((len(variables), self._width + 1, self._width + 1))
        products[:, :-1, :-1] = self._gains.own.take(variables, axis=0)
        products[:, -1, :-1] = products[:, :-1, -1] = self._moments.take(variables, axis=0)
        products[:, -1, -1] = 2 * self._rows  # twice the target's squares, to stay clear of 0
        return products

    def _extend(self, j: int) -> None:
        order, depth, width, left = self._order, self._depth, self._width, self._left
        used, place = depth * width, order.index(j)
        if used == self._factor.shape[2]:
            wider = np.empty((len(order), width + 1, min(3 * depth + 6, len(order)) * width))
            wider[:, :, :used], self._factor = self._factor, wider
        factor = self._factor
        if place != depth:
            order[place], order[depth] = order[depth], j
            own = factor[place, :, :used].copy()
            factor[place, :, :used], factor[depth, :, :used] = factor[depth, :, :used], own
            if left is not None:
                left[place - depth] = left[0]
        new = np.empty((len(order) - depth, width + 1, width))
        new[:, :-1] = self._gains.blocks[j].take(order[depth:], axis=1).transpose(1, 2, 0)
        new[:, -1] = self._moments[j]
        flat = new.reshape(-1, width)
        flat -= factor[depth:].reshape(len(flat), -1)[:, :used] @ factor[depth, :-1, :used].T
        whiten = dtrtri(dpotrf(new[0, :-1], lower=True)[0], lower=True)[0]
        factor[depth:, :, used : used + width] = new = flat.dot(whiten.T).reshape(new.shape)
        if left is not None:
            self._left = left[1:] - new[1:] @ new[1:].transpose(0, 2, 1).copy()
        self._depth += 1


def _inverse(lower: Floats) -> Floats:
    """Of a triangular matrix, in place. By halves, since LAPACK's own way is twice as slow."""
    if (half := len(lower) // 2) < _LEAST_HALF:
        lower[:] = dtrtri(lower, lower=True)[0]
    else:
        first, second = _inverse(lower[:half, :half]), _inverse(lower[half:, half:])
        np.negative(second @ lower[half:, :half] @ first, out=lower[half:, :half])
    return lower


def _whitened(systems: Floats, right: Floats, rows: int) -> Floats:
    """k × system × target: `right` (system × target × k) over each system's Cholesky factor."""
    count, targets, width = right.shape
    # Bordering each system with its right sides makes one factorisation solve them too.
    size = width + targets
    bordered = np.zeros((count, size, size))
    bordered.reshape(count, -1)[:, :: size + 1] = 2 * rows * targets
    bordered[:, :width, :width] = systems
    bordered[:, width:, :width] = right
    return np.linalg.cholesky(bordered)[:, width:, :width].transpose(2, 0, 1).copy()


def _ratios(solved: NDArray[np.floating], left: Floats, freedom: int) -> Floats:
    """From each function's whitened moment, and the squares that were `left` to explain."""
    width = len(solved)
    explained = _running_sum(width).dot((solved * solved).reshape(width, -1))
    remaining = np.maximum(1 - explained.reshape(solved.shape) / np.maximum(left, 1e-9), 1e-9)
    return np.log(remaining) * (-0.5 * max(freedom, 0))


_running_sum = cache(np.tri)

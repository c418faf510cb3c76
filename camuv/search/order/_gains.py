"""What one more cause would add to a regression, for many candidates and targets at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

from camuv.protocols import Floats, RowBlock

_RIDGE = 1e-6


class Gains:
    """Gaussian log-likelihood ratios from the cross-products of one block's spline bases."""

    def __init__(self, block: RowBlock) -> None:
        splines = self.splines = block.splines
        self._adjusted = list(block.adjusted)
        self._gram = splines.gram + np.diag(splines.roughness.ravel() + _RIDGE)
        count, width = splines.roughness.shape
        self._places = np.arange(count * width).reshape(count, width)
        self._running_sum = np.tri(width)
        own = np.arange(count)
        self._own = self._gram.reshape(count, width, count, width)[own, :, own]

    def ratios(self, moments: Floats, given: Sequence[int], candidates: NDArray[np.intp]) -> Floats:
        """k × candidate × target: the gain from that candidate's k smoothest functions.

        Each row of `moments` belongs to a target with a variance of 1.
        """
        rows = self.splines.rows
        places = self._places.take(candidates, axis=0)
        (count, width), flat = places.shape, places.ravel()
        own, right = self._own.take(candidates, axis=0), moments.take(flat, axis=1)
        used = self._places.take([*given, *self._adjusted], axis=0).ravel()
        left = np.full(len(moments), float(rows))
        if len(used):
            products = self._gram.take(used, axis=0)
            whiten = dtrtri(dpotrf(products.take(used, axis=1), lower=True)[0], lower=True)[0].T
            fitted = moments.take(used, axis=1).dot(whiten)
            shared = products.take(flat, axis=1).T.dot(whiten)
            right -= fitted.dot(shared.T)
            left -= (fitted * fitted).sum(axis=1)
            shared = shared.reshape(count, width, -1)
            own -= shared @ shared.transpose(0, 2, 1)
        # Bordering each system with its right sides makes one factorisation solve them too.
        size = width + len(moments)
        bordered = np.zeros((count, size, size))
        bordered.reshape(count, -1)[:, :: size + 1] = 2 * rows * len(moments)
        bordered[:, :width, :width] = own
        bordered[:, width:, :width] = right.reshape(-1, count, width).transpose(1, 0, 2)
        solved = np.linalg.cholesky(bordered)[:, width:, :width].transpose(2, 0, 1).copy()
        explained = self._running_sum.dot((solved * solved).reshape(width, -1))
        remaining = np.maximum(1 - explained.reshape(solved.shape) / np.maximum(left, 1e-9), 1e-9)
        return np.log(remaining) * (-0.5 * max(rows - len(used), 0))

"""A column as places on a grid of its own values, so that any function of it is a look-up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from camuv.data.checks.outliers import ordinary_reach
from camuv.data.checks.working_table import Floats

Places = NDArray[np.int16]

_GRID = 2_000
_KNOTS = (0.15, 0.38, 0.62, 0.85)
_HEAVY_KURTOSIS = 12.0
_FEW_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Scale:
    """A column's distinct `values`, with each one's `share` of the cells and its `score`.

    Scores are standardised values, or normal scores if the tails are heavy. They rise, and are
    skewed to the right, so that they do not depend on the units or on their sign. `basis` holds
    functions of the value that are orthonormal under the shares; the first is the score.
    """

    values: Floats
    shares: Floats
    scores: Floats
    basis: Floats

    @property
    def discrete(self) -> bool:
        return len(self.values) <= _FEW_LEVELS

    @classmethod
    def of(cls, column: Floats) -> tuple["Scale", Places]:
        """The scale, and each cell's place on it, or -1 where it is missing."""
        known = ~np.isnan(column)
        cells = np.sort(column[known]) if known.any() else np.zeros(1)
        size = np.abs(cells).max() or 1.0
        distance = np.abs(cells / size - np.median(cells / size))
        cells = cells[distance <= ordinary_reach(distance)]  # A wild cell is never drawn.
        sign = -1.0 if (_standardised(cells / size) ** 3).mean() < -1e-9 else 1.0
        cells = np.sort(sign * cells)
        if len(cells) > _GRID:
            cells = cells[np.linspace(0, len(cells) - 1, _GRID).round().astype(np.intp)]
        values, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
        shares = counts / len(cells)
        scores = _standardised(cells / size)[firsts]
        if scores**4 @ shares > _HEAVY_KURTOSIS and len(values) > _FEW_LEVELS:
            scores = _standardised(np.repeat(ndtri(np.cumsum(shares) - shares / 2), counts))[firsts]
        places = np.full(len(column), -1, np.int16)
        places[known] = values.searchsorted(sign * column[known]).clip(max=len(values) - 1)
        return cls(sign * values, shares, scores, _orthonormal(_splines(scores), shares)), places

    @classmethod
    def of_levels(cls, codes: NDArray[np.intp]) -> tuple["Scale", Places]:
        """The same for a factor, whose levels have no order."""
        levels, places, counts = np.unique(codes, return_inverse=True, return_counts=True)
        shares = counts / len(codes)
        basis = _orthonormal(np.eye(len(levels))[:, :100], shares)
        return cls(levels.astype(float), shares, np.zeros(len(levels)), basis), places.astype(
            np.int16
        )


def _standardised(cells: Floats) -> Floats:
    centred = cells - cells.mean()
    return centred / (centred.std() or 1.0)


def _splines(scores: Floats) -> Floats:
    knots = np.quantile(scores, _KNOTS)
    bends = np.maximum(scores[:, None] - knots, 0) ** 3
    return np.column_stack([scores, scores**2, scores**3, bends])


def _orthonormal(functions: Floats, shares: Floats) -> Floats:
    """Gram and Schmidt's process, without the constant and what earlier functions already span."""
    basis = np.ones((len(shares), 1))
    for function in functions.T:
        rest = function
        for _ in range(2):
            rest = rest - basis @ (basis.T @ (shares * rest))
        if (size := rest**2 @ shares) > 1e-9 * max(function**2 @ shares, 1e-6):
            basis = np.column_stack([basis, rest / np.sqrt(size)])
    return basis[:, 1:]

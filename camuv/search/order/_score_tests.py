"""Score tests for what a hidden path leaves behind when it is fitted as an edge.

Each asks one narrow question, and so has more power for it than a test of any dependence.

- "level": does the later residual rise or fall with the earlier one?
- "spread": does the spread of the later residual change with the earlier residual,
- "spread_along_cause": with the cause itself,
- "spread_along_curve": or with the cause's fitted effect? A hidden mediator does these three, since
  its noise reaches the effect through a curve whose slope changes with the cause.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.special import ndtri

from camuv.independence._null import chi2_log_tail
from camuv.protocols import Floats, Progress, RowBlock, Verdict, _silent
from camuv.search._noise_powers import level_and_spread
from camuv.search._stages import staged

_Features = NDArray[np.float32]

SPREADS = ("spread", "spread_along_cause", "spread_along_curve")
_FREEDOM = {"level": 4, "spread": 2, "spread_along_cause": 2, "spread_along_curve": 4}


class ScoreTests:
    """`residuals[k][i]` is variable i's residual on `parents[i]` in block k, free of ties."""

    def __init__(
        self,
        blocks: Sequence[RowBlock],
        residuals: Sequence[Sequence[Floats]],
        parents: Sequence[frozenset[int]],
        progress: Progress = _silent,
    ) -> None:
        self._parents, self._groups = parents, len(blocks)
        self._rows = sum(len(block.data) for block in blocks)
        statistics = (
            _statistics(b, r, parents, progress) for b, r in zip(blocks, residuals, strict=True)
        )
        self._statistics = dict(zip(_FREEDOM, sum(statistics, np.zeros(1)).tolist(), strict=True))

    def of(self, earlier: int, later: int) -> dict[str, Verdict]:
        """The first two for any pair, and all four for a fitted edge."""
        verdicts = {}
        for name in list(_FREEDOM)[: 4 if earlier in self._parents[later] else 2]:
            statistic = self._statistics[name][later][earlier]
            freedom = _FREEDOM[name] * self._groups
            correlation = math.sqrt(max(statistic - freedom, 0) / self._rows)
            verdicts[name] = Verdict(chi2_log_tail(statistic, freedom), min(correlation, 1.0))
        return verdicts


def _statistics(
    block: RowBlock,
    residuals: Sequence[Floats],
    parents: Sequence[frozenset[int]],
    progress: Progress,
) -> Floats:
    """Check × later × earlier. Under independence, each is χ² with that check's `_FREEDOM`."""
    size, rows = len(residuals), len(block.data)
    hermite, legendre = _tables(rows)
    # The later residual is not ranked. Where its density has a sharp edge, ranks would magnify the
    # error of its fit, which depends on the earlier one.
    levels, spreads = np.empty((2, size, rows), np.float32)
    for i, residual in enumerate(residuals):
        levels[i], spreads[i] = level_and_spread(residual)

    squares = np.zeros((4, size, size))
    for j, residual in enumerate(staged(progress, "Ranking residuals", residuals)):
        earlier = legendre.take(_ranks(residual), axis=1)
        squares[0, :, j] = ((levels @ earlier.T) ** 2).sum(axis=1)
        squares[1, :, j] = ((spreads @ earlier[:2].T) ** 2).sum(axis=1)
    for j in staged(progress, "Ranking causes", frozenset().union(*parents)):
        cause = hermite.take(_ranks(block.data[:, j]), axis=1)
        squares[2, :, j] = ((spreads @ cause.T) ** 2).sum(axis=1)
    for i, causes in enumerate(map(sorted, staged(progress, "Ranking effects", parents))):
        terms = block.splines.terms(i, (*causes, *block.adjusted)) if causes else ()
        for j, term in zip(causes, terms, strict=False):
            squares[3, i, j] = ((legendre.take(_ranks(term), axis=1) @ spreads[i]) ** 2).sum()
    return squares / rows


def _ranks(values: Floats) -> NDArray[np.intp]:
    ranks = np.empty(len(values), np.intp)
    ranks[values.argsort(kind="stable")] = np.arange(len(values))
    return ranks


@lru_cache(maxsize=4)
def _tables(rows: int) -> tuple[_Features, _Features]:
    """Orthonormal polynomials at each rank: of its normal score, and of the rank itself."""
    shares = (np.arange(rows) + 0.5) / rows

    def orthonormal(points: Floats, degree: int) -> _Features:
        columns = np.linalg.qr(legvander(points, degree)).Q[:, 1:] * math.sqrt(rows)
        return np.ascontiguousarray(columns.T, dtype=np.float32)

    return orthonormal(ndtri(shares), 2), orthonormal(2 * shares - 1, 4)

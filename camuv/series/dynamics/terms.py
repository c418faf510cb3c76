"""The terms that an equation may hold: a function of a series, averaged over a window of lags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from camuv.model.rows import normal_scores
from camuv.protocols import Floats
from camuv.series.history import Axis, Indices, demeaned, standardised

VALUE, INNOVATION = 0, 1  # An innovation is what a series' past did not foretell.
WAVES = range(2, 8)  # More may follow, of the series less its trend or season.
SHORT_LAGS = 4

_ORDERS = np.array([2, 1, 3, 4, 5, 6])
_ADJUSTED_FROM = 0.1  # the share of a series' variance that its baseline explains


class Term(NamedTuple):
    source: int
    first: int
    last: int
    function: int = VALUE


@dataclass(frozen=True, eq=False)
class Sources:
    """For each source, its functions as function × place. The series come first."""

    axis: Axis
    functions: list[NDArray[np.float32]]

    @classmethod
    def of(cls, versions: Sequence[Floats], axis: Axis) -> Self:
        """From series × row, standardised, and the same less the trend, and less the seasons too.

        A trend or a season may be part of what a series passes on, or only of how it is measured.
        """
        functions = []
        for value, *adjusted in zip(*versions, strict=True):
            own, last = [value[None], np.zeros((1, len(value))), _waves(value)], value
            for rest in adjusted:
                if rest.var() < (1 - _ADJUSTED_FROM) * last.var():
                    own.append(_waves(last := rest))
            functions.append(axis.carried(np.vstack(own)))
        return cls(axis, functions)

    def curves(self, source: int, lag: int) -> list[Term]:
        """Every function of the source at one lag."""
        return [Term(source, lag, lag, k) for k in range(len(self.functions[source]))]

    def columns(self, terms: Sequence[Term], rows: Indices) -> Floats:
        """Term × row."""
        places, columns = self.axis.places[rows], np.empty((len(terms), len(rows)))
        sums: dict[tuple[int, int], Floats] = {}
        for column, (source, first, last, function) in zip(columns, terms, strict=True):
            laid = self.functions[source][function]
            if first == last:
                column[:] = laid.take(places - first)
                continue
            if (total := sums.get((source, function))) is None:
                total = sums[source, function] = np.cumsum(laid, dtype=float)
            column[:] = (total.take(places - first) - total.take(places - last - 1)) / (
                last - first + 1
            )
        return columns


def _waves(values: Floats) -> Floats:
    """Ever rougher bounded functions, orthogonal to the value and to each other."""
    waves = np.cos(_ORDERS[:, None] * (math.pi * ndtr(normal_scores(values) / 1.5)))
    basis, lengths = np.linalg.qr(demeaned(np.vstack([values, waves]), None).T)
    kept = np.abs(lengths.diagonal()) > 1e-4 * math.sqrt(len(values))
    return (basis * kept).T[1:] * math.sqrt(len(values))


def whitened(laid: NDArray[np.float32], places: Indices) -> Floats:
    """Function × row: each function less its regression on its own last value."""
    now, before = (standardised(laid[:, own].astype(float)) for own in (places, places - 1))
    return standardised(now - before * (now * before).mean(axis=1, keepdims=True))


@cache
def windows(horizon: int) -> tuple[tuple[int, int], ...]:
    """Each single lag, then runs of lags that widen with the delay."""
    wide = [
        (first, first + width - 1)
        for width in (2, 4, 8, 16, 32, 64)
        for first in range(1, 3 * width + 2, max(width // 2, 1))
        if first + width - 1 <= horizon
    ]
    return (*((lag, lag) for lag in range(1, horizon + 1)), *wide)


@lru_cache(maxsize=1024)
def ladder(source: int, horizon: int) -> tuple[Term, ...]:
    """Windows that cover every lag once, which together can follow any smooth distributed lag."""
    spans = [(1, 1), *((2**k + 1, 2 ** (k + 1)) for k in range(horizon.bit_length() - 1))]
    return tuple(Term(source, *span) for span in spans)


@cache
def window_penalty(first: int, last: int) -> float:
    """Minus the log of a prior that prefers short delays and single lags."""
    if not last:
        return 0.0
    width = last - first + 1
    return 0.7 + 1.3 * math.log((first + last) / 2) + (width > 1) * (2.5 - 0.8 * math.log(width))


@cache
def window_penalties(horizon: int) -> Floats:
    return np.array([window_penalty(*span) for span in windows(horizon)])


def function_penalty(term: Term) -> float:
    if term.function in (VALUE, INNOVATION):
        return 1.5 * term.function
    return 1.5 + 0.3 * ((term.function - WAVES[0]) % len(WAVES))

"""A sparse network of additive regressions, from which missing cells are drawn.

It need not be the causal graph: it only has to describe how the columns vary together. A column
gets no parent without clear evidence, so that draws do not turn chance into dependence.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from camuv.data.checks.incomplete._scale import Places, Scale
from camuv.data.checks.working_table import Floats, Mask

_FALSE_PARENTS = 0.01  # expected for each column
_MOST_PARENTS = 8
_CANDIDATES = 4
_ROWS_PER_TERM = 4
_RIDGE = 1e-3


class Term(NamedTuple):
    """A parent, and how many functions of its basis are used: one for a straight line."""

    column: int
    size: int


Terms = tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Regression:
    """`curves` holds each parent's effect at each place on its grid."""

    constant: float
    curves: dict[int, Floats]
    residual: Floats

    def predict(self, places: Places) -> Floats:
        fitted = np.full(places.shape[1], self.constant)
        for parent, curve in self.curves.items():
            fitted += curve[places[parent]]
        return fitted


class Learner:
    """Fits each column in the rows where it is `known`, on the other columns as now filled in."""

    def __init__(self, scales: Sequence[Scale], places: Places, known: Mask) -> None:
        self._scales, self._places, self._known = scales, places, known
        self._bases = [
            np.ascontiguousarray(scale.basis[own].T)
            for scale, own in zip(scales, places, strict=True)
        ]
        self._sizes = np.array([len(basis) for basis in self._bases])
        self._scores: dict[tuple[int, Terms], Floats] = {}

    def _design(self, target: int, terms: Terms) -> Floats:
        """A constant, the terms' functions, and the target."""
        own = self._scales[target].scores[self._places[target]][None]
        functions = (self._bases[j][:size] for j, size in terms)
        return np.concatenate([np.ones_like(own), *functions, own]).compress(
            self._known[target], axis=1
        )

    def fit(self, target: int, terms: Terms) -> Regression:
        design = self._design(target, terms)
        design, scores = design[:-1], design[-1]
        weights = np.linalg.solve(design @ design.T + _RIDGE * np.eye(len(design)), design @ scores)
        parts = np.split(weights, np.cumsum([1, *(term.size for term in terms)]))
        curves = {
            j: self._scales[j].basis[:, :size] @ part
            for (j, size), part in zip(terms, parts[1:], strict=False)
        }
        return Regression(float(weights[0]), curves, scores - weights @ design)

    def structure(self, targets: int, allowed: Mask) -> list[Terms]:
        """The parents of the first `targets` columns: add the best edge, then prune and turn."""
        parents: list[Terms] = [() for _ in range(targets)]
        stacked = np.concatenate(self._bases).astype(np.float32)
        reaches = np.eye(len(self._scales), dtype=bool)
        for _ in range(2):
            offers = [
                self._offer(j, parents[j], stacked, allowed[:, j] & ~reaches[j])
                for j in range(targets)
            ]
            gains = np.array([gain for gain, _ in offers])
            while gains[best := int(gains.argmax())] > 0:
                terms = offers[best][1]
                if not any(reaches[best, term.column] for term in terms):
                    parents[best] = terms
                    for term in terms:
                        reaches[reaches[:, term.column]] |= reaches[best]
                open_ = allowed[:, best] & ~reaches[best]
                offers[best] = self._offer(best, parents[best], stacked, open_)
                gains[best] = offers[best][0]
            self._prune(parents)
            self._turn(parents)
            reaches = _reaches(parents, len(self._scales))
        return parents

    def _likelihoods(self, target: int, terms: Terms) -> Floats:
        """Twice the normal log-likelihood with the constant, and after each further function."""
        if (target, terms) not in self._scores:
            design = self._design(target, terms)
            used, rows = np.arange(len(design) - 1), design.shape[1]
            factor = np.linalg.cholesky(design @ design.T + _RIDGE * np.eye(len(design)))
            left = np.cumsum(factor[-1, ::-1] ** 2)[-2::-1]
            fits = -rows * np.log(left / max(rows, 1))
            self._scores[target, terms] = np.where(_ROWS_PER_TERM * used <= rows, fits, -np.inf)
        return self._scores[target, terms]

    def _prices(self, terms: Terms) -> float:
        return sum(_price(term.size, len(self._scales)) for term in terms)

    def _score(self, target: int, terms: Terms) -> float:
        return float(self._likelihoods(target, terms)[-1]) - self._prices(terms)

    def _with(self, target: int, terms: Terms, column: int) -> tuple[float, Terms]:
        """The best of a line, a cubic and a spline in `column`, beside the other terms."""
        others = tuple(term for term in terms if term.column != column)
        full = len(self._bases[column])
        fits = self._likelihoods(target, (*others, Term(column, full)))[-1 - full :]
        sizes = {1, min(3, full), full} if self._scales[column].scores.any() else {full}
        choices = [(*others, Term(column, size)) for size in sizes]
        return max((float(fits[c[-1].size]) - self._prices(c), c) for c in choices)

    def _offer(
        self, target: int, terms: Terms, stacked: np.ndarray, open_: Mask
    ) -> tuple[float, Terms]:
        """The best further term, sought among the columns whose bases follow the residual most."""
        sizes = self._sizes
        open_ = open_ & (sizes > 0)
        for term in terms:
            open_[term.column] &= term.size < sizes[term.column]
        if len(terms) >= _MOST_PARENTS or not open_.any() or not sizes[target]:
            return 0.0, terms
        residual = np.zeros(self._places.shape[1], np.float32)
        residual[self._known[target]] = self.fit(target, terms).residual
        along = np.r_[0, np.cumsum((stacked @ residual).astype(float) ** 2)]
        ends = np.cumsum(sizes)
        starts = ends - sizes
        line, curve = (
            along[np.minimum(starts + 1, ends)] - along[starts],
            along[ends] - along[starts],
        )
        promise = np.where(open_, np.maximum(2 * line, curve), -1)
        # The promise is about a χ², but too low for a column that resembles one of the terms.
        least = _price(1, len(sizes)) * float(residual @ residual) / (2 if terms else 1)
        best = np.argsort(-promise, kind="stable")[: min(_CANDIDATES, (promise > least).sum())]
        if not len(best):
            return 0.0, terms
        score, chosen = max(self._with(target, terms, j) for j in best.tolist())
        return round(score - self._score(target, terms), 6), chosen

    def _prune(self, parents: list[Terms]) -> None:
        for target, terms in enumerate(parents):
            for term in terms:
                fewer = tuple(other for other in parents[target] if other != term)
                if self._score(target, fewer) >= self._score(target, parents[target]):
                    parents[target] = fewer

    def _turn(self, parents: list[Terms]) -> None:
        for target in range(len(parents)):
            for term in parents[target]:
                if (cause := term.column) >= len(parents) or not len(self._bases[target]):
                    continue
                fewer = tuple(other for other in parents[target] if other != term)
                score, more = self._with(cause, parents[cause], target)
                before = self._score(target, parents[target]) + self._score(cause, parents[cause])
                better = score + self._score(target, fewer) > before + 1e-6
                if better and cause not in _ancestors(parents, fewer):
                    parents[target], parents[cause] = fewer, more


@cache
def _price(size: int, columns: int) -> float:
    return float(chdtri(size, _FALSE_PARENTS / columns))


def _ancestors(parents: list[Terms], terms: Terms) -> set[int]:
    found: set[int] = set()
    waiting = [term.column for term in terms]
    while waiting:
        if (column := waiting.pop()) not in found:
            found.add(column)
            waiting += [term.column for term in parents[column]] if column < len(parents) else []
    return found


def _reaches(parents: list[Terms], columns: int) -> Mask:
    reaches = np.eye(columns, dtype=bool)
    for target, terms in enumerate(parents):
        reaches[list(_ancestors(parents, terms)), target] = True
    return reaches

"""The candidate terms of an outcome's regression, and the choice among them."""

from collections.abc import Collection, Sequence
from itertools import combinations, product

import numpy as np
from scipy.linalg import solve_triangular

from camuv.analysis.totals.regression.variables import Variable
from camuv.model.rows import Indices, Mask
from camuv.protocols import Floats

# How many of the most relevant covariates get curves, products, and products of their curves.
_WITH_CURVES, _WITH_PRODUCTS, _WITH_CURVED_PRODUCTS = 20, 8, 5
_MOST_LEVELS_IN_PRODUCTS = 12
# The squared t that admits a term is this, and more for each degree and for a product.
_ADMISSION, _PER_DEGREE, _PER_PRODUCT = 6.0, 0.7, 3.0
_ROBUST_ADMISSION = 4.0
_ROWS_PER_TERM, _ROWS_PER_LINE = 4, 3
_SPANNED = 1e-9  # a term with this share of its variance left adds nothing
_NONE = -1


class Terms:
    """Each term is a product of two `functions`, the first of which may be the cause's.

    Function 0 is the constant. `owners` is side × term: the variable of each side, or -1.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        cause: int,
        covariates: Collection[int],
        outcome: Floats,
        rows: Indices,
    ) -> None:
        self.variables, self.cause, self.rows = variables, cause, rows
        ranked = _by_relevance(variables, cause, covariates, outcome, rows)
        blocks, owners, degrees = [np.ones((1, len(rows)))], [_NONE], [0]
        for rank, v in enumerate([cause, *ranked]):
            own = variables[v]
            curves = own.curves if rank <= _WITH_CURVES else own.lines[:0]
            blocks += [own.lines[:, rows], curves[:, rows]]
            owners += [v] * (len(own.lines) + len(curves))
            flat = v == cause and own.is_discrete
            degrees += [1] * len(own.lines) + [1 if flat else k + 2 for k in range(len(curves))]
        self.functions, degree = np.vstack(blocks), np.array(degrees)
        owner = np.array(owners)

        def lowest(v: int, most: int) -> list[int]:
            own = np.flatnonzero((owner == v) & (degree <= most)).tolist()
            return own if len(own) <= _MOST_LEVELS_IN_PRODUCTS else []

        pairs = [(k, 0) for k in range(len(owner))]
        multiplied = [v for v in ranked if variables[v].kind != "line"][:_WITH_CURVES]
        for rank, v in enumerate(multiplied):
            most = 3 if rank < _WITH_PRODUCTS else 1
            pairs += product(lowest(cause, most), lowest(v, most))
        for (_, a), (rank, b) in combinations(enumerate(multiplied[:_WITH_PRODUCTS]), 2):
            most = 2 if rank < _WITH_CURVED_PRODUCTS else 1
            if len(own_pairs := list(product(lowest(a, most), lowest(b, most)))) <= 2 * most + 8:
                pairs += own_pairs
        self.sides = np.array(pairs).T
        self.owners, self.degrees = owner[self.sides], degree[self.sides]
        self.is_product = self.sides[1] > 0
        self.has_cause = self.owners[0] == cause
        self.is_line = (self.degrees[0] == 1) & ~self.is_product
        self.admission = (
            _ADMISSION
            + _PER_DEGREE * (self.degrees.sum(axis=0) - 2)
            + _PER_PRODUCT * self.is_product
        )
        self.values = self.functions[self.sides[0]]
        self.values[self.is_product] *= self.functions[self.sides[1, self.is_product]]
        self.gram = self.values @ self.values.T

    def among(self, covariates: Collection[int]) -> Mask:
        """The terms that hold only the cause and these."""
        wanted = np.zeros(len(self.variables) + 1, bool)
        wanted[[*covariates, self.cause, _NONE]] = True
        return wanted[self.owners].all(axis=0)

    def of(self, variable: int, most: int) -> Indices:
        """A variable's own terms, up to that degree."""
        own = (self.owners[0] == variable) & ~self.is_product
        return np.flatnonzero(own & (self.degrees[0] <= most))

    def choose(
        self, covariates: Collection[int], outcome: Floats, required: Collection[int]
    ) -> Indices | None:
        """By double selection: a term enters if it predicts the cause or the outcome.

        What is left out then biases the effect only by a product of two small errors (Belloni,
        Chernozhukov and Hansen). There is no choice if the covariates determine the cause.
        Every covariate's line is in, or with too few rows for that, each `required` one's.
        """
        fit, usable = Stepwise(self, outcome), self.among(covariates)
        others = usable & ~self.has_cause
        lines = np.flatnonzero(others & self.is_line)
        if len(lines) * _ROWS_PER_LINE > len(self.rows):
            lines = lines[np.isin(self.owners[0, lines], [*required])]
        fit.add_all(lines)
        fit.select(others, self.of(self.cause, 3))
        balancing = self._balancing(fit) if self.variables[self.cause].is_discrete else []
        before, cause = len(fit.chosen), self.variables[self.cause]
        fit.add_all(self.of(self.cause, 1))
        needed = len(np.unique(cause.values[self.rows])) - 1 if cause.is_discrete else 1
        if len(fit.chosen) - before < needed:
            return None
        own = np.flatnonzero(self.has_cause & ~self.is_product)
        fit.add_all([*own, *balancing])
        fit.select(usable, np.array([fit.outcome]))
        return np.array([*fit.chosen, *(k for k in own if self.degrees[0, k] > 1)])

    def _balancing(self, fit: "Stepwise") -> list[int]:
        """The cause's products with what predicts it.

        Without them a regression averages the effect where the arms overlap most, not over all.
        """
        chosen, own = np.array(fit.chosen), self.of(self.cause, 1)
        inverse = np.linalg.inv(self.gram[np.ix_(chosen, chosen)])
        weights = inverse @ self.gram[np.ix_(chosen, own)]
        noise = np.maximum(fit.left[own], 1e-9) / (len(self.rows) - len(chosen))
        strong = (weights**2 / np.outer(inverse.diagonal(), noise)).max(axis=1) > _ADMISSION
        predictors = self.sides[0, chosen[strong & ~self.is_product[chosen]]]
        found = np.flatnonzero(
            self.has_cause & self.is_product & np.isin(self.sides[1], predictors)
        )
        return found[: max(len(self.rows) // _ROWS_PER_TERM - len(chosen), 0)].tolist()


class Stepwise:
    """A growing Cholesky factor of the terms' and the outcome's moments. It holds the constant.

    `left` is each one's sum of squares that the `chosen` terms do not explain.
    """

    def __init__(self, terms: Terms, outcome: Floats) -> None:
        self._terms, self._values, self.outcome = terms, outcome, len(terms.gram)
        cross = np.append(terms.values @ outcome, outcome @ outcome)
        self._gram = np.vstack([np.column_stack([terms.gram, cross[:-1]]), cross])
        self._factor = np.empty((0, len(cross)))
        self.left = self._gram.diagonal().copy()
        self.chosen: list[int] = []
        self.add_all([0])

    def is_spanned(self, term: int) -> bool:
        return bool(self.left[term] <= _SPANNED * self._gram[term, term])

    def add_all(self, terms: Collection[int]) -> None:
        for term in terms:
            if not self.is_spanned(term):
                row = (self._gram[term] - self._factor[:, term] @ self._factor) / self.left[
                    term
                ] ** 0.5
                self._factor = np.vstack([self._factor, row])
                self.left = self.left - row * row
                self.chosen.append(int(term))

    def moments(self, terms: Indices) -> Floats:
        """The sums of squares and products of these terms, less what the chosen ones explain."""
        return self._gram[np.ix_(terms, terms)] - self._factor[:, terms].T @ self._factor[:, terms]

    def select(self, candidates: Mask, targets: Indices) -> None:
        """Add the best predictor of any of the `targets`, for as long as one is clear."""
        rows, waiting = len(self._values), np.append(candidates, False)
        admission = np.append(self._terms.admission, 1).clip(_ADMISSION)
        while len(self.chosen) < max(rows // _ROWS_PER_TERM, 3):
            waiting &= self.left > 1e3 * _SPANNED * self._gram.diagonal()
            targets = targets[self.left[targets] > _SPANNED * self._gram.diagonal()[targets]]
            if not (waiting.any() and len(targets)):
                return
            cross = self._gram[targets] - self._factor[:, targets].T @ self._factor
            shares = cross**2 / np.outer(self.left[targets], np.where(waiting, self.left, np.inf))
            merit = shares * (rows - len(self.chosen)) / admission
            target, term = np.unravel_index(merit.argmax(), merit.shape)
            if merit[target, term] < 1:
                return
            waiting[term] = False
            # A term that owes its fit to a few wild rows fails the score test with robust errors.
            scores = self.residual(int(term)) * self.residual(targets[target])
            if scores.sum() ** 2 > _ROBUST_ADMISSION * (scores @ scores):
                self.add_all([int(term)])

    def residual(self, term: int) -> Floats:
        upper = self._factor[:, self.chosen]
        weights = solve_triangular(upper, self._factor[:, term], check_finite=False)
        own = self._values if term == self.outcome else self._terms.values[term]
        return own - weights @ self._terms.values[self.chosen]


def _by_relevance(
    variables: Sequence[Variable],
    cause: int,
    covariates: Collection[int],
    outcome: Floats,
    rows: Indices,
) -> list[int]:
    """Those that go most with the cause or the outcome, in level or in size, come first."""

    def probes(lines: Floats) -> Floats:
        both = np.vstack([lines, np.abs(lines)])
        both -= both.mean(axis=1, keepdims=True)
        return both / (np.linalg.norm(both, axis=1, keepdims=True) + 1e-9)

    targets = probes(np.vstack([variables[cause].lines[:, rows], outcome]))
    relevance = {
        v: float(((probes(variables[v].lines[:, rows]) @ targets.T) ** 2).max(initial=0))
        for v in covariates
    }
    return sorted(covariates, key=lambda v: (-round(relevance[v], 9), variables[v].name))

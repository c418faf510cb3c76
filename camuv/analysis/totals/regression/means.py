"""An outcome's mean at each setting of the cause, standardised over one adjustment set.

The estimate is linear in the outcome, so each row's influence on it is known exactly. Standard
errors come from those, and need no resampling.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy.linalg import solve_triangular

from camuv.analysis.totals.regression.terms import Terms
from camuv.model.rows import Indices
from camuv.protocols import Floats

# The prior chance that the cause acts by a straight line, if the covariates do and if they do not.
_STRAIGHT, _STRAIGHT_AMONG_CURVES = 0.55, 0.2
# Otherwise, the squared t that is expected of its smoothest bend: a multiple of the slope's, or a
# large one of its own, as for a U. Rougher bends fall off by a power of their rank.
_RELATIVE, _ABSOLUTE, _CHANCE_OF_RELATIVE = (0.1, 0.5, 2.5), (30, 300, 3_000, 100_000), 0.6
_DECAYS = (1.5, 4.0)
_MOST_LEVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some `values`, with each row's `influence` on each, and its outcome's `weights` in each.

    Those two are value × row. `misfit` is the variance that the unknown shape of a curve adds.
    `residuals` and their degrees of `freedom` are those of the outcome's regression.
    """

    values: Floats
    influence: Floats
    weights: Floats
    misfit: Floats
    residuals: Floats
    freedom: int

    def combined(self, matrix: Floats) -> Self:
        """Linear combinations of the values, one for each row of `matrix`."""
        return replace(
            self,
            values=matrix @ self.values,
            influence=matrix @ self.influence,
            weights=matrix @ self.weights,
            misfit=matrix**2 @ self.misfit,
        )

    def placed(self, places: Indices, size: int) -> "Estimates":
        """As a share of a mean over `size` rows, of which these are at `places`."""
        if len(places) == size:
            return self
        share = len(places) / size

        def spread(own: Floats) -> Floats:
            whole = np.zeros((*own.shape[:-1], size))
            whole[..., places] = own
            return whole

        linear = share * self.values, spread(share * self.influence), spread(share * self.weights)
        return Estimates(*linear, share**2 * self.misfit, spread(self.residuals), self.freedom)

    @classmethod
    def summed(cls, parts: Sequence[Self]) -> Self:
        return cls(*(sum(getattr(part, own.name) for part in parts) for own in fields(cls)))  # type: ignore[arg-type]

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        names = ("values", "influence", "weights", "misfit")
        joined: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in names}
        return replace(parts[0], **joined)


class Regression:
    """Least squares on the `chosen` terms, with the cause's bends shrunk as far as the data allow.

    `subjects` holds a code for each of the terms' rows.
    """

    def __init__(
        self, terms: Terms, chosen: Indices, outcome: Floats, subjects: Indices | None
    ) -> None:
        bends = terms.has_cause & ~terms.is_product & (terms.degrees[0] > 1)
        free, bent = chosen[~bends[chosen]], np.unique(chosen[bends[chosen]])
        self._terms, self.chosen = terms, np.concatenate([free, bent])
        rows, values = len(outcome), terms.values[self.chosen]

        # The free terms are made orthonormal, and the bends orthogonal to them.
        lower = np.linalg.cholesky(terms.gram[np.ix_(free, free)])
        whiten = solve_triangular(lower, np.eye(len(free)), lower=True, check_finite=False)
        shared = whiten @ terms.gram[np.ix_(free, bent)]
        self._map = np.eye(len(self.chosen))
        self._map[:, : len(free)] = np.vstack([whiten, -shared.T @ whiten])
        self._basis = self._map @ values
        sums = self._basis @ outcome
        left = outcome @ outcome - sums[: len(free)] @ sums[: len(free)]
        self._inverse, self._misfit = np.eye(len(sums)), np.zeros((len(sums),) * 2)
        if len(bent):
            gram, own = terms.gram[np.ix_(bent, bent)] - shared.T @ shared, slice(len(free), None)
            is_plain = (terms.is_line | terms.has_cause)[free[1:]].all()
            slope = whiten[:, np.argmax(free == terms.of(terms.cause, 1)[0])]
            explained = (slope @ sums[: len(free)]) ** 2 / (slope @ slope)
            priors = _priors(len(bent), rows * explained / max(left, 1e-12 * rows), is_plain)
            shrunk = _shrinkage(gram, sums[own], left, rows - len(free), *priors)
            self._inverse[own, own], self._misfit[own, own] = shrunk

        self.coefficients = self._map.T @ self._inverse @ sums
        residual = outcome - self.coefficients @ values
        self._freedom = rows - len(free)
        # HC2 for rows. Subjects are few, and for them the jackknife's correction covers better.
        kept = 1 - self._leverage(subjects).clip(0, _MOST_LEVERAGE)
        self._errors = residual / (np.sqrt(kept) if subjects is None else kept)

    def means(self, functions: Floats, combinations: Floats) -> Estimates:
        """`combinations` of the outcome's means at settings that have these `functions`."""
        terms, chosen = self._terms, self.chosen
        moved = terms.has_cause[chosen]
        others = terms.values[chosen]
        others[moved] = terms.functions[terms.sides[1, chosen[moved]]]
        factors = np.ones((functions.shape[1], len(chosen)))
        factors[:, moved] = functions[terms.sides[0, chosen[moved]] - 1].T
        factors = combinations @ factors
        found = self.linear(factors * others.mean(axis=1))
        # The rows are a sample too, and the effect may differ among them.
        each = (factors * self.coefficients) @ others
        found.influence[:] += (each - found.values[:, None]) / each.shape[1]
        return found

    def linear(self, contrasts: Floats) -> Estimates:
        """Weighted sums of the coefficients."""
        mapped = contrasts @ self._map.T
        weights = mapped @ self._inverse @ self._basis
        misfit = ((mapped @ self._misfit) * mapped).sum(axis=1)
        values, influence = contrasts @ self.coefficients, weights * self._errors
        return Estimates(values, influence, weights, misfit, self._errors, self._freedom)

    def part(self, variables: Collection[int], functions: Floats) -> tuple[Floats, Floats]:
        """The chosen terms that hold these variables, and 0 for the others; then their fitted sum.

        The cause is at the one setting that has these `functions`.
        """
        terms, chosen = self._terms, self.chosen
        moved, values = terms.has_cause[chosen], terms.values[chosen]
        first, second = terms.sides[:, chosen[moved]]
        values[moved] = functions[first - 1, None] * terms.functions[second]
        values *= np.isin(terms.owners[:, chosen].T, [*variables]).any(axis=1, keepdims=True)
        return values, self.coefficients @ values

    def _leverage(self, subjects: Indices | None) -> Floats:
        """How far a fit shrinks each residual: by its own row, or by its subject's mean."""
        leverage = ((self._inverse @ self._basis) * self._basis).sum(axis=0)
        if subjects is None:
            return leverage
        sums = np.array([np.bincount(subjects, own) for own in self._basis])
        of_means = ((self._inverse @ sums) * sums).sum(axis=0) / np.bincount(subjects).clip(1)
        return np.maximum(leverage, of_means[subjects])


def _priors(bends: int, squared_t: float, is_plain: bool) -> tuple[Floats, Floats]:
    """Prior × bend: the squared t expected of each. Then the priors' chances, and a line's."""
    straight = _STRAIGHT if is_plain else _STRAIGHT_AMONG_CURVES
    sizes = np.append((squared_t + 1) * np.array(_RELATIVE), _ABSOLUTE)
    counts = np.array([len(_RELATIVE), len(_ABSOLUTE)])
    chances = np.repeat([_CHANCE_OF_RELATIVE, 1 - _CHANCE_OF_RELATIVE] / counts, counts)
    falls = np.arange(1.0, bends + 1) ** -np.array(_DECAYS)[:, None]
    each = np.repeat(chances, len(falls)) * (1 - straight) / len(falls)
    return (sizes[:, None, None] * falls).reshape(-1, bends), np.append(each, straight)


def _shrinkage(
    gram: Floats, sums: Floats, left: float, rows: int, sizes: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """The map from the bends' sums to their posterior mean, averaged over the priors.

    With it comes the part of their posterior covariance that is not sampling error: the bias that
    shrinking may cause, and the disagreement among the priors.
    """
    prior = sizes / rows
    precision = gram + np.eye(len(sums)) / prior[:, None]
    inverses = np.linalg.inv(precision)
    means = inverses @ sums
    floor = 1e-12 * abs(left) + 1e-300
    lefts = np.maximum(np.append(left - means @ sums, left), floor)
    volumes = np.linalg.slogdet(precision)[1] + np.log(prior).sum(axis=1)
    evidence = -(rows * np.log(lefts) + np.append(volumes, 0)) / 2
    chances = shares * np.exp(evidence - evidence.max())
    chances /= chances.sum()
    bent, noise = chances[:-1], chances @ lefts / rows
    mean = bent @ means
    bias = np.tensordot(bent, inverses / prior[:, None] @ inverses, 1) * noise
    return np.tensordot(bent, inverses, 1), bias + (means.T * bent) @ means - np.outer(mean, mean)

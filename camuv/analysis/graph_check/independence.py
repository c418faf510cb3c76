"""Is a pair independent, given what the graph says should separate it?

The test is on the products of two residuals, as in the generalised covariance measure (Shah and
Peters, 2020). Both sides are regressed on the same wide basis, which holds each side's selected
mechanism. A fault in either model then biases the mean product only as far as the other model has
the same fault, and the variance is that of the products themselves, whatever the noise.
A category stands in as its indicators. Products with a third variable show an effect that this
moderator reverses, and that is therefore 0 on average.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.special import ndtri

from camuv.analysis.graph_check.strata import Strata, Stratum
from camuv.analysis.system.diagram import Diagram
from camuv.model.columns import SCORE
from camuv.model.rows import normal_scores
from camuv.protocols import Floats

LEVEL, SPREAD = 4, 2  # how many functions of the cause may act on each
_FUNCTIONS, _SMOOTH = 12, 6  # of each separating variable: in the basis, and for its slope
_ROWS_PER_FUNCTION = 6
_WILD = 3.0  # deviations; a residual beyond counts no more
_STEP = 0.35  # in normal scores, for slopes
_LEAST_LEFT = 1e-5  # of a function's variance; with less, the others fix it


class Claim(NamedTuple):
    """That `cause` tells nothing of `effect`, given its `blanket` and the `others`.

    `district` has the variables that hidden causes join to the effect, each with its parents.
    """

    cause: int
    effect: int
    blanket: frozenset[int]
    others: frozenset[int]
    district: tuple[tuple[int, frozenset[int]], ...]

    @property
    def given(self) -> list[int]:
        return sorted(self.blanket | self.others)


class Departure(NamedTuple):
    """`scores` is stratum × function: standard normal if the claim holds, or 0 where not `used`.

    The first `line` of them show a straight line or a difference between levels, the first `level`
    any change of the mean, and the others a change of spread. `moderated` is stratum × line ×
    moderating function, and likewise standard normal, though its entries are not independent.

    `leaks[k]` is what the scores would gain for each unit of variance of the error in the k-th
    separating variable, and `precisions[k]` is 1 over that variable's variance given the others.
    """

    scores: Floats
    used: Floats
    line: int
    level: int
    moderated: Floats
    leaks: Floats
    precisions: Floats
    rows: float  # as many independent ones
    strength: float


def claims_of(diagram: Diagram, a: int, b: int) -> list[Claim]:
    """For each way that an edge could join the pair. None, if nothing separates the two."""
    ways = [(x, y) for x, y in ((a, b), (b, a)) if y not in diagram.ancestors[x]]
    blankets = {y: diagram.blanket(y, x) for x, y in ways}
    if any(x in blankets[y] for x, y in ways):
        return []
    return [
        Claim(
            x,
            y,
            frozenset(blankets[y]),
            frozenset(blankets.get(x, diagram.parents[x])),
            tuple((v, frozenset(diagram.parents[v])) for v in sorted(diagram.district(y, x))),
        )
        for x, y in ways
    ]


def departure(strata: Strata, claim: Claim) -> Departure:
    """Where the effect was set from outside, the lack of a relation would say nothing."""
    undisturbed = [own for own in strata if not own.set_from_outside([claim.effect]).any()]
    parts = [_departure(stratum, claim) for stratum in undisturbed or strata]
    rows = np.array([part.rows for part in parts])
    return parts[0]._replace(
        scores=np.array([part.scores for part in parts]),
        used=np.array([part.used for part in parts]),
        moderated=np.array([part.moderated for part in parts]),
        leaks=np.stack([part.leaks for part in parts], axis=1),
        precisions=np.mean([part.precisions for part in parts], axis=0),
        rows=float(rows.sum()),
        strength=math.sqrt(np.average([part.strength**2 for part in parts], weights=rows + 1e-9)),
    )


def _departure(sample: Stratum, claim: Claim) -> Departure:
    rows, given = len(sample.rows), claim.given
    # With lags, a row's noise acts on later rows, so mixing the rows would link what is unlinked.
    sharpened = np.asarray if sample.table.lags else sample.dependence.sharpened
    basis = sharpened(_basis(sample, claim))
    factor = cho_factor(basis @ basis.T + 1e-7 * rows * np.eye(len(basis)), check_finite=False)

    def left(values: Floats) -> Floats:
        return values - cho_solve(factor, basis @ values.T, check_finite=False).T @ basis

    if sample.is_category(claim.cause):
        functions = sample.indicators(claim.cause)
        lines = spreads = len(functions)
    else:
        functions = _polynomials(sample.column(claim.cause).functions[SCORE], LEVEL)
        lines, spreads = 1, SPREAD
    causes = left(sharpened(functions))
    if sample.is_category(claim.effect):
        effects, weights = sample.indicators(claim.effect), np.ones(rows)
        levels, sizes = left(sharpened(effects)), np.empty((0, rows))
    else:
        equation = sample.equation(claim.effect, claim.blanket)
        effects, weights = equation.scaled[None], 1 / equation.mechanism.spread(equation.inputs)
        residual = left(sharpened(effects))
        weights /= 1.25 * np.abs(residual * weights).mean() + 1e-9
        noise = np.clip(residual * weights, -_WILD, _WILD)
        levels, sizes = left(noise), left(np.abs(noise))

    parts = [_products(sample, causes, levels), _products(sample, causes[:spreads], sizes)]
    products, pooled, inflation = map(np.concatenate, zip(*parts, strict=True))
    line, level = lines * len(levels), len(causes) * len(levels)
    inflation *= rows / max(rows - len(basis), 1) / sample.seen((claim.cause, claim.effect))
    least = _LEAST_LEFT * rows * levels.var() + 1e-9
    moderated = _moderated(sample, products[:line], pooled[:line], inflation[:line], least)
    # The rows' own variance is too small where a few hold most of it, and the pooled one where
    # the two spreads go together.
    covariance = products @ products.T
    if lines > 1 and len(levels) > 1:
        independent = np.kron(causes @ causes.T, levels @ levels.T / rows).astype(float)
        covariance = _at_least(covariance, independent)
    inflation *= np.maximum(1, 0.5 * pooled / (covariance.diagonal() + 1e-300))
    covariance *= np.sqrt(np.outer(inflation, inflation))
    whitening = _whitening(covariance, least)

    leaks, precisions = np.zeros((len(given), len(products))), np.ones(len(given))
    if given:
        slopes = _slopes(sample, given, np.vstack([effects, functions]))
        own, others = slopes[:, : len(effects)] * weights, slopes[:, len(effects) :]
        leaks[:, :level] = (others @ own.mT).reshape(len(given), -1)
        scores = np.array([sample.column(z).functions[SCORE] for z in given], float)
        precisions = np.linalg.inv(scores @ scores.T / rows + 1e-6 * np.eye(len(given))).diagonal()
    used = np.sign(whitening.diagonal())
    return Departure(
        whitening @ products.sum(axis=1),
        used,
        line,
        level,
        moderated,
        leaks @ whitening.T,
        precisions,
        rows / float(inflation[0]) * bool(used.any()),
        _strength(causes, levels),
    )


def _products(sample: Stratum, causes: Floats, effects: Floats) -> tuple[Floats, Floats, Floats]:
    """Each cause's function times each effect's, with two measures of the variance of its sum.

    The first is what it would be for independent functions. The second is the factor by which
    dependent rows inflate it.
    """
    inflation = np.array([sample.dependence.inflation(effect, causes) for effect in effects])
    return (
        (causes[:, None] * effects).reshape(-1, causes.shape[1]),
        np.outer((causes**2).sum(axis=1), effects.var(axis=1)).ravel(),
        inflation.T.ravel(),
    )


def _at_least(covariance: Floats, floor: Floats) -> Floats:
    """In every direction. Where two levels never meet, the rows show no variance at all."""
    floor = floor + (1e-9 * floor.diagonal().max() + 1e-12) * np.eye(len(floor))
    ratios, axes = eigh(covariance, floor, check_finite=False)
    return (floor @ axes * np.maximum(ratios, 1)) @ axes.T @ floor


def _moderated(
    sample: Stratum, products: Floats, pooled: Floats, inflation: Floats, least: float
) -> Floats:
    """Product × moderating function: the score of the three together."""
    moderators = sample.moderators[0]
    squares = moderators**2
    variances = np.maximum(products**2 @ squares.T, 0.5 * np.outer(pooled, squares.mean(axis=1)))
    scores = products @ moderators.T / np.sqrt(variances * inflation[:, None] + 1e-300)
    return scores * (variances > least)


def _strength(causes: Floats, effects: Floats) -> float:
    """The largest correlation between the two sets of functions, less what chance gives."""
    rows = causes.shape[1]
    first, second = (_whitening(own @ own.T, _LEAST_LEFT * rows) for own in (causes, effects))
    largest = np.linalg.norm(first @ causes @ (second @ effects).T, 2)
    by_chance = np.count_nonzero(first.diagonal()) + np.count_nonzero(second.diagonal()) - 1
    return math.sqrt(max(largest**2 - max(by_chance, 0) / rows, 0))


def _basis(sample: Stratum, claim: Claim) -> Floats:
    """Function × row. The most needed come first, and a short table does without the last."""
    rows, given = len(sample.rows), claim.given
    own = np.array([sample.column(z).functions[:_FUNCTIONS] for z in given], float)
    parts = [np.ones((1, rows)), sample.context.T]
    for z, functions in zip(given, own, strict=True):
        if sample.is_category(z):
            parts.append(sample.indicators(z))
            functions[SCORE + 1 :] = 0
    needed = sum(map(len, parts)) + 2 * len(given)
    if given:
        parts.append(own[:, :2].reshape(-1, rows))
        for target, causes in ((claim.effect, claim.blanket), (claim.cause, given)):
            if (mean := sample.equation(target, causes).mean).any():
                parts += [mean[None] / mean.std(), _polynomials(normal_scores(mean), LEVEL)]
        # What is known of a hidden cause is in the noises of its other effects.
        for variable, parents in claim.district:
            noise = sample.equation(variable, parents).residual
            parts.append(_polynomials(normal_scores(noise), 3))
        pairs = list(combinations(np.tanh(own[:, SCORE] / 2), 2))
        parts.append(own[:, 2:_SMOOTH].swapaxes(0, 1).reshape(-1, rows))
        parts.append(np.array([a * b for a, b in pairs[:45]]).reshape(-1, rows))
        parts.append(own[:, _SMOOTH:].swapaxes(0, 1).reshape(-1, rows))
    basis = np.vstack(parts)
    return basis[basis.any(axis=1)][: max(rows // _ROWS_PER_FUNCTION, needed)]


def _slopes(sample: Stratum, given: list[int], targets: Floats) -> Floats:
    """Variable × target × row: the slope of each target's additive fit, per normal score."""
    rows = len(sample.rows)
    columns = [sample.column(z) for z in given]
    basis = np.vstack([*(column.functions[:_SMOOTH] for column in columns), sample.context.T])
    gram = basis @ basis.T + 1e-3 * rows * np.eye(len(basis))
    weights = np.linalg.solve(gram, basis @ targets.T)
    ranked = ndtri((np.arange(rows) + 0.5) / rows)
    above, below = (np.minimum(ranked.searchsorted(ranked + s), rows - 1) for s in (_STEP, -_STEP))
    slopes = np.zeros((len(given), *targets.shape))
    for k, column in enumerate(columns):
        if column.continuous:
            own = weights[k * _SMOOTH : (k + 1) * _SMOOTH]
            curves = own.T @ column.functions[:_SMOOTH, column.order]
            rises = curves[:, above] - curves[:, below]
            slopes[k][:, column.order] = rises / (ranked[above] - ranked[below] + 1e-9)
    return slopes


def _polynomials(scores: Floats, degree: int) -> Floats:
    """Bounded, so that no row decides a test."""
    points = np.tanh(np.asarray(scores, float) / 2.5)
    return np.polynomial.legendre.legvander(points, degree).T[1:] * 3


def _whitening(covariance: Floats, least: float) -> Floats:
    """Gram-Schmidt. A row that adds less than `least` to the earlier ones becomes 0."""
    whitening = np.eye(len(covariance))
    for k, row in enumerate(whitening):
        row -= whitening[:k].T @ (whitening[:k] @ covariance[k])
        variance = row @ covariance @ row
        row *= variance**-0.5 if variance > max(least, 1e-6 * covariance[k, k]) else 0
    return whitening

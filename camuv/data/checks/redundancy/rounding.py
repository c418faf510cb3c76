"""Columns that follow from others but for rounding, as a BMI given to one decimal does.

Rounding can pass for noise of several per cent. Unlike noise, it never exceeds half a step of the
grid that the values lie on. Tables here are columns × rows.
"""

import math
from collections.abc import Iterator

import numpy as np

from camuv.data.checks.redundancy import relations
from camuv.data.checks.redundancy.relations import Relation
from camuv.data.checks.working_table import Floats

_MOST_NOISE = 0.15  # as a share of the column's spread
_MOST_IF_SOURCES_ROUNDED = 0.04
_FEWEST_VALUES = 12  # fewer are levels or small counts, which were not rounded
_FEWEST_ROWS = 40
_SLACK = 1.2  # since the weights are fitted
_MOST_TRIED = 30
_SCREENED_ROWS = 2_000
_WIDEST_FOR_STEPS = 300
_WIDEST_FOR_SHARES = 100
_EMPTY_AT_STEP = 0.4  # as a share of the range
_LOG_ODDS = 25.0  # against two columns' being in the same order by chance


def grid_step(cells: Floats) -> float:
    """The step of the even grid that the values lie on, or 0 if there is none."""
    gaps = np.diff(np.unique(cells))
    gaps = np.sort(gaps[gaps > 1e-9 * np.ptp(cells)])
    if len(gaps) < _FEWEST_VALUES - 1:
        return 0.0
    # Thirds that are rounded to one decimal lie 0.3 or 0.4 apart.
    for step in gaps[0] / np.arange(1, 5):
        multiples = gaps[: math.ceil(0.9 * len(gaps))] / step
        if np.abs(multiples - np.rint(multiples)).max() < 0.03:
            return float(step)
    return 0.0


def rounded_relations(
    original: Floats, active: list[int], *, products: bool
) -> Iterator[tuple[Relation, list[int]]]:
    """Sums, or `products` and ratios, each with the members whose rounding alone explains it.

    The caller must remove one column of each relation from `active` before asking for the next.
    """
    rows = original.shape[1]
    if len(active) < 2 or rows < max(_FEWEST_ROWS, 2 * len(active)):
        return
    scaled = (lambda cells: np.log(np.abs(cells) + 1e-300)) if products else np.asarray
    corr = relations.correlations(
        scaled(original[:, :: rows // max(_SCREENED_ROWS, 2 * len(active)) or 1])
    )
    tried: set[int] = set()
    inflation = relations.inflations(corr, active)
    for target in sorted(inflation, key=lambda column: -round(inflation[column], 3))[:_MOST_TRIED]:
        if target in tried or inflation.get(target, 0) < _MOST_NOISE**-2:
            continue
        members = relations.explain(corr, target, active, 1 / inflation[target])
        cells, tried = scaled(original[members]), tried | {target}
        steps = np.array([[grid_step(original[member])] for member in members])
        if not steps.any():
            continue
        relation = relations.measured(cells, relations.correlations(cells), [*range(len(cells))])
        errors = steps / 2 / (np.abs(original[members]) if products else np.ones((1, rows)))
        alone = [
            member
            for k, member in enumerate(members)
            if steps[k] and _within(cells, k, errors * (np.arange(len(cells)) == k)[:, None])
        ]
        together = relation.noise < _MOST_IF_SOURCES_ROUNDED and _within(cells, 0, errors)
        if relation.noise < _MOST_NOISE and (alone or together):
            yield Relation(members, relation.weights, relation.noise), alone
            inflation = relations.inflations(corr, active)


def _within(cells: Floats, target: int, errors: Floats) -> bool:
    """Whether errors of at most these sizes explain what the others leave of `target`."""
    spreads = cells.std(axis=1, keepdims=True)
    scores, errors = (cells - cells.mean(axis=1, keepdims=True)) / spreads, errors / spreads
    design = np.vstack([np.delete(scores, target, axis=0), np.ones(scores.shape[1])])
    weights = np.linalg.lstsq(design.T, scores[target])[0]
    left = np.abs(scores[target] - weights @ design)
    parts = np.abs(np.insert(weights[:-1], target, 1))[:, None] * errors
    fitted = 3 * left.std() * math.sqrt(len(design) / len(left))
    bounded = np.mean(left <= _SLACK * parts.sum(axis=0) + fitted) >= 0.995
    # An error that is even within ±h has the variance h² / 3.
    return bool(bounded and left @ left <= _SLACK**2 * (parts**2).sum() / 3)


def shares(table: Floats) -> Iterator[tuple[int, list[int]]]:
    """Columns that are a / (a + b), as a fraction or a percentage, each with its a and b.

    The logit of such a column is log a - log b, which the covariances of a sample point to.
    """
    positive = np.flatnonzero(table.min(axis=1) > 0)
    if not 3 <= len(positive) <= _WIDEST_FOR_SHARES or table.shape[1] < _FEWEST_ROWS:
        return
    sample = table[positive, :: table.shape[1] // 100 + 1]
    logs = np.log(sample)
    logs -= logs.mean(axis=1, keepdims=True)
    products = logs @ logs.T
    of_ratios = products.diagonal() + products.diagonal()[:, None] - 2 * products
    for place, largest in enumerate(sample.max(axis=1)):
        if largest >= 100:
            continue
        whole = 1 if largest < 1 else 100
        toward = logs @ np.log(sample[place] / (whole - sample[place]))
        misfits = of_ratios - 2 * (toward[:, None] - toward)
        misfits[place] = misfits[:, place] = np.inf
        sources = positive[[*divmod(int(misfits.argmin()), len(positive))]].tolist()
        cells, (a, b) = table[positive[place]], table[sources]
        left = np.abs(cells - whole * a / (a + b))
        if left.mean() > _MOST_NOISE * cells.std():
            continue
        close = left.mean() < _MOST_IF_SOURCES_ROUNDED * cells.std()
        if close or left.max() <= _SLACK * grid_step(cells) / 2:
            yield int(positive[place]), sources


def step_functions(table: Floats) -> Iterator[tuple[int, int]]:
    """Pairs (a, b) where b only rises or only falls with a, in steps: a bin or a rounded curve."""
    from scipy.special import gammaln

    width, rows = table.shape
    if width > _WIDEST_FOR_STEPS:
        return
    sample = table[:, :: rows // 60 + 1]
    for source, cells in enumerate(sample):
        rises = np.diff(sample[:, cells.argsort()])
        for result in np.flatnonzero((rises >= 0).all(axis=1) | (rises <= 0).all(axis=1)).tolist():
            if result == source:
                continue
            order = table[source].argsort()
            runs, steps = np.diff(table[source, order]), np.diff(table[result, order])
            if steps[runs == 0].any() or (steps.min() < 0 < steps.max()):
                continue
            # A cut-off falls among the values. A wide gap there is a treatment's large effect.
            if runs[steps != 0].min(initial=np.inf) > _EMPTY_AT_STEP * runs.sum():
                continue
            sizes = np.unique(table[result], return_counts=True)[1]
            coarser = 2 * len(sizes) <= np.count_nonzero(runs)
            if coarser and gammaln(rows + 1) - gammaln(sizes + 1).sum() > _LOG_ODDS:
                yield source, result

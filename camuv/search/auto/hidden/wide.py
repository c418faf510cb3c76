"""Independent causes of many columns: one more is taken while it raises the marginal likelihood."""

from dataclasses import replace

import numpy as np

from camuv.search.auto.hidden.linear import LinearFit, fit_linear
from camuv.search.auto.hidden.normal_scores import NormalScores
from camuv.search.auto.hidden.stochastic_em import (
    CLEARLY,
    FIRST_EFFORT,
    HOPE,
    Fit,
    drawn,
    improved,
    settled,
    signals,
    with_levels,
)
from camuv.search.auto.structure.likeliest import Structure

MOST_WIDE = 4
_LEAST_EFFECTS = 4
_FIRST_SEARCHES = 2
_FIRST_PENALTY = 0.01  # more for an edge, per row, so that edges do not take over the cause's work
_MOST_FROM_ONE = 0.55  # of what is known of a cause; a column that tells more is that cause itself
_HOPELESS = 0.6  # per row: a loss after one search that neither more searches nor causes win back
_DOUBT = 0.08  # in that share, before a fit has settled


def with_wide_causes(plain: Structure, scores: NormalScores, count: int | None) -> Fit:
    """With `count` of them, or with as many as the data ask for."""
    if count:
        return settled(_started(plain, scores, count))
    best = last = Fit(plain, [], plain.gain)
    least = plain.gain - _HOPELESS * plain.space.rows
    for tried in _plausible_counts(plain, scores):
        if (last := _started(last.structure, scores, tried, least)).bound < least:
            break
        hopeful = last.bound > best.bound - HOPE * plain.space.rows
        if hopeful := hopeful and credible(last.structure, _DOUBT):
            last = settled(last)
        if (
            hopeful
            and last.bound > best.bound + CLEARLY * plain.space.rows
            and credible(last.structure)
        ):
            best = last
        elif tried > 1:
            break
    return best


def credible(structure: Structure, doubt: float = 0.0) -> bool:
    """Does each cause act on many columns, none of which is nearly the cause itself?"""
    if structure.edges[structure.space.observed :].sum(axis=1).min() < _LEAST_EFFECTS:
        return False
    found = signals(structure)
    return bool(np.all(found.max(axis=1) < (_MOST_FROM_ONE + doubt) * found.sum(axis=1)))


def _linear(structure: Structure, scores: NormalScores, count: int) -> LinearFit:
    correlation, rows = scores.sample.correlation, len(scores.values)
    return fit_linear(correlation, scores.edges(structure).T, count, rows, structure.scores.penalty)


def _plausible_counts(plain: Structure, scores: NormalScores) -> list[int]:
    """Those at which a further factor of many columns replaces edges in a linear fit."""
    rows, size = scores.values.shape
    if size <= _LEAST_EFFECTS:
        return []
    counts, gains, fewer = [0], [0.0], _linear(plain, scores, 0)
    for count in range(1, min(MOST_WIDE, size // (_LEAST_EFFECTS + 1)) + 1):
        more = _linear(plain, scores, count)
        effects = (rows / 2 * more.signals > plain.space.penalty).sum(axis=1)
        shares = more.signals.max(axis=1) / (more.signals.sum(axis=1) + 1e-9)
        if (
            fewer.edges - more.edges >= max(_LEAST_EFFECTS, fewer.edges / 12)
            and effects.min() > _LEAST_EFFECTS
            and shares.max() < _MOST_FROM_ONE + _DOUBT
        ):
            counts.append(count)
            gains.append(more.gain - fewer.gain)
        elif count > counts[-1] + 1 or fewer.edges < 2 * size:
            break
        fewer = more
    # A factor that loses alone, but is followed by one that wins, was a blend of the two.
    first = next((k for k, gain in enumerate(gains) if gain > 0), 1)
    return counts[first:]


def _started(fewer: Structure, scores: NormalScores, count: int, least: float | None = None) -> Fit:
    """With `least`, a fit is given up if its bound is lower, or its causes are not credible."""
    size, start = fewer.space.observed, _linear(fewer, scores, count)
    space, points = drawn(fewer.space, scores.values @ start.estimator, start.covariance)
    order = [*range(size, size + count), *(i for i in fewer.order if i < size)]
    dearer = replace(space, penalty=space.penalty + _FIRST_PENALTY * space.rows)
    structure = replace(Structure.of(dearer, 0, order, FIRST_EFFORT), space=space)
    fit = Fit(structure, [], -np.inf, points)
    for _ in range(_FIRST_SEARCHES):
        fit = improved(fit, 0, FIRST_EFFORT)
        if least is not None and (fit.bound < least or not credible(fit.structure, _DOUBT)):
            return fit
    return with_levels(fit)

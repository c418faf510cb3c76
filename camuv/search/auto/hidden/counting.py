"""How many hidden causes there are: one more is taken while it raises the marginal likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from camuv.model.columns import SCORE
from camuv.protocols import Floats
from camuv.search._masks import members
from camuv.search.auto.hidden.linear import LinearFit, fit_linear
from camuv.search.auto.hidden.posterior import Posterior, as_levels, redraw
from camuv.search.auto.structure.likeliest import SearchSpace, Structure

LEAST_EFFECTS = 4
_MOST = 4
_DRAWS = 4  # between two searches
_FIRST_SEARCHES, _MORE_SEARCHES = 2, 4
_FIRST_PENALTY = 0.01  # more for an edge, per row, so that edges do not take over the cause's work
_HOPE, _CLEARLY = 0.1, 0.02  # per row: what further searches may win, and what a cause must
_PENALTY = 10.0  # in log-likelihood, for the cause's own distribution
_DOUBT = 0.08  # in that share, before a fit has settled
_FIRST_EFFORT = 0.3
_MOST_FROM_ONE = 0.55  # of what is known of a cause; a column that tells more is that cause itself


class Found(NamedTuple):
    """A graph with its hidden causes, and a lower bound on its marginal likelihood."""

    structure: Structure
    posteriors: list[Posterior]
    bound: float
    points: int = 0  # of the grid


def with_hidden_causes(plain: Structure, count: int | None) -> Found:
    """With `count` of them, or with as many as the data ask for."""
    best = last = Found(plain, [], plain.gain)
    scores = _normal_scores(plain.space)
    if count is not None:
        return _settled(_started(plain, scores, count, give_up=False)) if count else best
    for tried in _plausible_counts(plain, scores):
        last = _started(last.structure, scores, tried)
        hopeful = last.bound > best.bound - _HOPE * plain.space.rows
        if hopeful := hopeful and _credible(last.structure, _DOUBT):
            last = _settled(last)
        if (
            hopeful
            and last.bound > best.bound + _CLEARLY * plain.space.rows
            and _credible(last.structure)
        ):
            best = last
        elif tried > 1:
            break
    return best


def _normal_scores(space: SearchSpace) -> Floats:
    """Row × variable, less what the context explains."""
    parts = []
    for group in space.groups:
        scores = np.array([c.functions[SCORE] for c in group.columns], float).T
        if group.context.size:
            scores -= group.context @ np.linalg.lstsq(group.context, scores, rcond=None)[0]
        parts.append(scores)
    scores = np.vstack(parts)
    return scores / (scores.std(axis=0) + 1e-9)


def _linear(structure: Structure, scores: Floats, count: int) -> LinearFit:
    rows, size = scores.shape
    correlation = scores.T @ scores / rows
    np.fill_diagonal(correlation, 1.0)
    return fit_linear(
        correlation, structure.edges[:size, :size], count, rows, structure.scores.penalty
    )


def _plausible_counts(plain: Structure, scores: Floats) -> list[int]:
    """Those at which a further factor of many columns replaces edges in a linear fit."""
    rows, size = scores.shape
    counts, gains, fewer = [0], [0.0], _linear(plain, scores, 0)
    for count in range(1, min(_MOST, size // (LEAST_EFFECTS + 1)) + 1):
        more = _linear(plain, scores, count)
        effects = (rows / 2 * more.signals > plain.space.penalty).sum(axis=1)
        shares = more.signals.max(axis=1) / (more.signals.sum(axis=1) + 1e-9)
        if (
            fewer.edges - more.edges >= max(LEAST_EFFECTS, fewer.edges / 12)
            and effects.min() > LEAST_EFFECTS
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


def _started(fewer: Structure, scores: Floats, count: int, give_up: bool = True) -> Found:
    rng, size = fewer.space.rng, fewer.space.observed
    start = _linear(fewer, scores, count)
    draws = rng.standard_normal((len(scores), count)) @ np.linalg.cholesky(start.covariance).T
    space = fewer.space.with_hidden(scores @ start.estimator + draws)
    order = [*range(size, size + count), *(i for i in fewer.order if i < size)]
    dearer = replace(space, penalty=space.penalty + _FIRST_PENALTY * space.rows)
    points = int(np.clip(8 / np.sqrt(start.covariance.diagonal().min()), 32, 128))
    found = Found(
        replace(Structure.of(dearer, 0, order, _FIRST_EFFORT), space=space), [], -np.inf, points
    )
    for _ in range(_FIRST_SEARCHES):
        found = _improved(found, 0, _FIRST_EFFORT)
        if give_up and not _credible(found.structure, _DOUBT):
            return found
    return _with_levels(found)


def _with_levels(found: Found) -> Found:
    """With a few levels for each cause whose draws form humps, if that is the likelier."""
    space = found.structure.space
    draws = [
        [column.values for column in group.columns[space.observed :]] for group in space.groups
    ]
    snapped = np.hstack([[as_levels(values) for values in own] for own in draws])
    if np.array_equal(snapped, np.hstack(draws)):
        return found
    start = Structure.of(space.with_hidden(snapped.T), 0, found.structure.order, _FIRST_EFFORT)
    other = _improved(found._replace(structure=start), 0, _FIRST_EFFORT)
    return other if other.bound > found.bound else found


def _settled(found: Found) -> Found:
    for _ in range(_MORE_SEARCHES):
        before, found = found.bound, _improved(found, 2)
        if found.bound < before + _CLEARLY * found.structure.space.rows:
            break
    return found


def _improved(found: Found, restarts: int, effort: float = 1.0) -> Found:
    """A round of stochastic EM: draws take turns with fits of the curves, and a search follows."""
    structure, space = found.structure, found.structure.space
    causes = range(space.observed, len(structure.parents))
    for draw in range(_DRAWS):
        space.progress("Fitting hidden causes", draw, _DRAWS)
        posteriors = [_redraw(structure, cause, found.points) for cause in causes]
    structure = Structure.of(space, restarts, structure.order, effort)
    bound = structure.gain - sum(posterior.information + _PENALTY for posterior in posteriors)
    return Found(structure, posteriors, bound, found.points)


def _redraw(structure: Structure, cause: int, points: int) -> Posterior:
    space, effects = structure.space, np.flatnonzero(structure.edges[cause]).tolist()
    parts = [redraw(g, cause, structure.fit(g, effects), points, space.rng) for g in space.groups]
    means, deviations, informations = zip(*parts, strict=True)
    return Posterior(np.concatenate(means), np.concatenate(deviations), sum(informations))


def _credible(structure: Structure, doubt: float = 0.0) -> bool:
    """Does each cause act on many columns, none of which is nearly the cause itself?"""
    effects = structure.edges[structure.space.observed :].sum(axis=1)
    return bool(
        effects.min() >= LEAST_EFFECTS and _largest_shares(structure).max() < _MOST_FROM_ONE + doubt
    )


def _largest_shares(structure: Structure) -> Floats:
    """For each hidden cause, the largest share that one effect has of their signal over noise."""
    scores, size = structure.scores, structure.space.observed
    signals = np.zeros((len(structure.parents) - size, size))
    for effect, parents in enumerate(structure.parents):
        for k in members(parents >> size):
            gain = scores.gain(effect, parents) - scores.gain(effect, parents ^ 1 << size + k)
            signals[k, effect] = np.expm1(2 * (gain + scores.penalty) / scores.rows)
    return signals.max(axis=1) / (signals.sum(axis=1) + 1e-9)

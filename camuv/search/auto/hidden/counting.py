"""How many hidden causes there are: one more is taken while it raises the marginal likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from camuv.protocols import Floats
from camuv.search.auto.hidden.linear import LinearFit, fit_linear
from camuv.search.auto.hidden.posterior import Posterior, redraw
from camuv.search.auto.model.columns import SCORE
from camuv.search.auto.structure import Structure, Task
from camuv.search.order._masks import members

LEAST_EFFECTS = 4
_MOST = 4
_DRAWS = 4  # between two searches
_FIRST_SEARCHES, _MORE_SEARCHES = 2, 4
_FIRST_PRICE = 0.01  # more for an edge, per row, so that edges do not take over the cause's work
_HOPE, _CLEARLY = 0.1, 0.02  # per row: what further searches may win, and what a cause must
_PRICE = 10.0  # in log-likelihood, for the cause's own distribution
_MOST_FROM_ONE = 0.5  # of what is known of a cause; a column that tells more is that cause itself


class Found(NamedTuple):
    """A graph with its hidden causes, and a lower bound on its marginal likelihood."""

    structure: Structure
    posteriors: list[Posterior]
    bound: float
    points: int = 0  # of the grid


def with_hidden_causes(plain: Structure, count: int | None) -> Found:
    """With `count` of them, or with as many as the data ask for."""
    best = last = Found(plain, [], plain.gain)
    scores = _normal_scores(plain.task)
    if count is not None:
        return _settled(_started(plain, scores, count)) if count else best
    for tried in range(1, _most_plausible(plain, scores) + 1):
        last = _started(last.structure, scores, tried)
        if _credible(last.structure) and last.bound > best.bound - _HOPE * plain.task.rows:
            last = _settled(last)
        if last.bound > best.bound + _CLEARLY * plain.task.rows and _credible(last.structure):
            best = last
        elif tried > len(best.posteriors) + 1 or best.posteriors:
            break
    return best


def _normal_scores(task: Task) -> Floats:
    """Row × variable, less what the context explains."""
    parts = []
    for group in task.groups:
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
    return fit_linear(correlation, structure.edges[:size, :size], count, rows, structure.task.price)


def _most_plausible(plain: Structure, scores: Floats) -> int:
    """The count up to which factors go on replacing edges in a linear fit."""
    most, fewer = min(_MOST, scores.shape[1] // (LEAST_EFFECTS + 1)), _linear(plain, scores, 0)
    plausible = 0
    for count in range(1, most + 1):
        more = _linear(plain, scores, count)
        replaced = fewer.edges - more.edges
        many = max(2 * LEAST_EFFECTS, fewer.edges / 8)
        if replaced >= (LEAST_EFFECTS if more.gain > fewer.gain else many):
            plausible = count
        elif count > plausible + 1 or fewer.edges < 2 * scores.shape[1]:
            break
        fewer = more
    return plausible


def _started(fewer: Structure, scores: Floats, count: int) -> Found:
    rng, size = fewer.task.rng, fewer.task.observed
    start = _linear(fewer, scores, count)
    draws = rng.standard_normal((len(scores), count)) @ np.linalg.cholesky(start.covariance).T
    task = fewer.task.with_hidden(scores @ start.estimator + draws)
    order = [*range(size, size + count), *(i for i in fewer.order if i < size)]
    dearer = replace(task, price=task.price + _FIRST_PRICE * task.rows)
    points = int(np.clip(8 / np.sqrt(start.covariance.diagonal().min()), 32, 128))
    found = Found(replace(Structure.of(dearer, 0, order), task=task), [], -np.inf, points)
    for _ in range(_FIRST_SEARCHES):
        found = _improved(found, 0)
    return found


def _settled(found: Found) -> Found:
    for _ in range(_MORE_SEARCHES):
        before, found = found.bound, _improved(found, 2)
        if found.bound < before + _CLEARLY * found.structure.task.rows:
            break
    return found


def _improved(found: Found, restarts: int) -> Found:
    """A round of stochastic EM: draws take turns with fits of the curves, and a search follows."""
    structure, task = found.structure, found.structure.task
    causes = range(task.observed, len(structure.parents))
    for draw in range(_DRAWS):
        task.progress("Fitting hidden causes", draw, _DRAWS)
        posteriors = [_redraw(structure, cause, found.points) for cause in causes]
    structure = Structure.of(task, restarts, structure.order)
    bound = structure.gain - sum(posterior.information + _PRICE for posterior in posteriors)
    return Found(structure, posteriors, bound, found.points)


def _redraw(structure: Structure, cause: int, points: int) -> Posterior:
    task, effects = structure.task, np.flatnonzero(structure.edges[cause]).tolist()
    parts = [redraw(g, cause, structure.fit(g, effects), points, task.rng) for g in task.groups]
    means, deviations, informations = zip(*parts, strict=True)
    return Posterior(np.concatenate(means), np.concatenate(deviations), sum(informations))


def _credible(structure: Structure) -> bool:
    """Does each cause act on many columns, none of which is nearly the cause itself?"""
    effects = structure.edges[structure.task.observed :].sum(axis=1)
    return bool(
        effects.min() >= LEAST_EFFECTS and _largest_shares(structure).max() < _MOST_FROM_ONE
    )


def _largest_shares(structure: Structure) -> Floats:
    """For each hidden cause, the largest share that one effect has of their signal over noise."""
    scores, size = structure.scores, structure.task.observed
    signals = np.zeros((len(structure.parents) - size, size))
    for effect, parents in enumerate(structure.parents):
        for k in members(parents >> size):
            gain = scores.gain(effect, parents) - scores.gain(effect, parents ^ 1 << size + k)
            signals[k, effect] = np.expm1(2 * (gain + scores.price) / scores.rows)
    return signals.max(axis=1) / (signals.sum(axis=1) + 1e-9)

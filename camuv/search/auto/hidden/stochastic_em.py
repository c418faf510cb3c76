"""Hidden causes in the full model: draws of them take turns with fits of curves, and searches."""

from typing import NamedTuple

import numpy as np

from camuv.model.columns import SCORE
from camuv.protocols import Floats
from camuv.search._masks import members
from camuv.search.auto.hidden.posterior import Posterior, as_levels, redraw
from camuv.search.auto.structure.likeliest import SearchSpace, Structure

HOPE, CLEARLY = 0.1, 0.02  # per row: what further searches may win, and what a cause must
FIRST_EFFORT = 0.3
_DRAWS = 4  # between two searches
_MORE_SEARCHES = 4
_PER_CAUSE = 10.0  # in log-likelihood, for the cause's own distribution


class Fit(NamedTuple):
    """A graph with its hidden causes, and a lower bound on its marginal likelihood.

    `points` is the size of the grid. `coupling` is None for independent causes. For correlated
    ones, it is the entropy per row that a joint draw has beyond draws of one cause at a time.
    """

    structure: Structure
    posteriors: list[Posterior]
    bound: float
    points: int = 0
    coupling: float | None = None


def drawn(space: SearchSpace, means: Floats, covariance: Floats) -> tuple[SearchSpace, int]:
    """With causes drawn from a normal posterior; and the points that their grid needs."""
    noise = space.rng.standard_normal(means.shape) @ np.linalg.cholesky(covariance).T
    points = int(np.clip(8 / np.sqrt(covariance.diagonal().min()), 24, 128))
    return space.with_hidden(means + noise), points


def improved(fit: Fit, restarts: int, effort: float = 1.0, draws: int = _DRAWS) -> Fit:
    """One round: several draws, and then a search."""
    structure, space = fit.structure, fit.structure.space
    causes, sweeps = range(space.observed, len(structure.parents)), []
    for draw in range(draws):
        space.progress("Fitting hidden causes", draw, draws)
        sweeps.append([_redraw(fit, cause) for cause in causes])
    posteriors = [_pooled(own[1:]) for own in zip(*sweeps, strict=True)]
    structure = Structure.of(space, restarts, structure.order, effort)
    bound = structure.gain - sum(posterior.information + _PER_CAUSE for posterior in posteriors)
    if fit.coupling is not None:
        correlations = np.atleast_2d(np.corrcoef(hidden_scores(space).T))
        bound += space.rows * (fit.coupling - np.linalg.slogdet(correlations)[1] / 2)
    return fit._replace(structure=structure, posteriors=posteriors, bound=bound)


def settled(fit: Fit) -> Fit:
    for _ in range(_MORE_SEARCHES):
        before, fit = fit.bound, improved(fit, 2)
        if fit.bound < before + CLEARLY * fit.structure.space.rows:
            break
    return fit


def with_levels(fit: Fit) -> Fit:
    """With a few levels for each cause whose draws form humps, if that is the likelier."""
    space = fit.structure.space
    draws = [[c.values for c in group.columns[space.observed :]] for group in space.groups]
    snapped = np.hstack([[as_levels(values) for values in own] for own in draws])
    if np.array_equal(snapped, np.hstack(draws)):
        return fit
    start = Structure.of(space.with_hidden(snapped.T), 0, fit.structure.order, FIRST_EFFORT)
    other = improved(fit._replace(structure=start), 0, FIRST_EFFORT)
    return other if other.bound > fit.bound else fit


def hidden_scores(space: SearchSpace) -> Floats:
    """Row × cause: the normal scores of the last draws."""
    hidden = [group.columns[space.observed :] for group in space.groups]
    return np.hstack([[column.functions[SCORE] for column in own] for own in hidden]).T


def signals(structure: Structure) -> Floats:
    """Hidden cause × variable: the variance of the cause's effect, over that of the noise."""
    scores, size = structure.scores, structure.space.observed
    found = np.zeros((len(structure.parents) - size, size))
    for effect, parents in enumerate(structure.parents):
        for k in members(parents >> size):
            gain = scores.gain(effect, parents) - scores.unranked(effect, parents ^ 1 << size + k)
            found[k, effect] = np.expm1(2 * max(gain + scores.penalty, 0) / scores.rows)
    return found


def _redraw(fit: Fit, cause: int) -> Posterior:
    structure, space = fit.structure, fit.structure.space
    effects = np.flatnonzero(structure.edges[cause]).tolist()
    causes = range(space.observed, len(structure.parents))
    related = [] if fit.coupling is None else [other for other in causes if other != cause]
    parts = [
        redraw(group, cause, structure.fit(group, effects), fit.points, space.rng, related)
        for group in space.groups
    ]
    means, deviations, informations = zip(*parts, strict=True)
    return Posterior(np.concatenate(means), np.concatenate(deviations), sum(informations))


def _pooled(sweeps: tuple[Posterior, ...]) -> Posterior:
    """Each is given the other causes' draws, so their mixture is nearer to the marginal."""
    means, deviations = (np.array(own) for own in list(zip(*sweeps, strict=True))[:2])
    variance = means.var(axis=0, ddof=1) + (deviations**2).mean(axis=0)
    return sweeps[-1]._replace(mean=means.mean(axis=0), deviation=np.sqrt(variance))

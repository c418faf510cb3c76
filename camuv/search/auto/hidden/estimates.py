"""What is known of the fitted causes: their loadings, their links, and their values in each row."""

from typing import NamedTuple

import numpy as np

from camuv.model.columns import SCORE
from camuv.model.linear.sem import LEAST_ITEMS, Mask, Model
from camuv.model.score import LocalScore
from camuv.protocols import Floats, Problem
from camuv.search.auto.hidden.normal_scores import NormalScores
from camuv.search.auto.hidden.scales import SALIENT, salient
from camuv.search.auto.hidden.stochastic_em import Fit, hidden_scores, signals
from camuv.search.auto.hidden.webs import Web
from camuv.search.auto.structure.likeliest import SearchSpace

_FUNCTIONS = 6  # of each column, for the rows that the search did not use
_CHUNK = 50_000
_CLEAR_LINK = 2.8  # standard errors


class Causes(NamedTuple):
    """`loadings` and `effects` are variable × cause, and `means` and `deviations` row × cause.

    A loading may be too small to make its variable an effect. `links` are 0 where none is clear.
    """

    loadings: Floats
    effects: Mask
    links: Floats
    means: Floats
    deviations: Floats


def of_fit(fit: Fit) -> Causes:
    """The loadings are the weights of a regression of each effect's normal scores."""
    structure, space = fit.structure, fit.structure.space
    size, count = space.observed, len(fit.posteriors)
    observed = np.hstack([[c.functions[SCORE] for c in g.columns[:size]] for g in space.groups])
    scores, effects = np.hstack([observed.T, hidden_scores(space)]), structure.edges[size:, :size].T
    weights = np.zeros((size, size + count))
    for effect in np.flatnonzero(effects.any(axis=1)):
        parents = structure.edges[:, effect]
        weights[effect, parents] = np.linalg.lstsq(scores[:, parents], scores[:, effect])[0]
    means, deviations, _ = (np.array(own).T for own in zip(*fit.posteriors, strict=True))
    return Causes(weights[:, size:], effects, np.zeros((count, count)), means, deviations)


def of_scales(fit: Fit, model: Model, scores: NormalScores, straight: bool) -> Causes:
    """The linear model's, with the effects that only a curve shows.

    Where the effects are `straight`, so are the scores, and equal answers get equal scores.
    """
    full = of_fit(fit)
    loadings = np.zeros_like(full.loadings)
    loadings[scores.places] = model.loadings
    curved = (loadings == 0) & (signals(fit.structure).T > SALIENT**2)
    links = model.links * (np.abs(model.links) > _CLEAR_LINK * model.errors[1])
    np.fill_diagonal(links, 0)
    values = _linear_values(model, scores) if straight else (full.means, full.deviations)
    effects = salient(loadings) | curved
    largest = np.argsort(-np.abs(loadings), axis=0)[:LEAST_ITEMS], np.arange(model.count)
    effects[largest] |= loadings[largest] != 0
    return Causes(np.where(curved, full.loadings, loadings), effects, links, *values)


def of_web(web: Web, scores: NormalScores, size: int) -> Causes:
    """Which of its effects are direct is not known, so a loading takes in the paths by edges."""
    loadings = np.zeros((size, 1))
    total = np.linalg.solve(web.model.mixing, web.model.loadings)
    loadings[scores.places] = total * web.members[:, None]
    return Causes(loadings, salient(loadings), np.zeros((1, 1)), *_linear_values(web.model, scores))


def _linear_values(model: Model, scores: NormalScores) -> tuple[Floats, Floats]:
    weights, covariance = model.posterior
    means = scores.values @ weights
    return means, np.broadcast_to(np.sqrt(covariance.diagonal()), means.shape)


def in_all_rows(causes: Causes, cause: int, space: SearchSpace, problem: Problem) -> Floats:
    """The mean and the deviation, each for every row of the problem."""
    effects = np.flatnonzero(causes.effects[:, cause]).tolist()
    both = space.split(np.column_stack([causes.means[:, cause], causes.deviations[:, cause]]))
    parts = zip(space.groups, problem.blocks, both, strict=True)
    return np.vstack([_extended(group, b.data, own, effects) for group, b, own in parts]).T


def _extended(group: LocalScore, data: Floats, known: Floats, effects: list[int]) -> Floats:
    """Mean and deviation for all rows. Beyond the first, a regression on the effects gives them."""
    if len(known) == len(data):
        return known

    def inputs(rows: Floats) -> Floats:
        functions = (group.columns[j].at(rows[:, j])[SCORE:_FUNCTIONS] for j in effects)
        return np.vstack([np.ones(len(rows)), *functions]).T

    used = inputs(data[: len(known)])
    weights = np.linalg.lstsq(used, known[:, 0], rcond=1e-6)[0]
    deviation = np.sqrt(np.mean(known[:, 1] ** 2 + (known[:, 0] - used @ weights) ** 2))
    starts = range(len(known), len(data), _CHUNK)
    means = np.concatenate([inputs(data[start : start + _CHUNK]) @ weights for start in starts])
    return np.vstack([known, np.column_stack([means, np.full(len(means), deviation)])])

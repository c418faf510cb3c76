"""The choice between hidden causes, measured hubs and webs of edges."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from camuv.model.forms import RANKS, WIDE
from camuv.model.linear.sem import FIRST_LOADING, Model
from camuv.search.auto.hidden.arrows import (
    STRONG,
    UNSURE,
    Bounds,
    beside_categories,
    between_items,
    in_doubt,
)
from camuv.search.auto.hidden.estimates import Causes, of_fit, of_scales, of_web
from camuv.search.auto.hidden.normal_scores import NormalScores
from camuv.search.auto.hidden.posterior import Posterior
from camuv.search.auto.hidden.scales import MAY_BE_HUB, Scales, find_scales, in_any, salient
from camuv.search.auto.hidden.stochastic_em import (
    CLEARLY,
    FIRST_EFFORT,
    HOPE,
    Fit,
    drawn,
    improved,
    settled,
    with_levels,
)
from camuv.search.auto.hidden.webs import dense_core, find_web
from camuv.search.auto.hidden.wide import MOST_WIDE, credible, with_wide_causes
from camuv.search.auto.structure.likeliest import SearchSpace, Structure

_STRAIGHT = 0.025  # per cell: what curves and the shapes of noises gain over straight lines
_LEAST_MARGIN = 1.5  # penalties of an edge; three columns alone, which any triangle fits, get less
_DESPITE_WEB = 0.95  # arrows this sure hold up in simulations where the hidden cause is real
_ANY_EFFECT = 6  # causes; with more, each acts only where the linear model has a loading


class Found(NamedTuple):
    """The likeliest graph, whose hidden variables have `posteriors`, and the `causes` to state.

    `undecided` are variables whose links a further hidden cause could replace. `effective` is the
    share of the rows that count as evidence for edges. `scales` is a linear model of the variables
    at `places`.
    """

    structure: Structure
    posteriors: list[Posterior]
    causes: Causes | None = None
    undecided: tuple[int, ...] = ()
    bounds: Bounds = Bounds()
    effective: float = 1.0
    scales: Scales | None = None
    places: tuple[int, ...] = ()


def choose(space: SearchSpace, scores: NormalScores, count: int | None, restarts: int) -> Found:
    """With `count` hidden causes, or with as many as the data ask for."""
    scales = find_scales(scores.sample, count)
    if scales and (_plainly_wins(scales) or (count or 0) > MOST_WIDE):
        return _of_scales(_fitted(space, scores, scales.model), scores, scales)

    plain = Structure.of(space, restarts)
    if scales:
        other = replace(scores.without_factors(plain), sample=scales.rival.sample).searched()
        scales = scales._replace(rival=max(scales.rival, other, key=lambda model: model.gain))
    wins = bool(scales and (count or scales.margin > _LEAST_MARGIN * scores.sample.penalty))
    if scales and wins and scales.pure and _straight(plain):
        return _of_scales(_fitted(space, scores, scales.model), scores, scales)

    best, close = with_wide_causes(plain, scores, count), _straight(plain)
    if scales and wins and (count or _worth_a_fit(scales, plain)):
        lead = 2 * scores.sample.penalty if scales.pure else CLEARLY * space.rows
        needed = best.bound - _refund(scales.model) + (0 if count or best.posteriors else lead)
        fit = _fitted(space, scores, scales.model, needed)
        if fit.bound > needed and (count or scales.pure or credible(fit.structure)):
            return _of_scales(fit, scores, scales)
        close |= fit.bound > needed - lead - 2 * CLEARLY * space.rows
    if best.posteriors:
        left = scores.places[dense_core(scores.edges(best.structure))]
        return Found(best.structure, best.posteriors, of_fit(best), tuple(left.tolist()))
    return _undecided(plain, scores, scales if close else None)


def _plainly_wins(scales: Scales) -> bool:
    """Nearly every column is a noisy item, and few have a strong edge. No graph does as well."""
    model = scales.model
    strong = np.abs(model.weights[:, : model.size]) > STRONG
    return bool(
        scales.pure
        and scales.margin > model.sample.penalty * max(model.size / 2, 10)
        and salient(model.loadings).any(axis=1).mean() >= 0.8
        and strong.sum() <= model.size / 5
        and np.median(model.noises) > 0.25
    )


def _worth_a_fit(scales: Scales, plain: Structure) -> bool:
    """Scales that leave much to edges, or to curves, must be free of other doubts."""
    clear = _straight(plain) and scales.margin > CLEARLY * plain.space.rows
    return (scales.pure or clear) and all(chance < MAY_BE_HUB for _, chance in scales.hubs)


def _straight(structure: Structure) -> bool:
    space, fitted = structure.space, structure.scores.fitted
    gains = np.sum([fitted[i][structure.parents[i]] for i in range(space.observed)], axis=0)
    return bool(gains[WIDE] - gains[RANKS] < _STRAIGHT * space.rows * space.observed)


def _refund(model: Model) -> float:
    """The full model charges an item's first loading as it does an edge."""
    return float((1 - FIRST_LOADING) * model.sample.penalty * model.loadings.any(axis=1).sum())


def _fitted(space: SearchSpace, scores: NormalScores, model: Model, needed: float = -np.inf) -> Fit:
    """The full model, started from the linear one. It keeps that model's loadings.

    It is given up early if its bound is far below the one that is `needed`.
    """
    size, places, (weights, covariance) = space.observed, scores.places, model.posterior
    space = replace(space, penalty=space.penalty * space.rows / model.sample.rows)
    space, points = drawn(space, scores.values @ weights, covariance)
    allowed, required = space.allowed.copy(), space.required.copy()
    required[size:, places] = model.free[:, model.size :].T
    if model.count > _ANY_EFFECT:
        allowed[size:] = required[size:]
    space = replace(space, allowed=allowed, required=required)

    first = allowed.copy()
    first[size:], first[np.ix_(places, places)] = False, model.edges.T
    start = Structure.of(replace(space, allowed=first | required), 0, effort=FIRST_EFFORT)
    precision = np.linalg.inv(covariance)
    coupling = (np.log(precision.diagonal()).sum() - np.linalg.slogdet(precision)[1]) / 2
    fit = Fit(replace(start, space=space), [], -np.inf, points, float(coupling))
    fit = improved(fit, 2, FIRST_EFFORT, draws=3)
    hopeless = fit.bound < needed - HOPE * space.rows
    return fit if hopeless or _straight(fit.structure) else settled(with_levels(fit))


def _of_scales(fit: Fit, scores: NormalScores, scales: Scales) -> Found:
    structure, model, straight = fit.structure, scales.model, _straight(fit.structure)
    effective = model.sample.rows / scores.sample.rows
    bounds = between_items(model, structure, scores) if straight or effective < 1 else Bounds()
    if effective < 1:
        # Links that may be only similar wording must not take from their items' loadings.
        free, own = model.free.copy(), np.ix_(scores.places, scores.places)
        free[:, : model.size] &= np.asarray(bounds.ceiling)[own].T > UNSURE
        model = model.with_terms(free)
    causes = of_scales(fit, model, scores, straight)
    bounds = beside_categories(bounds, in_any(causes.effects), structure)
    places = tuple(scores.places.tolist())
    return Found(structure, fit.posteriors, causes, (), bounds, effective, scales, places)


def _undecided(plain: Structure, scores: NormalScores, scales: Scales | None) -> Found:
    """The graph with nothing hidden, and the group of columns for which that is in doubt."""
    size, causes = plain.space.observed, None
    if web := find_web(plain, scores):
        members = web.members
        bounds = in_doubt(np.outer(members, members), scores, size)
        if web.likely:
            causes = of_web(web, scores, size)
        else:
            bounds = bounds._replace(spared=_DESPITE_WEB)
    elif scales and scales.pure and scales.margin > 0:
        members, kept = in_any(salient(scales.model.loadings)), scales.model.edges
        bounds = in_doubt(np.outer(members, members) & ~(kept | kept.T), scores, size)
    else:
        return Found(plain, [])
    return Found(plain, [], causes, tuple(scores.places[members].tolist()), bounds)

"""Draws for missing cells that keep the dependence between the columns: stochastic EM.

A regression of each column on the others cannot fill the cause of a U-shaped effect, which has two
likely values. So one network of regressions is learned, and each cell is drawn from its column's
own values, weighed by how well they fit both its parents and its children.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from camuv.data.checks.incomplete._network import Learner, Regression, Terms
from camuv.data.checks.incomplete._noise import Noise, noise_of
from camuv.data.checks.incomplete._scale import Places, Scale
from camuv.data.checks.working_table import Codes, Floats, Mask

_Model = dict[int, tuple[Regression, Noise]]

_ROUNDS = 4
_SWEEPS = 3  # in each round
_CANDIDATES = 64
_LEARNING_ROWS = 5_000
_LEARNING_CELLS = 1_000_000
_BLOCK_ROWS = 20_000


def fill(cells: Floats, factors: Sequence[Codes], guides: Floats | None, seed: int) -> Floats:
    """A copy of `cells` (columns × rows) with a draw for each NaN.

    The `factors` may help to predict any column, and each of the `guides` its own. The draws depend
    on the seed and on the content, not on the units or the order of the rows and columns.
    """
    scaled = [Scale.of(column) for column in cells]
    order = sorted(range(len(cells)), key=lambda j: _signature(*scaled[j]))
    scaled = [scaled[j] for j in order] + [Scale.of_levels(codes) for codes in factors]
    allowed = np.ones((len(scaled), len(cells)), bool)
    if guides is not None:
        scaled += [Scale.of(guides[j].round(12)) for j in order]
        allowed = np.vstack([allowed, np.eye(len(cells), dtype=bool)])
    scales, places = [scale for scale, _ in scaled], np.array([own for _, own in scaled])
    rng = np.random.default_rng(seed)
    rows = np.lexsort(places[::-1])[rng.permutation(places.shape[1])]
    places = places[:, rows]
    gaps = places < 0
    for scale, own, missing in zip(scales, places, gaps, strict=True):
        own[missing] = _quantiles(scale, rng.random(missing.sum()))

    first = min(_LEARNING_ROWS, max(_LEARNING_CELLS // len(scales), 500))
    with threadpool_limits(1):
        model = _learn(scales, places[:, :first], gaps[:, :first], allowed, rng)
        for start in range(first, len(rows), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            for _ in range(2 * _SWEEPS):
                _sweep(model, scales, places[:, block], gaps[:, block], _CANDIDATES // 4, rng)

    filled = cells.copy()
    for k, column in enumerate(order):
        filled[column, rows[gaps[k]]] = scales[k].values[places[k, gaps[k]]]
    return filled


def _signature(scale: Scale, places: Places) -> tuple[float, ...]:
    moments = (np.abs(scale.scores) ** power @ scale.shares for power in (1, 3, 4))
    return int((places < 0).sum()), len(scale.values), *(round(float(m), 6) for m in moments)


def _quantiles(scale: Scale, levels: Floats) -> NDArray[np.intp]:
    return np.cumsum(scale.shares)[:-1].searchsorted(levels, side="right")


def _learn(
    scales: list[Scale], places: Places, gaps: Mask, allowed: Mask, rng: np.random.Generator
) -> _Model:
    """Learn and draw in turns. The first draws are blind, so the first network is too weak."""
    model: _Model = {}
    parents: list[Terms] = []
    for sweep in range(_ROUNDS * _SWEEPS):
        if sweep % _SWEEPS == 0:
            parents = Learner(scales, places, ~gaps).structure(allowed.shape[1], allowed)
            if not any(parents):
                return {}
        # Once the draws are fair they count too: the observed cells may be a biased sample.
        rows = ~gaps if sweep < _SWEEPS else np.ones_like(gaps)
        learner, model = Learner(scales, places, rows), {}
        causes = {term.column for terms in parents for term in terms}
        for target, terms in enumerate(parents):
            if terms or target in causes:
                fit = learner.fit(target, terms)
                own = places[target, rows[target]]
                model[target] = fit, noise_of(scales[target], own, fit.residual)
        _sweep(model, scales, places, gaps, _CANDIDATES, rng)
    return model


def _sweep(
    model: _Model,
    scales: list[Scale],
    places: Places,
    gaps: Mask,
    candidates: int,
    rng: np.random.Generator,
) -> None:
    """Draw each missing cell anew, given the rest of its row."""
    children: list[list[int]] = [[] for _ in scales]
    for child, (fit, _) in model.items():
        for parent in fit.curves:
            children[parent].append(child)
    for column, scale in enumerate(scales):
        rows = np.flatnonzero(gaps[column])
        if not len(rows):
            continue
        now = places[:, rows]
        offered = _offers(scale, now[column], candidates, rng)
        weights = np.zeros(offered.shape)
        if column in model:
            fit, noise = model[column]
            weights += np.log(noise.chance(offered, fit.predict(now)[:, None]))
            weights -= np.log(scale.shares)[offered]
        for child in children[column]:
            fit, noise = model[child]
            curve = fit.curves[column]
            fitted = (fit.predict(now) - curve[now[column]])[:, None] + curve[offered]
            weights += np.log(noise.likelihood(now[child, :, None], fitted))
        below = np.exp(weights - weights.max(axis=1, keepdims=True)).cumsum(axis=1)
        chosen = (below < rng.random((len(rows), 1)) * below[:, -1:]).sum(axis=1)
        places[column, rows] = offered[np.arange(len(rows)), chosen]


def _offers(scale: Scale, now: Places, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Evenly spaced quantiles of the column, of which the present value is one.

    A choice among them by their weights leaves the cell's conditional distribution unchanged.
    """
    level = np.cumsum(scale.shares)[now] - rng.random(len(now)) * scale.shares[now]
    return _quantiles(scale, (level[:, None] + np.arange(count) / count) % 1)

"""Groups of columns that each measure one hidden cause, as a questionnaire's scales do.

A rotated factor solution is the start. Its rival is a linear graph with nothing hidden.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from camuv.model.linear.factors import MOST_FACTORS, factor_count, factor_loadings, promax
from camuv.model.linear.sem import LEAST_ITEMS, Mask, Model, Sample
from camuv.protocols import Floats

SALIENT, _SALIENT_ALONE = 0.3, 0.25  # a loading; and one that is its column's largest
# The correlation from which two factors are one cause. A rough fit cannot tell a scale from its
# facets, least of all beyond the number that parallel analysis gives.
_ONE_CAUSE, _ONE_SCALE, _DISTINCT = 0.92, 0.82, 0.7
WEAK = 0.2  # an edge's standardised weight
_FEW_EDGES, _EDGES_LEFT = 0.25, 0.45  # their weight beside the loadings; their share of the rival's
_HUB_ODDS, MAY_BE_HUB = 3.0, 0.2  # on a hub, for a lone factor; and a chance that is worth a note
_NARROW = 30  # columns; on wider tables, only the likeliest start is searched


class Scales(NamedTuple):
    """`margin` is the model's gain over its rival's. `hubs` has, for each factor, the column that
    may be that cause itself, and the chance that it is. `other_counts` fit about as well.
    """

    model: Model
    rival: Model
    hubs: list[tuple[int, float]]
    other_counts: list[int]

    @property
    def margin(self) -> float:
        return self.model.gain - self.rival.gain

    @property
    def pure(self) -> bool:
        """Whether the factors do nearly all the work among their items, and edges little."""
        items = in_any(self.model.loadings != 0)
        left, before = (m.edges[items | items[:, None]].sum() for m in (self.model, self.rival))
        return bool(left <= _EDGES_LEFT * before and _edge_share(self.model) < _FEW_EDGES)


def find_scales(sample: Sample, count: int | None = None) -> Scales | None:
    """With `count` factors whatever they are like, or with as many as pass for causes."""
    size = len(sample.correlation)
    most = min(size // LEAST_ITEMS, MOST_FACTORS)
    if not (first := count or min(factor_count(sample.correlation, sample.rows), most)):
        return None
    rotated = _rotated(sample, first)
    if not count and not _promising(sample, rotated[0]):
        return None
    rival = Model.started(sample, spanning_tree(sample), np.zeros((size, 0)), np.eye(0)).searched()
    starts = {first: _started(rival, *rotated)}
    if not count:
        starts |= {k: _started(rival, *_rotated(sample, k)) for k in _counts(sample, first, most)}
        while (last := max(starts)) < most and starts[last] is max(starts.values(), key=_gain):
            starts[last + 1] = _started(rival, *_rotated(sample, last + 1))
    likeliest = sorted(starts.values(), key=_gain)[-1 if size > _NARROW else 0 :]
    models = [start.searched() for start in likeliest]

    if (rough := _rough_sample(max(models, key=_gain))) is not None:
        # From the factor solutions again, since all those weak edges have bent the loadings.
        rival = replace(rival, sample=rough).searched()
        distinct = [k for k, own in starts.items() if k > first and _closest(own).max() < _DISTINCT]
        models = [replace(starts[k], sample=rough).searched() for k in (first, *distinct)]
    if not count and rough is None:
        # A strong edge can draw an item to another factor, which must not cost its own factor.
        models = [_pruned(m, rival, LEAST_ITEMS - (m.count <= first), _ONE_CAUSE) for m in models]
    elif not count:
        models = [
            _pruned(m, rival, LEAST_ITEMS, _DISTINCT if m.count > first else _ONE_SCALE)
            for m in models
        ]
    best = max(models, key=_gain)
    close = {m.count for m in models if m.gain > best.gain - sample.penalty / 2} - {0, best.count}
    return Scales(best, rival, _hubs(best), sorted(close)) if best.count else None


def in_any(effects: Mask) -> Mask:
    """The columns that are an effect of some factor."""
    return np.count_nonzero(effects, axis=1) > 0


def salient(loadings: Floats) -> Mask:
    sizes = np.abs(loadings)
    return (sizes >= SALIENT) | _main(loadings)


def _main(loadings: Floats) -> Mask:
    """Each column's largest loading, unless that is small."""
    sizes = np.abs(loadings)
    return (sizes == sizes.max(axis=1, keepdims=True, initial=0)) & (sizes >= _SALIENT_ALONE)


def _rotated(sample: Sample, count: int) -> tuple[Floats, Floats]:
    return promax(factor_loadings(sample.correlation, count))


def _promising(sample: Sample, loadings: Floats) -> bool:
    """Does a factor fit half of the columns better than any tree, or some group far better?"""
    passed = 0
    for members in _main(loadings).T:
        if (size := members.sum()) < LEAST_ITEMS:
            continue
        own = sample.correlation[members][:, members]
        one = factor_loadings(own, 1)
        implied = one @ one.T + np.diag(np.maximum(1 - one[:, 0] ** 2, 0.01))
        misfit = np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, own)) - size
        tree, free = minimum_spanning_tree(_unexplained(own)).sum(), np.linalg.slogdet(own)[1]
        gain, room = sample.rows / 2 * (tree - np.array([misfit, free]))
        if gain > 1.5 and np.abs(one).max() < 0.985:
            passed += size
            if size > LEAST_ITEMS and gain > max(0.85 * room - size**2 / 4, 2 * sample.penalty):
                return True
    return passed >= max(LEAST_ITEMS, 0.4 * len(loadings))


def _unexplained(correlation: Floats) -> Floats:
    return np.log(np.clip(1 - correlation**2, 1e-9, 1 - 1e-9))


def spanning_tree(sample: Sample) -> Mask:
    """Chow and Liu's, as effect × cause, less the edges that knowledge bars."""
    tree, size = minimum_spanning_tree(_unexplained(sample.correlation)), len(sample.allowed)
    root = int(np.abs(sample.correlation).sum(axis=0).argmax())
    parents = breadth_first_order(tree, root, directed=False)[1]
    return (parents[:, None] == np.arange(size)) & sample.allowed


def _counts(sample: Sample, first: int, most: int) -> list[int]:
    """Parallel analysis counts too few where causes are closely related, or have few items."""
    kaiser = int(np.sum(np.linalg.eigvalsh(sample.correlation) > 0.95))
    generous = _rotated(sample, min(max(first + 3, kaiser), most))[0]
    wide = int(np.sum(_main(generous).sum(axis=0) >= LEAST_ITEMS))
    near = (first - 1, first + 1, first + 2) if first < 10 else (wide + 1, wide + 2, wide + 3)
    return sorted({k for k in (*near, wide) if 0 < k <= most} - {first})


def _started(rival: Model, loadings: Floats, links: Floats) -> Model:
    """Each item under one factor, and three under each. Other columns keep the rival's edges.

    A second loading is left to the search, since a rotation cannot tell it from an edge.
    """
    kept, sizes = _main(loadings), np.abs(loadings)
    if LEAST_ITEMS * len(links) <= len(loadings):
        seated, seats = linear_sum_assignment(np.repeat(sizes, LEAST_ITEMS, axis=1), maximize=True)
        kept[seated] = np.eye(len(links), dtype=bool)[seats // LEAST_ITEMS]
    else:
        kept[np.argsort(-sizes, axis=0)[:LEAST_ITEMS], np.arange(len(links))] = True
    items = kept.any(axis=1)
    edges = rival.edges & ~np.outer(items, items)
    return Model.started(rival.sample, edges, loadings * kept, links)


def _gain(model: Model) -> float:
    return model.gain


def _edge_share(model: Model) -> float:
    """The squared weights of the edges among the factors' items, over the squared loadings."""
    items = model.free[:, model.size :].any(axis=1)
    among = model.weights[:, : model.size][items][:, items]
    return float((among**2).sum() / ((model.loadings**2).sum() + 1e-9))


def _pruned(model: Model, rival: Model, own_items: int, closest: float) -> Model:
    """Without the factors that have too few items, copy another, or are a measured column.

    In that order, and with a search in between, since a spare factor distorts its neighbours.
    """
    while model.count:
        loadings, links = model.loadings, model.links
        items = _main(loadings).sum(axis=0)
        kept = (items >= own_items) & (np.sum(np.abs(loadings) > WEAK, axis=0) >= LEAST_ITEMS)
        if kept.all() and (near := _closest(model)).max() >= closest:
            kept[np.where(near == near.max(), items, np.inf).argmin()] = False
        if not kept.all():
            # Their items pass to the factors that they are correlated with.
            loadings = loadings @ links[:, kept] @ np.linalg.inv(links[kept][:, kept])
        elif not (kept := np.array([chance < 0.5 for _, chance in _hubs(model)])).all():
            loadings = loadings[:, kept]
        else:
            return model
        if not kept.any():
            break
        model = _started(rival, loadings, links[kept][:, kept]).searched()
    return rival


def _closest(model: Model) -> Floats:
    return np.abs(model.links - np.eye(model.count)).max(axis=0, initial=0)


def _rough_sample(model: Model) -> Sample | None:
    """With an effective size at which few weak edges are left, if there were many.

    Minor causes leave weak dependence everywhere, which no number of rows averages out.
    """
    sample = None
    while _edge_share(model) < 2 * _FEW_EDGES:
        weak = model.edges & (np.abs(model.weights[:, : model.size]) < WEAK)
        if (excess := weak.sum() / (model.size / 4 + 1)) <= 1:
            break
        sample = model.sample._replace(rows=model.sample.rows / max(1.5, math.sqrt(excess)))
        model = replace(model, sample=sample).searched()
    return sample


def _hubs(model: Model) -> list[tuple[int, float]]:
    """A measured hub looks like a factor's item that has no noise, or next to none.

    An item's noise is expected to be about as large as those of its fellows. Beside other causes,
    and above all if it is correlated with one, a factor is less likely to be a hub.
    """
    found, loadings = [], model.loadings
    for k in range(model.count):
        variances = model.noises + loadings[:, k] ** 2
        shares = model.noises / variances
        best, *others = np.argsort(shares)[: max(np.sum(salient(loadings)[:, k]), LEAST_ITEMS)]
        usual, error = shares[others].mean(), model.errors[0][best] / variances[best]
        width = math.hypot(error, 0.05 * usual)
        ratio = usual / width * math.exp(-((shares[best] / width) ** 2) / 2) / math.sqrt(math.tau)
        found.append((int(best), ratio))
    plain = np.array([ratio for _, ratio in found]) < 1 / _HUB_ODDS
    chances = []
    for k, (best, ratio) in enumerate(found):
        links = np.delete(np.abs(model.links[k]), k)[np.delete(plain, k)]
        odds = ratio * _HUB_ODDS ** (1 - bool(len(links)) - bool((links > SALIENT).any()))
        chances.append((best, odds / (1 + odds)))
    return chances

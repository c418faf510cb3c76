"""Stated hidden causes, tested as a confirmatory factor model of the columns' normal scores.

No measured variable separates two effects of a hidden cause. But if the cause is all that they
share, their correlation is the product of their loadings, and a modification index tests that. The
model is linear, so a misfit is a complaint only if the search, which allows for curves, agrees.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product

import numpy as np
from scipy.special import chdtrc, ndtr

from camuv.analysis.graph_check.independence import claims_of
from camuv.analysis.graph_check.results import MissingLink, UnsupportedEdge, UntestableClaim
from camuv.analysis.graph_check.stated import Belief, Latent
from camuv.analysis.graph_check.strata import Strata
from camuv.analysis.system.diagram import Diagram, Pair
from camuv.graph import CausalGraph, HiddenCause, PairChances
from camuv.graph.records.hidden_causes import HiddenLink
from camuv.model.linear.sem import LEAST_ITEMS, Model, Sample
from camuv.model.rows import normal_scores

_MOST_COLUMNS, _MOST_FACTORS, _MOST_REPAIRS = 150, 40, 25
_LEAST_WEIGHT = 0.2  # standardised; real questionnaires have many smaller misfits
_WEAK_LOADING = 0.25
_LIKELY = 0.5


@dataclass
class LatentReview:
    """`diagram` is the belief's, with what is missing added. `tested` has the pairs judged here."""

    diagram: Diagram
    causes: tuple[HiddenCause, ...]
    links: tuple[HiddenLink, ...] = ()
    tested: set[frozenset[str]] = field(default_factory=set)
    missing: list[MissingLink] = field(default_factory=list)
    unsupported: list[UnsupportedEdge] = field(default_factory=list)
    untestable: list[UntestableClaim] = field(default_factory=list)


def review_latent(belief: Belief, strata: Strata, found: CausalGraph, fdr: float) -> LatentReview:
    """Where no factor model applies, the hidden causes are only taken as stated."""
    first, latent = next(iter(strata)), belief.latent
    if (
        any(len(own.effects) >= LEAST_ITEMS for own in latent)
        and not any(first.is_category(v) for own in latent for v in own.effects)
        and not strata.table.lags
        and len(latent) <= _MOST_FACTORS
        and len(belief.names) <= _MOST_COLUMNS
    ):
        sample = _sample(belief, strata)
        if sample.rows > len(belief.names) and np.linalg.eigvalsh(sample.correlation)[0] > 1e-4:
            return _FactorReview(belief, sample, found, fdr).run()
    wide = (own for own in latent if own.is_named and len(own.reach) >= LEAST_ITEMS)
    causes = (
        HiddenCause(own.name, tuple(sorted(belief.names[v] for v in own.reach))) for own in wide
    )
    return LatentReview(belief.diagram, tuple(causes))


def _sample(belief: Belief, strata: Strata) -> Sample:
    """Within groups and context, and without the rows in which something was set from outside.

    The model has no place for a category, so those that are causes are adjusted for.
    """
    size = len(belief.names)
    undisturbed = [own for own in strata if not own.set_from_outside(range(size)).any()]
    products, rows = np.zeros((size, size)), 0.0
    for own in undisturbed or strata:
        categories = [v for v in range(size) if own.is_category(v)]
        causes = [v for v in categories if any(a == v for a, _ in belief.edges)]
        design = np.vstack([np.ones(len(own.rows)), own.context.T, *map(own.indicators, causes)])
        scores = np.array([normal_scores(column) for column in own.values[own.rows].T])
        scores -= np.linalg.lstsq(design.T, scores.T)[0].T @ design
        scores[categories] = 0
        products += scores @ scores.T
        inflation = np.median([own.dependence.inflation(column, scores) for column in scores])
        rows += len(own.rows) * min(own.seen([v]) for v in range(size)) / inflation
    spreads = np.sqrt(products.diagonal()) + 1e-6
    correlation = products / np.outer(spreads, spreads)
    np.fill_diagonal(correlation, 1)
    return Sample(correlation, rows, 0.0, np.zeros((size, size), bool))


class _FactorReview:
    """A term is an (effect, cause), where the causes are the columns and then the factors."""

    def __init__(self, belief: Belief, sample: Sample, found: CausalGraph, fdr: float) -> None:
        self._belief, self._found, self._fdr = belief, found, fdr
        self._chances = {frozenset(pair.between): pair for pair in found.probabilities}
        self._latent, self._size = belief.latent, len(belief.names)
        self._names = [*belief.names, *(own.name for own in belief.latent)]
        self._wide = [k for k, own in enumerate(self._latent) if len(own.effects) >= LEAST_ITEMS]
        self._items = sorted({v for k in self._wide for v in self._latent[k].effects})
        self._model = _fitted(belief, sample)
        self._review = LatentReview(belief.diagram, *self._as_stated())

    def run(self) -> LatentReview:
        terms = list(self._offered())
        level = self._fdr / max(len({frozenset(term) for term in terms}), 1)
        indices = self._model.modification_indices()[0]
        self._review.tested = {self._pair(term) for term in terms if indices[term]}
        for _ in range(_MOST_REPAIRS):
            indices, weights = self._model.modification_indices()
            ancestors = self._review.diagram.ancestors
            failed = [
                term
                for term in terms
                if chdtrc(1, indices[term]) <= level and abs(weights[term]) >= _LEAST_WEIGHT
                if term[1] >= self._size or term[0] not in ancestors[term[1]]
            ]
            if not failed:
                break
            term = max(failed, key=indices.__getitem__)
            p = float(chdtrc(1, indices[term]))
            self._repair(term, p, p * self._fdr / level)
            terms = [other for other in terms if {*other} != {*term}]
        self._list_correlations()
        self._list_weak_loadings()
        return self._review

    def _as_stated(self) -> tuple[tuple[HiddenCause, ...], tuple[HiddenLink, ...]]:
        shown = [
            k
            for k, own in enumerate(self._latent)
            if own.is_named and (k in self._wide or own.related)
        ]
        causes = []
        for k in shown:
            loadings = {
                self._names[v]: float(self._model.loadings[v, k]) for v in self._latent[k].effects
            }
            causes.append(HiddenCause(self._latent[k].name, tuple(sorted(loadings)), loadings))
        links = [
            HiddenLink((self._latent[j].name, self._latent[k].name), float(self._model.links[j, k]))
            for j, k in combinations(shown, 2)
            if self._latent[k].name in self._latent[j].related
        ]
        return tuple(causes), tuple(links)

    def _offered(self) -> Iterator[Pair]:
        """Cross-loadings, and the edges that no test of independence can judge."""
        diagram = self._belief.diagram
        double = {frozenset(pair) for pair in self._belief.bidirected}
        for item, k in product(self._items, self._wide):
            if item not in self._latent[k].effects:
                yield item, self._size + k
        for a, b in combinations(self._items, 2):
            stated = a in diagram.parents[b] or b in diagram.parents[a] or {a, b} in double
            if not stated and not claims_of(diagram, a, b):
                yield from ((a, b), (b, a))

    def _repair(self, term: Pair, p: float, q: float) -> None:
        free = self._model.free.copy()
        free[term] = True
        self._model = self._model.with_terms(free)
        (effect, cause), review = term, self._review
        weight = float(self._model.weights[term])
        ends = self._names[cause], self._names[effect]
        if cause < self._size:
            review.diagram = review.diagram.with_edge(cause, effect)
            chances = self._chances.get(frozenset(ends), PairChances(ends, 0.0, 0.0, 0.0))
            agreed, kind = chances.linked >= _LIKELY, "either"
            if chances.starting_at(ends[0]).backward > _LIKELY:
                ends = ends[::-1]
            reason = (
                "They are more related than the hidden causes explain. It may be an edge, or a "
                "further hidden cause of these two."
            )
        else:
            latent = self._latent[cause - self._size]
            self._confound(latent.effects, [effect])
            agreed, kind = ends[1] in self._effects_found(latent), "edge"
            reason = f"'{ends[1]}' loads on '{ends[0]}' too, by {weight:.2f}."
        if agreed:
            self._missing(ends, kind, weight, p, q, reason)
        else:
            reason = (
                "A linear factor model misfits here, but search=auto, which allows for curves, "
                "sees no link."
            )
            review.untestable.append(UntestableClaim(ends, "no link", reason))

    def _list_correlations(self) -> None:
        links, errors = self._model.links, self._model.errors[1]
        apart = [
            (j, k)
            for j, k in combinations(self._wide, 2)
            if self._latent[k].name not in self._latent[j].related
        ]
        for j, k in apart:
            first, second = self._latent[j], self._latent[k]
            p = float(2 * ndtr(-abs(links[j, k]) / errors[j, k]))
            # Where two act on one column, their correlation rests on the model's being linear.
            disjoint = set(first.effects).isdisjoint(second.effects)
            if p * len(apart) <= self._fdr and abs(links[j, k]) >= _LEAST_WEIGHT and disjoint:
                self._confound(first.effects, second.effects)
                reason = (
                    f"The two hidden causes correlate by {links[j, k]:.2f}. To allow that, write "
                    f"{first.name} <-> {second.name}."
                )
                ends = first.name, second.name
                self._missing(ends, "either", links[j, k], p, p * len(apart), reason)

    def _list_weak_loadings(self) -> None:
        stated = [(v, k) for k in self._wide for v in self._latent[k].effects]
        for item, k in stated:
            loading, latent = abs(float(self._model.loadings[item, k])), self._latent[k]
            found = self._effects_found(latent)
            if loading >= _LEAST_WEIGHT or not found or self._names[item] in found:
                continue
            free, term = self._model.free.copy(), (item, self._size + k)
            free[term] = False
            indices, weights = self._model.with_terms(free).modification_indices()
            if not indices[term]:
                continue
            error = abs(weights[term]) / np.sqrt(indices[term])
            p = float(ndtr((loading - _WEAK_LOADING) / error))
            if (q := p * len(stated)) <= self._fdr:
                reason = f"Its loading is {loading:.2f}, and clearly under {_WEAK_LOADING}."
                self._review.unsupported.append(
                    UnsupportedEdge(latent.name, self._names[item], loading, p, q, reason)
                )

    def _effects_found(self, latent: Latent) -> set[str]:
        """Those of the search's hidden cause that has most of this one's effects."""
        stated = {self._names[v] for v in latent.effects}
        found = [set(cause.effects) for cause in self._found.hidden_causes]
        alike = [own for own in found if 2 * len(own & stated) >= len(stated)]
        return min(alike, key=lambda own: len(own ^ stated), default=set())

    def _confound(self, first: Sequence[int], second: Sequence[int]) -> None:
        pairs = {frozenset(pair) for pair in product(first, second) if pair[0] != pair[1]}
        diagram = self._review.diagram
        self._review.diagram = replace(diagram, confounded=diagram.confounded | pairs)
        self._review.tested |= {self._pair(pair) for pair in pairs}

    def _missing(
        self, ends: tuple[str, str], kind: str, weight: float, p: float, q: float, reason: str
    ) -> None:
        between, strength = (min(ends), max(ends)), min(abs(float(weight)), 1.0)
        self._review.missing.append(MissingLink(between, kind, ends, (), strength, p, q, reason))

    def _pair(self, term: Pair | frozenset[int]) -> frozenset[str]:
        return frozenset(self._names[k] for k in term)


def _fitted(belief: Belief, sample: Sample) -> Model:
    """Each factor starts as the first principal component of its effects."""
    size, count = len(belief.names), len(belief.latent)
    edges, loadings = np.zeros((size, size), bool), np.zeros((size, count))
    for cause, effect in belief.diagram.edges:
        edges[effect, cause] = True
    for k, latent in enumerate(belief.latent):
        own = list(latent.effects)
        sizes, axes = np.linalg.eigh(sample.correlation[np.ix_(own, own)])
        axis = axes[:, -1] * np.copysign(1, axes[:, -1].sum())
        loadings[own, k] = 0.8 * np.sqrt(sizes[-1]) * axis + 1e-6
    loadings /= np.sqrt(np.maximum(np.count_nonzero(loadings, axis=1), 1))[:, None]
    return Model.started(sample, edges, loadings, np.eye(count))

"""What to adjust for: in each possible graph, all that is not downstream of the cause.

The graph never decides whether there is an effect. Its cause's own term is in every regression.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camuv.analysis.totals.balance import chances_of_being_affected, signs_of_colliding
from camuv.analysis.totals.graphs import LIKELY, Draws, Graphs
from camuv.analysis.totals.regression.estimator import AdjustmentSet
from camuv.analysis.totals.regression.terms import Stepwise, Terms
from camuv.model.rows import Indices, Mask
from camuv.protocols import Floats

_MOST_SETS, _FEW_SETS, _CLOSE_ENOUGH = 8, 3, 0.02
# The prior chance that the cause acts on a column too weakly for the search to see, what another
# affected column adds to that in a trial, and the most that the graph can make of it there.
_WEAK_LINK, _AFTER_ANOTHER, _MOST_PRIOR = 0.1, 0.3, 0.7
# The same prior for a column that shares a hidden cause with the effect, and the chance that a
# link to it then runs from the cause.
_THROUGH_HIDDEN, _ONWARD = 0.55, 0.85
_OF_PAST = 0.1  # the past is safe to adjust for, so a small chance of a link is enough
_PER_SIGN = 0.1  # the factor on the odds of adjusting for what looks like a collider
_COSTLY = 2.0  # a variance inflation


@dataclass(frozen=True, eq=False)
class Adjustment:
    """For the effect of `cause` on `effect`, by way of `through` among other paths."""

    graphs: Graphs
    cause: int
    effect: int
    through: tuple[int, ...]

    @property
    def ends(self) -> list[int]:
        return [self.cause, self.effect]

    @cached_property
    def twins(self) -> Indices:
        """Each variable's copy at time t. What holds among those holds at every step."""
        places = self.graphs.places
        return np.array([places[own.series or own.name] for own in self.graphs.variables])

    @cached_property
    def lags(self) -> Indices:
        """How long before the cause each variable is. What never changes is of no time."""
        variables, table = self.graphs.variables, self.graphs.system.table
        lags = np.array([own.lag for own in variables]) - variables[self.cause].lag
        units = table.groups if table.subjects is None else table.subjects
        for k, own in enumerate(variables if table.lags else ()):
            is_fixed = units is not None and _is_constant_within(own.values, units)
            if is_fixed and k == self.cause:
                return np.zeros_like(lags)
            lags[k] *= not (is_fixed or (own.kind == "factor" and own.name not in table.categories))
        return lags

    @cached_property
    def draws(self) -> Draws:
        """The question itself says that the cause comes first, and the effect last."""
        chain = [[self.cause], self.through, [self.effect]]
        edges = [(self.cause, self.effect)] + [
            (a, b) for k in (0, 1) for a in chain[k] for b in chain[k + 1]
        ]
        return self.graphs.draws(
            [(self.twins[a], self.twins[b]) for a, b in edges if not self.lags[[a, b]].any()]
        )

    @cached_property
    def before(self) -> Mask:
        """Those that time or knowledge puts out of the cause's reach."""
        reached = self.graphs.may_reach(self._source)[self.twins]
        return self._others & ((self.lags > 0) | ((self.lags == 0) & ~reached)) & ~self._fixing

    @cached_property
    def undecided(self) -> Mask:
        """Those that time and knowledge put neither before the cause nor after it."""
        allowed, source, variables = self.graphs.allowed, self._source, self.graphs.variables
        measured = np.array([not (own.lag or own.is_randomised) for own in variables])
        measured &= allowed.any(axis=0) | np.array([own.kind == "number" for own in variables])
        measured[source] = False
        precedes = allowed & ~allowed.T
        after = precedes[source]
        # That nothing acts on the cause says nothing of when it came. Tiers do.
        if not (measured & (allowed[:, source] | ~self.graphs.may_reach(source))).any():
            after = precedes[measured].any(axis=0) & ~precedes[:, self.twins[self.effect]]
        return self._others & ~self.before & ~self._fixing & (self.lags == 0) & ~after[self.twins]

    @cached_property
    def mediators(self) -> list[int]:
        """Those on a path from the cause to the effect, in order, by the likeliest graph."""
        return self.graphs.diagram.between(self.cause, self.effect)[:-1]

    @property
    def has_path(self) -> bool:
        return self.cause in self.graphs.diagram.ancestors[self.effect]

    def is_affected(self, variable: int) -> bool:
        """Whether the likeliest graph has it downstream of the cause or of the effect."""
        return not self.graphs.diagram.ancestors[variable].isdisjoint(self.ends)

    def past_of_cause(self) -> list[tuple[int, int]]:
        """The (series, lag) of a lagged cause's likely causes, which may lie beyond the table."""
        origins, back = self.graphs.system.table.origins, self.graphs.variables[self.cause].lag
        if not back:
            return []
        chances = self.graphs.chances[: len(origins), self._source]
        likely = [
            own
            for own, p in zip(origins, chances, strict=True)
            if p > (_OF_PAST if own[1] else LIKELY)
        ]
        return [(series, lag + back) for series, lag in [(self._source, 1), *likely]]

    def between_cause_and_mediators(self) -> list[int]:
        """They may confound a mediator and the effect, and the cause acts on them."""
        if not self.through:
            return []
        draws, mediators = self.draws, self.twins[[*self.through]]
        above = np.any([draws.upstream(v) for v in mediators], axis=0)
        below = np.any([draws.downstream(v) for v in mediators], axis=0)
        shares = (draws.downstream(self._source) & above & ~below).mean(axis=0)[self.twins]
        return np.flatnonzero(self._others & (self.lags == 0) & (shares > LIKELY)).tolist()

    def confounded_with(self) -> list[int]:
        """Those on the way to the effect, or the effect, that share a hidden cause with the cause.

        For a believed graph, the list is empty just if some set closes every back-door path.
        """
        diagram, source = self.graphs.diagram, self._source
        way = [v for v in (*self.mediators, *self.through, self.effect) if not self.lags[v]]
        partners = diagram.siblings[source]
        if self.graphs.system.is_checked and not self.lags[self.effect]:
            cut = replace(diagram, edges=frozenset(e for e in diagram.edges if e[0] != source))
            partners = cut.district(source, self.twins[self.effect])
        return [v for v in dict.fromkeys(way) if self.twins[v] in partners]

    def sets(self, terms: Terms, outcome: Floats, contrast: Floats) -> dict[AdjustmentSet, float]:
        """A few sets that stand for all, with their chances.

        `contrast` is the change in each of the cause's functions that the question is about.
        """
        adjusted = self.before | (self.undecided & ~self._downstream(terms, outcome))
        masks, counts = np.unique(adjusted, axis=0, return_counts=True)
        if self.graphs.system.is_checked:
            masks = np.array([self._pruned(mask, terms, outcome) for mask in masks])
        if len(masks) > _FEW_SETS:
            kept, counts = _representatives(_sketches(masks, terms, outcome, contrast), counts)
            masks = masks[kept]
        sets: dict[AdjustmentSet, float] = {}
        for mask, count in zip(masks, counts.tolist(), strict=True):
            own = tuple(np.flatnonzero(mask).tolist())
            sets[own] = sets.get(own, 0) + count / counts.sum()
        return sets

    @property
    def _source(self) -> int:
        return int(self.twins[self.cause])

    @cached_property
    def _others(self) -> Mask:
        return ~np.isin(np.arange(len(self.twins)), [self.cause, self.effect, *self.through])

    @cached_property
    def _fixing(self) -> Mask:
        """Factors that leave a randomised cause no freedom, as the arms of a trial fix its dose."""
        cause = self.graphs.variables[self.cause]
        return np.array(
            [
                cause.is_randomised
                and own.kind == "factor"
                and _is_constant_within(cause.values, own.values.astype(np.intp))
                for own in self.graphs.variables
            ]
        )

    def _downstream(self, terms: Terms, outcome: Floats) -> Mask:
        """Draw × variable. A search drops weak edges, so the data are asked about the cause's."""
        graphs, source, twins = self.graphs, self._source, self.twins
        downstream = self.draws.downstream(source)[:, twins]
        if graphs.system.is_checked:
            return downstream
        # No graph can show that the cause acts on a hidden variable, and so on all of its effects.
        shares, siblings = downstream.mean(axis=0), graphs.diagram.siblings
        below = {twins[v] for v in np.flatnonzero(shares >= LIKELY)} - {source}
        akin = np.array([bool(siblings[v] & below) and source not in siblings[v] for v in twins])
        by_name = np.argsort([own.name for own in graphs.variables]).argsort()
        luck = self.draws.uniform(len(twins) + 1)[:, np.where(akin, len(twins), by_name)]
        priors = np.where(akin, _THROUGH_HIDDEN, _WEAK_LINK)
        if graphs.allowed[twins[self.undecided], source].any():
            return self._if_observed(terms, outcome, priors, akin, luck)
        return luck < self._chances_in_trial(terms, outcome, np.maximum(priors, shares))

    def _chances_in_trial(self, terms: Terms, outcome: Floats, priors: Floats) -> Floats:
        """No column can confound, so one that the cause leaves alone is safe, whatever acts on it.

        The graph's guess is then only a prior.
        """
        chances = np.zeros(len(priors))
        for _ in range(2):
            # A table that holds one column from after the treatment is likely to hold more.
            own = priors.clip(_WEAK_LINK + _AFTER_ANOTHER * chances.max() ** 4, _MOST_PRIOR)
            chances = chances_of_being_affected(terms, outcome, self.before, self.undecided, own)
        direct = self.graphs.chances[self._source, self.twins]
        return np.maximum(chances, direct * (direct >= LIKELY))

    def _if_observed(
        self, terms: Terms, outcome: Floats, priors: Floats, akin: Mask, luck: Floats
    ) -> Mask:
        graphs, draws, source, twins = self.graphs, self.draws, self._source, self.twins
        upstream = self.undecided & (draws.upstream(source).mean(axis=0)[twins] >= LIKELY)
        unlinked = (graphs.chances[source] + graphs.chances[:, source])[twins] < LIKELY
        asked = self.undecided & ~upstream & unlinked
        linked = chances_of_being_affected(terms, outcome, self.before | upstream, asked, priors)
        weak = np.zeros_like(graphs.chances)
        weak[source, twins[asked]] = weak[twins[asked], source] = (linked * ~akin)[asked] / 2
        draws.add(graphs.within_allowed(weak))
        downstream = draws.downstream(source)[:, twins] | (luck < _ONWARD * linked * akin)
        # Each pair is drawn on its own, so many slight chances of a reversed arrow add up.
        shares = 1 - downstream.mean(axis=0)
        signs = [signs_of_colliding(terms, outcome, self.before | own) for own in (False, upstream)]
        odds = _PER_SIGN ** np.minimum(np.maximum(*signs), 2)
        return downstream | (luck > odds / (1 - shares + odds * shares))

    def _pruned(self, mask: Mask, terms: Terms, outcome: Floats) -> Mask:
        """In a believed graph, less what would open a path, or cost much and close none."""
        diagram, source, target = self.graphs.diagram, self._source, self.twins[self.effect]
        if self.lags.any():
            return mask

        def among(variables: set[int]) -> Mask:
            return mask & (np.isin(self.twins, [*variables]) | ~self.graphs.allowed.any(axis=0))

        if diagram.siblings[source]:
            return among(diagram.ancestors[source] | diagram.ancestors[target])
        way = [*self.mediators, *self.through, target]
        if any(diagram.siblings[v] for v in way):
            return mask
        # The parents of all that is on the way are the best set (Henckel, Perković and Maathuis).
        # The others guard against a weak edge that the graph lacks, unless they cost too much.
        best = among(set().union(*(diagram.parents[v] for v in way)))
        left = []
        for own in (best, mask):
            fit = Stepwise(terms, outcome)
            fit.add_all([k for v in np.flatnonzero(own).tolist() for k in terms.of(v, 4)])
            left.append(fit.left[terms.of(self.cause, 1)].sum())
        return best if left[0] > _COSTLY * left[1] else mask


def _is_constant_within(values: Floats, units: Indices) -> bool:
    example = np.zeros(units.max() + 1)
    example[units] = values
    return bool((values == example[units]).all())


def _sketches(masks: Mask, terms: Terms, outcome: Floats, contrast: Floats) -> Floats:
    """For each set, a quick estimate in standard errors, and the logarithm of its error, scaled."""

    def own_terms(variables: Sequence[int]) -> Iterator[int]:
        return (k for v in variables for k in terms.of(v, 3))

    fit, causes = Stepwise(terms, outcome), terms.of(terms.cause, 3)
    fit.add_all([*own_terms(np.flatnonzero(masks.all(axis=0)).tolist())])
    varying = np.flatnonzero(masks.any(axis=0) & ~masks.all(axis=0)).tolist()
    used = np.array([*causes, *own_terms(varying)])
    moments = fit.moments(np.append(used, fit.outcome))
    moments += 1e-6 * len(outcome) * np.eye(len(moments))
    contrast, found = contrast[: len(causes)], []
    for mask in masks:
        own = np.flatnonzero(np.append(mask, True)[terms.owners[0, used]] | np.isin(used, causes))
        wanted = np.column_stack([moments[own, -1], np.pad(contrast, (0, len(own) - len(causes)))])
        (explained, estimate), (_, spread) = wanted.T @ np.linalg.solve(
            moments[own][:, own], wanted
        )
        found.append((estimate, (moments[-1, -1] - explained) * spread / len(outcome)))
    estimates, variances = np.array(found).T
    errors = np.sqrt(np.maximum(variances, 1e-30))
    return np.column_stack([estimates / np.median(errors), 3 * np.log(errors)])


def _representatives(points: Floats, counts: Indices) -> tuple[list[int], Indices]:
    """Greedy medoids, each with the count of all the points that are nearest to it."""
    distances = np.abs(points[:, None] - points).sum(axis=2)
    # Among equals the commonest set is taken, whatever the order of the columns.
    kept = [int(np.lexsort((-counts, (distances @ counts).round(6)))[0])]
    while len(kept) < _MOST_SETS:
        nearest = distances[kept].min(axis=0)
        if nearest @ counts <= _CLOSE_ENOUGH * counts.sum():
            break
        kept.append(int((np.minimum(distances, nearest) @ counts).round(6).argmin()))
    return kept, np.bincount(distances[kept].argmin(axis=0), counts, len(kept)).astype(np.intp)

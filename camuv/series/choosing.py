"""`lags="auto"`: one fit, from a checked table of series to a named graph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from camuv.data.limits import MIN_ROWS
from camuv.data.table import Table
from camuv.errors import InputError
from camuv.fitting.constraints import constraints
from camuv.fitting.naming import name_finding, name_hidden_causes
from camuv.fitting.plan import Fit, Plan
from camuv.graph import Knowledge
from camuv.graph.pairs import USUAL_ALPHA
from camuv.protocols import LatentCause, Progress, _silent
from camuv.search.auto import AutoSearch
from camuv.series import notes
from camuv.series.dynamics.links import SAME_STEP, Link, Links, Window, weigh
from camuv.series.dynamics.rounds import Rounds
from camuv.series.history import Indices, Mask
from camuv.series.lagged import lagged_table, named_lags, rules_of
from camuv.series.levels import fit_levels, with_levels
from camuv.series.outside import outside_links
from camuv.series.prepared import Prepared
from camuv.series.summary import LIKELY, with_summary
from camuv.series.verdicts import Pair, copies_of, state

_MOST_ROWS, _MOST_CELLS = 50_000, 1_000_000
_LEAST_LOADING = 0.2


def fit_series(
    plan: Plan,
    table: Table,
    progress: Progress | None = None,
    knowledge: Knowledge | None = None,
    names: Sequence[str] = (),
) -> tuple[Fit, Plan, Table]:
    """The fit, with the plan and the table of the chosen lags, which later questions use.

    `names` are those of the user's columns, of which the knowledge may speak. A search other than
    auto is run on the lags that were chosen, less the trend and the seasons.
    """
    if table.conditions is not None:
        raise InputError(
            "data.lags=auto cannot be combined with data.condition. Set data.lags to a whole "
            "number, or give the conditions' column as data.context."
        )
    prepared = Prepared.of(table, may_log="transform" not in plan.settings)
    study = _Study(plan, prepared, knowledge, list(names))
    with threadpool_limits(1):
        fit, plan, lagged = study.fit(np.ones(len(table.values), bool), progress or _silent)
    if isinstance(plan.search, AutoSearch):
        plan = _Refit(**{own.name: getattr(plan, own.name) for own in fields(plan)}, study=study)
    return fit, plan, lagged


@dataclass(frozen=True, eq=False, kw_only=True)
class _Refit(Plan):
    """Chooses the lags anew on a part of the rows, each of which keeps its whole past."""

    study: "_Study"

    def run(self, table: Table, progress: Progress | None = None) -> Fit:
        assert table.rows is not None
        among = np.isin(self.study.prepared.timeline.rows, table.rows)
        return self.study.fit(among, progress or _silent)[0]


class _Study(NamedTuple):
    plan: Plan
    prepared: Prepared
    knowledge: Knowledge | None
    names: list[str]

    def fit(self, among: Mask, progress: Progress) -> tuple[Fit, Plan, Table]:
        prepared, search = self.prepared, self.plan.search
        options = search if isinstance(search, AutoSearch) else AutoSearch()
        most = options.max_rows or min(_MOST_ROWS, max(_MOST_CELLS // len(prepared.series), 5000))
        rules = rules_of(prepared, self.knowledge, self.names)
        setting = prepared.setting(rules, among, most, options.min_strength)
        caution = math.log(USUAL_ALPHA / self.plan.alpha) if search is options else -1.0
        adjusted = prepared.without_baseline(prepared.values)
        rounds = Rounds(setting, adjusted, caution, options.hidden_causes != 0, progress)
        found = weigh(rounds, np.random.default_rng(self.plan.seed), progress)
        rows = np.sort(setting.rows[found.used])
        if search is options and (
            found.fast or (_has_shared_noise(found) and not rounds.factors.count)
        ):
            every = np.flatnonzero(among) if len(among) <= most else rows
            levels = fit_levels(prepared, self.plan, self.knowledge, self.names, every, progress)
            found = with_levels(found, levels.graph, prepared, rounds)
        driven = _driven(rounds, found)

        links = self._among_columns(rounds, found, search is options, progress)
        last = {(j, lag) for j in prepared.series for lag in (1, *named_lags(self.knowledge))}
        table = lagged_table(prepared, copies_of(links) | last, rows)
        said = [*notes.clock_notes(prepared), *self._notes(rounds, found, links, driven, len(rows))]
        table = replace(table, notes=(*table.notes, *said))
        edges = constraints(table, self.knowledge, self.names)
        settings = {**self.plan.settings, "lags": table.lags, "lags_chosen": True}
        plan = replace(self.plan, allowed=edges.allowed, required=edges.required, settings=settings)
        if search is not options:
            table = replace(table, values=prepared.without_baseline(table.values.T, rows).T)
            graph, hidden = plan.run(table, progress)
            return Fit(with_summary(graph, table), hidden), plan, table

        series = prepared.series
        tied = {
            (series[i], series[j]) for own in driven for i in own for j in own if rounds.ties[i, j]
        }
        finding, summary = state(links, tied, table, edges, options.min_confidence)
        finding.hidden_causes = _factors(
            rounds, series, setting.rows.argsort()[found.used[setting.rows.argsort()]]
        )
        finding.forms = {
            j: notes.form_of(own, len(series)) for j, own in zip(series, found.terms, strict=True)
        }
        variables = (*table.names, *table.context_names)
        graph = name_finding(
            finding,
            variables,
            [lag for _, lag in table.origins] + [0] * len(table.context_names),
            edges.required,
            variables=variables,
            settings={**settings, "rows": len(rows)},
            notes=tuple(dict.fromkeys((*table.notes, *table.warnings))),
            warnings=table.warnings,
            summary=summary,
        )
        if found.fast:
            fitted, kept = levels.graph, every.searchsorted(rows)
            graph = replace(
                graph, hidden_causes=fitted.hidden_causes, hidden_links=fitted.hidden_links
            )
            values = {
                name: (mean[kept], sd[kept]) for name, (mean, sd) in levels.hidden_values.items()
            }
            return Fit(graph, values), plan, table
        causes = name_hidden_causes(finding, variables)
        return Fit(graph, {name: (c.values, c.spread) for name, c in causes.items()}), plan, table

    def _among_columns(
        self, rounds: Rounds, found: Links, of_fixed: bool, progress: Progress
    ) -> dict[Pair, Link]:
        """By places among the table's columns and its context, with the causes from outside."""
        prepared, series = self.prepared, self.prepared.series
        links = {(series[i], series[j]): link for (i, j), link in found.pairs.items()}
        table, fixed = prepared.table, prepared.timeline.fixed
        for target, terms in enumerate(found.terms if prepared.outside else ()):
            for cause, link in outside_links(prepared, rounds.setting, target, terms).items():
                links[cause, series[target]] = link
        units = prepared.timeline.stretches if table.subjects is None else table.subjects
        first = np.unique(units, return_index=True)[1]
        if of_fixed and fixed and len(prepared.outside) > 1 and len(first) >= MIN_ROWS:
            # Among what is fixed in time, one row of each subject says all.
            graph, _ = fit_levels(prepared, self.plan, self.knowledge, self.names, first, progress)
            place = {name: k for k, name in enumerate((*table.names, *table.context_names))}
            for pair in graph.probabilities:
                a, b = (place[name] for name in pair.between)
                for cause, effect, chance in ((a, b, pair.forward), (b, a, pair.backward)):
                    if cause in prepared.outside and effect in fixed:
                        links[cause, effect] = Link(chance, windows={SAME_STEP: Window(chance)})
        return links

    def _notes(
        self,
        rounds: Rounds,
        found: Links,
        links: dict[Pair, Link],
        driven: list[list[int]],
        rows: int,
    ) -> list[Any]:
        prepared = self.prepared
        names = (*prepared.table.names, *prepared.table.context_names)
        likely = {
            pair: link
            for pair, link in links.items()
            if link.chance >= LIKELY and pair[0] != pair[1]
        }
        spans = [
            s
            for link in likely.values()
            for s, w in link.windows.items()
            if w.chance >= link.chance / 2
        ]
        said = [notes.lags_note(prepared, max((last for _, last in spans), default=None), rows)]
        said += [notes.driver_note([names[prepared.series[j]] for j in own]) for own in driven]
        if rounds.factors.count and not found.fast:
            said.append(notes.factors_note(rounds.factors.count))
        at_once = (
            own.chance + found.pairs[pair[::-1]].chance >= LIKELY and SAME_STEP in own.windows
            for pair, own in found.pairs.items()
            if pair[0] != pair[1]
        )
        if found.fast and isinstance(self.plan.search, AutoSearch) and any(at_once):
            said.append(notes.fast_note())
        episodic = sorted(
            f"'{names[i]}' → '{names[j]}'" for (i, j), own in likely.items() if own.episodic
        )
        if episodic and isinstance(self.plan.search, AutoSearch):
            said.append(notes.episodic_note(episodic))
        return said


def _has_shared_noise(found: Links) -> bool:
    pairs = found.pairs
    return any(
        link.shared + pairs.get(pair[::-1], Link()).shared >= LIKELY for pair, link in pairs.items()
    )


def _driven(rounds: Rounds, found: Links) -> list[list[int]]:
    """The sets of series that are tied to each other, and whose equations took a slow driver."""
    took = np.array([any(t.source == rounds.slow_source for t in own) for own in found.terms])
    tied = (rounds.ties != 0) & np.outer(took, took)
    for (i, j), link in found.pairs.items():
        if found.fast and link.chance >= LIKELY / 2:  # A fast effect ties two noises as well.
            tied[i, j] = tied[j, i] = False
    count, labels = connected_components(tied)
    sets = (np.flatnonzero(labels == label).tolist() for label in range(count))
    return [own for own in sets if len(own) > 1]


def _factors(rounds: Rounds, series: list[int], rows: Indices) -> list[LatentCause]:
    factors, causes = rounds.factors, []
    weights = factors.weights()
    for loadings, own in zip(factors.loadings.T, weights, strict=True):
        effects = np.flatnonzero(np.abs(loadings) >= _LEAST_LOADING)
        spread = np.full(len(rows), math.sqrt(max(1 - own @ loadings, 0)))
        if len(effects) > 1:
            values, sizes = (own @ rounds.aligned)[rows], tuple(loadings[effects].round(3).tolist())
            causes.append(LatentCause(tuple(series[j] for j in effects), values, spread, sizes))
    return causes

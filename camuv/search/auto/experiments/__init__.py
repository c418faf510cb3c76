"""The search on rows that come from several experimental conditions.

What varies within the conditions gives each link its chances, as in any table. How the conditions
differ then updates those chances, and says what each of them changed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note, record_of
from camuv.model.conditions.layout import FEW_ROWS
from camuv.model.conditions.predictions import Predictor
from camuv.model.conditions.score import ConditionScore
from camuv.protocols import Finding, Problem
from camuv.search.auto import pipeline
from camuv.search.auto.evidence.chances import Links
from camuv.search.auto.experiments.changes import changes_of, listed
from camuv.search.auto.experiments.comparison import Comparison, Parents
from camuv.search.auto.experiments.graphs import best_guess, draw_graphs
from camuv.search.auto.experiments.rows import MOST_FITTED, Rows, arrange, take
from camuv.search.auto.sample import chosen_rows
from camuv.search.auto.structure.likeliest import Structure

# The least prior chance of an edge: between dependent columns, and from a target to a column that
# its experiment changed by a standard deviation or more.
_DEPENDENT, _UNEXPLAINED, _LARGE = 0.02, 0.55, 1.0
_BEYOND_DRIFT = 5.0  # times the usual departure
_MOST_BY_INCIDENTS = 0.8  # a few rows may turn a guess, but make no arrow sure
_FIRST, _SWEEPS = 10, 60
_TO_TELL_DRIFT = 4  # conditions besides the reference


def run(problem: Problem, options: pipeline.Options) -> Finding:
    if len(problem.blocks) > 1:
        raise InputError(
            "data.group and data.condition cannot be used together. Give the group's column as "
            "data.context, or fit each group on its own."
        )
    rng = np.random.default_rng([problem.seed, 1])
    rows = arrange(problem, chosen_rows(problem, options.max_rows)[0])
    fixed = rows.compared.fixed(problem.data[rows.order[: len(rows.compared.codes)]])
    allowed = problem.allowed & np.outer(~fixed, ~fixed) | problem.required
    fitted = replace(take(problem, rows.order[: len(rows.fitted.codes)]), allowed=allowed)
    examined = pipeline.examine(
        fitted, options, lambda plain: [ConditionScore.of(plain[0], rows.fitted, rng)]
    )
    structure, size, changes = examined.found.structure, problem.size, []

    def update(links: Links) -> Links:
        if len(rows.labels) == 1:  # as in a resample of a long reference and a short incident
            return links
        comparison, edges = _comparison(problem, rows, structure), structure.edges[:size, :size]
        dependent = edges | edges.T | (links.confounded >= 0.5)
        least = _DEPENDENT * dependent * allowed
        # Under a wrong graph much seems to drift, so a first draw takes drift to be rare.
        first = best_guess(draw_graphs(links, least, comparison.support, rng, _FIRST).links.edge)
        comparison.learn_drift(first)
        unexplained = _unexplained(comparison, first, fixed) & problem.allowed
        least = np.maximum(least, _UNEXPLAINED * unexplained)
        short = rows.compared.sizes[1:].max() < FEW_ROWS
        most = np.maximum(links.edge, _MOST_BY_INCIDENTS) if short else 1.0
        links, graphs = draw_graphs(links, least, comparison.support, rng, _SWEEPS, most)
        changes.extend(listed(changes_of(comparison, graphs), rows.labels[1:], problem))
        return links

    weighed = pipeline.weigh(fitted, examined, update)
    finding = pipeline.state(take(problem, rows.order), options, examined, weighed)
    back = rows.order.argsort()
    finding.hidden_causes = [
        cause._replace(values=cause.values[back], spread=cause.spread[back])
        for cause in finding.hidden_causes
    ]
    if not rows.sampled:
        finding.notes = [note for note in finding.notes if record_of(note).kind != "sampled_rows"]
    finding.notes += _notes(problem, rows, fixed)
    assert problem.conditions is not None
    places = {label: place for place, label in enumerate(problem.conditions.labels)}
    finding.changes = sorted(changes, key=lambda change: places[change.condition])
    return finding


def _comparison(problem: Problem, rows: Rows, structure: Structure) -> Comparison:
    (score,), size = structure.space.groups, problem.size
    assert isinstance(score, ConditionScore)
    further = problem.blocks[0].data[rows.order[score.rows : len(rows.compared.codes)]]
    # Hidden causes have values in the fitted rows alone.
    acting = structure.edges[size:, :size].T & (len(further) == 0)
    hidden = [frozenset((size + np.flatnonzero(own)).tolist()) for own in acting]
    return Comparison(Predictor(score, further), rows.compared, hidden)


def _unexplained(
    comparison: Comparison, graph: list[Parents], fixed: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Cause × effect: setting the one changed the other, and the graph does not say why.

    The change must be large, and other conditions must show that it is no drift. But a column that
    is `fixed` within each condition has no other way to show its effects.
    """
    chances, sizes = changes_of(comparison, [graph])
    targeted = np.array([comparison.layout.targeted(i)[1:] for i in range(len(graph))])
    changed = (chances >= 0.5) & ~targeted
    usual = np.maximum(np.median(sizes, axis=1, keepdims=True), np.median(sizes))
    plain = (sizes >= np.maximum(_LARGE, _BEYOND_DRIFT * usual)) & ~targeted
    plain &= comparison.layout.sizes[1:] >= FEW_ROWS
    plain &= chances.shape[1] >= _TO_TELL_DRIFT
    return np.where(fixed[:, None], targeted @ changed.T, targeted @ plain.T)


def _notes(problem: Problem, rows: Rows, fixed: NDArray[np.bool_]) -> Iterator[Note]:
    if names := sorted(problem.names[i] for i in np.flatnonzero(fixed) if i not in problem.past):
        yield Note(
            f"Within each condition, there is only one value of {quoted(names)}. Such a column's "
            "effects cannot be told from other differences between the conditions, so a missing "
            "link means nothing here. Look at what each condition changed.",
            "fixed_within_conditions",
            about=names,
        )
    if len(rows.fitted.sizes) == MOST_FITTED < len(rows.labels):
        yield Note(
            f"The mechanisms were fitted on the {MOST_FITTED} largest of the {len(rows.labels)} "
            "conditions, and the others were compared with them.",
            "many_conditions",
        )

"""The search on rows that come from several experimental conditions."""

import numpy as np

from camuv.errors import InputError
from camuv.graph.records.notes import record_of
from camuv.model.conditions.score import ConditionScore
from camuv.protocols import Finding, Problem
from camuv.search.auto import pipeline
from camuv.search.auto.evidence.chances import weigh_hidden
from camuv.search.auto.evidence.network import HIDDEN_WEIGHTS, trained
from camuv.search.auto.experiments.changes import Comparison, listed
from camuv.search.auto.experiments.graphs import draw_graphs, likeliest
from camuv.search.auto.experiments.rows import arrange, take
from camuv.search.auto.sample import chosen_rows

_LEAST_OF_DEPENDENT, _LEAST_OF_UNEXPLAINED = 0.02, 0.4


def run(problem: Problem, options: pipeline.Options) -> Finding:
    if len(problem.blocks) > 1:
        raise InputError(
            "data.group and data.condition cannot be used together. Give the group's column as "
            "data.context, or fit each group on its own."
        )
    rng, size = np.random.default_rng([problem.seed, 1]), problem.size
    rows = arrange(problem, max(chosen_rows(problem, options.max_rows)[0], 100))
    fitted = take(problem, rows.order[: len(rows.fitted.codes)])
    examined = pipeline.examine(
        fitted, options, lambda plain: [ConditionScore.of(plain[0], rows.fitted, rng)]
    )
    structure = examined.found.structure
    (score,) = structure.space.groups
    assert isinstance(score, ConditionScore)
    hidden = [
        frozenset((size + np.flatnonzero(own)).tolist()) for own in structure.edges[size:, :size].T
    ]
    further = problem.blocks[0].data[rows.order[score.rows : len(rows.compared.codes)]]
    comparison = Comparison(score, further, rows.compared, hidden)
    links = pipeline.weigh(fitted, examined).links
    start = likeliest(links.edge)
    comparison.learn_drift(start)
    fitted_edges = structure.edges[:size, :size]
    least = np.maximum(
        _LEAST_OF_DEPENDENT * (fitted_edges | fitted_edges.T | (links.confounded >= 0.5)),
        _LEAST_OF_UNEXPLAINED * comparison.unexplained(start),
    )
    links, graphs = draw_graphs(links, least * problem.allowed, comparison.evidence, rng)
    weighed = pipeline.Weighed(
        links, weigh_hidden(examined.features, links, trained(HIDDEN_WEIGHTS))
    )

    finding = pipeline.state(take(problem, rows.order), options, examined, weighed)
    back = rows.order.argsort()
    finding.hidden_causes = [
        cause._replace(values=cause.values[back], spread=cause.spread[back])
        for cause in finding.hidden_causes
    ]
    if not rows.sampled:
        finding.notes = [note for note in finding.notes if record_of(note).kind != "sampled_rows"]
    finding.changes = listed(*comparison.changes(graphs), rows.labels[1:], problem)
    return finding

"""What a result should not be trusted for: doubts on single edges, and warnings on the whole."""

from collections.abc import Sequence
from dataclasses import replace

from camuv.data.table import Table
from camuv.fitting.caveats.common_factor import common_factor, unfitted_factors
from camuv.fitting.caveats.dependent_rows import dependent_rows, without_links_by_time
from camuv.fitting.caveats.directions import direction_doubts
from camuv.fitting.caveats.own_tests import chance_links, failed_tests, poor_fit, refuted_knowledge
from camuv.graph import CausalGraph
from camuv.protocols import Problem, Traits


def caveats(graph: CausalGraph) -> tuple[str, ...]:
    """The notes that follow from a graph alone, such as a stored one."""
    return (*refuted_knowledge(graph), *poor_fit(graph), *chance_links(graph))


def with_caveats(
    graph: CausalGraph, table: Table, problem: Problem, names: Sequence[str], search: Traits
) -> CausalGraph:
    """The same verdicts, with their doubts and warnings. `names` are the problem's variables.

    A search that gives probabilities has weighed its own model, so its edges get no doubts.
    """
    warnings, notes = [], refuted_knowledge(graph)
    if graph.has_probabilities:
        warnings += unfitted_factors(graph)
    else:
        doubts = direction_doubts(graph, table, problem, names, search)
        edges = tuple(
            replace(edge, doubts=(*edge.doubts, *found))
            if (found := [*failed_tests(edge, problem.alpha), *doubts[edge.cause, edge.effect]])
            else edge
            for edge in graph.edges
        )
        graph = replace(graph, edges=edges)
        warnings += [*common_factor(graph, problem, names), *poor_fit(graph), *chance_links(graph)]
    if (dependent := dependent_rows(graph, table, search)) and graph.has_probabilities:
        graph = without_links_by_time(graph, table, dependent[0])
    warnings += dependent
    return replace(
        graph,
        warnings=(*graph.warnings, *warnings),
        notes=(*graph.notes, *notes, *warnings),
    )

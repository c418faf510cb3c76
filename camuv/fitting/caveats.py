"""Notes on what a result should not be trusted for."""

from camuv.graph import CausalGraph
from camuv.graph.pairs import failed_test


def caveats(graph: CausalGraph) -> tuple[str, ...]:
    return (*_doubted_edges(graph), *_poor_fit(graph))


def _doubted_edges(graph: CausalGraph) -> list[str]:
    notes, alpha = [], graph.settings["alpha"]
    for edge in graph.edges:
        if not (edge.given and (failed := failed_test(edge, alpha))):
            continue
        p = edge.p_values[failed]
        start = f"The data speak against the required edge '{edge.cause}' → '{edge.effect}':"
        if failed == "residual":
            notes.append(
                f"{start} the two still depend on each other with it (p = {p:.2g}). It may run "
                "the other way, or beside a hidden path."
            )
        else:
            notes.append(f"{start} they show no dependence for it to explain (p = {p:.2g}).")
    return notes


def _poor_fit(graph: CausalGraph) -> list[str]:
    hidden, settings = len(graph.hidden_pairs), graph.settings
    pairs = hidden + len(graph.edges) + len(graph.absent_pairs)
    if hidden < 3 or 2 * hidden <= pairs:
        return []
    advice = [
        ("transform" not in settings, "data.transform=log or rank, for skewed columns"),
        ("noise" not in settings, "noise=location_scale, if the spread changes with the causes"),
        (settings["search"] != "order", "search=order, which gives a likelier direction"),
        ("group" not in settings, "data.group or data.context, if the rows mix conditions"),
        (True, "search.min_strength, to ignore weak dependence"),
    ]
    return [
        f"Most pairs ({hidden} of {pairs}) came out hidden, so the additive model fits this table "
        "poorly: they are no evidence of that many unmeasured causes. They are ranked by strength. "
        f"Try {'; '.join(text for untried, text in advice if untried)}."
    ]

"""What the search's own tests say against its result."""

import math

from camuv.errors import quoted
from camuv.graph import CausalGraph, Edge
from camuv.graph.links import alpha_of, links_of
from camuv.graph.pairs import failed_test
from camuv.graph.paths import core
from camuv.graph.records.notes import Note
from camuv.graph.text import counted, lagged_copies

_FAMILYWISE = 0.05
_PARTNERS = 4


def failed_tests(edge: Edge, alpha: float) -> list[str]:
    failed = failed_test(edge, alpha)
    if failed == "residual":
        return [
            "It fails its own residual test: it may run the other way, "
            "or beside a hidden path, or the model may fit it poorly."
        ]
    if failed and edge.given:
        return ["There is no dependence for it to explain."]
    return []


def refuted_knowledge(graph: CausalGraph) -> list[str]:
    notes, alpha = list[str](), alpha_of(graph)
    for edge in graph.edges:
        if not (edge.given and (failed := failed_test(edge, alpha))):
            continue
        p = edge.p_values[failed]
        start = f"The data speak against the required edge '{edge.cause}' → '{edge.effect}':"
        if failed == "residual":
            text = (
                f"{start} the two still depend on each other with it (p = {p:.2g}). It may run "
                "the other way, or beside a hidden path."
            )
        else:
            text = f"{start} they show no dependence for it to explain (p = {p:.2g})."
        notes.append(Note(text, "refuted_knowledge", about=(edge.cause, edge.effect)))
    return notes


def poor_fit(graph: CausalGraph) -> list[str]:
    """More dependence is left than a few unmeasured variables would leave."""
    alpha, edges, pairs = alpha_of(graph), len(graph.edges), _pairs(graph)
    failed = [(e.cause, e.effect) for e in graph.edges if failed_test(e, alpha) == "residual"]
    # A pair that is hidden because it fits both ways round is no sign of a poor fit.
    left = [
        pair.between
        for pair in graph.hidden_pairs
        if any(p < alpha for name, p in pair.p_values.items() if name != "dependence")
        or not pair.p_values
    ]
    signs, unexplained, failing = [], len(left), len(failed)
    if (
        (unexplained >= 3 and unexplained > pairs / 2)
        or (unexplained >= 10 and unexplained > pairs / 3)
        or unexplained > max(2 * len(graph.variables), 4 * edges)
    ):
        hidden = len(graph.hidden_pairs)
        signs.append(
            f"{'Most' if 2 * hidden > pairs else 'Many'} pairs ({hidden:,} of {pairs:,}) came out "
            "hidden, which is no evidence of that many unmeasured causes."
        )
    elif tangle := {name for pair in core(left + failed, _PARTNERS) for name in pair}:
        signs.append(
            f"It leaves {len(tangle)} columns ({quoted(sorted(tangle), 5)}) each dependent on at "
            f"least {_PARTNERS} of the others."
        )
    if failing >= 4 and failing > edges / 3:
        signs.append(f"{failing:,} of the {edges:,} edges fail their own residual test.")
    if not signs:
        return []
    gist = "The additive model does not fit this table."
    text = (
        f"{gist} {' '.join(signs)} Any arrow may be wrong. Run again with search=auto, which fits "
        "a wider model to each variable."
    )
    return [Note(text, "poor_fit", ["search=auto"], gist)]


def chance_links(graph: CausalGraph) -> list[str]:
    """False alarms alone would give a good part of the links."""
    alpha, pairs = alpha_of(graph), _pairs(graph)
    expected = alpha * pairs
    # The F-correlation has a threshold, and no rate of false alarms.
    if expected < 2 or graph.settings.get("test") == "FCorrelation":
        return []
    strict = _FAMILYWISE / pairs
    links = [link for link in links_of(graph) if not link.given]
    weak = sum(min(link.p_values.values(), default=1.0) > strict for link in links)
    if min(weak, expected) < max(2, len(links) / 3):
        return []
    power = 10.0 ** math.floor(math.log10(strict))
    gist = "Many of these links may be chance."
    text = (
        f"{gist} Among {pairs:,} pairs, a test at alpha={alpha:g} "
        f"gives about {expected:,.0f} false alarms, and the search found "
        f"{counted(len(links), 'link')}. Run again with search=auto, or with "
        f"alpha={math.floor(strict / power) * power:.0e}, which allows for the number of pairs."
    )
    return [Note(text, "chance_links", ["search=auto"], gist)]


def _pairs(graph: CausalGraph) -> int:
    return math.comb(len(graph.variables), 2) - math.comb(len(lagged_copies(graph)), 2)

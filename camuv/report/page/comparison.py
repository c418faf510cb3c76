"""A result beside the true graph, pair by pair."""

from typing import TYPE_CHECKING, NamedTuple

from camuv.graph import CausalGraph, Edge
from camuv.graph.links import Link, links_of

if TYPE_CHECKING:
    from camuv.data.truth import Truth


class Entry(NamedTuple):
    """A found or a true link, and a remark on what the other side says of that pair."""

    link: Link
    remark: str = ""


def compare_edges(graph: CausalGraph, truth: "Truth") -> dict[str, list[Entry]]:
    """Found edges are right, reversed or extra. A true edge with no found edge is missed."""
    found = {link.pair: link for link in links_of(graph)}
    outcomes: dict[str, list[Entry]] = {"right": [], "reversed": [], "missed": [], "extra": []}
    for link in found.values():
        if link.kind != "edge":
            continue
        if (link.source, link.target) in truth.edges:
            outcome = "right"
        elif (link.target, link.source) in truth.edges:
            outcome = "reversed"
        else:
            outcome = "extra"
        hidden = outcome == "extra" and link.pair in (truth.hidden_pairs or ())
        remarks = ["in doubt" * bool(link.doubts), "truly a hidden pair" * hidden]
        outcomes[outcome].append(Entry(link, ", ".join(filter(None, remarks))))
    for cause, effect in sorted(truth.edges):
        true = Link("edge", cause, effect)
        instead = found.get(true.pair)
        if instead is None or instead.kind != "edge":
            outcomes["missed"].append(Entry(true, _found_as(instead, cause)))
    return outcomes


def compare_best_guess(graph: CausalGraph, truth: "Truth") -> dict[str, list[Entry]]:
    """Empty for a graph without probabilities."""
    if not graph.has_probabilities:
        return {}
    edges = tuple(Edge(*arrow) for arrow in graph.best_guess())
    return compare_edges(CausalGraph(graph.variables, edges), truth)


def compare_hidden(graph: CausalGraph, truth: "Truth") -> dict[str, list[Entry]]:
    """Empty where the true hidden pairs are not known."""
    if truth.hidden_pairs is None:
        return {}
    found = {link.pair: link for link in links_of(graph)}
    true_edges = set(map(frozenset, truth.edges))
    hidden = {pair: link for pair, link in found.items() if link.kind == "hidden"}
    return {
        "right": [Entry(link) for pair, link in hidden.items() if pair in truth.hidden_pairs],
        "missed": [
            Entry(Link("hidden", a, b), _found_as(found.get(frozenset((a, b))), a))
            for a, b in sorted(map(sorted, truth.hidden_pairs - hidden.keys()))
        ],
        "extra": [
            Entry(link, "truly an edge" if pair in true_edges else "")
            for pair, link in hidden.items()
            if pair not in truth.hidden_pairs
        ],
    }


def true_verdict(link: Link, truth: "Truth") -> str:
    """What the truth says of a link's pair."""
    a, b = link.source, link.target
    facts = [f"{x} → {y}" for x, y in ((a, b), (b, a)) if (x, y) in truth.edges]
    if link.pair in (truth.hidden_pairs or ()):
        facts.append("a hidden path")
    return " and ".join(facts) or ("no edge" if truth.hidden_pairs is None else "no link")


def _found_as(link: Link | None, true_cause: str) -> str:
    if link is None:
        return ""
    if link.lean or link.is_open:
        way = "right" if link.source == true_cause else "wrong"
        return f"{'hidden' if link.lean else 'direction open'}, leans the {way} way"
    return {"edge": "found as an edge", "hidden": "found as hidden"}.get(link.kind, link.verdict)

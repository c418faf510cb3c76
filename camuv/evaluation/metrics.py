"""Precision, recall, F and structural Hamming distance."""

from collections.abc import Set
from itertools import combinations
from typing import Any

from camuv.data.truth import Truth
from camuv.graph import CausalGraph


def score(graph: CausalGraph, truth: Truth) -> dict[str, float]:
    """Compare a graph with the truth.

    An edge counts only in its true direction. "edges_with_leans" counts leans as edges too.
    "hidden" is there only if the true hidden pairs are known. "edges/shd" is the number of pairs
    whose directed edge is missing, extra or reversed.

    A graph with probabilities also gets "best_guess", and where the true hidden causes are known,
    "hidden_causes/right" (1 for the right number of them) and "hidden_causes/error" (by how many it
    is off). Two effects of one hidden cause count as a hidden pair.
    """
    edges = {(edge.cause, edge.effect) for edge in graph.edges}
    leans = {pair.lean for pair in graph.hidden_pairs if pair.lean}
    metrics = {
        **_rates("edges", edges, truth.edges),
        "edges/shd": _distance(edges, truth),
        **_rates("edges_with_leans", edges | leans, truth.edges),
    }
    if graph.has_probabilities:
        guess = set(graph.best_guess())
        metrics |= _rates("best_guess", guess, truth.edges)
        metrics["best_guess/shd"] = _distance(guess, truth)
        if truth.hidden_causes is not None:
            error = abs(len(graph.hidden_causes) - len(truth.hidden_causes))
            metrics |= {
                "hidden_causes/right": float(not error),
                "hidden_causes/error": float(error),
            }
    if truth.hidden_pairs is not None:
        hidden = {frozenset(pair.between) for pair in graph.hidden_pairs}
        for cause in graph.hidden_causes:
            hidden.update(map(frozenset, combinations(cause.effects, 2)))
        metrics |= _rates("hidden", hidden, truth.hidden_pairs)
    return metrics


def ceiling(truth: Truth) -> dict[str, float]:
    """The scores of a perfect CAM-UV, which calls a pair that is both edge and hidden, hidden.

    This is no upper bound: a search that misses such a hidden path keeps the true edge.
    """
    hidden = truth.hidden_pairs or frozenset()
    identifiable = {edge for edge in truth.edges if frozenset(edge) not in hidden}
    return _rates("ceiling", identifiable, truth.edges)


def _distance(arrows: Set[tuple[str, str]], truth: Truth) -> float:
    return float(len({frozenset(arrow) for arrow in arrows ^ truth.edges}))


def _rates(name: str, found: Set[Any], true: Set[Any]) -> dict[str, float]:
    """An empty answer scores 0, unless there was nothing to find: then it scores 1."""
    if not found and not true:
        precision = recall = f1 = 1.0
    else:
        hits = len(found & true)
        precision, recall = hits / max(len(found), 1), hits / max(len(true), 1)
        f1 = 2 * hits / (len(found) + len(true))
    return {f"{name}/precision": precision, f"{name}/recall": recall, f"{name}/f1": f1}

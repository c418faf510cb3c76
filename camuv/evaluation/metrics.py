"""Precision, recall, F and structural Hamming distance."""

from collections.abc import Set
from dataclasses import replace
from itertools import combinations
from typing import Any

from camuv.data.truth import Truth
from camuv.graph import CausalGraph
from camuv.graph.names import split_lag


def score(graph: CausalGraph, truth: Truth) -> dict[str, float]:
    """Compare a graph with the truth.

    An edge counts only in its true direction. "edges_with_leans" counts leans as edges too.
    "hidden" is there only if the true hidden pairs are known. "edges/shd" is the number of pairs
    whose directed edge is missing, extra or reversed.

    A graph with probabilities also gets "best_guess", and where the true hidden causes are known,
    "hidden_causes/right" (1 for the right number of them) and "hidden_causes/error" (by how many it
    is off). Two effects of one hidden cause count as a hidden pair, and so does an edge or a mark
    with `hidden_path`.

    A graph with lags also gets "summary", for the arrows between series that are likelier than
    not. If the truth names no lag, all scores are about series, and none about a series' own past.
    """
    edges = {(edge.cause, edge.effect) for edge in graph.edges}
    leans = {pair.lean for pair in graph.hidden_pairs if pair.lean}
    guess = set(graph.best_guess())
    hidden = {frozenset(pair.between) for pair in graph.hidden_pairs}
    hidden |= {frozenset((edge.cause, edge.effect)) for edge in graph.edges if edge.hidden_path}
    hidden |= {frozenset(mark.between) for mark in graph.marks if mark.hidden_path}
    for cause in graph.hidden_causes:
        hidden.update(map(frozenset, combinations(cause.effects, 2)))
    metrics = {}
    if graph.settings.get("lags"):
        # A graph that an earlier version stored has no summary.
        likely = {(e.cause, e.effect) for e in graph.summary if e.verdict != "unlikely"}
        likely = likely if graph.summary else _between_series(guess)
        metrics = _rates("summary", likely, _between_series(truth.edges))
        if not any(split_lag(cause)[1] for cause, _ in truth.edges):
            sure = {(e.cause, e.effect) for e in graph.summary if e.verdict == "sure"}
            edges, leans, guess = sure | _between_series(edges), _between_series(leans), likely
            hidden = {frozenset(split_lag(name)[0] for name in pair) for pair in hidden}
            hidden = {pair for pair in hidden if len(pair) == 2}
            truth = replace(truth, edges=frozenset(_between_series(truth.edges)))
    metrics |= {
        **_rates("edges", edges, truth.edges),
        "edges/shd": _distance(edges, truth),
        **_rates("edges_with_leans", edges | leans, truth.edges),
    }
    if graph.has_probabilities:
        metrics |= _rates("best_guess", guess, truth.edges)
        metrics["best_guess/shd"] = _distance(guess, truth)
        if truth.hidden_causes is not None:
            error = abs(len(graph.hidden_causes) - len(truth.hidden_causes))
            metrics |= {
                "hidden_causes/right": float(not error),
                "hidden_causes/error": float(error),
            }
    if truth.hidden_pairs is not None:
        metrics |= _rates("hidden", hidden, truth.hidden_pairs)
    return metrics


def ceiling(truth: Truth) -> dict[str, float]:
    """The scores of a perfect CAM-UV, which calls a pair that is both edge and hidden, hidden.

    This is no upper bound: a search that misses such a hidden path keeps the true edge.
    """
    hidden = truth.hidden_pairs or frozenset()
    identifiable = {edge for edge in truth.edges if frozenset(edge) not in hidden}
    return _rates("ceiling", identifiable, truth.edges)


def _between_series(arrows: Set[tuple[str, str]]) -> set[tuple[str, str]]:
    collapsed = ((split_lag(cause)[0], effect) for cause, effect in arrows)
    return {(cause, effect) for cause, effect in collapsed if cause != effect}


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

"""Scores of many fits together. An F is a mean over tables; every other share is pooled."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from camuv import CausalGraph
from camuv.evaluation import score
from camuv.graph.links import links_of
from comparison.fits import Fit


class Rates(NamedTuple):
    precision: float
    recall: float


def arrows(graph: CausalGraph) -> dict[tuple[str, str], float]:
    """The best guess. A peer's undirected edge is half an arrow each way, as a coin would give."""
    found = dict.fromkeys(graph.best_guess(), 1.0)
    if not graph.probabilities:
        for a, b in (mark.between for mark in graph.marks):
            found[a, b] = found[b, a] = 0.5
    return found


def best_guess_f(fit: Fit) -> float:
    found, true = arrows(fit.graph), fit.truth.edges
    size = sum(found.values()) + len(true)
    return 2 * sum(found.get(edge, 0) for edge in true) / size if size else 1.0


def hidden_f(fit: Fit) -> float:
    return score(fit.graph, fit.truth)["hidden/f1"]


def edge_rates(fits: Iterable[Fit]) -> Rates:
    return _rates([(_edges(fit), fit.truth.edges) for fit in fits])


def hidden_paths(graph: CausalGraph) -> set[frozenset[str]]:
    """The hidden pairs, and the edges and open links that carry a hidden path."""
    return {link.pair for link in links_of(graph) if link.kind == "hidden" or link.hidden_path}


def unconnected(graph: CausalGraph, frame: pd.DataFrame) -> int:
    """The pairs of variables correlated at over 0.35 that no chain of what is stated joins."""
    joined = nx.Graph(tuple(link.pair) for link in links_of(graph))
    joined.add_edges_from((c.name, effect) for c in graph.hidden_causes for effect in c.effects)
    joined.add_edges_from(link.between for link in graph.hidden_links)
    joined.add_nodes_from(graph.variables)
    part = {name: k for k, names in enumerate(nx.connected_components(joined)) for name in names}
    own = frame[[name for name in graph.variables if name in frame]].select_dtypes("number")
    correlated = np.maximum(own.corr().abs(), own.corr("spearman").abs()).to_numpy() > 0.35
    parts = np.array([part[name] for name in own])
    return int(np.triu(correlated & (parts != parts[:, None])).sum())


def hidden_rates(fits: Iterable[Fit]) -> Rates:
    return _rates([(hidden_paths(fit.graph), fit.truth.hidden_pairs or ()) for fit in fits])


def reversed_edges(fits: Iterable[Fit]) -> tuple[int, int]:
    """How many of the `edges` are true only the other way round, and how many there are."""
    wrong_way = [
        (b, a) in fit.truth.edges and (a, b) not in fit.truth.edges
        for fit in fits
        for a, b in _edges(fit)
    ]
    return sum(wrong_way), len(wrong_way)


def forecasts(fits: Iterable[Fit], *, best_guess: bool = True) -> np.ndarray:
    """A row for each arrow of the best guess, or each with a chance: that, and 1 if it is true."""
    rows = []
    for fit in fits:
        guessed = set(fit.graph.best_guess())
        for pair in fit.graph.probabilities:
            a, b = pair.between
            for arrow, chance in ((a, b), pair.forward), ((b, a), pair.backward):
                if arrow in guessed or not best_guess:
                    rows.append((chance, arrow in fit.truth.edges))
    return np.array(rows, dtype=float).reshape(-1, 2)


def chance_and_right(fits: Iterable[Fit]) -> tuple[float, float]:
    """The mean chance of the best guess's arrows, and the share of them that is right."""
    chances, right = forecasts(fits).T
    return mean(chances), mean(right)


def mean(values: Iterable[float]) -> float:
    """Of those that are defined."""
    defined = [value for value in values if not math.isnan(value)]
    return share(sum(defined), len(defined))


def share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def shown(value: float, form: str = ".2f") -> str:
    return "–" if math.isnan(value) else format(value, form)


def share_of(part: float, count: float) -> str:
    return f"{part:.0%} of {count:,.0f}" if count else "none"


def with_error(values: Sequence[float]) -> str:
    """The mean, and its standard error."""
    if len(values) < 2:
        return shown(mean(values))
    return f"{mean(values):.2f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.2f}"


def _edges(fit: Fit) -> set[tuple[str, str]]:
    return {(edge.cause, edge.effect) for edge in fit.graph.edges}


def _rates(tables: Sequence[tuple[set, frozenset | tuple]]) -> Rates:
    hits = sum(len(found.intersection(true)) for found, true in tables)
    found, true = (sum(len(table[side]) for table in tables) for side in (0, 1))
    return Rates(share(hits, found), share(hits, true))

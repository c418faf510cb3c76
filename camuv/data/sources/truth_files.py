"""The true graph that a file states."""

import os
from collections.abc import Iterable
from typing import Any

from camuv.data.sources.graph_files import any_graph
from camuv.data.truth import Truth, observed_truth
from camuv.errors import InputError


def read_truth(path: str | os.PathLike[str] | Any, names: Iterable[str]) -> Truth:
    """The true graph in an edge list, or in a file or an object that camuv exports.

    Those are graph.json, edges.csv, GraphML, DOT, dagitty's and Tetrad's text, and networkx.

    It is matched by name to the table's columns `names`. A name in parentheses, as Tetrad writes
    it, or marked [latent] in dagitty, is a variable that was not measured: paths through it become
    edges and hidden pairs. `a <-> b` is a hidden pair. Where a text has neither, the hidden pairs
    count as not known.
    """
    graph = any_graph(path, names, "true graph")
    source = f" '{path}'" if isinstance(path, str | os.PathLike) and os.path.exists(path) else ""
    for link in graph.undirected:
        place = f"line {link.line}" if link.line else f"the pair '{link.first}', '{link.second}'"
        raise InputError(
            f"In the true graph{source}, {place} has an edge without a direction ({link.sign}). "
            "Use --> for a cause, or <-> for a hidden pair."
        )
    causes = {(f"(cause of {sorted(pair)})", end) for pair in graph.bidirected for end in pair}
    edges = graph.edges | causes
    if {name for edge in edges for name in edge} <= set(graph.variables):
        return Truth(edges, graph.hidden_pairs)
    implied = observed_truth(edges, graph.variables)
    pairs = frozenset().union(implied.hidden_pairs or (), graph.hidden_pairs or ())
    return Truth(implied.edges, pairs)


def restrict_truth(truth: Truth, variables: Iterable[str]) -> Truth:
    """The truth among `variables`. Any other column counts as not measured."""
    kept = set(variables)
    pairs = truth.hidden_pairs
    if all(name in kept for link in (*truth.edges, *(pairs or ())) for name in link):
        return truth
    implied = observed_truth(truth.edges, kept)
    if pairs is None:
        return Truth(implied.edges)
    remaining = frozenset(pair for pair in pairs if pair <= kept)
    return Truth(implied.edges, remaining.union(implied.hidden_pairs or ()))

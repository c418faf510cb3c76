"""Graphs that come as objects, or are read into one: camuv's, networkx's and GraphML."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from camuv.data.sources.graph_files.written import Written, is_latent, is_true
from camuv.errors import InputError
from camuv.graph.causal_graph import CausalGraph
from camuv.graph.exports import HIDDEN_LINK, all_links
from camuv.graph.links import MARK_KINDS
from camuv.graph.names import find_column


def read_graph_json(text: str) -> Written:
    try:
        graph = CausalGraph.from_dict(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON cannot be used. {error}") from None
    return of_graph(graph)


def of_graph(graph: CausalGraph) -> Written:
    written = Written(list(graph.variables), hidden_pairs=[], latent_cure="")
    for link in all_links(graph):
        written.add(None, link.source, link.kind, link.target)
        if link.hidden_path:
            written.add(None, link.source, "hidden", link.target)
    return written


def read_graphml(text: str, known: list[str]) -> Written:
    import networkx as nx

    try:
        graph = nx.parse_graphml(text.strip())
    except Exception as error:  # A damaged file raises all kinds.
        raise InputError(f"the GraphML cannot be read ({error}). Save it again.") from None
    return of_networkx(graph, known)


def of_networkx(graph: Any, known: list[str]) -> Written:
    """Also what camuv's exports keep in the graph's attributes, as lists or as JSON."""
    if not graph.is_directed():
        raise InputError("the edges have no directions. Give a directed graph, such as a DiGraph.")
    own = any(marks.get("role") == "variable" for _, marks in graph.nodes(data=True))
    written = Written(
        hidden_pairs=[] if own else None,
        latent_cure="If it was not measured, give its node the attribute observed='no'.",
    )
    names = {}
    for node, marks in graph.nodes(data=True):
        # GraphML's ids cannot hold every name, and yEd's and igraph's are mere numbers.
        labels = [str(marks[key]) for key in ("label", "name") if key in marks]
        choices = labels if own and labels else [str(node), *labels]
        name = next((name for name in choices if find_column(name, known)), choices[0])
        unseen = is_latent(marks) or node in getattr(graph, "latents", ())
        names[node] = f"({name.strip('()')})" if unseen else name
    written.nodes += names.values()
    for a, b, marks in graph.edges(data=True):
        written.add(None, names[a], "-->", names[b])
        if is_true(marks.get("hidden_path")):
            written.add(None, names[a], "hidden", names[b])
    for key, kind in (("hidden_pairs", "hidden"), ("marks", None), ("hidden_links", HIDDEN_LINK)):
        try:
            items = graph.graph.get(key, ())
            for item in json.loads(items) if isinstance(items, str) else items:
                a, b = map(str, item["between"])
                written.add(None, a, kind or MARK_KINDS[item["kind"]], b)
                if item.get("hidden_path"):
                    written.add(None, a, "hidden", b)
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(
                f"the attribute '{key}' is not a list like that of graph.json. "
                "Remove it, or export the graph again."
            ) from None
    return written


def of_pairs(graph: Any) -> Written:
    wanted = "The graph must be a list of (cause, effect), a path, or a camuv or networkx graph"
    if not isinstance(graph, Iterable) or isinstance(graph, Mapping) or hasattr(graph, "columns"):
        raise InputError(f"{wanted}; got a {type(graph).__name__}.")
    written = Written()
    for edge in graph:
        if not isinstance(edge, tuple | list) or len(edge) != 2:
            raise InputError(f"{wanted}; {edge!r} is no such pair.")
        written.add(None, str(edge[0]), "-->", str(edge[1]))
    return written

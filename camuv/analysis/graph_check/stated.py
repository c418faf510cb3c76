"""A believed graph in any form, first by name and then among a checked table's variables."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import Any

from camuv.analysis.system.diagram import Diagram, Pair
from camuv.data.sources.graph_files import StatedGraph, StatedLink, read_stated_graph, stated_graph
from camuv.data.table import Table
from camuv.errors import InputError, quoted
from camuv.graph import CausalGraph
from camuv.graph.names import split_lag, unknown_names
from camuv.graph.paths import reachable


@dataclass(frozen=True)
class Belief:
    """Paths through unmeasured variables have become edges and `confounded` pairs of `diagram`.

    `edges` and `bidirected` are the claims to report on. `open_links` have no stated direction, and
    take one in `diagram` only so that the rest can be tested. `latent` has each unmeasured
    variable's measured effects.
    """

    names: tuple[str, ...]
    diagram: Diagram
    edges: tuple[Pair, ...]
    bidirected: tuple[Pair, ...]
    open_links: tuple[Pair, ...]
    latent: Mapping[str, tuple[str, ...]]
    notes: tuple[str, ...]


def read_graph(graph: Any, columns: Sequence[str]) -> StatedGraph:
    """Refuses an unknown name and a cycle."""
    if isinstance(graph, str) and ("\n" in graph or "->" in graph) and not os.path.exists(graph):
        stated = stated_graph(graph, columns)
    elif isinstance(graph, str | os.PathLike):
        stated = read_stated_graph(graph, columns, "graph to check")
    elif isinstance(graph, CausalGraph):
        stated = stated_graph(graph, columns)
    elif hasattr(graph, "is_directed"):
        stated = _from_networkx(graph, columns)
    else:
        stated = stated_graph(_links(graph), columns)
    if stated.unknown:
        raise unknown_names("the graph", list(stated.unknown), list(columns), "")
    for pair in stated.bidirected:
        if len(pair) == 1:
            raise InputError(f"The graph links '{min(pair)}' to itself.")
    _refuse_cycles(stated.edges)
    return stated


def _links(graph: Any) -> list[tuple[str, str, str]]:
    wanted = "The graph must be a list of (cause, effect), a path, or a camuv or networkx graph"
    if hasattr(graph, "columns") and {"cause", "effect"} <= set(graph.columns):
        graph = zip(graph["cause"], graph["effect"], strict=True)
    if not isinstance(graph, Iterable) or isinstance(graph, Mapping) or hasattr(graph, "columns"):
        raise InputError(f"{wanted}; got a {type(graph).__name__}.")
    links = []
    for edge in graph:
        if not isinstance(edge, tuple | list) or len(edge) != 2:
            raise InputError(f"{wanted}; {edge!r} is no such pair.")
        links.append((str(edge[0]), "-->", str(edge[1])))
    return links


def _from_networkx(graph: Any, columns: Sequence[str]) -> StatedGraph:
    if not graph.is_directed():
        raise InputError("The networkx graph has no directions. Give a DiGraph.")
    names = {}
    for node, marks in graph.nodes(data=True):
        unseen = marks.get("latent") or marks.get("observed") in (False, "no")
        unseen = unseen or node in getattr(graph, "latents", ())
        names[node] = f"({str(node).strip('()')})" if unseen else str(node)
    links = [(names[edge[0]], "-->", names[edge[1]]) for edge in graph.edges]
    # What camuv's own export keeps beside the edges.
    for pair in (*graph.graph.get("hidden_pairs", ()), *graph.graph.get("marks", ())):
        links.append((pair["between"][0], pair.get("kind", "o-o"), pair["between"][1]))
    return stated_graph(links, columns, names.values())


def _refuse_cycles(edges: Iterable[tuple[str, str]]) -> None:
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for cause, effect in sorted(edges):
        sorter.add(effect, cause)
    try:
        sorter.prepare()
    except CycleError as error:
        raise InputError(
            f"The graph has a cycle: {' → '.join(map(repr, error.args[1]))}. Remove one of these "
            "edges. For feedback over time, set data.lags and write an earlier value as a[t-1]."
        ) from None


def lags_of(stated: StatedGraph, columns: Sequence[str]) -> int:
    return max((split_lag(name)[1] or 0 for name in {*stated.variables} - {*columns}), default=0)


def belief_of(stated: StatedGraph, table: Table, found: CausalGraph) -> Belief:
    """A variable that the table's checks left out counts as unmeasured."""
    place = {name: k for k, name in enumerate(table.names)}
    context, size = {*table.context_names, found.settings.get("group")}, len(place)
    for cause, effect in sorted(stated.edges):
        if effect in context or place.get(effect, 0) >= table.present:
            raise InputError(
                f"The graph has '{cause}' → '{effect}', but context, groups and past values "
                "are causes only."
            )
    children: defaultdict[str, set[str]] = defaultdict(set)
    for cause, effect in stated.edges:
        children[cause].add(effect)
    for pair in stated.bidirected:
        children[f"({sorted(pair)})"] |= pair
    unseen = sorted(children.keys() - place.keys())
    onward = defaultdict(set, {name: children[name] for name in unseen})

    def effects(name: str) -> set[int]:
        reached = children[name].union(*(reachable(child, onward) for child in children[name]))
        return {place[other] for other in reached if other in place}

    edges = frozenset((place[name], effect) for name in place for effect in effects(name))
    shared = {name: effects(name) for name in unseen if name not in context}
    confounded = {frozenset(pair) for own in shared.values() for pair in combinations(own, 2)}
    diagram, opened = Diagram(size, edges, frozenset(confounded)), []
    two = {(min(own), max(own)) for own in shared.values() if len(own) == 2}
    likelier = set(found.best_guess())
    # A hidden pair may be a hidden common cause, or a path either way through a hidden mediator.
    pairs = sorted(map(sorted, stated.hidden_pairs or ()))
    for link in (*stated.undirected, *(StatedLink(None, a, "o-o", b) for a, b in pairs)):
        if link.first in place and link.second in place:
            a, b = place[link.first], place[link.second]
            if link.sign != "---":  # a circle may stand for a hidden cause
                diagram = diagram.with_confounder(a, b)
                two.add((min(a, b), max(a, b)))
            if a in diagram.parents[b] or b in diagram.parents[a]:
                continue
            headed = link.sign[0] == "<" or link.sign[-1] == ">"
            back = link.sign[0] == "<" if headed else (link.second, link.first) in likelier
            a, b = (b, a) if back else (a, b)
            a, b = (b, a) if b in diagram.ancestors[a] or b >= table.present else (a, b)
            if b < table.present and b not in diagram.ancestors[a]:
                diagram = diagram.with_edge(a, b)
                opened.append((a, b))

    def by_name(links: Iterable[Pair]) -> tuple[Pair, ...]:
        return tuple(sorted(links, key=lambda pair: [table.names[k] for k in pair]))

    named = {n: own for n, own in shared.items() if n in (*stated.latent, *stated.variables)}
    return Belief(
        table.names,
        diagram,
        by_name(edges),
        by_name(two),
        by_name(opened),
        {n: tuple(sorted(table.names[k] for k in own)) for n, own in named.items() if len(own) > 1},
        tuple(_notes(stated, table, {*place, *context})),
    )


def _notes(stated: StatedGraph, table: Table, known: set[Any]) -> Iterable[str]:
    if lost := sorted(set(stated.variables) - known):
        yield (
            f"The graph names {quoted(lost, 10)}, which could not be used as a variable and so "
            "counts as unmeasured."
        )
    if silent := sorted(set(table.names[: table.present]) - set(stated.variables)):
        yield (
            f"The graph does not mention {quoted(silent, 10)}, which is read as a claim of no "
            "links. If that is not meant, choose the columns with data.columns or data.drop."
        )
    if table.context_names:
        yield (
            f"Every test is adjusted for {quoted(table.context_names, 10)}, whose own edges are "
            "not checked."
        )

"""A believed graph in any form, first by name and then among a checked table's variables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import Any

from camuv.analysis.system.diagram import Diagram, Pair
from camuv.data.sources.graph_files import StatedGraph, StatedLink, any_graph
from camuv.data.table import Table
from camuv.errors import InputError, quoted
from camuv.graph import CausalGraph
from camuv.graph.names import split_lag, unknown_names
from camuv.graph.paths import reachable
from camuv.graph.records.notes import Note


@dataclass(frozen=True)
class Latent:
    """An unmeasured variable, with the measured ones in its `reach`.

    Its own `effects` leave out those of another that has several. `related` names the others that
    the graph allows to be correlated with it.
    """

    name: str
    effects: tuple[int, ...]
    reach: tuple[int, ...]
    related: frozenset[str]
    is_named: bool  # and no mere double arrow


@dataclass(frozen=True)
class Belief:
    """Paths through unmeasured variables have become edges and `confounded` pairs of `diagram`.

    `edges` and `bidirected` are the claims to report on. `open_links` have no stated direction, and
    take one in `diagram` only so that the rest can be tested. `causeless` are the past values and
    the `randomised` columns. The `context_edges` start at what the tests only adjust for.
    """

    names: tuple[str, ...]
    diagram: Diagram
    edges: tuple[Pair, ...]
    bidirected: tuple[Pair, ...]
    open_links: tuple[Pair, ...]
    latent: tuple[Latent, ...]
    causeless: frozenset[int]
    randomised: frozenset[int]
    context_edges: tuple[tuple[str, str], ...]
    notes: tuple[str, ...]


def read_graph(graph: Any, columns: Sequence[str]) -> StatedGraph:
    """Refuses an unknown name and a cycle."""
    stated = any_graph(graph, columns, "graph to check")
    if stated.unknown:
        raise unknown_names("the graph", list(stated.unknown), list(columns), "")
    for pair in stated.bidirected:
        if len(pair) == 1:
            raise InputError(f"The graph links '{min(pair)}' to itself.")
    _refuse_cycles(stated.edges)
    return stated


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
    size, randomised = len(place), frozenset(place[name] for name in table.randomised)
    context = {*table.context_names, found.settings.get("group"), found.settings.get("condition")}
    causeless = randomised.union(range(table.present, size))
    _refuse_causes(stated, table, context)
    children: defaultdict[str, set[str]] = defaultdict(set)
    for cause, effect in stated.edges:
        children[cause].add(effect)
    for pair in stated.bidirected:
        children[f"({sorted(pair)})"] |= pair
    for link in stated.undirected:
        if link.first not in place and link.second not in place:  # so they are correlated
            children[f"({sorted((link.first, link.second))})"] |= {link.first, link.second}
    unseen = sorted(children.keys() - place.keys())
    onward = defaultdict(set, {name: children[name] for name in unseen})

    def effects(name: str) -> set[int]:
        reached = children[name].union(*(reachable(child, onward) for child in children[name]))
        return {place[other] for other in reached if other in place}

    edges = frozenset((place[name], effect) for name in place for effect in effects(name))
    shared = {name: effects(name) for name in unseen if name not in context}
    of_context = [(name, table.names[k]) for name in table.context_names for k in effects(name)]
    confounded = {frozenset(pair) for own in shared.values() for pair in combinations(own, 2)}
    diagram, opened = Diagram(size, edges, frozenset(confounded)), []
    two = {(min(own), max(own)) for own in shared.values() if len(own) == 2}
    likelier = set(found.best_guess())
    # A hidden pair may be a hidden common cause, or a path either way through a hidden mediator.
    pairs = sorted(map(sorted, stated.hidden_pairs or ()))
    for link in (*stated.undirected, *(StatedLink(None, a, "o-o", b) for a, b in pairs)):
        if link.first in place and link.second in place:
            a, b = place[link.first], place[link.second]
            # A circle may stand for a hidden cause.
            if link.sign != "---" and randomised.isdisjoint((a, b)):
                diagram = diagram.with_confounder(a, b)
                two.add((min(a, b), max(a, b)))
            if a in diagram.parents[b] or b in diagram.parents[a]:
                continue
            headed = link.sign[0] == "<" or link.sign[-1] == ">"
            back = link.sign[0] == "<" if headed else (link.second, link.first) in likelier
            a, b = (b, a) if back else (a, b)
            a, b = (b, a) if b in diagram.ancestors[a] or b in causeless else (a, b)
            if b not in causeless and b not in diagram.ancestors[a]:
                diagram = diagram.with_edge(a, b)
                opened.append((a, b))

    def by_name(links: Iterable[Pair]) -> tuple[Pair, ...]:
        return tuple(sorted(links, key=lambda pair: [table.names[k] for k in pair]))

    return Belief(
        table.names,
        diagram,
        by_name(edges),
        by_name(two),
        by_name(opened),
        tuple(_latents(stated, children, place, shared)),
        causeless,
        randomised,
        tuple(sorted(of_context)),
        tuple(_notes(stated, table, {*place, *context})),
    )


def _refuse_causes(stated: StatedGraph, table: Table, context: set[Any]) -> None:
    for cause, effect in sorted(stated.edges):
        if effect in context or effect in table.names[table.present :]:
            raise InputError(
                f"The graph has '{cause}' → '{effect}', but context, groups, conditions and past "
                "values are causes only."
            )
    links = [(f"'{a}' → '{b}'", {b}) for a, b in stated.edges]
    links += [("'{}' ↔ '{}'".format(*sorted(pair)), set(pair)) for pair in stated.bidirected]
    if wrong := sorted(text for text, ends in links if ends.intersection(table.randomised)):
        raise InputError(
            f"The graph has {wrong[0]}, but nothing causes a column in data.randomised."
        )


def _latents(
    stated: StatedGraph,
    children: defaultdict[str, set[str]],
    place: Mapping[str, int],
    reaches: Mapping[str, set[int]],
) -> Iterable[Latent]:
    """Two are related if one acts on the other, or if they have a cause in common."""
    families = [reachable(name, children) | {name} for name in list(children)]
    factors = {name for name in reaches if len(children[name] & place.keys()) > 1}
    onward = defaultdict(set, {name: children[name] for name in reaches.keys() - factors})
    for name, reach in reaches.items():
        below = children[name].union(*(reachable(child, onward) for child in children[name]))
        own = {place[other] for other in below if other in place}
        related = {other for family in families if name in family for other in family}
        if own and len(reach) > 1:
            yield Latent(
                name,
                tuple(sorted(own if len(own) > 1 else reach)),
                tuple(sorted(reach)),
                frozenset(related.intersection(reaches) - {name}),
                name in stated.latent or name in stated.variables,
            )


def _notes(stated: StatedGraph, table: Table, known: set[Any]) -> Iterable[Note]:
    if lost := sorted(set(stated.variables) - known):
        text = (
            f"The graph names {quoted(lost, 10)}, which could not be used as a variable and so "
            "counts as unmeasured."
        )
        yield Note(text, "counted_as_unmeasured", about=lost)
    if silent := sorted(set(table.names[: table.present]) - set(stated.variables)):
        text = (
            f"The graph does not mention {quoted(silent, 10)}, which is read as a claim of no "
            "links. If that is not meant, choose the columns with data.columns or data.drop."
        )
        yield Note(text, "unmentioned_columns", about=silent)
    if table.context_names:
        text = (
            f"Every test is adjusted for {quoted(table.context_names, 10)}, whose own edges are "
            "not checked."
        )
        yield Note(text, "adjusted_for_context", about=table.context_names)

"""Edges and hidden common causes among numbered variables, and the independences they imply."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Self

from camuv.graph.paths import reachable

Pair = tuple[int, int]


@dataclass(frozen=True)
class Diagram:
    """`edges` are (cause, effect), with no cycle. A `confounded` pair shares a hidden cause."""

    size: int
    edges: frozenset[Pair]
    confounded: frozenset[frozenset[int]] = frozenset()

    @cached_property
    def parents(self) -> list[set[int]]:
        return self._sources(self.edges)

    @cached_property
    def siblings(self) -> list[set[int]]:
        return self._sources((a, b) for pair in self.confounded for a in pair for b in pair - {a})

    @cached_property
    def order(self) -> list[int]:
        """Causes before their effects."""
        return list(TopologicalSorter(dict(enumerate(map(sorted, self.parents)))).static_order())

    @cached_property
    def ancestors(self) -> list[set[int]]:
        found = [set(own) for own in self.parents]
        for variable in self.order:
            found[variable].update(*(found[parent] for parent in self.parents[variable]))
        return found

    def linked(self, a: int, b: int) -> bool:
        return a in self.parents[b] or b in self.parents[a] or a in self.siblings[b]

    def between(self, cause: int, effect: int) -> list[int]:
        """The variables on the paths from `cause` to `effect`, in order, without `cause`."""
        upstream = self.ancestors[effect] | {effect}
        return [v for v in self.order if v in upstream and cause in self.ancestors[v]]

    def district(self, variable: int, other: int) -> set[int]:
        """Those that hidden causes join to `variable`, among its ancestors and `other`'s."""
        among = self.ancestors[variable] | self.ancestors[other] | {variable, other}
        if not self.siblings[variable] & among:
            return set()
        return reachable(variable, [own & among for own in self.siblings]) - {variable}

    def blanket(self, variable: int, other: int) -> set[int]:
        """What screens `variable` off from the ancestors of both. `other` is not its descendant.

        If `other` is in it, no set separates the two (Richardson's ordered local Markov property).
        """
        district = self.district(variable, other)
        return district.union(self.parents[variable], *(self.parents[v] for v in district))

    def with_edge(self, cause: int, effect: int) -> Self:
        return replace(self, edges=self.edges | {(cause, effect)})

    def with_confounder(self, a: int, b: int) -> Self:
        return replace(self, confounded=self.confounded | {frozenset((a, b))})

    def without_edge(self, cause: int, effect: int) -> Self:
        return replace(self, edges=self.edges - {(cause, effect)})

    def without_link(self, a: int, b: int) -> Self:
        edges = self.edges - {(a, b), (b, a)}
        return replace(self, edges=edges, confounded=self.confounded - {frozenset((a, b))})

    def _sources(self, links: Iterable[Pair]) -> list[set[int]]:
        sources: list[set[int]] = [set() for _ in range(self.size)]
        for source, target in links:
            sources[target].add(source)
        return sources


def without_cycles(size: int, edges: Iterable[Pair]) -> frozenset[Pair]:
    """The edges, less each that would close a cycle with earlier ones."""
    parents: list[set[int]] = [set() for _ in range(size)]
    for cause, effect in edges:
        if effect not in reachable(cause, parents):
            parents[effect].add(cause)
    return frozenset((cause, effect) for effect, own in enumerate(parents) for cause in own)

"""The graphs that a result leaves possible, and what lies downstream of the cause in each."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from camuv.analysis.system.assumed import System
from camuv.analysis.system.diagram import Diagram, Pair, without_cycles
from camuv.analysis.totals.regression.variables import Variable
from camuv.graph.links import Link, links_of
from camuv.graph.paths import reachable
from camuv.model.rows import Mask, stream
from camuv.protocols import Floats

DRAWS = 400
LIKELY = 0.5
_NEGLIGIBLE = 0.02
# The chances of a link's two directions, for the searches that give none.
_OF_EDGES, _OF_DOUBTED_EDGES, _OF_LEANS, _OF_OTHERS = (
    (0.9, 0.1),
    (0.55, 0.45),
    (0.6, 0.3),
    (0.4, 0.4),
)


@dataclass(frozen=True, eq=False)
class Graphs:
    """What a `system` says of the arrows among `variables`. Matrices are cause × effect."""

    system: System
    variables: Sequence[Variable]

    @cached_property
    def places(self) -> dict[str, int]:
        return {variable.name: k for k, variable in enumerate(self.variables)}

    @cached_property
    def links(self) -> list[tuple[int, int, Link]]:
        """Each with the places of its source and its target."""
        places, links = self.places, links_of(self.system.graph)
        return [(places[k.source], places[k.target], k) for k in links if k.pair <= places.keys()]

    @cached_property
    def allowed(self) -> Mask:
        """By time and knowledge, within one step of time and from the past into it."""
        table, size = self.system.table, len(self.variables)
        allowed = ~np.eye(size, dtype=bool)
        for k, own in enumerate(self.variables):
            fixed = own.kind == "factor" and own.name not in table.categories
            allowed[:, k] &= not (own.lag or own.is_randomised or fixed)
        if (given := self.system.allowed) is not None:
            allowed[: len(given), : len(given)] &= given
        return allowed

    @cached_property
    def chances(self) -> Floats:
        chances = np.zeros(self.allowed.shape)
        for a, b, link in self.links:
            chances[[a, b], [b, a]] += self._directions(link)
        for pair in self.system.graph.probabilities:
            if {*pair.between} <= self.places.keys():
                a, b = (self.places[name] for name in pair.between)
                chances[a, b], chances[b, a] = pair.forward, pair.backward
        return self.within_allowed(chances)

    def within_allowed(self, chances: Floats) -> Floats:
        """A link that may run only one way runs that way."""
        return np.where(self.allowed, np.minimum(chances + chances.T * ~self.allowed.T, 1), 0.0)

    @cached_property
    def diagram(self) -> Diagram:
        """The likeliest edges, and the pairs that something unmeasured probably acts on."""
        graph, checked = self.system.graph, self.system.is_checked
        linked = (self.chances + self.chances.T >= LIKELY) & (self.chances > self.chances.T)
        edges = sorted(np.argwhere(linked).tolist(), key=lambda edge: -self.chances[*edge])
        pairs = [
            link.pair
            for *_, link in self.links
            if link.kind == "bidirected"
            or (link.kind == "hidden" and not (checked or link.chances))
        ]
        pairs += [
            frozenset(p.between) for p in graph.probabilities if p.hidden - p.mediator >= LIKELY
        ]
        effects = {cause.name: cause.effects for cause in graph.hidden_causes}
        for first, second in (
            *zip(effects, effects, strict=True),
            *(k.between for k in graph.hidden_links),
        ):
            pairs += (
                frozenset(p) for p in product(effects[first], effects[second]) if p[0] != p[1]
            )
        caused = {own.name for k, own in enumerate(self.variables) if self.allowed[:, k].any()}
        caused |= {
            own.name for own in self.variables if not own.is_randomised and own.kind == "number"
        }
        confounded = (frozenset(self.places[name] for name in p) for p in pairs if p <= caused)
        size, steps = len(self.variables), self.system.at_every_step(edges)
        return Diagram(size, without_cycles(size, steps), frozenset(confounded))

    def stated_path(self, source: int, target: int, *, given: bool = False) -> bool:
        """Whether sure arrows lead from one to the other, or else only those that the user gave."""
        children: list[list[int]] = [[] for _ in self.variables]
        for a, b, link in self.links:
            if link.kind == "edge" and (link.given or not (given or link.doubts)):
                children[a].append(b)
        return target in reachable(source, children)

    def may_reach(self, source: int) -> Mask:
        """Those that time and knowledge let it act on, directly or not."""
        reached = self.allowed[source].copy()
        while (wider := reached | self.allowed[reached].any(axis=0)).sum() > reached.sum():
            reached = wider
        return reached

    def draws(self, assumed: Collection[Pair]) -> "Draws":
        """Graphs that have the `assumed` edges, and each other edge by its chance."""
        draws = Draws([own.name for own in self.variables])
        for edge in assumed:
            draws.require(*edge)
        draws.add(self.chances)
        return draws

    def _directions(self, link: Link) -> tuple[float, float]:
        if self.system.is_checked:
            return {"edge": (1.0, 0.0), "undirected": (0.501, 0.499)}.get(link.kind, (0.0, 0.0))
        if link.given:
            return 1.0, 0.0
        if link.kind == "edge":
            return _OF_DOUBTED_EDGES if link.doubts else _OF_EDGES
        if link.kind == "bidirected":
            return 0.0, 0.0
        return _OF_LEANS if link.lean or link.kind == "partly_directed" else _OF_OTHERS


class Draws:
    """Many acyclic graphs, each held as the bits of what each variable reaches, itself included.

    The random numbers are fixed, and follow the names, so the same result gives the same graphs.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._size, self._rng = len(names), stream(0, 4)
        self._by_name = np.argsort(names)
        self._reach = np.tile(np.packbits(np.eye(len(names), dtype=bool), axis=1), (DRAWS, 1, 1))

    def require(self, cause: int, effect: int) -> None:
        self._insert(np.arange(DRAWS), np.full(DRAWS, cause), np.full(DRAWS, effect))

    def add(self, chances: Floats) -> None:
        """Draw each pair. Where edges would close a cycle, the least sure tends to give way."""
        ordered = chances[np.ix_(self._by_name, self._by_name)]
        a, b = self._by_name[np.argwhere(np.triu(ordered + ordered.T >= _NEGLIGIBLE)).T]
        luck = self.uniform(len(a))
        forward = luck < chances[a, b]
        present = forward | (luck > 1 - chances[b, a])
        causes, effects = np.where(forward, a, b), np.where(forward, b, a)
        sure = np.minimum(chances[causes, effects], 1 - 1e-9)
        odds = np.log((sure + 1e-9) / (1 - sure)) + self._rng.gumbel(size=luck.shape)
        every = np.arange(DRAWS)
        order = np.where(present, -odds, np.inf).argsort(axis=1)
        for pairs in order.T[: present.sum(axis=1).max(initial=0)]:
            draws = every[present[every, pairs]]
            self._insert(draws, causes[draws, pairs[draws]], effects[draws, pairs[draws]])

    def uniform(self, count: int) -> Floats:
        """Draw × count. Each column is spread evenly, so that shares are exact."""
        even = np.tile((np.arange(DRAWS)[:, None] + 0.5) / DRAWS, count)
        return self._rng.permuted(even, axis=0)

    def downstream(self, variable: int) -> Mask:
        """Draw × variable."""
        return np.unpackbits(self._reach[:, variable], axis=1, count=self._size).astype(bool)

    def upstream(self, variable: int) -> Mask:
        return (self._reach[:, :, variable // 8] & (128 >> variable % 8)) > 0

    def _insert(self, draws: np.ndarray, causes: np.ndarray, effects: np.ndarray) -> None:
        reach, own = self._reach[draws], np.arange(len(draws))
        above = (reach[own, :, causes // 8] & (128 >> causes % 8)[:, None]) > 0
        above &= ~above[own, effects][:, None]
        self._reach[draws] = reach | above[:, :, None] * reach[own, effects][:, None]

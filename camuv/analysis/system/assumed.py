"""A graph that is taken as true, with its table: what effects are worked out from."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from camuv.analysis.system.diagram import Diagram, Pair, without_cycles
from camuv.data.table import Table
from camuv.graph import CausalGraph
from camuv.graph.links import Link, links_of
from camuv.protocols import Floats

if TYPE_CHECKING:
    from camuv.analysis.system.sample import Sample

_MOST_ROWS = 50_000
_LIKELY = 0.5


@dataclass(frozen=True, eq=False)
class System:
    """`hidden` has the mean and deviation in each row of each hidden cause that was estimated.

    `allowed` holds the edges that time and knowledge allow, among the table's variables and then
    its context.
    """

    graph: CausalGraph
    table: Table
    seed: int
    hidden: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    allowed: NDArray[np.bool_] | None = None

    @classmethod
    def found(
        cls,
        graph: CausalGraph,
        table: Table,
        seed: int,
        estimates: Any,
        allowed: NDArray[np.bool_] | None = None,
    ) -> Self:
        """From a fit. `estimates` is its `hidden_causes_`."""
        hidden = {
            cause.name: (estimates[cause.name].to_numpy(), estimates[f"{cause.name} sd"].to_numpy())
            for cause in graph.hidden_causes
        }
        return cls(graph, table, seed, hidden, allowed)

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.table.names)}

    @cached_property
    def links(self) -> list[Link]:
        """Those among the numeric variables, the surest first."""
        return [link for link in links_of(self.graph) if link.pair <= self.places.keys()]

    @property
    def is_checked(self) -> bool:
        """Then a hidden pair is a missing link, and an open link has been given a direction."""
        return "measurement_error" in self.graph.settings

    def leans(self, link: Link) -> bool:
        return link.lean or link.is_tentative or (self.is_checked and link.kind == "undirected")

    @cached_property
    def arrows(self) -> dict[Pair, Link]:
        """The edges, and the leans of hidden pairs and open links."""
        return {
            (self.places[link.source], self.places[link.target]): link
            for link in self.links
            if link.kind == "edge" or self.leans(link)
        }

    @cached_property
    def diagram(self) -> Diagram:
        size = len(self.places)
        pairs = [
            link.pair
            for link in self.links
            if link.kind == "bidirected" or (link.chances and link.chances.common_cause >= _LIKELY)
        ]
        for cause in self.graph.hidden_causes:
            if cause.name not in self.hidden:
                pairs += map(frozenset, combinations(cause.effects, 2))
        return Diagram(
            size,
            without_cycles(size, self.at_every_step(self.arrows)),
            frozenset(frozenset(self.places[name] for name in pair) for pair in pairs),
        )

    def at_every_step(self, edges: Iterable[Sequence[int]]) -> Iterator[Pair]:
        """What holds at time t held a step before, as far back as the table reaches."""
        origins = self.table.origins
        places = {origin: k for k, origin in enumerate(origins)}
        backs = sorted({lag for _, lag in origins} - {0})
        for a, b in edges:
            yield a, b
            for back in backs if max(a, b) < len(origins) else ():
                cause, effect = ((origins[v][0], origins[v][1] + back) for v in (a, b))
                if cause in places and effect in places:
                    yield places[cause], places[effect]

    @cached_property
    def samples(self) -> "list[Sample]":
        from camuv.analysis.system.sample import samples_of

        return samples_of(self.table, self.seed, _MOST_ROWS, self.hidden.values())

    def factors(self, variable: int) -> list[NDArray[np.intp]]:
        """The codes of the context, the condition, and the categories that act on a variable."""
        table, name = self.table, self.table.names[variable]
        found = [
            codes
            for factor, codes in zip(table.context_names, table.context.T, strict=True)
            if factor not in table.categories or (factor, name) in self._best_guess
        ]
        return found if table.conditions is None else [*found, table.conditions.codes]

    @cached_property
    def _best_guess(self) -> set[tuple[str, str]]:
        return {*self.graph.best_guess()}

    def hidden_parents(self, variable: int) -> list[int]:
        """Their columns in a sample."""
        effects = {cause.name: cause.effects for cause in self.graph.hidden_causes}
        name, first = self.table.names[variable], len(self.places)
        return [k for k, cause in enumerate(self.hidden, first) if name in effects[cause]]

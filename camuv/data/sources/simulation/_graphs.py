"""Random graphs over measured and hidden variables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from itertools import combinations

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation._curves import Floats
from camuv.data.sources.simulation.recipes import Recipe, Shape
from camuv.data.truth import Truth, observed_truth
from camuv.graph.paths import reachable

Link = tuple[str, str]


@dataclass(frozen=True)
class FullGraph:
    """`names` are the measured variables. `edges` has no cycle; each of `loops` closes one."""

    names: tuple[str, ...]
    edges: tuple[Link, ...]
    mediators: tuple[str, ...]
    confounders: tuple[str, ...]
    hidden_causes: tuple[str, ...] = ()
    loops: tuple[Link, ...] = ()

    def parents(self) -> dict[str, list[str]]:
        """Each variable's parents, loops aside, with causes before their effects."""
        parents: dict[str, list[str]] = {name: [] for name in self.names}
        for cause, effect in self.edges:
            parents.setdefault(effect, []).append(cause)
        return {name: parents.get(name, []) for name in TopologicalSorter(parents).static_order()}

    def truth(self, set_by_hand: Iterable[str] = ()) -> Truth:
        """The truth among the measured variables. Those `set_by_hand` lose their causes."""
        cut = set(set_by_hand)
        edges = [edge for edge in (*self.edges, *self.loops) if edge[1] not in cut]

        def children(name: str) -> frozenset[str]:
            return frozenset(effect for cause, effect in edges if cause == name)

        return replace(
            observed_truth(edges, self.names),
            hidden_causes=tuple(map(children, self.hidden_causes)),
            mediated=frozenset(
                (cause, effect)
                for cause, between in edges
                if between in self.mediators
                for effect in children(between)
            ),
            confounded=frozenset(p for p in map(children, self.confounders) if len(p) == 2),
        )


def draw_graph(
    names: Sequence[str],
    confounders: int,
    mediators: int,
    probability: float,
    rng: Generator,
    shape: Shape = "random",
    chains: float = 1.0,
) -> FullGraph:
    pairs = list(combinations((names[i] for i in rng.permutation(len(names))), 2))
    chances = _chances(shape, len(names), probability, chains, rng)
    linked = rng.random(len(pairs)) < chances[np.triu_indices(len(names), 1)]
    # A mediator takes the place of an edge. Only where edges run out does it join another pair.
    shuffled = rng.permutation(len(pairs))
    mediated = shuffled[np.argsort(~linked[shuffled], kind="stable")][:mediators]
    linked[mediated] = False
    edges = [pairs[k] for k in np.flatnonzero(linked)]
    between = tuple(f"mediator{number}" for number in range(mediators))
    for name, k in zip(between, mediated, strict=True):
        edges += [(pairs[k][0], name), (name, pairs[k][1])]
    above = tuple(f"confounder{number}" for number in range(confounders))
    for name, k in zip(above, rng.choice(len(pairs), confounders, replace=False), strict=True):
        edges += [(name, effect) for effect in pairs[k]]
    return FullGraph(tuple(names), tuple(edges), between, above)


def _chances(shape: Shape, size: int, probability: float, chains: float, rng: Generator) -> Floats:
    """At [i, j], the chance that the i-th variable in causal order causes the j-th."""
    chances = np.full((size, size), float(probability))
    if shape == "tree":
        chances[:] = 0
        sources = np.arange(size - 1)
        chances[sources, np.minimum(sources + rng.geometric(0.4, size - 1), size - 1)] = 1
    elif shape != "random":
        hubs = shape == "hubs"
        roots = int(rng.integers(1, size // 7 + 3)) if hubs else round(size * rng.uniform(0.3, 0.6))
        roots = min(max(roots, 1), size // 2)
        chances[:, :roots] = 0
        chances[roots:] /= (4 if hubs else 6) / max(chains, 1e-9)
        main_cause = rng.integers(roots, size=size - roots)
        chances[main_cause, np.arange(roots, size)] = max(probability, 0.9)
    return chances


def with_hidden_causes(graph: FullGraph, count: int, recipe: Recipe, rng: Generator) -> FullGraph:
    size = len(graph.names)
    # Rain falls on every river, however many clouds there are.
    share = recipe.hidden_reach * (1.0 if count == 1 or recipe.flows else 0.75)
    reach = min(max(round(share * size), 3), size)
    causes = tuple(f"hidden{number}" for number in range(count))
    edges = [(name, graph.names[i]) for name in causes for i in rng.permutation(size)[:reach]]
    return replace(graph, edges=(*graph.edges, *edges), hidden_causes=causes)


def with_loops(graph: FullGraph, share: float, rng: Generator) -> FullGraph:
    """Give that share of the variables with a measured ancestor, one at least, an edge to one."""
    if not share:
        return graph
    parents = graph.parents()
    ancestors = {name: sorted(reachable(name, parents) & {*graph.names}) for name in graph.names}
    able = [name for name in graph.names if ancestors[name]]
    chosen = [able[i] for i in rng.permutation(len(able))[: max(round(share * len(able)), 1)]]
    loops = [(name, ancestors[name][rng.integers(len(ancestors[name]))]) for name in chosen]
    return replace(graph, loops=tuple(loops))

"""Graphs drawn from the links' chances, weighted by how well they explain what was moved.

An edge passes on whatever moves its cause. A reversed edge and a hidden confounder do not, so this
settles directions and tells edges from confounding.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from camuv.graph.paths import reachable
from camuv.protocols import Floats
from camuv.search.auto.evidence.chances import Links

Parents = frozenset[int]

_SWEEPS, _BURN_IN = 40, 5
_LEAST_LINK = 0.03  # a pair with a lower chance keeps it
_MOST = 0.995
_TEMPER = 1.0


class Drawn(NamedTuple):
    """The updated chances, and each drawn graph as its variables' parents."""

    links: Links
    graphs: list[list[Parents]]


def draw_graphs(
    links: Links, evidence: Callable[[int, Parents], float], rng: np.random.Generator
) -> Drawn:
    """Gibbs sampling of each pair's edge, with `evidence` as each variable's log-likelihood."""
    prior = links.edge
    linked = prior + prior.T
    pairs = np.argwhere(np.triu(linked >= _LEAST_LINK)).tolist()
    parents = _likeliest(prior)
    edge, graphs = np.where(linked >= _LEAST_LINK, 0.0, prior), []
    for sweep in range(-_BURN_IN, _SWEEPS):
        for (a, b), draw in zip(pairs, rng.random(len(pairs)), strict=True):
            parents[a], parents[b] = parents[a] - {b}, parents[b] - {a}
            logs = [
                math.log(
                    max(1 - linked[a, b], 1e-300 if 1 in (prior[a, b], prior[b, a]) else 1 - _MOST)
                )
            ]
            for cause, effect in (a, b), (b, a):
                if not prior[cause, effect] or effect in reachable(cause, parents):
                    logs.append(-math.inf)
                    continue
                own = parents[effect]
                support = evidence(effect, own | {cause}) - evidence(effect, own)
                logs.append(math.log(prior[cause, effect]) + _TEMPER * support)
            weights = [math.exp(own - max(logs)) for own in logs]
            forward, backward = (own / sum(weights) for own in weights[1:])
            if draw < forward:
                parents[b] |= {a}
            elif draw < forward + backward:
                parents[a] |= {b}
            if sweep >= 0:
                edge[a, b] += forward / _SWEEPS
                edge[b, a] += backward / _SWEEPS
        if sweep >= 0:
            graphs.append(list(parents))
    return Drawn(_updated(links, np.where(prior == 1, 1.0, np.minimum(edge, _MOST))), graphs)


def _likeliest(edge: Floats) -> list[Parents]:
    parents: list[Parents] = [frozenset() for _ in edge]
    likely = np.argwhere((edge + edge.T >= 0.5) & (edge >= edge.T) & (edge > 0)).tolist()
    for cause, effect in sorted(likely, key=lambda pair: -edge[pair[0], pair[1]]):
        if effect not in reachable(cause, parents):
            parents[effect] |= {cause}
    return parents


def _updated(links: Links, edge: Floats) -> Links:
    """A mediator's chance follows its edge's. A confounder's grows as the edge's falls."""
    before, after = (np.clip(1 - own - own.T, 1 - _MOST, 1) for own in (links.edge, edge))
    alone = np.minimum(links.confounded, before)
    beside = (links.confounded - alone) * (1 - after) / np.maximum(1 - before, 1e-9)
    confounded = np.minimum(alone * after / before + beside, _MOST)
    return Links(edge, links.mediated * edge / np.maximum(links.edge, 1e-9), confounded)

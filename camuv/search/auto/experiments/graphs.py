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
from camuv.search.auto.experiments.comparison import Parents

_BURN_IN = 5
_LEAST_LINK = 0.02  # a pair with a lower chance keeps it
_MOST = 0.995
_MOST_UNSEEN = 0.7  # for an edge that shows only between the conditions, as drift might


class Drawn(NamedTuple):
    """The updated chances, and each drawn graph as its variables' parents."""

    links: Links
    graphs: list[list[Parents]]


def draw_graphs(
    links: Links,
    least: Floats,
    support: Callable[[int, int, Parents], float],
    rng: np.random.Generator,
    sweeps: int,
    most: Floats | float = 1.0,
) -> Drawn:
    """Gibbs sampling of each pair's edge, whose `support` is given its effect's other parents.

    No edge's prior chance is under `least`, as cause × effect, and one of 1 is required. No
    updated chance is over `most`.
    """
    required = links.edge == 1
    prior = np.maximum(links.edge, least)
    linked = prior + prior.T
    drawn = (linked >= _LEAST_LINK) & ~(required | required.T)
    odds = (prior / np.maximum(1 - linked, 1 - _MOST)).tolist()
    pairs = np.argwhere(np.triu(drawn)).tolist()
    parents, shares, graphs = best_guess(links.edge), np.zeros_like(prior), []

    def log_odds(cause: int, effect: int) -> float:
        if not odds[cause][effect] or effect in reachable(cause, parents):
            return -math.inf
        return math.log(odds[cause][effect]) + support(cause, effect, parents[effect])

    for sweep in range(-_BURN_IN, sweeps):
        for (a, b), draw in zip(pairs, rng.random(len(pairs)), strict=True):
            parents[a], parents[b] = parents[a] - {b}, parents[b] - {a}
            logs = log_odds(a, b), log_odds(b, a), 0.0
            weights = [math.exp(own - max(logs)) for own in logs]
            forward, backward, _ = (own / sum(weights) for own in weights)
            if draw < forward:
                parents[b] |= {a}
            elif draw < forward + backward:
                parents[a] |= {b}
            if sweep >= 0:
                shares[a, b] += forward / sweeps
                shares[b, a] += backward / sweeps
        if sweep >= 0:
            graphs.append(list(parents))
    unseen = links.edge + links.edge.T + links.confounded < 0.5
    shares = np.minimum(shares, np.minimum(np.where(unseen, _MOST_UNSEEN, _MOST), most))
    return Drawn(_updated(links, np.where(drawn, shares, links.edge)), graphs)


def best_guess(edge: Floats) -> list[Parents]:
    """Each variable's parents. Of the edges in a cycle, the least likely is left out."""
    parents: list[Parents] = [frozenset() for _ in edge]
    likely = np.argwhere((edge + edge.T >= 0.5) & (edge >= edge.T)).tolist()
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

"""Columns that plainly go together, though the graph has no way from one to the other.

Among near copies, a link's chance is shared by several pairs, and none of them is listed.
"""

import math
from collections.abc import Sequence

import numpy as np

from camuv.fitting.caveats.correlations import rank_correlations
from camuv.graph import CausalGraph
from camuv.graph.links import links_of
from camuv.protocols import Problem

_PLAIN, _ERRORS = 0.5, 6.0


def unconnected(graph: CausalGraph, problem: Problem, variables: Sequence[str]) -> list[str]:
    """A note on the most correlated pair that no chain of links or hidden causes joins."""
    if problem.past:  # two past values are never linked, however alike
        return []
    from scipy.sparse.csgraph import connected_components

    places = {name: k for k, name in enumerate(variables[: problem.size])}  # without the context
    joined = np.zeros((problem.size, problem.size), bool)
    pairs = (link.pair for link in links_of(graph))
    for group in (*pairs, *(cause.effects for cause in graph.hidden_causes)):
        own = [places[name] for name in group if name in places]
        joined[np.ix_(own, own)] = True
    labels = connected_components(joined, directed=False)[1]
    correlations, rows = rank_correlations(problem)
    apart = np.abs(correlations) * (labels != labels[:, None])
    i, j = divmod(int(apart.argmax()), problem.size)
    if apart[i, j] < max(_PLAIN, _ERRORS / math.sqrt(rows)):
        return []
    a, b = sorted((variables[i], variables[j]))
    return [
        f"A missing line does not mean unrelated here. Nothing in the graph connects '{a}' and "
        f"'{b}', yet their rank correlation is about {correlations[i, j]:.2f}. Several links "
        "could explain that, and no one of them is likely enough to list."
    ]

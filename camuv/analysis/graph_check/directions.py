"""Which of two graphs fits better, by Vuong's test: neither has to be right."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from camuv.analysis.graph_check.strata import Strata
from camuv.analysis.system.diagram import Diagram, Pair
from camuv.graph.paths import reachable

# Choosing forms and densities adds about this much noise to a score, in log-likelihood.
_CHOICE = 3.0


class Comparison(NamedTuple):
    """`gain` is in penalised log-likelihood, and `p` is small if the other graph fits better."""

    gain: float
    p: float


def gain_of(strata: Strata, diagram: Diagram, other: Diagram) -> float:
    return sum(
        own.gain(v, other.parents[v]) - own.gain(v, diagram.parents[v])
        for v in _changed(diagram, other)
        for own in strata.sharing(v)
    )


def compare(strata: Strata, diagram: Diagram, other: Diagram) -> Comparison:
    changed, unseen = _changed(diagram, other), 0.0
    differences = np.zeros(len(strata.table.values))
    for v in changed:
        for own in strata.sharing(v):
            if own.is_category(v):
                # A log-likelihood ratio has about twice its mean as its variance.
                gain = own.gain(v, other.parents[v]) - own.gain(v, diagram.parents[v])
                unseen += 2 * abs(gain)
            else:
                differences[own.rows] += own.equation(v, other.parents[v]).row_gains()
                differences[own.rows] -= own.equation(v, diagram.parents[v]).row_gains()
    variance, rows = 0.0, sum(len(own.rows) for own in strata)
    for own in strata:
        part = differences[own.rows]
        inflation = own.dependence.inflation_of_sum(part) / own.seen(changed)
        variance += (len(part) * (part.var() + unseen / rows) + _CHOICE**2) * inflation
    gain = gain_of(strata, diagram, other)
    return Comparison(gain, float(ndtr(-gain / math.sqrt(variance))))


def turned(diagram: Diagram, cause: int, effect: int) -> Diagram | None:
    """With that edge reversed, unless that makes a cycle."""
    without = diagram.without_edge(cause, effect)
    return None if cause in without.ancestors[effect] else without.with_edge(effect, cause)


def turned_together(diagram: Diagram, wishes: Iterable[Pair], fixed: Iterable[Pair]) -> Diagram:
    """With the `fixed` edges as they are, and the others as wished unless a cycle would close.

    Earlier wishes come first, and the edges without one come last.
    """
    parents: list[set[int]] = [set() for _ in range(diagram.size)]
    for a, b in (*fixed, *wishes, *sorted(diagram.edges)):
        if a not in parents[b] and b not in parents[a]:
            a, b = (b, a) if b in reachable(a, parents) else (a, b)
            parents[b].add(a)
    edges = frozenset((a, b) for b, own in enumerate(parents) for a in own)
    return replace(diagram, edges=edges)


def _changed(diagram: Diagram, other: Diagram) -> list[int]:
    return sorted({effect for _, effect in diagram.edges ^ other.edges})

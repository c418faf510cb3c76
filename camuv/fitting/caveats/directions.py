"""Do the data tell which way an edge runs?

A search that finds both directions acceptable still picks one. Here each edge is compared with its
reverse, both ends taking the causes of either, so that only the direction differs (Shachter's arc
reversal). On linear Gaussian data the two then tie exactly.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from camuv.data.table import Table
from camuv.graph import CausalGraph
from camuv.graph.pairs import failed_test
from camuv.graph.paths import reachable
from camuv.independence import Hsic
from camuv.protocols import Floats, Problem, Residual, Residuals, Traits
from camuv.regressors import Spline
from camuv.residuals.blocks import Block
from camuv.residuals.groups import residuals_of
from camuv.search.order._entropy import entropy

_Arrow = tuple[int, int]

# In log-likelihood. A search picks the better of two tying fits, so chance reaches further than a
# plain test's would. scripts/caveats.py measures what these limits let through.
_CLEAR = 8.0
_CLEAR_IF_NORMAL = 12.0
_CLEAR_ERRORS = 3.0
_FEW_LEVELS = 10
_COARSE_LEVELS = 45
_MOST_CELLS = 1_000_000


class _Levels(NamedTuple):
    """`effective` is the number of equally common values that would tie as often."""

    distinct: int
    effective: float

    @classmethod
    def of(cls, column: Floats) -> "_Levels":
        ordered, rows = np.sort(column), len(column)
        steps = ordered[1:] != ordered[:-1]
        if steps.all():
            return cls(rows, math.inf)
        counts = np.diff(np.flatnonzero(steps), prepend=-1, append=rows - 1)
        return cls(len(counts), rows * (rows - 1) / float(counts @ (counts - 1)))


def direction_doubts(
    graph: CausalGraph, table: Table, problem: Problem, names: Sequence[str], search: Traits
) -> defaultdict[tuple[str, str], list[str]]:
    """Sentences for each (cause, effect). Time, context and knowledge leave no doubt."""
    place = {name: k for k, name in enumerate(names[: problem.size])}
    edges = {(place[e.cause], place[e.effect]): e for e in graph.edges if e.cause in place}
    free = [(j, i) for (j, i), edge in edges.items() if problem.allowed[i, j] and not edge.given]
    levels = {
        k: _Levels.of(table.values[:, table.names.index(names[k])])
        for k in {k for arrow in free for k in arrow}
    }
    parents: list[frozenset[int]] = [frozenset()] * problem.size
    leans = [pair.lean for pair in graph.hidden_pairs if pair.lean]
    for j, i in (*edges, *((place[cause], place[effect]) for cause, effect in leans)):
        parents[i] |= {j}

    doubts: dict[_Arrow, str] = {}
    margins: dict[_Arrow, float] = {}
    residuals = _residuals(problem, search)
    coarse = max(_COARSE_LEVELS, math.sqrt(len(problem.data)))
    for arrow in free:
        fewest = min(arrow, key=lambda k: (levels[k].effective, names[k]))
        if levels[fewest].effective < _FEW_LEVELS:
            doubts[arrow] = _too_few(names[fewest], levels[fewest])
        elif residuals and failed_test(edges[arrow], problem.alpha) != "residual":
            margin = _unclear_margin(residuals, parents, arrow, levels[fewest].effective < coarse)
            if margin is not None:
                margins[arrow] = margin

    sure = {a for a, edge in edges.items() if not failed_test(edge, problem.alpha)} - {*doubts}
    tied = {arrow for arrow, margin in margins.items() if margin > -_CLEAR}
    apart = {frozenset(map(place.get, pair.between)) for pair in graph.absent_pairs} if tied else ()
    implied = _implied(tied, sure - {*margins}, {pair for pair in apart if None not in pair})
    for (j, i), margin in margins.items():
        if (j, i) not in implied:
            how = "about as well" if margin > -_CLEAR else "better"
            doubts[j, i] = f"The reverse direction fits {how}."
    return defaultdict(list, {(names[j], names[i]): [text] for (j, i), text in doubts.items()})


def _residuals(problem: Problem, search: Traits) -> Residuals | None:
    """The search's own, or splines for one that fits none, unless they would outweigh it."""
    if "regressor" not in search.unused_parts:
        return problem.residuals
    if problem.data.size > _MOST_CELLS:
        return None
    blocks = [Block(block.data, Spline(), block.adjusted) for block in problem.blocks]
    return residuals_of(blocks, Hsic(), problem.budget)


def _too_few(name: str, levels: _Levels) -> str:
    if levels.distinct <= 2 * _FEW_LEVELS:
        return f"'{name}' has only {levels.distinct} levels, too few to give a direction."
    return f"Many rows of '{name}' share the same few levels, too few to give a direction."


def _unclear_margin(
    residuals: Residuals, parents: Sequence[frozenset[int]], arrow: _Arrow, coarse: bool
) -> float | None:
    """How much better the edge fits than its reverse, unless it is clearly better."""
    j, i = arrow
    others = {k for k in parents[i] - {j} if j not in reachable(k, parents)}
    shared = parents[j] | others
    forward = [residuals.values(r) for r in (Residual(j, shared), Residual(i, shared | {j}))]
    reverse = [residuals.values(r) for r in (Residual(i, shared), Residual(j, shared | {i}))]
    rows, both = len(forward[0]), (*forward, *reverse)
    a, b, c, d = variances = [float(r.dot(r)) / rows + 1e-12 for r in both]
    normal = rows / 2 * math.log(c * d / (a * b))
    if coarse:
        # Ties make entropies meaningless, and counts are far from normal: so Vuong's test as well.
        squares = [r * r / variance for r, variance in zip(both, variances, strict=True)]
        error = (
            float(np.std(squares[2] + squares[3] - squares[0] - squares[1])) * math.sqrt(rows) / 2
        )
        clear = abs(normal) > max(_CLEAR_IF_NORMAL, _CLEAR_ERRORS * error)
        return (None if normal > 0 else normal) if clear else 0.0
    if normal > _CLEAR_IF_NORMAL:
        return None
    margin = rows * (sum(map(entropy, reverse)) - sum(map(entropy, forward)))
    return None if margin > _CLEAR else margin


def _implied(
    tied: set[_Arrow], sure: set[_Arrow], apart: set[frozenset[int | None]]
) -> set[_Arrow]:
    """The tied edges whose direction follows from the sure ones.

    Reversing j → i would close a cycle, or change which of two unlinked variables meet head to head
    (Meek's rules). One step only, so that a wrong edge does not vouch for a whole chain.
    """
    parents: defaultdict[int, set[int]] = defaultdict(set)
    for j, i in sure:
        parents[i].add(j)
    return {
        (j, i)
        for j, i in tied
        if any(frozenset((k, j)) in apart for k in parents[i])
        or any(frozenset((k, i)) in apart for k in parents[j])
        or j in reachable(i, parents)
    }

"""PC and FCI, run by causal-learn with Fisher's z test."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from camuv.baselines._findings import acyclic_finding
from camuv.protocols import Finding, Problem

_TAIL, _ARROW, _CIRCLE = -1, 1, 2

# Keyed by the ends at (first, second). causal-learn's selection rules can leave a tail opposite
# a circle, which says no more about cause and effect than two circles do.
_KINDS = {
    (_TAIL, _ARROW): "-->",
    (_CIRCLE, _ARROW): "o->",
    (_ARROW, _ARROW): "<->",
    (_TAIL, _TAIL): "---",
    (_CIRCLE, _CIRCLE): "o-o",
    (_TAIL, _CIRCLE): "o-o",
}


@dataclass(frozen=True)
class PC:
    """The stable PC algorithm. It assumes linear effects and no hidden common cause."""

    supports: ClassVar[frozenset[str]] = frozenset({"knowledge"})
    unused_parts: ClassVar = ("regressor", "test")

    def run(self, problem: Problem) -> Finding:
        from causallearn.search.ConstraintBased.PC import pc

        from camuv.baselines._fisher_z import NAME

        result = pc(
            problem.data,
            problem.alpha,
            NAME,
            background_knowledge=_background_knowledge(problem),
            show_progress=False,
            problem=problem,
        )
        return _finding(result.G.graph, problem, "PC")


@dataclass(frozen=True)
class FCI:
    """Fast causal inference. It assumes linear effects, and allows hidden common causes."""

    # causal-learn's FCI reads "a does not cause b" as "b causes a", so it is given no knowledge.
    supports: ClassVar[frozenset[str]] = frozenset()
    unused_parts: ClassVar = ("regressor", "test")

    def run(self, problem: Problem) -> Finding:
        from causallearn.search.ConstraintBased.FCI import fci

        from camuv.baselines._fisher_z import NAME

        with redirect_stdout(io.StringIO()):
            graph, _ = fci(problem.data, NAME, problem.alpha, show_progress=False, problem=problem)
        return _finding(graph.graph, problem, "FCI")


def _background_knowledge(problem: Problem) -> Any:
    from causallearn.graph.GraphNode import GraphNode
    from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge

    forbidden = (~problem.allowed | problem.required.T) & ~np.eye(problem.size, dtype=bool)
    if not forbidden.any():
        return None

    def number(node: Any) -> int:
        return int(node.get_name().removeprefix("X")) - 1

    def is_forbidden(cause: GraphNode, effect: GraphNode) -> bool:
        return bool(forbidden[number(cause), number(effect)])

    # Its own look-up scans every rule on each call, and it refuses a subclass.
    knowledge = BackgroundKnowledge()
    knowledge.is_forbidden = is_forbidden
    return knowledge


def _finding(ends: NDArray[np.int_], problem: Problem, method: str) -> Finding:
    """Read causal-learn's matrix, in which `ends[i, j]` is the end at i of the link to j."""
    links = {}
    for first, second in combinations(range(problem.size), 2):
        for i, j in (first, second), (second, first):
            if kind := _KINDS.get((ends[i, j], ends[j, i])):
                links[i, j] = kind
                break
    return acyclic_finding(
        [pair for pair, kind in links.items() if kind == "-->"],
        {pair: kind for pair, kind in links.items() if kind != "-->"},
        problem.required,
        f"{method} found no set that makes the two uncorrelated, and its rules gave the direction.",
    )

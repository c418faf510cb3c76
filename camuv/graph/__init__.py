"""Results, prior knowledge, and their file formats."""

from camuv.graph.causal_graph import CausalGraph
from camuv.graph.knowledge import Knowledge
from camuv.graph.pairs import (
    AbsentPair,
    Edge,
    HiddenCause,
    HiddenPair,
    Mark,
    PairChances,
    PairShares,
)

__all__ = [
    "AbsentPair",
    "CausalGraph",
    "Edge",
    "HiddenCause",
    "HiddenPair",
    "Knowledge",
    "Mark",
    "PairChances",
    "PairShares",
]

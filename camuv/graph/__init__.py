"""Results, prior knowledge, and their file formats."""

from camuv.graph.causal_graph import CausalGraph
from camuv.graph.knowledge import Knowledge
from camuv.graph.pairs import (
    AbsentPair,
    Edge,
    HiddenPair,
    Mark,
    PairChances,
    PairShares,
)
from camuv.graph.records.experiments import Change, Experiment
from camuv.graph.records.hidden_causes import HiddenCause, HiddenLink
from camuv.graph.records.notes import NoteRecord
from camuv.graph.records.series import SummaryEdge

__all__ = [
    "AbsentPair",
    "CausalGraph",
    "Change",
    "Edge",
    "Experiment",
    "HiddenCause",
    "HiddenLink",
    "HiddenPair",
    "Knowledge",
    "Mark",
    "NoteRecord",
    "PairChances",
    "PairShares",
    "SummaryEdge",
]

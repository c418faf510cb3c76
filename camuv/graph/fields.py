"""What a result holds, apart from what can be done with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from camuv.graph.pairs import AbsentPair, Edge, HiddenPair, Mark, PairShares


@dataclass(frozen=True, repr=False)
class GraphFields:
    """The fields of a `CausalGraph`, which are the keys of graph.json.

    Exports, drawings and explanations take these, so that `CausalGraph` can call them without
    their importing it in turn.
    """

    variables: tuple[str, ...]
    edges: tuple[Edge, ...] = ()
    hidden_pairs: tuple[HiddenPair, ...] = ()
    notes: tuple[str, ...] = ()
    absent_pairs: tuple[AbsentPair, ...] = ()
    marks: tuple[Mark, ...] = ()
    shares: tuple[PairShares, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)

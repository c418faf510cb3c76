"""What a result holds, apart from what can be done with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from camuv.graph.pairs import (
    AbsentPair,
    Edge,
    HiddenCause,
    HiddenPair,
    Mark,
    PairChances,
    PairShares,
)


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
    warnings: tuple[str, ...] = ()
    probabilities: tuple[PairChances, ...] = ()
    hidden_causes: tuple[HiddenCause, ...] = ()
    forms: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be older than `forms`, whose default the class cannot supply."""
        self.__dict__.update({"forms": {}, **state})

    @property
    def has_probabilities(self) -> bool:
        """Whether the search weighed every pair, so that one not listed has chances near 0."""
        return bool(self.probabilities) or self.settings.get("search") == "auto"

    def best_guess(self) -> tuple[tuple[str, str], ...]:
        """One (cause, effect) for each pair that is more likely linked than not, sure or not.

        These are the pairs whose `forward + backward` is 0.5 or more, in the likelier direction.
        For a pair without probabilities, it is its edge or its lean.
        """
        weighed = {frozenset(pair.between) for pair in self.probabilities}
        arrows = [(edge.cause, edge.effect) for edge in self.edges]
        arrows += [pair.lean for pair in self.hidden_pairs if pair.lean]
        arrows = [arrow for arrow in arrows if frozenset(arrow) not in weighed]
        arrows += [pair.likelier for pair in self.probabilities if pair.linked >= 0.5]
        return tuple(sorted(arrows))

"""What a result holds, apart from what can be done with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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
from camuv.graph.records.notes import Note, NoteRecord
from camuv.graph.records.series import SummaryEdge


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
    hidden_links: tuple[HiddenLink, ...] = ()
    changes: tuple[Change, ...] = ()
    next_experiments: tuple[Experiment, ...] = ()
    summary: tuple[SummaryEdge, ...] = ()
    note_records: tuple[NoteRecord, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        """Users get plain strings, and what a `Note` adds to one is kept beside them."""
        texts = (*self.notes, *self.warnings)
        records = {record.text: record for record in self.note_records if record.text in texts}
        if new := {str(text): text.record for text in texts if isinstance(text, Note)}:
            vars(self).update(
                notes=tuple(map(str, self.notes)), warnings=tuple(map(str, self.warnings))
            )
        vars(self)["note_records"] = tuple((records | new).values())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be older than `forms`, whose default the class cannot supply."""
        self.__dict__.update({"forms": {}, **state})

    def note(self, text: str) -> NoteRecord:
        """The record of one of the `notes`. One that was stored without is of the kind "other"."""
        return next((r for r in self.note_records if r.text == text), NoteRecord(str(text)))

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

"""Notes as records, so that no code has to read their prose."""

import re
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any, Self


@dataclass(frozen=True)
class NoteRecord:
    """What one of a graph's `notes` is about.

    `kind` is a fixed name, such as "dependent_rows". `advice` holds the settings that the note
    suggests, as the command takes them, such as "data.lags=auto". `gist` is a short form of `text`,
    and `about` has the columns that it is about.
    """

    text: str
    kind: str = "other"
    advice: tuple[str, ...] = ()
    gist: str | None = None
    about: tuple[str, ...] = ()

    @property
    def brief(self) -> str:
        """The gist or, for a note without one, its first sentence."""
        return self.gist or re.split(r"(?<=\.) (?=[A-Z0-9'])", self.text, maxsplit=1)[0]


class Note(str):
    """A note's text on its way to a graph, with its record."""

    record: NoteRecord

    def __new__(
        cls,
        text: str,
        kind: str,
        advice: Iterable[str] = (),
        gist: str | None = None,
        about: Iterable[str] = (),
    ) -> Self:
        note = super().__new__(cls, text)
        note.record = NoteRecord(str(text), kind, tuple(advice), gist, tuple(about))
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, astuple(self.record)


def record_of(note: str) -> NoteRecord:
    """For a note that has not reached a graph. Plain text is of the kind "other"."""
    return note.record if isinstance(note, Note) else NoteRecord(note)

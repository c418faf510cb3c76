"""Names of columns, and the places that messages mention."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from camuv.errors import quoted
from camuv.graph.records.notes import Note

_INVISIBLE = re.compile("[\ufeff\u200b]")


def distinct_names(labels: Iterable[Any]) -> tuple[list[str], list[str]]:
    """Labels as distinct, non-empty text, and notes on those that had to change."""
    names = [_as_name(label) for label in labels]
    taken = set(names)
    if len(taken) == len(names) and "" not in taken:
        return names, []
    seen: set[str] = set()
    unnamed: list[str] = []
    repeated: list[str] = []
    for place, name in enumerate(names):
        if not name or name in seen:
            stem = new = name or f"x{place}"
            count = 1
            while new in taken:
                count += 1
                new = f"{stem}_{count}"
            taken.add(new)
            names[place] = new
            (repeated if name else unnamed).append(new)
        seen.add(name)
    notes: list[str] = []
    if repeated:
        text = f"Column names were repeated; the later ones are now {quoted(repeated)}."
        notes.append(Note(text, "renamed_columns"))
    if unnamed:
        text = f"Columns without a name are now called {quoted(unnamed)}."
        notes.append(Note(text, "renamed_columns"))
    return names, notes


def _as_name(label: Any) -> str:
    if isinstance(label, tuple):
        return "_".join(filter(None, map(_as_name, label)))
    name = str(label)
    return "" if name.isspace() else name


def tidy(cell: str) -> str:
    """A header cell on one line, with single spaces and composed accents."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())


def places(unit: str, labels: Sequence[Any] | Any, most: int = 8) -> str:
    """Such as "line 4" or "rows 4, 9 and 12 more"."""
    rest = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return f"{unit}{'' if len(labels) == 1 else 's'} {', '.join(map(str, labels[:most]))}{rest}"


def shortened(text: object, most: int = 40) -> str:
    """The start of a cell or a line, for a message."""
    line = tidy(str(text))
    return line if len(line) <= most else line[: most - 1] + "…"


def as_texts(given: Any) -> list[str]:
    """An option that takes a list, as a list of text. One value alone is a list of one."""
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(item) for item in (given if several else [given])]

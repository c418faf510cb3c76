"""A table on its way through the checks."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from camuv.data.labels import places
from camuv.data.limits import MIN_ROWS
from camuv.errors import InputError, quoted
from camuv.graph.text import counted

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass
class Factor:
    """A categorical column: a place in `levels` for each row, or -1 where it is missing."""

    name: str
    codes: Codes
    levels: list[str]

    def compact(self) -> None:
        """Forget the levels that no row has."""
        used, self.codes = np.unique(self.codes, return_inverse=True)
        self.levels = [self.levels[code] for code in used]


@dataclass
class WorkingTable:
    """`original` and `values` are columns × rows, so that each column is contiguous.

    They are one array until a transform is applied. `rows` holds the place in the input of each
    row that is left, and `index` the input's labels for all of them. `filled` is shaped like
    `values`, and marks the cells that were drawn. `dates` and `tags` hold whole columns of the
    input that are no variables. A tag may name each row's subject, and the names of the
    `identifiers` say that they do.
    """

    names: list[str]
    original: Floats
    values: Floats
    rows: Codes
    index: Any
    context: list[Factor] = field(default_factory=list)
    group: Factor | None = None
    dates: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    subject: Factor | None = None
    filled: Mask | None = None
    tags: dict[str, Any] = field(default_factory=dict)
    identifiers: set[str] = field(default_factory=set)

    @property
    def factors(self) -> list[Factor]:
        return [*self.context, *([self.group] if self.group else [])]

    @property
    def labels(self) -> list[Factor]:
        """The factors, and the subject, which no regression is adjusted for."""
        return [*self.factors, *([self.subject] if self.subject else [])]

    def warn(self, note: str) -> None:
        """Add a note that puts the whole result in doubt."""
        self.notes.append(note)
        self.warnings.append(note)

    def keep_rows(self, kept: Mask) -> None:
        self._change(lambda cells: cells.compress(kept, axis=1))
        self.rows = self.rows[kept]
        for factor in self.labels:
            factor.codes = factor.codes[kept]

    def remove(self, columns: Iterable[int]) -> None:
        if gone := set(columns):
            kept = [column for column in range(len(self.names)) if column not in gone]
            self._change(lambda cells: cells[kept])
            self.names = [self.names[column] for column in kept]

    def leave_out(self, columns: Iterable[int], one: str, several: str) -> None:
        """Remove columns, with a note that gives the reason for one or for several."""
        if names := self.named(gone := list(columns)):
            self.notes.append(left_out(names, one, several))
            self.remove(gone)

    def named(self, columns: Iterable[int]) -> list[str]:
        return sorted(self.names[column] for column in columns)

    def places_of(self, inputs: Codes) -> Codes:
        """A map between the input's rows, with -1 for none, as a map between the rows left."""
        # One spare entry at the end lets -1 lead to -1.
        place = np.full(len(inputs) + 1, -1)
        place[self.rows] = np.arange(len(self.rows))
        return place[inputs[self.rows]]

    def where(self, rows: Mask) -> str:
        """These rows as the user knows them."""
        return row_places(self.index, self.rows[rows])

    def require_enough(self) -> None:
        """Refuse a table with too little left, and say where the rest went."""
        if len(self.rows) < MIN_ROWS:
            usable = counted(len(self.rows), "usable row", zero="0")
            problem = f"{usable}; at least {MIN_ROWS} are needed"
        elif len(self.names) < 2:
            found = f"one usable column, {quoted(self.names)}" if self.names else "no usable column"
            problem = f"{found}; at least two columns of numbers are needed"
        else:
            return
        raise InputError(" ".join([f"The table has {problem}.", *self.notes]))

    def _change(self, change: Any) -> None:
        transformed = self.values is not self.original
        self.original = change(self.original)
        self.values = change(self.values) if transformed else self.original
        if self.filled is not None:
            self.filled = change(self.filled)


def left_out(names: list[str], one: str, several: str) -> str:
    return f"Left out {quoted(sorted(names), 50)}: {one if len(names) == 1 else several}."


def setting(key: str, value: str) -> str:
    """A setting under `data`, as it can be typed in a shell."""
    text = f"data.{key}={value}"
    if re.search(r'["$`!\\]', text):
        return shlex.quote(text)
    return f'"{text}"' if re.search(r"[\s'()&;|<>{}]", text) else text


def row_places(index: Any, rows: Codes) -> str:
    """Lines of a file, or labels of a DataFrame's rows."""
    return places("line" if index.name == "line" else "row", index[rows])

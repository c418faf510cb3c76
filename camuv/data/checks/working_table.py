"""A table on its way through the checks."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from camuv.data.labels import places, tidy
from camuv.data.limits import MIN_ROWS
from camuv.data.timeline import Timeline
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note
from camuv.graph.text import counted

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]

_PLAIN = re.compile(r"[\w.:+/-]([\w .:+/-]*[\w.:+/-])?", re.ASCII)


@dataclass
class Factor:
    """A categorical column: a place in `levels` for each row, or -1 where it is missing.

    An `unordered` one is a variable that may have causes, which the user did not call context.
    """

    name: str
    codes: Codes
    levels: list[str]
    unordered: bool = False

    @classmethod
    def of(cls, name: str, column: pd.Series) -> Self:
        """Levels are sorted by their text, so that codes do not depend on the order of rows."""
        try:
            codes, uniques = pd.factorize(column)
        except TypeError:
            raise InputError(f"'{name}' must hold labels, one in each row.") from None
        texts = [label_text(level) for level in uniques]
        levels = sorted(set(texts) - {""})
        place = {level: i for i, level in enumerate(levels)}
        return cls(name, np.array([place.get(text, -1) for text in [*texts, ""]])[codes], levels)

    def holds_constant(self, cells: np.ndarray) -> Mask:
        """For each level, whether the cells of its rows are all equal."""
        example = np.zeros(len(self.levels))
        example[self.codes] = cells
        return np.bincount(self.codes, weights=cells != example[self.codes]) == 0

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
    `identifiers` say that they do. `targets` holds the known targets by the label of their
    condition. `given` holds the user's settings that are lists, by their keys.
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
    randomised: list[str] = field(default_factory=list)
    condition: Factor | None = None
    reference: str = ""
    targets: dict[str, tuple[str, ...]] = field(default_factory=dict)
    timeline: Timeline | None = None
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    given: dict[str, list[str]] = field(default_factory=dict)

    @property
    def factors(self) -> list[Factor]:
        return [*self.context, *([self.group] if self.group else [])]

    @property
    def strata(self) -> list[Factor]:
        """The factors and the condition: all that may shift a column in some of the rows."""
        return [*self.factors, *([self.condition] if self.condition else [])]

    @property
    def labels(self) -> list[Factor]:
        """The strata, and the subject, which no regression is adjusted for."""
        return [*self.strata, *([self.subject] if self.subject else [])]

    @property
    def protected(self) -> set[str]:
        """The columns that the experimenter set. They are never taken for slips or for copies."""
        return set(self.randomised).union(*self.targets.values())

    @property
    def undisturbed(self) -> Mask:
        """The rows of the reference condition, or all rows if there are no conditions."""
        if self.condition is None:
            return np.ones(len(self.rows), bool)
        return np.asarray(self.condition.codes == self.condition.levels.index(self.reference))

    def note(
        self, text: str, kind: str, *advice: str, gist: str | None = None, about: Iterable[str] = ()
    ) -> None:
        self.notes.append(Note(text, kind, advice, gist, about))

    def adding(self, key: str, entries: Iterable[str]) -> str:
        """A list setting with more entries. Advice that forgot the present ones would undo them."""
        return override(key, dict.fromkeys([*self.given.get(key, ()), *entries]))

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
            self.note_left_out(names, one, several)
            self.remove(gone)

    def note_left_out(self, names: list[str], one: str, several: str) -> None:
        """Say why columns go. A trial cannot do without its treatment, so that is refused."""
        if needed := [name for name in names if name in self.randomised]:
            raise InputError(f"data.randomised: '{needed[0]}' cannot be used, as {one}.")
        self.notes.append(left_out(names, one, several))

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
        elif len(self.names) + self._other_variables() < 2:
            found = f"one usable column, {quoted(self.names)}" if self.names else "no usable column"
            problem = f"{found}; at least two columns of numbers are needed"
        else:
            return
        raise InputError(" ".join([f"The table has {problem}.", *self.notes]))

    def _other_variables(self) -> int:
        return sum(factor.unordered or factor.name in self.randomised for factor in self.context)

    def _change(self, change: Any) -> None:
        transformed = self.values is not self.original
        self.original = change(self.original)
        self.values = change(self.values) if transformed else self.original
        if self.filled is not None:
            self.filled = change(self.filled)


def label_text(label: Any) -> str:
    return str(label).removesuffix(".0") if isinstance(label, float) else tidy(str(label))


def left_out(names: list[str], one: str, several: str = "", more: str = "") -> Note:
    """The note on columns that go. The reason is for `one` or `several`, and `more` follows it."""
    names = sorted(names)
    noun, verb, reason = ("column", "was", one) if len(names) == 1 else ("columns", "were", several)
    text = f"Left out {quoted(names, 50)}: {reason}. {more}".rstrip()
    cause = reason.partition(". ")[0]
    gist = f"The {noun} {quoted(names, 12)} {verb} left out, because {cause}."
    return Note(text, "left_out", gist=gist, about=names)


def rows_were_dropped(count: int, which: str) -> str:
    """The gist of a note on dropped rows."""
    return f"We dropped {counted(count, 'row')} {which}."


def override(key: str, value: str | Iterable[str]) -> str:
    """A setting under `data`, in Hydra's grammar."""
    if isinstance(value, str):
        return f"data.{key}={literal(value)}"
    return f"data.{key}=[{','.join(map(literal, value))}]"


def literal(text: str) -> str:
    """Text as one value in Hydra's grammar."""
    if _PLAIN.fullmatch(text) and text.casefold() not in ("true", "false", "null", "nan", "inf"):
        return text
    return (
        "'" + re.sub(r"(\\*)('|$)", lambda end: 2 * end[1] + end[2].replace("'", "\\'"), text) + "'"
    )


def typed(setting: str) -> str:
    """A setting as it can be typed in a shell."""
    if re.search(r'["$`!\\]', setting):
        return shlex.quote(setting)
    return f'"{setting}"' if re.search(r"[\s'()&;|<>{}]", setting) else setting


def setting(key: str, value: str) -> str:
    """A setting under `data`, for a message."""
    return typed(override(key, value))


def row_places(index: Any, rows: Codes) -> str:
    """Lines of a file, or labels of a DataFrame's rows."""
    return places("line" if index.name == "line" else "row", index[rows])

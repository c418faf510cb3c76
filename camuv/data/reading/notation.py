"""From columns of text to columns of numbers, working out the decimal and thousands marks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from camuv.data.reading import cells as cell
from camuv.data.reading.options import Options
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note

_WORDS = {".": "point", ",": "comma"}


@dataclass
class _Column:
    """A column, and what its own cells say about its decimal mark."""

    name: str
    text: Any
    bare: Any = None
    plain: NDArray[np.float64] | None = None
    unit: str | None = None
    decimal: str | None = None
    two_ways: NDArray[np.bool_] | None = None
    numeric: bool = True


def convert_columns(
    names: Sequence[str], columns: Sequence[Any], index: pd.Index, options: Options
) -> tuple[list[Any], list[str]]:
    """Floats for each column of numbers, and objects for the rest, with notes.

    Words among numbers stay as they are, so that the checks can name their rows.
    """
    spellings = (*(cell.MISSING if options.default_missing else [""]), *options.missing)
    studied = [
        _study(name, cell.without_missing(text, spellings))
        for name, text in zip(names, columns, strict=True)
    ]
    marks = {column.decimal for column in studied if column.numeric} - {None}
    converted: list[Any] = []
    notes: list[str] = []
    assumed: dict[tuple[str, str], list[str]] = {}
    for column in studied:
        if not column.numeric:
            converted.append(_objects(column.text))
            continue
        decimal = options.decimal or column.decimal
        if decimal is None and column.two_ways is not None and column.two_ways.any():
            decimal, reading = _settle(column, marks, index, options)
            if reading:
                assumed.setdefault((reading, decimal), []).append(column.name)
        if column.unit:
            notes.append(Note(f"Read '{column.name}' without its {column.unit} sign.", "unit_sign"))
        converted.append(_convert(column, decimal or ".", options))
    for (reading, taken), which in assumed.items():
        text = f"In {quoted(which)}, {reading}."
        # The setting holds for every column, so it is no cure where others contradict it.
        advice = [] if marks else [f"data.decimal={_WORDS[',' if taken == '.' else '.']}"]
        cure = f"set {advice[0]}" if advice else "write that column as the others are written"
        notes.append(Note(f"{text} If that is wrong, {cure}.", "decimal_mark", advice))
    return converted, notes


def _study(name: str, text: Any) -> _Column:
    column = _Column(name, text, text, cell.plain_numbers(text))
    present = len(text) - text.null_count
    if column.plain is not None:
        # One cell such as 0.5 or 1.25 settles it, and the first few cells usually hold one.
        for part in (text[:200], text):
            column.two_ways = cell.matches(part, cell.TWO_WAYS)
            if (cell.matches(part, r".*\..*") & ~column.two_ways).any():
                column.decimal = "."
                break
        return column
    column.plain = cell.truth_values(text)
    if column.plain is not None:
        return column
    bare = cell.undress(text)
    column.bare, column.unit = bare.cells, bare.unit
    point, comma = (cell.matches(column.bare, cell.number_pattern(mark)) for mark in ".,")
    column.numeric = 2 * (point | comma).sum() >= present
    column.two_ways = cell.matches(column.bare, cell.TWO_WAYS)
    if (point != comma).any():
        column.decimal = "." if point.sum() >= comma.sum() else ","
    return column


def _settle(
    column: _Column, marks: set[str | None], index: pd.Index, options: Options
) -> tuple[str, str | None]:
    """The decimal mark of a column whose cells fit both notations, and how to say so."""
    assert column.two_ways is not None
    row = int(column.two_ways.argmax())
    example = column.bare[row].as_py()
    mark = example[-4]
    # With a mark in every cell the two readings differ only in units, and give the same graph.
    harmless = column.two_ways.sum() == len(column.text) - column.text.null_count
    if options.thousands is not None or marks == {mark}:
        return mark, None
    if len(marks) == 1:
        decimal = str(next(iter(marks)))
    elif mark == "." and (harmless or options.delimiter != ";"):
        if harmless or options.delimiter == ",":
            return ".", None
        decimal = "."
    elif harmless:
        decimal = "." if options.delimiter == "," else ","
    elif options.delimiter == ",":
        decimal = "."
    else:
        raise InputError(
            f"'{example}' in column '{column.name}', {index.name or 'row'} {index[row]}, could be "
            f"{example.replace(mark, '')} or {example.replace(',', '.')}. "
            f"Set data.thousands={_WORDS[mark]} or data.decimal={_WORDS[mark]}."
        )
    role = "the decimal mark" if decimal == mark else "a thousands separator"
    return decimal, f"the {_WORDS[mark]} was read as {role}"


def _convert(column: _Column, decimal: str, options: Options) -> Any:
    if column.plain is not None and (decimal == "." or column.two_ways is None):
        numbers = column.plain
    else:
        numbers = cell.to_numbers(column.bare, decimal, options.thousands)
    words = np.isnan(numbers) & np.asarray(pc.is_valid(column.text))
    if codes := missing_codes(options):
        numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
    if not words.any():
        return numbers
    return np.where(words, _objects(column.text), numbers.astype(object))


def missing_codes(options: Options) -> list[float]:
    """The numbers among the user's spellings of a missing value: -999 also stands for -999.0."""
    words = [word.replace(",", ".") for word in options.missing]
    return [float(word) for word in words if re.fullmatch(cell.number_pattern(".", ""), word)]


def _objects(text: Any) -> NDArray[np.object_]:
    return np.asarray(text, dtype=object)

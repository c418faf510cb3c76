"""From whatever the user passed to named columns of numbers, and factors."""

import datetime
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from camuv.data import limits
from camuv.data.checks.working_table import Factor, Floats, Mask, WorkingTable, left_out, row_places
from camuv.data.labels import distinct_names, shortened, tidy
from camuv.data.reading import cells
from camuv.data.reading.notation import convert_columns
from camuv.data.reading.options import Options, as_texts
from camuv.errors import InputError, quoted, suggest
from camuv.graph.names import find_name
from camuv.graph.text import counted

_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b.*|\d{4}-\d\d|\d{1,2}:\d\d.*"
    r"|(\d{1,2}[-. ]+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]+\d.*",
    re.IGNORECASE,
)


def as_frame(data: Any) -> pd.DataFrame:
    """`data` as a DataFrame, which may share its memory."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | os.PathLike):
        raise InputError("Expected a table, not a path. Read it with camuv.data.read_table(path).")
    if hasattr(data, "toarray"):
        data = data.toarray()
    elif hasattr(data, "to_pandas"):
        data = data.to_pandas()
    wanted = "Expected a DataFrame, or an array of rows × columns with at least two columns"
    if isinstance(data, np.ndarray) and data.ndim != (1 if data.dtype.names else 2):
        raise InputError(f"{wanted}, not an array of shape {data.shape}.")
    if isinstance(data, list | tuple) and len({np.size(row) for row in data[:1000]}) > 1:
        raise InputError(f"{wanted}, but the rows have different lengths.")
    try:
        if not isinstance(data, Mapping | list | tuple | np.ndarray | pd.Series | pd.DataFrame):
            data = data.__array__()
        frame = pd.DataFrame(data, copy=False)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{wanted}; this {type(data).__name__} is not one.") from error
    if isinstance(frame.columns, pd.RangeIndex) and not isinstance(data, Mapping):
        frame = frame.set_axis([f"x{i}" for i in range(frame.shape[1])], axis=1)
    return frame


def select_columns(data: Any, columns: Any, drop: Any, context: Any, group: Any) -> WorkingTable:
    """The chosen columns that hold numbers, with NaN where a value is missing."""
    frame = as_frame(data)
    limits.check_shape(*frame.shape)
    names, renamed = distinct_names(frame.columns.tolist())
    notes = [*as_texts(frame.attrs.get("notes")), *renamed]
    dropped = _find(drop, names, "drop")
    causes, groups = _find(context, names, "context"), _find(group, names, "group")
    if len(groups) > 1:
        raise InputError(f"data.group takes one column, not {quoted(groups)}. Combine them first.")
    factors = [*causes, *groups]
    if twice := [name for name in factors if name in dropped or factors.count(name) > 1]:
        raise InputError(
            f"'{twice[0]}' is in more than one of data.context, data.group and data.drop. "
            "Give it one role."
        )
    wanted = _find(columns, names, "columns") or names
    chosen = [name for name in wanted if name not in dropped and name not in factors]

    place = {name: i for i, name in enumerate(names)}
    part = frame if chosen == names else frame.iloc[:, [place[name] for name in chosen]]
    dates: dict[str, Any] = {}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in part.dtypes.tolist()):
        numbers = np.array(part.to_numpy(dtype=float).T, order="C")
    else:
        chosen, numbers = _mixed(part, chosen, notes, dates)
    working = WorkingTable(
        chosen, numbers, numbers, np.arange(len(frame)), frame.index, dates=dates
    )
    working.notes = notes
    working.context = [_factor(name, frame.iloc[:, place[name]]) for name in causes]
    working.group = _factor(groups[0], frame.iloc[:, place[groups[0]]]) if groups else None
    return working


def _find(given: Any, names: list[str], option: str) -> list[str]:
    found = []
    for name in as_texts(given):
        if (match := find_name(name, names)) is None:
            raise InputError(f"data.{option}: '{name}' is not a column. {suggest(name, names)}")
        found.append(match)
    return list(dict.fromkeys(found))


def _factor(name: str, column: pd.Series) -> Factor:
    """Levels are in the order of their text, so that codes do not depend on the order of rows."""
    try:
        codes, uniques = pd.factorize(column)
    except TypeError:
        raise InputError(f"'{name}' must hold labels, one in each row.") from None
    texts = [
        str(level).removesuffix(".0") if isinstance(level, float) else tidy(str(level))
        for level in uniques
    ]
    levels = sorted(set(texts) - {""})
    place = {level: i for i, level in enumerate(levels)}
    return Factor(name, np.array([place.get(text, -1) for text in [*texts, ""]])[codes], levels)


def _mixed(
    frame: pd.DataFrame, names: list[str], notes: list[str], dates: dict[str, Any]
) -> tuple[list[str], Floats]:
    numbers = np.empty((len(names), len(frame)))
    kept: list[str] = []
    texts, problems = [], []
    for place, name in enumerate(names):
        column = frame.iloc[:, place]
        if column.dtype.kind == "c":
            raise InputError(f"'{name}' holds complex numbers. Use their real part, or data.drop.")
        if _holds_dates(column):
            dates[name] = column
            continue
        values, words = _to_numbers(name, column, notes)
        found = np.count_nonzero(~np.isnan(values))
        if not words.any():
            numbers[len(kept)] = values
            kept.append(name)
        elif found >= words.sum():
            problems.append(_stray_words(name, column, words))
        elif found:
            mixed = f"it is mostly text, with numbers in {counted(int(found), 'row')}"
            notes.append(f"Left out '{name}': {mixed}. {_words_at(column, words)}.")
        else:
            texts.append(name)
    if problems:
        raise InputError(
            " ".join(problems[:5]) + " Correct those cells, list the words in data.missing (in a "
            "DataFrame, replace them with NaN), or leave the column out with data.drop."
        )
    if dates:
        notes.append(left_out(list(dates), "it holds dates or times", "they hold dates or times"))
    if texts:
        note = left_out(texts, "it holds text", "they hold text")
        notes.append(f"{note} To take categories in as causes, set data.context.")
    return kept, numbers[: len(kept)]


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "fiubm":
        return False
    if column.dtype.kind == "M":
        return True
    kinds = datetime.date | datetime.time | pd.Period | np.datetime64
    sample = column.dropna().iloc[:: len(column) // 20 + 1].tolist()
    dated = [
        isinstance(cell, kinds)
        or (isinstance(cell, str) and bool(_DATE.fullmatch(cell)) and not cells.is_number(cell))
        for cell in sample
    ]
    return 2 * sum(dated) > len(dated)


def _to_numbers(name: str, column: pd.Series, notes: list[str]) -> tuple[Floats, Mask]:
    """A column's numbers, and which of its cells are neither numbers nor missing."""
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), bool)
    objects = np.asarray(column.astype(object))
    present = ~pd.isna(objects)
    real = _are_real(objects) & present
    values = np.full(len(column), np.nan)
    try:
        values[real] = objects[real].astype(float)
    except OverflowError:
        raise InputError(
            f"'{name}' holds numbers over 1e308. Rescale it, or use data.drop."
        ) from None
    rest = present & ~real
    words = np.zeros(len(column), bool)
    if not rest.any():
        return values, words
    text = pa.array([str(cell).encode(errors="replace") for cell in objects[rest]], pa.string())
    if real.any():
        # Beside true numbers, text in some other notation is more likely a slip than a number.
        text = cells.without_missing(text, cells.MISSING)
        values[rest] = cells.to_numbers(text, ".", "")
        words[rest] = np.isnan(values[rest]) & np.asarray(text.is_valid())
        return values, words
    (converted,), assumed = convert_columns([name], [text], column.index[rest], Options())
    notes += assumed
    if converted.dtype == object:
        words[rest] = ~_are_real(converted) & ~pd.isna(converted)
        found = cells.to_numbers(cells.without_missing(text, cells.MISSING), ".", "")
        converted = np.where(words[rest], found, converted).astype(float)
    values[rest] = converted
    return values, words


def _are_real(objects: Any) -> Mask:
    types = {kind: issubclass(kind, Real | Decimal | np.bool_) for kind in set(map(type, objects))}
    return np.array([types[type(cell)] for cell in objects], dtype=bool)


def _stray_words(name: str, column: pd.Series, words: Mask) -> str:
    count = counted(int(words.sum()), "cell")
    return f"'{name}' holds numbers, but text in {count}. {_words_at(column, words)}."


def _words_at(column: pd.Series, words: Mask) -> str:
    rows = np.flatnonzero(words)
    examples = dict.fromkeys(shortened(cell) for cell in column.iloc[rows[:100]])
    return f"See {row_places(column.index, rows)}: {quoted(list(examples)[:4])}"

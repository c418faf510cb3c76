"""From whatever the user passed to named columns of numbers, and factors."""

import datetime
import os
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from camuv.data import limits
from camuv.data.checks.categories import Categories, Levels, Orders, unordered
from camuv.data.checks.clocks.stamps import STAMP
from camuv.data.checks.counters import names_subjects
from camuv.data.checks.working_table import Factor, Floats, Mask, WorkingTable, left_out, row_places
from camuv.data.declared_missing import (
    Missing,
    declared_missing,
    missing_entries,
    without_codes,
)
from camuv.data.labels import as_texts, distinct_names, shortened
from camuv.data.reading import cells
from camuv.data.reading.notation import convert_columns
from camuv.data.reading.options import Options
from camuv.errors import InputError, quoted, suggest
from camuv.graph.names import find_name
from camuv.graph.text import counted

_CONTROL = re.compile(
    r"(control|ctrl|placebo|sham|vehicle|untreated|none|no|baseline|reference|usual|standard"
    r"|wait[\W_]?list)([\W_].*)?",
    re.IGNORECASE,
)
_TEXT_BEYOND_CATEGORIES = (
    f"Text is taken as a category if it has at most {unordered.MOST_BEFORE_POOLING} levels, most "
    "rows share theirs with several others, and its name is not that of an id. To adjust for up "
    "to 100 levels, set data.context."
)
_TEXT_WITHOUT_CATEGORIES = (
    "If its levels have an order, list them from the lowest, as in data.levels=[low,medium,high]. "
    "To take categories in as causes that nothing in the table affects, set data.context; "
    "search=auto takes them in as variables."
)


class Roles(NamedTuple):
    """The columns that the user named, as they were given."""

    columns: Any
    drop: Any
    context: Any
    group: Any
    subject: Any
    randomised: Any = ()
    condition: Any = None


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


def select_columns(
    frame: pd.DataFrame,
    roles: Roles,
    missing: Missing | None,
    levels: Levels | None,
    categories: bool = False,
) -> WorkingTable:
    """The chosen columns that can be numbers, with NaN where a value is missing."""
    limits.check_shape(*frame.shape)
    names, renamed = distinct_names(frame.columns.tolist())
    notes = [*_reader_notes(frame), *renamed]
    in_index = [name for name in frame.index.names if isinstance(name, str) and name not in names]
    dropped, causes = _find(roles.drop, names, "drop"), _find(roles.context, names, "context")
    groups = _one(roles.group, [*names, *in_index], "group")
    subjects = _one(roles.subject, [*names, *in_index], "subject")
    conditions = _one(roles.condition, [*names, *in_index], "condition")
    randomised = _find(roles.randomised, names, "randomised")
    factors = [*causes, *groups, *subjects, *conditions]
    twice = [name for name in factors if name in dropped or factors.count(name) > 1]
    if twice := [name for name in twice if name not in subjects or factors.count(name) > 1]:
        raise InputError(
            f"'{twice[0]}' is in more than one of data.context, data.group, data.subject, "
            "data.condition and data.drop. Give it one role."
        )
    if twice := [
        name for name in randomised if name in (*dropped, *groups, *subjects, *conditions)
    ]:
        raise InputError(
            f"'{twice[0]}' is in data.randomised, so it cannot be in data.group, data.subject, "
            "data.condition or data.drop too. Give it one role."
        )
    wanted = list(dict.fromkeys([*(_find(roles.columns, names, "columns") or names), *randomised]))
    chosen = [name for name in wanted if name not in dropped and name not in factors]
    declared, orders = declared_missing(missing, names), Orders.of(levels, names)
    place = {name: i for i, name in enumerate(names)}

    def column(name: str) -> pd.Series:
        if name not in place:
            return pd.Series(frame.index.get_level_values(name))
        cells = frame.iloc[:, place[name]]
        return without_codes(cells, declared[name]) if name in declared else cells

    part = frame if chosen == names else frame.iloc[:, [place[name] for name in chosen]]
    plain = all(isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in part.dtypes.tolist())
    nothing = np.empty((0, len(frame)))
    working = WorkingTable([], nothing, nothing, np.arange(len(frame)), frame.index, notes=notes)
    working.randomised = randomised
    working.given = {
        "drop": dropped,
        "context": causes,
        "randomised": randomised,
        "missing": missing_entries(missing),
    }
    working.context = [
        (_arms if name in randomised else Factor.of)(name, column(name)) for name in causes
    ]
    if plain and not declared and not (orders.by_name or orders.shared):
        working.names, working.original = chosen, np.array(part.to_numpy(dtype=float).T, order="C")
    else:
        _convert(working, chosen, column, Categories(orders), categories)
    working.values = working.original
    working.group, working.subject, working.condition = (
        Factor.of(one[0], column(one[0])) if one else None for one in (groups, subjects, conditions)
    )
    # To leave an id out does not make its rows independent.
    unused = {*names, *in_index} - {*working.names, *factors, *randomised}
    working.identifiers = set(filter(names_subjects, unused))
    working.tags |= {name: column(name) for name in working.identifiers}
    return working


def _reader_notes(frame: pd.DataFrame) -> list[str]:
    """`as_texts` would strip the notes of their records."""
    notes = frame.attrs.get("notes")
    if isinstance(notes, list | tuple) and all(isinstance(note, str) for note in notes):
        return list(notes)
    return as_texts(notes)


def _one(given: Any, names: list[str], option: str) -> list[str]:
    if len(found := _find(given, names, option)) > 1:
        raise InputError(
            f"data.{option} takes one column, not {quoted(found)}. Combine them first."
        )
    return found


def _find(given: Any, names: list[str], option: str) -> list[str]:
    found = []
    for name in as_texts(given):
        if (match := find_name(name, names)) is None:
            raise InputError(f"data.{option}: '{name}' is not a column. {suggest(name, names)}")
        found.append(match)
    return list(dict.fromkeys(found))


def _arms(name: str, column: pd.Series) -> Factor:
    """The arms of a trial, with the control first, since the others are compared with that."""
    arms = Factor.of(name, column)
    order = sorted(arms.levels, key=lambda level: not _CONTROL.fullmatch(level))
    codes = np.array([*map(order.index, arms.levels), -1])[arms.codes]
    return Factor(name, codes, order)


def _convert(
    working: WorkingTable,
    names: list[str],
    column_of: Callable[[str], pd.Series],
    categories: Categories,
    with_unordered: bool,
) -> None:
    """Give the working table those of these columns that are numbers, or categories in order."""
    numbers = np.empty((len(names), len(working.rows)))
    kept, notes, dates = working.names, working.notes, working.dates
    texts, problems = [], []
    for name in names:
        column = column_of(name)
        if column.dtype.kind == "c":
            raise InputError(f"'{name}' holds complex numbers. Use their real part, or data.drop.")
        dated = _holds_dates(column)
        if not dated and (coded := categories.code(name, column)) is not None:
            numbers[len(kept)] = coded
            kept.append(name)
            continue
        if dated and name in working.randomised:
            raise InputError(f"data.randomised: '{name}' cannot be used, as it holds dates.")
        if dated:
            dates[name] = column
            continue
        values, words = _to_numbers(name, column, notes)
        found = np.count_nonzero(~np.isnan(values))
        if not words.any():
            numbers[len(kept)] = values
            kept.append(name)
        elif name in working.randomised and (not found or _few_values(column)):
            working.context.append(_arms(name, column))
        elif found >= words.sum() or name in working.randomised:
            problems.append(_stray_words(name, column, words))
        elif found:
            mixed = f"it is mostly text, with numbers in {counted(int(found), 'row')}"
            notes.append(left_out([name], mixed, more=f"{_words_at(column, words)}."))
        else:
            working.tags[name] = column
            if not (with_unordered and unordered.take_in(working, name, column)):
                texts.append(name)
    notes += categories.notes()
    working.levels = categories.levels
    if problems:
        raise InputError(
            " ".join(problems[:5]) + " Correct those cells, list the words in data.missing, or "
            "leave the column out with data.drop."
        )
    if dates:
        notes.append(left_out(list(dates), "it holds dates or times", "they hold dates or times"))
    if texts:
        cure = _TEXT_BEYOND_CATEGORIES if with_unordered else _TEXT_WITHOUT_CATEGORIES
        notes.append(left_out(texts, "it holds text", "they hold text", cure))
    working.original = numbers[: len(kept)]


def _few_values(column: pd.Series) -> bool:
    return column.astype(str).nunique() <= unordered.MOST_LEVELS


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "fiubm":
        return False
    if column.dtype.kind == "M":
        return True
    kinds = datetime.date | datetime.time | pd.Period | np.datetime64
    sample = column.dropna().iloc[:: len(column) // 20 + 1].tolist()
    dated = [
        isinstance(cell, kinds)
        or (isinstance(cell, str) and bool(STAMP.fullmatch(cell)) and not cells.is_number(cell))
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

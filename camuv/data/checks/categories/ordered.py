"""Categories that are variables: two values, an order of their own, or bins of a number."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from camuv.data.checks.working_table import Floats
from camuv.data.labels import shortened, tidy
from camuv.data.reading import cells
from camuv.errors import InputError, quoted, suggest
from camuv.graph.names import find_name
from camuv.graph.records.notes import Note

Levels = Sequence[str] | Sequence[Sequence[str]] | Mapping[str, Sequence[str]]

_MOST_LEVELS = 100
_MOST_BINS = 30
# In a DataFrame these are words like any other, as in none, mild, severe.
_MISSING = frozenset(cells.MISSING) - {"none"}
_LOW_WORDS = re.compile(
    r"no|non|not|none|nein|false|off|neg|negative|absent|low|control|placebo|fail(ed|ure)?|-"
    r"|(no|non|not)[\W_].*"
)
_NUMBER = r"[$€£]?([+-]?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d*\.?\d+(?:e[+-]?\d+)?|inf))"
_UNIT = r"(?: ?(?:%|[^\W\d]{2,}))?"
_BETWEEN = re.compile(
    rf"[(\[]([^,]+), ?([^,]+)[)\]]|{_NUMBER} ?(?:-|–|—|to|\.\.) ?{_NUMBER}{_UNIT}"
)
_BELOW = re.compile(
    rf"(?:<=?|≤|under|below|less than|up to) ?{_NUMBER}{_UNIT}|{_NUMBER}{_UNIT} or (?:less|fewer)"
)
_ABOVE = re.compile(
    rf"(?:>=?|≥|over|above|more than) ?{_NUMBER}{_UNIT}"
    rf"|{_NUMBER}{_UNIT} ?(?:\+|(?:or|and) (?:more|over|above|older)){_UNIT}"
)


@dataclass(frozen=True)
class Orders:
    """The user's orders of levels: for columns by name, or for any column that they cover."""

    by_name: dict[str, list[str]]
    shared: list[list[str]]

    @classmethod
    def of(cls, levels: Levels | None, names: list[str]) -> "Orders":
        if isinstance(levels, Mapping):
            for name in levels:
                if find_name(str(name), names) is None:
                    hint = suggest(str(name), names)
                    raise InputError(f"data.levels: '{name}' is not a column. {hint}")
            return cls({str(find_name(str(k), names)): _order(v) for k, v in levels.items()}, [])
        given: Any = [] if levels is None else list(levels) if _is_list(levels) else levels
        if given == []:
            return cls({}, [])
        several = _is_list(given) and all(map(_is_list, given))
        return cls({}, [_order(order) for order in (given if several else [given])])


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _order(given: Any) -> list[str]:
    order = [_folded(level) for level in given] if _is_list(given) else []
    if len(order) < 2 or len(set(order)) < len(order):
        raise InputError(
            "data.levels must list two or more different levels from the lowest to the highest, "
            f"such as [low,medium,high]; got {given!r}."
        )
    return order


def _folded(level: Any) -> str:
    text = str(level).removesuffix(".0") if isinstance(level, float) else str(level)
    return tidy(text).casefold()


class Categories:
    """Codes columns as 0, 1, …, and remembers what to say about it."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        self._coded: dict[tuple[str, ...], list[str]] = {}
        self._used: list[list[str]] = []
        self._near_misses: list[tuple[list[str], str, list[str]]] = []
        self._with_gaps: list[str] = []
        self.levels: dict[str, tuple[str, ...]] = {}

    def code(self, name: str, column: pd.Series) -> Floats | None:
        """The column as numbers, or `None` if it is no category with an order."""
        if column.dtype.kind in "fiubm" and name not in self._orders.by_name:
            return None
        try:
            codes, uniques = pd.factorize(column)
        except TypeError:
            return None
        ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
        if len(uniques) > _MOST_LEVELS and not ordered and name not in self._orders.by_name:
            return None
        levels = [_folded(level) for level in uniques]
        order = self._given_order(name, levels, gaps=bool((codes < 0).any()))
        if order is None and ordered:
            if _rising_numbers(column.cat.categories):
                return None
            self._record(name, [str(level) for level in column.cat.categories])
            return np.where(codes < 0, np.nan, column.cat.codes.to_numpy(dtype=float))
        # The reader has applied the user's choice of missing words to a file's cells.
        missing = {""} if column.index.name in ("line", "row") else _MISSING
        if order is None and (order := _own_order(set(levels), missing)) is None:
            return None
        if len(order) == 2 and 10 * (codes < 0).sum() > len(codes):
            self._with_gaps.append(name)
        spellings = dict(sorted(zip(levels, map(str, uniques), strict=True)))
        self._record(name, [spellings.get(level, level) for level in order])
        place = {level: float(k) for k, level in enumerate(order)}
        return np.array([*(place.get(level, np.nan) for level in levels), np.nan])[codes]

    def _given_order(self, name: str, levels: list[str], gaps: bool) -> list[str] | None:
        own = self._orders.by_name.get(name)
        fitting = []
        for order in [own] if own else self._orders.shared:
            unlisted = sorted(set(levels) - set(order) - _MISSING)
            if unlisted and own:
                raise _unlisted(name, unlisted)
            if shared := len(set(levels) & set(order)):
                if not unlisted:
                    fitting.append(order)
                elif shared > len(unlisted):
                    self._near_misses.append((order, name, unlisted))
        if not fitting:
            return None
        order = min(fitting, key=len)
        if gaps and (lost := [w for w in order if w in cells.MISSING and w not in levels]):
            raise InputError(
                f"data.levels lists '{lost[0]}', but '{name}' has missing cells in its place: that "
                "word is read as a missing value. Set data.default_missing=false (in pandas: "
                "keep_default_na=False), or take it out of data.levels."
            )
        self._used.append(order)
        return order

    def _record(self, name: str, order: list[str]) -> None:
        self.levels[name] = tuple(order)
        self._coded.setdefault(tuple(shortened(level) for level in order), []).append(name)

    def notes(self) -> list[Note]:
        """Call this last. Refuses an order that a column nearly follows, or that none does."""
        coded = {name for names in self._coded.values() for name in names}
        for _, name, unlisted in self._near_misses:
            if name not in coded:
                raise _unlisted(name, unlisted)
        for order in self._orders.shared:
            if order not in self._used:
                raise InputError(
                    f"data.levels: no column in use holds only the levels {quoted(order)}. "
                    "List every level of the column, from the lowest to the highest."
                )
        notes = [
            Note(
                f"Took {quoted(sorted(names), 50)} as "
                + (
                    f"0 for '{order[0]}' and 1 for '{order[1]}'."
                    if len(order) == 2
                    else f"0, 1, … in the order {quoted(order)}."
                ),
                "coded_levels",
                about=sorted(names),
            )
            for order, names in sorted(self._coded.items())
        ]
        if self._with_gaps:
            text = (
                f"Many cells are missing in {quoted(sorted(self._with_gaps))}. If a word such as "
                "'None' or 'NA' is a third level there, set data.default_missing=false."
            )
            notes.append(Note(text, "missing_words", ["data.default_missing=false"]))
        return notes


def _unlisted(name: str, levels: list[str]) -> InputError:
    return InputError(
        f"'{name}' also holds {quoted(map(shortened, levels))}, which data.levels does not list. "
        "Add each to data.levels, or to data.missing, or leave the column out with data.drop."
    )


def _rising_numbers(categories: pd.Index) -> bool:
    return categories.dtype.kind in "fiu" and categories.is_monotonic_increasing


def _own_order(levels: set[str], missing: Set[str]) -> list[str] | None:
    """The order of bins, or of two words."""
    present = sorted(levels if levels == {"+", "-"} else levels - missing)
    words = [level for level in present if not cells.is_number(level)]
    if not words or not 2 <= len(present) <= _MOST_BINS:
        return None
    if order := _order_of_bins(present):
        return order
    if len(present) == len(words) == 2 and set(words) != {"true", "false"}:
        return sorted(words, key=lambda word: not _LOW_WORDS.fullmatch(word))
    return None


def _order_of_bins(levels: list[str]) -> list[str] | None:
    bounds = {level: ends for level in levels if (ends := _bounds(level))}
    if len(bounds) < len(levels):
        return None
    order = sorted(levels, key=bounds.__getitem__)
    return order if all(bounds[a][1] <= bounds[b][0] for a, b in pairwise(order)) else None


def _bounds(level: str) -> tuple[float, float] | None:
    """The ends of a bin such as "(0, 5]", "18-24", "<18" or "65+", or of a single number."""
    for pattern in (_BETWEEN, _BELOW, _ABOVE, re.compile(_NUMBER)):
        if match := pattern.fullmatch(level):
            try:
                ends = [float(end.replace(",", "")) for end in match.groups() if end]
            except ValueError:
                return None
            low = -math.inf if pattern is _BELOW else ends[0]
            high = math.inf if pattern is _ABOVE else ends[-1]
            return (low, high) if low <= high else None
    return None

"""What is asked, and the checks on it that need no fit."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from camuv.data.checks import column_names
from camuv.data.checks.columns import as_frame
from camuv.data.labels import tidy
from camuv.data.reading.options import as_texts
from camuv.errors import InputError, quoted, suggest
from camuv.graph.names import find_name, lagged_name, split_lag

Value = float | str
MOST_ARMS = 8  # a randomised column with more values is a dose
_TRUTH = {"false": 0.0, "true": 1.0}


@dataclass(frozen=True)
class Question:
    cause: str
    effect: str
    start: Value | None = None
    end: Value | None = None
    through: tuple[str, ...] = ()
    by: str | None = None


def check_question(
    cause: str,
    effect: str,
    start: Value | None = None,
    end: Value | None = None,
    through: Sequence[str] | str | None = (),
    by: str | None = None,
    frame: Any = None,
    randomised: Sequence[str] = (),
) -> Question:
    """Refuse what is wrong whatever the data and, with a `frame`, what that table cannot answer."""
    cause, effect, by = str(cause), str(effect), None if by is None else str(by)
    through = tuple(dict.fromkeys(as_texts(through)))
    if cause == effect:
        raise InputError(f"The cause and the effect are both '{cause}'. Name two variables.")
    for name, role in ((cause, "cause"), (effect, "effect")):
        if name in through:
            raise InputError(f"through names the {role}, '{name}'. Name what lies between the two.")
        if name == by:
            raise InputError(f"by names the {role}, '{name}'. Name a column that precedes both.")
    if by in through:
        raise InputError(f"'{by}' is in both through and by. Give it one role.")
    if (start is None) != (end is None):
        raise InputError("Give both start and end, or neither for the whole curve.")
    for key, value in (("start", start), ("end", end)):
        finite = isinstance(value, Real | np.bool_) and math.isfinite(value)
        if not (finite or isinstance(value, str | None)):
            raise InputError(f"{key} must be a finite number or a level's label; got {value!r}.")
    if start is not None and start == end:
        raise InputError(f"start and end are both {start!r}. Give two different values.")
    question = Question(cause, effect, start, end, through, by)
    if frame is not None:
        _check_columns(question, as_frame(frame), as_texts(randomised))
    return question


def known_name(key: str, name: str, known: Collection[str]) -> str:
    """The one of `known` that is meant. "a[t]" is "a"."""
    stem, lag = split_lag(name)
    found = find_name(name, known) or find_name(lagged_name(stem, lag or 0), known)
    if found is None:
        raise InputError(f"{key} is '{name}', which is not a column. {suggest(name, known)}")
    return found


def place_of_level(key: str, value: Value, name: str, labels: Sequence[str]) -> int:
    """By its label. Where no label is a number, 0, 1, … stand for the levels in their order."""
    if isinstance(value, str) and value in labels:
        return labels.index(value)
    folded = [tidy(label).casefold() for label in labels]
    if (text := tidy(str(value)).casefold()) in folded:
        return folded.index(text)
    numbers: list[float | None] = [as_number(label) for label in labels]
    if all(number is None for number in numbers):
        numbers = list(range(len(labels)))
    if (number := as_number(value)) is not None:
        for place, own in enumerate(numbers):
            if own is not None and math.isclose(own, number, rel_tol=1e-6):
                return place
    raise InputError(
        f"{key} is {value!r}, a level that does not occur in '{name}'. It has {quoted(labels)}."
    )


def number_of(key: str, value: Value, name: str) -> float:
    if (number := as_number(value)) is None:
        raise InputError(
            f"{key} must be a finite number, since '{name}' holds numbers; got {value!r}."
        )
    return number


def as_number(value: Value) -> float | None:
    try:
        number = float(value)
    except ValueError:
        return _TRUTH.get(str(value).casefold())
    return number if math.isfinite(number) else None


def written(value: Value) -> str:
    """A label in quotes, or a number with all the digits that were typed."""
    return f"'{value}'" if isinstance(value, str) else f"{value:.12g}"


def _check_columns(question: Question, frame: pd.DataFrame, randomised: Sequence[str]) -> None:
    names = column_names(frame)
    known = [*names, *(name for name in frame.index.names if isinstance(name, str))]

    def column_of(key: str, name: str) -> str:
        return known_name(key, name if find_name(name, known) else split_lag(name)[0], known)

    cause = column_of("cause", question.cause)
    column_of("effect", question.effect)
    for key, given in (("through", question.through), ("by", as_texts(question.by))):
        for name in given:
            column_of(key, name)
    if question.start is None or question.end is None or cause not in names:
        return
    cells = frame.iloc[:, names.index(cause)]
    if cells.dtype.kind not in "fiubO":
        return
    labels = sorted(str(cell).removesuffix(".0") for cell in cells.dropna().unique().tolist())
    # Words among many numbers are missing values or slips, which the table's checks deal with.
    numeric = 2 * sum(as_number(label) is not None for label in labels) > len(labels)
    for key, value in (("start", question.start), ("end", question.end)):
        if not numeric or len(labels) <= (MOST_ARMS if cause in randomised else 2):
            place_of_level(key, value, cause, labels)
        elif value not in labels:
            number_of(key, value, cause)

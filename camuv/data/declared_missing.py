"""The user's own spellings of a missing value, for all columns or for one."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from camuv.data.labels import as_texts, tidy
from camuv.errors import InputError, suggest
from camuv.graph.names import find_name

Missing = Sequence[str | float] | Mapping[str, Any]

# Before a colon these begin a value: a spreadsheet's Err:502, or a time such as 99:99.
_NO_COLUMN = re.compile(r"#?(err|error|na|nan|code|miss(ing)?)?|[\d\W]+(T[\d:]+)?", re.IGNORECASE)


def declared_missing(missing: Missing | None, names: list[str]) -> dict[str, list[str]]:
    """The user's spellings of a missing value, by column. "glucose:0" is for that column alone."""
    declared: dict[str, list[str]] = defaultdict(list)
    if isinstance(missing, Mapping):
        for given, words in missing.items():
            if (name := find_name(str(given), names)) is None:
                hint = suggest(str(given), names)
                raise InputError(f"data.missing: '{given}' is not a column. {hint}")
            declared[name] += as_texts(words)
        return declared
    for entry in as_texts(missing):
        given, colon, word = entry.rpartition(":")
        if colon and (name := find_name(given.strip(), names)):
            declared[name].append(word)
        elif colon and _means_a_column(given.strip(), word, names):
            raise InputError(
                f"data.missing: '{given}' is not a column. {suggest(given, names)} To give a code "
                "for all columns, write it alone."
            )
        elif "=" in entry and (name := find_name(entry.partition("=")[0], names)):
            meant = f"{name}:{entry.partition('=')[2].strip()}"
            raise InputError(f"data.missing: for one column, write '{meant}' and not '{entry}'.")
        else:
            for name in names:
                declared[name].append(entry)
    return declared


def _means_a_column(given: str, word: str, names: list[str]) -> bool:
    if _NO_COLUMN.fullmatch(given):
        return False
    folded = [name.casefold() for name in names]
    if _number(word) is not None or get_close_matches(given.casefold(), folded, cutoff=0.7):
        return True
    return any(part in folded for part in re.split(r"[\W_]+", given.casefold()) if len(part) > 2)


def missing_entries(missing: Missing | None) -> list[str]:
    """The user's codes as a list, in which the command takes them."""
    if isinstance(missing, Mapping):
        return [f"{name}:{word}" for name, words in missing.items() for word in as_texts(words)]
    return as_texts(missing)


def without_codes(column: pd.Series, words: list[str]) -> pd.Series:
    """The column with these words, and the numbers that they spell, as missing values."""
    numbers = [number for word in words if (number := _number(word)) is not None]
    if column.dtype.kind in "fiu":
        # 0.1 in a column of single precision is another number than 0.1 in double.
        if column.dtype == np.float32:
            with np.errstate(over="ignore"):
                numbers = np.array(numbers, np.float32).tolist()
        return column.mask(column.isin(numbers))
    if column.dtype.kind != "O":
        return column
    folded = {tidy(word).casefold() for word in words}
    texts = column.astype(str)
    gone = [
        text
        for text in texts.dropna().unique()
        if tidy(text).casefold() in folded or _number(text) in numbers
    ]
    column = column.mask(texts.isin(gone))
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_categories([c for c in column.cat.categories if str(c) in gone])
    return column


def _number(word: str) -> float | None:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return None

"""The hidden causes' values by the user's rows, and clues to what they are."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import fdtrc

from camuv.data.checks import column_names
from camuv.data.ranks import ranks
from camuv.graph import CausalGraph
from camuv.graph.records.notes import Note
from camuv.graph.text import listed, percent
from camuv.protocols import Floats

_Rows = NDArray[np.intp]
_Values = Mapping[str, tuple[Floats, Floats]]

_LEAST_SHARE = 0.2  # of an estimate's variance, for a column to be named
_FALSE_CLUES = 0.001
_MOST_CLUES = 3
_COPY = 0.995  # a rank correlation
_ROW_NUMBER = "the row number"


def hidden_cause_frame(hidden: _Values, index: "pd.Index[Any]", rows: _Rows) -> pd.DataFrame:
    """Each hidden cause's estimate and its standard deviation, in each row that was used.

    `rows` are places in the user's table. The frame keeps that table's `index`, so the two can be
    joined, and its column "row" counts the table's rows from 1. A table that was read from a text
    file also gets each row's "line" in it.
    """
    columns: dict[str, Any] = {"row": rows + 1}
    if index.name == "line":
        columns["line"], index = index[rows].to_numpy(), index.rename(None)
    for name, (values, spread) in hidden.items():
        columns |= {name: values, f"{name} sd": spread}
    return pd.DataFrame(columns, index=index[rows])


def with_clues(
    graph: CausalGraph, hidden: _Values, frame: pd.DataFrame, rows: _Rows
) -> CausalGraph:
    """The same graph, with a note on each hidden cause that follows a column left out of it."""
    if not hidden:
        return graph
    candidates = dict(_candidates(graph, frame.iloc[rows], rows))
    notes = []
    for name, (values, _) in hidden.items():
        shares = {
            label: _explained(values, levels, _FALSE_CLUES / len(candidates))
            for label, levels in candidates.items()
        }
        best = sorted(shares, key=lambda label: -shares[label])[:_MOST_CLUES]
        if clues := [label for label in best if shares[label] >= _LEAST_SHARE]:
            parts = [f"{label} ({percent(shares[label])} of its variance)" for label in clues]
            meaning = (
                "It may be a drift in time, a batch, or whatever the rows are sorted by."
                if clues[0] == _ROW_NUMBER
                else f"The search did not see {clues[0]}, which may be that cause, or go with it."
            )
            gist = f"The estimate of '{name}' follows {listed(parts)}."
            notes.append(Note(f"{gist} {meaning}", "hidden_cause_clue", gist=gist))
    return replace(graph, notes=(*graph.notes, *notes))


def _candidates(graph: CausalGraph, used: pd.DataFrame, rows: _Rows) -> Iterator[tuple[str, _Rows]]:
    """The columns that were left out and the row number, each as a level for every row."""
    columns = {name: used.iloc[:, j] for j, name in enumerate(column_names(used))}
    seen = [_numbers(columns.pop(name)) for name in graph.variables if name in columns]
    seen_ranks = [_unit_ranks(values) for values in seen if values is not None]
    labelled = {f"'{name}'": column for name, column in columns.items()}
    for label, column in (labelled | {_ROW_NUMBER: pd.Series(rows)}).items():
        if (values := _numbers(column)) is None:
            yield label, pd.factorize(column.astype(str).where(column.notna()))[0]
            continue
        # Any estimate follows its own effects, and so their copies, and an order sorted by them.
        own = _unit_ranks(values)
        if all(abs(own @ other) < _COPY for other in seen_ranks):
            yield label, _binned(values)


def _numbers(column: "pd.Series[Any]") -> Floats | None:
    """Numbers or dates, with NaN for gaps; `None` for other text."""
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    text, present = column.astype(str), max(int(column.notna().sum()), 1)
    if (numbers := pd.to_numeric(text, errors="coerce")).count() > 0.9 * present:
        return numbers.to_numpy(float, na_value=np.nan)
    if text.nunique() <= _bins(len(text)):
        return None
    with warnings.catch_warnings(action="ignore"):
        readings = [
            pd.to_datetime(text, errors="coerce", utc=True, dayfirst=d) for d in (False, True)
        ]
    dates = max(readings, key=lambda reading: reading.count())
    if dates.count() <= 0.9 * present:
        return None
    return (dates - dates.min()).dt.total_seconds().to_numpy(float, na_value=np.nan)


def _unit_ranks(values: Floats) -> Floats:
    known, scores = np.isfinite(values), np.zeros(len(values))
    if known.any():
        scores[known] = ranks(values[known]) - (known.sum() + 1) / 2
    return scores / max(math.sqrt(scores @ scores), 1e-300)


def _bins(rows: int) -> int:
    return max(round(math.sqrt(rows)), 2)


def _binned(values: Floats) -> _Rows:
    """Steps, since the estimate may follow the column along any curve. A gap gets -1.

    Whole numbers that repeat may be codes of sites, whose order means nothing, so each is a level.
    """
    known, levels = np.isfinite(values), np.full(len(values), -1)
    distinct, codes = np.unique(values[known], return_inverse=True)
    if len(distinct) > known.sum() / 4:
        codes = codes * _bins(len(codes)) // len(distinct)
    levels[known] = codes
    return levels


def _explained(values: Floats, levels: _Rows, alpha: float) -> float:
    """The adjusted R² of a one-way analysis of variance, or 0 if chance could give as much."""
    values, levels = values[levels >= 0], levels[levels >= 0]
    sizes = np.bincount(levels)
    between, within = np.count_nonzero(sizes) - 1, len(values) - np.count_nonzero(sizes)
    if min(between, within) < 1 or not np.ptp(values):
        return 0.0
    total = float(values.var()) * len(values)
    means = np.bincount(levels, values) / np.maximum(sizes, 1)
    left = max(float(((values - means[levels]) ** 2).sum()), 1e-12 * total)
    if fdtrc(between, within, max(total - left, 0) / between / (left / within)) >= alpha:
        return 0.0
    return float(1 - (left / within) / (total / (len(values) - 1)))

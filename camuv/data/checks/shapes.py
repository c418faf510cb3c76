"""Tables whose rows are no observations: matrices of correlations, and transposed tables."""

import numpy as np
import pandas as pd

from camuv.data.checks.working_table import Floats, WorkingTable
from camuv.data.limits import MIN_ROWS
from camuv.errors import InputError
from camuv.graph.records.notes import Note

# Beside a matrix there may be labels, and rows or columns of means, deviations and counts.
_MARGIN = 4
_CORNER = 30
_ADVICE = (
    "If each row is a variable, the table is transposed: save it with one column for each "
    "variable (in pandas: pd.read_csv(path, index_col=0).T)."
)


def refuse_matrix(frame: pd.DataFrame) -> None:
    """Refuse a symmetric matrix or one triangle of it, with or without labels and margins."""
    rows, columns = frame.shape
    if abs(rows - columns) > _MARGIN or min(rows, columns) < 2:
        return
    corner = np.column_stack(
        [_numbers(frame.iloc[:_CORNER, j]) for j in range(min(columns, _CORNER))]
    )
    least = max(min(corner.shape) - _MARGIN, min(*corner.shape, 3))
    for size in range(min(corner.shape), least - 1, -1):
        for top, left in np.ndindex(len(corner) - size + 1, corner.shape[1] - size + 1):
            if kind := _kind_of_matrix(corner[top : top + size, left : left + size]):
                raise InputError(
                    f"This is {kind}, not a table of observations. Directions are told from the "
                    "shapes of curves and noise, which such a matrix has lost. Give the table that "
                    "it was computed from, with one row for each observation."
                )


def _numbers(column: pd.Series) -> Floats:
    if column.dtype.kind not in "fiu":
        column = pd.to_numeric(column.astype(str).str.rstrip("* "), errors="coerce")
    return column.to_numpy(dtype=float, na_value=np.nan)


def _kind_of_matrix(square: Floats) -> str | None:
    above = np.triu_indices(len(square), 1)
    halves = [half[above] for half in (square, square.T)]
    full = [half for half in halves if np.isfinite(half).all() and half.any()]
    blank = [half for half in halves if not np.nan_to_num(half).any()]
    if not full or (len(full[0]) > 1 and np.ptp(full[0]) == 0):
        return None
    mirrored = len(full) == 2 and np.allclose(full[0], full[1], rtol=1e-3, atol=0)
    if not (mirrored or blank):
        return None
    diagonal = square.diagonal()
    if np.abs(full[0]).max() <= 1 and (np.allclose(diagonal, 1) or np.isnan(diagonal).all()):
        return "a correlation matrix"
    if len(square) < 3 or not np.isfinite(diagonal).all():
        return None
    if (diagonal > 0).all():
        spreads = np.sqrt(diagonal)
        if (np.abs(full[0]) <= 1.01 * np.outer(spreads, spreads)[above]).all():
            return "a covariance matrix"
    # A few small whole numbers can mirror each other by chance.
    return "a symmetric matrix, as of distances" if mirrored and len(square) > 5 else None


def transposed_hint(frame: pd.DataFrame) -> str:
    """What to add to the refusal of a table that is much wider than long."""
    rows, columns = frame.shape
    if rows < 2 or columns < MIN_ROWS or columns < (rows + 1 if rows < MIN_ROWS else 3 * rows):
        return ""
    return f" It has {columns:,} columns and only {rows:,} rows. {_ADVICE}"


def note_transposed(working: WorkingTable) -> None:
    """Variables differ in their level and spread far more than observations do."""
    columns, rows = working.original.shape
    if columns <= rows:
        return
    shape = f"The table has {columns:,} columns and only {rows:,} rows"
    if _unlikeness(working.original.T) > max(4 * _unlikeness(working.original), 1):
        text = f"{shape}, and its rows differ in scale as variables would. {_ADVICE}"
        working.warn(Note(text, "transposed", gist="The table may be transposed."))
    elif columns >= 3 * rows:
        working.note(f"{shape}. {_ADVICE}", "transposed")


def _unlikeness(lines: Floats) -> float:
    """How far the lines' medians and spreads differ, beside the usual spread within one."""
    low, middle, high = np.quantile(lines, (0.25, 0.5, 0.75), axis=1)
    spread = float(np.median(high - low))
    return float(middle.std() + (high - low).std()) / spread if spread else 0.0

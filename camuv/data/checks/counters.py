"""Columns of whole numbers that measure nothing: row numbers, identifiers and dates."""

import math
import re
from collections.abc import Collection

import numpy as np

from camuv.data.checks.working_table import Floats, WorkingTable
from camuv.data.ranks import ranks

_IDENTIFIER = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|#|unnamed: \d+(\.\d+)?|level_0|\.\.\.1|.*_(idx|no|nr)"
    r"|(row|line|record|obs|observation|case|sample|subject|participant|respondent|patient|serial)"
    r"[\W_]?(id|no\.?|nr\.?|num|number|names?|index)?|index|idx|seq|seqn|[up]id|no\.|nr\.?)"
    r"|.*[a-z]I[dD]"
)
_CHANCE = 1e-3


def leave_out_counters(working: WorkingTable, chosen: Collection[str]) -> None:
    """Leave out what only numbers the rows, unless the user chose it by name.

    A dose of 1, 2, …, n looks the same. It is told apart by its name, and by other columns'
    depending on it; never by the order of the rows.
    """
    head = working.original[:, :16]
    whole = [column for column, part in enumerate(head.tolist()) if all(map(_may_be_whole, part))]
    if not whole:
        return
    counters, runs, dates = [], [], []
    for column in whole:
        cells = working.original[column]
        cells = np.sort(cells[np.isfinite(cells)])
        if working.names[column] in chosen or len(cells) < 10 or (np.rint(cells) != cells).any():
            continue
        steps = np.diff(cells)
        if _are_dates(cells):
            dates.append(column)
        elif steps.all() and _IDENTIFIER.fullmatch(working.names[column]):
            counters.append(column)
        elif (steps == 1).all():
            runs.append(column)
    designed = [column for column in runs if _has_effect(working.original, column, counters)]
    working.notes += [
        f"Kept '{name}', which counts in steps of 1, since other columns vary with it. "
        "If it only numbers the rows, leave it out with data.drop."
        for name in working.named(designed)
    ]
    counters += [column for column in runs if column not in designed]
    date_names = [working.names[column] for column in dates]
    working.leave_out(counters, "it only numbers the rows", "they only number the rows")
    working.leave_out(map(working.names.index, date_names), "it holds dates", "they hold dates")


def _may_be_whole(cell: float) -> bool:
    return cell.is_integer() or not math.isfinite(cell)


def _are_dates(cells: Floats) -> bool:
    """Whether sorted whole numbers all read like 20240131."""
    if not 19000101 <= cells[0] < cells[-1] <= 21001231:
        return False
    month, day = cells // 100 % 100, cells % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def _has_effect(table: Floats, column: int, counters: list[int]) -> bool:
    """Whether the ranks of some other column follow a polynomial in this one, beyond chance."""
    from scipy.special import betainc

    order = np.argsort(table[column])[: np.isfinite(table[column]).sum()]
    order = order[:: len(order) // 5000 + 1]
    degree = 3 if len(order) < 100 else 8
    for other in set(range(len(table))) - {column, *counters}:
        cells = table[other, order]
        known = np.isfinite(cells)
        free = known.sum() - degree - 1
        if free < 5 or np.ptp(np.diff(cells[known])) == 0:  # A constant, or another counter.
            continue
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(cells))[known], degree)
        target = ranks(cells[known])
        residual = target - basis @ np.linalg.lstsq(basis, target)[0]
        unexplained = min(residual.var() / target.var(), 1)
        if betainc(free / 2, degree / 2, unexplained) < _CHANCE / len(table):
            return True
    return False

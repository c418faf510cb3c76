"""Columns of whole numbers that measure nothing: row numbers, identifiers and dates."""

import math
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from camuv.data.checks.working_table import Floats, WorkingTable, typed
from camuv.data.ranks import ranks
from camuv.graph.records.notes import Note

_IDENTIFIER = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|#|unnamed: \d+(\.\d+)?|level_0|\.\.\.1|.*_(idx|no|nr)"
    r"|(row|line|record|obs|observation|case|sample|subject|participant|respondent|patient|serial)"
    r"[\W_]?(id|no\.?|nr\.?|num|number|names?|index)?|index|idx|seq|seqn|[up]id|no\.|nr\.?)"
    r"|.*[a-z]I[dD]"
)
# These may be measurements too, such as nitric oxide, unless they count in steps of 1.
_COUNTER = re.compile(
    r"(?i:n[or°º]?|num|number|nummer|num[eé]ro|i|ix|ind|rec|entry|item|key|pk|№|编号|序号|番号|번호"
    r"|x|\.\.\.\d+|column ?1|(s|sl|sr|lfd|run|rec|entry|item)[\W_]*(no|nr|num|number)|sn|s/n)\.?"
    r"|.*[\W_](?i:num|number|index|key)"
)
# Names under which a number that recurs is a label too.
_SUBJECT = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|[up]id|seqn|(subject|subj|participant|respondent|patient|person"
    r"|individual|animal|cluster)[\W_]?(id|no\.?|nr\.?|num|number|code)?"
    r"|(user|customer|student|household|hh|firm|school|family|site|unit)[\W_]?(id|no|nr|code))"
    r"|.*[a-z]I[dD]"
)
_FEWEST_LABELS = 5
_CHANCE = 1e-3


def names_subjects(name: str) -> bool:
    return _SUBJECT.fullmatch(name) is not None


def leave_out_counters(working: WorkingTable, chosen: Collection[str]) -> None:
    """Leave out what only numbers the rows or their subjects, unless the user chose it by name.

    A dose of 1, 2, …, n looks the same. It is told apart by its name, and by other columns'
    depending on it; never by the order of the rows.
    """
    head = working.original[:, :16]
    whole = [column for column, part in enumerate(head.tolist()) if all(map(_may_be_whole, part))]
    if not whole:
        return
    counters, runs, dates, labels = [], [], [], []
    for column in whole:
        name, cells = working.names[column], working.original[column]
        cells = np.sort(cells[np.isfinite(cells)])
        if name in chosen or len(cells) < 10 or (np.rint(cells) != cells).any():
            continue
        steps = np.diff(cells)
        distinct = np.count_nonzero(steps) + 1
        # A few rows may have been entered twice, or taken out.
        unique = distinct >= 0.9 * len(cells)
        if are_packed_dates(cells):
            dates.append(column)
        elif unique and _IDENTIFIER.fullmatch(name):
            counters.append(column)
        elif distinct >= _FEWEST_LABELS and names_subjects(name):
            labels.append(column)
        elif unique and np.median(steps) == 1 and name != "x" and _COUNTER.fullmatch(name):
            counters.append(column)
        elif (steps == 1).all():
            runs.append(column)
    designed = [
        column
        for column in runs
        if _has_effect(working.original, column, counters + labels)
        and not _ranks_another(working.original, column)
    ]
    for name in working.named(designed):
        advice = working.adding("drop", [name])
        text = (
            f"Kept '{name}', which counts in steps of 1, since other columns vary with it. "
            f"If it only numbers the rows, set {typed(advice)}."
        )
        working.warn(Note(text, "kept_counter", [advice], f"'{name}' may only number the rows."))
    counters += [column for column in runs if column not in designed]
    date_names, label_names = working.named(dates), working.named(labels)
    working.tags |= {working.names[j]: pd.Series(working.original[j].copy()) for j in labels}
    working.identifiers.update(label_names)
    working.leave_out(counters, "it only numbers the rows", "they only number the rows")
    working.leave_out(map(working.names.index, date_names), "it holds dates", "they hold dates")
    reason = "by its name it is a label", "by their names they are labels"
    working.leave_out(map(working.names.index, label_names), *reason)


def _ranks_another(table: Floats, column: int) -> bool:
    """Whether the rows were sorted by a measurement and then numbered: no dose is so noiseless."""
    order = np.argsort(table[column])[: np.isfinite(table[column]).sum()]
    for cells in table:
        cells = cells[order]
        steps = np.diff(cells[np.isfinite(cells)])
        uneven = len(steps) and np.ptp(steps) > 1e-6 * np.abs(steps).max()  # so, not a clock
        if uneven and ((steps >= 0).all() or (steps <= 0).all()):
            return True
    return False


def _may_be_whole(cell: float) -> bool:
    return cell.is_integer() or not math.isfinite(cell)


def are_packed_dates(cells: Floats) -> bool:
    """Whether finite numbers all read like 20240131."""
    if not len(cells) or not 19000101 <= cells.min() < cells.max() <= 21001231 or (cells % 1).any():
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

"""The one place where a user's table is checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from camuv.data.checks import factors, lagging, outliers
from camuv.data.checks.columns import as_frame, select_columns
from camuv.data.checks.counters import leave_out_counters
from camuv.data.checks.redundancy import leave_out_redundant
from camuv.data.checks.transforms import TRANSFORMS, apply_transform
from camuv.data.checks.working_table import WorkingTable
from camuv.data.labels import distinct_names
from camuv.data.reading.options import as_texts
from camuv.data.table import Table
from camuv.errors import InputError, check_number, quoted, suggest
from camuv.graph.text import counted

# Values this close, relative to their size, differ only by rounding: 0.3 and 0.1 + 0.2.
_ROUNDING = 4 * np.finfo(float).eps


def column_names(data: Any) -> list[str]:
    """The names of all columns of `data`, as `check_table` spells them."""
    return distinct_names(as_frame(data).columns.tolist())[0]


def check_table(
    data: Any,
    *,
    columns: Sequence[str] | None = None,
    drop: Sequence[str] = (),
    context: Sequence[str] = (),
    group: str | None = None,
    lags: int = 0,
    transform: str = "none",
) -> Table:
    """Turn a DataFrame or an array into a `Table`, leaving `data` unchanged.

    Whatever is left out or assumed is in the table's notes. What is left out depends on neither
    the order of the columns, nor their units, nor (without lags) the order of the rows.
    """
    if transform not in TRANSFORMS:
        raise InputError(f"'{transform}' is not a transform. {suggest(str(transform), TRANSFORMS)}")
    check_number("data.lags", lags, 0, whole=True)
    frame = as_frame(data)
    working = select_columns(frame, columns, drop, context, group)
    working.require_enough()
    previous = lagging.previous_rows(working) if lags else None

    leave_out_counters(working, chosen=as_texts(columns))
    _leave_out_constants(working)
    if _leave_out_incomplete_rows(working):
        _leave_out_constants(working)
    survey = outliers.survey(working.original)
    outliers.note_missing_codes(working, survey.codes)
    binary = set(working.named(survey.binary))
    if transform != "none":
        apply_transform(working, transform)
        survey = outliers.survey(working.values)
    fewer = outliers.leave_out_wild_rows(working, survey.wild if transform != "rank" else [])
    factors.leave_out_small_groups(working)
    if fewer or working.group or transform != "none":
        _leave_out_constants(working)

    leave_out_redundant(working)
    if transform != "none":
        leave_out_redundant(working, transformed=True)
    factors.check_factors(working)
    working.require_enough()
    if two_valued := sorted(binary.intersection(working.names)):
        working.notes.append(
            f"There are only two distinct values in {quoted(two_valued, 50)}. Such a column is "
            "kept, but directions for it are not identified. If it can only be a cause, "
            "set data.context."
        )
    if previous is None:
        lagging.note_autocorrelation(working)
    else:
        lagging.add_lags(working, previous, int(lags))
    return _finished(working, int(lags))


def _leave_out_constants(working: WorkingTable) -> None:
    working.require_enough()
    values = working.values
    # Two finite values that differ clear a column, and the first two rows usually hold them.
    unsure = [
        column
        for column, (first, second) in enumerate(values[:, :2].tolist())
        if not 4 * _ROUNDING * abs(first) < abs(first - second) < np.inf
    ]
    empty, constant = [], []
    for column in unsure:
        cells = values[column][np.isfinite(values[column])]
        if not len(cells):
            empty.append(working.names[column])
        elif np.ptp(cells) <= _ROUNDING * abs(cells.max()):
            constant.append(working.names[column])
    working.leave_out(map(working.names.index, empty), "it has no values", "they have no values")
    working.leave_out(map(working.names.index, constant), "it is constant", "they are constant")
    working.require_enough()


def _leave_out_incomplete_rows(working: WorkingTable) -> bool:
    """Leave out the rows with a missing or infinite value, and say whether there were any."""
    present = np.isfinite(working.original)
    if working.factors:
        present = np.vstack([present, *(factor.codes >= 0 for factor in working.factors)])
    if present.all():
        return False
    complete = np.asarray(present.all(axis=0))
    rows, lost = len(complete), int((~complete).sum())
    names = [*working.names, *(factor.name for factor in working.factors)]
    counts = sorted(zip((rows - present.sum(axis=1)).tolist(), names, strict=True), reverse=True)
    blamed = [f"'{name}' ({count:,})" for count, name in counts if count]
    blame = ", ".join(blamed[:10]) + (f" and {len(blamed) - 10} more" if len(blamed) > 10 else "")
    if 2 * lost > rows:
        raise InputError(
            f"{lost:,} of the {rows:,} rows have a missing or infinite value, which is more than "
            f"half. They are in {blame}. Leave the worst columns out with data.drop, or fill them."
        )
    working.notes.append(
        f"Dropped {counted(lost, 'row')} of {rows:,} with a missing or infinite value, in {blame}."
    )
    working.keep_rows(complete)
    return True


def _finished(working: WorkingTable, lags: int) -> Table:
    context = np.empty((len(working.rows), len(working.context)), np.intp)
    for factor in working.labels:
        factor.compact()
    for place, factor in enumerate(working.context):
        context[:, place] = factor.codes
    original = working.original.T
    return Table(
        names=tuple(working.names),
        values=original if working.values is working.original else working.values.T,
        original=original,
        context_names=tuple(factor.name for factor in working.context),
        context=context,
        groups=working.group.codes if working.group else None,
        lags=lags,
        notes=tuple(working.notes),
        group_labels=tuple(working.group.levels) if working.group else (),
        warnings=tuple(working.warnings),
        filled=None if working.filled is None else working.filled.T,
        subjects=working.subject.codes if working.subject else None,
        rows=working.rows,
    )

"""Rows as steps in time: the lagged copies of the columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from camuv.data import limits
from camuv.data.checks.clocks.stamps import packed_stamps
from camuv.data.checks.factors import leave_out_small_groups, mostly_small_groups
from camuv.data.checks.redundancy import relations
from camuv.data.checks.working_table import Codes, Floats, WorkingTable
from camuv.errors import InputError, quoted
from camuv.graph.names import lagged_name, split_lag
from camuv.graph.records.notes import Note, record_of
from camuv.graph.text import counted


def pool_short_groups(working: WorkingTable, previous: Codes, lags: int | str) -> None:
    """Series that are too short for functions of their own share them, as subjects do."""
    group = working.group
    if group and mostly_small_groups(group, _pasts(working, previous, lags)[-1] >= 0):
        note = (
            f"The series of '{group.name}' are too short for functions of their own, so they are "
            "pooled, as with data.subject. No lag crosses from one to another."
        )
        working.notes.append(Note(note, "pooled_series"))
        working.group, working.subject = None, working.subject or group


def add_lags(working: WorkingTable, previous: Codes, lags: int | str) -> None:
    """Append the columns of each lag, and keep the rows whose whole past is there.

    With "auto", only the timeline is completed: `camuv.series` chooses the columns and rows.
    """
    if isinstance(lags, int):
        limits.check_shape(len(working.rows), len(working.names) * (lags + 1))
    leave_out_small_groups(working, _pasts(working, previous, lags)[-1] >= 0)
    pasts = _pasts(working, previous, lags)
    whole = pasts[-1] >= 0
    _require_pasts(working, lags, int(whole.sum()))
    pasts = pasts[:, whole]
    _leave_out_noiseless(working, pasts)
    working.require_enough()

    still = (working.original[:, pasts[0]] == working.original[:, pasts[1]]).all(axis=1)
    fixed, moving = np.flatnonzero(still).tolist(), np.flatnonzero(~still).tolist()
    if not moving:
        raise InputError("No column changes from one step to the next. Leave data.lags out.")
    if fixed:
        note = (
            f"Nothing changes from one step to the next in {quoted(working.named(fixed))}, so "
            "such a column has no lags, and the columns that do change cannot cause it."
        )
        working.notes.append(Note(note, "fixed_in_time"))
    copies = [] if isinstance(lags, str) else [(j, k + 1) for k in range(lags) for j in moving]
    unit = working.subject or working.group
    assert working.timeline is not None
    working.timeline = replace(
        working.timeline.only(working.rows),
        values=working.values.T,
        original=working.original.T,
        labels=tuple(factor.codes for factor in working.context),
        units=unit.codes if unit else None,
        copies=tuple(copies),
        fixed=tuple(fixed),
        automatic=isinstance(lags, str),
    )
    taken = {*working.names, *(factor.name for factor in working.factors)}
    clashes = sorted(
        name
        for name, (stem, lag) in zip(taken, map(split_lag, taken), strict=True)
        if lag and stem in working.names and (isinstance(lags, str) or lag <= lags)
    )
    if clashes:
        raise InputError(
            f"data.lags makes columns called {quoted(clashes)}, which the table already has. "
            "Rename them, or leave them out with data.drop."
        )
    if isinstance(lags, str):
        return

    def stacked(cells: Any) -> Any:
        return np.concatenate([cells[:, pasts[0]], *(cells[moving][:, own] for own in pasts[1:])])

    transformed = working.values is not working.original
    working.original = stacked(working.original)
    working.values = stacked(working.values) if transformed else working.original
    if working.filled is not None:
        working.filled = stacked(working.filled)
    working.names = [*working.names, *(lagged_name(working.names[j], lag) for j, lag in copies)]
    working.rows = working.rows[whole]
    for factor in working.labels:
        factor.codes = factor.codes[whole]
    note = (
        f"With {counted(lags, 'lag')}, {whole.sum():,} of the {len(whole):,} rows have a whole "
        "past, and are used."
    )
    working.notes.append(Note(note, "lags"))
    _note_own_lags(working)


def _require_pasts(working: WorkingTable, lags: int | str, count: int) -> None:
    if count >= limits.MIN_ROWS:
        return
    kinds = ("gaps", "row_order", "pooled_series", "working_days")
    gaps = "".join(f" {note}" for note in working.notes if record_of(note).kind in kinds)
    cure = "Use fewer lags." if lags not in (1, "auto") else "The series is too short for lags."
    raise InputError(
        f"With data.lags={lags}, only {counted(count, 'row', zero='0')} would have a whole past, "
        f"and at least {limits.MIN_ROWS} are needed. {cure}{gaps}"
    )


def _pasts(working: WorkingTable, previous: Codes, lags: int | str) -> Codes:
    """Entry [k, i] is the table's row that is k steps before its row i, or -1."""
    step = np.append(working.places_of(previous), -1)
    pasts = [np.arange(len(working.rows))]
    for _ in range(1 if isinstance(lags, str) else lags):
        pasts.append(step[pasts[-1]])
        if pasts[-1].max() < 0:
            break
    return np.array(pasts)


def _leave_out_noiseless(working: WorkingTable, pasts: Codes) -> None:
    def is_clock(cells: Floats) -> bool:
        steps = cells[pasts[0]] - cells[pasts[1]]
        return bool(np.ptp(steps) < 1e-6 * np.abs(steps).max())

    columns = enumerate(zip(working.names, working.original, strict=True))
    stamps = [j for j, column in columns if packed_stamps(*column) is not None]
    working.leave_out(stamps, "it holds dates", "they hold dates")
    clocks = [
        column
        for column, cells in enumerate(working.original)
        if is_clock(cells) and working.names[column] not in working.protected
    ]
    reason = "by the same amount at every step"
    working.leave_out(clocks, f"it changes {reason}", f"they change {reason}")
    flat = [
        column
        for column, cells in enumerate(working.values)
        if any(np.ptp(cells[rows]) == 0 for rows in pasts)
    ]
    reason = "constant in the rows that the lags leave"
    working.leave_out(flat, f"it is {reason}", f"they are {reason}")


def _note_own_lags(working: WorkingTable) -> None:
    """A column that the user lagged or differenced is an exact function of the lagged copies."""
    corr = relations.correlations(working.original)
    active = list(range(len(corr)))
    for relation in relations.linear_relations(working.original, corr, active):
        active.remove(max(relation.columns))
        if relation.noise < relations.EXACT:
            note = (
                f"{quoted(working.named(relation.columns))} determine each other, and the model "
                "needs noise. Leave out any column computed from past rows with data.drop."
            )
            working.notes.append(Note(note, "computed_column"))
            return

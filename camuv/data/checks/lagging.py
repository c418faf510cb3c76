"""Rows as steps in time: the lagged copies of the columns."""

import numpy as np

from camuv.data import limits
from camuv.data.checks.factors import leave_out_small_groups, mostly_small_groups
from camuv.data.checks.redundancy import relations
from camuv.data.checks.working_table import Codes, Floats, WorkingTable
from camuv.errors import InputError, quoted
from camuv.graph.names import lagged_name
from camuv.graph.text import counted


def pool_short_groups(working: WorkingTable, previous: Codes, lags: int) -> None:
    """Series that are too short for functions of their own share them, as subjects do."""
    group = working.group
    if group and mostly_small_groups(group, _pasts(working, previous, lags)[-1] >= 0):
        working.notes.append(
            f"The series of '{group.name}' are too short for functions of their own, so they are "
            "pooled, as with data.subject. No lag crosses from one to another."
        )
        working.group, working.subject = None, working.subject or group


def add_lags(working: WorkingTable, previous: Codes, lags: int) -> None:
    """Append a block of columns for each lag, and keep the rows whose whole past is there."""
    limits.check_shape(len(working.rows), len(working.names) * (lags + 1))
    leave_out_small_groups(working, _pasts(working, previous, lags)[-1] >= 0)
    pasts = _pasts(working, previous, lags)
    whole = pasts[-1] >= 0
    if whole.sum() < limits.MIN_ROWS:
        rows = counted(int(whole.sum()), "row", zero="0")
        gaps = "".join(f" {note}" for note in working.notes if "lag" in note.lower())
        raise InputError(
            f"With data.lags={lags}, only {rows} would have a whole "
            f"past, and at least {limits.MIN_ROWS} are needed. Use fewer lags.{gaps}"
        )
    pasts = pasts[:, whole]
    _leave_out_noiseless(working, pasts)
    working.require_enough()

    names = [lagged_name(name, lag) for lag in range(lags + 1) for name in working.names]
    taken = {*working.names, *(factor.name for factor in working.factors)}
    if clashes := sorted(taken.intersection(names[len(working.names) :])):
        raise InputError(
            f"data.lags makes columns called {quoted(clashes)}, which the table already has. "
            "Rename them, or leave them out with data.drop."
        )
    transformed = working.values is not working.original
    working.original = np.concatenate([working.original[:, rows] for rows in pasts])
    stacked = np.concatenate([working.values[:, rows] for rows in pasts]) if transformed else None
    working.values = working.original if stacked is None else stacked
    if working.filled is not None:
        working.filled = np.concatenate([working.filled[:, rows] for rows in pasts])
    working.names, working.rows = names, working.rows[whole]
    for factor in working.labels:
        factor.codes = factor.codes[whole]
    working.notes.append(
        f"With {counted(lags, 'lag')}, {whole.sum():,} of the {len(whole):,} rows have a whole "
        "past, and are used."
    )
    _note_own_lags(working)


def _pasts(working: WorkingTable, previous: Codes, lags: int) -> Codes:
    """Entry [k, i] is the table's row that is k steps before its row i, or -1."""
    step = np.append(working.places_of(previous), -1)
    pasts = [np.arange(len(working.rows))]
    for _ in range(lags):
        pasts.append(step[pasts[-1]])
    return np.array(pasts)


def _leave_out_noiseless(working: WorkingTable, pasts: Codes) -> None:
    def is_clock(cells: Floats) -> bool:
        steps = cells[pasts[0]] - cells[pasts[1]]
        return bool(np.ptp(steps) <= 1e-6 * np.abs(steps).max())

    clocks = [column for column, cells in enumerate(working.original) if is_clock(cells)]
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
            working.notes.append(
                f"{quoted(working.named(relation.columns))} determine each other, and the model "
                "needs noise. Leave out any column computed from past rows with data.drop."
            )
            return

"""Rows as steps in time: lagged copies, and the note for a series that has none."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from camuv.data import limits
from camuv.data.checks.factors import leave_out_small_groups
from camuv.data.checks.redundancy import relations
from camuv.data.checks.working_table import Codes, Floats, Mask, WorkingTable
from camuv.errors import InputError, quoted
from camuv.graph.names import lagged_name
from camuv.graph.text import counted

_STRONG = 0.5
_PROBED_ROWS = 20_000


def previous_rows(working: WorkingTable) -> Codes:
    """For each row of the input, the row one step before it, or -1.

    Call this before any row is left out. Groups may come one after another or interleaved.
    """
    rows = len(working.rows)
    codes = working.group.codes if working.group else np.zeros(rows, np.intp)
    order = np.argsort(codes, kind="stable")
    before, after = order[:-1], order[1:]
    breaks = _gaps(working.index)
    if breaks.any():
        working.notes.append(
            f"Rows are absent before {working.where(breaks)}; no lag crosses a gap."
        )
    # A row without a group may be a step of any group.
    stretch = np.cumsum(breaks | (codes < 0))
    linked = (codes[before] == codes[after]) & (stretch[before] == stretch[after])
    _check_direction(working, before[linked], after[linked])
    previous = np.full(rows, -1)
    previous[after[linked]] = before[linked]
    return previous


def _gaps(index: pd.Index) -> Mask:
    """Where line numbers jump, or the row numbers of a DataFrame from which rows were dropped."""
    gaps = np.zeros(len(index), bool)
    if index.dtype.kind in "iu" and len(index) > 2:
        steps = np.diff(index.to_numpy(dtype=np.int64))
        usual = np.median(steps)
        if usual > 0 and (steps > 0).mean() > 0.9:
            gaps[1:] = (steps > usual) | (steps < 0)
    return gaps


def _check_direction(working: WorkingTable, before: Codes, after: Codes) -> None:
    """With the newest row first, every lagged edge would come out backwards."""
    clocks: dict[str, Any] = {f"'{name}'": column for name, column in working.dates.items()}
    if isinstance(working.index, pd.DatetimeIndex):
        clocks["the index"] = working.index
    forward, backward = {}, {}
    for name, column in clocks.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            steps = [_time_steps(column, day_first, before, after) for day_first in (False, True)]
        if len(best := max(steps, key=len)):
            forward[name], backward[name] = (best > 0).sum(), (best < 0).sum()
    if not forward or 0 in backward.values():
        return
    name = min(backward, key=backward.__getitem__)
    if backward[name] > 9 * forward[name]:
        raise InputError(
            f"data.lags needs the oldest row first, but {name} runs backwards. Reverse the rows."
        )
    working.notes.append(
        f"Lags follow the order of the rows, but {name} steps back in time "
        f"{counted(int(backward[name]), 'time')}. Sort the rows, or set data.group if the table "
        "holds several series."
    )


def _time_steps(column: Any, day_first: bool, before: Codes, after: Codes) -> Floats:
    try:
        times = pd.DatetimeIndex(
            pd.to_datetime(column, dayfirst=day_first, errors="coerce", utc=True)
        )
    except (TypeError, ValueError):
        return np.empty(0)
    steps = np.asarray((times[after] - times[before]).total_seconds())
    return steps[~np.isnan(steps)]


def add_lags(working: WorkingTable, previous: Codes, lags: int) -> None:
    """Append a block of columns for each lag, and keep the rows whose whole past is there."""
    limits.check_shape(len(working.rows), len(working.names) * (lags + 1))
    if working.group:
        leave_out_small_groups(working, _pasts(working, previous, lags)[-1] >= 0)
    pasts = _pasts(working, previous, lags)
    whole = pasts[-1] >= 0
    if whole.sum() < limits.MIN_ROWS:
        rows = counted(int(whole.sum()), "row", zero="0")
        raise InputError(
            f"With data.lags={lags}, only {rows} would have a whole "
            f"past, and at least {limits.MIN_ROWS} are needed. Use fewer lags, or fill the gaps."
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
    working.names, working.rows = names, working.rows[whole]
    for factor in working.factors:
        factor.codes = factor.codes[whole]
    working.notes.append(
        f"With {counted(lags, 'lag')}, {whole.sum():,} of the {len(whole):,} rows have a whole "
        "past, and are used."
    )
    _note_own_lags(working)


def _pasts(working: WorkingTable, previous: Codes, lags: int) -> Codes:
    """Entry [k, i] is the table's row that is k steps before its row i, or -1."""
    # One spare entry at the end lets -1 lead to -1.
    place = np.full(len(previous) + 1, -1)
    place[working.rows] = np.arange(len(working.rows))
    step = np.append(place[previous[working.rows]], -1)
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


def note_autocorrelation(working: WorkingTable) -> None:
    """The tests take rows to be independent, and find too much if they are not."""
    table = working.values[:, :_PROBED_ROWS]
    table = table - table.sum(axis=1, keepdims=True) / table.shape[1]
    table /= np.abs(table).max(axis=1, keepdims=True) + 1e-300
    # Rows that are only stacked by group or by context resemble their neighbours too.
    for factor in working.factors:
        codes = factor.codes[:_PROBED_ROWS]
        sizes = np.maximum(np.bincount(codes), 1)
        table = table - np.array([np.bincount(codes, cells) / sizes for cells in table])[:, codes]
    if working.group:
        table = table[:, np.argsort(working.group.codes[:_PROBED_ROWS], kind="stable")]
    near = np.vecdot(table[:, 1:], table[:, :-1]) / (np.vecdot(table, table) + 1e-300)
    strong = np.abs(near) > max(_STRONG, 4 / table.shape[1] ** 0.5)
    if not strong.any():
        return
    steps = np.diff(working.values[:, :_PROBED_ROWS])
    in_order = (steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)
    if in_order.any():
        # Sorting gives a trend plus fresh noise, which is as alike five rows apart as one apart.
        apart = [np.abs(table[:, lag:] - table[:, :-lag]).mean(axis=1) for lag in (1, 5)]
        strong &= ~in_order & (apart[0] < 0.75 * apart[1])
    if strong.any():
        working.notes.append(
            f"Neighbouring rows are strongly autocorrelated in "
            f"{quoted(working.named(np.flatnonzero(strong)), 5)} (up to "
            f"{np.abs(near[strong]).max():.2f}). If the rows are steps in time, set data.lags; if "
            "they come in batches, set data.group or data.context. If they are only sorted, "
            "nothing is needed."
        )

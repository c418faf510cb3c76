"""Missing cells: drop their rows, or fill them with draws."""

from dataclasses import replace

import numpy as np

from camuv.data.checks.incomplete.selection import selected_columns
from camuv.data.checks.redundancy import leave_out_redundant
from camuv.data.checks.working_table import (
    Codes,
    Factor,
    Floats,
    Mask,
    WorkingTable,
    rows_were_dropped,
)
from camuv.data.limits import MIN_ROWS
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note, record_of
from camuv.graph.text import counted

INCOMPLETE = ("auto", "drop", "fill")

_FILL = "data.incomplete=fill"
_DOUBTFUL_SHARE = 0.2  # of all cells
_LEAST_KNOWN = 0.25  # of a row's cells, for the others to be drawn
_ROWS_FOR_RELATIONS = 40
_CELLS_FOR_OWN_FUNCTIONS = 50  # in each column of each group


def settle_missing(
    working: WorkingTable,
    rule: str,
    seed: int,
    previous: Codes | None,
    lags: int,
    prefer_filling: bool = False,
) -> bool:
    """Leave no cell missing or infinite, and say whether any was.

    If the incomplete rows are unlike the others, the rule "auto" warns as it drops them, or fills
    them if it is to `prefer_filling`.
    """
    if _present(working).all():
        return False
    if rule == "fill" or (rule == "auto" and _dropping_fails(working, previous, lags)):
        _leave_out_mostly_empty(working)
        working.require_enough()
        if rule == "fill" or _dropping_fails(working, previous, lags):
            _fill(working, seed, previous, lags)
            return True
    present = _present(working)
    unlike = selected_columns(working, np.asarray(present.all(axis=0)), previous is not None)
    fillable = _fillable(working, present)
    if unlike and fillable and rule == "auto" and prefer_filling:
        working.note(
            f"The incomplete rows differ from the others in {quoted(unlike, 5)}, so dropping them "
            "could make false links. They were filled instead.",
            "unlike_rows_filled",
        )
        _fill(working, seed, previous, lags)
        return True
    _drop(working, rule)
    if unlike:
        _warn_of_selection(working, unlike, fillable)
    return True


def _fillable(working: WorkingTable, present: Mask) -> bool:
    """Whether filling would keep most of the incomplete rows."""
    width, lost = len(working.names), ~np.asarray(present.all(axis=0))
    kept = present[width:].all(axis=0) & (present[:width].mean(axis=0) >= _LEAST_KNOWN)
    return bool(2 * (kept & lost).sum() > lost.sum())


def _warn_of_selection(working: WorkingTable, unlike: list[str], fillable: bool) -> None:
    gist = f"The dropped rows differ from the others in {quoted(unlike, 5)}."
    cure = f"set {_FILL}" if fillable else "complete them, or leave out the columns with the gaps"
    text = (
        f"{gist} Selecting rows on an effect makes false links, and can reverse arrows. To keep "
        f"the rows, {cure}."
    )
    working.warn(Note(text, "unlike_rows_dropped", [_FILL] if fillable else [], gist))


def _present(working: WorkingTable) -> Mask:
    present = np.isfinite(working.original)
    if working.labels:
        present = np.vstack([present, *(label.codes >= 0 for label in working.labels)])
    return present


def _dropping_fails(working: WorkingTable, previous: Codes | None, lags: int) -> bool:
    complete = np.asarray(_present(working).all(axis=0))
    if 2 * complete.sum() < len(complete):
        return True
    if working.condition:
        codes = working.condition.codes + 1
        if (2 * np.bincount(codes, complete) <= np.bincount(codes))[1:].any():
            return not complete.all()
    usable = complete
    if previous is not None:
        step = working.places_of(previous)
        for _ in range(lags):
            usable = complete & np.append(usable, False)[step]
    return bool(usable.sum() < MIN_ROWS and not complete.all())


def _blame(working: WorkingTable, present: Mask) -> str:
    names = [*working.names, *(label.name for label in working.labels)]
    counts = sorted(zip((~present).sum(axis=1).tolist(), names, strict=False), reverse=True)
    blamed = [f"'{name}' ({count:,})" for count, name in counts if count]
    return ", ".join(blamed[:10]) + (f" and {len(blamed) - 10} more" if len(blamed) > 10 else "")


def _drop(working: WorkingTable, rule: str) -> None:
    present = _present(working)
    complete = np.asarray(present.all(axis=0))
    rows, lost, blame = len(complete), int((~complete).sum()), _blame(working, present)
    if not lost:
        return
    if 2 * lost > rows:
        raise InputError(
            f"{lost:,} of the {rows:,} rows have a missing or infinite value, which is more than "
            f"half. They are in {blame}. Set data.incomplete=fill, or leave the worst columns out "
            "with data.drop."
        )
    note = (
        f"Dropped {counted(lost, 'row')} of {rows:,} with a missing or infinite value, in {blame}."
    )
    gist = rows_were_dropped(lost, "with missing cells")
    worth_filling = 5 * lost > rows and 2 * present[:, ~complete].mean() > 1
    if rule == "auto" and worth_filling and present[len(working.names) :].all():
        working.note(f"{note} To keep them, set {_FILL}.", "dropped_incomplete", _FILL, gist=gist)
    else:
        working.note(note, "dropped_incomplete", gist=gist)
    working.keep_rows(complete)


def _leave_out_mostly_empty(working: WorkingTable) -> None:
    known = np.isfinite(working.original)
    counts, rows = known.sum(axis=1), known.any(axis=0).sum()
    empty = np.flatnonzero(2 * counts < rows)
    working.leave_out(empty, "most of its cells are missing", "most of their cells are missing")


def _fill(working: WorkingTable, seed: int, previous: Codes | None, lags: int) -> None:
    from camuv.data.checks.incomplete._filling import fill  # SciPy is slow to import.

    _leave_out_computed(working)
    present, width = _present(working), len(working.names)
    unlabelled = ~np.asarray(present[width:].all(axis=0))
    if 2 * unlabelled.sum() > len(unlabelled):
        labels = " or ".join(f"'{label.name}'" for label in working.labels if label.codes.min() < 0)
        raise InputError(
            f"{unlabelled.sum():,} of the {len(unlabelled):,} rows have no value of {labels}, "
            "which is more than half, and labels are never drawn. Give those rows a label of "
            "their own, or leave the column out with data.drop."
        )
    gone = unlabelled | (present[:width].mean(axis=0) < _LEAST_KNOWN)
    if gone.any():
        working.note(
            f"Dropped {counted(int(gone.sum()), 'row')} of {len(gone):,} with hardly any values"
            f"{', or without a label' if unlabelled.any() else ''}.",
            "dropped_incomplete",
            gist=rows_were_dropped(int(gone.sum()), "with too few values"),
        )
        working.keep_rows(~gone)
        unknown = np.flatnonzero(~np.isfinite(working.original).any(axis=1))
        working.leave_out(unknown, "it has no values", "they have no values")
    working.require_enough()
    gaps = ~np.isfinite(working.original)
    if not gaps.any():
        return

    cells = working.original
    cells[gaps] = np.nan
    step = None if previous is None else working.places_of(previous)
    wide = cells if step is None else np.concatenate([cells, *_neighbours(cells, step, lags)])
    for rows, factors in _parts(working, gaps):
        part = wide[:, rows]
        means = _subject_means(part, working.subject, rows) if step is None else None
        codes = [factor.codes[rows] for factor in factors]
        cells[:, rows] = fill(part, codes, means, seed)[: len(cells)]
    working.filled = gaps

    share = float(gaps.mean())
    note = (
        f"Filled {counted(int(gaps.sum()), 'missing cell')} ({100 * share:.2g} % of all) in "
        f"{gaps.any(axis=0).sum():,} of the {gaps.shape[1]:,} rows, by random draws given the rest "
        f"of each row: {_blame(working, ~gaps)}. This assumes that no cell is missing because of "
        "its own value."
    )
    gist = f"Missing cells, {100 * share:.2g} % of all, were filled by random draws."
    if share > _DOUBTFUL_SHARE:
        text = f"{note} With so many, trust only the links that stay with another seed."
        working.warn(Note(text, "filled_cells", gist=gist))
    else:
        working.note(note, "filled_cells", gist=gist)


def _leave_out_computed(working: WorkingTable) -> None:
    """Draws would hide that a column is a copy or a sum, so look in the complete rows first."""
    known = np.isfinite(working.original)
    columns = [
        j
        for j in np.argsort(working.names).tolist()
        if len(np.unique(working.original[j, known[j]][:2000])) > 10
    ]
    complete = np.flatnonzero(known[columns].all(axis=0))
    if len(columns) < 2 or len(complete) < _ROWS_FOR_RELATIONS:
        return
    cells = working.original[np.ix_(columns, complete)]
    varied = np.flatnonzero(np.ptp(cells, axis=1) > 0)
    cells, names = cells[varied], [working.names[columns[k]] for k in varied]
    if len(names) > 1:
        sample = replace(working, names=names, original=cells, values=cells, notes=[])
        sample.rows = working.rows[complete]
        if working.condition:
            sample.condition = replace(working.condition, codes=working.condition.codes[complete])
        leave_out_redundant(sample)
        working.notes += [note for note in sample.notes if record_of(note).kind == "left_out"]
        working.remove(map(working.names.index, set(names) - set(sample.names)))


def _parts(working: WorkingTable, gaps: Mask) -> list[tuple[Mask | slice, list[Factor]]]:
    """Each group has functions of its own, if it has the cells to learn them from."""
    if working.group:
        groups = [working.group.codes == code for code in np.unique(working.group.codes)]
        if all((~gaps[:, rows]).sum(axis=1).min() >= _CELLS_FOR_OWN_FUNCTIONS for rows in groups):
            return [
                (rows, [f for f in working.strata if f is not working.group]) for rows in groups
            ]
    return [(slice(None), working.strata)]


def _neighbours(cells: Floats, step: Codes, lags: int) -> list[Floats]:
    """The columns at each earlier and later step, since a cell's future tells about it too."""
    onward = np.full(len(step), -1)
    onward[step[step >= 0]] = np.flatnonzero(step >= 0)
    blocks = []
    for way in (step, onward):
        block = cells
        for _ in range(lags):
            block = np.where(way >= 0, block[:, way], np.nan)
            blocks.append(block)
    return blocks


def _subject_means(cells: Floats, subject: Factor | None, rows: Mask | slice) -> Floats | None:
    """For each cell, the mean of the same column in the subject's other rows."""
    if subject is None:
        return None
    codes, means = subject.codes[rows], np.empty_like(cells)
    for mean, column in zip(means, cells, strict=True):
        known = ~np.isnan(column)
        size = np.nanmax(np.abs(column)) or 1.0
        scores = np.where(known, column / size - np.nanmean(column / size), 0)
        others = np.bincount(codes, known)[codes] - known
        mean[:] = (np.bincount(codes, scores)[codes] - scores) / np.maximum(others, 1)
    return means

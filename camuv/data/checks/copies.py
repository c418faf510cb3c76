"""Rows that repeat other rows, as after a bad join, an export run twice, or oversampling."""

import numpy as np
from numpy.typing import NDArray

from camuv.data.checks.working_table import Codes, Mask, WorkingTable, rows_were_dropped
from camuv.graph.records.notes import Note
from camuv.graph.text import counted

COPIES = ("keep", "drop")

_Keys = NDArray[np.uint64]

_WORTH_A_NOTE = 0.01  # shares of the rows
_WORTH_A_WARNING = 0.05


def check_copies(working: WorkingTable, rule: str) -> Mask | None:
    """Drop copies, or point them out. Returns the rows without them, if they were pointed out."""
    columns = [*working.original, *(label.codes for label in working.labels)]
    keys = np.zeros(len(working.rows), np.uint64)
    for place, column in enumerate(columns):
        keys += _hashed(column, place)
    if np.diff(np.sort(keys)).all():
        return None
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    originals = np.zeros(len(keys), bool)
    originals[firsts] = True
    if rule == "drop":
        count = counted(len(keys) - len(firsts), "row")
        working.note(
            f"Dropped {count} of {len(keys):,} for repeating another row.",
            "dropped_copies",
            gist=rows_were_dropped(len(keys) - len(firsts), "equal to another"),
        )
        working.keep_rows(originals)
        return None

    telling = ~_plain_rows(working)[firsts]
    firsts, counts = firsts[telling], counts[telling]
    copies = int(counts.sum()) - len(counts)
    if copies < max(_WORTH_A_NOTE * len(keys), 3):
        return None
    if not (_all_repeated_alike(counts) or _lacks_near_copies(columns, keys, firsts, copies)):
        return None
    note = _copies_note(copies, len(keys), "another row")
    (working.warn if copies >= _WORTH_A_WARNING * len(keys) else working.notes.append)(note)
    return originals


def check_repeated_steps(working: WorkingTable, rule: str, previous: Codes) -> None:
    """In a series, a row may well equal an earlier one. A copy equals the step before it.

    Where copies are dropped, `previous` is changed to lead past them.
    """
    keys = np.zeros(len(previous), np.uint64)
    for place, column in enumerate(working.original):
        keys += _hashed(column, place)
    repeated = (previous >= 0) & (keys == keys[previous]) & ~_plain_rows(working)
    copies = int(repeated.sum())
    if copies and rule == "drop":
        while (onto := np.flatnonzero((previous >= 0) & repeated[previous])).size:
            previous[onto] = previous[previous[onto]]
        count = counted(copies, "row")
        working.note(
            f"Dropped {count} of {len(keys):,} for repeating the step before.",
            "dropped_copies",
            gist=rows_were_dropped(copies, "equal to the step before"),
        )
        working.keep_rows(~repeated)
    elif copies >= _WORTH_A_WARNING * len(keys):
        # A series of few states stays in one at times, and also returns to it later.
        fresh = keys[~repeated]
        if len(np.unique(fresh)) > 0.9 * len(fresh):
            working.warn(_copies_note(copies, len(keys), "the step before"))


def _copies_note(copies: int, rows: int, original: str) -> Note:
    text = (
        f"{'Most' if 2 * copies >= rows else 'Some'} rows are copies: {copies:,} of the {rows:,} "
        f"repeat {original} exactly. Such rows are not independent, and make chance look like a "
        "link. To keep one of each, set data.copies=drop."
    )
    gist = f"{copies:,} of the {rows:,} rows are copies."
    return Note(text, "copied_rows", ["data.copies=drop"], gist)


def _hashed(column: np.ndarray, place: int) -> _Keys:
    """SplitMix64 of each cell. A row's key is the sum over its cells."""
    keys = np.where(np.isfinite(column), column + 0.0, np.nan).view(np.uint64)
    keys += np.uint64(0x9E3779B97F4A7C15 * (place + 1) % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> np.uint64(shift)
        keys *= np.uint64(factor)
    return keys ^ (keys >> np.uint64(31))


def _plain_rows(working: WorkingTable) -> Mask:
    """Rows that recur by nature: a dry day at every gauge, one answer to all items, or none."""
    alike, lowest = np.ones((2, len(working.rows)), bool)
    gaps = np.zeros(len(working.rows))
    for column in working.original:
        missing = ~np.isfinite(column)
        alike &= column == working.original[0]
        lowest &= missing | (column == np.fmin.reduce(column))
        gaps += missing
    return alike | lowest | (2 * gaps >= len(working.names))


def _all_repeated_alike(counts: NDArray[np.intp]) -> bool:
    """By chance, rows that occur k times are never far more than those with one more or fewer."""
    kinds = np.bincount(counts[counts < 50], minlength=51)
    return bool((kinds[2:-1] > 4 * (kinds[1:-2] + kinds[3:]) + 20).any())


def _lacks_near_copies(
    columns: list[np.ndarray], keys: _Keys, firsts: NDArray[np.intp], copies: int
) -> bool:
    """Where rows agree by chance, as with few items or counts, more agree in all but one cell."""
    near = 0
    for place, column in enumerate(columns):
        rest = np.sort(keys[firsts] - _hashed(column[firsts], place))
        near += int((np.diff(rest) == 0).sum())
        if 2 * near > min(copies, len(firsts) / 2):
            return False
    return True

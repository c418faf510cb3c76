"""Cells so far out that they would decide a least-squares fit alone."""

from dataclasses import dataclass, field

import numpy as np

from camuv.data.checks.working_table import Floats, Mask, WorkingTable, rows_were_dropped
from camuv.data.limits import MIN_ROWS

OUTLIERS = ("drop", "keep")

# A wild cell is at least this many times as far from the median as every ordinary one.
_LEAST_GAP = 6.0
# In a tail of index γ, the log of the ratio of the two largest values is exponential with mean γ.
_TAIL_MULTIPLE = 12.0
_SUSPECT = 4.0
_BLOCK_CELLS = 2_000_000
_FEWEST_MARKED = 3
_MOST_MARKED = 4  # times the wild rows, since not every treated row responds
_RANKS = "data.transform=rank"


@dataclass
class Survey:
    """Cheap signs of trouble: columns that may have wild cells, and those with two values."""

    wild: list[int] = field(default_factory=list)
    binary: list[int] = field(default_factory=list)


def survey(values: Floats) -> Survey:
    """What a few order statistics tell about each column."""
    width, rows = values.shape
    most, step = _most_wild(rows), max(1, _BLOCK_CELLS // rows)
    found = Survey()
    for start in range(0, width, step):
        block = np.sort(values[start : start + step], axis=1)
        marks = block[:, [0, most, rows // 2, -1 - most, -1]].tolist()
        for column, (lowest, low, median, high, highest) in enumerate(marks, start):
            outer, inner = max(highest - median, median - lowest), max(high - median, median - low)
            if outer > _SUSPECT * inner:
                found.wild.append(column)
            if median in (lowest, highest) and np.isin(values[column], (lowest, highest)).all():
                found.binary.append(column)
    return found


def _most_wild(rows: int) -> int:
    return max(2, rows // 100)


def leave_out_wild_rows(working: WorkingTable, rule: str) -> bool:
    """Leave out the rows with a wild cell, unless the rule is "keep". Says whether any went.

    An experiment or an incident may well be extreme, so only undisturbed rows are judged.
    """
    judged = working.undisturbed
    if judged.sum() < MIN_ROWS:
        return False
    columns = survey(working.values if judged.all() else working.values[:, judged]).wild
    distances = {
        column: np.abs(working.values[column] - np.median(working.values[column, judged])) * judged
        for column in sorted(columns, key=working.names.__getitem__)
        if working.names[column] not in working.randomised
    }
    wild = {column: own > ordinary_reach(own[judged]) for column, own in distances.items()}
    gone = np.zeros(len(working.rows), bool)
    for column, distance in distances.items():
        name, found = working.names[column], wild[column]
        farthest = f"{working.original[column, distance.argmax()]:.6g}"
        extreme = f"{working.where(found)}: '{name}' has an extreme outlier there ({farthest})"
        if not found.any():
            if np.count_nonzero(distance) > 10 and ((distance / distance.max()) ** 2).sum() < 1.25:
                working.note(
                    f"One outlier, {farthest} in {working.where(distance == distance.max())}, "
                    f"holds most of the variance of '{name}'. It was kept; check it, "
                    f"or set {_RANKS}.",
                    "kept_outliers",
                    _RANKS,
                )
        elif cause := _singled_out_by(working, found, wild):
            working.note(
                f"Kept {extreme}, but '{cause}' sets those rows apart too.", "kept_outliers"
            )
        elif rule == "keep":
            working.note(f"Kept {extreme}. Such a row can decide a fit alone.", "kept_outliers")
        else:
            gone |= found
            working.note(
                f"Left out {extreme}. To keep such rows, set {_RANKS}, or data.outliers=keep to "
                "keep their values too.",
                "dropped_outliers",
                _RANKS,
                gist=rows_were_dropped(int(found.sum()), f"with an extreme value of '{name}'"),
                about=[name],
            )
    if gone.any():
        working.keep_rows(~gone)
    return bool(gone.any())


def _singled_out_by(working: WorkingTable, rows: Mask, wild: dict[int, Mask]) -> str | None:
    """A column that marks these rows and few others, as a rare treatment marks its large effect."""
    marks = {factor.name: factor.codes.astype(float) for factor in working.factors}
    for column, name in enumerate(working.names):
        if column not in wild or not (wild[column] & rows).any():
            marks[name] = working.original[column]
    for name, cells in sorted(marks.items(), key=lambda mark: mark[0]):
        if rows.sum() < _FEWEST_MARKED and name not in working.randomised:
            continue
        values = np.unique(cells[rows])
        # Either a few levels, or any dose where most rows have none.
        marked = (
            np.isin(cells, values) if 2 * len(values) <= rows.sum() else cells != np.median(cells)
        )
        if marked[rows].all() and marked.sum() <= _MOST_MARKED * rows.sum():
            return name
    return None


def ordinary_reach(distance: Floats) -> float:
    """The distance past which cells lie beyond a gap that the column's own tail cannot explain."""
    logs = np.log(np.sort(distance[distance > 0])[::-1])
    if len(logs) < 10:
        return np.inf
    gaps = -np.diff(logs[: min(_most_wild(len(distance)), len(logs) // 4) + 1])
    for count in np.flatnonzero(gaps > np.log(_LEAST_GAP))[::-1] + 1:
        tail = logs[count : count + 1 + min(30, len(logs) // 3)]
        hill_index = (tail[:-1] - tail[-1]).mean()
        if gaps[count - 1] > _TAIL_MULTIPLE * hill_index:
            return float(2 * np.exp(logs[count]))
    return np.inf

"""Cells so far out that they would decide a least-squares fit alone."""

from dataclasses import dataclass, field

import numpy as np

from camuv.data.checks.working_table import Floats, WorkingTable
from camuv.data.limits import MIN_ROWS

# A wild cell is at least this many times as far from the median as every ordinary one.
_LEAST_GAP = 6.0
# In a tail of index γ, the log of the ratio of the two largest values is exponential with mean γ.
_TAIL_MULTIPLE = 12.0
_SUSPECT = 4.0
_BLOCK_CELLS = 2_000_000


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


def leave_out_wild_rows(working: WorkingTable) -> bool:
    """Leave out the rows with a wild cell, and say whether there were any.

    An experiment or an incident may well be extreme, so only undisturbed rows are judged.
    """
    judged = working.undisturbed
    if judged.sum() < MIN_ROWS:
        return False
    columns = survey(working.values if judged.all() else working.values[:, judged]).wild
    wild = np.zeros(len(working.rows), bool)
    for column in sorted(columns, key=working.names.__getitem__):
        name, cells = working.names[column], working.values[column]
        if name in working.randomised:
            continue
        distance = np.abs(cells - np.median(cells[judged])) * judged
        found = distance > ordinary_reach(distance[judged])
        farthest = working.original[column, distance.argmax()]
        if found.any():
            wild |= found
            working.notes.append(
                f"Left out {working.where(found)}: '{name}' has an extreme outlier there "
                f"({farthest:.6g}). To keep such rows, set data.transform=rank."
            )
        elif np.count_nonzero(distance) > 10 and ((distance / distance.max()) ** 2).sum() < 1.25:
            working.notes.append(
                f"One outlier, {farthest:.6g} in {working.where(distance == distance.max())}, "
                f"holds most of the variance of '{name}'. It was kept; check it, "
                "or set data.transform=rank."
            )
    if wild.any():
        working.keep_rows(~wild)
    return bool(wild.any())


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

"""Which rows a resample holds. None is drawn twice, since copies look like dependence."""

import math

import numpy as np
from numpy.typing import NDArray

from camuv.data.table import Table
from camuv.fitting.arrangement import Arrangement

_Rows = NDArray[np.intp]

SHARE = 0.8  # chosen by scripts/stability.py


def resample(table: Table, arrangement: Arrangement, rng: np.random.Generator) -> _Rows:
    """The same share of each group. Drawing from the arranged rows makes their order irrelevant."""
    draw = _stretches if table.lags else _singly
    if table.subjects is None or (rows := _subjects(table.subjects, arrangement, rng)) is None:
        rows = np.concatenate([draw(group, rng) for group in arrangement.rows])
    # Searches rely on no column being constant, which one that is nearly all zeros may have become.
    for column in arrangement.columns[np.ptp(table.values[rows], axis=0)[arrangement.columns] == 0]:
        values, everyone = table.values[:, column], np.concatenate(arrangement.rows)
        if np.ptp(values[rows]) == 0:
            rows = np.append(rows, rng.choice(everyone[values[everyone] != values[rows[0]]]))
    return rows


def _subjects(subjects: _Rows, arrangement: Arrangement, rng: np.random.Generator) -> _Rows | None:
    """Whole subjects, each counted with its first group; `None` if no group has two."""
    seen, chosen = np.zeros((2, subjects.max() + 1), bool)
    for group in arrangement.rows:
        own = np.array(list(dict.fromkeys(subjects[group].tolist())), np.intp)
        own = own[~seen[own]]
        count = min(math.ceil(SHARE * len(own)), max(len(own) - 1, 1))
        seen[own] = chosen[rng.choice(own, count, replace=False)] = True
    rows = np.concatenate(arrangement.rows)
    return None if chosen[seen].all() else rows[chosen[subjects[rows]]]


def _singly(rows: _Rows, rng: np.random.Generator) -> _Rows:
    return rng.choice(rows, math.ceil(SHARE * len(rows)), replace=False)


def _stretches(rows: _Rows, rng: np.random.Generator) -> _Rows:
    """Runs of about √n consecutive steps, since neighbours in time say much the same."""
    in_time = np.roll(np.sort(rows), rng.integers(len(rows)))
    runs = np.array_split(in_time, max(round(math.sqrt(len(rows))), 5))
    return np.concatenate([runs[k] for k in _singly(np.arange(len(runs)), rng)])

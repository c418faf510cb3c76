"""Do the rows depend on each other? Every search takes them to be independent.

False links need two variables whose noises are each alike from row to row (Bartlett's formula).
Sorting makes neighbours alike too, and does no harm. It gives a trend plus fresh noise, so rows
differ as much one step apart as twenty, while in a series or in batches the nearest differ least.
"""

import math

import numpy as np
from numpy.typing import NDArray

from camuv.data.table import Table
from camuv.errors import quoted
from camuv.graph import CausalGraph
from camuv.protocols import Floats, Traits
from camuv.regressors import Spline
from camuv.residuals.blocks import standardise

_Codes = NDArray[np.intp]

_MOST_ROWS = 5_000
_LEAST_ROWS = 30
_FARTHEST = 25
_ALIKE = 0.25  # two such series make a test's statistic an eighth too large
_ERRORS = 3.5


def dependent_rows(graph: CausalGraph, table: Table, search: Traits) -> list[str]:
    """A warning, unless the table's own checks have already found rows that are not independent."""
    if any("rows are not independent" in note.lower() for note in table.notes):
        return []
    strata = [*table.context.T, *([] if table.groups is None else [table.groups])]
    rows = np.arange(min(len(table.values), _MOST_ROWS))
    if table.groups is not None:  # series may be interleaved
        rows = table.groups.argsort(kind="stable")[:_MOST_ROWS]
    elif table.subjects is not None:
        rows = table.subjects.argsort(kind="stable")[:_MOST_ROWS]
    if len(rows) < _LEAST_ROWS:
        return []
    values = table.values[rows]
    least = max(_ALIKE, _ERRORS / math.sqrt(len(rows)))
    if (_likeness(values[:, : table.present]) > least).sum() < 2:
        return []

    strata = [codes[rows] for codes in strata]
    steps = np.diff(values[:, : table.present], axis=0)
    measured = ~_clocks(steps)
    runs = _sorted_runs(steps[:, measured], strata)
    likeness = _likeness(_noises(graph, table, values, strata), runs) * measured
    alike = [table.names[k] for k in np.flatnonzero(likeness > least)]
    if len(alike) < 2:
        return []
    most = min(likeness.max(), 0.99)
    setting = f"{'' if 'lags' in search.supports else 'search=auto '}data.lags={table.lags + 1}"
    return [
        f"The rows depend on each other: neighbours are alike in {quoted(sorted(alike), 5)}, "
        f"beyond what the graph explains (autocorrelation up to {most:.2f}). Links then "
        "look surer than they are, and some may be false. If the rows come in batches, name the "
        f"batches' column in data.subject. If they are steps in time, run again with {setting}."
    ]


def _likeness(values: Floats, runs: _Codes | None = None) -> Floats:
    """For each column, how much less neighbours differ than rows some steps apart, as a share.

    That is the autocorrelation, less any trend. With `runs`, only rows of one run are compared.
    """
    rows = len(values)
    far = min(max(rows // 20, 5), _FARTHEST)
    differences = []
    for step in (1, far):
        steps = values[step:] - values[:-step]
        if runs is not None:
            same = runs[step:] == runs[:-step]
            if step == 1 and same.sum() < rows / 2:
                return np.zeros(values.shape[1])
            # Runs may be shorter than the far step.
            steps = steps[same] if same.sum() >= rows / 4 else steps
        # Not squared, so that a few outliers neither hide the pattern nor fake it.
        differences.append(np.abs(steps).sum(axis=0) / len(steps))
    near, apart = differences
    return 1 - np.divide(near, apart, out=np.ones_like(near), where=apart > 0) ** 2


def _clocks(steps: Floats) -> NDArray[np.bool_]:
    """The columns that mostly advance by one fixed step, which no sorted measurement does."""
    usual = np.median(steps, axis=0)
    return (np.abs(steps - usual) < 0.01 * np.abs(usual)).mean(axis=0) > 0.5


def _sorted_runs(steps: Floats, strata: list[_Codes]) -> _Codes:
    """Numbers the stretches of rows whose order no sorting by the table's own columns explains."""
    joined = np.ones(len(steps), bool)
    for codes in strata:
        # A factor that changes all the time is not what the rows are stacked by.
        if (same := np.diff(codes) == 0).mean() > 0.8:
            joined &= same
    while True:
        rises, falls = (steps[joined] > 0).any(axis=0), (steps[joined] < 0).any(axis=0)
        if not (keys := rises != falls).any():
            return np.concatenate([[0], np.cumsum(~joined)])
        joined &= ~steps[:, keys].any(axis=1)


def _noises(graph: CausalGraph, table: Table, values: Floats, strata: list[_Codes]) -> Floats:
    """Each variable at time t, less its fit on its causes, its own past and the strata."""
    data = standardise(values)
    for codes in strata:
        sizes = np.maximum(np.bincount(codes), 1)
        data = data - np.array([np.bincount(codes, column) / sizes for column in data.T]).T[codes]
    place = {name: k for k, name in enumerate(table.names)}
    causes = [
        set(range(k + table.present, len(place), table.present)) for k in range(table.present)
    ]
    for cause, effect in graph.best_guess():
        if cause in place:
            causes[place[effect]].add(place[cause])
    data = standardise(data)
    varying = np.ptp(data, axis=0) > 0
    noises = np.array(data[:, : table.present])
    for k, own in enumerate(causes):
        if varying[k] and (used := [j for j in sorted(own) if varying[j]]):
            fits = Spline(n_basis=8).prepare(data[:, [k, *used]])
            noises[:, k] = fits.residual(0, tuple(range(1, len(used) + 1)))
    return noises

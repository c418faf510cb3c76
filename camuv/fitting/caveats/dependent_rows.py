"""Do the rows depend on each other? Every search takes them to be independent.

False links need two variables whose noises are each alike from row to row (Bartlett's formula).
Sorting makes neighbours alike too, and does no harm. It gives a trend plus fresh noise, so rows
differ as much one step apart as twenty, while in a series or in batches the nearest differ least.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from camuv.data.table import Table
from camuv.errors import quoted
from camuv.graph import CausalGraph, HiddenPair
from camuv.graph.records.notes import Note, record_of
from camuv.model.rows import autocorrelations
from camuv.protocols import Floats, Traits
from camuv.regressors import Spline
from camuv.residuals.blocks import standardise

_Codes = NDArray[np.intp]

_MOST_ROWS = 5_000
_LEAST_ROWS = 30
_FAR = (0.2, 0.36, 0.6, 1.0)  # several steps, since one of them may be a season's period
_FARTHEST = 25
_ALIKE = 0.25  # two such series make a test's statistic an eighth too large
_ERRORS = 3.5
_ALREADY_SAID = ("clustered_rows", "copied_rows")
_BY_TIME = 0.75  # the chance that time alone links a pair which fails Bartlett's test
_BY_TIME_REASON = (
    "They go together no more than two unrelated series with such trends or cycles would."
)


def dependent_rows(graph: CausalGraph, table: Table, search: Traits) -> list[Note]:
    """A warning, unless the table's own checks have already found rows that are not independent."""
    if any(record_of(note).kind in _ALREADY_SAID for note in table.notes):
        return []
    if table.subjects is not None and not table.lags:  # their rows are allowed to be alike
        return []
    strata = [*table.context.T, *([] if table.groups is None else [table.groups])]
    rows = _in_order(table)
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
    advice = [*["search=auto"] * ("lags" not in search.supports), "data.lags=auto"]
    cure = f" If they are steps in time, run again with {' '.join(advice)}."
    if graph.settings.get("lags_chosen") or table.conditions is not None:
        advice, cure = [], ""
    text = (
        f"The rows depend on each other: neighbours are alike in {quoted(sorted(alike), 5)}, "
        f"beyond what the graph explains (autocorrelation up to {most:.2f}). Links then "
        "look surer than they are, and some may be false. If the rows come in batches, name the "
        f"batches' column in data.subject.{cure}"
    )
    gist = "The rows depend on each other, so links look surer than they are."
    return [Note(text, "dependent_rows", advice, gist, sorted(alike))]


def without_links_by_time(graph: CausalGraph, table: Table, warning: Note) -> CausalGraph:
    """Makes a hidden pair of each link, at a column in the warning, that time may explain.

    Its correlation is plain among independent rows, but not by Bartlett's formula, and neither are
    those of the steps from row to row, and of their sizes.
    """
    rows, alike = _in_order(table), set(warning.record.about)
    likely = {
        frozenset(pair)
        for pair in graph.best_guess()
        if alike & {*pair} and {*pair} <= {*table.names}
    }
    likely -= {frozenset((edge.cause, edge.effect)) for edge in graph.edges if edge.given}
    gone = set()
    for pair in likely if not table.lags else ():
        values = table.values[rows][:, [table.names.index(name) for name in pair]].T
        steps = np.diff(values)
        (plain, corrected), *others = map(_scores, (values, steps, np.abs(steps)))
        if plain > _ERRORS > max(corrected, *(score for _, score in others)):
            gone.add(pair)
    kept = 1 - _BY_TIME
    paired = {frozenset(pair.between) for pair in graph.hidden_pairs}
    hidden = [HiddenPair((min(p), max(p)), reason=_BY_TIME_REASON) for p in gone - paired]
    return replace(
        graph,
        edges=tuple(e for e in graph.edges if frozenset((e.cause, e.effect)) not in gone),
        marks=tuple(mark for mark in graph.marks if frozenset(mark.between) not in gone),
        hidden_pairs=(*graph.hidden_pairs, *sorted(hidden, key=lambda pair: pair.between)),
        probabilities=tuple(
            replace(
                pair,
                forward=round(kept * pair.forward, 4),
                backward=round(kept * pair.backward, 4),
                hidden=max(pair.hidden, _BY_TIME),
                common_cause=max(pair.common_cause, _BY_TIME),
            )
            if frozenset(pair.between) in gone
            else pair
            for pair in graph.probabilities
        ),
    )


def _scores(pair: Floats) -> tuple[float, float]:
    """Two series' correlation in standard errors: for independent rows, and by Bartlett."""
    first, second = standardise(pair.T).T
    steps = autocorrelations(np.array([first, second]))
    plain = abs(first @ second) / math.sqrt(len(first))
    return plain, plain / math.sqrt(max(1 + 2 * steps[0] @ steps[1], 1))


def _in_order(table: Table) -> _Codes:
    """The first rows, one series after another, since they may be interleaved."""
    series = table.subjects if table.groups is None else table.groups
    rows = np.arange(len(table.values)) if series is None else series.argsort(kind="stable")
    return rows[:_MOST_ROWS]


def _likeness(values: Floats, runs: _Codes | None = None) -> Floats:
    """For each column, how much less neighbours differ than rows some steps apart, as a share.

    That is the autocorrelation, less any trend. With `runs`, only rows of one run are compared.
    """
    rows = len(values)
    far = min(max(rows // 20, 5), _FARTHEST)
    differences = []
    for step in (1, *(max(round(share * far), 3) for share in _FAR)):
        steps = values[step:] - values[:-step]
        if runs is not None:
            same = runs[step:] == runs[:-step]
            if step == 1 and same.sum() < rows / 2:
                return np.zeros(values.shape[1])
            # Runs may be shorter than the far step.
            steps = steps[same] if same.sum() >= rows / 4 else steps
        # Not squared, so that a few outliers neither hide the pattern nor fake it.
        differences.append(np.abs(steps).sum(axis=0) / len(steps))
    near, apart = differences[0], np.maximum(differences[-1], np.mean(differences[1:], axis=0))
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
    causes: list[set[int]] = [set() for _ in range(table.present)]
    for k, (series, lag) in enumerate(table.origins):
        if lag:
            causes[series].add(k)
    for cause, effect in graph.best_guess():
        if cause in place and effect in place:
            causes[place[effect]].add(place[cause])
    data = standardise(data)
    varying = np.ptp(data, axis=0) > 0
    noises = np.array(data[:, : table.present])
    for k, own in enumerate(causes):
        if varying[k] and (used := [j for j in sorted(own) if varying[j]]):
            fits = Spline(n_basis=8).prepare(data[:, [k, *used]])
            noises[:, k] = fits.residual(0, tuple(range(1, len(used) + 1)))
    return noises

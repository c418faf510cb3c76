"""A table's columns as a regression sees them: numbers, categories, and their functions."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from camuv.analysis.system.assumed import System
from camuv.analysis.totals.question import MOST_ARMS
from camuv.data.table import Table
from camuv.graph.names import lagged_name, split_lag
from camuv.protocols import Floats
from camuv.regressors import _basis

_FEW_VALUES = 4  # a cause with no more gets a mean for each, and no curve
_MOST_SPLINES = 16


@dataclass(frozen=True, eq=False)
class Variable:
    """A "factor" holds codes for its `labels`. So does a "number" that was text.

    A "line" is only ever adjusted for, linearly. `series` and `lag` tell which column it is a
    past copy of.
    """

    name: str
    values: Floats
    kind: Literal["number", "factor", "line"] = "number"
    labels: tuple[str, ...] = ()
    is_randomised: bool = False
    series: str | None = None
    lag: int = 0

    @cached_property
    def distinct(self) -> Floats:
        return np.unique(self.values)

    @property
    def is_discrete(self) -> bool:
        """Whether its values, as a cause's, are levels to compare and not points on a curve."""
        most = MOST_ARMS if self.is_randomised else _FEW_VALUES
        return self.kind == "factor" or len(self.distinct) <= most

    @cached_property
    def lines(self) -> Floats:
        """Function × row, standardised: the value itself, or a factor's indicators."""
        if self.kind == "factor":
            return _standardised((self.values == self.distinct[1:, None]).astype(float))
        return _standardised(self.values[None])

    @cached_property
    def curves(self) -> Floats:
        """Function × row: ever rougher functions, orthonormal, and orthogonal to the line."""
        count, rows = len(self.distinct), len(self.values)
        if self.kind != "number" or count < 3:
            return np.empty((0, rows))
        if count <= MOST_ARMS:
            places = self.distinct.searchsorted(self.values) * 2 / (count - 1) - 1
            raw = np.polynomial.legendre.legvander(places, count - 1).T
            raw[1] = self.lines[0]
            return np.linalg.qr(raw.T)[0].T[2:] * rows**0.5
        knots = _basis.place_knots(self.lines, min(round(3.5 * rows ** (1 / 6)), _MOST_SPLINES))
        splines = _basis.evaluate(self.lines, knots)[0]
        splines -= splines.mean(axis=1, keepdims=True)
        maps = _basis.diagonalise((splines @ splines.T / rows)[None], _basis.roughness(knots))[0]
        return maps[0, 1:][maps[0, 1:].any(axis=1)] @ splines

    def at(self, points: Floats) -> Floats:
        """Function × point: the lines and the curves. Beyond the data, only the line goes on."""
        rows = np.unique(self.values, return_index=True)[1]
        table = np.vstack([self.lines[:, rows], self.curves[:, rows]])
        found = np.array([np.interp(points, self.distinct, own) for own in table])
        if self.kind != "factor":
            slope = (table[0, -1] - table[0, 0]) / np.ptp(self.distinct)
            found[0] = table[0, 0] + slope * (points - self.distinct[0])
        return found

    def label(self, value: float) -> float | str:
        return self.labels[int(value)] if self.labels else float(value)


def variables_of(system: System) -> list[Variable]:
    """The table's columns and its context, in their order, and then its group and condition."""
    return list(_variables(system))


def _variables(system: System) -> Iterator[Variable]:
    table, settings = system.table, system.graph.settings
    for place, name in enumerate(table.names):
        series, lag = split_lag(name) if place >= table.present else (name, 0)
        labels, randomised = table.levels.get(series, ()), series in table.randomised
        values = np.ascontiguousarray(table.original[:, place])
        yield Variable(name, values, "number", labels, randomised, series, lag or 0)
    factors = [
        (name, codes, table.context_levels[k] if table.context_levels else ())
        for k, (name, codes) in enumerate(zip(table.context_names, table.context.T, strict=True))
    ]
    if table.groups is not None:
        factors.append((str(settings.get("group", "group")), table.groups, table.group_labels))
    if (conditions := table.conditions) is not None:
        name = str(settings.get("condition", "condition"))
        factors.append((name, conditions.codes, conditions.labels))
    for name, codes, labels in factors:
        yield Variable(name, codes.astype(float), "factor", labels, name in table.randomised)


def of_time(table: Table, past: Iterable[tuple[int, int]]) -> Iterator[Variable]:
    """The trend and the seasons, and each (series, lag) of the `past` that the table lacks."""
    timeline = table.timeline
    if timeline is None or table.rows is None:
        return
    for term in timeline.baseline_at(table.rows).T:
        yield Variable("trend and season", term, "line")
    for series, lag in sorted({*past} - {*table.origins}):
        values, name = timeline.before(table.rows, lag)[:, series], table.names[series]
        known = ~np.isnan(values)
        if series not in timeline.fixed and known.mean() > 0.5 and np.ptp(values[known]) > 0:
            yield Variable(lagged_name(name, lag), np.where(known, values, values[known].mean()))
            yield Variable(lagged_name(name, lag), known.astype(float), "line")


def subject_means(table: Table, cause: Variable, settings: Mapping[str, Any]) -> list[Variable]:
    """Adjusting for each subject's mean of the cause compares rows within subjects (Mundlak)."""
    if table.subjects is None or table.lags:
        return []
    name, sizes = str(settings.get("subject", "subject")), np.bincount(table.subjects).clip(1)
    means = [(np.bincount(table.subjects, line) / sizes)[table.subjects] for line in cause.lines]
    return [Variable(name, own, "line") for own in means if own.var() > 1e-9]


def _standardised(rows: Floats) -> Floats:
    # Scaled first, so that no square overflows.
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows = rows / (np.abs(rows).max(axis=1, keepdims=True, initial=0) + 1e-300)
    return rows / (rows.std(axis=1, keepdims=True) + 1e-300)

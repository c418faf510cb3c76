"""A table's series as the model takes them: in order of name, on their scales, with a baseline."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from camuv.data.table import Table
from camuv.data.timeline import Timeline
from camuv.protocols import Floats
from camuv.series.baseline import Baseline
from camuv.series.dynamics.equations import Part, Setting
from camuv.series.dynamics.rules import Rules
from camuv.series.dynamics.terms import Sources
from camuv.series.history import Axis, Indices, Mask, demeaned, residuals, standardised

_LOG_GAIN = 0.05  # in log-likelihood for each row
_GROWTH = 1.5  # how much larger the steps are above the median than below it
_LOG_SHIFT = 0.01  # standard deviations, which keep a zero finite
_FEW_VALUES = 12


@dataclass(frozen=True, eq=False)
class Prepared:
    """`series` lists the table's columns that change, and `logged` those taken as logarithms.

    `values` is series × row, standardised. `outside` has a design, as term × row, for each context
    column and each column that is fixed in time, by its place among the variables.
    """

    table: Table
    timeline: Timeline
    axis: Axis
    series: list[int]
    logged: list[int]
    values: Floats
    baseline: Baseline
    outside: dict[int, Floats]

    @classmethod
    def of(cls, table: Table, may_log: bool) -> Self:
        timeline = table.timeline
        assert timeline is not None
        axis = Axis.of(timeline)
        moving = (j for j in range(table.present) if j not in timeline.fixed)
        series = sorted(moving, key=table.names.__getitem__)
        values, logged = np.array(timeline.values.T), []
        for j in series if may_log else ():
            if (logs := _logs_if_better(values[j], axis)) is not None:
                values[j] = logs
                logged.append(j)
        baseline = Baseline.of(replace(timeline, values=values.T), axis)
        timeline = replace(timeline, baseline=baseline.terms(timeline.ticks).T)
        outside = {j: standardised(values[j][None]) for j in timeline.fixed}
        for k, codes in enumerate(table.context.T, table.present):
            outside[k] = (codes == np.unique(codes)[1:, None]).astype(float)
        return cls(
            table, timeline, axis, series, logged, standardised(values[series]), baseline, outside
        )

    @property
    def clock_terms(self) -> Floats:
        assert self.timeline.baseline is not None
        return self.timeline.baseline.T

    @property
    def seasons(self) -> int:
        """How many of the clock's terms are waves. The rest are the trend's."""
        return len(self.clock_terms) - self.baseline.trend

    def without_baseline(self, values: Floats, among: Indices | None = None) -> Floats:
        """Column × row, less trend and season. It has all the table's rows, or those `among`."""
        if not len(self.clock_terms):
            return values
        adjusted, among = np.array(values), np.arange(values.shape[1]) if among is None else among
        for rows in self._groups(among):
            part, terms = values[:, rows], demeaned(self.clock_terms[:, among[rows]], None)
            adjusted[:, rows] = residuals(demeaned(part, None), terms) + part.mean(axis=1)[:, None]
        return adjusted

    def _groups(self, rows: Indices) -> list[Part]:
        if self.table.groups is None:
            return [slice(None)]
        codes = self.table.groups[rows]
        return [np.flatnonzero(codes == code) for code in np.unique(codes)]

    def setting(self, rules: Rules, among: Mask, most_rows: int, min_strength: float) -> Setting:
        """Of the rows that have a past. Those `among` the table's count as evidence."""
        rows = self.axis.places.argsort()
        rows = rows[self.axis.having(1)[rows]]
        if len(rows) > most_rows:
            own = [rows[part] for part in self._groups(rows)]
            rows = np.concatenate(
                [part[-max(len(part) * most_rows // len(rows), 500) :] for part in own]
            )
        terms = np.vstack([self.clock_terms, *self.outside.values()])
        subjects = self.table.subjects
        trend = demeaned(self.clock_terms[self.seasons :], None)
        versions = (self.values, residuals(self.values, trend), self.without_baseline(self.values))
        return Setting(
            Sources.of(versions, self.axis),
            rules,
            rows,
            among[rows],
            terms[:, rows],
            self.seasons,
            self._groups(rows),
            None if subjects is None else subjects[rows],
            min_strength,
        )


def _logs_if_better(values: Floats, axis: Axis) -> Floats | None:
    """The logarithms, if the series' steps grow with its level: Box and Cox's comparison."""
    if values.min() < 0 or len(np.unique(values[:5000])) <= _FEW_VALUES:
        return None
    shifted = values / values.max()
    shifted += _LOG_SHIFT * shifted.std()
    if shifted.max() < 2 * shifted.min():
        return None
    logs, places = np.log(shifted), axis.places[axis.having(1)]
    sizes = []
    for own in (shifted, logs):
        lagged = demeaned(axis.carried(own)[places - np.arange(3)[:, None]].astype(float), None)
        sizes.append(np.abs(residuals(lagged[:1], lagged[1:])[0]) + 1e-12)
    # A skewed series gains from logarithms too, though its effects may be linear as it stands.
    high = lagged[1] > np.median(lagged[1])
    grows = high.any() and sizes[0][high].mean() > _GROWTH * sizes[0][~high].mean()
    gain = np.log(sizes[0].mean() / sizes[1].mean()) - logs.mean()
    return logs if grows and gain > _LOG_GAIN else None

"""From the adjustment sets to the numbers: in all the rows, in subgroups, and through mediators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from camuv.analysis.totals.mixture import LEVEL, Z
from camuv.analysis.totals.regression.means import Estimates, Regression
from camuv.analysis.totals.regression.terms import Terms
from camuv.analysis.totals.regression.variables import Variable
from camuv.model.rows import Indices, Provenance
from camuv.protocols import Floats

AdjustmentSet = tuple[int, ...]

_LEAST_IN_OWN_GROUP = 100
LEAST_AT_LEVEL = 2


class Fit(NamedTuple):
    """With one adjustment set, by name: the estimates, and their standard errors.

    The errors are widened so that a normal interval is as wide as Student's.
    """

    values: dict[str, Floats]
    errors: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Estimator:
    """The change in `effect` from `grid[start]` to each value of `grid`, in some `rows`.

    `fixed` are adjusted for with every set. `beside` are held with the mediators `through`.
    """

    variables: Sequence[Variable]
    rows: Provenance
    cause: int
    effect: int
    covariates: tuple[int, ...]
    fixed: tuple[int, ...]
    grid: Floats
    start: int
    end: int
    through: tuple[int, ...] = ()
    beside: tuple[int, ...] = ()

    @cached_property
    def outcome(self) -> Floats:
        return self.variables[self.effect].lines[0, self.rows.rows]

    @cached_property
    def functions(self) -> Floats:
        return self.variables[self.cause].at(self.grid)

    @cached_property
    def terms(self) -> Terms:
        used = {*self.covariates, *self.fixed, *self.through, *self.beside}
        return Terms(self.variables, self.cause, used, self.outcome, self.rows.rows)

    @property
    def can_compare(self) -> bool:
        """Whether these rows hold each level that is asked about, or else several values."""
        cause = self.variables[self.cause]
        values = cause.values[self.rows.rows]
        if not cause.is_discrete or not np.isin(self.grid, cause.distinct).all():
            return len(np.unique(values)) >= min(len(cause.distinct), 3)
        return bool(((values == self.grid[:, None]).sum(axis=1) >= LEAST_AT_LEVEL).all())

    def within(self, places: Indices) -> "Estimator":
        return replace(self, rows=Provenance(self.rows.table, self.rows.rows[places]))

    def fit(self, adjusted: AdjustmentSet) -> Fit | None:
        """There is none if the set determines the cause."""
        size, parts = len(self.rows.rows), []
        for places, own in self._groups:
            if (found := own._estimates((*adjusted, *self.fixed))) is None:
                return None
            parts.append(found.placed(places, size))
        whole, steps = Estimates.summed(parts), len(self.grid)
        effect = self.variables[self.effect]
        unit = np.ptp(effect.values) / np.ptp(effect.lines)
        zero = effect.values.min() - unit * effect.lines.min()

        each = np.eye(len(whole.values))
        wanted = {"change": each[:steps], "levels": each[steps : steps + 2]}
        if self.through:
            wanted |= {"indirect": each[-1:], "direct": each[[self.end]] - each[-1]}
        values = {name: unit * (own @ whole.values) for name, own in wanted.items()}
        values["levels"] += zero
        if len(effect.distinct) == 2:
            # Half an event keeps the ratio finite where one level has none.
            risks = (values["levels"] - effect.distinct[0]) / np.ptp(effect.distinct)
            risks = risks.clip(0.5 * np.abs(whole.weights[steps : steps + 2]).max(axis=1), 1)
            values["log_ratio"] = np.diff(np.log(risks))
            wanted["log_ratio"] = ([-1, 1] / risks / np.ptp(effect.distinct))[None] @ wanted[
                "levels"
            ]
        errors = unit * self._errors(whole.combined(np.vstack([*wanted.values()])), adjusted)
        ends = np.cumsum([len(own) for own in wanted.values()])[:-1]
        return Fit(values, dict(zip(wanted, np.split(errors, ends), strict=True)))

    @cached_property
    def _groups(self) -> list[tuple[Indices, "Estimator"]]:
        """Groups have functions of their own, if each has the rows to learn them from."""
        groups, whole = self.rows.table.groups, [(np.arange(len(self.rows.rows)), self)]
        if groups is None:
            return whole
        codes = groups[self.rows.rows]
        each = [np.flatnonzero(codes == code) for code in np.unique(codes)]
        if len(each) == 1 or min(map(len, each)) < _LEAST_IN_OWN_GROUP:
            return whole
        parts = [(places, self.within(places)) for places in each]
        return parts if all(own.can_compare for _, own in parts) else whole

    def _estimates(self, adjusted: AdjustmentSet) -> Estimates | None:
        """The changes along the grid, the means at its two ends, and any indirect effect."""
        if (total := self._regression(adjusted, self.outcome)) is None:
            return None
        each = np.eye(len(self.grid))
        changes = each - each[self.start]
        found = total.means(self.functions, np.vstack([changes, each[[self.start, self.end]]]))
        if not self.through:
            return found
        # The indirect effect is the total effect on the part of the outcome that the mediators
        # give. With straight lines that is the product of two coefficients.
        held = self._regression((*adjusted, *self.through, *self.beside), self.outcome)
        if held is None:
            return None
        terms, part = held.part(self.through, self.functions[:, self.end])
        carried = self._regression(adjusted, part) or total
        indirect = carried.means(self.functions, changes[[self.end]])
        doubt = held.linear(indirect.weights @ terms.T)
        return Estimates.stacked(
            [found, Estimates.summed([indirect, replace(doubt, values=np.zeros(1))])]
        )

    def _regression(self, adjusted: AdjustmentSet, outcome: Floats) -> Regression | None:
        if (chosen := self.terms.choose(adjusted, outcome, (*self.fixed, *self.through))) is None:
            return None
        return Regression(self.terms, chosen, outcome, self.rows.dependence.subjects)

    def _errors(self, found: Estimates, adjusted: AdjustmentSet) -> Floats:
        variances, freedom = self.rows.dependence.variances(
            found.influence, found.weights, found.residuals
        )
        # Residuals can all be 0, as when nobody in one arm had the event. That is no certainty.
        squares = found.weights**2
        usual = (squares**2).sum(axis=1) / (squares.sum(axis=1) + 1e-300)
        effect = self.variables[self.effect]
        variances += usual * (np.ptp(effect.lines) ** 2 if len(effect.distinct) == 2 else 1e-12)
        variances = variances * self._for_filled_cells(adjusted) + np.maximum(found.misfit, 0)
        freedom = np.clip(freedom, 1, max(found.freedom, 1))
        return np.sqrt(variances) * stdtrit(freedom, (1 + LEVEL) / 2) / Z

    def _for_filled_cells(self, adjusted: AdjustmentSet) -> float:
        """A drawn cell tells nothing and adds noise, each by its column's share in the answer."""
        rows = self.rows
        if rows.table.filled is None:
            return 1.0
        main = [self.cause, self.effect, *self.through]
        lines = np.vstack([self.variables[v].lines[:1, rows.rows] for v in (*main[:2], *adjusted)])
        precision = np.linalg.inv(lines @ lines.T / len(rows.rows) + 1e-6 * np.eye(len(lines)))
        partial = (precision**2 / np.outer(precision.diagonal(), precision.diagonal()))[:2, 2:]
        lost = partial.sum(axis=0) @ np.array([1 - rows.seen([v]) for v in adjusted])
        return float((1 + 1.5 * lost) / rows.seen(main) ** 2)

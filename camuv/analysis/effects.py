"""The fitted function of each edge, in the columns' own units."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from camuv.data.table import Table
from camuv.fitting.arrangement import Arrangement
from camuv.fitting.plan import Plan
from camuv.graph import CausalGraph
from camuv.protocols import Floats, Traits
from camuv.residuals.blocks import Block

_GRID = 100
_STAND_IN = "The curves are splines, since this regressor has no separate term for each cause."


@dataclass(frozen=True, eq=False)
class EffectCurve:
    """How `effect` changes with `cause`, while its other causes have their average effect.

    `fitted` is the effect's value at each point of `grid`. `partial_residuals` is its value in
    each row, less the fitted effects of the other causes, and goes with `cause_values`. `lean`
    marks the curve of a lean, which a hidden path may bias. `group` is the group's label, if the
    rows have groups. `note` says so if the curve is not the search's own regression.
    """

    cause: str
    effect: str
    grid: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    cause_values: Floats = field(repr=False)
    partial_residuals: Floats = field(repr=False)
    lean: bool = False
    group: str | None = None
    note: str | None = None


def effects_frame(curves: Iterable[EffectCurve]) -> pd.DataFrame:
    """A row for each point of each curve: cause, effect, x, y, lean and, with groups, group."""
    points = [
        (curve.cause, curve.effect, x, y, curve.lean, curve.group)
        for curve in curves
        for x, y in zip(curve.grid, curve.fitted, strict=True)
    ]
    frame = pd.DataFrame(points, columns=["cause", "effect", "x", "y", "lean", "group"])
    return frame if frame["group"].notna().any() else frame.drop(columns="group")


def effect_curves(plan: Plan, table: Table, graph: CausalGraph) -> tuple[EffectCurve, ...]:
    """The curves of the edges, the strongest first, and then of the leans."""
    edges = sorted(graph.edges, key=lambda edge: -round(edge.strength or 0, 5))
    leans = {(edge.cause, edge.effect): False for edge in edges if edge.cause in table.names}
    leans |= {pair.lean: True for pair in graph.hidden_pairs if pair.lean}
    arrangement = Arrangement.of(table)
    blocks, _ = plan.blocks(table, arrangement)
    curves: list[EffectCurve] = []
    with threadpool_limits(1):
        for block, rows in zip(blocks, arrangement.rows, strict=True):
            fit = _GroupFit(block, table, rows, arrangement.columns, plan.settings.get("transform"))
            for effect in dict.fromkeys(effect for _, effect in leans):
                curves += fit.curves(effect, {c: v for (c, e), v in leans.items() if e == effect})
    place = {link: k for k, link in enumerate(leans)}
    return tuple(sorted(curves, key=lambda c: (place[c.cause, c.effect], c.group or "")))


@dataclass(frozen=True, eq=False)
class _GroupFit:
    """A block, with the table's `rows` and `columns` that it was made from."""

    block: Block
    table: Table
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    transform: str | None

    def curves(self, effect: str, leans: dict[str, bool]) -> Iterator[EffectCurve]:
        """One regression gives a curve for each cause in `leans`."""
        table, block = self.table, self.block
        names = [table.names[j] for j in self.columns]
        target, causes = names.index(effect), sorted(map(names.index, leans))
        own = Traits.of(block.regressions).terms
        terms = (own or block.splines.terms)(target, (*causes, *block.adjusted))
        residual = block.data[:, target] - terms.sum(axis=0)
        # An intercept, such as pygam's, may be in the residual or in the terms.
        residual -= residual.mean()
        in_units = self._in_units(self.columns[target])
        as_given = self.rows.argsort()
        group = None if table.groups is None else table.group_labels[table.groups[self.rows[0]]]
        for cause, term in zip(causes, terms - terms.mean(axis=1, keepdims=True), strict=False):
            values = table.original[self.rows, self.columns[cause]]
            if len(points := _grid_rows(values)) > 1:  # a cause may be constant within a group
                yield EffectCurve(
                    cause=names[cause],
                    effect=effect,
                    grid=values[points],
                    fitted=in_units(term[points]),
                    cause_values=values[as_given],
                    partial_residuals=in_units((term + residual)[as_given]),
                    lean=leans[names[cause]],
                    group=group,
                    note=None if own else _STAND_IN,
                )

    def _in_units(self, column: int) -> Callable[[Floats], Floats]:
        """The way back from the block's scores, through the transform, to the column's units."""
        seen, original = self.table.values[:, column], self.table.original[:, column]
        own = seen[self.rows]
        size = np.abs(own).max() or 1.0  # so that no square overflows
        centre, spread = size * (own / size).mean(), size * (own / size).std()
        if self.transform == "log":
            offset = np.exp(seen.min()) - original.min()  # what was added to a column with zeros
            return lambda scores: np.exp(centre + spread * scores) - offset
        if self.transform:
            steps, first = np.unique(seen, return_index=True)
            return lambda scores: np.interp(centre + spread * scores, steps, original[first])
        return lambda scores: centre + spread * scores


def _grid_rows(values: Floats) -> NDArray[np.intp]:
    """Rows with rising values, spread both where the data are dense and along their tails."""
    distinct, rows = np.unique(values, return_index=True)
    if len(rows) <= _GRID:
        return rows
    way = np.linspace(0, 1, len(rows)) + (distinct - distinct[0]) / np.ptp(distinct)
    return rows[np.unique(way.searchsorted(np.linspace(0, way[-1], _GRID)))]

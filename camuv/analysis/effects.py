"""The fitted function of each edge, in the columns' own units."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from camuv.analysis.bands import half_width
from camuv.analysis.system.assumed import System
from camuv.data.limits import MIN_ROWS
from camuv.data.table import Table
from camuv.fitting.arrangement import Arrangement
from camuv.fitting.plan import Plan
from camuv.graph import CausalGraph
from camuv.model.rows import Dependence, Indices
from camuv.protocols import Floats, Traits
from camuv.regressors import Spline
from camuv.residuals.blocks import Block, standardise

if TYPE_CHECKING:
    from camuv.analysis.system.sample import Sample

_GRID = 100
_MANY_EFFECTS = 30
_ENOUGH_ROWS = 50_000  # to stand for all, beside the far smaller parts
_SPLINE_REFITS = 12  # more would take longer than the search
_STAND_IN = "The curves are splines, since this regressor has no separate term for each cause."


@dataclass(frozen=True, eq=False)
class EffectCurve:
    """How `effect` changes with `cause`, while its other causes have their average effect.

    `fitted` is the effect's value at each point of `grid`. `partial_residuals` is its value in
    each row, less the fitted effects of the other causes, and goes with `cause_values`. `lean`
    marks the curve of a lean, which a hidden path may bias. `group` is the group's label, if the
    rows have groups. `note` says so if the curve is not the search's own regression.

    `low` and `high` bound a 95 % interval at each point of `grid`. It takes the graph as true.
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
    low: Floats | None = field(default=None, repr=False)
    high: Floats | None = field(default=None, repr=False)


def effects_frame(curves: Iterable[EffectCurve]) -> pd.DataFrame:
    """A row for each point of each curve: cause, effect, x, y, lean, any group, low and high."""
    points = []
    for curve in curves:
        band = [
            np.full(len(curve.grid), np.nan) if v is None else v for v in (curve.low, curve.high)
        ]
        points += [
            (curve.cause, curve.effect, x, y, curve.lean, curve.group, low, high)
            for x, y, low, high in zip(curve.grid, curve.fitted, *band, strict=True)
        ]
    columns = ["cause", "effect", "x", "y", "lean", "group", "low", "high"]
    frame = pd.DataFrame(points, columns=columns)
    return frame if frame["group"].notna().any() else frame.drop(columns="group")


def mechanism_curves(system: System) -> tuple[EffectCurve, ...]:
    """In the forms of `search=auto`: the edges' curves, the surest first, and then the leans'."""
    causes: dict[int, list[int]] = {}
    for cause, effect in system.arrows:
        causes.setdefault(effect, []).append(cause)
    with threadpool_limits(1):
        curves = [
            curve for sample in system.samples for curve in _of_mechanisms(system, sample, causes)
        ]
    place = {(link.source, link.target): k for k, link in enumerate(system.arrows.values())}
    return tuple(sorted(curves, key=lambda c: (place[c.cause, c.effect], c.group or "")))


def _of_mechanisms(
    system: System, whole: "Sample", causes: dict[int, list[int]]
) -> Iterator[EffectCurve]:
    from camuv.analysis.system.interventions import edge_curves

    names = system.table.names
    parts: dict[bytes, Sample] = {}  # the same for every effect, so that their columns are shared
    for effect, own in causes.items():
        disturbed = whole.set_from_outside([effect]) | _changed(system, effect)[whole.rows]
        undisturbed = np.flatnonzero(~disturbed)
        if len(undisturbed) < MIN_ROWS:
            continue
        sample = whole if len(undisturbed) == len(whole.rows) else whole.part(undisturbed)
        values, as_given = sample.values[sample.rows], sample.rows.argsort()
        grids = {cause: values[_grid_rows(values[:, cause]), cause] for cause in sorted(own)}

        shared = sample is whole and len(causes) <= _MANY_EFFECTS
        refit = partial(_refitted, system, sample, effect, grids, parts if shared else {})
        equation, fitted = edge_curves(system, sample, effect, grids)
        count = _refits(len(causes))
        widths = half_width(np.concatenate(fitted), refit, sample.dependence, count)
        widths /= sample.seen((effect, *own)) ** 0.5
        noise = equation.mechanism.noise(sample.rng())[:, None]
        for place, (cause, grid) in enumerate(grids.items()):
            width, widths = widths[: len(grid)], widths[len(grid) :]
            if len(grid) > 1:
                yield EffectCurve(
                    cause=names[cause],
                    effect=names[effect],
                    grid=grid,
                    fitted=fitted[place],
                    cause_values=values[as_given, cause],
                    partial_residuals=equation.alone(place, values[:, cause], noise)[as_given, 0],
                    lean=system.arrows[cause, effect].kind != "edge",
                    group=sample.label,
                    low=fitted[place] - width,
                    high=fitted[place] + width,
                )


def _changed(system: System, effect: int) -> NDArray[np.bool_]:
    """The table's rows from conditions that probably changed this variable's mechanism."""
    table = system.table
    if table.conditions is None:
        return np.zeros(len(table.values), bool)
    own = (c for c in system.graph.changes if c.variable == table.names[effect])
    labels = [change.condition for change in own if change.chance >= 0.5]
    return np.isin(table.conditions.labels, labels)[table.conditions.codes]


def _refitted(
    system: System,
    sample: "Sample",
    effect: int,
    grids: dict[int, Floats],
    parts: "dict[bytes, Sample]",
    rows: Indices,
) -> Floats:
    from camuv.analysis.system.interventions import edge_curves

    part = parts.setdefault(sample.rows[rows].tobytes(), sample.part(rows))
    return np.concatenate(edge_curves(system, part, effect, grids)[1])


def _refits(effects: int) -> int:
    """Fewer make a band somewhat wider, and no less valid."""
    return 20 if effects <= _MANY_EFFECTS else 8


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
            transform, dependence = plan.settings.get("transform"), Dependence.of(table, rows)
            effects = dict.fromkeys(effect for _, effect in leans)
            refits = min(_refits(len(effects)), _SPLINE_REFITS)
            fit = _GroupFit(block, table, rows, arrangement.columns, transform, dependence, refits)
            for effect in effects:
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
    dependence: Dependence
    refits: int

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
        grids = [_grid_rows(table.original[self.rows, self.columns[cause]]) for cause in causes]
        widths = self._half_widths(target, causes, grids)
        centred = terms - terms.mean(axis=1, keepdims=True)
        for cause, term, points, width in zip(causes, centred, grids, widths, strict=False):
            values = table.original[self.rows, self.columns[cause]]
            if len(points) > 1:  # a cause may be constant within a group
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
                    low=in_units(term[points] - width),
                    high=in_units(term[points] + width),
                )

    def _half_widths(self, target: int, causes: list[int], grids: list[Indices]) -> list[Floats]:
        """Those of splines, whichever regressor gave the curves, since another may be slow."""
        data = self.block.data[:, [target, *causes, *self.block.adjusted]]

        def refit(rows: Indices) -> Floats:
            own = data[rows]
            terms = Spline().prepare(standardise(own)).terms(0, tuple(range(1, own.shape[1])))
            terms = (terms - terms.mean(axis=1, keepdims=True)) * own[:, 0].std()
            curves = []
            for k, points in enumerate(grids):
                order = own[:, k + 1].argsort()
                curves.append(np.interp(data[points, k + 1], own[order, k + 1], terms[k, order]))
            return own[:, 0].mean() + np.concatenate(curves)

        whole = refit(np.arange(min(len(data), _ENOUGH_ROWS)))
        widths = half_width(whole, refit, self.dependence, self.refits)
        return np.split(widths, np.cumsum([len(points) for points in grids])[:-1])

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

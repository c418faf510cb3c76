"""How much one variable changes when another is set, along all the paths of a graph."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from camuv.analysis.bands import half_width
from camuv.analysis.system.assumed import System
from camuv.analysis.totals.question import check_question as check_question
from camuv.errors import InputError, quoted, suggest
from camuv.graph.links import Link
from camuv.graph.printable import printable
from camuv.model.rows import Indices
from camuv.protocols import Floats

if TYPE_CHECKING:
    from camuv.analysis.system.sample import Sample

_POINTS, _REFITS = 21, 32
_FEW_ROWS = 10
_LIKELY = 0.5
_MOST_NAMED = 4
_AS_TRUE = (
    "The interval takes the graph as true: it allows for chance in the rows, and for no more."
)


@dataclass(frozen=True, eq=False, repr=False)
class TotalEffect:
    """The expected change in `effect` when `cause` is set to `end` instead of `start`.

    `estimate` and its 95 % `interval` are in the effect's units. `through` are the variables on
    the way, and `doubts` are sentences on why the answer may be wrong. `change` is the same for
    each value of `grid` in place of `end`, between `low` and `high`. `baseline` is the effect's
    expected value at `start`.
    """

    cause: str
    effect: str
    start: float
    end: float
    estimate: float
    interval: tuple[float, float]
    doubts: tuple[str, ...]
    through: tuple[str, ...]
    baseline: float
    grid: Floats = field(repr=False)
    change: Floats = field(repr=False)
    low: Floats = field(repr=False)
    high: Floats = field(repr=False)

    @property
    def is_curve(self) -> bool:
        return len(self.grid) > 2

    def to_frame(self) -> pd.DataFrame:
        """For each value `x` of the cause: the `expected` effect, and its `change` from `start`."""
        curve = {"change": self.change, "low": self.low, "high": self.high}
        return pd.DataFrame({"x": self.grid, "expected": self.baseline + self.change, **curve})

    def to_dict(self) -> dict[str, Any]:
        """The content of total_effect.json."""
        keys = ("cause", "effect", "start", "end", "estimate", "interval", "doubts", "through")
        own = {key: getattr(self, key) for key in keys}
        plain = {key: list(v) if isinstance(v, tuple) else v for key, v in own.items()}
        return plain | {"curve": self.to_frame().to_dict("records")}

    @property
    def sentence(self) -> str:
        low, high = self.interval
        # To two digits of the interval's width.
        digits = 1 - math.floor(math.log10(high - low)) if high > low else 0
        size = max(abs(low), abs(high))
        written = f"+,.{max(digits, 0)}f" if digits < 7 and size < 1e12 else "+.4g"
        estimate, least, most = (
            format(round(v, digits) + 0.0, written) for v in (self.estimate, low, high)
        )
        return (
            f"Setting '{self.cause}' to {self.end:g} instead of {self.start:g} changes "
            f"'{self.effect}' by {estimate} on average (95 % interval {least} to {most})."
        )

    def __str__(self) -> str:
        return printable("\n".join([self.sentence, *(f"- {doubt}" for doubt in self.doubts)]))

    def __repr__(self) -> str:
        doubted = ", with doubts" * bool(self.doubts)
        low, high = self.interval
        return f"<TotalEffect: {self.estimate:.4g} ({low:.4g} to {high:.4g}){doubted}>"


def total_effect(
    system: System,
    cause: str,
    effect: str,
    start: Any = None,
    end: Any = None,
    through: Sequence[str] | str | None = (),
    by: str | None = None,
) -> TotalEffect:
    """Without `start` and `end` the curve spans the data, and they are the cause's quartiles."""
    cause, effect = str(cause), str(effect)
    check_question(cause, effect, start, end, through, by)
    source, target = (_place(system, name) for name in (cause, effect))
    values = system.table.original[:, source]
    if start is None or end is None:
        start, end, grid = _whole_range(values)
    else:
        grid = np.unique(np.array([start, end], float))
    first, last = grid.searchsorted([start, end])
    with threadpool_limits(1):
        parts = [
            _in_group(system, sample, source, target, grid, first) for sample in system.samples
        ]
    # A long table's groups are sampled unevenly, so they are weighed by all their rows.
    groups = system.table.groups
    sizes = [1 if groups is None else (groups == groups[s.rows[0]]).sum() for s in system.samples]
    shares = np.array(sizes) / sum(sizes)
    means, widths = (np.array(own) * shares[:, None] for own in zip(*parts, strict=True))
    mean, width = means.sum(axis=0), np.hypot.reduce(widths, axis=0)
    change = mean - mean[first]
    low, high = change - width, change + width
    doubts = [*_of_graph(system, source, target), *_of_values(system, source, target, (start, end))]
    return TotalEffect(
        cause,
        effect,
        float(start),
        float(end),
        float(change[last]),
        (float(low[last]), float(high[last])),
        (*doubts, _AS_TRUE) if doubts else (),
        tuple(system.table.names[v] for v in system.diagram.between(source, target)[:-1]),
        float(mean[first]),
        grid,
        change,
        low,
        high,
    )


def _in_group(
    system: System, sample: "Sample", cause: int, effect: int, grid: Floats, first: int
) -> tuple[Floats, Floats]:
    from camuv.analysis.system.interventions import expected

    def refit(rows: Indices) -> Floats:
        own = expected(system, sample.part(rows), cause, effect, grid)
        return own - own[first]

    mean = expected(system, sample, cause, effect, grid)
    if not (path := system.diagram.between(cause, effect)):
        return mean, np.zeros(len(grid))
    width = half_width(mean - mean[first], refit, sample.dependence, _REFITS, system.seed)
    return mean, width / min(sample.seen((v, *system.diagram.parents[v])) for v in path) ** 0.5


def _place(system: System, name: str) -> int:
    if name in system.table.context_names:
        raise InputError(
            f"'{name}' is context, whose levels are no numbers to set. If it has two levels, or "
            "ordered ones, take it out of data.context."
        )
    if name not in system.places:
        raise InputError(f"'{name}' is not among the variables. {suggest(name, system.places)}")
    return system.places[name]


def _whole_range(values: Floats) -> tuple[float, float, Floats]:
    def quantiles(shares: Any) -> Floats:
        return np.quantile(values, shares, method="nearest")

    grid = np.unique(values)
    start, end = quantiles([0.25, 0.75])
    if len(grid) > _POINTS:
        grid = np.unique([start, end, *quantiles(np.r_[0.01, 0.025, 0.05:0.951:0.05, 0.975, 0.99])])
    if start == end:
        start, end = values.min(), values.max()
    return float(start), float(end), np.union1d(grid, [start, end])


def _of_values(
    system: System, cause: int, effect: int, settings: tuple[float, float]
) -> Iterator[str]:
    values, name = system.table.original[:, cause], system.table.names[cause]
    distinct, near = np.unique(values), np.ptp(np.quantile(values, [0.01, 0.99])) / 10
    for value in dict.fromkeys(settings):
        if not distinct[0] <= value <= distinct[-1]:
            yield (
                f"{value:g} lies outside the data, where '{name}' runs from {distinct[0]:g} to "
                f"{distinct[-1]:g}. The answer there is an extrapolation."
            )
        elif (np.abs(values - value) <= near).sum() < min(_FEW_ROWS, len(values) / 20):
            yield f"Hardly any row has '{name}' near {value:g}, so the answer there is a guess."
    for variable in system.diagram.between(cause, effect):
        counts = np.unique(system.table.original[:, variable], return_counts=True)[1]
        if (others := counts.sum() - counts.max()) < _FEW_ROWS:
            yield f"'{system.table.names[variable]}' has its usual value in all rows but {others}."
    for sample in system.samples if system.table.groups is not None else ():
        own = values[sample.rows]
        if any(
            distinct[0] <= v <= distinct[-1] and not own.min() <= v <= own.max() for v in settings
        ):
            yield f"The values lie outside the data of some groups, such as '{sample.label}'."
            break


def _of_graph(system: System, cause: int, effect: int) -> Iterator[str]:
    graph, names, diagram = system.graph, system.table.names, system.diagram
    path = {names[v] for v in diagram.between(cause, effect)}
    if not path:
        way = f"from '{names[cause]}' to '{names[effect]}'"
        yield f"The graph has no path {way}, so the answer is 0 by assumption."
    # A link matters if it enters an equation on the way, or could open another way.
    below = {names[v] for v in range(diagram.size) if cause in diagram.ancestors[v]} | {
        names[cause]
    }
    above = {names[v] for v in diagram.ancestors[effect]} | {names[effect]}
    found: dict[str, list[str]] = {}
    for link in system.links:
        bridges = any(a in below and b in above for a, b in _both_ways(link))
        enters = link.target in path or (link.kind != "edge" and link.source in path)
        if (enters or bridges) and (doubt := _doubt(system, link)):
            found.setdefault(doubt, []).append(str(link))
    for doubt, links in found.items():
        yield doubt.format(quoted(links, _MOST_NAMED))
    for hidden in graph.hidden_causes:
        if not path.isdisjoint(hidden.effects):
            own = quoted(sorted({*path, names[cause]} & {*hidden.effects}), _MOST_NAMED)
            how = (
                "adjusted for only by an estimate"
                if hidden.name in system.hidden
                else "not measured"
            )
            yield f"The hidden cause '{hidden.name}' acts on {own}, and is {how}."
    if graph.warnings:
        yield "The whole graph is in doubt: see its warnings."


def _both_ways(link: Link) -> list[tuple[str, str]]:
    return [(link.source, link.target), (link.target, link.source)]


def _doubt(system: System, link: Link) -> str | None:
    if system.is_checked and link.kind == "hidden":
        return "A link that the check found missing touches the answer: {}. It is left out."
    if link.kind == "edge" and link.doubts:
        return "An edge in doubt touches the answer: {}."
    if link.kind in ("hidden", "bidirected"):
        taken = ", whose lean is taken as an edge," * link.lean
        return f"A hidden pair{taken} touches the answer: {{}}. Something unmeasured may bias it."
    if link.kind != "edge":
        taken = "taken to run from the first to the second" if system.leans(link) else "left out"
        return f"A link whose direction is open touches the answer: {{}}. It is {taken}."
    if link.chances and link.chances.hidden >= _LIKELY:
        return "A hidden path is likely beside {}. If it is a common cause, it biases the answer."
    return None

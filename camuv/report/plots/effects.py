"""Each fitted effect, drawn over its partial residuals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from camuv.analysis import EffectCurve
from camuv.analysis.totals import Estimate, TotalEffect
from camuv.analysis.totals.question import written
from camuv.graph import CausalGraph
from camuv.graph.drawing import warning_panels
from camuv.graph.drawing.panels import Panel, caption, framed, shelved, stacked
from camuv.graph.drawing.shapes import (
    FAINT,
    MUTED,
    SERIES,
    VERMILION,
    Dots,
    Line,
    Point,
    Polygon,
    Scene,
    Shape,
    Text,
    shorten,
    text_width,
)
from camuv.graph.drawing.styles import STYLES
from camuv.report.plots.picture import Picture

_WIDTH = 270.0
_PLOT_HEIGHT = 130.0
_LEFT = 46.0
_MOST_DOTS = 300
_MOST_PANELS = 36
_BAND = "The band is a 95 % interval at each point, if the graph is true."


def plot_effects(curves: Iterable[EffectCurve], graph: CausalGraph | None = None) -> Picture:
    """A panel for each pair in `CAMUV.effect_curves()`, in the columns' own units.

    With their `graph`, the picture gives its warnings, and sets the edges in doubt apart.
    """
    curves = list(curves)
    doubted = {frozenset((e.cause, e.effect)) for e in (graph.edges if graph else ()) if e.doubts}
    pairs = sorted(by_pair(curves).items(), key=lambda item: item[0] in doubted)
    panels = [effect_panel(own, doubted=pair in doubted) for pair, own in pairs[:_MOST_PANELS]]
    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    grid = shelved(panels, columns * (_WIDTH + 14), 14, centred=False)
    width = max(grid.size[0], _WIDTH)
    remarks = [explanation(curves) if pairs else "There is no edge or lean, so no curve."]
    if len(pairs) > _MOST_PANELS:
        remarks.append(f"The first {_MOST_PANELS} of {len(pairs)} curves are drawn.")
    alerts = warning_panels(graph, width) if graph else []
    whole = stacked([*alerts, grid, *(caption(remark, width) for remark in remarks)], width, 10)
    return Picture(framed(whole, "Effect curves", 14))


def plot_total_effect(total: TotalEffect) -> Picture:
    """The change in the effect as the cause moves away from `start`, and any parts of that."""
    return Picture(total_curve(total))


def total_curve(total: TotalEffect) -> Scene:
    if total.ruled_out:
        return framed(caption(total.sentence, _WIDTH), "Total effect", 14)
    none, name = np.zeros(0), f"change in {total.effect}"
    curve = EffectCurve(
        total.cause, name, total.grid, total.change, none, none, low=total.low, high=total.high
    )
    levels = [own if isinstance(own, str) else written(own) for own in total.levels]
    panels = [
        effect_panel(
            [curve], titled=False, levels=levels if total.arms or not total.is_curve else ()
        )
    ]
    whole = Estimate(total.estimate, total.interval)
    parts = [(f"{total.by} {own.label}", own) for own in total.subgroups]
    if total.direct and total.indirect:
        parts = [("direct", total.direct), ("indirect", total.indirect), *parts]
    if parts:
        panels.append(_forest([("total", whole), *parts]))
    start = total.label(total.start)
    panels.append(
        caption(f"Along all paths, against {total.cause} = {start}, with 95 % intervals.", _WIDTH)
    )
    if total.doubts:
        panels.append(caption("This answer comes with doubts.", _WIDTH, VERMILION))
    return framed(stacked(panels, _WIDTH, 6), "Total effect", 14)


def _forest(rows: Sequence[tuple[str, Estimate]]) -> Panel:
    """A line for each estimate, from one end of its interval to the other."""
    labels = [shorten(label, 10.5, _WIDTH / 2 - 20) for label, _ in rows]
    left, bottom = max(_LEFT, *(text_width(label, 10.5) + 8 for label in labels)), 18.0 * len(rows)
    across = _Axis(
        np.array([0, *(end for _, own in rows for end in own.interval)]), left, _WIDTH - 10
    )
    shapes: list[Shape] = []
    ticks = across.ticks()
    for k, (x, word) in enumerate(ticks):
        shapes.append(Line([(x, 0), (x, bottom)], MUTED if word == "0" else FAINT))
        if k % 2 == 0 or max(text_width(own, 10) for _, own in ticks) < (_WIDTH - left) / 8:
            shapes.append(Text(x, bottom + 10, word, 10, MUTED))
    for row, (label, (_, own)) in enumerate(zip(labels, rows, strict=True)):
        y, (x, low, high) = (
            18 * row + 9,
            across.place(np.array([own.estimate, *own.interval])).tolist(),
        )
        shapes += [
            Text(left - 8, y, label, 10.5, MUTED, "end"),
            Line([(low, y), (high, y)], STYLES["edge"].colour, 1.8),
            Dots([(x, y)], STYLES["edge"].colour, 3.5, 1),
        ]
    return Panel((_WIDTH, bottom + 18), shapes)


def by_pair(curves: Iterable[EffectCurve]) -> dict[frozenset[str], list[EffectCurve]]:
    """A pair has one curve, or one for each group."""
    pairs = defaultdict(list)
    for curve in curves:
        pairs[frozenset((curve.cause, curve.effect))].append(curve)
    return dict(pairs)


def explanation(curves: Sequence[EffectCurve]) -> str:
    sentences = [
        "The line is the fitted effect of the cause (across) on the effect (up).",
        "Each dot is a row, with the other causes' effects subtracted.",
        *(_BAND for c in curves if c.low is not None),
        *(
            "A dashed curve assumes the likelier direction, which is not sure. A hidden path may "
            "also bias it."
            for c in curves
            if c.lean
        ),
        *(curve.note for curve in curves if curve.note),
    ]
    return " ".join(dict.fromkeys(sentences))


def effect_panel(
    curves: Sequence[EffectCurve],
    *,
    titled: bool = True,
    doubted: bool = False,
    levels: Sequence[str] = (),
) -> Panel:
    """One pair's curves. `titled=False` is for a page that names the pair itself.

    A cause with two values, or with `levels` to name its values, has points and no line.
    """
    first = curves[0]
    values = np.unique(np.concatenate([curve.grid for curve in curves]))
    if levels or len(values) == 2:
        levels = levels or [written(float(f"{value:.8g}")) for value in values]
        curves = [
            _by_level(curve, values, (k + 1) / (len(curves) + 1)) for k, curve in enumerate(curves)
        ]
    cause, effect = (shorten(name, 12.5, _WIDTH - 75) for name in (first.cause, first.effect))
    top = 36.0 if titled else 20.0
    bottom, right = top + _PLOT_HEIGHT, _WIDTH - 10
    title = [
        f"{cause} →",
        effect + (" (direction unsure)" if first.lean else " (in doubt)" * doubted),
    ]
    if text_width(" ".join(title), 12.5) <= _WIDTH:
        title = [" ".join(title)]
    shapes: list[Shape] = (
        [Text(_WIDTH / 2, 23 - 15 * i, line, 12.5) for i, line in enumerate(reversed(title))]
        if titled
        else [Text(_LEFT - 20, 8, effect, 10.5, MUTED, "start")]
    )

    lines = [np.column_stack([curve.grid, curve.fitted]) for curve in curves]
    dots = [_some_rows(curve, max(10, _MOST_DOTS // len(curves))) for curve in curves]
    everything = np.vstack([*lines, *dots])
    across = _Axis(
        np.array([-0.5, len(levels) - 0.5]) if levels else everything[:, 0], _LEFT, right
    )
    ticks = across.ticks()
    if levels:
        room = (right - _LEFT) / len(levels) - 4
        words = (shorten(level, 10, room) for level in levels)
        ticks = list(zip(across.place(np.arange(float(len(levels)))).tolist(), words, strict=True))
    # Where there are dots, they set the axis, and a band that flares at its ends is cut off.
    ends = [end for c in curves for end in (c.low, c.high) if end is not None and not len(dots[0])]
    up = _Axis(np.concatenate([everything[:, 1], *ends]), bottom, top)
    style = STYLES["lean" if first.lean else "doubted" if doubted else "edge"]
    keyed = first.group is not None and len(curves) <= len(SERIES)
    colours = SERIES[: len(curves)] if keyed else [style.colour] * len(curves)
    for curve, colour in zip(curves, colours, strict=True):
        shapes += [] if levels else _band(curve, colour, across, up)
    for y, word in up.ticks():
        shapes += [
            Line([(_LEFT, y), (right, y)], FAINT),
            Text(_LEFT - 5, y, word, 10, MUTED, "end"),
        ]
    for x, word in ticks:
        shapes += [Line([(x, top), (x, bottom)], FAINT), Text(x, bottom + 10, word, 10, MUTED)]
    label = shorten(first.cause, 10.5, right - _LEFT - text_width(across.offset_note, 10.5))
    shapes.append(Text((_LEFT + right) / 2, bottom + 25, label + across.offset_note, 10.5, MUTED))
    if up.offset_note:
        shapes.append(Text(_LEFT + 2, top + 6, up.offset_note.strip(), 10, MUTED, "start"))

    def inside(points: NDArray[np.float64]) -> list[Point]:
        xs, ys = points[across.holds(points[:, 0]) & up.holds(points[:, 1])].T
        return list(zip(across.place(xs).tolist(), up.place(ys).tolist(), strict=True))

    for points, colour in zip(dots, colours, strict=True):
        shapes.append(Dots(inside(points), colour if keyed else MUTED, 1.5, 0.4))
    for curve, path, colour in zip(curves, map(inside, lines), colours, strict=True):
        if levels:
            shapes += [*_bars(curve, colour, across, up), Dots(path, colour, 3.5, 1)]
        elif len(path) > 1:
            shapes.append(Line(path, colour, 2.2 if len(curves) <= 3 else 1.4, style.dashed))
    plot = Panel((_WIDTH, bottom + 32), shapes)
    return stacked([plot, _group_key(curves)], _WIDTH, 2) if keyed else plot


def _by_level(curve: EffectCurve, values: NDArray[np.float64], place: float) -> EffectCurve:
    """With the cause's values at 0, 1, …, the groups side by side, and the dots spread apart."""
    shift = (place - 0.5) * 0.7
    spread = np.random.default_rng(0).uniform(-0.12, 0.12, len(curve.cause_values))
    return replace(
        curve,
        grid=values.searchsorted(curve.grid).astype(float) + shift,
        cause_values=values.searchsorted(curve.cause_values) + shift + spread,
    )


def _bars(curve: EffectCurve, colour: str, across: "_Axis", up: "_Axis") -> list[Shape]:
    if curve.low is None or curve.high is None:
        return []
    lows, highs = (
        up.place(np.clip(end, up.low, up.high)).tolist() for end in (curve.low, curve.high)
    )
    return [
        Line(points, colour, 1.8)
        for x, low, high in zip(across.place(curve.grid).tolist(), lows, highs, strict=True)
        for points in (
            [(x, low), (x, high)],
            [(x - 5, low), (x + 5, low)],
            [(x - 5, high), (x + 5, high)],
        )
        if low != high
    ]


def _band(curve: EffectCurve, colour: str, across: "_Axis", up: "_Axis") -> list[Shape]:
    shown = across.holds(curve.grid)
    if curve.low is None or curve.high is None or shown.sum() < 2:
        return []
    xs = across.place(np.r_[curve.grid[shown], curve.grid[shown][::-1]])
    ys = up.place(np.clip(np.r_[curve.low[shown], curve.high[shown][::-1]], up.low, up.high))
    pale = "#" + bytes(255 - (255 - part) // 4 for part in bytes.fromhex(colour[1:])).hex()
    return [Polygon(list(zip(xs.tolist(), ys.tolist(), strict=True)), pale, pale)]


def _some_rows(curve: EffectCurve, most: int) -> NDArray[np.float64]:
    count = len(curve.cause_values)
    rows = np.random.default_rng(0).choice(count, min(count, most), replace=False)
    return np.column_stack([curve.cause_values[rows], curve.partial_residuals[rows]])


def _group_key(curves: Sequence[EffectCurve]) -> Panel:
    entries = []
    for curve, colour in zip(curves, SERIES, strict=False):
        name = shorten(str(curve.group), 10.5, 100)
        shapes: list[Shape] = [
            Line([(0, 6), (14, 6)], colour, 2.5),
            Text(18, 6, name, 10.5, MUTED, "start"),
        ]
        entries.append(Panel((26 + text_width(name, 10.5), 12), shapes))
    return shelved(entries, _WIDTH, 3)


class _Axis:
    """Spans the curve and the dots, less any far outliers that would flatten the rest."""

    def __init__(self, values: NDArray[np.float64], start: float, end: float) -> None:
        values = np.sort(values[np.isfinite(values)]) if np.isfinite(values).any() else np.zeros(1)
        inner_low, inner_high = values[len(values) // 200], values[-1 - len(values) // 200]
        reach = (inner_high - inner_low) / 2 or math.inf
        low, high = max(values[0], inner_low - reach), min(values[-1], inner_high + reach)
        pad = 0.03 * (high - low) or abs(high) / 2 or 1.0
        self.low, self.high = float(low - pad), float(high + pad)
        self._start, self._end = start, end
        rough = (self.high - self.low) / 6
        power = 10.0 ** math.floor(math.log10(rough))
        self._step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough * 0.999)
        self._first = math.ceil(self.low / self._step)
        # Ticks such as 1,000,000,001 would not fit, so they count from an offset.
        self._offset = round(self._first, -2) if abs(self._first) > 2000 else 0
        shift = self._offset * self._step
        self.offset_note = f" (less {shift:.12g})" if shift else ""

    def holds(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (values >= self.low) & (values <= self.high)

    def place(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._start + (values - self.low) / (self.high - self.low) * (
            self._end - self._start
        )

    def ticks(self) -> list[tuple[float, str]]:
        steps = np.arange(self._first, math.floor(self.high / self._step) + 1, dtype=float)
        words = [f"{(step - self._offset) * self._step:.5g}" for step in steps]
        words = [word.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-") for word in words]
        return list(zip(self.place(steps * self._step).tolist(), words, strict=True))

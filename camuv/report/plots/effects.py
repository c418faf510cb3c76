"""Each fitted effect, drawn over its partial residuals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from camuv.analysis import EffectCurve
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

if TYPE_CHECKING:
    from camuv.analysis.totals import TotalEffect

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


def plot_total_effect(total: "TotalEffect") -> Picture:
    """The change in the effect as the cause moves away from `start`, with its 95 % band."""
    return Picture(total_curve(total))


def total_curve(total: "TotalEffect") -> Scene:
    none = np.zeros(0)
    curve = EffectCurve(
        total.cause,
        f"change in {total.effect}",
        total.grid,
        total.change,
        none,
        none,
        low=total.low,
        high=total.high,
    )
    remarks = [caption(f"Along all paths, from {total.cause} = {total.start:g}. {_BAND}", _WIDTH)]
    if total.doubts:
        remarks.append(caption("This answer comes with doubts.", _WIDTH, VERMILION))
    whole = stacked([effect_panel([curve], titled=False), *remarks], _WIDTH, 6)
    return framed(whole, "Total effect", 14)


def by_pair(curves: Iterable[EffectCurve]) -> dict[frozenset[str], list[EffectCurve]]:
    """A pair has one curve, or one for each group."""
    pairs = defaultdict(list)
    for curve in curves:
        pairs[frozenset((curve.cause, curve.effect))].append(curve)
    return dict(pairs)


def explanation(curves: Sequence[EffectCurve]) -> str:
    sentences = [
        "The line is the fitted effect of the cause (across) on the effect (up).",
        "The dots are rows of the data, less the fitted effects of the other causes.",
        *(_BAND for c in curves if c.low is not None),
        *(
            "A lean's dashed curve may be reversed, or biased by a hidden path."
            for c in curves
            if c.lean
        ),
        *(curve.note for curve in curves if curve.note),
    ]
    return " ".join(dict.fromkeys(sentences))


def effect_panel(
    curves: Sequence[EffectCurve], *, titled: bool = True, doubted: bool = False
) -> Panel:
    """One pair's curves. `titled=False` is for a page that names the pair itself."""
    first = curves[0]
    cause, effect = (shorten(name, 12.5, _WIDTH - 75) for name in (first.cause, first.effect))
    top = 36.0 if titled else 20.0
    bottom, right = top + _PLOT_HEIGHT, _WIDTH - 10
    title = [f"{cause} →", effect + (" (a lean)" if first.lean else " (in doubt)" * doubted)]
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
    across = _Axis(everything[:, 0], _LEFT, right)
    # Where there are dots, they set the axis, and a band that flares at its ends is cut off.
    ends = [end for c in curves for end in (c.low, c.high) if end is not None and not len(dots[0])]
    up = _Axis(np.concatenate([everything[:, 1], *ends]), bottom, top)
    style = STYLES["lean" if first.lean else "doubted" if doubted else "edge"]
    keyed = first.group is not None and len(curves) <= len(SERIES)
    colours = SERIES[: len(curves)] if keyed else [style.colour] * len(curves)
    for curve, colour in zip(curves, colours, strict=True):
        shapes += _band(curve, colour, across, up)
    for y, word in up.ticks():
        shapes += [
            Line([(_LEFT, y), (right, y)], FAINT),
            Text(_LEFT - 5, y, word, 10, MUTED, "end"),
        ]
    for x, word in across.ticks():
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
    for path, colour in zip(map(inside, lines), colours, strict=True):
        if len(path) > 1:
            shapes.append(Line(path, colour, 2.2 if len(curves) <= 3 else 1.4, style.dashed))
    plot = Panel((_WIDTH, bottom + 32), shapes)
    return stacked([plot, _group_key(curves)], _WIDTH, 2) if keyed else plot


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

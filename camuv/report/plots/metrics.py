"""Each metric of a sweep against what was swept."""

import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from camuv.errors import InputError, suggest
from camuv.files import write_whole
from camuv.graph.drawing.shapes import FAINT, MUTED, SERIES, shorten
from camuv.report.plots.fonts import font_for, unusual
from camuv.report.tables import is_rate, label, setting, setting_label, telling_metrics

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Row = Mapping[str, Any]
_MARKERS = "osD^vPX*<>h"
# A search keeps its colour and marker from one figure to the next.
_SEARCHES = ("camuv", "order", "camuv_x", "cam", "resit", "rcd", "pc", "fci", "auto")


def plot_metrics(
    summary: "pd.DataFrame",
    keys: Sequence[str],
    metrics: Sequence[str] | None = None,
    *,
    x: str | None = None,
    title: str = "",
) -> "Figure":
    """A panel for each metric, against the key `x`, with a line for each value of the other keys.

    `summary` has a row for each setting, and a column for each key and metric. Columns
    "<metric>_low" and "<metric>_high" give an interval. `x` defaults to the first numeric key.
    """
    import matplotlib
    from matplotlib.figure import Figure

    for name in [*keys, *(metrics or ()), *([x] if x else [])]:
        if name not in summary:
            raise InputError(f"The summary has no column '{name}'. {suggest(name, summary)}")
    if metrics is None:
        metrics = telling_metrics(summary, keys)
    rows = summary.to_dict("records")
    if not (rows and keys and metrics):
        raise InputError("There is nothing to plot: give at least one setting, key and metric.")
    varying = [key for key in keys if len({setting(row[key]) for row in rows}) > 1] or [*keys]
    x = x or next((key for key in varying if _is_numeric(rows, key)), varying[0])
    others = [key for key in varying if key != x]
    lines: dict[str, list[_Row]] = {}
    for row in rows:
        name = setting(row["search"]) if others == ["search"] else setting_label(row, others)
        lines.setdefault(name, []).append(row)

    columns = 2 if len(metrics) == 4 else min(3, len(metrics))
    height = math.ceil(len(metrics) / columns)
    width = max(3.5 * columns, 5.5)
    names = [shorten(name, 1, 30) for name in lines]
    per_row = max(1, min(len(lines), int(width / (0.6 + 0.075 * max(map(len, names))))))
    legend_height = 0.25 * math.ceil(len(lines) / per_row) if others else 0
    words = title + "".join(setting_label(row, keys) for row in rows) + "".join(metrics)
    with matplotlib.rc_context(_style(words)):
        figure = Figure(figsize=(width, 2.6 * height + 0.3 + legend_height), layout="constrained")
        for position, metric in enumerate(metrics, start=1):
            axes = figure.add_subplot(height, columns, position)
            _draw_panel(axes, rows, lines, x, metric)
        if others:
            handles = figure.axes[0].get_lines()
            place: Any = "outside lower center" if title else "outside upper center"
            figure.legend(handles, names, loc=place, ncols=per_row, frameon=False)
        if title:
            figure.suptitle(title, fontsize=11)
    return figure


def save_figure(path: str | os.PathLike[str], figure: "Figure") -> Path:
    """Write a matplotlib figure in the format that the name ends in, whole or not at all."""
    file = io.BytesIO()
    figure.savefig(file, format=Path(path).suffix[1:] or "png", dpi=130)
    return write_whole(path, file.getvalue())


def _style(words: str) -> dict[Any, Any]:
    from matplotlib import font_manager

    families = ["DejaVu Sans"]
    if characters := unusual(words):
        path = font_for(characters)
        font_manager.fontManager.addfont(path)
        families.append(font_manager.FontProperties(fname=path).get_name())
    return {
        "font.family": families,
        "figure.constrained_layout.hspace": 0.07,
        "figure.constrained_layout.wspace": 0.04,
        "font.size": 9,
        "text.parse_math": False,
        "text.usetex": False,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": MUTED,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": FAINT,
    }


def _is_numeric(rows: Sequence[_Row], key: str) -> bool:
    return all(type(row[key]) in (int, float) and math.isfinite(row[key]) for row in rows)


def _draw_panel(
    axes: "Axes", rows: Sequence[_Row], lines: Mapping[str, list[_Row]], x: str, metric: str
) -> None:
    numeric = _is_numeric(rows, x)
    categories = list(dict.fromkeys(setting(row[x]) for row in rows))
    known = set(lines) <= set(_SEARCHES)
    for number, (name, members) in enumerate(lines.items()):
        if numeric:
            members = sorted(members, key=lambda row: row[x])
            xs = [row[x] for row in members]
        else:
            aside = (number - (len(lines) - 1) / 2) * min(0.15, 0.7 / len(lines))
            xs = [categories.index(setting(row[x])) + aside for row in members]
        mean, low, high = (
            np.array([row.get(metric + end) for row in members], dtype=float)
            for end in ("", "_low", "_high")
        )
        look = _SEARCHES.index(name) if known else number
        colour = SERIES[look % len(SERIES)]
        joined = numeric and len(xs) > 1
        axes.plot(
            xs,
            mean,
            color=colour,
            marker=_MARKERS[look % len(_MARKERS)],
            markersize=4 if joined else 6,
            linestyle=("-", "--", ":")[look // len(SERIES) % 3] if joined else "none",
            linewidth=1.4,
        )
        if joined:
            axes.fill_between(xs, low, high, color=colour, alpha=0.15, linewidth=0)
        else:
            axes.vlines(xs, low, high, color=colour, linewidth=1.4)
    axes.set(title=label(metric), xlabel="α" if x == "alpha" else x)
    if numeric:
        _scale_across(axes, sorted({row[x] for row in rows}), x)
    else:
        words = [shorten(category, 1, 14) for category in categories]
        axes.set_xticks(range(len(words)), words, **_slant(words, 30))
        axes.set_xlim(-0.6, len(words) - 0.4)
        axes.grid(visible=False, axis="x")
    _scale_up(axes, np.array([row[metric] for row in rows], dtype=float), metric)


def _scale_across(axes: "Axes", values: Sequence[float], x: str) -> None:
    if values[0] > 0 and (x == "alpha" or values[-1] > 30 * values[0]):
        axes.set_xscale("log")
        _label_plainly(axes.xaxis)
    if len(values) <= 7:
        words = [setting(value) for value in values]
        axes.set_xticks(values, words, **_slant(words, 20))  # uneven steps leave less room


def _slant(words: Sequence[str], room: int) -> dict[str, Any]:
    return {"rotation": 35, "ha": "right"} if sum(map(len, words)) > room else {}


def _scale_up(axes: "Axes", values: Any, metric: str) -> None:
    values = values[np.isfinite(values)]
    if is_rate(metric):
        axes.set_ylim(-0.02, 1.02)
    elif len(values) and metric.endswith("seconds") and values.max() > 20 * values.min() > 0:
        axes.set_yscale("log")
        _label_plainly(axes.yaxis)
    elif len(values) and values.min() >= 0:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.08 * values.max()))
        axes.locator_params(axis="y", integer=bool(values.max() >= 1))


def _label_plainly(axis: Any) -> None:
    """A log axis labels itself in TeX, which is switched off so that names stay text."""
    axis.set_major_formatter("{x:g}")
    axis.minorticks_off()

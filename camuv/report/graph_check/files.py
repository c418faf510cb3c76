"""The files that show a checked graph, and those of a total effect."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from camuv.analysis import EffectCurve, effects_frame
from camuv.analysis.graph_check.results import ends_of
from camuv.files import write_whole
from camuv.graph.drawing.panels import framed
from camuv.report.graph_check import lists
from camuv.report.graph_check.picture import draw_check
from camuv.report.plots import effects
from camuv.report.plots.picture import Picture
from camuv.report.sentences import method_line, other_notes
from camuv.report.spreadsheet import write_csv
from camuv.report.topics import total_effect

if TYPE_CHECKING:
    from camuv.analysis.totals import TotalEffect
    from camuv.checker import GraphCheck

_MOST_CURVES = 60


def plot_check(check: "GraphCheck") -> Picture:
    """The believed graph with its marks."""
    return Picture(draw_check(check))


def write_check(
    folder: str | os.PathLike[str],
    check: "GraphCheck",
    *,
    total: "TotalEffect | None" = None,
    title: str = "",
    command: str = "",
    full: bool = True,
    methods: str = "",
) -> list[Path]:
    """Write check.json, check.csv, graph.svg and graph.png, and return the paths.

    `full` adds report.html, with any `total` effect and `methods` text on it, and effects.csv and
    effects.png.
    """
    place = Path(folder)
    place.mkdir(parents=True, exist_ok=True)
    picture = plot_check(check)
    files = [
        _write_json(place / "check.json", check.to_dict()),
        write_csv(place / "check.csv", check.to_frame()),
        picture.save(place / "graph.svg"),
        picture.save(place / "graph.png"),
    ]
    if not full:
        return files
    if curves := check.effect_curves():
        files.append(write_csv(place / "effects.csv", effects_frame(curves)))
        files.append(effects.plot_effects(curves, check.graph).save(place / "effects.png"))
    page = _page(check, curves, total, title=title, command=command, methods=methods)
    return [*files, write_whole(place / "report.html", page)]


def write_total_effect(folder: str | os.PathLike[str], total: "TotalEffect") -> list[Path]:
    """Write total_effect.json and, for a whole curve, total_effect.csv and total_effect.png."""
    place = Path(folder)
    place.mkdir(parents=True, exist_ok=True)
    files = [_write_json(place / "total_effect.json", total.to_dict())]
    if total.is_curve:
        files.append(write_csv(place / "total_effect.csv", total.to_frame()))
        files.append(effects.plot_total_effect(total).save(place / "total_effect.png"))
    return files


def _page(
    check: "GraphCheck",
    curves: Sequence[EffectCurve],
    total: "TotalEffect | None",
    **texts: str,
) -> str:
    from camuv.report.page import render

    graph = check.graph
    doubted = {frozenset(ends_of(e)) for own in (check.reversed, check.unsupported) for e in own}
    pairs = list(effects.by_pair(curves).items())
    return render(
        "check.html",
        **texts,
        graph=graph,
        warnings=graph.warnings,
        headline=check.headline,
        method=method_line(graph),
        finding=[lists.scope(check)],
        picture=draw_check(check),
        listings=lists.complaints(check),
        figures=lists.FIGURES,
        untested=lists.untested(check),
        topics=total_effect.topics(total) if total else [],
        curves=[
            framed(effects.effect_panel(own, doubted=pair in doubted), "Effect curve", 2)
            for pair, own in pairs[:_MOST_CURVES]
        ],
        undrawn=max(len(pairs) - _MOST_CURVES, 0),
        curve_caption=effects.explanation(curves),
        notes=other_notes(graph),
    )


def _write_json(path: Path, content: Any) -> Path:
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    return write_whole(path, text.encode(errors="backslashreplace"))

"""The files that show one result."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from camuv.analysis import EffectCurve, effects_frame
from camuv.files import write_whole
from camuv.graph import CausalGraph
from camuv.graph.drawing import draw_graph
from camuv.graph.drawing.options import FigureOptions
from camuv.report.plots.effects import plot_effects
from camuv.report.plots.picture import Picture
from camuv.report.spreadsheet import write_csv
from camuv.report.topics import Topic, topics_of

if TYPE_CHECKING:
    from camuv.analysis.totals import TotalEffect
    from camuv.data.truth import Truth


def write_topics(folder: Path, topics: Iterable[Topic], *, pictures: bool = True) -> list[Path]:
    """Write each topic's table as NAME.csv and its picture as NAME.png, and return the paths."""
    files = []
    for topic in topics:
        if topic.data is not None:
            files.append(write_csv(folder / f"{topic.name}.csv", topic.data))
        if topic.picture and pictures:
            files.append(topic.picture().save(folder / f"{topic.name}.png"))
    return files


def write_result(
    folder: str | os.PathLike[str],
    graph: CausalGraph,
    *,
    curves: Sequence[EffectCurve] = (),
    truth: "Truth | None" = None,
    scores: Mapping[str, float] | None = None,
    title: str = "",
    command: str = "",
    full: bool = True,
    total: "TotalEffect | None" = None,
    topics: Sequence[Topic] | None = None,
    methods: str = "",
    figure: FigureOptions | None = None,
    pdf: bool = False,
) -> list[Path]:
    """Write edges.csv, graph.svg, graph.png, graph.graphml and graph.dot, and return the paths.

    The tables of `topics`, by default those of the graph and the effect, are written too. `full`
    adds their pictures, report.html and, for any `curves`, effects.csv and effects.png. The page
    names the data by `title`, offers `command` as the way to repeat the run, and shows any `total`
    effect and `methods` text. `figure` says how to draw the graph, and `pdf` adds graph.pdf.
    """
    place = Path(folder)
    place.mkdir(parents=True, exist_ok=True)
    picture = Picture(draw_graph(graph, **vars(figure or FigureOptions())))
    topics = topics_of(graph, total) if topics is None else topics
    files = [
        write_csv(place / "edges.csv", graph.to_frame()),
        write_whole(place / "graph.graphml", graph.to_graphml()),
        write_whole(place / "graph.dot", graph.to_dot()),
        *(picture.save(place / f"graph.{kind}") for kind in ("svg", "png", *["pdf"] * pdf)),
    ]
    files += write_topics(place, topics, pictures=full)
    if not full:
        return files
    from camuv.report.page import result_page

    if curves:
        files.append(write_csv(place / "effects.csv", effects_frame(curves)))
        files.append(plot_effects(curves, graph).save(place / "effects.png"))
    page = result_page(
        graph,
        curves,
        truth,
        scores or {},
        title,
        command,
        total,
        topics=topics,
        methods=methods,
        figure=figure,
    )
    return [*files, write_whole(place / "report.html", page)]

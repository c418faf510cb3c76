"""A finished picture, for a notebook or a file."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.graph import CausalGraph
from camuv.graph.drawing import draw_graph
from camuv.graph.drawing.options import FigureOptions
from camuv.graph.drawing.painter import NAME_SIZE
from camuv.graph.drawing.shapes import Scene
from camuv.graph.drawing.svg import svg
from camuv.graph.exports import roles

_LEAST_POINTS = 5.0  # the smallest type that journals accept


class Picture:
    """What `plot_graph` and `plot_effects` return. It shows itself in a notebook."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def to_svg(self) -> str:
        return svg(self._scene)

    def to_png(self) -> bytes:
        from camuv.report.plots.raster import png

        return png(self._scene)

    def to_pdf(self) -> bytes:
        from camuv.report.plots.pdf import pdf

        return pdf(self._scene)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a .png, .svg or .pdf file, whole or not at all. The last two keep text as text."""
        formats: dict[str, Callable[[], str | bytes]]
        formats = {".png": self.to_png, ".svg": self.to_svg, ".pdf": self.to_pdf}
        if (content := formats.get(Path(path).suffix.lower())) is None:
            raise InputError(
                f"Cannot save a picture as '{path}'. End the name in .pdf, .png or .svg."
            )
        return write_whole(path, content())

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        return f"<Picture: {self._scene.title}>"


def plot_graph(
    graph: CausalGraph,
    *,
    min_chance: float | None = None,
    labels: Mapping[str, str] | None = None,
    direction: str = "down",
    width: float | None = None,
    key: bool = True,
    by_lag: bool = False,
) -> Picture:
    """The graph in layers, causes before effects, with hidden pairs dashed.

    Args:
        graph: The result of a fit, or a graph.json that was loaded.
        min_chance: Links with a lower chance are left out. Only `search="auto"` gives chances.
        labels: The text to show for some columns or hidden causes, by name.
        direction: Whether arrows run "down" or "right". A factor diagram always runs right.
        width: The printed width, in millimetres. A journal's column is about 85.
        key: Whether the picture explains its lines, and repeats the graph's warnings.
        by_lag: For time series, draw each lagged copy in place of the summary graph.
    """
    options = FigureOptions(min_chance, labels, direction, width, key, by_lag)
    if complaint := options.unknown_labels(roles(graph)):
        raise InputError(complaint)
    for text in shortcomings(graph, options):
        warnings.warn(text, stacklevel=2)
    return Picture(draw_graph(graph, **vars(options)))


def shortcomings(graph: CausalGraph, options: FigureOptions) -> list[str]:
    """A sentence on each option that cannot do its job for this graph."""
    found = []
    weighed = graph.has_probabilities or any(edge.confidence is not None for edge in graph.edges)
    if options.min_chance and not weighed:
        found.append(
            "This graph has no chances, so min_chance leaves nothing out. "
            "Only search=auto gives them."
        )
    if options.width:
        scene = draw_graph(graph, **vars(options))
        if (points := NAME_SIZE * 72 * scene.inches / scene.width) < _LEAST_POINTS:
            found.append(
                f"At a width of {options.width:g} mm, the names are only {points:.1f} pt high. "
                "Give a greater width, or try the other direction."
            )
    return found

"""A finished picture, for a notebook or a file."""

import os
from pathlib import Path

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.graph import CausalGraph
from camuv.graph.drawing import draw_graph
from camuv.graph.drawing.shapes import Scene
from camuv.graph.drawing.svg import svg


class Picture:
    """What `plot_graph` and `plot_effects` return. It shows itself in a notebook."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def to_svg(self) -> str:
        return svg(self._scene)

    def to_png(self) -> bytes:
        from camuv.report.plots.raster import png

        return png(self._scene)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a .png or an .svg file, whole or not at all."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".png", ".svg"):
            raise InputError(f"Cannot save a picture as '{path}'. End the name in .png or .svg.")
        return write_whole(path, self.to_png() if suffix == ".png" else self.to_svg())

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        return f"<Picture: {self._scene.title}>"


def plot_graph(graph: CausalGraph) -> Picture:
    """The graph in layers, causes above effects, with hidden pairs dashed."""
    return Picture(draw_graph(graph))

"""A scene as PDF, drawn with matplotlib. The fonts are embedded, so the text stays text."""

import io
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib import patches
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.text import Text as Label
from matplotlib.transforms import Affine2D

from camuv.graph.drawing.shapes import DASH, Box, Dots, Line, Polygon, Scene, Shape, Text, flattened
from camuv.report.plots.fonts import fitted_font

_ALIGNMENTS: dict[str, Any] = {"start": "left", "middle": "center", "end": "right"}


def pdf(scene: Scene) -> bytes:
    inches = scene.inches / scene.width
    file = io.BytesIO()
    with matplotlib.rc_context():
        # The user's own settings, such as TeX or a tight box, must not change a label or the size.
        matplotlib.rcdefaults()
        matplotlib.rcParams["pdf.fonttype"] = 42  # Journals refuse the default, Type 3.
        figure = Figure(figsize=(scene.inches, scene.height * inches))
        for shape, (x, y) in flattened(scene.shapes):
            place = Affine2D().translate(x, y - scene.height).scale(inches, -inches)
            for artist in _artists(shape, 72 * inches):
                artist.set(transform=place + figure.dpi_scale_trans, zorder=1)
                figure.add_artist(artist)
        # With no date, one graph always gives the same bytes.
        figure.savefig(file, format="pdf", metadata={"Title": scene.title, "CreationDate": None})
    return file.getvalue()


def _artists(shape: Shape, points: float) -> Iterator[Artist]:
    """`points` is the size of the scene's unit in printer's points."""
    match shape:
        case Line(corners, colour, width, dashed, curved):
            codes = [Path.MOVETO] + [Path.CURVE4 if curved else Path.LINETO] * (len(corners) - 1)
            # matplotlib measures dashes in line widths.
            dashes = (0, [length / width for length in DASH]) if dashed else "solid"
            path = Path(corners, codes)
            yield patches.PathPatch(path, fill=False, ec=colour, lw=width * points, ls=dashes)
        case Polygon(corners, fill, outline):
            yield patches.Polygon(corners, fc=fill, ec=outline, lw=points)
        case Box(x, y, width, height, fill, outline, radius) if width == height == 2 * radius:
            yield patches.Circle((x, y), radius, fc=fill, ec=outline or "none", lw=points)
        case Box(x, y, width, height, fill, outline, radius):
            corner, style = (x - width / 2, y - height / 2), f"round,pad=0,rounding_size={radius}"
            yield patches.FancyBboxPatch(
                corner, width, height, style, fc=fill, ec=outline or "none", lw=points
            )
        case Dots(centres, colour, radius, opacity):
            xs, ys = ([centre[axis] for centre in centres] for axis in (0, 1))
            size = 2 * radius * points
            yield Line2D(xs, ys, ls="", marker="o", ms=size, mew=0, color=colour, alpha=opacity)
        case Text(x, y, text, size, colour, anchor):
            file, fitted = fitted_font(text, size)
            yield Label(
                x,
                y + 0.35 * size,
                text,
                color=colour,
                fontproperties=FontProperties(fname=file, size=fitted * points),
                horizontalalignment=_ALIGNMENTS[anchor],
                parse_math=False,
            )

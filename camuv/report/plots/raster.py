"""A scene as PNG, drawn with Pillow.

Every run writes a PNG, and matplotlib is slow to import. A renderer of SVG would be one more
compiled dependency, whereas Pillow comes with matplotlib.
"""

import io
import math
from collections.abc import Sequence
from itertools import pairwise

from PIL import Image, ImageColor, ImageDraw

from camuv.graph.drawing.shapes import (
    DASH,
    PAPER,
    Box,
    Dots,
    Line,
    Point,
    Polygon,
    Scene,
    Shape,
    Text,
    along,
    flattened,
)
from camuv.report.plots.fonts import fitted_font, load

_SCALE = 1.5
_PRINT_DPI = 300
_MOST_PIXELS = 8e6
# Pillow does not smooth lines, so they are drawn this much larger and then shrunk.
_OVERSIZE = 2
_ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}


def png(scene: Scene) -> bytes:
    scale = _PRINT_DPI * scene.inches / scene.width if scene.millimetres else _SCALE
    scale = min(scale, math.sqrt(_MOST_PIXELS / (scene.width * scene.height)))
    size = (_OVERSIZE * round(scene.width * scale), _OVERSIZE * round(scene.height * scale))
    shapes = list(flattened(scene.shapes))
    image = Image.new("RGB", size, PAPER)
    pen = ImageDraw.Draw(image, "RGBA")
    for shape, origin in shapes:
        _draw(pen, shape, origin, scale * _OVERSIZE)
    image = image.reduce(_OVERSIZE)
    pen = ImageDraw.Draw(image)
    for shape, origin in shapes:
        if isinstance(shape, Text):
            _write(pen, shape, origin, scale)
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=2, dpi=2 * (image.width / scene.inches,))
    return file.getvalue()


def _draw(pen: ImageDraw.ImageDraw, shape: Shape, origin: Point, scale: float) -> None:
    def placed(points: Sequence[Point]) -> list[Point]:
        return [((origin[0] + x) * scale, (origin[1] + y) * scale) for x, y in points]

    hairline = max(1, round(scale))
    match shape:
        case Line(_, colour, width, dashed):
            points = along(shape, 12)
            for piece in _dashes(points) if dashed else [points]:
                pen.line(placed(piece), colour, max(1, round(width * scale)))
        case Polygon(points, fill, outline):
            pen.polygon(placed(points), fill)
            pen.line(placed([*points, *points[:2]]), outline, hairline)
        case Box(x, y, width, height, fill, outline, radius):
            corners = placed([(x - width / 2, y - height / 2), (x + width / 2, y + height / 2)])
            pen.rounded_rectangle(corners, radius * scale, fill, outline, hairline)
        case Dots(points, colour, radius, opacity):
            tint = (*ImageColor.getrgb(colour), round(255 * opacity))
            reach = radius * scale
            for x, y in placed(points):
                pen.ellipse((x - reach, y - reach, x + reach, y + reach), tint)


def _dashes(points: Sequence[Point]) -> list[list[Point]]:
    pieces = [[points[0]]]
    left = DASH[0]
    for start, end in pairwise(points):
        while (length := math.dist(start, end)) > left:
            share = left / length
            start = (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
            pieces[-1].append(start)
            left = DASH[len(pieces) % 2]
            pieces.append([start])
        left -= length
        pieces[-1].append(end)
    return pieces[::2]


def _write(pen: ImageDraw.ImageDraw, shape: Text, origin: Point, scale: float) -> None:
    path, size = fitted_font(shape.text, shape.size)
    font = load(path, max(1.0, math.floor(4 * size * scale) / 4))
    x, y = origin[0] + shape.x, origin[1] + shape.y + 0.35 * shape.size
    pen.text((x * scale, round(y * scale)), shape.text, shape.colour, font, _ANCHORS[shape.anchor])

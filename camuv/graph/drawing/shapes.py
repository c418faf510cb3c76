"""A picture as plain geometry, from which SVG, PNG and PDF are drawn. y grows downwards."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from camuv.graph.text import visible

Point = tuple[float, float]

# Hues from Okabe and Ito's colour-blind-safe set. No meaning rests on colour alone.
INK = "#1f2933"
MUTED = "#5f6b77"
FAINT = "#e3e7eb"
PAPER = "#ffffff"
BLUE = "#0072b2"
VERMILION = "#c65300"
PURPLE = "#a8518a"
RED = "#b2182b"
GREEN = "#009e73"
DARK_GREEN = "#007a59"
GREY = "#7b8794"
SERIES = (BLUE, VERMILION, GREEN, "#e69f00", "#56b4e9", "#cc79a7", INK, "#8c8c8c")


class Line(NamedTuple):
    """A polyline or, if `curved`, a start followed by three points for each cubic Bézier piece."""

    points: Sequence[Point]
    colour: str
    width: float = 1.0
    dashed: bool = False
    curved: bool = False


class Polygon(NamedTuple):
    points: Sequence[Point]
    fill: str
    outline: str


class Box(NamedTuple):
    """Placed by its centre."""

    x: float
    y: float
    width: float
    height: float
    fill: str
    outline: str | None = None
    radius: float = 0.0


class Dots(NamedTuple):
    points: Sequence[Point]
    colour: str
    radius: float
    opacity: float


class Text(NamedTuple):
    """One line, with its middle at height `y`."""

    x: float
    y: float
    text: str
    size: float = 12.0
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "middle"


class Group(NamedTuple):
    """Shapes that stand for one thing. `data` lets a page's script find it."""

    shapes: Sequence["Shape"]
    title: str = ""
    data: Mapping[str, str] = {}
    offset: Point = (0.0, 0.0)


Shape = Line | Polygon | Box | Dots | Text | Group
DASH = (6.0, 4.0)


class Scene(NamedTuple):
    """Lengths are in pixels of 1/96 inch, unless `millimetres` sets the printed width."""

    width: float
    height: float
    shapes: Sequence[Shape]
    title: str
    millimetres: float | None = None

    @property
    def inches(self) -> float:
        """The printed width."""
        return self.millimetres / 25.4 if self.millimetres else self.width / 96


def flattened(shapes: Sequence[Shape], origin: Point = (0, 0)) -> Iterator[tuple[Shape, Point]]:
    """Each shape that is no group, with the origin that it is placed from."""
    for shape in shapes:
        if isinstance(shape, Group):
            moved = (origin[0] + shape.offset[0], origin[1] + shape.offset[1])
            yield from flattened(shape.shapes, moved)
        else:
            yield shape, origin


def along(line: Line, steps: int) -> list[Point]:
    """Points on a line, `steps` for each curved piece."""
    if not line.curved:
        return list(line.points)
    points = [line.points[0]]
    for start in range(0, len(line.points) - 1, 3):
        (x0, y0), (x1, y1), (x2, y2), (x3, y3) = line.points[start : start + 4]
        for step in range(1, steps + 1):
            t = step / steps
            a, b, c, d = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3
            points.append((a * x0 + b * x1 + c * x2 + d * x3, a * y0 + b * y1 + c * y2 + d * y3))
    return points


# Widths in ems, rounded up from Helvetica's. The reader's browser picks the font, so we estimate.
_EMS = {
    **dict.fromkeys("abcdeghknopqsuvxyz0123456789_$#?–", 0.57),
    **dict.fromkeys("ijlftrI .,:;!|'\"/\\()[]{}-", 0.33),
    **dict.fromkeys("mwMW%@…→←", 0.95),
}


def _ems(character: str) -> float:
    if character in _EMS:
        return _EMS[character]
    if unicodedata.combining(character):
        return 0.0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.03
    return 0.76 if character.isupper() else 0.64


def text_width(text: str, size: float) -> float:
    return size * sum(map(_ems, text))


def shorten(text: str, size: float, width: float) -> str:
    """Cut out the middle if need be, since similar names tend to differ at the end."""
    text = visible(text)
    if text_width(text, size) <= width:
        return text
    half = (width - size) / 2
    head, tail = _fitting(text, size, half), _fitting(text[::-1], size, half)
    return f"{text[:head]}…{text[-tail:]}"


def wrap(text: str, size: float, width: float, most_lines: int) -> list[str]:
    """Lines that join to the text, broken after a space or punctuation where there is one."""
    rest = visible(text)
    lines: list[str] = []
    while len(lines) < most_lines - 1 and (end := _fitting(rest, size, width)) < len(rest):
        gap = max(rest.rfind(mark, end // 2, end) for mark in " _-/.,、")
        end = gap + 1 if gap > 0 else end
        lines.append(rest[:end])
        rest = rest[end:]
    return [*lines, shorten(rest, size, width)]


def _fitting(text: str, size: float, width: float) -> int:
    used = 0.0
    for count, character in enumerate(text):
        used += size * _ems(character)
        if used > width:
            return max(count, 1)
    return len(text)

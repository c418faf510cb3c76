"""How each kind of variable and link looks, and the key that says so."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from camuv.graph.drawing.content import CORRELATION, Weighted
from camuv.graph.drawing.shapes import (
    BLUE,
    DARK_GREEN,
    GREEN,
    GREY,
    INK,
    MUTED,
    PAPER,
    PURPLE,
    RED,
    VERMILION,
    Box,
    Line,
    Point,
    Polygon,
    Shape,
    along,
)
from camuv.graph.exports import HIDDEN_CAUSE
from camuv.graph.links import Link


class Style(NamedTuple):
    """An end is "arrow", "hollow" (an arrow), "circle" or "".

    `badge` is the sign in a disc behind the head. `shadowed` adds a hidden path's dashed line.
    """

    meaning: str
    colour: str
    tail: str = ""
    head: str = ""
    dashed: bool = False
    badge: str = ""
    shadowed: bool = False


STYLES = {
    "edge": Style("direct cause", BLUE, head="arrow"),
    "given": Style("given by prior knowledge", INK, head="arrow"),
    "doubted": Style("edge in doubt", GREY, head="hollow"),
    "acts": Style("effect of a hidden cause", DARK_GREEN, head="arrow"),
    CORRELATION: Style("correlated hidden causes", MUTED, "arrow", "arrow"),
    "open": Style("linked, direction open", PURPLE),
    "unsure": Style("link unsure, direction known", PURPLE, head="hollow"),
    "hidden": Style("hidden pair (unexplained link)", VERMILION, dashed=True),
    "lean": Style("hidden pair, hint of a direction", VERMILION, "", "hollow", True),
    "undirected": Style("linked, direction unknown", PURPLE),
    "bidirected": Style("neither causes the other", PURPLE, "arrow", "arrow"),
    "partly_directed": Style("the second does not cause the first", PURPLE, "circle", "arrow"),
    "nondirected": Style("linked, both ends open", PURPLE, "circle", "circle"),
}
# What a link of any style can show besides.
_SIGNS = {"+": "raises", "-": "lowers", "~": "turns"}
_EXTRAS = {
    "raises": Style("positive effect (+)", BLUE, head="arrow", badge="+"),
    "lowers": Style("negative effect (−)", RED, head="arrow", badge="-"),
    "turns": Style("effect of varying sign (~)", BLUE, head="arrow", badge="~"),
    "shadowed": Style("with a hidden path as well", GREY, shadowed=True),
}
# How far from the tip an arrow's sign ends.
BADGE_REACH = 24.0
_BADGE_SIZE = 11.5
_STROKES: dict[str, list[list[Point]]] = {
    "+": [[(-3, 0), (3, 0)], [(0, -3), (0, 3)]],
    "-": [[(-3.2, 0), (3.2, 0)]],
    "~": [[(x, 1.4 * math.sin(x * 0.9)) for x in (step / 2 for step in range(-7, 8))]],
}
ROLE_MEANINGS = {
    "context": "context (a cause only)",
    "randomised": "randomised",
    "category": "unordered category",
    "lagged": "earlier value",
    HIDDEN_CAUSE: "hidden cause (a hypothesis)",
}
_BOXES = {
    "variable": ("#eef4f9", "#7d93a6", 7.0),
    "context": ("#fdf6dc", "#a38a2a", 0.0),
    "randomised": ("#f3e6a8", INK, 7.0),
    "category": ("#eef4f9", "#7d93a6", 0.0),
    "lagged": (PAPER, MUTED, 15.0),
    HIDDEN_CAUSE: ("#d5f2e7", GREEN, 40.0),
}


def style_name(link: Link) -> str:
    special = {
        "doubted": link.doubts,
        "given": link.given,
        "lean": link.lean,
        "open": link.is_open,
        "unsure": link.ordered,
        "acts": link.kind == HIDDEN_CAUSE,
    }
    return next((name for name, applies in special.items() if applies), link.kind)


def style_of(link: Link) -> Style:
    """The style of the link's kind, with its sign and any hidden path."""
    name = style_name(link)
    style = STYLES[name]
    badge = _badge_of(link)
    lowers = (link.weight or 0) < 0 if isinstance(link, Weighted) else badge == "-"
    colour = RED if lowers and name in ("edge", "acts") else style.colour
    return style._replace(colour=colour, badge=badge, shadowed=link.hidden_path)


def _badge_of(link: Link) -> str:
    return (link.effect_sign or "") if link.kind == "edge" else ""


def meanings(links: Iterable[Link], *, warned: bool) -> dict[str, str]:
    """The key to these links' styles. Under a warning, an edge is not called a cause."""
    key = {name: (STYLES | _EXTRAS)[name].meaning for name in styles_used(links)}
    if warned:
        unreliable = {
            "edge": "edge (unreliable here)",
            "raises": "the two rise together (+)",
            "lowers": "one falls as the other rises (−)",
            "turns": "the relation turns (~)",
        }
        key |= {name: meaning for name, meaning in unreliable.items() if name in key}
    return key


def styles_used(links: Iterable[Link]) -> list[str]:
    used = set()
    for link in links:
        used |= {style_name(link), _SIGNS.get(_badge_of(link)), link.hidden_path and "shadowed"}
    first, *rest = STYLES
    return [name for name in (first, *_SIGNS.values(), *rest, "shadowed") if name in used]


def variable_box(role: str, centre: Point, size: Point) -> Box:
    fill, outline, radius = _BOXES[role]
    return Box(*centre, *size, fill, outline, min(radius, size[1] / 2))


def stroke(route: Sequence[Point], style: Style, width: float) -> list[Shape]:
    """A Bézier route and its two ends. Its first and last pieces must be straight."""
    points = list(route)
    ends: list[Shape] = []
    for kind in (style.tail, style.head):
        points.reverse()
        if not kind:
            continue
        (x, y), (back_x, back_y) = points[-1], points[-4]
        length = math.hypot(back_x - x, back_y - y)
        dx, dy = (back_x - x) / length, (back_y - y) / length
        if kind == "circle":
            ends.append(Box(x + 4.5 * dx, y + 4.5 * dy, 8, 8, PAPER, style.colour, 4))
        else:
            half = 3.2 + width / 2
            base = [(x + 9.5 * dx + side * dy, y + 9.5 * dy - side * dx) for side in (half, -half)]
            fill = PAPER if kind == "hollow" else style.colour
            ends += _badge((x + 17.5 * dx, y + 17.5 * dy), style)
            ends.append(Polygon([(x + dx, y + dy), *base], fill, style.colour))
        # The line stops under its end mark, or a wide one would blunt the tip.
        short = min(length, 8.5)
        points[-3:] = 3 * [(x + short * dx, y + short * dy)]
    line = Line(points, style.colour, width, style.dashed, curved=True)
    return [line, *([_shadow(line)] if style.shadowed else []), *ends]


def _badge(centre: Point, style: Style) -> list[Shape]:
    """A minus is white on a filled disc, so that it stands out in grey print too."""
    if not style.badge:
        return []
    x, y = centre
    fill, ink = (style.colour, PAPER) if style.badge == "-" else (PAPER, style.colour)
    disc = Box(x, y, _BADGE_SIZE, _BADGE_SIZE, fill, style.colour, _BADGE_SIZE / 2)
    lines = [[(x + dx, y + dy) for dx, dy in line] for line in _STROKES[style.badge]]
    return [disc, *(Line(line, ink, 1.4) for line in lines)]


def _shadow(line: Line) -> Line:
    """A dashed line that runs alongside."""
    gap = 3.2 + line.width / 2
    points = [
        (x + gap * (next_y - y) / length, y - gap * (next_x - x) / length)
        for (x, y), (next_x, next_y) in pairwise(along(line, 12))
        if (length := math.hypot(next_x - x, next_y - y)) > 0.01
    ]
    return Line(points, VERMILION, 1.3, dashed=True)


def sample(name: str, left: float, right: float, y: float, link: Link | None = None) -> list[Shape]:
    """A level line in the style of that name, or a box of that role, for a key.

    With its `link`, the line has that link's sign and hidden path too.
    """
    middle = (left + right) / 2
    if name == "absent":
        return [Box(middle, y, 4, 4, "#9aa5b1", radius=2)]
    if name in _BOXES:
        return [variable_box(name, (middle, y), (abs(right - left) - 6, 14))]
    style = style_of(link) if link else (STYLES | _EXTRAS)[name]
    return stroke([(x, y) for x in (left, left, right, right)], style, 1.8)

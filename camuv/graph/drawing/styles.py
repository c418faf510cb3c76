"""How each kind of variable and link looks, and the key that says so."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from camuv.graph.drawing.shapes import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MUTED,
    PAPER,
    PURPLE,
    VERMILION,
    Box,
    Line,
    Point,
    Polygon,
    Shape,
)
from camuv.graph.exports import HIDDEN_CAUSE
from camuv.graph.links import Link


class Style(NamedTuple):
    """An end is "arrow", "hollow" (an arrow), "circle" or ""."""

    meaning: str
    colour: str
    tail: str = ""
    head: str = ""
    dashed: bool = False


STYLES = {
    "edge": Style("direct cause", BLUE, head="arrow"),
    "given": Style("given by prior knowledge", INK, head="arrow"),
    "doubted": Style("edge in doubt", GREY, head="hollow"),
    "acts": Style("effect of a hidden cause", GREEN, head="arrow", dashed=True),
    "open": Style("linked, direction open", PURPLE),
    "hidden": Style("hidden pair: unexplained dependence", VERMILION, dashed=True),
    "lean": Style("hidden pair, with a hint at its direction", VERMILION, "", "hollow", True),
    "undirected": Style("linked, direction unknown", PURPLE),
    "bidirected": Style("neither causes the other", PURPLE, "arrow", "arrow"),
    "partly_directed": Style("the second does not cause the first", PURPLE, "circle", "arrow"),
    "nondirected": Style("linked, both ends open", PURPLE, "circle", "circle"),
}
ROLE_MEANINGS = {
    "context": "context (a cause only)",
    "lagged": "earlier value",
    HIDDEN_CAUSE: "hidden cause (a hypothesis, not a column)",
}
_BOXES = {
    "variable": ("#eef4f9", "#7d93a6", 7.0),
    "context": ("#fdf6dc", "#a38a2a", 0.0),
    "lagged": (PAPER, MUTED, 15.0),
    HIDDEN_CAUSE: ("#d5f2e7", GREEN, 40.0),
}


def style_name(link: Link) -> str:
    special = {
        "doubted": link.doubts,
        "given": link.given,
        "lean": link.lean,
        "open": link.is_open,
        "acts": link.kind == HIDDEN_CAUSE,
    }
    return next((name for name, applies in special.items() if applies), link.kind)


def meanings(links: Iterable[Link], *, warned: bool) -> dict[str, str]:
    """The key to these links' styles. Under a warning, an edge is not called a cause."""
    key = {name: STYLES[name].meaning for name in styles_used(links)}
    if "edge" in key and warned:
        key["edge"] = "edge (unreliable here)"
    return key


def styles_used(links: Iterable[Link]) -> list[str]:
    used = set(map(style_name, links))
    return [name for name in STYLES if name in used]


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
            ends.append(Polygon([(x + dx, y + dy), *base], fill, style.colour))
        # The line stops under its end mark, or a wide one would blunt the tip.
        short = min(length, 8.5)
        points[-3:] = 3 * [(x + short * dx, y + short * dy)]
    return [Line(points, style.colour, width, style.dashed, curved=True), *ends]


def sample(name: str, left: float, right: float, y: float) -> list[Shape]:
    """A level line in the style of that name, or a box of that role, for a key."""
    middle = (left + right) / 2
    if name == "absent":
        return [Box(middle, y, 4, 4, "#9aa5b1", radius=2)]
    if name in _BOXES:
        return [variable_box(name, (middle, y), (abs(right - left) - 6, 14))]
    route = [(x, y) for x in (left, left, middle, middle, middle, right, right)]
    return stroke(route, STYLES[name], 1.8)

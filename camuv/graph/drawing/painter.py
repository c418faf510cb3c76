"""The shapes of a graph's variables, lines and tags."""

from collections import Counter, defaultdict

from camuv.graph.drawing.layers import Arc
from camuv.graph.drawing.panels import Panel
from camuv.graph.drawing.placement import PORT_GAP, Placement
from camuv.graph.drawing.shapes import (
    PAPER,
    Box,
    Group,
    Line,
    Point,
    Shape,
    Text,
    along,
    text_width,
    wrap,
)
from camuv.graph.drawing.styles import STYLES, Style, stroke, style_name, variable_box
from camuv.graph.exports import HIDDEN_CAUSE, chance_label, roles
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link
from camuv.graph.text import percent

_NAME_SIZE = 14.0
_NAME_WIDTH = 170.0
_LINE_HEIGHT = 17.0
_TAG_SIZE = 10.5


def pair_id(index: dict[str, int], link: Link) -> str:
    """A pair's name on a page, made of its variables' positions."""
    return "-".join(map(str, sorted(index[name] for name in link.pair)))


def stability(link: Link) -> float | None:
    """The share of resamples that agree with what is drawn: for a lean, with its direction."""
    return link.lean_stability if link.lean else link.stability


def is_shadowed(link: Link) -> bool:
    """Is a hidden path likely as well as this edge, or this open link?"""
    return link.kind != "hidden" and link.chances is not None and link.chances.hidden >= 0.5


class Painter:
    """Turns a graph's variables and links into shapes, once the layout has placed them."""

    def __init__(self, graph: GraphFields, links: list[Link]) -> None:
        self.roles = roles(graph)
        self.names = list(self.roles)
        self.index = {name: i for i, name in enumerate(self.names)}
        self.lines = [wrap(name, _NAME_SIZE, _NAME_WIDTH, 4) for name in self.names]
        self.arcs = {
            Arc(
                self.index[link.source],
                self.index[link.target],
                link.lean or link.kind in ("edge", "partly_directed", HIDDEN_CAUSE),
            ): link
            for link in links
        }
        self.by_stability = not graph.has_probabilities and any(
            link.stability is not None for link in links
        )
        self.strongest = max((link.strength or 0.0 for link in links), default=0.0)
        # A line with no direction may come to lie at the top of a box or at the bottom.
        tops = Counter(node for arc in self.arcs for node in arc[arc.directed : 2])
        bottoms = Counter(node for arc in self.arcs for node in arc[: 2 - arc.directed])
        self.sizes = {
            i: (
                max(
                    46.0,
                    24 + max(text_width(line, _NAME_SIZE) for line in lines),
                    PORT_GAP * (max(tops[i], bottoms[i]) + 0.5),
                    # Lines must leave between its round ends.
                    1.5 * PORT_GAP * (bottoms[i] + 1.5) * (self.names[i] not in graph.variables),
                ),
                (23 if self.roles[self.names[i]] == HIDDEN_CAUSE else 13)
                + _LINE_HEIGHT * len(lines),
            )
            for i, lines in enumerate(self.lines)
        }

    def style(self, link: Link) -> Style:
        return STYLES[style_name(link)]

    def word(self, link: Link) -> str:
        """What is written on a line. One picture's percentages all mean the same."""
        if link.given:
            return "given"
        if link.chance is None:
            return percent(stability(link)) if self.by_stability else ""
        return chance_label(link) + "*" * is_shadowed(link)

    def title(self, link: Link) -> str:
        return f"{link}: {link.verdict}"

    def part(self, placement: Placement) -> Panel:
        lines = {
            arc: stroke(route, self.style(self.arcs[arc]), self._width(self.arcs[arc]))
            for arc, route in placement.routes.items()
        }
        boxes = [self._variable(node, centre) for node, centre in placement.centres.items()]
        tags = self._tags(placement)
        # Edges lie over dashed lines, and tags over both.
        shapes = [
            Group(
                part,
                self.title(self.arcs[arc]),
                {"pair": pair_id(self.index, self.arcs[arc])},
            )
            for arc, part in [*reversed(lines.items()), *tags.items()]
        ]
        return Panel((placement.width, placement.height), [*shapes, *boxes])

    def loose_variable(self, name: str) -> Panel:
        width, height = self.sizes[self.index[name]]
        return Panel((width, height), [self._variable(self.index[name], (width / 2, height / 2))])

    def _width(self, link: Link) -> float:
        if link.kind == HIDDEN_CAUSE:
            return 1.0
        if self.by_stability:
            return 0.9 + 2.0 * (stability(link) or 0.0) ** 2
        if link.strength is None or self.strongest <= 0:
            return 1.6
        # What is open must not outshine what is sure.
        span = 1.9 if style_name(link) in ("edge", "given") else 0.9
        return 1.0 + span * max(link.strength, 0.0) / self.strongest

    def _variable(self, node: int, centre: Point) -> Group:
        name, lines = self.names[node], self.lines[node]
        top = centre[1] - _LINE_HEIGHT * (len(lines) - 1) / 2
        texts = [
            Text(centre[0], top + i * _LINE_HEIGHT, line, _NAME_SIZE)
            for i, line in enumerate(lines)
        ]
        box = variable_box(self.roles[name], centre, self.sizes[node])
        return Group([box, *texts], name, {"variable": str(node)})

    def _tags(self, placement: Placement) -> dict[Arc, list[Shape]]:
        """Set each line's tag where it covers no other text, and as few lines as may be."""
        links = {arc: self.arcs[arc] for arc in placement.routes}
        words = {arc: self.word(link) for arc, link in links.items()}
        if not any(words.values()):
            return {}
        paths = {
            arc: along(Line(route, "", curved=True), 12) for arc, route in placement.routes.items()
        }
        traffic = defaultdict(set)
        for arc, path in paths.items():
            for x, y in path:
                traffic[x // 10, y // 10].add(arc)
        # The extra height keeps tags off the arrowheads.
        taken = [
            (*centre, self.sizes[node][0], self.sizes[node][1] + 20)
            for node, centre in placement.centres.items()
        ]

        def lines_near(point: Point) -> int:
            x, y = point
            cells = [((x + dx) // 10, (y + dy) // 10) for dx in (-12, 0, 12) for dy in (-5, 5)]
            return len(set().union(*(traffic.get(cell, ()) for cell in cells)))

        tags: dict[Arc, list[Shape]] = {}
        for arc, word in words.items():
            width, height = text_width(word, _TAG_SIZE) + 6, _TAG_SIZE + 4
            path = paths[arc]
            middle = path[len(path) // 2][1]
            spots = sorted(path, key=lambda spot: (lines_near(spot), abs(spot[1] - middle)))
            for x, y in spots if word else ():
                if all(
                    2 * abs(x - other_x) > width + w or 2 * abs(y - other_y) > height + h
                    for other_x, other_y, w, h in taken
                ):
                    taken.append((x, y, width, height))
                    colour = self.style(links[arc]).colour
                    plate = Box(x, y, width, height, PAPER, radius=4)
                    tags[arc] = [plate, Text(x, y, word, _TAG_SIZE, colour)]
                    break
        return tags

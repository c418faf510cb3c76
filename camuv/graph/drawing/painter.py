"""The shapes of a graph's variables, lines and tags."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

from camuv.graph.drawing.content import CORRELATION, Delayed, Weighted, node_roles
from camuv.graph.drawing.factors import arrange_factors
from camuv.graph.drawing.layers import Arc
from camuv.graph.drawing.options import FigureOptions
from camuv.graph.drawing.panels import Panel
from camuv.graph.drawing.placement import PORT_GAP, Placement, Spacing, arrange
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
from camuv.graph.drawing.styles import (
    BADGE_REACH,
    Style,
    stroke,
    style_name,
    style_of,
    variable_box,
)
from camuv.graph.exports import HIDDEN_CAUSE, chance_label
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link
from camuv.graph.text import percent

NAME_SIZE = 14.0
_NAME_WIDTH = 170.0
_LINE_HEIGHT = 17.0
_TAG_SIZE = 10.5
_MOST_LAYERED_LOADINGS = 8
_USUAL = FigureOptions()


def pair_id(index: dict[str, int], link: Link) -> str:
    """A pair's name on a page, made of its variables' positions."""
    return "-".join(map(str, sorted(index[name] for name in link.pair)))


def stability(link: Link) -> float | None:
    """The share of resamples that agree with what is drawn: for a lean, with its direction."""
    return link.lean_stability if link.lean else link.stability


def is_shadowed(link: Link) -> bool:
    """Is a hidden path likely as well as this edge, or this open link?"""
    return link.hidden_path


def signed(weight: float) -> str:
    """A loading or a correlation, with a true minus sign."""
    return f"{weight:.2f}".replace("-", "−")


class Painter:
    """Places a graph's variables and links, and turns them into shapes."""

    def __init__(
        self, graph: GraphFields, links: list[Link], options: FigureOptions = _USUAL
    ) -> None:
        self.roles = node_roles(graph)
        self.names = list(self.roles)
        self.index = {name: i for i, name in enumerate(self.names)}
        self.lines = [wrap(options.label(name), NAME_SIZE, _NAME_WIDTH, 4) for name in self.names]
        self.sideways = options.direction == "right"
        self.arcs = {self._arc(link): link for link in links}
        self.by_stability = not graph.has_probabilities and any(
            link.stability is not None for link in links
        )
        self.strongest = max((link.strength or 0.0 for link in links), default=0.0)
        self.sizes = {
            i: (
                max(46.0, 24 + max(text_width(line, NAME_SIZE) for line in lines)),
                (23 if self.roles[self.names[i]] == HIDDEN_CAUSE else 13)
                + _LINE_HEIGHT * len(lines),
            )
            for i, lines in enumerate(self.lines)
        }

    def style(self, link: Link) -> Style:
        return style_of(link)

    def word(self, link: Link) -> str:
        """What is written on a line. One picture's percentages all mean the same."""
        if isinstance(link, Weighted):
            return "" if link.weight is None else signed(link.weight)
        if link.given:
            word = "given"
        elif link.chance is None:
            word = percent(stability(link)) if self.by_stability else ""
        else:
            word = chance_label(link)
        return "\n".join(filter(None, [word, link.delay])) if isinstance(link, Delayed) else word

    def title(self, link: Link) -> str:
        style = self.style(link)
        about = style.meaning if isinstance(link, Weighted) else link.verdict
        return f"{link}: {about}" + f", sign {style.badge}" * bool(style.badge)

    def placements(self, room: float) -> list[list[Placement]]:
        """The connected parts, in one group, or in two if a factor diagram stands apart."""
        loadings = {
            arc: link.weight or 0.0
            for arc, link in self.arcs.items()
            if isinstance(link, Weighted) and link.kind != CORRELATION
        }
        related = [arc for arc, link in self.arcs.items() if link.kind == CORRELATION]
        others = [arc for arc in self.arcs if arc not in loadings and arc not in related]
        causes, effects = ({arc[end] for arc in loadings} for end in (0, 1))
        # In a graph that a user states, an unmeasured variable can have causes of its own.
        is_caused = causes & effects.union(*(arc[:2] for arc in others))
        if is_caused or len(loadings) <= (0 if related else _MOST_LAYERED_LOADINGS):
            return [self._in_layers([*self.arcs], room)]
        # A few links can bow out beside the effects. A whole graph of them needs its own layers.
        if len(others) <= 0.6 * len(effects):
            return [[arrange_factors(self.sizes, loadings, [*related, *others])]]
        return [[arrange_factors(self.sizes, loadings, related)], self._in_layers(others, room)]

    def part(self, placement: Placement) -> Panel:
        lines = {
            arc: stroke(route, self.style(self.arcs[arc]), self._width(self.arcs[arc]))
            for arc, route in placement.routes.items()
        }
        boxes = [
            self._variable(node, centre, placement.sizes[node])
            for node, centre in placement.centres.items()
        ]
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
        # A tag on an outer line reaches beyond the layout.
        corners = [(0.0, 0.0), (placement.width, placement.height)] + [
            (plate.x + side * plate.width / 2, plate.y + side * plate.height / 2)
            for plate, *_ in tags.values()
            for side in (-1, 1)
            if isinstance(plate, Box)
        ]
        (left, right), (top, bottom) = (
            (min(each), max(each)) for each in zip(*corners, strict=True)
        )
        return Panel((right - left, bottom - top), [Group([*shapes, *boxes], offset=(-left, -top))])

    def loose_variable(self, name: str) -> Panel:
        node = self.index[name]
        width, height = self.sizes[node]
        return Panel(
            (width, height), [self._variable(node, (width / 2, height / 2), (width, height))]
        )

    def _arc(self, link: Link) -> Arc:
        source, target = self.index[link.source], self.index[link.target]
        if link.lean or link.ordered or link.kind in ("edge", "partly_directed", HIDDEN_CAUSE):
            return Arc(source, target, True)
        # Even where a line has no head, the past stands before the present.
        earlier = [self.roles[name] == "lagged" for name in (link.source, link.target)]
        if earlier == [False, True]:
            return Arc(target, source, True)
        return Arc(source, target, earlier == [True, False])

    def _in_layers(self, arcs: list[Arc], room: float) -> list[Placement]:
        """A picture that runs to the right is laid out downwards, and then turned."""
        links = [self.arcs[arc] for arc in arcs]
        badged = any(self.style(link).badge for link in links)
        tags = [_tag_size(self.word(link))[:: -1 if self.sideways else 1] for link in links]
        stub = BADGE_REACH if badged else Spacing().stub
        spacing = Spacing(stub + 31 + max([14.0, *(deep for _, deep in tags)]), stub)
        # The two arrows of a feedback run side by side, and each needs room for its tag.
        twins = {node for a, b, _ in arcs if Arc(b, a, True) in arcs for node in (a, b)}
        if twins:
            spacing = spacing._replace(ports=4 + max(across for across, _ in tags))
        # A line with no direction, or of a feedback, may come to lie on either side of a box.
        fixed = {arc: arc.directed and not {*arc[:2]} <= twins for arc in arcs}
        tops = Counter(node for arc in arcs for node in arc[fixed[arc] : 2])
        bottoms = Counter(node for arc in arcs for node in arc[: 2 - fixed[arc]])
        sizes = {}
        for node, size in self.sizes.items():
            across, deep = size[::-1] if self.sideways else size
            ports = max(tops[node], bottoms[node])
            # Lines must meet a rounded box between its round ends.
            ends = 1.5 * (self.roles[self.names[node]] in ("lagged", HIDDEN_CAUSE) and ports > 1)
            across = max(across, (PORT_GAP + 2 * badged) * (ports + 1 + ends))
            if node in twins:
                across = max(across, spacing.ports * min(ports - 1, 2) + 2 * PORT_GAP)
            sizes[node] = (across, deep)
        if self.sideways:
            return [part.transposed() for part in arrange(sizes, arcs, math.inf, spacing)]
        return arrange(sizes, arcs, room, spacing)

    def _width(self, link: Link) -> float:
        if isinstance(link, Weighted):
            return 1.0 if link.weight is None else 0.6 + 1.8 * min(abs(link.weight), 1.0)
        if self.by_stability:
            return 0.9 + 2.0 * (stability(link) or 0.0) ** 2
        if link.strength is None or self.strongest <= 0:
            return 1.6
        # What is open must not outshine what is sure.
        span = 1.9 if style_name(link) in ("edge", "given") else 0.9
        return 1.0 + span * max(link.strength, 0.0) / self.strongest

    def _variable(self, node: int, centre: Point, size: Point) -> Group:
        name, lines = self.names[node], self.lines[node]
        top = centre[1] - _LINE_HEIGHT * (len(lines) - 1) / 2
        texts = [
            Text(centre[0], top + i * _LINE_HEIGHT, line, NAME_SIZE) for i, line in enumerate(lines)
        ]
        box = variable_box(self.roles[name], centre, size)
        return Group([box, *texts], name, {"variable": str(node)})

    def _tags(self, placement: Placement) -> dict[Arc, list[Shape]]:
        """Set each line's tag where it covers no other text, and as few lines as may be."""
        words = {arc: self.word(self.arcs[arc]) for arc in placement.routes}
        if not any(words.values()):
            return {}
        paths = {
            arc: along(Line(route, "", curved=True), 12) for arc, route in placement.routes.items()
        }
        traffic = defaultdict(set)
        for arc, path in paths.items():
            for x, y in path:
                traffic[x // 10, y // 10].add(arc)
        taken = [(*centre, *placement.sizes[node]) for node, centre in placement.centres.items()]
        taken += self._heads(placement.routes)

        def lines_near(point: Point) -> int:
            x, y = point
            cells = [((x + dx) // 10, (y + dy) // 10) for dx in (-12, 0, 12) for dy in (-5, 5)]
            return len(set().union(*(traffic.get(cell, ()) for cell in cells)))

        tags: dict[Arc, list[Shape]] = {}
        for arc, word in words.items():
            if not word:
                continue
            width, height = _tag_size(word)
            middle = paths[arc][len(paths[arc]) // 2]
            spots = sorted(paths[arc], key=lambda spot: (lines_near(spot), math.dist(spot, middle)))
            for x, y in [placement.spots.get(arc, spots[0]), *spots]:
                if all(
                    2 * abs(x - other_x) > width + w or 2 * abs(y - other_y) > height + h
                    for other_x, other_y, w, h in taken
                ):
                    taken.append((x, y, width, height))
                    colour, lines = self.style(self.arcs[arc]).colour, word.split("\n")
                    tags[arc] = [Box(x, y, width, height, PAPER, radius=4)]
                    tags[arc] += [
                        Text(x, y + 12 * (i - (len(lines) - 1) / 2), line, _TAG_SIZE, colour)
                        for i, line in enumerate(lines)
                    ]
                    break
        return tags

    def _heads(self, routes: Mapping[Arc, list[Point]]) -> list[tuple[float, float, float, float]]:
        """The centre and size of the patch that each arrowhead takes, with its sign."""
        patches = []
        for arc, route in routes.items():
            style = self.style(self.arcs[arc])
            for end, (x, y), back in (
                (style.head, route[-1], route[-4]),
                (style.tail, route[0], route[3]),
            ):
                if end:
                    share = (BADGE_REACH if style.badge else 10) / math.dist((x, y), back)
                    dx, dy = share * (back[0] - x), share * (back[1] - y)
                    patches.append((x + dx / 2, y + dy / 2, max(abs(dx), 10), max(abs(dy), 10)))
        return patches


def _tag_size(word: str) -> Point:
    lines = word.split("\n")
    return max(text_width(line, _TAG_SIZE) for line in lines) + 6, 12 * len(lines) + 1.0

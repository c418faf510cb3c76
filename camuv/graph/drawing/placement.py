"""Where the boxes of a layered drawing stand, and how its lines run between them.

A picture must fit a page, and be drawn after a plain `pip install`. Graphviz is a separate program,
and grandalf, which is pure Python, is under the GPL or the EPL and draws wider.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate, count, pairwise
from typing import NamedTuple

from camuv.graph.drawing.layers import Arc, Neighbours, assign_levels, untangle
from camuv.graph.drawing.shapes import Point
from camuv.graph.paths import reachable

PORT_GAP = 12.0
_BOX_GAP = 22.0
_LANE_GAP = 14.0


class Spacing(NamedTuple):
    """The least gap between rows, a line's straight run before its target, and the most gap
    between two lines at a box."""

    rows: float = 56.0
    stub: float = 11.0
    ports: float = 1.5 * PORT_GAP


_USUAL = Spacing()


class Placement(NamedTuple):
    """One connected part. A route is a Bézier path from its arc's source to its target.

    `spots` has the best place for an arc's tag, where the layout has left one.
    """

    width: float
    height: float
    centres: dict[int, Point]
    routes: dict[Arc, list[Point]]
    sizes: Mapping[int, Point] = {}
    spots: Mapping[Arc, Point] = {}

    def transposed(self) -> "Placement":
        """What ran down runs to the right."""
        return Placement(
            self.height,
            self.width,
            {node: (y, x) for node, (x, y) in self.centres.items()},
            {arc: [(y, x) for x, y in route] for arc, route in self.routes.items()},
            {node: (y, x) for node, (x, y) in self.sizes.items()},
        )


def arrange(
    sizes: Mapping[int, Point], arcs: Sequence[Arc], room: float, spacing: Spacing = _USUAL
) -> list[Placement]:
    """Lay out each connected part of the arcs, the largest first. Nodes are numbers from 0."""
    linked = defaultdict(list)
    for source, target, _ in arcs:
        linked[source].append(target)
        linked[target].append(source)
    placements = []
    waiting = set(linked)
    while waiting:
        part = reachable(min(waiting), linked)
        waiting -= part
        part_arcs = [arc for arc in arcs if arc.source in part]
        placements.append(
            _arrange_part({node: sizes[node] for node in sorted(part)}, part_arcs, room, spacing)
        )
    return sorted(placements, key=lambda placement: -len(placement.centres))


def _arrange_part(
    sizes: dict[int, Point], arcs: list[Arc], room: float, spacing: Spacing
) -> Placement:
    levels = assign_levels({node: size[0] + _BOX_GAP for node, size in sizes.items()}, arcs, room)
    # A line holds a lane (a node with a negative number) in each row that it passes.
    lanes = count(-1, -1)
    chains = {}
    above: Neighbours = defaultdict(list)
    below: Neighbours = defaultdict(list)
    for arc in arcs:
        top, bottom = sorted(arc[:2], key=levels.__getitem__)
        passed = {next(lanes): level for level in range(levels[top] + 1, levels[bottom])}
        levels |= passed
        chains[arc] = [top, *passed, bottom]
        for upper, lower in pairwise(chains[arc]):
            below[upper].append(lower)
            above[lower].append(upper)
    rows: list[list[int]] = [[] for _ in range(max(levels.values()) + 1)]
    for node, level in levels.items():
        rows[level].append(node)
    rows = untangle(rows, above, below)

    sizes = {node: sizes.get(node, (0.0, 0.0)) for node in levels}
    xs = _across(rows, sizes, above, below)
    bands = _bands(rows, sizes, below, xs, spacing.rows)
    centres = {node: (xs[node], sum(bands[level]) / 2) for node, level in levels.items()}

    # Lines leave a box side by side, in the order of where they go.
    sides = defaultdict(list)
    for arc, chain in chains.items():
        sides[chain[0], 0].append((xs[chain[1]], arc))
        sides[chain[-1], -1].append((xs[chain[-2]], arc))
    ports = {}
    for (node, end), lines in sides.items():
        step = min(spacing.ports, (sizes[node][0] - 2 * PORT_GAP) / max(len(lines) - 1, 1))
        for i, (_, arc) in enumerate(sorted(lines)):
            ports[arc, end] = xs[node] + step * (i - (len(lines) - 1) / 2)

    routes = {}
    for arc, chain in chains.items():
        top, bottom = chain[0], chain[-1]
        stops = [ports[arc, 0], *map(xs.__getitem__, chain[1:-1]), ports[arc, -1]]
        start = centres[top][1] + sizes[top][1] / 2
        finish = centres[bottom][1] - sizes[bottom][1] / 2
        stubs = (
            _USUAL.stub / 2 if arc.directed else _USUAL.stub,
            spacing.stub if arc.directed else _USUAL.stub,
        )
        stubs = stubs if top == arc.source else stubs[::-1]
        route = _route(stops, bands[levels[top] : levels[bottom] + 1], (start, finish), stubs)
        routes[arc] = route if top == arc.source else route[::-1]
    width = max(xs[node] + sizes[node][0] / 2 for node in levels)
    boxes = {node: centre for node, centre in centres.items() if node >= 0}
    return Placement(width, bands[-1][1], boxes, routes, {node: sizes[node] for node in boxes})


def _across(
    rows: list[list[int]], sizes: dict[int, Point], above: Neighbours, below: Neighbours
) -> dict[int, float]:
    """Draw each node towards its neighbours, lanes most of all, keeping order and spacing."""

    def gap(left: int, right: int) -> float:
        clear = _LANE_GAP if left < 0 and right < 0 else _BOX_GAP
        return (sizes[left][0] + sizes[right][0]) / 2 + clear

    packed = [[0.0, *accumulate(gap(*pair) for pair in pairwise(row))] for row in rows]
    pulls = {
        node: [(other, 1 + 3 * (node < 0) * (other < 0)) for other in above[node] + below[node]]
        for node in sizes
    }
    weights = {node: sum(weight for _, weight in pulls[node]) for node in sizes}
    xs = {
        node: offset - offsets[-1] / 2
        for row, offsets in zip(rows, packed, strict=True)
        for node, offset in zip(row, offsets, strict=True)
    }
    passes = list(zip(rows, packed, strict=True))
    for row, offsets in max(2, min(8, 2000 // len(xs))) * (passes + passes[::-1]):
        wishes = [
            sum(weight * xs[other] for other, weight in pulls[node]) / weights[node] - offset
            for node, offset in zip(row, offsets, strict=True)
        ]
        shifts = _isotonic(wishes, [weights[node] for node in row])
        xs.update(zip(row, map(sum, zip(shifts, offsets, strict=True)), strict=True))
    left = min(xs[node] - sizes[node][0] / 2 for node in xs)
    return {node: x - left for node, x in xs.items()}


def _isotonic(values: Sequence[float], weights: Sequence[float]) -> list[float]:
    """The nearest rising sequence, by pooling adjacent violators; scipy's is slow to import."""
    pools: list[tuple[float, float, int]] = []
    for value, weight in zip(values, weights, strict=True):
        size = 1
        while pools and pools[-1][0] > value:
            mean, mass, members = pools.pop()
            value = (mean * mass + value * weight) / (mass + weight)
            weight, size = weight + mass, size + members
        pools.append((value, weight, size))
    return [mean for mean, _, size in pools for _ in range(size)]


def _bands(
    rows: list[list[int]],
    sizes: dict[int, Point],
    below: Neighbours,
    xs: dict[int, float],
    gap: float,
) -> list[Point]:
    """The top and bottom of each row. Many lines, or ones that travel far, get more room."""
    bands = []
    y = 0.0
    for row in rows:
        height = max(sizes[node][1] for node in row)
        bands.append((y, y + height))
        travel = max((abs(xs[a] - xs[b]) for a in row for b in below[a]), default=0.0)
        crowd = gap / 14 * (sum(len(below[node]) for node in row) - 8)
        y += height + gap + min(max(0.0, travel / 4.5 - _USUAL.rows, crowd), 1.3 * gap)
    return bands


def _route(stops: list[float], bands: list[Point], ends: Point, stubs: Point) -> list[Point]:
    """Straight down through each row, bending only between rows, so that it meets no box."""
    corners = [(stops[0], ends[0])]
    for (x0, x1), (upper, lower) in zip(pairwise(stops), pairwise(bands), strict=True):
        corners += [(x0, upper[1]), (x1, lower[0])]
    corners[1] = (stops[0], corners[1][1] + stubs[0])
    corners[-1] = (stops[-1], corners[-1][1] - stubs[1])
    corners.append((stops[-1], ends[1]))
    route = corners[:1]
    for (x0, y0), (x1, y1) in pairwise(corners):
        bend = 0.45 * (y1 - y0)
        route += [(x0, y0 + bend), (x1, y1 - bend), (x1, y1)]
    return route

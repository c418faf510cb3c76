"""A factor diagram: hidden causes in one column, and their effects in another.

Layers would spread a questionnaire's items over several rows, and wind the loadings between them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from camuv.graph.drawing.layers import Arc
from camuv.graph.drawing.placement import Placement
from camuv.graph.drawing.shapes import Point

_PORT_GAP = 14.0
_ITEM_GAP = 4.0
_SCALE_GAP = 14.0
_CAUSE_GAP = 24.0
# A loading runs level for this far before its effect, and is written there.
_SHELF = 58.0
_LANE_GAP = 16.0
_FIRST_LANE = 44.0

Port = tuple[int, Arc]


def arrange_factors(
    sizes: Mapping[int, Point], loadings: Mapping[Arc, float], others: Sequence[Arc]
) -> Placement:
    """Each effect stands with the cause on which it loads most.

    Of the `others`, those between causes bow out to the left, and the rest to the right.
    """
    causes = sorted({arc.source for arc in loadings})
    main = {arc.target: arc.source for arc in sorted(loadings, key=lambda a: abs(loadings[a]))}
    scales = {cause: sorted(item for item in main if main[item] == cause) for cause in causes}
    rest = sorted({node for arc in others for node in arc[:2]} - {*causes, *main})
    left = [arc for arc in others if arc.source in scales]
    right = [arc for arc in others if arc.source not in scales]

    def height(node: int, *sides: Sequence[Arc]) -> float:
        ports = max(sum(node in arc[:2] for arc in side) for side in sides)
        return max(sizes[node][1] - 8 * (node not in scales), _PORT_GAP * ports + 4)

    cause_width = max(sizes[cause][0] for cause in causes)
    item_width = max(sizes[item][0] for item in [*main, *rest])
    boxes = {node: (item_width, height(node, [*loadings], right)) for node in [*main, *rest]}
    boxes |= {cause: (cause_width, max(height(cause, left) + 16, 46)) for cause in causes}
    ys: dict[int, float] = {}
    y = 0.0
    for cause, items in [*scales.items(), (None, rest)]:
        block = sum(boxes[item][1] + _ITEM_GAP for item in items) - _ITEM_GAP
        room = block if cause is None else max(block, boxes[cause][1] + _CAUSE_GAP - _SCALE_GAP)
        if cause is not None:
            ys[cause] = y + room / 2
        top = y + (room - block) / 2
        for item in items:
            ys[item] = top + boxes[item][1] / 2
            top += boxes[item][1] + _ITEM_GAP
        y += room + _SCALE_GAP

    left_lanes, right_lanes = _lanes(left, ys, 30.0), _lanes(right, ys, _LANE_GAP)
    cause_x = max(left_lanes.values(), default=-20.0) + 20 + cause_width / 2
    reach = max(abs(ys[arc.source] - ys[arc.target]) for arc in loadings)
    item_side = cause_x + cause_width / 2 + _SHELF + min(max(70.0, reach / 3), 220.0)
    xs = {node: cause_x if node in scales else item_side + item_width / 2 for node in ys}

    routes: dict[Arc, list[Point]] = {}
    spots: dict[Arc, Point] = {}
    ports = _ports([*loadings], ys)
    for arc in loadings:
        start, end = (cause_x + cause_width / 2, ys[arc.source]), ports[arc.target, arc]
        routes[arc] = _straight([start, (item_side - _SHELF, end), (item_side, end)])
        spots[arc] = (item_side - _SHELF / 2 - 3, end)
    for lanes, x, way in (
        (left_lanes, cause_x - cause_width / 2, -1),
        (right_lanes, item_side + item_width, 1),
    ):
        ports = _ports([*lanes], ys, nested=True)
        for arc, lane in lanes.items():
            first, last = ((x, ports[node, arc]) for node in arc[:2])
            routes[arc] = _bow(first, last, way * (12 if way < 0 else 24), way * lane)
            spots[arc] = (x + way * lane, (first[1] + last[1]) / 2)
    width = item_side + item_width + max(right_lanes.values(), default=-24.0) + 24
    bottom = max(ys[node] + boxes[node][1] / 2 for node in ys)
    return Placement(width, bottom, {n: (xs[n], ys[n]) for n in ys}, routes, boxes, spots)


def _lanes(arcs: Sequence[Arc], ys: Mapping[int, float], gap: float) -> dict[Arc, float]:
    """How far each arc bows out: beyond every shorter one that it overlaps."""
    spans = {arc: sorted(ys[node] for node in arc[:2]) for arc in arcs}
    lanes: dict[Arc, float] = {}
    for arc in sorted(arcs, key=lambda arc: spans[arc][1] - spans[arc][0]):
        top, bottom = spans[arc]
        used = {lanes[a] for a in lanes if spans[a][0] < bottom and top < spans[a][1]}
        lanes[arc] = min({_FIRST_LANE + gap * i for i in range(len(used) + 1)} - used)
    return lanes


def _ports(arcs: Sequence[Arc], ys: Mapping[int, float], nested: bool = False) -> dict[Port, float]:
    """The height at which each arc meets each of its ends, in an order that avoids crossings."""
    at = defaultdict(list)
    for arc in arcs:
        for node, other in (arc[:2], arc[1::-1]):
            rise = ys[other] - ys[node]
            at[node].append(((rise > 0, -rise if nested else rise), arc))
    return {
        (node, arc): ys[node] + _PORT_GAP * (i - (len(own) - 1) / 2)
        for node, own in at.items()
        for i, (_, arc) in enumerate(sorted(own))
    }


def _straight(corners: Sequence[Point]) -> list[Point]:
    route = [corners[0]]
    for corner in corners[1:]:
        route += [route[-1], corner, corner]
    return route


def _bow(start: Point, end: Point, stub: float, lane: float) -> list[Point]:
    """Out from `start`, along a lane at that distance, and back in at `end`."""
    (x, y0), (_, y1) = start, end
    near, far = x + stub, x + lane
    turn = max(-abs(lane), min(abs(lane), (y1 - y0) / 2))
    route = _straight([start, (near, y0)])
    route += [((near + far) / 2, y0), (far, y0 + turn * 0.4), (far, y0 + turn)]
    route += _straight([route[-1], (far, y1 - turn)])[1:]
    route += [(far, y1 - turn * 0.4), ((near + far) / 2, y1), (near, y1)]
    return route + _straight([route[-1], end])[1:]

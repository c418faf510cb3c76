"""Putting the parts of a picture side by side, or one above another."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from camuv.graph.drawing.shapes import MUTED, Group, Point, Scene, Shape, Text, text_width, wrap
from camuv.graph.drawing.styles import sample

_SMALL = 11.5


class Panel(NamedTuple):
    """Shapes within a rectangle whose top left corner is the origin."""

    size: Point
    shapes: Sequence[Shape]


def shelved(panels: Sequence[Panel], room: float, gap: float, *, centred: bool = True) -> Panel:
    """Left to right, in rows no wider than `room`."""
    rows: list[Panel] = []
    for panel in panels:
        if rows and (x := rows[-1].size[0] + gap) + panel.size[0] <= room:
            size = (x + panel.size[0], max(rows[-1].size[1], panel.size[1]))
            rows[-1] = Panel(size, [*rows[-1].shapes, Group(panel.shapes, offset=(x, 0.0))])
        else:
            rows.append(panel)
    width = max((row.size[0] for row in rows), default=0.0)
    if not centred:
        rows = [Panel((width, row.size[1]), row.shapes) for row in rows]
    return stacked(rows, width, gap)


def stacked(panels: Sequence[Panel], width: float, gap: float) -> Panel:
    """Top to bottom, each centred."""
    shapes = []
    y = 0.0
    for panel in panels:
        shapes.append(Group(panel.shapes, offset=((width - panel.size[0]) / 2, y)))
        y += panel.size[1] + gap
    return Panel((width, max(y - gap, 0.0)), shapes)


def framed(panel: Panel, title: str, margin: float = 20.0) -> Scene:
    width, height = (length + 2 * margin for length in panel.size)
    return Scene(width, height, [Group(panel.shapes, offset=(margin, margin))], title)


def caption(text: str, room: float, colour: str = MUTED) -> Panel:
    lines = wrap(text, _SMALL, room, 8)
    shapes = [Text(room / 2, 7 + 15 * i, line, _SMALL, colour) for i, line in enumerate(lines)]
    return Panel((room, 15 * len(lines)), shapes)


def key_panel(entries: Mapping[str, str], room: float) -> Panel:
    """A sample of each style or role, beside its meaning."""
    width = 52 + max(text_width(meaning, _SMALL) for meaning in entries.values())
    panels = [
        Panel((width, 14), [*sample(name, 0, 34, 7), Text(40, 7, meaning, _SMALL, MUTED, "start")])
        for name, meaning in entries.items()
    ]
    return shelved(panels, room, 6, centred=False)

"""The picture of a graph: causes above effects, hidden pairs dashed."""

import math

from camuv.graph.drawing.painter import Painter
from camuv.graph.drawing.panels import caption, framed, key_panel, shelved, stacked
from camuv.graph.drawing.placement import arrange
from camuv.graph.drawing.shapes import Scene
from camuv.graph.drawing.styles import ROLE_MEANINGS, STYLES, styles_used
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.text import headline

_LEAST_WIDTH = 440.0


def drawn_links(graph: GraphFields) -> tuple[list[Link], list[str]]:
    """As many of the strongest links as a reader can follow, and a sentence on any others."""
    links = links_of(graph)
    most_edges = max(60, min(200, 2 * len(graph.variables)))
    most_hidden = max(12, min(40, len(graph.variables)))
    kinds = {
        "edges": ([link for link in links if link.kind == "edge"], most_edges),
        "hidden pairs": ([link for link in links if link.kind == "hidden"], most_hidden),
        "other links": ([link for link in links if link.is_mark], most_edges),
    }
    drawn, remarks = [], []
    for noun, (members, most) in kinds.items():
        if len(members) <= most + 3:
            drawn += members
            continue
        drawn += members[:most]
        which = f"first {most}" if members[0].strength is None else f"{most} strongest"
        remarks.append(
            f"The {which} of {len(members):,} {noun} are drawn; "
            f"{len(members) - most:,} more are not."
        )
    return drawn, remarks


def width_meaning(graph: GraphFields) -> str:
    links = links_of(graph)
    if any(link.stability is not None for link in links):
        return "Percentages and line widths show stability: the share of resamples that agree."
    if any(link.strength is not None for link in links):
        return "A wider line is a stronger dependence."
    return ""


def draw_graph(graph: GraphFields, *, key: bool = True) -> Scene:
    """`key=False` is for a page that explains the lines itself."""
    links, remarks = drawn_links(graph)
    painter = Painter(graph, links)
    area = sum((width + 40) * (height + 60) for width, height in painter.sizes.values())
    room = max(720.0, 1.5 * math.sqrt(area))
    parts = [painter.part(part) for part in arrange(painter.sizes, list(painter.arcs), room)]
    panels = [shelved(parts, max(room, parts[0].size[0]), 36)] if parts else []
    width = max([_LEAST_WIDTH, *(panel.size[0] for panel in panels), 0.6 * math.sqrt(area)])

    shown = {name for link in links for name in link.pair}
    linked = {name for link in links_of(graph) for name in link.pair}
    # A lagged copy that causes nothing is not worth a box.
    alone = [name for name, role in painter.roles.items() if role != "lagged" or name in linked]
    trays = {
        "Linked only by lines that are not drawn": [n for n in alone if n in linked - shown],
        "No link found": [name for name in alone if name not in linked],
    }
    for heading, names in trays.items():
        if names:
            boxes = shelved([painter.loose_variable(name) for name in names], width, 10)
            panels.append(stacked([caption(heading, width), boxes], width, 6))
    if key:
        used = {painter.roles[name] for name in {*shown, *alone}}
        entries = {name: STYLES[name].meaning for name in styles_used(links)}
        entries |= {role: meaning for role, meaning in ROLE_MEANINGS.items() if role in used}
        legend = [key_panel(entries, width)] if entries else []
        legend += [caption(text, width) for text in [*remarks, width_meaning(graph)] if text]
        panels += [stacked(legend, width, 6)] if legend else []
    return framed(stacked(panels, width, 26), headline(graph))

"""The picture of a graph: causes above effects, hidden pairs dashed."""

import math
import re

from camuv.graph.drawing.painter import Painter, is_shadowed
from camuv.graph.drawing.panels import Panel, caption, framed, key_panel, shelved, stacked
from camuv.graph.drawing.placement import arrange
from camuv.graph.drawing.shapes import VERMILION, Scene
from camuv.graph.drawing.styles import ROLE_MEANINGS, meanings
from camuv.graph.exports import hidden_cause_links
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.text import headline

_KEY_WIDTH = 440.0
_PHONE_WIDTH = 300.0


def gist(warning: str) -> str:
    """A warning's first sentence."""
    return re.split(r"(?<=\.) (?=[A-Z0-9'])", warning, maxsplit=1)[0]


def warning_panels(graph: GraphFields, width: float) -> list[Panel]:
    """The warnings in brief, if there are any, since a picture travels without its report."""
    lines = [caption(f"Warning: {gist(warning)}", width, VERMILION) for warning in graph.warnings]
    return [stacked(lines, width, 4)] if lines else []


def drawn_links(graph: GraphFields) -> tuple[list[Link], list[str]]:
    """As many of the foremost links as a reader can follow, and a sentence on any others."""
    links = links_of(graph)
    most_edges = max(60, min(200, 2 * len(graph.variables)))
    most_hidden = max(12, min(40, len(graph.variables)))
    sound = [link for link in links if link.kind == "edge" and not link.doubts]
    room = max(most_hidden, most_edges - len(sound))
    kinds = {
        "edges": (sound, most_edges),
        "edges in doubt": ([link for link in links if link.doubts], room),
        "hidden pairs": ([link for link in links if link.kind == "hidden"], most_hidden),
        "links of open direction": ([link for link in links if link.is_open], room),
        "other links": ([link for link in links if link.is_mark and not link.is_open], most_edges),
    }
    drawn, remarks = [], []
    for noun, (members, most) in kinds.items():
        if len(members) <= most + 3:
            drawn += members
            continue
        drawn += members[:most]
        which = f"first {most}" if members[0].strength is None else f"{most} strongest"
        which = which if members[0].chance is None else f"{most} likeliest"
        remarks.append(
            f"The {which} of {len(members):,} {noun} are drawn; "
            f"{len(members) - most:,} more are not."
        )
    return [*drawn, *hidden_cause_links(graph)], remarks


def width_meaning(graph: GraphFields) -> str:
    """What the lines' widths and percentages stand for."""
    links = links_of(graph)
    sentences = []
    if any(link.chance is not None for link in links):
        sentences.append(
            "A percentage is the chance of an arrow; on a plain line, of a link either way; on a "
            "dashed one, of a hidden path."
        )
        if any(map(is_shadowed, links)):
            sentences.append("* A hidden path is likely as well.")
    elif any(link.stability is not None for link in links):
        leans = ", for a lean with its direction" * any(link.lean for link in links)
        return (
            f"Percentages and line widths show stability: the share of resamples that agree{leans}."
        )
    if any(link.strength is not None for link in links):
        sentences.append("A wider line is a stronger dependence.")
    return " ".join(sentences)


def draw_links(graph: GraphFields, links: list[Link]) -> Scene:
    """Just these links and the variables that they join, laid out afresh."""
    panels, width = laid_out(Painter(graph, links), _PHONE_WIDTH)
    return framed(stacked(panels, width, 0), "Some of the links")


def laid_out(painter: Painter, least: float) -> tuple[list[Panel], float]:
    """The linked variables' panel, if there are any, and a width that suits the whole picture."""
    area = sum((width + 40) * (height + 60) for width, height in painter.sizes.values())
    room = max(720.0, 1.5 * math.sqrt(area))
    parts = [painter.part(part) for part in arrange(painter.sizes, list(painter.arcs), room)]
    panels = [shelved(parts, max(room, parts[0].size[0]), 36)] if parts else []
    return panels, max([least, *(panel.size[0] for panel in panels), 0.6 * math.sqrt(area)])


def draw_graph(graph: GraphFields, *, key: bool = True) -> Scene:
    """`key=False` is for a page that explains the lines, and gives the warnings, itself."""
    links, remarks = drawn_links(graph)
    painter = Painter(graph, links)
    panels, width = laid_out(painter, _KEY_WIDTH if key else _PHONE_WIDTH)
    shown = {name for link in links for name in link.pair}
    linked = {name for link in links_of(graph) for name in link.pair} | shown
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
        entries = meanings(links, warned=bool(graph.warnings))
        entries |= {role: meaning for role, meaning in ROLE_MEANINGS.items() if role in used}
        legend = [key_panel(entries, width)] if entries else []
        legend += [caption(text, width) for text in [*remarks, width_meaning(graph)] if text]
        panels += [stacked(legend, width, 6)] if legend else []
        panels = [*warning_panels(graph, width), *panels]
    return framed(stacked(panels, width, 26), headline(graph))

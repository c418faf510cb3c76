"""The picture of a graph: causes before effects, hidden pairs dashed."""

import math
from collections.abc import Sequence
from typing import Any

from camuv.graph.drawing.content import (
    Delayed,
    Weighted,
    foremost,
    latent_links,
    likely_enough,
    summary_links,
    without_repeats,
)
from camuv.graph.drawing.options import FigureOptions
from camuv.graph.drawing.painter import NAME_SIZE, Painter
from camuv.graph.drawing.panels import Panel, caption, framed, key_panel, shelved, stacked
from camuv.graph.drawing.shapes import VERMILION, Scene
from camuv.graph.drawing.styles import ROLE_MEANINGS, meanings
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.names import split_lag
from camuv.graph.records.notes import NoteRecord
from camuv.graph.text import headline

_KEY_WIDTH = 440.0
_PHONE_WIDTH = 300.0
_PHONE_ROOM = 440.0
# At a set width, the layout aims at names of the first size, in points, and never passes the last.
_SMALL_PRINT, _LARGE_PRINT = 7.5, 10.0
_PRINT_MARGIN = 4.0


def draw_graph(graph: GraphFields, **choices: Any) -> Scene:
    """`choices` are the fields of `FigureOptions`."""
    options = FigureOptions(**choices)
    summed = bool(graph.summary) and not options.by_lag
    stated = _stated(graph, options.by_lag)
    likely = likely_enough(stated, options.min_chance or 0.0)
    links, remarks = foremost(likely, len(graph.variables))
    if len(likely) < len(stated):
        remarks.append(
            f"Links with a chance under {100 * (options.min_chance or 0):g}% are not drawn."
        )
    painter = Painter(graph, links, options)
    if options.width:
        least, room = (
            options.width * 72 / 25.4 * NAME_SIZE / size - 2 * _PRINT_MARGIN
            for size in (_LARGE_PRINT, _SMALL_PRINT)
        )
        panels, width = laid_out(painter, least, room)
    else:
        panels, width = laid_out(painter, _KEY_WIDTH if options.key else _PHONE_WIDTH)
    shown = {name for link in links for name in link.pair}
    linked = {name for link in stated for name in link.pair}
    # A lagged copy that causes nothing is not worth a box, and a series is linked if its past is.
    spared = {name for name, role in painter.roles.items() if role == "lagged"}
    spared |= {split_lag(name)[0] for name in spared & linked}
    alone = [name for name in painter.roles if name in linked or name not in spared]
    trays = {
        "Linked only by lines that are not drawn": [n for n in alone if n in linked - shown],
        "No link found" + " with another series" * summed: [n for n in alone if n not in linked],
    }
    for heading, names in trays.items():
        if names:
            boxes = shelved([painter.loose_variable(name) for name in names], width, 10)
            panels.append(stacked([caption(heading, width), boxes], width, 6))
    if options.key:
        used = {painter.roles[name] for name in {*shown, *alone}}
        entries = meanings(links, warned=bool(graph.warnings))
        entries |= {role: meaning for role, meaning in ROLE_MEANINGS.items() if role in used}
        legend = [key_panel(entries, width)] if entries else []
        legend += [caption(text, width) for text in [*remarks, numbers_meaning(links)] if text]
        panels += [stacked(legend, width, 6)] if legend else []
        panels = [*warning_panels(graph, width), *panels]
    title = "The summary graph of the series" if summed else headline(graph)
    whole = stacked(panels, width, 26)
    scene = framed(whole, title, _PRINT_MARGIN) if options.width else framed(whole, title)
    return scene._replace(millimetres=options.width)


def draw_links(graph: GraphFields, links: list[Link], **choices: Any) -> Scene:
    """Just these links and the variables that they join, laid out afresh for a narrow screen."""
    painter = Painter(graph, without_repeats(links), FigureOptions(**choices))
    panels, width = laid_out(painter, _PHONE_WIDTH, _PHONE_ROOM if len(links) < 20 else None)
    return framed(stacked(panels, width, 0), "Some of the links")


def laid_out(
    painter: Painter, least: float, room: float | None = None
) -> tuple[list[Panel], float]:
    """The panels of the linked variables, and a width that suits the whole picture.

    `room` is the width to keep within, as far as the layout can.
    """
    area = sum((width + 40) * (height + 60) for width, height in painter.sizes.values())
    if room is None:
        least, room = max(least, 0.6 * math.sqrt(area)), max(720.0, 1.5 * math.sqrt(area))
    groups = [[*map(painter.part, group)] for group in painter.placements(room) if group]
    panels = [shelved(parts, max(room, parts[0].size[0]), 36) for parts in groups]
    width = max([least, *(panel.size[0] for panel in panels)])
    if len(panels) > 1:
        heading = caption("Links among the columns, besides their hidden causes", width)
        panels[1] = stacked([heading, panels[1]], width, 10)
    return panels, width


def gist(warning: str) -> str:
    """A warning's first sentence."""
    return NoteRecord(warning).brief


def warning_panels(graph: GraphFields, width: float) -> list[Panel]:
    """The warnings in brief, if there are any, since a picture travels without its report."""
    gists = [graph.note(warning).brief for warning in graph.warnings]
    lines = [caption(f"Warning: {text}", width, VERMILION) for text in gists]
    return [stacked(lines, width, 4)] if lines else []


def drawn_links(graph: GraphFields) -> tuple[list[Link], list[str]]:
    """The links in the whole picture by lag, and a sentence on any that it leaves out."""
    return foremost(_stated(graph, by_lag=True), len(graph.variables))


def picture_remarks(graph: GraphFields) -> str:
    """The caption of the usual picture, for a page that draws it without its key."""
    links, remarks = foremost(_stated(graph, by_lag=False), len(graph.variables))
    return " ".join([*remarks, numbers_meaning(links)])


def width_meaning(graph: GraphFields) -> str:
    """What the numbers and the widths of the lines stand for, in the whole picture by lag."""
    return numbers_meaning(drawn_links(graph)[0])


def numbers_meaning(links: Sequence[Link]) -> str:
    """What the numbers and the widths of these lines stand for."""
    weighed = [link for link in links if link.chance is not None]
    by_stability = not weighed and any(link.stability is not None for link in links)
    sentences = {
        "A percentage on an arrow is the chance that the arrow is right.": [
            link for link in weighed if link.kind == "edge" or link.ordered
        ],
        "On a line without a head, the percentage is the chance of a link in either direction.": [
            link for link in weighed if link.is_open
        ],
        "On a hidden pair, the percentage is the chance of a hidden path.": [
            link for link in weighed if link.kind == "hidden"
        ],
        "The time beside a link is its delay.": [
            link for link in links if isinstance(link, Delayed) and link.delay
        ],
        "Percentages and line widths show stability, which is the share of resamples that agree"
        f"{' with the link, or with the direction of a lean' * any(k.lean for k in links)}.": (
            by_stability
        ),
        "A number on a hidden cause's arrow is its standardised loading.": [
            link for link in links if isinstance(link, Weighted) and link.weight is not None
        ],
        "A wider line is a stronger dependence.": not by_stability
        and any(link.strength is not None for link in links),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _stated(graph: GraphFields, by_lag: bool) -> list[Link]:
    if graph.summary and not by_lag:
        return without_repeats(summary_links(graph))
    return without_repeats([*links_of(graph), *latent_links(graph)])

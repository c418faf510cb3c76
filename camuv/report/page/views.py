"""What the reader of a page can hide links by, and the pictures of what is then left."""

from collections.abc import Callable, Sequence
from typing import Any

from camuv.graph import CausalGraph
from camuv.graph.drawing import draw_links
from camuv.graph.drawing.painter import stability
from camuv.graph.drawing.shapes import Scene
from camuv.graph.links import Link

MEASURES: dict[str, Callable[[Link], float | None]] = {
    "chance": lambda link: None if link.given else link.chance,
    "strength": lambda link: link.strength,
    "stability": stability,
}
_SIZES = (10, 20, 40)


def sliders(links: Sequence[Link]) -> list[str]:
    """The measures that some of these links have."""
    return [name for name, of in MEASURES.items() if any(of(link) is not None for link in links)]


def sparser_pictures(
    graph: CausalGraph, links: Sequence[Link], drawn: Sequence[Link], **choices: Any
) -> list[Scene]:
    """Pictures of the foremost links alone, by each measure.

    In a dense picture, the few lines that a slider leaves still wind round those that it hid. So
    the page switches to the smallest of these that holds them.
    """
    if len(links) <= _SIZES[1]:
        return []
    sound = [link for link in links if link.kind == "edge" and not link.doubts]
    subsets = [sound] if len(sound) < len(drawn) else []
    for name in sliders(links):
        for family in (sound, links):
            values = {link: MEASURES[name](link) for link in family}
            always = [link for link, value in values.items() if value is None]
            ranked = sorted(
                (link for link in family if values[link] is not None),
                key=lambda link: -(values[link] or 0),
            )
            if len(always) <= len(drawn):
                subsets += [[*ranked[:size], *always] for size in _SIZES if size < len(ranked)]
    distinct = {frozenset(subset): subset for subset in subsets if subset}
    return [draw_links(graph, subset, **choices) for subset in distinct.values()]

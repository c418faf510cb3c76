"""Each pair's verdict at each setting of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING

from camuv.graph import CausalGraph
from camuv.graph.drawing.panels import Panel, caption, framed, key_panel, stacked
from camuv.graph.drawing.shapes import MUTED, Box, Group, Scene, Shape, Text, shorten, text_width
from camuv.graph.drawing.styles import meanings, sample, style_name
from camuv.graph.links import Link, links_of
from camuv.report.tables import setting, setting_label

if TYPE_CHECKING:
    import pandas as pd

_MIRRORED = {"→": "←", "⇢": "⇠", "o->": "<-o", "-?>": "<?-"}
_SIGNS = {
    ("edge", "given", "doubted"): "→ ← edge",
    ("doubted",): "? in doubt",
    ("unsure",): "-?> <?- link unsure",
    ("open", "undirected"): "--- linked, direction open",
    ("hidden",): "╌ hidden pair",
    ("lean",): "⇢ ⇠ hidden pair with a lean",
    ("absent",): "· no link",
}
_MOST_ROWS = 80
_MOST_COLUMNS = 24
_ROW_HEIGHT = 24.0


@dataclass(frozen=True)
class VerdictRow:
    """A pair, its likelier cause first. A link is `None` where a graph lacks a variable."""

    pair: tuple[str, str]
    links: list[Link | None]

    @property
    def signs(self) -> list[str]:
        return [self.sign(link) if link else "" for link in self.links]

    def sign(self, link: Link) -> str:
        arrow = _MIRRORED.get(link.sign, link.sign) if self.is_backward(link) else link.sign
        return arrow + "?" * bool(link.doubts)

    def is_backward(self, link: Link) -> bool:
        return link.source != self.pair[0]

    def word(self, link: Link | None) -> str:
        if link is None:
            return ""
        if link.sign not in _MIRRORED:
            return link.kind
        way = "backward" if self.is_backward(link) else "forward"
        if link.kind == "edge":
            return way
        return (
            f"hidden, leans {way}"
            if link.lean
            else f"{'unsure' if link.ordered else link.kind}, {way}"
        )


@dataclass(frozen=True)
class VerdictGrid:
    """Rows for the pairs that are linked at some setting, the steadiest edges first."""

    keys: list[str]
    labels: list[str]
    values: list[list[str]]
    rows: list[VerdictRow]
    warned: bool = False

    @property
    def key(self) -> str:
        """What the signs in the rows mean."""
        used = {style_name(link) for row in self.rows for link in row.links if link}
        return "   ".join(words for styles, words in _SIGNS.items() if used.intersection(styles))

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        cells = [[*row.pair, *map(row.word, row.links)] for row in self.rows]
        frame = pd.DataFrame(cells, columns=["first", "second", *self.labels])
        doubted = [
            "; ".join(compress(self.labels, (link and link.doubts for link in row.links)))
            for row in self.rows
        ]
        return frame.assign(in_doubt_at=doubted) if any(doubted) else frame


def verdict_grid(
    summary: "pd.DataFrame", keys: Sequence[str], graphs: Sequence[CausalGraph]
) -> VerdictGrid:
    """`graphs` holds a graph for each row of `summary`."""
    found = [{link.pair: link for link in links_of(graph)} for graph in graphs]
    variables = [set(graph.variables) for graph in graphs]
    rows = []
    for pair, example in {pair: link for links in found for pair, link in links.items()}.items():
        a, b = example.source, example.target
        links = [
            links.get(pair, Link("absent", a, b)) if pair <= names else None
            for links, names in zip(found, variables, strict=True)
        ]
        votes = sum(
            (1 if link.source == a else -1) * (len(graphs) if link.kind == "edge" else 1)
            for link in links
            if link and link.sign in _MIRRORED
        )
        rows.append(VerdictRow((a, b) if votes >= 0 else (b, a), links))
    rows.sort(key=lambda row: (row.signs.count("·") - row.signs.count("→"), row.signs, row.pair))
    records = summary.to_dict("records")
    return VerdictGrid(
        keys=list(keys),
        labels=[setting_label(record, keys) for record in records],
        values=[[setting(record[key]) for key in keys] for record in records],
        rows=rows,
        warned=any(graph.warnings for graph in graphs),
    )


def draw_verdicts(grid: VerdictGrid) -> Scene:
    """A pair's names stand on either side of its row, so that each arrow reads as in the graph."""
    rows = grid.rows[:_MOST_ROWS]
    names = [[shorten(name, 13, 230) for name in row.pair] for row in rows]
    headings = [
        [shorten(part, 11.5, 110) for part in parts] for parts in grid.values[:_MOST_COLUMNS]
    ]
    keys = [shorten(key, 11.5, 230) for key in grid.keys]
    left = 20 + max(text_width(name, 13) for name in [*keys, *(pair[0] for pair in names)])
    step = max([58.0, *(10 + text_width(part, 11.5) for parts in headings for part in parts)])
    right = left + step * len(headings)
    width = right + 20 + max(text_width(pair[1], 13) for pair in names)

    shapes: list[Shape] = []
    for line, name in enumerate(keys):
        shapes.append(Text(left - 10, 7 + 15 * line, name, 11.5, MUTED, "end"))
        shapes += [
            Text(left + step * (column + 0.5), 7 + 15 * line, parts[line], 11.5)
            for column, parts in enumerate(headings)
        ]
    top = 15 * len(keys) + 6
    for i, (row, (first, second)) in enumerate(zip(rows, names, strict=True)):
        y = top + _ROW_HEIGHT * (i + 0.5)
        if i % 2 == 0:
            shapes.append(Box(width / 2, y, width, _ROW_HEIGHT, "#f4f6f8", radius=4))
        shapes.append(Group([Text(left - 10, y, first, 13, anchor="end")], row.pair[0]))
        shapes.append(Group([Text(right + 10, y, second, 13, anchor="start")], row.pair[1]))
        for column, link in enumerate(row.links[:_MOST_COLUMNS]):
            if link:
                x, reach = left + step * (column + 0.5), -19 if row.is_backward(link) else 19
                mark = sample(style_name(link), x - reach, x + reach, y, link)
                shapes.append(Group(mark, f"{grid.labels[column]}: {link}, {link.verdict}"))

    room = max(width, 440.0)
    key = meanings((link for row in rows for link in row.links if link), warned=grid.warned)
    blocks = [
        Panel((width, top + _ROW_HEIGHT * len(rows)), shapes),
        key_panel(key | {"absent": "no link"}, room),
    ]
    if len(rows) < len(grid.rows) or len(headings) < len(grid.labels):
        remark = (
            f"{len(rows)} of {len(grid.rows):,} pairs are drawn, at {len(headings)} of "
            f"{len(grid.labels)} settings; pairs.csv has them all."
        )
        blocks.append(caption(remark, room))
    return framed(stacked(blocks, room, 14), "Each pair's verdict at each setting")

"""The believed graph, with a mark wherever the table has something to say of it."""

from typing import TYPE_CHECKING

from camuv.graph.drawing import laid_out, warning_panels
from camuv.graph.drawing.content import CORRELATION, Weighted, latent_links
from camuv.graph.drawing.painter import Painter
from camuv.graph.drawing.panels import Panel, caption, framed, shelved, stacked
from camuv.graph.drawing.shapes import BLUE, GREY, INK, MUTED, VERMILION, Scene, Text, text_width
from camuv.graph.drawing.styles import STYLES, Style, stroke, style_name
from camuv.graph.links import Link, links_of

if TYPE_CHECKING:
    from camuv.checker import GraphCheck

_WIDTH = 440.0
_MOST_MISSING = 25
_LOOKS = {
    "holds": Style("your edge, borne out", BLUE, head="arrow"),
    "untested": Style("your edge; the data cannot test it, or its direction", INK, head="arrow"),
    "unsupported": Style("your edge, not supported", GREY, head="hollow", dashed=True),
    "reversed": Style("your edge, which fits better reversed", VERMILION, head="arrow"),
    "missing": Style("a link that your graph lacks", VERMILION, dashed=True),
    "bidirected": STYLES["bidirected"]._replace(meaning="your hidden common cause"),
    "undirected": STYLES["undirected"]._replace(meaning="your link without a direction"),
    "acts": STYLES["acts"]._replace(meaning="effect of your unmeasured variable"),
    CORRELATION: STYLES[CORRELATION]._replace(meaning="your unmeasured variables' correlation"),
}
_TAGS = {
    "untested": "?",
    "unsupported": "unsupported",
    "reversed": "reversed",
    "missing": "missing",
}


class _Marker(Painter):
    def __init__(self, check: "GraphCheck", links: list[Link]) -> None:
        super().__init__(check.graph, links)
        self._marks = {c.between: "untested" for c in check.untestable}
        self._marks |= {(e.cause, e.effect): "unsupported" for e in check.unsupported}
        self._marks |= {(e.cause, e.effect): "reversed" for e in check.reversed}

    def look(self, link: Link) -> str:
        if link.kind == "edge":
            return self._marks.get((link.source, link.target), "holds")
        if (
            isinstance(link, Weighted)
            and self._marks.get((link.source, link.target)) == "unsupported"
        ):
            return "unsupported"
        return "missing" if link.kind == "hidden" else style_name(link)

    def style(self, link: Link) -> Style:
        return _LOOKS[self.look(link)]

    def word(self, link: Link) -> str:
        return _TAGS.get(self.look(link)) or (
            super().word(link) if isinstance(link, Weighted) else ""
        )

    def title(self, link: Link) -> str:
        return f"{link}: {self.style(link).meaning}"

    def _width(self, link: Link) -> float:
        return {"reversed": 2.8, "missing": 2.2, "acts": 1.0}.get(self.look(link), 1.5)


def draw_check(check: "GraphCheck") -> Scene:
    graph, links = check.graph, links_of(check.graph)
    missing = [link for link in links if link.kind == "hidden"]
    links = [link for link in links if link.kind != "hidden"] + missing[:_MOST_MISSING]
    links += latent_links(graph)
    # The graph itself holds the missing links between measured variables only.
    links += [
        Link("hidden", *m.between) for m in check.missing if {*m.between} - {*graph.variables}
    ]
    marker = _Marker(check, links)
    panels, width = laid_out(marker, _WIDTH)
    linked = {name for link in links for name in link.pair}
    if alone := [n for n, role in marker.roles.items() if n not in linked and role != "lagged"]:
        boxes = shelved([marker.loose_variable(name) for name in alone], width, 10)
        panels.append(stacked([caption("Without a link", width), boxes], width, 6))
    used = set(map(marker.look, links))
    key = [shelved([_sample(style) for name, style in _LOOKS.items() if name in used], width, 6)]
    if len(missing) > _MOST_MISSING:
        remark = f"The {_MOST_MISSING} strongest of {len(missing):,} missing links are drawn."
        key.append(caption(remark, width))
    parts = [*warning_panels(graph, width), *panels, stacked(key, width, 6)]
    return framed(stacked(parts, width, 26), check.headline)


def _sample(style: Style) -> Panel:
    line = stroke([(x, 7.0) for x in (0, 0, 17, 17, 17, 34, 34)], style, 1.8)
    words = Text(40, 7, style.meaning, 11.5, MUTED, "start")
    return Panel((52 + text_width(style.meaning, 11.5), 14), [*line, words])

"""report.html, for one result and for a sweep. Each is one file that needs no network."""

import base64
import re
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from camuv.graph import CausalGraph, text
from camuv.graph.drawing import draw_graph, drawn_links, numbers_meaning, picture_remarks
from camuv.graph.drawing.content import Weighted, latent_links, node_roles, summary_links
from camuv.graph.drawing.options import FigureOptions
from camuv.graph.drawing.painter import pair_id, signed
from camuv.graph.drawing.panels import framed
from camuv.graph.drawing.shapes import Scene
from camuv.graph.drawing.styles import sample, style_name, style_of, styles_used
from camuv.graph.drawing.svg import svg
from camuv.graph.explanations import explain
from camuv.graph.links import Link, links_of
from camuv.report import sentences, tables
from camuv.report.next_command import next_command
from camuv.report.page import comparison, views
from camuv.report.plots import effects
from camuv.report.sections import figures_of, hidden_path, sections_of, sign
from camuv.report.topics import Topic, topics_of
from camuv.report.verdicts import VerdictGrid, draw_verdicts

if TYPE_CHECKING:
    import pandas as pd

    from camuv.analysis import EffectCurve
    from camuv.analysis.totals import TotalEffect
    from camuv.data.truth import Truth

# These keep the page of a wide table quick to write and to open.
_MOST_LINKS = 1500
_ALL_ABSENT_UP_TO = 1225  # the pairs of 50 variables
_MOST_ABSENT = 300
_MOST_CURVES = 200
_MOST_SWEEP_GRAPHS = 24

_NUMBER = re.compile(r"[-+−–<>\d.,e% ]*")
_SIGNS = {"+": "raises", "-": "lowers", "~": "raises or lowers"}


def result_page(
    graph: CausalGraph,
    curves: Sequence["EffectCurve"],
    truth: "Truth | None",
    scores: Mapping[str, float],
    title: str,
    command: str,
    total: "TotalEffect | None" = None,
    *,
    topics: Sequence[Topic] | None = None,
    methods: str = "",
    figure: FigureOptions | None = None,
) -> str:
    """`methods` is the text of methods.md. Of `figure`, the page uses the labels and direction."""
    figure = figure or FigureOptions()
    look = {"labels": figure.labels, "direction": figure.direction}
    sections = [
        section._replace(links=latent_links(graph)) if section.key == "causes" else section
        for section in sections_of(graph)
    ]
    every = [(section.key, link) for section in sections for link in section.links]
    # On a very wide table, each section keeps its foremost links.
    most = _MOST_LINKS if len(every) <= _MOST_LINKS else _MOST_LINKS // len(sections)
    listed = [(section.key, link) for section in sections for link in section.links[:most]]
    links = [link for _, link in listed]
    unlinked = [link for link in links_of(graph, absent=True) if link.kind == "absent"]
    absent = unlinked if len(unlinked) <= _ALL_ABSENT_UP_TO else unlinked[:_MOST_ABSENT]
    nodes = node_roles(graph)
    index = {name: i for i, name in enumerate(nodes)}
    shares = {frozenset(share.between): share for share in graph.shares}
    curves_of = dict(islice(effects.by_pair(curves).items(), _MOST_CURVES))
    sliders = views.sliders(links)
    lines = {style_of(link): link for link in links}

    def describe(section: str, link: Link) -> dict[str, Any]:
        curve = curves_of.get(link.pair)
        measured = not isinstance(link, Weighted)
        return {
            "id": pair_id(index, link),
            "source": index[link.source],
            "link": link,
            "name": f"{link.source} {sign(link)} {link.target}",
            "remark": _remark(link),
            "section": section,
            "style": style_name(link),
            "line": [*lines].index(style_of(link)) if section != "absent" else "",
            "measures": {name: views.MEASURES[name](link) for name in sliders},
            "explanation": explain(graph, link.source, link.target).splitlines()
            if measured
            else [sentences.HIDDEN_CAUSE_CAVEAT],
            "curve_caption": curve and effects.explanation(curve),
            "shares": shares.get(link.pair),
            "curve": curve
            and framed(
                effects.effect_panel(curve, titled=False, doubted=bool(link.doubts)),
                f"Effect curve of {link}",
                2,
            ),
            "truth": truth and measured and comparison.true_verdict(link, truth),
        }

    rows = [describe(*entry) for entry in [*listed, *(("absent", link) for link in absent)]]
    drawn, remarks = drawn_links(graph)
    summed = summary_links(graph) if graph.summary else []
    return render(
        "result.html",
        title=title,
        command=command,
        warnings=graph.warnings,
        headline=sentences.result_headline(graph),
        method=sentences.method_line(graph),
        finding=sentences.finding(graph),
        graph=graph,
        weighed=graph.has_probabilities,
        topics=topics_of(graph, total) if topics is None else topics,
        methods=methods,
        nodes=nodes,
        notes=sentences.other_notes(graph),
        forms=sentences.by_form(graph),
        form_meanings=sentences.form_meanings(graph),
        caveat=sentences.HIDDEN_CAUSE_CAVEAT,
        summary=graph.summary and draw_graph(graph, key=False, **look),
        summary_remarks=graph.summary and picture_remarks(graph),
        picture=draw_graph(graph, key=False, by_lag=True, **look),
        sparser=views.sparser_pictures(graph, links, drawn, **look),
        undrawn=remarks,
        remarks=numbers_meaning(drawn),
        styles={*styles_used([*links, *summed]), *nodes.values()},
        sections=sections,
        sliders=sliders,
        rows=rows,
        curves_caption=effects.explanation(curves),
        lines=[_sample(style_name(link), link) for link in lines.values()],
        figures=figures_of([*links, *absent]),
        absent=len(absent),
        unlisted=len(every) + len(unlinked) - len(links) - len(absent),
        score_meanings=tables.score_meanings(scores),
        has_intervals=len(tables.without_intervals([*scores])) < len(scores),
        scores=tables.score_rows(scores),
        edge_outcomes=truth and comparison.compare_edges(graph, truth),
        guess_outcomes=truth and comparison.compare_best_guess(graph, truth),
        hidden_outcomes=truth and comparison.compare_hidden(graph, truth),
    )


def _remark(link: Link) -> str:
    """What follows the verdict in the table: the sign or the weight, and any hidden path."""
    if isinstance(link, Weighted):
        return "" if link.weight is None else signed(link.weight)
    return "; ".join(filter(None, [_SIGNS.get(link.effect_sign or ""), hidden_path(link)]))


def sweep_page(
    summary: "pd.DataFrame",
    keys: Sequence[str],
    graphs: Sequence[CausalGraph],
    grid: VerdictGrid | None,
    plot: bytes | None,
    failures: Mapping[str, str],
    title: str,
    command: str,
    *,
    answers: Sequence[Topic | None] = (),
    checks: Sequence[str] = (),
    pictures: Sequence[str] = (),
) -> str:
    """`plot` is the PNG of the metrics. The last three have an entry for each row of `summary`.

    `answers` are the jobs' total effects, and `checks` the headlines of their checks. `pictures`
    are their own SVG files, which are shown where there are no `graphs` that a search found.
    """
    metrics = tables.telling_metrics(summary, keys)
    records = summary.to_dict("records")
    labels = [tables.setting_label(record, keys) for record in records]
    found = () if checks else graphs
    gallery: list[tuple[Scene | str, str]] = [
        (draw_graph(graph, key=False), picture_remarks(graph))
        for graph in found[:_MOST_SWEEP_GRAPHS]
    ]
    if not found:
        gallery = [(_encoded(picture.encode()), "") for picture in pictures[:_MOST_SWEEP_GRAPHS]]
    return render(
        "sweep.html",
        title=title,
        command=command,
        headline=f"A sweep over {text.listed(list(keys)) or 'one setting'}",
        method="",
        warnings=sentences.sweep_warnings(summary, keys, graphs),
        score_meanings=tables.score_meanings(metrics),
        finding=sentences.sweep_finding(records, keys, grid, len(failures)),
        failures=failures,
        table=tables.summary_rows(summary, keys, metrics),
        text_columns=len(keys),
        has_intervals=any(f"{name}_low" in summary for name in metrics),
        folders=[record.get("folder") for record in records],
        plot=plot and _encoded(plot),
        answers=[(label, topic) for label, topic in zip(labels, answers, strict=False) if topic],
        checks=list(zip(labels, checks, strict=False)),
        verdicts=not checks and grid and grid.rows and draw_verdicts(grid),
        gallery=[(label, *entry) for label, entry in zip(labels, gallery, strict=False)],
        settings=len(labels),
        styles={
            name
            for graph in found
            for name in (
                *styles_used([*links_of(graph), *latent_links(graph)]),
                *node_roles(graph).values(),
            )
        },
        weighed=all(graph.has_probabilities for graph in found),
        notes=list(dict.fromkeys(n for graph in graphs for n in sentences.other_notes(graph))),
    )


def _sample(name: str, link: Link | None = None) -> Markup:
    return Markup(svg(Scene(44, 18, sample(name, 2, 42, 9, link), name)))


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _cells(table: "pd.DataFrame") -> tuple[list[str], list[list[str]], list[bool]]:
    """The header, the rows, and for each column whether it holds numbers, to be set flush right."""
    filled = table.astype(object).where(table.notna(), "")
    body = [[str(cell) for cell in row] for row in filled.itertuples(index=False)]
    numeric = [all(map(_NUMBER.fullmatch, column)) for column in zip(*body, strict=True)]
    return [*map(str, table.columns)], body, [False, *numeric[1:]]


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters |= {
        "percent": text.percent,
        "chance": text.chance,
        "listed": text.listed,
        "next_command": next_command,
        "counted": text.counted,
        # svg() escapes every text that it is given.
        "svg": lambda scene: Markup(svg(scene)),
        "picture": lambda picture: Markup(picture.to_svg()),
        "cells": _cells,
        "sample": _sample,
    }
    return environment


def render(template: str, **values: Any) -> str:
    page = _templates().get_template(template).render({"topics": (), "methods": "", **values})
    return "\n".join(map(text.visible, page.split("\n")))

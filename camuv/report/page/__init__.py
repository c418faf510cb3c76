"""report.html, for one result and for a sweep. Each is one file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from camuv.graph import CausalGraph, text
from camuv.graph.drawing import draw_graph, drawn_links, width_meaning
from camuv.graph.drawing.painter import pair_id
from camuv.graph.drawing.panels import framed
from camuv.graph.drawing.shapes import Scene
from camuv.graph.drawing.styles import sample, style_name, styles_used
from camuv.graph.drawing.svg import svg
from camuv.graph.exports import roles
from camuv.graph.links import Link, links_of
from camuv.report import sentences, tables
from camuv.report.page import comparison
from camuv.report.plots import effects
from camuv.report.verdicts import VerdictGrid, draw_verdicts

if TYPE_CHECKING:
    import pandas as pd

    from camuv.analysis import EffectCurve
    from camuv.data.truth import Truth

# These keep the page of a wide table quick to write and to open.
_MOST_LINKS = 1500
_ALL_ABSENT_UP_TO = 1225  # the pairs of 50 variables
_MOST_ABSENT = 300
_MOST_CURVES = 200
_MOST_SWEEP_GRAPHS = 12


def result_page(
    graph: CausalGraph,
    curves: Sequence["EffectCurve"],
    truth: "Truth | None",
    scores: Mapping[str, float],
    title: str,
    command: str,
) -> str:
    every = links_of(graph, absent=True)
    links = [link for link in every if link.kind != "absent"][:_MOST_LINKS]
    absent = [link for link in every if link.kind == "absent"]
    if len(absent) > _ALL_ABSENT_UP_TO:
        absent = absent[:_MOST_ABSENT]
    index = {name: i for i, name in enumerate(graph.variables)}
    shares = {frozenset(share.between): share for share in graph.shares}
    curves_of = dict(islice(effects.by_pair(curves).items(), _MOST_CURVES))

    def describe(link: Link) -> dict[str, Any]:
        curve = curves_of.get(link.pair)
        return {
            "id": pair_id(index, link),
            "link": link,
            "style": style_name(link),
            "numbers": _numbers(link),
            "explanation": graph.explain(link.source, link.target).splitlines(),
            "curve_caption": curve and effects.explanation(curve),
            "shares": shares.get(link.pair),
            "curve": curve
            and framed(effects.effect_panel(curve, titled=False), f"Effect curve of {link}", 2),
            "truth": truth and comparison.true_verdict(link, truth),
        }

    rows = [describe(link) for link in [*links, *absent]]
    _, remarks = drawn_links(graph)
    return _render(
        "result.html",
        title=title,
        command=command,
        headline=text.headline(graph),
        method=sentences.method_line(graph),
        finding=sentences.finding(graph),
        graph=graph,
        picture=draw_graph(graph, key=False),
        remarks=[sentences.height_meaning(graph), *remarks, width_meaning(graph)],
        styles={*styles_used(links), *roles(graph).values()},
        rows=rows,
        columns=[
            name
            for name in (rows[0]["numbers"] if rows else ())
            if any(row["numbers"][name][1] for row in rows)
        ],
        absent=len(absent),
        unlisted=len(every) - len(links) - len(absent),
        has_intervals=len(tables.without_intervals([*scores])) < len(scores),
        scores=tables.score_rows(scores),
        edge_outcomes=truth and comparison.compare_edges(graph, truth),
        hidden_outcomes=truth and comparison.compare_hidden(graph, truth),
    )


def _numbers(link: Link) -> dict[str, tuple[float | None, str]]:
    """For each numeric column of the table, the value to sort by and the text to show."""
    dependence, residual = link.p_values.get("dependence"), link.residual_p
    return {
        "Strength": (link.strength, text.decimal(link.strength)),
        "Stability": (link.stability, text.percent(link.stability)),
        "Dependence p": (dependence, text.p_value(dependence)),
        "Residual p": (residual, text.p_value(residual)),
    }


def sweep_page(
    summary: "pd.DataFrame",
    keys: Sequence[str],
    graphs: Sequence[CausalGraph],
    grid: VerdictGrid | None,
    plot: bytes | None,
    failures: Mapping[str, str],
    title: str,
    command: str,
) -> str:
    """`plot` is the PNG of the metrics."""
    metrics = tables.telling_metrics(summary, keys)
    records = summary.to_dict("records")
    labels = [tables.setting_label(record, keys) for record in records]
    shown = graphs if len(graphs) <= _MOST_SWEEP_GRAPHS else ()
    return _render(
        "sweep.html",
        title=title,
        command=command,
        headline=f"A sweep over {text.listed(list(keys)) or 'one setting'}",
        method="",
        finding=sentences.sweep_finding(records, keys, grid, len(failures)),
        failures=failures,
        table=tables.summary_rows(summary, keys, metrics),
        text_columns=len(keys),
        has_intervals=any(f"{name}_low" in summary for name in metrics),
        folders=[record.get("folder") for record in records],
        plot=plot and base64.b64encode(plot).decode(),
        verdicts=grid and grid.rows and draw_verdicts(grid),
        pictures=[
            (labels[i], draw_graph(graph, key=False), drawn_links(graph)[1])
            for i, graph in enumerate(shown)
        ],
        styles={name for graph in graphs for name in styles_used(links_of(graph))},
        notes=list(dict.fromkeys(note for graph in graphs for note in graph.notes)),
    )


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
        "decimal": text.decimal,
        "percent": text.percent,
        "counted": text.counted,
        # svg() escapes every text that it is given.
        "svg": lambda scene: Markup(svg(scene)),
        "sample": lambda name: Markup(svg(Scene(44, 18, sample(name, 2, 42, 9), name))),
    }
    return environment


def _render(template: str, **values: Any) -> str:
    page = _templates().get_template(template).render(values)
    return "\n".join(map(text.visible, page.split("\n")))

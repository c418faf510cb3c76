"""A result or a sweep, printed for a person."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from camuv.graph import CausalGraph
from camuv.graph.links import Link
from camuv.graph.printable import printable
from camuv.graph.text import counted, headline, visible
from camuv.report.graph_check import lists
from camuv.report.sections import Figure, figures_of, hidden_path, sections_of, sign
from camuv.report.sentences import (
    HIDDEN_CAUSE_CAVEAT,
    by_form,
    method_line,
    other_notes,
    some,
    sweep_warnings,
)
from camuv.report.tables import Rows, score_meanings, score_rows, summary_rows, telling_metrics
from camuv.report.topics import Topic, topics_of
from camuv.report.verdicts import verdict_grid

if TYPE_CHECKING:
    import pandas as pd

    from camuv.analysis.totals import TotalEffect
    from camuv.checker import GraphCheck

_MOST_EDGES = 30
_MOST_OTHERS = 15
_NARROWEST = 10
_MOST_SETTINGS = 60
_MOST_VERDICT_COLUMNS = 8
_MOST_NAMES = 12
# One character for one, so that columns stay in line.
_IN_ASCII = str.maketrans({"→": ">", "←": "<", "⇢": "~", "⇠": "~", "╌": "-", "·": ".", "–": "-"})
_Place = str | os.PathLike[str]


def print_result(
    graph: CausalGraph,
    *,
    scores: Mapping[str, float] | None = None,
    folder: _Place | None = None,
    files: Iterable[_Place] = (),
    command: str = "",
    check: "GraphCheck | None" = None,
    total: "TotalEffect | None" = None,
) -> None:
    """Print the warnings, what is sure, what is open, the notes, the scores, and the files.

    Given the `command` of this run, a warning is followed by the command that heeds it. A
    `check` of the graph is printed in place of its links, and a `total` effect comes last.
    """
    with _console() as console:
        topics = topics_of(graph, total)
        _topics(console, [topic for topic in topics if topic.leads])
        _warnings(console, graph.warnings)
        _heading(console, check.headline if check else headline(graph))
        if method := method_line(graph):
            console.print(Text(visible(method), "dim"))
        if check:
            _check(console, check, "check.csv" if folder else "to_frame()")
        shown = [] if check else _sections(console, graph, "edges.csv" if folder else "to_frame()")
        _topics(console, [topic for topic in topics if not topic.leads])
        if captions := " ".join(dict.fromkeys(figure.caption for figure in shown)):
            console.print(Text(f"\n{captions}", "dim"))
        if graph.forms:
            _heading(console, "Each variable's form")
            forms = by_form(graph).items()
            _bullets(console, (f"{form}: {some(names, _MOST_NAMES)}" for form, names in forms))
        if notes := other_notes(graph):
            _heading(console, "Notes")
            _bullets(console, notes)
        unsaid = {k: v for k, v in (scores or {}).items() if not k.startswith("effect/")}
        grid, others = score_rows({} if check else unsaid)
        if grid.body:
            _heading(console, "Against the true graph")
            _table(console, grid, text_columns=1)
            _remark(console, score_meanings(scores or {}))
        if others:
            console.print(Text(f"\n{visible(others)}", "dim"))
        if total:
            _total(console, total)
        _files(console, folder, files)


def print_sweep(
    summary: "pd.DataFrame",
    keys: Sequence[str],
    *,
    graphs: Sequence[CausalGraph] = (),
    failures: Mapping[str, str] | None = None,
    folder: _Place | None = None,
    files: Iterable[_Place] = (),
) -> None:
    """Print a row for each setting, the pairs' verdicts, each failure, and where the files are."""
    failures = failures or {}
    with _console() as console:
        _warnings(console, sweep_warnings(summary, keys, graphs))
        failed = f", {len(failures)} failed" if failures else ""
        _heading(console, f"Sweep: {counted(len(summary), 'setting')} finished{failed}")
        if len(summary):
            rows = _sweep_rows(summary.head(_MOST_SETTINGS), keys, console.width)
            _table(console, rows, text_columns=len(keys))
            _more(console, len(summary) - _MOST_SETTINGS, "summary.csv")
            if meanings := score_meanings([*summary]):
                _remark(console, meanings)
        if 1 < len(graphs) <= _MOST_VERDICT_COLUMNS:
            grid = verdict_grid(summary, keys, graphs)
            if grid.rows:
                _heading(console, "Each pair at each setting")
                console.print(Text(grid.key, "dim"))
                body = [[*row.pair, *row.signs] for row in grid.rows[:_MOST_EDGES]]
                header = [", ".join(keys), "", *map(", ".join, grid.values)]
                _table(console, Rows(header, body), text_columns=len(header))
                _more(console, len(grid.rows) - _MOST_EDGES, "pairs.csv")
        if failures:
            _heading(console, "Failed", "bold red")
            _bullets(console, (f"{job}: {' '.join(why.split())}" for job, why in failures.items()))
        _files(console, folder, files)


@contextmanager
def _console() -> Iterator[Console]:
    """A console whose output survives any encoding, and is not folded when piped."""
    width = None if sys.stdout.isatty() or "COLUMNS" in os.environ else 160
    console = Console(markup=False, emoji=False, highlight=False, width=width, force_jupyter=False)
    with console.capture() as capture:
        yield console
    text = "".join(line.rstrip(" ") + "\n" for line in capture.get().splitlines())
    if not console.encoding.startswith("utf"):
        text = text.translate(_IN_ASCII)
    sys.stdout.write(printable(text))
    sys.stdout.flush()


def _heading(console: Console, text: str, style: str = "bold") -> None:
    console.print(Text(f"\n{visible(text)}", style))


def _warnings(console: Console, warnings: Sequence[str]) -> None:
    for warning in warnings:
        # Not folded, so that a setting or a command can be copied.
        line = Text.assemble(("\nWarning: ", "bold red"), visible(warning))
        console.print(line, soft_wrap=True)


def _topics(console: Console, topics: Sequence[Topic]) -> None:
    for topic in topics:
        _heading(console, topic.title)
        for sentence in topic.sentences:
            console.print(Padding.indent(Text(visible(sentence)), 2))
        if topic.table is not None and len(topic.table):
            body = topic.table.astype(str).to_numpy().tolist()
            _table(console, Rows([*map(str, topic.table)], body), text_columns=len(body[0]))
        _bullets(console, topic.doubts)


def _remark(console: Console, text: str) -> None:
    console.print(Padding.indent(Text(visible(text), "dim"), 2))


def _sections(console: Console, graph: CausalGraph, place: str) -> list[Figure]:
    """Print each kind of link, and return the figures that were shown."""
    shown = []
    for section in sections_of(graph):
        _heading(console, f"{section.title} ({section.gloss})" if section.gloss else section.title)
        if section.key == "causes":
            lines = [
                f"{cause.name} acts on {some(cause.effects, _MOST_NAMES)}"
                for cause in graph.hidden_causes
            ]
            _bullets(console, lines)
            _remark(console, HIDDEN_CAUSE_CAVEAT)
            continue
        links = section.links[: _MOST_EDGES if section.key == "edges" else _MOST_OTHERS]
        figures = figures_of(links)
        remarks = list(dict.fromkeys(text for link in links for text in _reasons(link)))
        _table(console, _link_rows(links, figures, remarks), text_columns=3)
        _more(console, len(section.links) - len(links), place)
        for number, text in enumerate(remarks, start=1):
            _remark(console, f"[{number}] {text}")
        shown += figures
    return shown


def _check(console: Console, check: "GraphCheck", place: str) -> None:
    for listing in (listings := lists.complaints(check)):
        _heading(console, listing.title)
        rows = listing.rows[:_MOST_OTHERS]
        body = [[*row[:-1], f"[{k}]"] for k, row in enumerate(rows, 1)]
        _table(console, Rows([*listing.header, ""], body), len(listing.header) - 2)
        _more(console, len(listing.rows) - len(rows), place)
        for k, row in enumerate(rows, 1):
            _remark(console, f"[{k}] {row[-1]}")
    if claims := lists.untested(check):
        _heading(console, "What these data cannot test")
        lines = [
            f"{claim} {lists.some_pairs(pairs, _MOST_NAMES)}. {why}" for claim, pairs, why in claims
        ]
        _bullets(console, lines[:_MOST_OTHERS])
        _more(console, len(lines) - _MOST_OTHERS, place)
    remarks = [lists.scope(check), *[lists.FIGURES] * bool(listings)]
    console.print(Text(f"\n{' '.join(remarks)}", "dim"))


def _total(console: Console, total: "TotalEffect") -> None:
    _heading(console, "Total effect")
    console.print(Padding.indent(Text(visible(total.sentence)), 2))
    if total.is_curve:
        points = zip(total.grid, total.change, total.low, total.high, strict=True)
        body = [[f"{x:g}", *(f"{value:+.3g}" for value in values)] for x, *values in points]
        _table(console, Rows([total.cause, "change", "95 % from", "to"], body), text_columns=0)
    if total.doubts:
        _bullets(console, total.doubts)
    else:
        _remark(console, "The interval takes the graph as true.")


def _reasons(link: Link) -> tuple[str, ...]:
    """Its doubts, what decided it if no figure did, and a word on its hidden path."""
    undecided = link.chance is None and link.deciding_p is None and not link.given
    # The row has the names and the p-values, and without them many edges share one sentence.
    own = rf" \(p [<=] [^)]*\)|, '{re.escape(link.target)}' → '{re.escape(link.source)}',"
    doubts = tuple(re.sub(own, "", doubt) for doubt in link.doubts)
    path = hidden_path(link) and f"{hidden_path(link).capitalize()}."
    return tuple(filter(None, [*doubts, link.reason if undecided else None, path]))


def _link_rows(links: Sequence[Link], figures: Sequence[Figure], remarks: list[str]) -> Rows:
    def aside(link: Link) -> str:
        word = "lean (a hint)" if link.lean else "given" if link.given else ""
        word = link.verdict if link.is_mark and not link.is_open else word
        marks = "".join(f"[{i}]" for i, text in enumerate(remarks, 1) if text in _reasons(link))
        return " ".join(filter(None, [word, marks]))

    columns = {figure.name: [figure.text(link) for link in links] for figure in figures}
    if any(asides := [aside(link) for link in links]):
        columns[""] = asides
    names = ["between", "", "and"]
    if links[0].kind == "edge":
        names = ["from", "", "to"]
    body = [
        [link.source, sign(link), link.target, *(cells[i] for cells in columns.values())]
        for i, link in enumerate(links)
    ]
    return Rows([*names, *columns], body)


def _sweep_rows(summary: "pd.DataFrame", keys: Sequence[str], room: int) -> Rows:
    """The main metrics, with the intervals of F if they fit. summary.csv has the rest."""
    metrics = telling_metrics(summary, keys)
    if scores := [name for name in metrics if name.endswith("/f1")]:
        others = ("edges/shd", "count/warnings", "fit_seconds")
        metrics = scores + [name for name in others if name in metrics]
    ends = [f"{name}_{end}" for name in scores for end in ("low", "high")]
    rows = summary_rows(summary.filter([*keys, *metrics, *ends]), keys, metrics)
    columns = zip(*rows.body, strict=True)
    if sum(2 + max(_NARROWEST, *map(len, cells)) for cells in columns) <= room:
        return rows
    return summary_rows(summary.filter([*keys, *metrics]), keys, metrics)


def _table(console: Console, rows: Rows, text_columns: int) -> None:
    table = Table(box=None, header_style="dim", padding=(0, 0, 0, 2), pad_edge=True)
    for position, name in enumerate(rows.header):
        longest = max(len(row[position]) for row in rows.body)
        table.add_column(
            Text(visible(name)),
            justify="left" if position < text_columns else "right",
            overflow="fold",
            max_width=None if position < text_columns else max(longest, _NARROWEST),
        )
    for row in rows.body:
        table.add_row(*(Text(visible(cell)) for cell in row))
    console.print(table)


def _bullets(console: Console, lines: Iterable[str]) -> None:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("-", Text(visible(line)))
    console.print(Padding.indent(grid, 2))


def _more(console: Console, number: int, place: str) -> None:
    if number > 0:
        console.print(Text(f"  and {number:,} more, in {place}", "dim"))


def _files(console: Console, folder: _Place | None, files: Iterable[_Place]) -> None:
    if folder is None:
        return
    names = sorted(Path(file).name for file in files)
    # A path is never folded, so that it can be clicked or copied.
    console.print(Text(f"\nFiles in {visible(str(folder))}", "bold"), soft_wrap=True)
    if names:
        console.print(Padding.indent(Text(visible("  ".join(names))), 2))
    if "report.html" in names:
        console.print(Text(f"Open {visible(str(Path(folder, 'report.html')))}"), soft_wrap=True)

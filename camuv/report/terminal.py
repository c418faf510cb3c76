"""A result or a sweep, printed for a person."""

import os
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
from camuv.graph.text import SIGN_WORDS, counted, some, visible
from camuv.report.graph_check import lists
from camuv.report.next_command import next_command, next_step
from camuv.report.sections import Figure, figures_of, hidden_path, sections_of, sign
from camuv.report.sentences import (
    at_settings,
    method_line,
    other_notes,
    result_headline,
    sweep_warnings,
)
from camuv.report.tables import Rows, score_rows, setting_label, summary_rows, telling_metrics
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
# The page has the other figures, and says what each means.
_FIGURES = ("chance", "strength", "stability", "p")
_BOTH_WAYS = ("forward", "backward", "same way")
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
    topics: Sequence[Topic] | None = None,
) -> None:
    """Print the answer to what was asked, the warnings, the graph, the notes, scores and files.

    What was asked may be a `total` effect, or a `check`, which takes the place of the graph. Given
    the `command` of this run, the last line is the command that is most useful next. `topics` are
    by default those of the graph and the effect.
    """
    topics = topics_of(graph, total) if topics is None else topics
    with _console() as console:
        _topics(console, [topic for topic in topics if topic.leads])
        if check:
            _headline(console, check.headline, graph)
            _check(console, check, "check.csv" if folder else "to_frame()")
        _warnings(console, graph.warnings)
        if not check:
            _headline(console, result_headline(graph), graph)
            # The summary graph of series, and hidden causes, matter more than the other links.
            _topics(console, [topic for topic in topics if not (topic.leads or topic.closes)])
            _sections(console, graph, "edges.csv" if folder else "to_frame()")
            # Advice on experiments is beside the point of one effect, or of a scale's items.
            if not (total or any(cause.loadings for cause in graph.hidden_causes)):
                _topics(console, [topic for topic in topics if topic.closes])
        said = {sentence for topic in topics for sentence in topic.sentences}
        if notes := [note for note in other_notes(graph) if note not in said]:
            _heading(console, "Notes")
            _bullets(console, notes)
        grid, rest = score_rows({} if check else scores or {})
        if grid.body:
            _heading(console, "Against the true graph")
            _table(console, grid, text_columns=1)
        if rest:
            console.print(Text(f"\n{visible(rest)}", "dim"))
        _files(console, folder, files)
    print_next(graph, command, check=check, total=total)


def print_next(
    graph: CausalGraph,
    command: str,
    *,
    check: "GraphCheck | None" = None,
    total: "TotalEffect | None" = None,
) -> None:
    """Print the one command that is most useful after `command`, if there is one."""
    purpose, advice = next_step(graph, checked=check is not None, asked=total is not None)
    if following := next_command(command, advice):
        with _console() as console:
            console.print(Text(f"\n{visible(purpose)}"))
            # Not folded, so that it can be copied.
            console.print(Text(f"  {visible(following)}", "bold"), soft_wrap=True)


def print_sweep(
    summary: "pd.DataFrame",
    keys: Sequence[str],
    *,
    graphs: Sequence[CausalGraph] = (),
    failures: Mapping[str, str] | None = None,
    folder: _Place | None = None,
    files: Iterable[_Place] = (),
    answers: Sequence[Topic | None] = (),
    checks: Sequence[str] = (),
) -> None:
    """Print the answers, a row for each setting, the pairs' verdicts, the failures and the files.

    The arguments are those of `write_sweep`.
    """
    failures = failures or {}
    labels = [setting_label(row, keys) for row in summary.to_dict("records")]
    with _console() as console:
        _answers(console, labels, answers)
        _answers(
            console, labels, [Topic("", "Your graph", (f"{c}.",)) if c else None for c in checks]
        )
        _warnings(console, sweep_warnings(summary, keys, graphs))
        failed = f", {len(failures)} failed" if failures else ""
        _heading(console, f"Sweep: {counted(len(summary), 'setting')} finished{failed}")
        if len(summary):
            rows = _sweep_rows(summary.head(_MOST_SETTINGS), keys, console.width)
            _table(console, rows, text_columns=len(keys))
            _more(console, len(summary) - _MOST_SETTINGS, "summary.csv")
        if 1 < len(graphs) <= _MOST_VERDICT_COLUMNS and not any(checks):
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


def _answers(console: Console, labels: Sequence[str], answers: Sequence[Topic | None]) -> None:
    """Each setting's answer, and each doubt once, with the settings that it holds at."""
    by_title: dict[str, dict[str, Topic]] = {}
    for label, answer in zip(labels[:_MOST_SETTINGS], answers, strict=False):
        if answer:
            by_title.setdefault(answer.title, {})[label] = answer
    for title, own in by_title.items():
        _heading(console, title)
        _bullets(console, (f"{label}: {' '.join(t.sentences)}" for label, t in own.items()))
        for doubt in dict.fromkeys(doubt for topic in own.values() for doubt in topic.doubts):
            at = [label for label, topic in own.items() if doubt in topic.doubts]
            console.print(Padding.indent(Text(visible(f"{at_settings(at, labels)}: {doubt}")), 2))


def _remark(console: Console, text: str) -> None:
    console.print(Padding.indent(Text(visible(text), "dim"), 2))


def _headline(console: Console, text: str, graph: CausalGraph) -> None:
    _heading(console, text)
    if method := method_line(graph):
        console.print(Text(visible(method), "dim"))


def _sections(console: Console, graph: CausalGraph, place: str) -> None:
    """Print each kind of link, but for those that a topic shows better."""
    for section in sections_of(graph):
        if section.key == "causes":
            if not any(cause.loadings for cause in graph.hidden_causes):
                _heading(console, f"{section.title} (hypotheses)")
                causes = graph.hidden_causes
                _bullets(
                    console, (f"{c.name} acts on {some(c.effects, _MOST_NAMES)}" for c in causes)
                )
            continue
        if graph.summary and section.key in ("edges", "unsure", "open"):
            continue
        _heading(console, f"{section.title} ({section.gloss})" if section.gloss else section.title)
        links = section.links[: _MOST_EDGES if section.key == "edges" else _MOST_OTHERS]
        names = {*_FIGURES, *_BOTH_WAYS * (section.key == "open")}
        figures = [figure for figure in figures_of(links) if figure.name in names]
        remarks = list(dict.fromkeys(text for link in links for text in _reasons(link)))
        signed = any(link.effect_sign for link in links)
        _table(console, _link_rows(links, figures, remarks), text_columns=3 + signed)
        _more(console, len(section.links) - len(links), place)
        for number, text in enumerate(remarks, start=1):
            _remark(console, f"[{number}] {text}")


def _check(console: Console, check: "GraphCheck", place: str) -> None:
    for listing in lists.complaints(check):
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
    console.print(Text(f"\n{lists.scope(check)}", "dim"))


def _reasons(link: Link) -> tuple[str, ...]:
    """Its doubts, what decided it if no figure did, and a word on its hidden path."""
    undecided = link.chance is None and link.deciding_p is None and not link.given
    path = hidden_path(link) and f"{hidden_path(link).capitalize()}."
    return tuple(filter(None, [*link.doubts, link.reason if undecided else None, path]))


def _link_rows(links: Sequence[Link], figures: Sequence[Figure], remarks: list[str]) -> Rows:
    def aside(link: Link) -> str:
        word = "direction only a hint" if link.lean else "given" if link.given else ""
        word = link.verdict if link.is_mark and not link.is_tentative else word
        marks = "".join(f"[{i}]" for i, text in enumerate(remarks, 1) if text in _reasons(link))
        return " ".join(filter(None, [word, marks]))

    columns = {figure.name: [figure.text(link) for link in links] for figure in figures}
    if any(signs := [SIGN_WORDS.get(link.effect_sign, "") for link in links]):
        columns = {"effect": signs} | columns
    if any(asides := [aside(link) for link in links]):
        columns[""] = asides
    names = ["between", "", "and"]
    if links[0].kind == "edge" or links[0].ordered:
        names = ["from", "", "to"]
    body = [
        [link.source, sign(link), link.target, *(cells[i] for cells in columns.values())]
        for i, link in enumerate(links)
    ]
    return Rows([*names, *columns], body)


def _sweep_rows(summary: "pd.DataFrame", keys: Sequence[str], room: int) -> Rows:
    """The main metrics, with the intervals of F if they fit. summary.csv has the rest."""
    metrics = [name for name in telling_metrics(summary, keys) if not name.startswith("effect/")]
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
        longest = max(map(len, [*name.split(), *(row[position] for row in rows.body)]))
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

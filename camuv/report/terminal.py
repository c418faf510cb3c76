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
from camuv.graph.links import Link, links_of
from camuv.graph.text import counted, decimal, headline, p_value, percent, visible
from camuv.report.sentences import HIDDEN_IN_BRIEF, method_line
from camuv.report.tables import Rows, score_rows, summary_rows, telling_metrics
from camuv.report.verdicts import verdict_grid

if TYPE_CHECKING:
    import pandas as pd

_MOST_EDGES = 30
_MOST_OTHERS = 15
_NARROWEST = 10
_MOST_SETTINGS = 60
_MOST_VERDICT_COLUMNS = 8
_IN_ASCII = str.maketrans({"→": ">", "←": "<", "⇢": "~", "⇠": "~", "╌": "-", "·": ".", "–": "-"})
_Place = str | os.PathLike[str]


def print_result(
    graph: CausalGraph,
    *,
    scores: Mapping[str, float] | None = None,
    folder: _Place | None = None,
    files: Iterable[_Place] = (),
) -> None:
    """Print the strongest links, the notes, the scores, and where the files are."""
    links = links_of(graph)
    with _console() as console:
        _heading(console, headline(graph))
        if method := method_line(graph):
            console.print(Text(visible(method), "dim"))
        sections = {
            "Edges (direct causes)": [link for link in links if link.kind == "edge"],
            f"Hidden pairs ({HIDDEN_IN_BRIEF})": [link for link in links if link.kind == "hidden"],
            "Links with no settled direction": [link for link in links if link.is_mark],
        }
        for title, members in sections.items():
            if members:
                most = _MOST_EDGES if members[0].kind == "edge" else _MOST_OTHERS
                _heading(console, title)
                _table(console, _link_rows(members[:most]), text_columns=3)
                _more(console, len(members) - most, "edges.csv" if folder else "to_frame()")
        if graph.notes:
            _heading(console, "Notes")
            _bullets(console, graph.notes)
        grid, others = score_rows(scores or {})
        if grid.body:
            _heading(console, "Against the true graph")
            _table(console, grid, text_columns=1)
        if others:
            console.print(Text(f"\n{visible(others)}", "dim"))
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
        failed = f", {len(failures)} failed" if failures else ""
        _heading(console, f"Sweep: {counted(len(summary), 'setting')} finished{failed}")
        if len(summary):
            rows = _sweep_rows(summary.head(_MOST_SETTINGS), keys, console.width)
            _table(console, rows, text_columns=len(keys))
            _more(console, len(summary) - _MOST_SETTINGS, "summary.csv")
        if 1 < len(graphs) <= _MOST_VERDICT_COLUMNS:
            grid = verdict_grid(summary, keys, graphs)
            if grid.rows:
                _heading(console, "Each pair at each setting")
                console.print(Text("→ ← edge   ╌ hidden pair   ⇢ ⇠ with a lean   · no link", "dim"))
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
        text = text.translate(_IN_ASCII).replace("α", "alpha")
    sys.stdout.write(text.encode(console.encoding, "backslashreplace").decode(console.encoding))
    sys.stdout.flush()


def _heading(console: Console, text: str, style: str = "bold") -> None:
    console.print(Text(f"\n{visible(text)}", style))


def _link_rows(links: Sequence[Link]) -> Rows:
    columns = {
        "strength": [decimal(link.strength) for link in links],
        "stability": [percent(link.stability) for link in links],
        "p": [
            p_value(link.p_values.get("dependence") if link.kind == "edge" else link.residual_p)
            for link in links
        ],
        "": [
            "lean (a hint)" if link.lean else link.verdict if link.given or link.is_mark else ""
            for link in links
        ],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    names = ["cause", "", "effect"] if links[0].kind == "edge" else ["between", "", "and"]
    body = [
        [link.source, link.sign, link.target, *(cells[i] for cells in columns.values())]
        for i, link in enumerate(links)
    ]
    return Rows([*names, *columns], body)


def _sweep_rows(summary: "pd.DataFrame", keys: Sequence[str], room: int) -> Rows:
    """The main metrics, with the intervals of F if they fit. summary.csv has the rest."""
    metrics = telling_metrics(summary, keys)
    if scores := [name for name in metrics if name.endswith("/f1")]:
        metrics = scores + [name for name in ("edges/shd", "fit_seconds") if name in metrics]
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

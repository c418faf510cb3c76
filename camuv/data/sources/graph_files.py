"""Reading a graph that someone states: an edge list, dagitty, Tetrad's format or graph.json."""

import csv
import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from camuv.data.sources.dagitty import OPENING, Dagitty
from camuv.decoding import read_text
from camuv.errors import InputError
from camuv.graph.causal_graph import CausalGraph
from camuv.graph.names import find_name, lagged_name, split_lag, unknown_names

_ARROW = re.compile(r"\s*(<-+>|↔|-+>|→|(?<=\s)(?:o->|<-o|o-o|--o|o--|---?)(?=\s)|<-+|←)\s*")
_CAUSES = {"cause", "from", "source", "parent"}
_EFFECTS = {"effect", "to", "target", "child"}
# The title of the ambiguous triples is a whole sentence, on one line or two.
_SECTION = re.compile(r"[A-Za-z][\w ()]*:|[A-Za-z ]+ triples\b.*", re.IGNORECASE)
_NUMBERING = re.compile(r"^\d+\.\s+")
_IN_PARENTHESES = re.compile(r"\(.+\)")


class StatedLink(NamedTuple):
    """Two names and the sign between them, with their line in the file where it has lines."""

    line: int | None
    first: str
    sign: str
    second: str


@dataclass(frozen=True)
class StatedGraph:
    """What a file says, in the table's spelling of its names.

    `variables` are the columns that it mentions, with or without an edge. `latent` are those that
    it declares unmeasured, each in parentheses; links may end at them. `unknown` are names with
    no link that the table lacks.

    `edges` are (cause, effect). A `bidirected` pair has a hidden common cause. `hidden_pairs` are
    those of a graph.json, which claim less, and `None` for the other formats. `undirected` are the
    links with an open end, such as --- or o->.
    """

    variables: tuple[str, ...]
    latent: tuple[str, ...]
    edges: frozenset[tuple[str, str]]
    bidirected: frozenset[frozenset[str]]
    hidden_pairs: frozenset[frozenset[str]] | None
    undirected: tuple[StatedLink, ...]
    unknown: tuple[str, ...]


@dataclass
class _Written:
    """A graph in the file's own spelling. A latent node is in parentheses in `nodes`."""

    nodes: list[str] = field(default_factory=list)
    links: list[StatedLink] = field(default_factory=list)
    hidden_pairs: list[tuple[str, str]] | None = None
    latent_cure: str = "If it was not measured, put it in parentheses: ({})."


def read_stated_graph(
    path: str | os.PathLike[str], names: Iterable[str], what: str = "graph"
) -> StatedGraph:
    """The graph in a file, matched to the table's columns `names`. `what` names it in messages.

    The format is told from the content; a folder stands for its graph.json. A node that is
    declared latent but has a column counts as measured, unless its edges write it in parentheses.
    """
    file = Path(path).expanduser()
    text = read_text(file / "graph.json" if (file / "graph.json").is_file() else file, what)
    return _from_text(text, [str(name) for name in names], f"the {what} '{path}'")


def stated_graph(
    graph: str | CausalGraph | Iterable[tuple[str, str, str]],
    names: Iterable[str],
    nodes: Iterable[str] = (),
) -> StatedGraph:
    """The same from a file's text, a graph, or links such as ("a", "-->", "b") among `nodes`."""
    known = [str(name) for name in names]
    if isinstance(graph, str):
        return _from_text(graph, known, "the graph")
    if isinstance(graph, CausalGraph):
        return _matched(_of_graph(graph), known, "the graph")
    written = _Written(list(nodes), [StatedLink(None, *link) for link in graph])
    return _matched(written, known, "the graph")


def _from_text(text: str, known: list[str], source: str) -> StatedGraph:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",;\t ")]
    lines = [(number, line) for number, line in lines if not line.startswith(("# ", "//"))]
    if not lines:
        raise InputError(f"There is nothing in {source}. Write one edge a line: cause -> effect.")
    try:
        written = _parse(lines, known)
    except InputError as error:
        raise InputError(f"In {source}, {error}") from None
    return _matched(written, known, source)


def _parse(lines: list[tuple[int, str]], known: list[str]) -> _Written:
    by_number = dict(lines)
    text = "\n".join(by_number.get(number, "") for number in range(1, lines[-1][0] + 1))
    if re.match(r'\s*\{\s*"', text):
        return _graph_json(text)
    if OPENING.match(text):
        graph = Dagitty(text)
        nodes = [f"({name})" if name in graph.latent else name for name in graph.nodes]
        cure = "If it was not measured, add a line: {} [latent]."
        return _Written(nodes, [StatedLink(*link) for link in graph.links], latent_cure=cure)
    if re.match(r"\s*(strict )?digraph\b.*\{", text):
        raise InputError("the format is DOT. Give graph.json, or one edge a line: cause -> effect.")
    if any(line.lower().startswith("graph edges") for _, line in lines):
        return _tetrad(lines)
    return _edge_list(lines, known)


def _matched(written: _Written, known: list[str], source: str) -> StatedGraph:
    pairs = [*((link.first, link.second) for link in written.links), *(written.hidden_pairs or ())]
    ends = dict.fromkeys(name for pair in pairs for name in pair)
    marked = set(filter(_IN_PARENTHESES.fullmatch, (*written.nodes, *ends)))
    # Tetrad puts parentheses around a latent node in its list, but not in its edges.
    nodes = [
        name[1:-1] if name in marked and name[1:-1] in ends else name for name in written.nodes
    ]
    columns = {name: _column(name, known) for name in dict.fromkeys((*nodes, *ends))}
    lacking = [name for name, column in columns.items() if column is None]
    unknown = [name for name in lacking if not {name, f"({name})"} & marked]
    if linked := [name for name in unknown if name in ends]:
        raise unknown_names(source, linked, known, written.latent_cure.format(linked[0]))

    named = {name: column or f"({name.strip('()')})" for name, column in columns.items()}
    edges, bidirected, undirected = set(), set(), []
    for line, first, sign, second in written.links:
        a, b = named[first], named[second]
        backward, forward = sign[0] in "<←↔", sign[-1] in ">→↔"
        if "o" in sign or not (backward or forward):
            undirected.append(StatedLink(line, a, sign, b))
        elif backward and forward:
            bidirected.add(frozenset((a, b)))
        else:
            edges.add((a, b) if forward else (b, a))
    hidden = [frozenset((named[a], named[b])) for a, b in written.hidden_pairs or ()]
    return StatedGraph(
        variables=tuple(dict.fromkeys(filter(None, columns.values()))),
        latent=tuple(dict.fromkeys(named[name] for name in lacking if name not in unknown)),
        edges=frozenset(edges),
        bidirected=frozenset(bidirected),
        hidden_pairs=None if written.hidden_pairs is None else frozenset(hidden),
        undirected=tuple(undirected),
        unknown=tuple(unknown),
    )


def _column(name: str, known: list[str]) -> str | None:
    if found := find_name(name, known):
        return found
    stem, lag = split_lag(name)
    found = find_name(stem, known)
    return found and lagged_name(found, lag or 0)


def _graph_json(text: str) -> _Written:
    try:
        graph = CausalGraph.from_dict(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON cannot be used. {error}") from None
    return _of_graph(graph)


def _of_graph(graph: CausalGraph) -> _Written:
    links = [StatedLink(None, edge.cause, "-->", edge.effect) for edge in graph.edges]
    links += [StatedLink(None, mark.between[0], mark.kind, mark.between[1]) for mark in graph.marks]
    for cause in graph.hidden_causes:
        links += [StatedLink(None, f"({cause.name})", "-->", effect) for effect in cause.effects]
    pairs = [pair.between for pair in graph.hidden_pairs]
    return _Written(list(graph.variables), links, pairs, latent_cure="")


def _tetrad(lines: list[tuple[int, str]]) -> _Written:
    written = _Written()
    section = ""
    for number, line in lines:
        if _SECTION.fullmatch(line):
            section = line.lower()
        elif section == "graph nodes:":
            written.nodes += filter(None, re.split(r"\s*[;,]\s*|\s+", line))
        elif section == "graph edges:":
            # Tetrad may add properties, such as "dd nl", after the edge.
            written.links += _arrows(number, " ".join(_NUMBERING.sub("", line).split()[:3]))
    return written


def _arrows(number: int, line: str) -> list[StatedLink]:
    """The links of a line such as a -> b <- c."""
    parts = [part.strip('"; ') for part in _ARROW.split(line)]
    if len(parts) < 3 or not all(parts):
        raise _no_edge(number, line)
    return [StatedLink(number, *parts[start : start + 3]) for start in range(0, len(parts) - 1, 2)]


def _no_edge(number: int, line: str) -> InputError:
    return InputError(f"line {number} is not an edge: '{line[:60]}'. Write a,b or a -> b.")


def _edge_list(lines: list[tuple[int, str]], known: list[str]) -> _Written:
    start, places = _header(lines, known)
    links = []
    alone: dict[str, int] = {}
    for number, line in lines[start:]:
        cells = _cells(line)
        ends = [cells[place] for place in places if place < len(cells) and cells[place]]
        whole = line.strip('",;\t ')
        if len(ends) == 2 and all(find_name(end, known) for end in ends):
            links.append(StatedLink(number, ends[0], "-->", ends[1]))
        elif find_name(whole, known) or re.fullmatch(r"\([^()]+\)", whole):
            alone[whole] = number
        elif line.startswith(("#", "sep=")):
            continue
        elif len(ends) < 2 or _ARROW.search(line):
            links += _arrows(number, _NUMBERING.sub("", line))
        else:
            links.append(StatedLink(number, ends[0], "-->", ends[1]))
    # A name on its own has no edges. If it has some elsewhere, this line has lost its other end.
    for name in (end for link in links for end in (link.first, link.second)):
        if name in alone and not _IN_PARENTHESES.fullmatch(name):
            raise _no_edge(alone[name], name)
    return _Written(list(alone), links)


def _header(lines: list[tuple[int, str]], known: list[str]) -> tuple[int, tuple[int, int]]:
    """How many lines come before the edges, and which cells hold the cause and the effect."""
    for count, (_, line) in enumerate(lines[:5], 1):
        cells = _cells(line)
        if sum(cell in known for cell in cells) > 1 or _ARROW.search(line):
            break
        words = [cell.lower() for cell in cells]
        causes, effects = _CAUSES.intersection(words), _EFFECTS.intersection(words)
        if causes and effects:
            return count, (words.index(min(causes)), words.index(min(effects)))
    return 0, (0, 1)


def _cells(line: str) -> list[str]:
    delimiter = next((mark for mark in "\t;," if mark in line), " ")
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]

"""Reading a true graph: an edge list, or Tetrad's format."""

import csv
import os
import re
from collections.abc import Iterable
from pathlib import Path

from camuv.data.truth import Truth, observed_truth
from camuv.decoding import read_text
from camuv.errors import InputError
from camuv.graph.names import find_name, lagged_name, split_lag, unknown_names

_ARROW = re.compile(r"\s*(<-+>|↔|-+>|→|<-+|←|(?<=\s)(?:o->|<-o|o-o|--o|o--|---?)(?=\s))\s*")
_CAUSES = {"cause", "from", "source", "parent"}
_EFFECTS = {"effect", "to", "target", "child"}

_Link = tuple[str, str, bool]
"""A cause, its effect, and False; or the two ends of a hidden pair, and True."""


def read_truth(path: str | os.PathLike[str], names: Iterable[str]) -> Truth:
    """The true graph in a file, matched by name to the table's columns `names`.

    A name in parentheses, as Tetrad writes it, is a variable that was not measured: paths through
    it become edges and hidden pairs. `a <-> b` is a hidden pair. Where the file has neither, the
    hidden pairs count as not known.
    """
    known = [str(name) for name in names]
    source = f"the true graph '{path}'"
    text = read_text(Path(path).expanduser(), "true graph")
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",;\t ")]
    lines = [(number, line) for number, line in lines if not line.startswith(("# ", "//"))]
    if not lines:
        raise InputError(f"There is nothing in {source}. Write one edge a line: cause -> effect.")
    try:
        is_tetrad = any(line.lower().startswith("graph edges") for _, line in lines)
        nodes, links = _tetrad(lines) if is_tetrad else ([], _edge_list(lines, known))
    except InputError as error:
        raise InputError(f"In {source}, {error}") from None

    ends = list(dict.fromkeys(name for link in links for name in link[:2]))
    columns = {name: _column(name, known) for name in ends}
    marked = {name for name in (*nodes, *ends) if re.fullmatch(r"\(.+\)", name)}
    lacking = [name for name in ends if columns[name] is None]
    if unknown := [name for name in lacking if not {name, f"({name})"} & marked]:
        cure = f"If it was not measured, put it in parentheses: ({unknown[0]})."
        raise unknown_names(source, unknown, known, cure)

    named = {name: columns[name] or f"({name.strip('()')})" for name in ends}
    edges = {(named[a], named[b]) for a, b, hidden in links if not hidden}
    pairs = {frozenset((named[a], named[b])) for a, b, hidden in links if hidden}
    if not pairs and not lacking:
        return Truth(frozenset(edges))
    observed = set(filter(None, columns.values()))
    implied = observed_truth(edges, observed)
    pairs = {pair for pair in pairs if pair <= observed}
    return Truth(implied.edges, frozenset(pairs.union(implied.hidden_pairs or ())))


def _column(name: str, known: list[str]) -> str | None:
    if found := find_name(name, known):
        return found
    stem, lag = split_lag(name)
    found = find_name(stem, known)
    return found and lagged_name(found, lag or 0)


def _tetrad(lines: list[tuple[int, str]]) -> tuple[list[str], list[_Link]]:
    nodes: list[str] = []
    links = []
    section = ""
    for number, line in lines:
        if re.fullmatch(r"[A-Za-z][\w ()]*:", line):
            section = line.lower()
        elif section == "graph nodes:":
            nodes += re.split(r"\s*[;,]\s*", line)
        elif section == "graph edges:":
            # Tetrad may add properties, such as "dd nl", after the edge.
            words = re.sub(r"^\d+\.\s+", "", line).split()
            links.append(_arrow(number, " ".join(words[:3])))
    return nodes, links


def _arrow(number: int, line: str) -> _Link:
    parts = [part.strip('"; ') for part in _ARROW.split(line)]
    if len(parts) != 3 or not all(parts):
        raise InputError(f"line {number} is not an edge: '{line[:60]}'. Write a,b or a -> b.")
    first, arrow, second = parts
    if "o" in arrow or not arrow.strip("-"):
        raise InputError(
            f"line {number} has an edge without a direction ({arrow}). "
            "Use --> for a cause, or <-> for a hidden pair."
        )
    backward, forward = arrow[0] in "<←↔", arrow[-1] in ">→↔"
    return (first, second, backward) if forward else (second, first, False)


def _edge_list(lines: list[tuple[int, str]], known: list[str]) -> list[_Link]:
    start, places = _header(lines, known)
    links = []
    for number, line in lines[start:]:
        cells = _cells(line)
        ends = [cells[place] for place in places if place < len(cells) and cells[place]]
        if len(ends) == 2 and all(find_name(end, known) for end in ends):
            links.append((ends[0], ends[1], False))
        elif line.startswith(("#", "sep=")):
            continue
        elif len(ends) < 2 or _ARROW.search(line):
            links.append(_arrow(number, re.sub(r"^\d+\.\s+", "", line)))
        else:
            links.append((ends[0], ends[1], False))
    return links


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


def restrict_truth(truth: Truth, variables: Iterable[str]) -> Truth:
    """The truth among `variables`. Any other column counts as not measured."""
    kept = set(variables)
    pairs = truth.hidden_pairs
    if all(name in kept for link in (*truth.edges, *(pairs or ())) for name in link):
        return truth
    implied = observed_truth(truth.edges, kept)
    if pairs is None:
        return Truth(implied.edges)
    remaining = frozenset(pair for pair in pairs if pair <= kept)
    return Truth(implied.edges, remaining.union(implied.hidden_pairs or ()))

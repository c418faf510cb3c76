"""Reading a graph that someone states, in any format that camuv writes and as an edge list."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from camuv.data.sources.graph_files import dagitty, dot, lines, objects
from camuv.data.sources.graph_files.written import StatedLink, Written
from camuv.decoding import read_text
from camuv.errors import InputError
from camuv.graph.causal_graph import CausalGraph
from camuv.graph.exports.spelling import Spelling, spelt
from camuv.graph.names import find_column, lagged_name, split_lag, unknown_names

_IN_PARENTHESES = re.compile(r"\(.+\)")
_SELECTION = re.compile(r"\(?\[\(?([^\[\]]+?)\)?\]\)?")


@dataclass(frozen=True)
class StatedGraph:
    """What a file says, in the table's spelling of its names.

    `variables` are the columns that it mentions, with or without an edge. `latent` are those that
    it declares unmeasured, each in parentheses; links may end at them. `unknown` are names with
    no link that the table lacks.

    `edges` are (cause, effect). A `bidirected` pair has a hidden common cause. `hidden_pairs`
    claim less, and may have an edge as well; they are `None` where the file does not speak of
    them. `undirected` are the links with an open end, such as --- or o->.
    """

    variables: tuple[str, ...]
    latent: tuple[str, ...]
    edges: frozenset[tuple[str, str]]
    bidirected: frozenset[frozenset[str]]
    hidden_pairs: frozenset[frozenset[str]] | None
    undirected: tuple[StatedLink, ...]
    unknown: tuple[str, ...]


def any_graph(graph: Any, names: Iterable[str], what: str = "graph") -> StatedGraph:
    """From a path, a file's text, a graph of camuv or networkx, or a table or list of edges."""
    known, source = [str(name) for name in names], f"the {what}"
    if isinstance(graph, str) and ("\n" in graph or "->" in graph) and not os.path.exists(graph):
        return _from_text(graph, known, source)
    if isinstance(graph, str | os.PathLike):
        return read_stated_graph(graph, known, what)
    if isinstance(graph, CausalGraph):
        written = objects.of_graph(graph)
    elif hasattr(graph, "is_directed"):
        with _placed(source):
            written = objects.of_networkx(graph, known)
    elif lines.names_ends(titles := [str(title) for title in getattr(graph, "columns", ())]):
        cells = graph.astype(object).where(graph.notna(), "").to_numpy()
        with _placed(source):
            written = lines.of_frame(titles, [[str(cell) for cell in row] for row in cells])
    else:
        written = objects.of_pairs(graph)
    return _matched(written, known, source)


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
        return _matched(objects.of_graph(graph), known, "the graph")
    written = Written(list(nodes), [StatedLink(None, *link) for link in graph])
    return _matched(written, known, "the graph")


@contextmanager
def _placed(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {source}, {error}") from None


def _from_text(text: str, known: list[str], source: str) -> StatedGraph:
    kept = [
        "" if line.startswith(("# ", "//")) or not line.strip(",;\t ") else line
        for line in map(str.strip, text.split("\n"))
    ]
    filled = [(number, line) for number, line in enumerate(kept, 1) if line]
    if not filled:
        raise InputError(f"There is nothing in {source}. Write one edge a line: cause -> effect.")
    plain = "\n".join(kept).rstrip()
    with _placed(source):
        if re.match(r'\s*\{\s*"', plain):
            written = objects.read_graph_json(plain)
        elif re.match(r"\s*<(\?xml|graphml|!--)", plain):
            written = objects.read_graphml(text, known)
        elif dagitty.OPENING.match(plain):
            written = dagitty.read_dagitty(plain)
        elif dot.OPENING.match(plain):
            written = dot.read_dot(plain, known)
        elif any(re.fullmatch(r"graph edges\W*", line.lower()) for _, line in filled):
            written = lines.read_tetrad(filled)
        else:
            written = lines.read_edge_list(text, filled, known)
    return _matched(written, known, source)


def _matched(written: Written, known: list[str], source: str) -> StatedGraph:
    pairs = [*((link.first, link.second) for link in written.links), *(written.hidden_pairs or ())]
    ends = dict.fromkeys(name for pair in pairs for name in pair)
    mentioned = dict.fromkeys((*written.nodes, *ends))
    respelt = _respelt(known, written.spelling, mentioned)
    found = {name: respelt.get(name) or find_column(name, known) for name in mentioned}
    strangers = [name for name, column in found.items() if column is None]
    selected = {match[1] for match in map(_SELECTION.fullmatch, strangers) if match}
    _refuse_selection(sorted(written.selected | selected), ends, source)

    # Tetrad puts parentheses around a latent node in its list, but not in its edges.
    marked = set(filter(_IN_PARENTHESES.fullmatch, strangers))
    columns = {
        name: column
        for name, column in found.items()
        if name in ends or name not in marked or name[1:-1] not in ends
    }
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


def _respelt(known: list[str], spelling: Spelling, mentioned: dict[str, Any]) -> dict[str, str]:
    """The columns and their lagged copies, by the names under which an export writes them."""
    lags = {int(lag) for name in mentioned for lag in re.findall(r"t-([1-9]\d{0,3})[\]_]", name)}
    stems = [name for name in known if split_lag(name)[1] is None]
    copies = [lagged_name(name, lag) for lag in sorted(lags) for name in stems]
    written = spelt(dict.fromkeys([*known, *copies]), spelling)
    alike = defaultdict(list)
    for name in written:
        alike[spelling(name)].append(name)
    # Names that the format writes alike are told apart by their order, if all of them are there.
    return {
        written[name]: name
        for names in alike.values()
        if all(written[name] in mentioned for name in names)
        for name in names
    }


def _refuse_selection(selected: list[str], ends: dict[str, Any], source: str) -> None:
    for name in selected:
        if {name, f"[{name}]"} & ends.keys():
            raise InputError(
                f"In {source}, '{name}' is a selection node, and camuv cannot allow for selected "
                f"rows. Remove '{name}', and join every two of its direct or indirect causes as "
                "a <-> b, since selection makes them dependent."
            )

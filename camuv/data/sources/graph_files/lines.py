"""Graphs with a link on each line: an edge list, a table such as edges.csv, and Tetrad's text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from camuv.data.sources.graph_files.written import KINDS, StatedLink, Written, is_true
from camuv.errors import InputError, suggest
from camuv.graph.exports.formats import HIDDEN_PATHS
from camuv.graph.exports.spelling import in_tetrad
from camuv.graph.names import find_name

Lines = list[tuple[int, str]]

_SIGN = re.compile(r"[<o-]-[>o-]|->|<-")
_ARROW = re.compile(r"\s*(<-+>|↔|-+>|→|(?<=\s)(?:o->|<-o|o-o|--o|o--|---?)(?=\s)|<-+|←)\s*")
_CAUSES = ("cause", "from", "parent", "source")
_EFFECTS = ("child", "effect", "target", "to")
_KIND_TITLES = ("kind", "type")
# The title of the ambiguous triples is a whole sentence, on one line or two.
_SECTION = re.compile(r"[A-Za-z][\w ()]*:|[A-Za-z ]+ triples\b.*", re.IGNORECASE)
_NUMBERING = re.compile(r"^\d+\.\s+")


def read_tetrad(lines: Lines) -> Written:
    written = Written(spelling=in_tetrad)
    section = ""
    for number, line in lines:
        if _SECTION.fullmatch(line):
            section = line.lower()
        elif section == "graph nodes:":
            written.nodes += filter(None, re.split(r"\s*[;,]\s*|\s+", line))
        elif section == "graph edges:":
            # Tetrad may add properties, such as "dd nl", after the edge.
            words = _NUMBERING.sub("", line).split()[:3]
            listed = all(end in written.nodes or f"({end})" in written.nodes for end in words[::2])
            if len(words) == 3 and _SIGN.fullmatch(words[1]) and listed:
                written.add(number, *words)
            else:
                written.links += _arrows(number, " ".join(words))
        elif section == "graph attributes:" and line.startswith(HIDDEN_PATHS):
            for a, b in re.findall(r"([^\s;,]+),([^\s;,]+)", line.removeprefix(HIDDEN_PATHS)):
                written.add(number, a, "hidden", b)
    # camuv writes a hidden pair as o-o. Among other circles, it is a link of a partial graph.
    circled = [link for link in written.links if "o" in link.sign]
    if all(link.sign == "o-o" for link in circled):
        written.links = [link for link in written.links if "o" not in link.sign]
        for line_number, a, _, b in circled:
            written.add(line_number, a, "hidden", b)
    return written


def read_edge_list(text: str, lines: Lines, known: list[str]) -> Written:
    """`lines` are those of `text` that are neither empty nor comments."""
    start, titles = _header(lines, known)
    if titles and _place(titles, _KIND_TITLES) is not None:
        number, header = lines[start - 1]
        if table := _table(titles, _rows(text, number, _delimiter(header))):
            return table
    places = (_place(titles, _CAUSES) or 0, _place(titles, _EFFECTS) or 0) if titles else (0, 1)
    links = []
    alone: dict[str, int] = {}
    for number, line in lines[start:]:
        cells = _cells(line)
        ends = [cells[place] for place in places if place < len(cells) and cells[place]]
        whole = line.strip('",;\t ')
        if len(ends) == 2 and all(find_name(end, known) for end in ends):
            links.append(StatedLink(number, ends[0], "-->", ends[1]))
        elif titles and len(ends) == 1 and places[0] < len(cells) and not cells[places[0]]:
            raise InputError(f"line {number} lacks its cause. Name a cause and an effect.")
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
        if name in alone and not re.fullmatch(r"\(.+\)", name):
            raise _no_edge(alone[name], name)
    return Written(list(alone), links)


def names_ends(titles: Sequence[str]) -> bool:
    """Whether a header has a title for the causes and one for the effects."""
    return None not in (_place(titles, _CAUSES), _place(titles, _EFFECTS))


def of_frame(titles: Sequence[str], rows: list[list[str]]) -> Written:
    """A table of edges, with or without their kinds."""
    numbered = [(None, row) for row in rows]
    plain = ["" if title.lower() in _KIND_TITLES else title for title in titles]
    return _table(titles, numbered) or _table(plain, numbered) or Written()


def _table(
    titles: Sequence[str], rows: Iterable[tuple[int | None, Sequence[str]]]
) -> Written | None:
    """A table with a column for each link's kind. `None` if that column tells something else."""
    columns = [
        _place(titles, names) for names in (_CAUSES, _KIND_TITLES, _EFFECTS, ["hidden_path"])
    ]
    links = [
        (line, ["" if place is None or place >= len(row) else row[place] for place in columns])
        for line, row in rows
    ]
    kinds = {kind: _word(kind) for _, (_, kind, _, _) in links if kind}
    strange = [kind for kind, plain in kinds.items() if not _is_kind(plain)]
    if kinds and len(strange) == len(kinds):
        return None
    # A spreadsheet's apostrophe keeps a name such as -x or =y from being run as a formula.
    written = Written(spelling=lambda name: f"'{name}")
    if "p_residual" in map(_word, titles):  # camuv's own lists every hidden pair.
        written.hidden_pairs = []
    for line, (first, kind, second, hidden_path) in links:
        place = f"line {line}" if line else "a row"
        if kind in strange:
            raise InputError(f"{place} has the unknown kind '{kind}'. {suggest(kind, KINDS)}")
        if first and second:
            written.add(line, first, kinds.get(kind) or "edge", second)
            if is_true(hidden_path):
                written.add(line, first, "hidden", second)
        elif kind or second:
            raise InputError(f"{place} lacks its cause or its effect. Name both.")
        elif first and not first.startswith(("#", "//")):
            written.nodes.append(first)
    return written


def _is_kind(word: str) -> bool:
    return word in KINDS or _SIGN.fullmatch(word) is not None


def _rows(text: str, skipped: int, delimiter: str) -> list[tuple[int | None, list[str]]]:
    """The rows after the first `skipped` lines. A quoted cell may run over several lines."""
    rest = io.StringIO("\n".join(text.split("\n")[skipped:]))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    try:
        return [(skipped + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        raise InputError("a quote is opened and not closed. Close it.") from None


def _arrows(number: int, line: str) -> list[StatedLink]:
    """The links of a line such as a -> b <- c."""
    parts = [part.strip('"; ') for part in _ARROW.split(line)]
    if len(parts) < 3 or not all(parts):
        raise _no_edge(number, line)
    return [StatedLink(number, *parts[start : start + 3]) for start in range(0, len(parts) - 1, 2)]


def _no_edge(number: int, line: str) -> InputError:
    return InputError(f"line {number} is not an edge: '{line[:60]}'. Write a,b or a -> b.")


def _header(lines: Lines, known: list[str]) -> tuple[int, list[str]]:
    """How many lines come before the edges, and the titles of the columns if there are any."""
    for count, (_, line) in enumerate(lines[:5], 1):
        cells = _cells(line)
        # The titles of edges.csv, such as "source" and "strength", may be columns' names as well.
        titled = names_ends(cells) and _place(cells, _KIND_TITLES) is not None
        if not titled and (sum(cell in known for cell in cells) > 1 or _ARROW.search(line)):
            break
        if names_ends(cells):
            return count, cells
    return 0, []


def _place(titles: Sequence[str], names: Sequence[str]) -> int | None:
    words = [_word(title) for title in titles]
    return next((words.index(name) for name in names if name in words), None)


def _word(cell: str) -> str:
    return "_".join(cell.lower().split())


def _delimiter(line: str) -> str:
    return next((mark for mark in "\t;," if mark in line), " ")


def _cells(line: str) -> list[str]:
    cells = next(csv.reader([line[:10_000]], delimiter=_delimiter(line), skipinitialspace=True))
    return [cell.strip() for cell in cells]

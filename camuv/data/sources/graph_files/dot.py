"""Graphviz's DOT, such as digraph { a -> { b c }; b -> c [dir=both] }."""

import html
import re
from itertools import product

from camuv.data.sources.graph_files.tokens import DEEPEST, Tokens
from camuv.data.sources.graph_files.written import KINDS, Written, is_latent, is_true
from camuv.graph.names import find_column

OPENING = re.compile(
    r"(?:\s|/\*.*?\*/|#[^\n]*)*+(?:strict\s+)?(?:di)?graph\b\s*"
    r'(?P<name>"(?:\\.|[^"\\])*"|[\w.]+)?\s*(?=\{)',
    re.IGNORECASE | re.DOTALL,
)
_TOKEN = re.compile(
    r"(?P<gap>[\s;,]+|(?:#|//).*|/\*(?s:.*?)\*/)"
    r'|"(?P<quoted>(?:\\(?s:.)|[^"\\])*)"|(?P<arrow>->|--)'
    r"|(?P<subgraph>(?i:subgraph)\b)|(?P<defaults>(?i:node|edge|graph)\b(?=\s*\[))"
    r"|(?P<name>-?[\w.]+|<(?:[^<>]|<[^<>]*>)*>)|(?P<sign>[{}\[\]=:])|(?P<other>.)"
)
_Marks = dict[str, str]


class _Dot:
    """The attributes of each of the `nodes`, and `edges` as (line, a, b, attributes)."""

    def __init__(self, text: str, start: int) -> None:
        self.nodes: dict[str, _Marks] = {}
        self.edges: list[tuple[int, str, str, _Marks]] = []
        self._tokens = Tokens(text, start, _TOKEN, _unquoted)
        self._term({"node": {}, "edge": {}, "graph": {}}, 0)
        self._tokens.need_end()

    def _term(self, defaults: dict[str, _Marks], depth: int) -> list[str]:
        """A name, or all the names within a pair of braces, where any new defaults end."""
        tokens = self._tokens
        if tokens.take("subgraph"):
            tokens.take("name")
        if depth <= DEEPEST and tokens.take("{"):
            names, inner = [], dict(defaults)
            while not tokens.take("}"):
                names += self._statement(inner, depth + 1)
            return names
        name = tokens.need("name", "a name").text
        if tokens.take("="):
            tokens.need("name", "a value")
            return []
        while tokens.take(":"):
            tokens.need("name", "a port")
        self.nodes.setdefault(name, dict(defaults["node"]))
        return [name]

    def _statement(self, defaults: dict[str, _Marks], depth: int) -> list[str]:
        if keyword := self._tokens.take("defaults"):
            kind = keyword.text.lower()
            defaults[kind] = defaults[kind] | self._tokens.attributes()
            return []
        names = left = self._term(defaults, depth)
        steps = []
        while arrow := self._tokens.take("arrow"):
            right = self._term(defaults, depth)
            steps += [(arrow, a, b) for a, b in product(left, right)]
            names, left = names + right, right
        marks = self._tokens.attributes()
        for arrow, a, b in steps:
            usual = {"dir": "forward" if arrow.text == "->" else "none"}
            self.edges.append((arrow.line, a, b, usual | defaults["edge"] | marks))
        for name in () if steps else names:
            self.nodes[name] |= marks
        return names


def read_dot(text: str, known: list[str]) -> Written:
    """A node goes by its label where only that is a column, as in causal-learn's files."""
    opening = OPENING.match(text)
    assert opening is not None
    graph = _Dot(text, opening.end())
    own = opening["name"] == "camuv"
    written = Written(
        hidden_pairs=[] if own else None,
        latent_cure='If it was not measured, add a line: "{}" [observed=no].',
    )
    names = {}
    for node, marks in graph.nodes.items():
        label = html.unescape(marks.get("label", node))
        relabelled = not own and not find_column(node, known) and find_column(label, known)
        names[node] = label if relabelled else node
        written.nodes.append(f"({names[node]})" if is_latent({**marks}) else names[node])
    for line, a, b, marks in graph.edges:
        if "invis" in marks.get("style", ""):  # It only steers the layout.
            continue
        kind = marks.get("kind", "")
        written.add(line, names[a], kind if kind in KINDS else _sign(marks), names[b])
        if is_true(marks.get("hidden_path")):
            written.add(line, names[a], "hidden", names[b])
    return written


def _sign(marks: _Marks) -> str:
    """The ends that Graphviz draws, in Tetrad's notation."""

    def end(key: str, direction: str, head: str) -> str:
        shape = marks.get(key, "normal") if marks["dir"] in (direction, "both") else "none"
        return {"none": "-", "odot": "o"}.get(shape, head)

    return f"{end('arrowtail', 'back', '<')}-{end('arrowhead', 'forward', '>')}"


def _unquoted(text: str) -> str:
    return re.sub(r'\\(["\\])|\\\n', r"\1", text)

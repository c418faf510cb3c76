"""dagitty's notation for a graph, such as dag { u [latent] u -> { a b } a -> c }."""

import re
from itertools import product

from camuv.data.sources.graph_files.tokens import DEEPEST, Tokens
from camuv.data.sources.graph_files.written import StatedLink, Written
from camuv.errors import InputError
from camuv.graph.exports.formats import LEFT_OUT
from camuv.graph.exports.spelling import in_dagitty

# R's users paste the call that holds the graph.
OPENING = re.compile(
    r"""\s*(?:[\w.]+\s*(?:<-|=)\s*)?(?:(?:dagitty::)?dagitty\(\s*["']\s*)?"""
    r"(?:dag|pdag|mag|pag)(?:\s+\w+)?\s*(?=\{)",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    r'(?P<gap>[\s;,]+|(?:#|//).*)|"(?P<quoted>(?:\\"|[^"])*)"|'
    r"(?P<arrow><->|<-@|@->|@-@|@--|--@|->|<-|--)|(?P<name>(?<==)-?[\w.]+|[\w.]+)"
    r"|(?P<sign>[{}\[\]=])|(?P<other>.)"
)
_LATENT = {"latent", "unobserved", "l", "u"}
_SELECTED = {"selected", "s"}
# In Tetrad's signs, where "o" is an end that is left open.
_SIGNS = {
    **{"->": "-->", "<-": "<--", "<->": "<->", "--": "---"},
    **{"@->": "o->", "<-@": "<-o", "@-@": "o-o", "@--": "o--", "--@": "--o"},
}
_LEFT_OUT = re.compile(rf"(.+?) \(({'|'.join(LEFT_OUT)})\)(?:;\s*|\s*$)")


class Dagitty:
    """The `nodes` of a graph's text, those that are `latent`, and `links` as (line, a, sign, b).

    `selected` are the nodes that chose the rows, and `attributes` are the graph's own.
    """

    def __init__(self, text: str) -> None:
        self.nodes: list[str] = []
        self.latent: set[str] = set()
        self.selected: set[str] = set()
        self.links: list[tuple[int, str, str, str]] = []
        self.attributes: dict[str, str] = {}
        opening = OPENING.match(text)
        start = opening.end() if opening else 0
        self._tokens = Tokens(text, start, _TOKEN, lambda name: name.replace('\\"', '"'))
        self._term(0)
        self._tokens.need_end()

    def _term(self, depth: int) -> list[str]:
        """A name, or all the names within a pair of braces."""
        if depth > DEEPEST or not self._tokens.take("{"):
            name = self._tokens.need("name", "a name").text
            if self._tokens.take("="):
                self.attributes[name] = self._tokens.need("name", "a value").text
                return []
            self.nodes.append(name)
            return [name]
        names = []
        while not self._tokens.take("}"):
            names += self._statement(depth + 1)
        return names

    def _statement(self, depth: int) -> list[str]:
        names = left = self._marked_term(depth)
        while arrow := self._tokens.take("arrow"):
            right = self._marked_term(depth)
            self.links += [(arrow.line, a, _SIGNS[arrow.text], b) for a, b in product(left, right)]
            names, left = names + right, right
        return names

    def _marked_term(self, depth: int) -> list[str]:
        names, marks = self._term(depth), self._tokens.attributes()
        if marks.keys() & _LATENT:
            self.latent.update(names)
        if marks.keys() & _SELECTED:
            self.selected.update(names)
        return names


def read_dagitty(text: str) -> Written:
    graph = Dagitty(text)
    written = Written(
        [f"({name})" if name in graph.latent else name for name in graph.nodes],
        [StatedLink(*link) for link in graph.links],
        selected=graph.selected,
        spelling=in_dagitty,
        latent_cure="If it was not measured, add a line: {} [latent].",
    )
    listing, nodes = graph.attributes.get("left_out", ""), set(graph.nodes)
    if rest := _LEFT_OUT.sub("", listing).strip():
        raise _unclear(rest)
    for pair, words in _LEFT_OUT.findall(listing):
        first, second = _two_names(pair, nodes)
        written.add(None, first, LEFT_OUT[words], second)
    return written


def _two_names(pair: str, nodes: set[str]) -> tuple[str, str]:
    """The two in "a and b". Either may hold the word "and" itself."""
    places = [found.start() for found in re.finditer("(?= and )", pair)]
    splits = [(pair[:place], pair[place + 5 :]) for place in places]
    if len(splits) > 1:
        splits = [ends for ends in splits if all({end, in_dagitty(end)} & nodes for end in ends)]
    if len(splits) != 1:
        raise _unclear(pair)
    return splits[0]


def _unclear(entry: str) -> InputError:
    return InputError(
        f"left_out has '{entry[:60]}', which is not one pair such as a and b (hidden pair). "
        "Correct it, or give the graph.json of that run."
    )

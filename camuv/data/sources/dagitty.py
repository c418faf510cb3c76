"""dagitty's notation for a graph, such as dag { u [latent] u -> { a b } a -> c }."""

import re
from itertools import product
from typing import NamedTuple

from camuv.errors import InputError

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
# In Tetrad's signs, where "o" is an end that is left open.
_SIGNS = {
    **{"->": "-->", "<-": "<--", "<->": "<->", "--": "---"},
    **{"@->": "o->", "<-@": "<-o", "@-@": "o-o", "@--": "o--", "--@": "--o"},
}
_DEEPEST = 50


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class Dagitty:
    """The `nodes` of a graph's text, those that are `latent`, and `links` as (line, a, sign, b)."""

    def __init__(self, text: str) -> None:
        self.nodes: list[str] = []
        self.latent: set[str] = set()
        self.links: list[tuple[int, str, str, str]] = []
        self._tokens = _tokens(text)[::-1]
        self._term(0)
        if rest := [token for token in self._tokens if token.kind in ("name", "arrow")]:
            raise InputError(f"line {rest[-1].line} goes on after the graph's closing brace.")

    def _take(self, kind: str) -> _Token | None:
        return self._tokens.pop() if self._tokens[-1].kind == kind else None

    def _need(self, kind: str, wanted: str) -> _Token:
        if token := self._take(kind):
            return token
        found = self._tokens[-1]
        raise InputError(
            f"line {found.line} has {found.text} where {wanted} is expected. "
            "Close each brace, and put names that hold signs or spaces in double quotes."
        )

    def _term(self, depth: int) -> list[str]:
        """A name, or all the names within a pair of braces."""
        if depth > _DEEPEST or not self._take("{"):
            name = self._need("name", "a name").text
            if self._take("="):  # An attribute of the graph, such as its bounding box.
                self._need("name", "a value")
                return []
            self.nodes.append(name)
            return [name]
        names = []
        while not self._take("}"):
            names += self._statement(depth + 1)
        return names

    def _statement(self, depth: int) -> list[str]:
        names = left = self._term(depth)
        if self._attributes() & _LATENT:
            self.latent.update(left)
        while arrow := self._take("arrow"):
            right = self._term(depth)
            self.links += [(arrow.line, a, _SIGNS[arrow.text], b) for a, b in product(left, right)]
            if self._attributes() & _LATENT:
                self.latent.update(right)
            names, left = names + right, right
        return names

    def _attributes(self) -> set[str]:
        keys = set()
        if self._take("["):
            while not self._take("]"):
                keys.add(self._need("name", "an attribute").text.lower())
                if self._take("="):
                    self._need("name", "a value")
        return keys


def _tokens(text: str) -> list[_Token]:
    opening = OPENING.match(text)
    start = opening.end() if opening else 0
    tokens, line = [], text.count("\n", 0, start) + 1
    for found in _TOKEN.finditer(text, start):
        kind, word = found.lastgroup, found[0]
        if kind == "quoted":
            tokens.append(_Token("name", found["quoted"].replace('\\"', '"'), line))
        elif kind != "gap":
            tokens.append(_Token(word if kind == "sign" else str(kind), word, line))
        line += word.count("\n")
    return [*tokens, _Token("end", "its end", line)]

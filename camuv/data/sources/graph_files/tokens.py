"""What dagitty's notation and DOT have in common: names, arrows, braces and attributes."""

import re
from collections.abc import Callable
from typing import NamedTuple

from camuv.errors import InputError
from camuv.graph.text import visible

DEEPEST = 50


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Tokens:
    """The tokens of `text` from `start` on. The names of the groups of `pattern` are their kinds.

    A "gap" is skipped, a "quoted" text is a "name", and a "sign" is a kind of its own.
    """

    def __init__(
        self, text: str, start: int, pattern: re.Pattern[str], unquote: Callable[[str], str]
    ) -> None:
        tokens, line = [], text.count("\n", 0, start) + 1
        for found in pattern.finditer(text, start):
            kind, word = found.lastgroup, found[0]
            if kind == "quoted":
                tokens.append(Token("name", unquote(found["quoted"]), line))
            elif kind != "gap":
                tokens.append(Token(word if kind == "sign" else str(kind), word, line))
            line += word.count("\n")
        self._left = [Token("end", "its end", line), *reversed(tokens)]

    def take(self, kind: str) -> Token | None:
        return self._left.pop() if self._left[-1].kind == kind else None

    def need(self, kind: str, wanted: str) -> Token:
        if token := self.take(kind):
            return token
        found = self._left[-1]
        raise InputError(
            f"line {found.line} has {visible(found.text)} where {wanted} is expected. "
            "Close each brace, and put names that hold signs or spaces in double quotes."
        )

    def attributes(self) -> dict[str, str]:
        """Those in any square brackets that come next. One without a value is "true"."""
        found = {}
        while self.take("["):
            while not self.take("]"):
                key = self.need("name", "an attribute").text.lower()
                found[key] = self.need("name", "a value").text if self.take("=") else "true"
        return found

    def need_end(self) -> None:
        if rest := [token for token in self._left if token.kind in ("name", "arrow")]:
            raise InputError(f"line {rest[-1].line} goes on after the graph's closing brace.")

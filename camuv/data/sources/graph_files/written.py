"""A graph in its file's own spelling, before its names are matched to a table's."""

from dataclasses import dataclass, field
from typing import NamedTuple

from camuv.graph.exports import HIDDEN_CAUSE, HIDDEN_LINK
from camuv.graph.exports.spelling import Spelling
from camuv.graph.links import MARK_SIGNS
from camuv.graph.text import visible

# The kinds of link in camuv's exports. Gephi's tables say "directed" and "undirected".
_SIGNS = {"edge": "-->", "directed": "-->", **MARK_SIGNS}
KINDS = (*_SIGNS, "hidden", HIDDEN_CAUSE, HIDDEN_LINK, "absent")


class StatedLink(NamedTuple):
    """Two names and the sign between them, with their line in the file where it has lines."""

    line: int | None
    first: str
    sign: str
    second: str


@dataclass
class Written:
    """A latent node is in parentheses in `nodes`. `selected` are those that chose the rows.

    `spelling` is how the format writes a column's name, and `latent_cure` the advice for a name
    that is no column.
    """

    nodes: list[str] = field(default_factory=list)
    links: list[StatedLink] = field(default_factory=list)
    hidden_pairs: list[tuple[str, str]] | None = None
    selected: set[str] = field(default_factory=set)
    spelling: Spelling = visible
    latent_cure: str = "If it was not measured, put it in parentheses: ({})."

    def add(self, line: int | None, first: str, kind: str, second: str) -> None:
        """Add a link. `kind` is one of `KINDS`, or a sign in Tetrad's notation."""
        if kind == "hidden":
            self.hidden_pairs = [*(self.hidden_pairs or ()), (first, second)]
        elif kind == "absent":
            self.nodes += [first, second]
        elif kind == HIDDEN_CAUSE:
            self.add(line, f"({first})", "-->", second)
        elif kind == HIDDEN_LINK:
            self.add(line, f"({first})", "<->", f"({second})")
        else:
            self.links.append(StatedLink(line, first, _SIGNS.get(kind, kind), second))


def is_true(value: object) -> bool:
    """A flag, as a program or a spreadsheet writes it."""
    return str(value).lower() in ("true", "1", "1.0", "yes", "wahr", "vrai", "verdadero")


def is_latent(marks: dict[str, object]) -> bool:
    """Whether a node's attributes say so. `observed="no"` is DoWhy's way."""
    observed = str(marks.get("observed")).lower()
    return is_true(marks.get("latent")) or observed in ("no", "false", "0")

"""Every kind of pair in one flat form, for tables, pictures and exports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from camuv.graph.fields import GraphFields
from camuv.graph.pairs import AbsentPair, Edge, HiddenPair

# In words, since a spreadsheet reads "---" as a formula.
MARK_KINDS = {
    "---": "undirected",
    "<->": "bidirected",
    "o->": "partly_directed",
    "o-o": "nondirected",
}
MARK_SIGNS = {kind: sign for sign, kind in MARK_KINDS.items()}


@dataclass(frozen=True, eq=False)
class Link:
    """`kind` is "edge", "hidden", "absent" or a mark's. A lean runs from `source` to `target`."""

    kind: str
    source: str
    target: str
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict)
    reason: str | None = None
    stability: float | None = None
    lean: bool = False
    margin: float | None = None
    given: bool = False
    lag: int = 0

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.source, self.target))

    @property
    def residual_p(self) -> float | None:
        """For a hidden pair, the smallest among a search's tests of what is left unexplained."""
        if self.kind != "hidden":
            return self.p_values.get("residual")
        left = (p for name, p in self.p_values.items() if name not in ("dependence", "lean"))
        return min(left, default=None)

    @property
    def is_mark(self) -> bool:
        return self.kind in MARK_SIGNS

    @property
    def sign(self) -> str:
        """What stands between the two names in a line of text."""
        if self.kind == "hidden":
            return "⇢" if self.lean else "╌"
        return {"edge": "→", "absent": "·", **MARK_SIGNS}[self.kind]

    @property
    def verdict(self) -> str:
        if self.kind == "edge":
            return "edge, given" if self.given else "edge"
        if self.kind == "hidden":
            return "hidden pair, with a lean" if self.lean else "hidden pair"
        return "no link" if self.kind == "absent" else self.kind.replace("_", " ")

    def __str__(self) -> str:
        return f"{self.source} {self.sign} {self.target}"


def links_of(graph: GraphFields, *, absent: bool = False) -> list[Link]:
    """Edges, hidden pairs, marks and, if asked, absent pairs; within each, the strongest first."""
    edges = [
        _link("edge", (e.cause, e.effect), e, stability=e.stability, given=e.given, lag=e.lag)
        for e in graph.edges
    ]
    hidden = [
        _link(
            "hidden",
            p.lean or p.between,
            p,
            stability=p.stability,
            lean=bool(p.lean),
            margin=p.margin,
        )
        for p in graph.hidden_pairs
    ]
    marks = [Link(MARK_KINDS[mark.kind], *mark.between) for mark in graph.marks]
    links = [*_strongest_first(edges), *_strongest_first(hidden), *marks]
    if absent:
        shares = {frozenset(share.between): share.absent for share in graph.shares}
        links += _strongest_first(
            [
                _link("absent", p.between, p, stability=shares.get(frozenset(p.between)))
                for p in graph.absent_pairs
            ]
        )
    return links


def _link(
    kind: str, ends: tuple[str, str], pair: Edge | HiddenPair | AbsentPair, **more: Any
) -> Link:
    return Link(kind, *ends, pair.strength, pair.p_values, pair.reason, **more)


def _strongest_first(links: list[Link]) -> list[Link]:
    return sorted(links, key=lambda link: -(link.strength or 0.0))

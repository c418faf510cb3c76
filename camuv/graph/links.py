"""Every kind of pair in one flat form, for tables, pictures and exports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from camuv.graph.fields import GraphFields
from camuv.graph.pairs import USUAL_ALPHA, AbsentPair, Edge, HiddenPair, PairChances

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
    """`kind` is "edge", "hidden", "absent" or a mark's. A lean runs from `source` to `target`.

    `chances` has `source` first. An undirected link with chances is in its likelier direction.
    An `ordered` one can only run from `source` to `target`, and what is unsure is the link itself.
    `effect_sign` is an edge's `sign`, and `hidden_path` marks a link that probably has one as well.
    """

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
    confidence: float | None = None
    doubts: tuple[str, ...] = ()
    lean_stability: float | None = None
    chances: PairChances | None = None
    alpha: float = USUAL_ALPHA
    effect_sign: str | None = None
    hidden_path: bool = False
    ordered: bool = False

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
    def deciding_p(self) -> float | None:
        """The p-value behind the verdict, or `None` if something else decided, as `reason` says."""
        excused = self.kind == "absent" and any(p < self.alpha for p in self.p_values.values())
        if self.given or excused:
            return None
        p = self.p_values.get("dependence") if self.kind == "edge" else self.residual_p
        return p if p is not None and (p < self.alpha) != (self.kind == "absent") else None

    @property
    def deciding_strength(self) -> float | None:
        """`strength`, unless it measures something other than what made the pair hidden."""
        measured = [self.p_values[k] for k in ("dependence", "residual") if k in self.p_values]
        missed = min(measured) >= self.alpha if measured else self.chances is not None
        return None if self.kind == "hidden" and missed else self.strength

    @property
    def is_open(self) -> bool:
        """Linked, with the direction open, by a search that weighed both directions."""
        return self.is_tentative and not self.ordered

    @property
    def is_tentative(self) -> bool:
        """Open or unsure: probably a link, and likelier from `source` to `target`."""
        return self.kind == "undirected" and (self.ordered or self.chances is not None)

    @property
    def chance(self) -> float | None:
        """The probability of what the verdict says, from a search that gives one."""
        if self.kind == "edge" and self.confidence is not None:
            return self.confidence
        if (chances := self.chances) is None or self.kind == "absent":
            return None
        return {"edge": chances.forward, "hidden": chances.hidden}.get(self.kind, chances.linked)

    @property
    def is_mark(self) -> bool:
        return self.kind in MARK_SIGNS

    @property
    def sign(self) -> str:
        """What stands between the two names in a line of text."""
        if self.kind == "hidden":
            return "⇢" if self.lean else "╌"
        return "-?>" if self.ordered else {"edge": "→", "absent": "·", **MARK_SIGNS}[self.kind]

    @property
    def verdict(self) -> str:
        if self.kind == "edge":
            return "edge" + ", given" * self.given + ", in doubt" * bool(self.doubts)
        if self.is_tentative:
            return "link unsure" if self.ordered else "linked, direction open"
        if self.kind == "hidden":
            return "hidden pair, with a lean" if self.lean else "hidden pair"
        return "no link" if self.kind == "absent" else self.kind.replace("_", " ")

    def __str__(self) -> str:
        return f"{self.source} {self.sign} {self.target}"


def links_of(graph: GraphFields, *, absent: bool = False) -> list[Link]:
    """Edges, hidden pairs, marks and, if asked, absent pairs.

    Within each kind the surest come first, and among equals the strongest.
    """
    alpha = alpha_of(graph)

    def link(
        kind: str, ends: tuple[str, str], pair: Edge | HiddenPair | AbsentPair, **more: Any
    ) -> Link:
        return Link(kind, *ends, pair.strength, pair.p_values, pair.reason, alpha=alpha, **more)

    edges = [
        link(
            "edge",
            (e.cause, e.effect),
            e,
            stability=e.stability,
            given=e.given,
            lag=e.lag,
            confidence=e.confidence,
            doubts=e.doubts,
            effect_sign=e.sign,
            hidden_path=e.hidden_path,
        )
        for e in graph.edges
    ]
    hidden = [
        link(
            "hidden",
            p.lean or p.between,
            p,
            stability=p.stability,
            lean=bool(p.lean),
            margin=p.margin,
            lean_stability=p.lean_stability,
        )
        for p in graph.hidden_pairs
    ]
    marks = [
        Link(
            MARK_KINDS[m.kind],
            *m.between,
            stability=m.stability,
            lean_stability=m.lean_stability,
            hidden_path=m.hidden_path,
            ordered=m.ordered,
        )
        for m in graph.marks
    ]
    kinds = [edges, hidden, marks]
    if absent:
        shares = {frozenset(s.between): s.absent - s.marked for s in graph.shares}
        kinds.append(
            [
                link("absent", p.between, p, stability=shares.get(frozenset(p.between)))
                for p in graph.absent_pairs
            ]
        )
    chances = {frozenset(pair.between): pair for pair in graph.probabilities}
    if chances:
        kinds = [[_weighed(link, chances.get(link.pair)) for link in kind] for kind in kinds]
    return [link for kind in kinds for link in sorted(kind, key=_rank)]


def alpha_of(graph: GraphFields) -> float:
    alpha = graph.settings.get("alpha")
    return alpha if isinstance(alpha, float) else USUAL_ALPHA


def _weighed(link: Link, chances: PairChances | None) -> Link:
    if chances is None:
        return link
    free = link.kind == "undirected" and not link.ordered
    source, target = chances.likelier if free else (link.source, link.target)
    # A stored graph may be older than `hidden_path`.
    likely = link.kind in ("edge", "undirected") and chances.hidden >= 0.5
    return replace(
        link,
        source=source,
        target=target,
        chances=chances.starting_at(source),
        hidden_path=link.hidden_path or likely,
    )


def _rank(link: Link) -> tuple[bool, float, float]:
    chance = 1.0 if link.chance is None else round(link.chance, 2)
    return bool(link.doubts), -chance, -(link.strength or 0.0)

"""Which variables and links a picture holds: those of the graph, or of its summary over lags."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from camuv.graph.exports import HIDDEN_CAUSE, roles
from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.names import split_lag
from camuv.graph.pairs import PairChances
from camuv.graph.records.series import SummaryEdge
from camuv.graph.text import lagged_copies

CORRELATION = "correlation"
_MOST_CORRELATIONS = 10


@dataclass(frozen=True, eq=False)
class Weighted(Link):
    """A hidden cause's loading on a variable, or its correlation with another hidden cause."""

    weight: float | None = None

    @property
    def sign(self) -> str:
        return "↔" if self.kind == CORRELATION else "→"


@dataclass(frozen=True, eq=False)
class Delayed(Link):
    """A link of the summary graph."""

    delay: str = ""


def node_roles(graph: GraphFields) -> dict[str, str]:
    """The roles of the exports, with categories and randomised columns set apart."""
    special = {
        name: role
        for key, role in (("categories", "category"), ("randomised", "randomised"))
        for name in graph.settings.get(key) or ()
    }
    return {name: special.get(name, role) for name, role in roles(graph).items()}


def latent_links(graph: GraphFields) -> list[Link]:
    """The hidden causes' arrows, then their correlations, the strongest first."""
    loadings: list[Link] = [
        Weighted(HIDDEN_CAUSE, cause.name, effect, weight=cause.loadings.get(effect))
        for cause in graph.hidden_causes
        for effect in cause.effects
    ]
    related = sorted(graph.hidden_links, key=lambda link: -abs(link.correlation))
    return loadings + [Weighted(CORRELATION, *r.between, weight=r.correlation) for r in related]


def summary_links(graph: GraphFields) -> list[Link]:
    """The links between series. Whatever the graph by lag links is linked here too."""
    copies = lagged_copies(graph)

    def series(name: str) -> str:
        return split_lag(name)[0] if name in copies else name

    by_lag = defaultdict(list)
    for link in [*links_of(graph), *latent_links(graph)]:
        by_lag[series(link.source), series(link.target)].append(link)
    arrows = {(arrow.cause, arrow.effect): arrow for arrow in graph.summary}
    links = [
        _summarised(arrow, arrows.get((b, a)), by_lag.get((a, b), []))
        for (a, b), arrow in sorted(arrows.items(), key=lambda item: -(item[1].chance or 1))
        if arrow.verdict != "unlikely"
    ]
    covered = {link.pair for link in links}
    for (a, b), own in by_lag.items():
        if frozenset((a, b)) not in covered:
            covered.add(frozenset((a, b)))
            links.append(replace(own[0], source=a, target=b))
    # A series' own past is left to the graph by lag.
    return [link for link in links if link.source != link.target]


def _summarised(arrow: SummaryEdge, back: SummaryEdge | None, own: Sequence[Link]) -> Link:
    ends, chance = (arrow.cause, arrow.effect), arrow.chance
    edges = [link for link in own if link.kind == "edge"]
    link = Delayed(
        "edge",
        *ends,
        hidden_path=any(link.hidden_path or link.kind == "hidden" for link in own),
        delay=arrow.delay or f"lag {', '.join(map(str, arrow.lags))}" * bool(arrow.lags),
    )
    if arrow.verdict == "sure":
        return replace(
            link,
            confidence=chance,
            effect_sign=arrow.sign,
            given=any(edge.given for edge in edges),
            doubts=edges[0].doubts if edges else (),  # An edge without doubts would come first.
        )
    ordered = arrow.verdict == "unsure"
    chances = None if chance is None else PairChances(ends, chance, 0.0, 0.0)
    # Within one step the two directions are rivals, and not feedback.
    if chances and not ordered and back and back.lags == (0,):
        chances = replace(chances, backward=back.chance or 0.0)
    return replace(link, kind="undirected", ordered=ordered, chances=chances)


def without_repeats(links: Sequence[Link]) -> list[Link]:
    """Two effects of one hidden cause need no dashed line too: its arrows are their hidden path."""
    causes = defaultdict(set)
    for link in links:
        if link.kind == HIDDEN_CAUSE:
            causes[link.target].add(link.source)
    return [
        replace(link, hidden_path=False) if causes[link.source] & causes[link.target] else link
        for link in links
    ]


def likely_enough(links: Sequence[Link], least: float) -> list[Link]:
    """A link with no chance of its own, such as a given edge or a loading, always stays."""
    # A chance that is shown as 90% passes a limit of 0.9.
    return [
        k
        for k in links
        if k.given or k.chance is None or max(k.chance, round(k.chance, 2)) >= least
    ]


def foremost(links: Sequence[Link], variables: int) -> tuple[list[Link], list[str]]:
    """As many of the first links of each kind as a reader can follow, and a word on any others."""
    most_edges = max(60, min(200, 2 * variables))
    most_hidden = max(12, min(40, variables))
    kinds = defaultdict(list)
    for link in links:
        kinds[_noun(link)].append(link)
    room = max(most_hidden, most_edges - len(kinds["edges"]))
    limits = {
        "edges": most_edges,
        "edges in doubt": room,
        "hidden pairs": most_hidden,
        "links of open direction": room,
        "unsure links": room,
        "other links": most_edges,
        "loadings": len(links),
        "correlations between hidden causes": _MOST_CORRELATIONS,
    }
    drawn, remarks = [], []
    for noun, most in limits.items():
        members = kinds[noun]
        if len(members) <= most + 3:
            drawn += members
            continue
        drawn += members[:most]
        ranked = members[0].strength is not None or members[0].kind == CORRELATION
        which = f"{most} strongest" if ranked else f"first {most}"
        which = which if members[0].chance is None else f"{most} likeliest"
        remarks.append(
            f"The {which} of {len(members):,} {noun} are drawn; "
            f"{len(members) - most:,} more are not."
        )
    return drawn, remarks


def _noun(link: Link) -> str:
    nouns = {
        "edges in doubt": link.doubts,
        "edges": link.kind == "edge",
        "hidden pairs": link.kind == "hidden",
        "links of open direction": link.is_open,
        "unsure links": link.ordered,
        "loadings": link.kind == HIDDEN_CAUSE,
        "correlations between hidden causes": link.kind == CORRELATION,
    }
    return next((noun for noun, applies in nouns.items() if applies), "other links")

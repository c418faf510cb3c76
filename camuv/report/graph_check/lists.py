"""A check's lists in words, for terminal and page alike."""

from typing import TYPE_CHECKING, Any, NamedTuple

from camuv.analysis.graph_check.results import label_of
from camuv.graph.text import counted, decimal, listed, p_value, some

if TYPE_CHECKING:
    from camuv.checker import GraphCheck

_BEHIND = {"edge": "an edge", "hidden": "something hidden", "either": "either"}
_CLAIMS = {
    "no link": "That there is no link between",
    "edge": "That there is an edge",
    "direction": "The direction of",
    "hidden cause": "The hidden common cause of",
}


class Listing(NamedTuple):
    """Each row has a cell for each of `header`, and then its reason."""

    key: str
    title: str
    header: list[str]
    rows: list[list[str]]


def complaints(check: "GraphCheck") -> list[Listing]:
    def rows(items: Any, cells: Any) -> list[list[str]]:
        return [[label_of(item), *cells(item), p_value(item.q), item.reason] for item in items]

    listings = [
        Listing(
            "missing",
            "Links that your graph lacks",
            ["between", "better explained by", "strength", "q"],
            rows(check.missing, lambda m: [_BEHIND[m.explanation], decimal(m.strength)]),
        ),
        Listing(
            "reversed",
            "Edges that fit clearly better reversed",
            ["your edge", "better", "gain", "q"],
            rows(check.reversed, lambda e: [f"{e.effect} → {e.cause}", f"{e.gain:,.0f}"]),
        ),
        Listing(
            "unsupported",
            "Edges that the data do not support",
            ["your edge", "strength", "q"],
            rows(check.unsupported, lambda e: [decimal(e.strength)]),
        ),
    ]
    return [listing for listing in listings if listing.rows]


def untested(check: "GraphCheck") -> list[tuple[str, list[str], str]]:
    """The claims with one reason together: what is claimed, of which pairs, and that reason."""
    alike: dict[tuple[str, str], list[str]] = {}
    for claim in check.untestable:
        alike.setdefault((_CLAIMS[claim.claim], claim.reason), []).append(label_of(claim))
    return [(claim, pairs, reason) for (claim, reason), pairs in alike.items()]


def some_pairs(pairs: list[str], most: int) -> str:
    return some(pairs, most, "; ")


def scope(check: "GraphCheck") -> str:
    """What was tested, and what a pass is worth."""
    graph = check.graph
    loadings = sum(len(cause.loadings) for cause in graph.hidden_causes)
    covered = [
        *([counted(len(graph.edges), "edge")] if graph.edges or not loadings else []),
        *([counted(loadings, "loading")] if loadings else []),
        f"{counted(check.tested, 'pair')} without a link",
    ]
    return (
        f"The check covers {listed(covered)}, at a false-discovery "
        f"rate of {100 * graph.settings['fdr']:g} %. A claim that passes is not proved: other "
        "graphs may fit as well."
    )


FIGURES = (
    "Strength, from 0 to 1, is the size of the relation, as a correlation. q is the least "
    "false-discovery rate at which the line is listed."
)

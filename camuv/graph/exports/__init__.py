"""A graph as the objects of pandas, networkx and lingam."""

import json
import warnings
from dataclasses import dataclass
from itertools import permutations, product
from typing import TYPE_CHECKING, Any

from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.storage import plain
from camuv.graph.text import chance, context_columns, counted, lagged_copies, listed

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

_COLUMNS = {
    "source": object,
    "target": object,
    "kind": object,
    "lean": bool,
    "strength": float,
    "stability": float,
    "margin": float,
    "given": bool,
    "lag": int,
    "p_dependence": float,
    "p_residual": float,
    "reason": object,
}
# These come last, so that the columns above and a search's own p-values keep their places.
_LAST_COLUMNS = {"confidence": float, "doubts": object, "lean_stability": float}
_CHANCES = ("forward", "backward", "hidden", "mediator", "common_cause")
_NEWEST_COLUMNS = {
    "sign": object,
    "hidden_path": bool,
    "ordered": bool,
    "loading": float,
    "correlation": float,
}
_MARK = "undirected or partly directed link"
HIDDEN_CAUSE, HIDDEN_LINK = "hidden_cause", "hidden_link"


@dataclass(frozen=True, eq=False)
class _CauseLink(Link):
    """From a hidden cause to a variable, or between two hidden causes. It is no verdict."""

    loading: float | None = None
    correlation: float | None = None

    @property
    def sign(self) -> str:
        return "→" if self.kind == HIDDEN_CAUSE else "↔"


class _GraphAttributes(dict[str, Any]):
    """A list is a list when it is looked up, and JSON among the `items`, which writers go through.

    networkx refuses to write a list to GraphML, and programs read `graph["hidden_pairs"]` as one.
    """

    def items(self) -> Any:
        return {
            key: json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
            for key, value in super().items()
        }.items()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(super().items()),)


def attributes(link: Link) -> dict[str, Any]:
    """What is known of a link, under the names that every export uses."""
    values = {name: getattr(link, name, None) for name in [*_COLUMNS, *_LAST_COLUMNS][2:]}
    values["doubts"] = " ".join(link.doubts) or None
    values |= {f"p_{name}": p for name, p in link.p_values.items()}
    if link.chances:
        values |= {f"chance_{name}": getattr(link.chances, name) for name in _CHANCES}
    values |= {name: getattr(link, name, None) for name in _NEWEST_COLUMNS}
    values["sign"] = link.effect_sign
    return {name: value for name, value in plain(values).items() if value is not None}


def chance_label(link: Link) -> str:
    """The verdict's chance, and a lean's too: beside an arrowhead, one would pass for the other."""
    lean = f", lean {chance(link.chances.forward)}" if link.lean and link.chances else ""
    return chance(link.chance) + lean


def roles(graph: GraphFields) -> dict[str, str]:
    """For each node in order: "context", "lagged", "variable" or "hidden_cause"."""
    return (
        dict.fromkeys(graph.variables, "variable")
        | dict.fromkeys(lagged_copies(graph), "lagged")
        | dict.fromkeys(context_columns(graph) & set(graph.variables), "context")
        | {cause.name: HIDDEN_CAUSE for cause in graph.hidden_causes}
    )


def nodes(graph: GraphFields) -> dict[str, dict[str, str]]:
    """What is known of each node. `observed="no"` is how DoWhy marks a latent variable."""
    described = {name: {"role": role} for name, role in roles(graph).items()}
    for name, form in graph.forms.items():
        described[name]["form"] = form
    for cause in graph.hidden_causes:
        described[cause.name]["observed"] = "no"
    return described


def hidden_cause_links(graph: GraphFields) -> list[Link]:
    """An arrow from each hidden cause to each variable that it acts on."""
    return [
        _CauseLink(HIDDEN_CAUSE, cause.name, effect, loading=cause.loadings.get(effect))
        for cause in graph.hidden_causes
        for effect in cause.effects
    ]


def all_links(graph: GraphFields, *, absent: bool = False) -> list[Link]:
    """The links among variables, then those from hidden causes and those between them."""
    related = [
        _CauseLink(HIDDEN_LINK, *link.between, correlation=link.correlation)
        for link in graph.hidden_links
    ]
    return [*links_of(graph, absent=absent), *hidden_cause_links(graph), *related]


def undirected_links(graph: GraphFields) -> dict[str, Any]:
    """Hidden pairs and marks as in graph.json."""
    return {"hidden_pairs": plain(graph.hidden_pairs), "marks": plain(graph.marks)}


def beside_edges(graph: GraphFields) -> dict[str, Any]:
    """What a format of edges carries as attributes of the whole graph."""
    more = {
        key: plain(getattr(graph, key))
        for key in ("probabilities", "warnings", "hidden_links", "summary")
    }
    return undirected_links(graph) | {key: items for key, items in more.items() if items}


def arrows(
    graph: GraphFields, leans: bool, warn: bool, *, latent: bool = True, bidirected: bool = False
) -> list[Link]:
    """The links among variables that a format of directed edges holds.

    `latent=False` is for a format that has no place for a hidden cause either, and `bidirected`
    for one that can join two hidden causes.
    """
    kept: list[Link] = []
    lost: list[Link] = []
    for link in links_of(graph):
        # An open link runs in its likelier direction, which is its lean.
        is_kept = link.kind == "edge" or (leans and (link.lean or link.is_tentative))
        (kept if is_kept else lost).append(link)
    if warn:
        marks = sum(link.is_mark for link in lost)
        counts = {
            "hidden pair": len(lost) - marks,
            _MARK: marks,
            "hidden cause": 0 if latent else len(graph.hidden_causes),
            "hidden link": 0 if bidirected else len(graph.hidden_links),
        }
        _warn_of(counts, has_switch=True)
    return kept


def _warn_of(counts: dict[str, int], has_switch: bool) -> None:
    if lost := [counted(number, noun) for noun, number in counts.items() if number]:
        warnings.warn(
            f"This export has no edge for {listed(lost)}, so another tool will take those "
            "variables as unlinked, which the data do not support. to_frame() lists them."
            + (" Pass warn=False to accept that." if has_switch else ""),
            stacklevel=4,
        )


def frame(graph: GraphFields, absent: bool) -> "pd.DataFrame":
    import pandas as pd

    links = all_links(graph, absent=absent)
    rows = [
        {"source": link.source, "target": link.target, **attributes(link)}
        for link in sorted(links, key=lambda link: link.kind == "absent")
    ]
    last = _LAST_COLUMNS | {f"chance_{name}": float for name in _CHANCES if graph.has_probabilities}
    last |= _NEWEST_COLUMNS
    extra = sorted({name for row in rows for name in row} - {*_COLUMNS, *last})
    types = _COLUMNS | dict.fromkeys(extra, float) | last
    return pd.DataFrame(
        {name: pd.Series([row.get(name) for row in rows], dtype=types[name]) for name in types}
    )


def digraph(graph: GraphFields, links: list[Link]) -> "nx.DiGraph":
    import networkx as nx

    result = nx.DiGraph()
    result.graph = _GraphAttributes(beside_edges(graph))
    result.add_nodes_from(nodes(graph).items())
    links = [*links, *hidden_cause_links(graph)]
    result.add_edges_from((link.source, link.target, attributes(link)) for link in links)
    return result


def adjacency(graph: GraphFields, links: list[Link]) -> "pd.DataFrame":
    import pandas as pd

    names = pd.Index(graph.variables)
    matrix = _matrix(graph, links).astype(int)
    return pd.DataFrame(matrix, index=names.rename("cause"), columns=names.rename("effect"))


def lingam_matrix(graph: GraphFields) -> "NDArray[np.float64]":
    _warn_of({_MARK: len(graph.marks)}, has_switch=False)
    links = links_of(graph)
    matrix = _matrix(graph, [link for link in links if link.kind == "edge"]).T.astype(float)
    hidden = _matrix(graph, [link for link in links if link.kind == "hidden"])
    # NaN is lingam's word for a latent cause of two variables. An edge between them comes first.
    siblings = [pair for cause in graph.hidden_causes for pair in permutations(cause.effects, 2)]
    effects = {cause.name: cause.effects for cause in graph.hidden_causes}
    for related in graph.hidden_links:
        pairs = product(*(effects.get(name, ()) for name in related.between))
        siblings += [(a, b) for a, b in pairs if a != b]
    hidden |= _matrix(graph, [Link("hidden", *pair) for pair in siblings]) & (matrix == matrix.T)
    matrix[hidden | hidden.T] = float("nan")
    return matrix


def _matrix(graph: GraphFields, links: list[Link]) -> "NDArray[np.bool_]":
    import numpy as np

    index = {name: i for i, name in enumerate(graph.variables)}
    matrix = np.zeros((len(index), len(index)), dtype=bool)
    for link in links:
        matrix[index[link.source], index[link.target]] = True
    return matrix

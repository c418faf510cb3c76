"""A graph as the objects of pandas, networkx and lingam."""

import warnings
from typing import TYPE_CHECKING, Any

from camuv.graph.fields import GraphFields
from camuv.graph.links import Link, links_of
from camuv.graph.storage import plain
from camuv.graph.text import context_columns, counted, lagged_copies, listed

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


def attributes(link: Link) -> dict[str, Any]:
    """What is known of a link, under the names that every export uses."""
    values = {name: getattr(link, name, None) for name in list(_COLUMNS)[2:]}
    values |= {f"p_{name}": p for name, p in link.p_values.items()}
    return {name: value for name, value in plain(values).items() if value is not None}


def roles(graph: GraphFields) -> dict[str, str]:
    """For each variable in order: "context", "lagged" or "variable"."""
    return (
        dict.fromkeys(graph.variables, "variable")
        | dict.fromkeys(lagged_copies(graph), "lagged")
        | dict.fromkeys(context_columns(graph) & set(graph.variables), "context")
    )


def undirected_links(graph: GraphFields) -> dict[str, Any]:
    """Hidden pairs and marks as in graph.json, for a format to carry beside its edges."""
    return {"hidden_pairs": plain(graph.hidden_pairs), "marks": plain(graph.marks)}


def arrows(graph: GraphFields, leans: bool, warn: bool) -> list[Link]:
    """The links that a format of directed edges holds."""
    kept = [link for link in links_of(graph) if link.kind == "edge" or (leans and link.lean)]
    if warn:
        _warn_of(len(graph.edges) + len(graph.hidden_pairs) - len(kept), len(graph.marks), True)
    return kept


def _warn_of(hidden: int, marks: int, has_switch: bool) -> None:
    counts = {"hidden pair": hidden, "undirected or partly directed link": marks}
    if lost := [counted(number, noun) for noun, number in counts.items() if number]:
        warnings.warn(
            f"This export has no edge for {listed(lost)}, so another tool will take those "
            "variables as unlinked, which the data do not support. to_frame() lists them."
            + (" Pass warn=False to accept that." if has_switch else ""),
            stacklevel=4,
        )


def frame(graph: GraphFields, absent: bool) -> "pd.DataFrame":
    import pandas as pd

    rows = [
        {"source": link.source, "target": link.target, **attributes(link)}
        for link in links_of(graph, absent=absent)
    ]
    extra = sorted({name for row in rows for name in row} - set(_COLUMNS))
    types = _COLUMNS | dict.fromkeys(extra, float)
    return pd.DataFrame(
        {name: pd.Series([row.get(name) for row in rows], dtype=types[name]) for name in types}
    )


def digraph(graph: GraphFields, links: list[Link]) -> "nx.DiGraph":
    import networkx as nx

    result = nx.DiGraph(**undirected_links(graph))
    result.add_nodes_from((name, {"role": role}) for name, role in roles(graph).items())
    result.add_edges_from((link.source, link.target, attributes(link)) for link in links)
    return result


def adjacency(graph: GraphFields, links: list[Link]) -> "pd.DataFrame":
    import pandas as pd

    names = pd.Index(graph.variables)
    matrix = _matrix(graph, links).astype(int)
    return pd.DataFrame(matrix, index=names.rename("cause"), columns=names.rename("effect"))


def lingam_matrix(graph: GraphFields) -> "NDArray[np.float64]":
    _warn_of(0, len(graph.marks), False)
    links = links_of(graph)
    matrix = _matrix(graph, [link for link in links if link.kind == "edge"]).T.astype(float)
    hidden = _matrix(graph, [link for link in links if link.kind == "hidden"])
    matrix[hidden | hidden.T] = float("nan")
    return matrix


def _matrix(graph: GraphFields, links: list[Link]) -> "NDArray[np.bool_]":
    import numpy as np

    index = {name: i for i, name in enumerate(graph.variables)}
    matrix = np.zeros((len(index), len(index)), dtype=bool)
    for link in links:
        matrix[index[link.source], index[link.target]] = True
    return matrix

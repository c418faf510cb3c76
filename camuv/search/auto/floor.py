"""The networks say how a plain dependence is explained, and never whether it needs explaining.

A pair that must be stated gets the least chance at which it is listed, so no arrow becomes sure.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.protocols import Floats
from camuv.search._rules import Pair
from camuv.search.auto.evidence.features import Strengths

LIKELY = 0.5  # the least chance of a link that is listed
LEAST_HIDDEN = 0.35  # and of a hidden path
# A fitted edge is overwhelming from this gain in log-likelihood, and this partial correlation.
_GAIN, _STRENGTH = 30.0, 0.3
_LEAST_GAIN = 10.0  # for an edge whose correlation nothing else explains
_SHARE = 0.25  # of the chance of a hidden path, from which the pair is stated as a link


class Floored(NamedTuple):
    """`edge` is cause × effect. `raised` has the pairs whose chance the floor set."""

    edge: Floats
    hidden: Floats
    raised: list[Pair]


def with_floor(
    edge: Floats,
    confounded: Floats,
    hidden: Floats,
    strengths: Strengths,
    allowed: NDArray[np.bool_],
    common: NDArray[np.bool_],
) -> Floored:
    """State each overwhelming edge, and then join the columns that are clearly correlated.

    `common` has the pairs that are connected already, as by a hidden cause.
    """
    edge, hidden, raised = edge.copy(), hidden.copy(), []

    def stated() -> NDArray[np.bool_]:
        return (edge + edge.T >= LIKELY) | (hidden >= LEAST_HIDDEN)

    def state(a: int, b: int) -> None:
        ways = (np.array([edge[a, b], edge[b, a]]) + 1e-3) * [allowed[a, b], allowed[b, a]]
        if ways.sum() > _SHARE * max(confounded[a, b], hidden[a, b]):
            edge[a, b], edge[b, a] = (LIKELY + 2e-4) * ways / ways.sum()
        else:
            hidden[a, b] = hidden[b, a] = LEAST_HIDDEN
        raised.append((a, b))

    # A path through a collider explains no correlation.
    open_paths, needed = None, (strengths.gain >= _LEAST_GAIN) & (strengths.correlation > 0)
    for a, b in sorted(np.argwhere(needed & ~stated()).tolist(), key=lambda p: -strengths.gain[*p]):
        if open_paths is None:
            open_paths = _treks(edge, common | (hidden >= LEAST_HIDDEN))
        if not open_paths[a, b]:
            state(a, b)
            open_paths = None
    overwhelming = (strengths.gain >= _GAIN) & (strengths.link >= _STRENGTH)
    for a, b in np.argwhere(overwhelming & ~stated()).tolist():
        state(a, b)
    merit = edge + edge.T + hidden + (strengths.gain + strengths.gain.T > 0) / 4
    for a, b in _bridges(stated() | common, strengths.correlation, merit):
        state(a, b)
    return Floored(edge, hidden, raised)


def _treks(edge: Floats, hidden: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The pairs with an ancestor in common, or with two that a hidden path joins."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    arrows = (edge + edge.T >= LIKELY) & (edge >= edge.T)
    above = np.isfinite(shortest_path(csr_array(arrows), unweighted=True)).astype(np.float32)
    return above.T @ (hidden + np.eye(len(edge), dtype=np.float32)) @ above > 0


def _bridges(connected: NDArray[np.bool_], correlation: Floats, merit: Floats) -> Iterator[Pair]:
    """Kruskal's algorithm: the likeliest of the correlated pairs that join two components."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(connected, directed=False)[1]
    pairs = np.argwhere(np.triu(correlation > 0) & (labels != labels[:, None]))
    for a, b in pairs[np.argsort(-(merit + correlation)[*pairs.T], kind="stable")].tolist():
        if labels[a] != labels[b]:
            labels[labels == labels[b]] = labels[a]
            yield a, b

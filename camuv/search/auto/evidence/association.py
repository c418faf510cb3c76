"""What the columns show before any model is fitted."""

import math

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import SCORE, VALUE, Column
from camuv.protocols import Floats
from camuv.search.auto.structure.likeliest import SearchSpace

_LEAST, _ALWAYS, _ALWAYS_FROM = 0.2, 0.33, 150  # correlations, and effective rows
_MOST_SETTINGS, _UNEVEN = 12, 1.25


def correlations(space: SearchSpace, function: int | None = SCORE) -> Floats:
    """Of that function of each column, or of its ranks, within the groups and the context."""
    from scipy.special import ndtr

    size, products = space.observed, np.zeros((space.observed, space.observed))
    for group in space.groups:
        rows = np.array(
            [c.functions[SCORE if function is None else function] for c in group.columns[:size]],
            float,
        )
        if function is None:
            rows = ndtr(rows)
        rows -= rows.mean(axis=1, keepdims=True)
        if group.context.size:
            context = group.context - group.context.mean(axis=0)
            rows -= (context @ np.linalg.lstsq(context, rows.T)[0]).T
        products += rows @ rows.T
    norms = np.sqrt(products.diagonal()) + 1e-9
    found = products / np.outer(norms, norms)
    np.fill_diagonal(found, 1.0)
    return found


def clear_correlations(space: SearchSpace, effective: Floats) -> Floats:
    """The size of each correlation that neither chance nor a few rows explain; 0 for the rest."""
    rows = space.rows * effective
    least = np.maximum(
        math.sqrt(2 * math.log(math.comb(space.observed, 2) or 1) + 12) / np.sqrt(rows), _LEAST
    )
    least = np.where(rows >= _ALWAYS_FROM, np.minimum(least, _ALWAYS), least)
    ranks, values = np.abs(correlations(space, None)), np.abs(correlations(space, VALUE))
    own = np.hstack(
        [[c.functions[VALUE] for c in g.columns[: space.observed]] for g in space.groups]
    )
    # About how many rows carry the values' correlation: one joint outlier can make it large.
    carried = (values * space.rows) ** 2 / ((own * own) @ (own * own).T + 1e-9)
    borne_out = (carried > 3) | (ranks * np.sqrt(rows) > 2.5)
    by_values = values * (borne_out & (values > np.maximum(least, _ALWAYS)))
    return np.maximum(ranks * (ranks > least), by_values)


def spanning_tree(weights: Floats) -> NDArray[np.bool_]:
    """The tree of the heaviest pairs (Chow and Liu), for symmetric weights of 0 or more."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    tree = minimum_spanning_tree(np.triu(weights.max() + 1 - weights, 1)).toarray() > 0
    return tree | tree.T


def looks_set(column: Column) -> bool:
    """Are its few levels unevenly spaced, as doses are? Those of a rating or a count are not."""
    if column.nominal or not 3 <= column.distinct <= _MOST_SETTINGS:
        return False
    levels, counts = np.unique(column.values, return_counts=True)
    gaps = np.diff(levels)
    return bool(counts.min() >= max(0.02 * counts.sum(), 5) and gaps.max() > _UNEVEN * gaps.min())

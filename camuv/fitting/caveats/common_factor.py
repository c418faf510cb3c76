"""Could one unmeasured variable explain why many columns move together?

Its rival is the best tree of measured variables, which has as many parameters, and takes in a chain
and a measured hub alike. Both are fitted to the rank correlations.
"""

import math
from collections.abc import Sequence

import numpy as np

from camuv.errors import quoted
from camuv.fitting.caveats.correlations import rank_correlations
from camuv.graph import CausalGraph
from camuv.graph.paths import core
from camuv.protocols import Floats, Problem

_LEAST_COLUMNS = 5
_LEAST_LOADING = 0.35
_LINKS_PER_COLUMN = 1.2  # a tree has fewer than 1
_CLOSER = 0.65  # the factor's typical error, as a share of the tree's
_LIKELY = 0.5


def common_factor(graph: CausalGraph, problem: Problem, variables: Sequence[str]) -> list[str]:
    links = [(edge.cause, edge.effect) for edge in graph.edges]
    links += [pair.between for pair in graph.hidden_pairs]
    links += [mark.between for mark in graph.marks]
    # With lags, the past is a measured cause of every column.
    if problem.past or not _is_dense(links):
        return []
    correlations, rows = rank_correlations(problem)
    loadings = _loadings(correlations)
    loaded = np.flatnonzero(np.abs(loadings) > _LEAST_LOADING)
    names = {variables[k] for k in loaded.tolist()}
    among = sum(a in names and b in names for a, b in links)
    if len(names) < max(_LEAST_COLUMNS, problem.size / 4):
        return []
    if among < _LINKS_PER_COLUMN * len(names):
        return []
    correlations, loadings = correlations[np.ix_(loaded, loaded)], loadings[loaded]
    upper = np.triu_indices(len(loaded), 1)
    # The median, since a few true edges on top of the factor disturb only their own pairs.
    factor_error, tree_error = (
        float(np.median(np.abs(correlations - fitted)[upper]))
        for fitted in (np.outer(loadings, loadings), _tree_fit(correlations))
    )
    if tree_error < max(factor_error / _CLOSER, 1 / math.sqrt(rows)):
        return []
    which = f"all {len(names)} columns"
    if len(names) < problem.size:
        which = f"{len(names)} of the columns ({quoted(sorted(names), 5)})"
    return [
        f"One unmeasured factor may explain why {which} move together. The links among them would "
        "then be no effects at all. Run again with search=auto, which looks for hidden causes."
    ]


def unfitted_factors(graph: CausalGraph) -> list[str]:
    """For a graph with chances: a web of likely common causes, outside its hidden causes."""
    fitted = [set(cause.effects) for cause in graph.hidden_causes]
    likely = [
        pair.between
        for pair in graph.probabilities
        if pair.common_cause >= _LIKELY and not any(own.issuperset(pair.between) for own in fitted)
    ]
    if not (names := {name for pair in core(likely, _LEAST_COLUMNS - 1) for name in pair}):
        return []
    return [
        f"{len(names)} columns ({quoted(sorted(names), 5)}) move together in a way that the graph "
        "does not explain. Something unmeasured may act on them all, and links among them may be "
        f"no effects. To fit it, run again with search.hidden_causes={len(fitted) + 1}."
    ]


def _is_dense(links: list[tuple[str, str]]) -> bool:
    """A quick look first: are there enough links, once the branches that end in a leaf are cut?"""
    kept = core(links, 2)
    columns = len({name for link in kept for name in link})
    return columns >= _LEAST_COLUMNS and len(kept) >= _LINKS_PER_COLUMN * columns


def _loadings(correlations: Floats) -> Floats:
    """One factor by least squares on the correlations between different columns."""
    between = correlations - np.diag(correlations.diagonal())
    strengths, axes = np.linalg.eigh(between)
    loadings = axes[:, -1] * math.sqrt(max(strengths[-1], 0))
    for _ in range(5):
        others = loadings @ loadings - loadings**2 + 1e-12
        loadings = (loadings + between @ loadings / others).clip(-2, 2) / 2
    return loadings


def _tree_fit(correlations: Floats) -> Floats:
    """The correlations that Chow and Liu's tree implies: products along its paths."""
    size = len(correlations)
    fitted, strengths = np.eye(size), np.abs(correlations)
    inside = np.arange(size) == 0
    for _ in range(size - 1):
        crossing = np.where(np.outer(inside, ~inside), strengths, -1)
        parent, new = divmod(int(crossing.argmax()), size)
        fitted[new, inside] = fitted[inside, new] = (
            fitted[parent, inside] * correlations[parent, new]
        )
        inside[new] = True
    return fitted

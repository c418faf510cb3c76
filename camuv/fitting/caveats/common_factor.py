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
from camuv.graph.records.notes import Note
from camuv.model.linear.factors import factor_loadings, most_factors
from camuv.protocols import Floats, Problem

_LEAST_COLUMNS = 5
_LEAST_LOADING = 0.35
_LINKS_PER_COLUMN = 1.2  # a tree has fewer than 1
_CLOSER = 0.65  # the factor's typical error, as a share of the tree's
_LIKELY = 0.5
_MOST_COLUMNS, _COMMON = 0.75, 0.15  # shares of the columns, and of their pairs


def common_factor(graph: CausalGraph, problem: Problem, variables: Sequence[str]) -> list[str]:
    links = [(edge.cause, edge.effect) for edge in graph.edges]
    links += [pair.between for pair in graph.hidden_pairs]
    links += [mark.between for mark in graph.marks]
    # With lags, the past is a measured cause of every column.
    if problem.past or not _is_dense(links):
        return []
    correlations, rows = rank_correlations(problem)
    loadings = factor_loadings(correlations, 1, least_squares=True)[:, 0]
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
    gist = f"One unmeasured factor may explain why {which} move together."
    text = (
        f"{gist} The links among them would then be no effects at all. Run again with search=auto, "
        "which looks for hidden causes."
    )
    return [Note(text, "common_factor", ["search=auto"], gist, sorted(names))]


def unfitted_factors(graph: CausalGraph) -> list[str]:
    """For a graph with chances: a web of likely common causes, of which nothing is said yet."""
    told = [set(cause.effects) for cause in graph.hidden_causes]
    told += [
        set(note.about) for note in graph.note_records if note.kind == "undecided_hidden_cause"
    ]
    likely = [
        pair.between
        for pair in graph.probabilities
        if pair.common_cause >= _LIKELY and not any(own.issuperset(pair.between) for own in told)
    ]
    names = sorted({name for pair in core(likely, _LEAST_COLUMNS - 1) for name in pair})
    names = names or ([] if told else _doubtful_web(graph))
    count = len(graph.hidden_causes) + 1
    if not names or graph.hidden_links or count > most_factors(len(graph.variables)):
        return []
    gist = (
        f"{len(names)} columns ({quoted(names, 5)}) move together in a way that the graph does not "
        "explain."
    )
    setting = f"search.hidden_causes={count}"
    text = (
        f"{gist} Something unmeasured may act on them all, and links among them may be no effects. "
        f"To fit it, run again with {setting}."
    )
    return [Note(text, "undecided_hidden_cause", [setting], gist, names)]


def _doubtful_web(graph: CausalGraph) -> list[str]:
    """Most of the columns, if each has three links among them and confounders are common there."""
    links = {
        *map(frozenset, graph.best_guess()),
        *(frozenset(p.between) for p in graph.hidden_pairs),
    }
    web = {name for pair in core([(min(own), max(own)) for own in links], 3) for name in pair}
    if len(web) < max(_LEAST_COLUMNS, _MOST_COLUMNS * len(graph.variables)):
        return []
    expected = sum(p.common_cause for p in graph.probabilities if web.issuperset(p.between))
    return sorted(web) if expected >= _COMMON * math.comb(len(web), 2) else []


def _is_dense(links: list[tuple[str, str]]) -> bool:
    """A quick look first: are there enough links, once the branches that end in a leaf are cut?"""
    kept = core(links, 2)
    columns = len({name for link in kept for name in link})
    return columns >= _LEAST_COLUMNS and len(kept) >= _LINKS_PER_COLUMN * columns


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

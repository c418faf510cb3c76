"""The chance that each condition changed each variable's own mechanism."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from camuv.graph.records.experiments import Change
from camuv.model.conditions.evidence import FURTHER
from camuv.model.conditions.layout import FEW_ROWS
from camuv.protocols import Floats, Problem
from camuv.search.auto.experiments.comparison import Compared, Comparison, Parents

_SOME_CHANGE = 0.6  # the prior chance that a condition with unknown targets changed anything
_PER_DEVIATION, _HUGE = 10.0, 10.0  # the Bayes factor that a size earns, and the largest size
_WRONG_GRAPH = 0.2  # the least chance of the column that moved most, if all conditions are short
_LEAST_LISTED, _LEAST_CHANCE, _MOST = 5, 0.05, 0.99


class Changes(NamedTuple):
    """Variable × condition, without the reference."""

    chances: Floats
    sizes: Floats


def changes_of(comparison: Comparison, graphs: list[list[Parents]]) -> Changes:
    """Averaged over the graphs. A size is that in the graphs under which the variable changed."""
    chances, sizes = np.zeros((2, *comparison.priors.shape))
    for graph, count in Counter(map(tuple, graphs)).items():
        compared = comparison.under(list(graph))
        found = count * _chances(comparison, compared)
        chances += found
        sizes += found * compared.sizes
    chances, sizes = chances / len(graphs), sizes / chances

    # A few rows cannot test the graph, so whatever moved most remains a suspect.
    if comparison.layout.sizes[1:].max() < FEW_ROWS:
        alone = comparison.under([frozenset()] * len(chances))
        moved = _without_drift(alone) * alone.sizes / (alone.sizes.max(axis=0) + 1e-12)
        chances = np.maximum(chances, _WRONG_GRAPH * moved * comparison.layout.unknown[1:])
    return Changes(chances, sizes)


def listed(changes: Changes, labels: Sequence[str], problem: Problem) -> list[Change]:
    """For each condition, the likeliest first, and among equals the largest."""
    rounded, found = np.minimum(changes.chances, _MOST).round(2), []
    for label, chances, sizes in zip(labels, rounded.T, changes.sizes.T, strict=True):
        ranked = [i for i in np.lexsort((-sizes, -chances)).tolist() if i not in problem.past]
        found += [
            Change(label, problem.names[i], float(chances[i]), float(f"{sizes[i]:.3g}"))
            for place, i in enumerate(ranked)
            if place < _LEAST_LISTED or chances[i] >= _LEAST_CHANCE
        ]
    return found


def _chances(comparison: Comparison, compared: Compared) -> Floats:
    """Where targets are unknown, there is probably one main change, and any other is rare."""
    kept, changed, logs, sizes = compared
    # A variable's drift is judged from its other conditions.
    others = logs.sum(axis=2, keepdims=True) - logs + np.log(comparison.drifts)[:, :, None]
    drifts = softmax(others, axis=1)
    factors = np.clip((drifts * changed).sum(axis=1) / (drifts * kept).sum(axis=1), 1e-12, 1e12)
    unknown = comparison.layout.unknown[1:]
    priors = np.where(unknown, FURTHER, comparison.priors)
    either = 1 - priors + priors * factors

    # A column that many conditions change, as doses of one drug do, looks as if it drifted. So a
    # plain departure speaks for the main change in any case, the less so if it is the usual one.
    usual = np.minimum(np.median(sizes, axis=1, keepdims=True), sizes)
    departed = _PER_DEVIATION * _without_drift(compared) * np.minimum(sizes - usual / 2, _HUGE)
    main = _SOME_CHANGE / len(factors) * (factors / either + departed) * unknown
    main /= main.sum(axis=0) + 1 - _SOME_CHANGE
    return main + (1 - main) * priors * factors / either


def _without_drift(compared: Compared) -> Floats:
    """The chance of a change, were nothing to drift."""
    changed = FURTHER * compared.changed[:, 0]
    return changed / (compared.kept[:, 0] + changed)

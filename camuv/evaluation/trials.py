"""The metrics of one trial, and their means over many."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev

from camuv.data.sources.truth_files import restrict_truth
from camuv.data.truth import Dataset, Truth
from camuv.evaluation.metrics import ceiling, score
from camuv.graph import CausalGraph

_SHARES = ("/precision", "/recall", "/f1", "/right")


def truth_for(graph: CausalGraph, dataset: Dataset) -> Truth | None:
    """The dataset's truth, with the columns that the fit left out taken as unobserved."""
    truth = dataset.truth
    if truth is None:
        return None
    # A true cause further back than the fit looked is not left out: it counts as a miss.
    left_out = {str(name) for name in dataset.frame.columns} - set(graph.variables)
    named = {name for pair in (*truth.edges, *(truth.hidden_pairs or ())) for name in pair}
    kept = {name for name in named if not {name, name.rpartition("[t-")[0]} & left_out}
    return restrict_truth(truth, kept | set(graph.variables))


def measure(graph: CausalGraph, truth: Truth | None) -> dict[str, float]:
    """The size of a graph, and its scores where the truth is known."""
    metrics = {} if truth is None else score(graph, truth)
    if truth is not None and truth.hidden_pairs is not None:
        metrics |= ceiling(truth)
    metrics |= {
        "count/edges": len(graph.edges),
        "count/hidden_pairs": len(graph.hidden_pairs),
        "count/doubted_edges": sum(bool(edge.doubts) for edge in graph.edges),
        "count/warnings": len(graph.warnings),
    }
    if graph.has_probabilities:
        metrics["count/open_links"] = len(graph.marks)
        metrics["count/hidden_causes"] = len(graph.hidden_causes)
    return metrics


def summarise_trials(trials: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The mean of each metric, with its 95 % Student's t interval in "…_low" and "…_high".

    One trial gives no interval. An interval stops at 0, and that of a share at 1.
    """
    summary = {}
    for name in dict.fromkeys(name for trial in trials for name in trial):
        values = [trial[name] for trial in trials if name in trial]
        summary[name] = mean = fmean(values)
        if len(values) > 1:
            from scipy.special import stdtrit

            half = float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / math.sqrt(len(values))
            summary[f"{name}_low"] = max(mean - half, 0.0)
            summary[f"{name}_high"] = min(mean + half, 1.0 if name.endswith(_SHARES) else math.inf)
    return summary

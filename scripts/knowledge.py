"""Measure what correct tiers add to F, for docs/evidence/options.md."""

import argparse

import networkx as nx
import numpy as np
from markdown_tables import print_heading, print_row

from camuv import CAMUV, Knowledge
from camuv.data import Dataset, simulate
from camuv.evaluation.metrics import score

TIERS = (2, 3, 10)


def true_tiers(dataset: Dataset, count: int, seed: int) -> Knowledge:
    """One of the true causal orders, cut into tiers of about equal size."""
    assert dataset.truth is not None
    dag = nx.DiGraph(list(dataset.truth.edges))
    dag.add_nodes_from(dataset.frame.columns)
    priority = dict(zip(sorted(dag), np.random.default_rng(seed).random(len(dag)), strict=True))
    order = list(nx.lexicographical_topological_sort(dag, key=priority.get))
    return Knowledge(tiers=[tier.tolist() for tier in np.array_split(np.array(order), count)])


def measure(search: str, family: str, seeds: range) -> list[str]:
    """Mean F without tiers; then the gain from each number of them, with its standard error."""
    scores = np.empty((len(seeds), 1 + len(TIERS)))
    for row, seed in zip(scores, seeds, strict=True):
        dataset = simulate(family, seed=seed)
        assert dataset.truth is not None
        for place, knowledge in enumerate([None, *(true_tiers(dataset, n, seed) for n in TIERS)]):
            graph = CAMUV(search=search, knowledge=knowledge).fit(dataset.frame).graph_
            row[place] = score(graph, dataset.truth)["edges/f1"]
    gains = (scores[:, 1:] - scores[:, :1]).T
    errors = gains.std(axis=1) / np.sqrt(len(seeds))
    changes = (f"{g:+.3f} ± {e:.3f}" for g, e in zip(gains.mean(axis=1), errors, strict=True))
    return [f"{scores[:, 0].mean():.2f}", *changes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--searches", nargs="+", default=["camuv", "order"])
    args = parser.parse_args()
    print_heading("Search", "Family", "F, no tiers", *(f"Gain, {count} tiers" for count in TIERS))
    for search in args.searches:
        for family in ("paper", "gp", "sigmoid"):
            cells = measure(search, family, range(30_000, 30_000 + args.trials))
            print_row(f"`{search}`", family, *cells)


if __name__ == "__main__":
    main()

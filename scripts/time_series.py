"""Measure F on simulated time series, for docs/evidence/options.md."""

import argparse

import numpy as np
from markdown_tables import print_heading, print_row

from camuv import CAMUV
from camuv.data import simulate_series
from camuv.evaluation.metrics import score
from camuv.graph.names import split_lag

# Rows and lags.
SETTINGS = ((200, 1), (500, 1), (2000, 1), (500, 2), (2000, 2))


def measure(search: str, rows: int, lags: int, seeds: range) -> list[str]:
    """F over all edges, with its standard error; then pooled F for lagged and same-time edges."""
    scores = []
    hits, sizes = np.zeros(2), np.zeros(2)
    for seed in seeds:
        dataset = simulate_series(n_rows=rows, lags=lags, seed=seed)
        assert dataset.truth is not None
        graph = CAMUV(search=search, lags=lags).fit(dataset.frame).graph_
        scores.append(score(graph, dataset.truth)["edges/f1"])
        found = {(edge.cause, edge.effect) for edge in graph.edges}
        for edge in found | dataset.truth.edges:
            kind = 0 if split_lag(edge[0])[1] else 1
            count = (edge in found) + (edge in dataset.truth.edges)
            hits[kind] += count == 2
            sizes[kind] += count
    error = np.std(scores) / np.sqrt(len(scores))
    return [f"{np.mean(scores):.2f} ± {error:.2f}", *(f"{f:.2f}" for f in 2 * hits / sizes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--searches", nargs="+", default=["camuv", "order"])
    args = parser.parse_args()
    print_heading("Search", "Rows", "Lags", "F, all edges", "F, lagged", "F, same time")
    for search in args.searches:
        for rows, lags in SETTINGS:
            cells = measure(search, rows, lags, range(30_000, 30_000 + args.trials))
            print_row(f"`{search}`", f"{rows:,}", lags, *cells)


if __name__ == "__main__":
    main()

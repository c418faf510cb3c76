"""What missing cells cost: F on the full table, on its complete rows, and after filling.

Cells are removed at random. The second table counts links among independent columns.
"""

import argparse
from statistics import fmean, stdev

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, CausalGraph, InputError, simulate
from camuv.data import Truth

FAMILIES = ("paper", "gp", "additive", "linear_skewed", "lognormal", "discrete", "mixed")


def with_gaps(frame: pd.DataFrame, share: float, seed: int) -> pd.DataFrame:
    return frame.mask(np.random.default_rng([seed, 1]).random(frame.shape) < share)


def independent(rows: int, columns: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    kinds = (rng.normal, rng.uniform, rng.exponential, rng.lognormal, rng.poisson)
    return pd.DataFrame({f"x{j}": kinds[j % len(kinds)](size=rows) for j in range(columns)})


def f_score(graph: CausalGraph, truth: Truth) -> float:
    """Of the best guess, which counts leans and likelier directions as edges."""
    found = set(graph.best_guess())
    return 2 * len(found & truth.edges) / max(len(found) + len(truth.edges), 1)


def links(graph: CausalGraph) -> int:
    return len(graph.edges) + len(graph.hidden_pairs) + len(graph.marks)


def mean_and_error(values: list[float], digits: int = 2) -> str:
    return f"{fmean(values):.{digits}f} ± {stdev(values) / len(values) ** 0.5:.{digits}f}"


def accuracy(search: str, family: str, options: argparse.Namespace) -> list[str]:
    scores = []
    for seed in range(options.seed, options.seed + options.tables):
        data = simulate(
            family, options.rows, options.columns, edge_probability=3 / options.columns, seed=seed
        )
        assert data.truth is not None
        gappy = with_gaps(data.frame, options.share, seed)
        fits = ((data.frame, "auto"), (gappy.dropna(), "auto"), (gappy, "fill"))
        row = []
        for frame, rule in fits:
            try:
                row.append(
                    f_score(CAMUV(search=search, incomplete=rule).fit(frame).graph_, data.truth)
                )
            except InputError:
                row.append(0.0)
        scores.append(row)
    means = [f"{fmean(column):.2f}" for column in zip(*scores, strict=True)]
    return [search, family, *means, mean_and_error([full - last for full, _, last in scores], 3)]


def false_links(search: str, options: argparse.Namespace) -> list[str]:
    counts = []
    for seed in range(options.seed, options.seed + 2 * options.tables):
        frame = independent(options.rows, options.columns, seed)
        frames = frame, with_gaps(frame, options.share, seed)
        counts.append(
            [links(CAMUV(search=search, incomplete="fill").fit(f).graph_) for f in frames]
        )
    return [search, *(mean_and_error(list(column)) for column in zip(*counts, strict=True))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searches", nargs="+", default=["order", "auto"])
    parser.add_argument("--families", nargs="*", default=FAMILIES)
    parser.add_argument("--tables", type=int, default=10)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--share", type=float, default=0.1)
    parser.add_argument("--seed", type=int, default=50_000)
    options = parser.parse_args()
    print_heading("Search", "Family", "Full", "Complete rows", "Filled", "Loss")
    for search in options.searches:
        for family in options.families:
            print_row(*accuracy(search, family, options))
    print_heading("Search", "Links in the full table", "Filled")
    for search in options.searches:
        print_row(*false_links(search, options))


if __name__ == "__main__":
    main()

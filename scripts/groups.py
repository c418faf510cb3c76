"""Measures data.group against pooling, and against lingam, for docs/evidence/options.md."""

import argparse
from collections.abc import Iterable
from time import process_time
from typing import Any

import lingam_peer
import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, CausalGraph, simulate
from camuv.data.truth import Dataset
from camuv.evaluation.metrics import score

FAMILIES = ("paper", "gp", "sigmoid")
ROWS = 200
FIRST_SEED = 30_000
WAYS: dict[str, dict[str, Any]] = {
    "`data.group`": {"group": "site"},
    "`data.context`": {"context": ["site"]},
    "pooled": {"drop": ["site"]},
}


def three_sites(seed: int, differ: bool) -> Dataset:
    """A seed gives every family the same graph, so each site can have a family of its own."""
    sites = []
    for site in range(3):
        data = simulate(FAMILIES[site if differ else seed % 3], 3 * ROWS, seed=seed)
        # Families share their random numbers too, so each site takes other rows.
        rows = data.frame.iloc[site * ROWS : (site + 1) * ROWS]
        # Standardised, which is the best case for pooling.
        sites.append(((rows - rows.mean()) / rows.std()).assign(site=site))
    return Dataset(pd.concat(sites), data.truth)


def f_scores(graphs: Iterable[CausalGraph], tables: list[Dataset]) -> str:
    scores = pd.DataFrame(
        [score(g, t.truth) for g, t in zip(graphs, tables, strict=True) if t.truth]
    )
    return " / ".join(f"{scores[f'{kind}/f1'].mean():.2f}" for kind in ("edges", "hidden"))


def against_pooling(count: int, searches: list[str]) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    cases = [[three_sites(seed, differ) for seed in seeds] for differ in (True, False)]
    print_heading("Search", "Sites", "Functions differ", "Functions alike")
    for search in searches:
        for way, options in WAYS.items():
            model = CAMUV(search=search, **options)
            cells = [f_scores((model.fit(t.frame).graph_ for t in c), c) for c in cases]
            print_row(f"`{search}`", way, *cells)


def against_lingam(count: int, searches: list[str], python: str) -> None:
    tables = [three_sites(FIRST_SEED + k, differ=True) for k in range(count)]
    stacks = [t.frame.drop(columns="site").to_numpy().reshape(3, ROWS, -1) for t in tables]
    fits = lingam_peer.fit_all(python, "MultiGroupCAMUV", stacks, num_explanatory_vals=3)
    scores = f_scores((fit.graph for fit in fits), tables)
    print_heading("Method", "Functions differ", "Seconds a fit")
    print_row("lingam's `MultiGroupCAMUV`", scores, f"{np.mean([f.seconds for f in fits]):.2g}")
    for search in searches:
        start = process_time()
        graphs = [CAMUV(search=search, group="site").fit(t.frame).graph_ for t in tables]
        seconds = (process_time() - start) / count
        print_row(f"`search={search}`", f_scores(graphs, tables), f"{seconds:.2g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=60)
    parser.add_argument("--lingam-tables", type=int, default=10)
    parser.add_argument("--searches", nargs="+", default=["camuv", "order"])
    lingam_peer.add_option(parser)
    options = parser.parse_args()
    against_pooling(options.tables, options.searches)
    against_lingam(options.lingam_tables, options.searches, lingam_peer.interpreter(options))


if __name__ == "__main__":
    main()

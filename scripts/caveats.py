"""Prints how often doubts and warnings are given where they are due, and where they are not."""

import argparse
from collections.abc import Callable, Iterator
from itertools import pairwise
from time import process_time
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row
from scipy.signal import lfilter

from camuv import CAMUV, CausalGraph, simulate
from camuv.data.truth import Dataset, Truth
from camuv.fitting.caveats import with_caveats
from camuv.protocols import Floats

SEARCHES = ("camuv", "order")
ROWS = (200, 500, 2_000)
OBEYING = ("paper", "gp", "sigmoid", "additive", "linear_skewed")
WARNINGS = {
    "poor fit": "does not fit",
    "one factor": "unmeasured factor",
    "chance": "may be chance",
    "rows": "rows depend",
}

Maker = Callable[[int, int], Dataset]


def chain(kind: str, rows: int, seed: int) -> Dataset:
    """Two to six columns, each the cause of the next."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    columns = _counts(size, rows, rng) if kind == "counts" else _normal(size, rows, rng)
    if kind == "Likert":
        cuts = np.linspace(-1.6, 1.6, rng.choice([4, 5, 7, 11]) - 1)
        columns = [np.digitize(x, cuts + rng.normal(0, 0.4)).astype(float) for x in columns]
    names = [f"x{k}" for k in range(size)]
    edges = frozenset(pairwise(names))
    return Dataset(pd.DataFrame(dict(zip(names, columns, strict=True))), Truth(edges))


def _normal(size: int, rows: int, rng: np.random.Generator) -> list[Floats]:
    columns = [rng.normal(size=rows)]
    for _ in range(size - 1):
        weight = rng.uniform(0.3, 0.9) * rng.choice([-1, 1])
        columns.append(weight * columns[-1] + np.sqrt(1 - weight**2) * rng.normal(size=rows))
    return columns


def _counts(size: int, rows: int, rng: np.random.Generator) -> list[Floats]:
    """Poisson, with means from 1 to 55 at the start, and a log link or a linear one."""
    columns, log_link = [rng.poisson(np.exp(rng.uniform(0, 4)), rows)], rng.random() < 0.5
    for _ in range(size - 1):
        cause = columns[-1]
        if log_link:
            scores = ((cause - cause.mean()) / cause.std()).clip(-4, 4)
            mean = np.exp(rng.uniform(0, 3.5) + rng.uniform(0.2, 0.6) * scores)
        else:
            mean = rng.uniform(0.5, 3) + rng.uniform(0.5, 1.5) * cause
        columns.append(rng.poisson(mean))
    return [column.astype(float) for column in columns]


def noise(rows: int, seed: int, columns: int = 5, memory: float = 0.0) -> Dataset:
    """Unrelated columns, each with that autocorrelation."""
    shocks = np.random.default_rng(seed).normal(size=(rows, columns))
    return Dataset(pd.DataFrame(lfilter([1], [1, -memory], shocks, axis=0)).add_prefix("x"))


def batches(rows: int, seed: int) -> Dataset:
    """Unrelated columns, half of whose variance is shared by ten rows at a time."""
    shifts = np.random.default_rng([seed, 1]).normal(size=(rows // 10, 5))
    return Dataset(noise(rows, seed).frame + shifts.repeat(10, axis=0))


def in_order(family: str, rows: int, seed: int, dropped: bool = False) -> Dataset:
    frame = simulate(family, rows, seed=seed).frame.sort_values(key := f"x{seed % 10}")
    return Dataset(frame.drop(columns=key) if dropped else frame)


def family(name: str, **options: float) -> Maker:
    return lambda rows, seed: simulate(name, rows, seed=seed, **options)  # type: ignore[arg-type]


KINDS: dict[str, Maker] = {
    **{name: family(name) for name in ("lognormal", "post_nonlinear", "products", "discrete")},
    "one hidden cause, 20 columns": family(
        "additive", n_variables=20, edge_probability=0.1, n_hidden_causes=1
    ),
    "measured hubs": family("hubs"),
    "additive, 30 columns": family("additive", n_variables=30, edge_probability=0.08),
    "noise, 40 columns": lambda rows, seed: noise(rows, seed, 40),
    "series, autocorrelation 0.5": lambda rows, seed: noise(rows, seed, memory=0.5),
    "series, random walks": lambda rows, seed: noise(rows, seed, memory=1.0),
    "batches of 10 rows": batches,
    "sorted by a column": lambda rows, seed: in_order("additive", rows, seed),
    "sorted, nearly noiseless": lambda rows, seed: in_order("near_noiseless", rows, seed),
    "sorted by a dropped column": lambda rows, seed: in_order("additive", rows, seed, True),
}


def fits(
    make: Maker, search: str, seeds: range, sizes: tuple[int, ...] = ROWS
) -> Iterator[tuple[CausalGraph, frozenset[tuple[str, str]]]]:
    for seed in seeds:
        data = make(sizes[seed % len(sizes)], seed)
        yield CAMUV(search=search).fit(data.frame).graph_, (data.truth or Truth(frozenset())).edges


def share(flags: list[bool]) -> str:
    return f"{np.mean(flags):.0%}"


def chains(seeds: range) -> None:
    print_heading("Chain", "Search", "Tables with a wrong edge", "With no doubt or warning")
    seeds = range(seeds.start, seeds.start + 3 * len(seeds))
    for kind in ("linear Gaussian", "Likert", "counts"):
        for search in SEARCHES:
            wrong, unflagged = [], []
            for graph, true in fits(lambda n, s, k=kind: chain(k, n, s), search, seeds):  # type: ignore[misc]
                edges = [edge for edge in graph.edges if (edge.cause, edge.effect) not in true]
                wrong.append(bool(edges))
                unflagged.append(not graph.warnings and any(not edge.doubts for edge in edges))
            print_row(kind, search, share(wrong), share(unflagged))


def obeying(seeds: range) -> None:
    print_heading("Family", "Search", "Tables warned", "True edges doubted", "Wrong edges doubted")
    for name in OBEYING:
        for search in SEARCHES:
            results = list(fits(family(name), search, seeds))
            doubted: dict[bool, list[bool]] = {True: [], False: []}
            for graph, true in results:
                for edge in graph.edges:
                    doubted[(edge.cause, edge.effect) in true].append(bool(edge.doubts))
            warned = share([bool(graph.warnings) for graph, _ in results])
            print_row(name, search, warned, share(doubted[True]), share(doubted[False]))


def warnings(seeds: range) -> None:
    print_heading("Table (500 rows)", *WARNINGS, "any")
    for name, make in KINDS.items():
        texts = [" ".join(graph.warnings) for graph, _ in fits(make, "camuv", seeds, (500,))]
        rates = (share([words in text for text in texts]) for words in WARNINGS.values())
        print_row(name, *rates, share([bool(text) for text in texts]))


def added_time(seeds: range) -> None:
    """The processor time within the checks, as a share of the rest of `CAMUV.fit`."""
    spent = []

    def timed(*arguments: Any) -> CausalGraph:
        start = process_time()
        graph = with_caveats(*arguments)
        spent.append(process_time() - start)
        return graph

    print_heading("Rows", "Columns", "Search", "Added by the checks")
    CAMUV(search="order").fit(simulate().frame)  # loads what a first fit needs
    for rows, columns in ((500, 3), (500, 10), (5_000, 10), (1_000, 30)):
        density = min(3 / columns, 0.7)
        frames = [simulate("paper", rows, columns, 1, 1, density, s).frame for s in seeds[:12]]
        for search in SEARCHES:
            spent.clear()
            with patch("camuv.fitting.plan.with_caveats", timed):
                start = process_time()
                for frame in frames:
                    CAMUV(search=search).fit(frame)
                rest = process_time() - start - sum(spent)
            print_row(rows, columns, search, f"{sum(spent) / rest:.0%}")


PARTS = {"chains": chains, "obeying": obeying, "warnings": warnings, "time": added_time}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    parser.add_argument("--tables", type=int, default=36, help="for each row; chains get thrice")
    parser.add_argument("--first-seed", type=int, default=50_000)
    options = parser.parse_args()
    for part in options.only:
        PARTS[part](range(options.first_seed, options.first_seed + options.tables))

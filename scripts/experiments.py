"""Measures data.condition on simulated experiments, for docs/evidence/studies.md.

graphs   the graph and what changed, beside the reference alone, pooling and GIES
advice   the sure arrows that the advised experiment gains, and those that a random one does
cost     the time and memory of 20 conditions, over those of the pooled table
example  writes examples/experiment.csv
"""

import argparse
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from comparison.studies.experiments import f_score, gies_arrows
from markdown_tables import print_heading, print_row

from camuv import CAMUV, CausalGraph
from camuv.data.sources.simulation._graphs import draw_graph
from camuv.data.sources.simulation.experiments import (
    CONDITION,
    INTERVENTIONS,
    REFERENCE,
    draw_experiments,
)
from camuv.data.sources.simulation.recipes import RECIPES
from camuv.data.truth import Dataset

FAMILIES = ("linear_gaussian", "mixed")


def simulated(
    family: str, seed: int, targets: Sequence[str] | None = None, size: int = 10, **more: Any
) -> Dataset:
    """Three hidden confounders and 400 reference rows. The seeds take the interventions in turn."""
    rng = np.random.default_rng(seed)
    graph = draw_graph([f"x{i}" for i in range(size)], 3, 0, 3 / size, rng)
    kinds = [INTERVENTIONS[seed % len(INTERVENTIONS)]]
    return draw_experiments(RECIPES[family], graph, 400, rng, targets, interventions=kinds, **more)


def with_targets(data: Dataset) -> CausalGraph:
    model = CAMUV(search="auto", condition=CONDITION, reference=REFERENCE, targets=data.targets)
    return model.fit(data.frame).graph_


def without_targets(data: Dataset) -> CausalGraph:
    return CAMUV(search="auto", condition=CONDITION, reference=REFERENCE).fit(data.frame).graph_


def pooled(data: Dataset) -> CausalGraph:
    return CAMUV(search="auto").fit(data.frame.drop(columns=CONDITION)).graph_


def reference_alone(data: Dataset) -> CausalGraph:
    return pooled(Dataset(data.frame[data.frame[CONDITION] == REFERENCE]))


WAYS: dict[str, Callable[[Dataset], CausalGraph]] = {
    "Targets given": with_targets,
    "No targets": without_targets,
    "Pooled": pooled,
    "Reference alone": reference_alone,
}


def true_edges(data: Dataset) -> frozenset[tuple[str, str]]:
    assert data.truth is not None
    return data.truth.edges


def right_and_sure(graph: CausalGraph, data: Dataset) -> int:
    return sum((edge.cause, edge.effect) in true_edges(data) for edge in graph.edges)


def changes_f(graph: CausalGraph, data: Dataset) -> float:
    found = {(c.condition, c.variable): 1.0 for c in graph.changes if c.chance >= 0.5}
    true = {(run, name) for run, names in (data.targets or {}).items() for name in names}
    return f_score(found, true)


def graphs(options: argparse.Namespace) -> None:
    print_heading("Family", "Method", "F", "Sure: precision", "Sure: recall", "What changed: F")
    for family in options.families:
        tables = [simulated(family, seed, drift=options.drift) for seed in options.seeds]
        for way in options.ways:
            fits = [(WAYS[way](data), data) for data in tables]
            scores = [f_score(dict.fromkeys(g.best_guess(), 1.0), true_edges(d)) for g, d in fits]
            right = sum(right_and_sure(*fit) for fit in fits)
            precision = right / max(sum(len(graph.edges) for graph, _ in fits), 1)
            recall = right / sum(len(true_edges(data)) for data in tables)
            cells = [f"{value:.2f}" for value in (np.mean(scores), precision, recall)]
            changed = f"{np.mean([changes_f(*fit) for fit in fits]):.2f}"
            print_row(f"`{family}`", way, *cells, changed if way == "No targets" else "")
        peer = [f_score(gies_arrows(d.frame, d.targets or {}), true_edges(d)) for d in tables]
        print_row(f"`{family}`", "GIES", f"{np.mean(peer):.2f}", "", "", "")


def advice(options: argparse.Namespace) -> None:
    """Every column is set in turn, so a random choice gains their mean."""
    print_heading("Family", "Advised", "Random", "Best", "Advised over random")
    for family in options.families:
        found = []
        for seed in options.seeds:
            before = reference_alone(data := simulated(family, seed, []))
            if not before.next_experiments:
                continue
            start, gains = right_and_sure(before, data), {}
            for name in before.variables:
                after = simulated(family, seed, [name])
                gains[name] = right_and_sure(with_targets(after), after) - start
            every = list(gains.values())
            found.append((gains[before.next_experiments[0].target], np.mean(every), max(every)))
        means = np.array(found).mean(axis=0)
        print_row(f"`{family}`", *(f"{value:.2f}" for value in (*means, means[0] / means[1])))


def cost(options: argparse.Namespace) -> None:
    print_heading("Family", "Columns", "Time", "Memory")
    with_targets(simulated("mixed", 0))  # loads the compiled code
    for family in options.families:
        targets = [f"x{k % options.columns}" for k in range(19)]
        tables = [simulated(family, seed, targets, options.columns) for seed in options.seeds]
        seconds, peaks = [], []
        for way in with_targets, pooled:
            start = process_time()
            for data in tables:
                way(data)
            seconds.append(process_time() - start)
            tracemalloc.start()
            way(tables[0])
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        ratios = (f"{first / second:.1f}" for first, second in (seconds, peaks))
        print_row(f"`{family}`", options.columns, *ratios)


def example(options: argparse.Namespace) -> None:
    """Simulated batches of a fermentation. All is linear and normal, so only experiments direct."""
    rng = np.random.default_rng(0)

    def batches(run: str, rows: int, more_feed: float = 0, more_acid: float = 0) -> pd.DataFrame:
        feed = rng.normal(20 + more_feed, 2, rows)
        biomass = 10 + 1.5 * feed + rng.normal(0, 2.5, rows)
        acid = 0.1 * biomass + more_acid + rng.normal(0, 0.3, rows)
        ph = 8 - 0.5 * acid + rng.normal(0, 0.15, rows)
        stirring = rng.normal(300, 20, rows)
        oxygen = 0.2 * stirring + rng.normal(0, 4, rows)
        columns = {"feed": feed, "biomass": biomass, "acid": acid, "ph": ph}
        return pd.DataFrame({"run": run, **columns, "stirring": stirring, "oxygen": oxygen})

    runs = [batches("normal", 300), batches("rich", 80, 5), batches("fault", 3, more_acid=2.5)]
    path = Path(__file__).resolve().parents[1] / "examples" / "experiment.csv"
    pd.concat(runs).round(2).to_csv(path, index=False, lineterminator="\n")


def main(words: list[str] | None = None) -> None:
    reports = {report.__name__: report for report in (graphs, advice, cost, example)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("report", choices=reports)
    parser.add_argument("--tables", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--families", nargs="+", choices=RECIPES, default=FAMILIES)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS, help="for graphs")
    parser.add_argument("--drift", type=float, default=0.0, help="for graphs; in deviations")
    parser.add_argument("--columns", type=int, default=10, help="for cost")
    options = parser.parse_args(words)
    options.seeds = range(options.first_seed, options.first_seed + options.tables)
    reports[options.report](options)


if __name__ == "__main__":
    main()

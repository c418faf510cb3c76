"""Measure accuracy and false alarms for docs/evidence/accuracy.md."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from comparison.public_data import PAIRS, default_folder, pairs
from markdown_tables import print_table

from camuv import CAMUV, Knowledge, simulate
from camuv.data import Dataset, load_netsim, read_truth
from camuv.evaluation.metrics import ceiling, score

SEARCHES = ("camuv", "order")
SHOWN = {
    "edges/precision": "Edges: precision",
    "edges/f1": "Edges: F",
    "edges_with_leans/f1": "With leans: F",
    "hidden/precision": "Hidden: precision",
    "hidden/f1": "Hidden: F",
}
NOISES: dict[str, Callable[..., np.ndarray]] = {
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: rng.uniform(-1.7, 1.7, size),
    "Student's t, 3": lambda rng, size: rng.standard_t(3, size),
    "two humps": lambda rng, size: rng.choice([-0.9, 0.9], size) + rng.normal(0, 0.4, size),
    "exponential": lambda rng, size: rng.exponential(size=size),
}


def sources(folder: Path) -> Iterator[tuple[str, Callable[..., Dataset], float]]:
    """Each kind of data, with the share of the trials that it gets."""
    yield "paper's generator, 500 rows", partial(simulate, "paper"), 1
    yield "paper's generator, 1,000 rows", partial(simulate, "paper", 1000), 1
    yield "Gaussian process, 500 rows", partial(simulate, "gp"), 1
    yield "sigmoid, 500 rows", partial(simulate, "sigmoid"), 1
    yield "Gaussian process, 50,000 rows", partial(simulate, "gp", 50_000), 0.1
    wide = partial(simulate, "gp", 1000, 50, edge_probability=2.7 / 49)
    yield "Gaussian process, 50 variables", wide, 0.1
    if (netsim := folder / "sim2.mat").exists():
        yield "NetSim, 2 omitted", partial(load_netsim, netsim, n_omitted=2), 1


def simulated(folder: Path, first_seed: int, trials: int) -> None:
    rows = []
    for name, source, share in sources(folder):
        scores: dict[str, list[dict[str, float]]] = {search: [] for search in SEARCHES}
        for seed in range(first_seed, first_seed + max(round(share * trials), 2)):
            data = source(seed=seed)
            assert data.truth
            for search in SEARCHES:
                model = CAMUV(search=search).fit(data.frame)
                scores[search].append(score(model.graph_, data.truth) | ceiling(data.truth))
        for search, frame in ((search, pd.DataFrame(own)) for search, own in scores.items()):
            cells = {t: f"{frame[k].mean():.3f} ± {frame[k].sem():.3f}" for k, t in SHOWN.items()}
            best = f"{frame['ceiling/f1'].mean():.2f}"
            rows.append({"Data": name, "Search": f"`{search}`", **cells, "Ceiling": best})
    print_table(rows)


def real(folder: Path) -> None:
    sachs = pd.read_csv(folder / "sachs.2005.continuous.txt", sep="\t")
    truth = read_truth(folder / "sachs.2005.ground.truth.graph.txt", list(sachs))
    settings: list[dict[str, Any]] = [{"search": "camuv"}, {"search": "camuv", "transform": "log"}]
    for noise in ({}, {"noise": "location_scale"}):
        for transform in ({}, {"transform": "log"}, {"transform": "rank"}):
            settings.append({"search": "order", **transform, **noise})
    rows = []
    for options in settings:
        graph = CAMUV(**options).fit(sachs).graph_
        scores = score(graph, truth)
        rows.append(
            {
                "Settings": f"`{' '.join(f'{key}={value}' for key, value in options.items())}`",
                "Sachs: edges, leans, other hidden pairs": "{}, {}, {}".format(
                    len(graph.edges),
                    *(
                        sum(bool(p.lean) == has for p in graph.hidden_pairs)
                        for has in (True, False)
                    ),
                ),
                "F of edges": f"{scores['edges/f1']:.2f}",
                "F with leans": f"{scores['edges_with_leans/f1']:.2f}",
                # Logarithms would refuse the pairs with negative values.
                "Tübingen: right, wrong, accuracy": ""
                if options.get("transform") == "log"
                else tuebingen(folder, options),
            }
        )
    print_table(rows)


def tuebingen(folder: Path, options: dict[str, Any]) -> str:
    outcomes, weights = [], []
    for data, weight in pairs(folder / PAIRS["Tübingen"], seed=0):
        assert data.truth
        ((cause, effect),) = data.truth.edges
        found = CAMUV(**options).fit(data.frame).graph_.best_guess()
        outcomes.append([(cause, effect) in found, (effect, cause) in found])
        weights.append(weight)
    right, wrong = np.average(outcomes, axis=0, weights=weights)
    return f"{right:.0%}, {wrong:.0%}, {(1 + right - wrong) / 2:.0%}"


def independent_columns(first_seed: int, trials: int) -> None:
    rng, rows = np.random.default_rng(first_seed), []
    laws = NOISES | {"counts": lambda rng, size: rng.poisson(2, size)}
    for search in SEARCHES:
        row = {"Search": f"`{search}`"}
        for name, law in laws.items():
            graphs = (CAMUV(search=search).fit(law(rng, (500, 10))).graph_ for _ in range(trials))
            row[name] = f"{np.mean([1 - len(g.absent_pairs) / 45 for g in graphs]):.2%}"
        rows.append(row)
    print_table(rows)


def false_alarms(first_seed: int, trials: int) -> None:
    """Each test's p-value for the true edge b → c of a → b → c, with both regressions fitted."""
    rng, rows = np.random.default_rng(first_seed), []
    chain = Knowledge(required=[("a", "b"), ("b", "c")], forbidden=[("a", "c")])
    for name, law in NOISES.items():
        tests = []
        for _ in range(trials):
            a, b, c = law(rng, (3, 500))
            b += 2 * np.tanh(a)
            frame = pd.DataFrame({"a": a, "b": b, "c": c + 3 * np.tanh(b / 2) ** 2})
            edge = CAMUV(search="order", knowledge=chain).fit(frame).graph_.edges[1]
            tests.append({key: p for key, p in edge.p_values.items() if key != "dependence"})
        alarms = pd.DataFrame(tests) < 0.01
        cells = {f"`{test}`": f"{rate:.1%}" for test, rate in alarms.mean().items()}
        either = alarms.any(axis=1).mean()
        rows.append({"Noise": name, **cells, "Any": f"{either:.1%}"})
    print_table(rows)


def main() -> None:
    data = default_folder()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--data", type=Path, default=data, help="the public tables' folder")
    options = parser.parse_args()
    simulated(options.data, options.first_seed, options.trials)
    if options.data.is_dir():
        real(options.data)
    else:
        print(f"\nThere is no folder {options.data}, so the public tables are left out.")
    independent_columns(options.first_seed, options.trials)
    false_alarms(options.first_seed, 20 * options.trials)


if __name__ == "__main__":
    main()

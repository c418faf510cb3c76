"""Real experiments: the graph beside GIES's, and what changed beside the largest z-score."""

from argparse import Namespace
from collections.abc import Mapping, Sequence, Set
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row, print_table

from camuv import CAMUV, CausalGraph

Arrows = Mapping[tuple[str, str], float]

_LEAST_FOR_GIES = 20  # rows of a condition


def f_score(found: Arrows, true: Set[tuple[str, str]]) -> float:
    size = sum(found.values()) + len(true)
    return 2 * sum(found.get(arrow, 0) for arrow in true) / size if size else 1.0


def gies_arrows(frame: pd.DataFrame, targets: Mapping[str, Sequence[str]]) -> Arrows:
    """GIES needs every target. An undirected edge is half an arrow each way."""
    import gies

    frame = frame.dropna()
    names = list(frame.columns.drop("condition"))
    scaled = (frame[names] - frame[names].mean()) / frame[names].std()
    runs = {
        k: rows for k, rows in scaled.groupby(frame["condition"]) if len(rows) >= _LEAST_FOR_GIES
    }
    acted = [[names.index(name) for name in targets.get(str(run), ())] for run in runs]
    matrix = gies.fit_bic([rows.to_numpy() for rows in runs.values()], acted)[0] != 0
    return {
        (names[i], names[j]): 0.5 if matrix[j, i] else 1.0
        for i, j in permutations(range(len(names)), 2)
        if matrix[i, j]
    }


def _pairs(path: Path) -> list[tuple[str, str]]:
    return [(a, b) for a, b in pd.read_csv(path).to_numpy()] if path.exists() else []


def _guess(graph: CausalGraph) -> Arrows:
    return dict.fromkeys(graph.best_guess(), 1.0)


def _places(changed: list[tuple[str, str]], ranked: Mapping[str, list[str]]) -> str:
    first, three = (sum(name in ranked[run][:k] for run, name in changed) for k in (1, 3))
    return f"{first} / {three} of {len(changed)}"


def report(options: Namespace) -> None:
    print_heading("Study", "F", "Sure arrows right", "Reference alone", "Pooled", "GIES")
    causes = []
    for folder in sorted((options.data / "studies").glob("experiment-*")):
        frame, true = pd.read_csv(folder / "data.csv"), set(_pairs(folder / "truth.csv"))
        numbers, reference = frame.drop(columns="condition"), frame["condition"][0]
        undisturbed = numbers[frame["condition"] == reference]
        targets = {run: [name] for run, name in _pairs(folder / "targets.csv")}
        model = CAMUV(search="auto", condition="condition", reference=reference, targets=targets)
        graph = model.fit(frame).graph_
        others = [_guess(CAMUV(search="auto").fit(rows).graph_) for rows in (undisturbed, numbers)]
        every = _guess(graph), *others, gies_arrows(frame, targets)
        own, *scores = (f"{f_score(found, true):.2f}" for found in every)
        right = sum((edge.cause, edge.effect) in true for edge in graph.edges)
        print_row(folder.name, own, f"{right} of {len(graph.edges)}", *scores)

        if changed := _pairs(folder / "changed.csv"):
            ranked = {
                run: [change.variable for change in graph.changes if change.condition == run]
                for run, _ in changed
            }
            shifts = numbers.groupby(frame["condition"]).mean() - undisturbed.mean()
            sizes = np.abs(shifts) / undisturbed.std()
            plain = {run: list(sizes.loc[run].nlargest(3).index) for run in ranked}
            cells = {"`auto`": _places(changed, ranked), "Largest z-score": _places(changed, plain)}
            causes.append({"Changed column first / among three": folder.name, **cells})
    if causes:
        print_table(causes)

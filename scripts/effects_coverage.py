"""Measures how often the 95 % interval of `total_effect` holds the true effect.

Each table has 6 columns and 500 rows. Two of five edges are too weak to be sure of. The questions
are about pairs in their causal order, linked or not, from the cause's first quartile to its third.
Widths are against those of `check_graph` with the true graph.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row
from scipy.signal import lfilter

import camuv
from camuv.analysis.system.assumed import System
from camuv.analysis.totals import total_effect
from camuv.graph import CausalGraph, Edge
from camuv.protocols import Floats

_COLUMNS, _ROWS, _ROWS_FOR_TRUTH, _PER_SUBJECT = 6, 500, 40_000, 20
_CURVES: list[Callable[[Floats], Floats]] = [
    lambda x: 1.6 * np.tanh(x),
    lambda x: 1.5 * np.sin(1.3 * x),
    lambda x: 2 * np.sqrt(1 + x * x) - 2.7,
    lambda x: 1.5 * np.logaddexp(0, 1.5 * x) - 1.4,
]
_NOISES: list[Callable[[np.random.Generator, int], Floats]] = [
    lambda rng, rows: rng.normal(size=rows),
    lambda rng, rows: rng.uniform(-1.73, 1.73, rows),
    lambda rng, rows: rng.laplace(0, 0.71, rows),
    lambda rng, rows: rng.gamma(2, 0.71, rows) - 1.42,
]


class Kind(NamedTuple):
    curved: bool = False
    products: bool = False
    gaussian: bool = False
    rows: str = "independent"

    @property
    def options(self) -> dict[str, Any]:
        return {"subjects": {"subject": "id"}, "gaps": {"incomplete": "fill"}}.get(self.rows, {})


KINDS = {
    "linear": Kind(),
    "linear Gaussian": Kind(gaussian=True),
    "curved": Kind(curved=True),
    "interactions": Kind(curved=True, products=True),
    "autocorrelated": Kind(curved=True, rows="series"),
    "subjects": Kind(curved=True, rows="subjects"),
    "filled cells": Kind(curved=True, rows="gaps"),
}


@dataclass
class Study:
    kind: Kind
    seed: int

    def __post_init__(self) -> None:
        rng = np.random.default_rng(self.seed)
        self.names = [f"x{k}" for k in rng.permutation(_COLUMNS)]
        self.laws = rng.integers(1 if self.kind.gaussian else len(_NOISES), size=_COLUMNS)
        self.memory = rng.uniform(0.6, 0.95)
        self.edges = {
            pair: (
                rng.choice([-1, 1])
                * rng.uniform(*((0.05, 0.2) if rng.random() < 0.4 else (0.4, 1))),
                _CURVES[rng.integers(len(_CURVES))] if self.kind.curved else np.asarray,
            )
            for pair in combinations(range(_COLUMNS), 2)
            if rng.random() < 0.45
        }

    def values(self, rows: int, do: tuple[int, float] | None = None) -> Floats:
        rng, values = np.random.default_rng([self.seed, rows]), np.empty((_COLUMNS, rows))
        for k in range(_COLUMNS):
            terms = [w * curve(values[a]) for (a, b), (w, curve) in self.edges.items() if b == k]
            if self.kind.products and len(terms) > 1:
                terms.append(terms[0] * terms[1])
            values[k] = sum(terms) + self._noise(rng, rows, k)
            if do and do[0] == k:
                values[k] = do[1]
        return values

    def frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.values(_ROWS).T, columns=self.names).sort_index(axis=1)
        if self.kind.rows == "gaps":
            return frame.mask(np.random.default_rng(self.seed).random(frame.shape) < 0.15)
        return (
            frame.assign(id=frame.index // _PER_SUBJECT) if self.kind.rows == "subjects" else frame
        )

    def questions(self, count: int) -> Iterator[tuple[tuple[str, str, float, float], float]]:
        """Each with its true answer."""
        pairs, values = list(combinations(range(_COLUMNS), 2)), self.values(_ROWS)
        for k in np.random.default_rng(self.seed).permutation(len(pairs))[:count]:
            a, b = pairs[k]
            start, end = np.quantile(values[a], [0.25, 0.75]).tolist()
            low, high = (self.values(_ROWS_FOR_TRUTH, (a, v))[b].mean() for v in (start, end))
            yield (self.names[a], self.names[b], start, end), high - low

    def believed(self, model: camuv.CAMUV) -> System:
        """What `check_graph` would estimate effects from, without the time that its tests take."""
        plan, table = model._fitted
        edges = tuple(Edge(self.names[a], self.names[b], given=True) for a, b in self.edges)
        graph = CausalGraph(table.names, edges, settings={"measurement_error": 0.0})
        return System(graph, table, plan.seed)

    def _noise(self, rng: np.random.Generator, rows: int, column: int) -> Floats:
        law = _NOISES[self.laws[column]]
        if self.kind.rows == "subjects":
            shared = law(rng, rows // _PER_SUBJECT).repeat(_PER_SUBJECT)
            return (law(rng, rows) + shared) / 2**0.5
        if self.kind.rows == "series":
            shocks = law(rng, rows + 100) * (1 - self.memory**2) ** 0.5
            return lfilter([1], [1, -self.memory], shocks)[100:]
        return law(rng, rows)


def outcomes(study: Study, search: str, count: int) -> Iterator[dict[str, float]]:
    started = process_time()
    model = camuv.CAMUV(search=search, **study.kind.options).fit(study.frame())
    seconds, believed = process_time() - started, study.believed(model)
    for question, truth in study.questions(count):
        started = process_time()
        low, high = model.total_effect(*question).interval
        time = (process_time() - started) / seconds
        least, most = total_effect(believed, *question).interval
        yield {
            "found": low <= truth <= high,
            "true": least <= truth <= most,
            "ratio": (high - low) / (most - least),
            "time": time,
        }


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--search", default="auto")
    parser.add_argument("--tables", type=int, default=30)
    parser.add_argument("--questions", type=int, default=6, help="for each table")
    parser.add_argument("--first-seed", type=int, default=50_000)
    options = parser.parse_args(words)
    print_heading(
        *("Kind", "Covered, true graph", "Covered, found graph"),
        *("Width ratio, median", "Width ratio, mean", "Time / fit's, median"),
    )
    for name in options.only:
        first = options.first_seed + 1000 * list(KINDS).index(name)
        studies = (Study(KINDS[name], seed) for seed in range(first, first + options.tables))
        found = pd.DataFrame(
            [row for own in studies for row in outcomes(own, options.search, options.questions)]
        )
        figures = (*found[["true", "found"]].mean(), found.ratio.median(), found.ratio.mean())
        print_row(name, *(f"{figure:.2f}" for figure in (*figures, found.time.median())))


if __name__ == "__main__":
    main()

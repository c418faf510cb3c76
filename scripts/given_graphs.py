"""Measures `check_graph` on every simulated kind, as a Markdown table.

The true graph declares its hidden variables: each hidden common cause, and each hidden cause of
many columns. A hidden mediator needs no declaring, since its path is an edge. `feedback` is left
out, because a cycle is refused. The kinds of study come last; a questionnaire declares that its
hidden causes are correlated. Each cell has its count of cases in parentheses.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

import camuv
from camuv.checker import run_check
from camuv.data.sources.questionnaires import simulate_questionnaire
from camuv.data.sources.simulation import FAMILIES
from camuv.data.sources.simulation.recipes import RECIPES
from camuv.data.truth import Dataset, Truth
from camuv.graph.paths import reachable

Edge = tuple[str, str]
Outcomes = Iterator[tuple[str, float]]

_STUDIES = ("categories", "experiments", "questionnaire")
_KINDS = (*FAMILIES, *_STUDIES)
_COLUMNS = [
    *("true: complaint", "true: unsupported", "deleted: named", "deleted: named, if testable"),
    *("deleted: false share", "reversed: named", "added: named"),
    *("backward: edges named", "backward: edges borne out"),
]


class FittedOnce(camuv.CAMUV):
    """The search is told nothing of the graph, so one fit serves all the checks of a table."""

    def fit(self, X: Any, y: None = None) -> Self:
        return self if hasattr(self, "graph_") else super().fit(X)


def draw(kind: str, rows: int, seed: int) -> Dataset:
    if kind == "questionnaire":
        return simulate_questionnaire(rows, curved=bool(seed % 2), seed=seed)
    recipe = replace(RECIPES["mixed"], categories=0.3, crossovers=0.2)
    return camuv.simulate(recipe if kind == "categories" else kind, rows, seed=seed)


def declared(truth: Truth) -> list[Edge]:
    hidden = sorted(map(sorted, (*(truth.confounded or ()), *(truth.hidden_causes or ()))))
    return sorted(truth.edges) + [(f"(u{k})", name) for k, own in enumerate(hidden) for name in own]


def descendants(edges: list[Edge], name: str) -> set[str]:
    children = defaultdict(set)
    for cause, effect in edges:
        children[cause].add(effect)
    return reachable(name, children)


def checks(kind: str, rows: int, seed: int) -> Outcomes:
    data = draw(kind, rows, seed)
    assert data.truth is not None
    graph, edges = declared(data.truth), sorted(data.truth.edges)
    if kind == "questionnaire":
        graph += [("(general)", name) for name in {a for a, _ in graph} - {*data.frame}]
    design = {key: getattr(data, key) for key in ("condition", "reference", "targets")}
    checked = partial(
        run_check, FittedOnce(search="auto", **design), data.frame, fdr=0.05, error=0.25
    )
    rng = np.random.default_rng(seed)
    check = checked(graph)
    yield "true: complaint", bool(check.missing or check.reversed)
    yield "true: unsupported", len(check.unsupported) / len(edges)

    gone = edges[rng.integers(len(edges))]
    check = checked([edge for edge in graph if edge != gone])
    named = [link for link in check.missing if {*link.between} == {*gone}]
    yield "deleted: named", bool(named)
    # Only the declared hidden causes excuse a miss.
    if not any({*c.between} == {*gone} and "Hidden" in c.reason for c in check.untestable):
        yield "deleted: named, if testable", bool(named)
    yield "deleted: false share", 1 - len(named) / len(check.missing) if check.missing else 0

    if kind == "questionnaire":
        return
    if seed % 2:
        check = checked([edge[::-1] if edge in edges else edge for edge in graph])
        doubted = [edge for edge in check.graph.edges if edge.doubts]
        yield "backward: edges named", len(check.reversed) / len(edges)
        yield "backward: edges borne out", 1 - len(doubted) / len(check.graph.edges)
        return
    # In the other tables one edge is reversed, and one is added, where neither makes a cycle.
    rests = {edge: [other for other in graph if other != edge] for edge in edges}
    able = [(a, b) for a, b in edges if b not in descendants(rests[a, b], a)]
    a, b = able[rng.integers(len(able))]
    wrong = [*rests[a, b], (b, a)]
    free = [
        (x, y)
        for x in check.graph.variables
        for y in check.graph.variables
        if x != y and (x, y) not in wrong and x not in descendants(wrong, y) | descendants(graph, y)
        if (x, y) not in graph
    ]
    added = free[rng.integers(len(free))]
    check = checked([*wrong, added])
    yield "reversed: named", (b, a) in [(edge.cause, edge.effect) for edge in check.reversed]
    yield "added: named", added in [(edge.cause, edge.effect) for edge in check.unsupported]


def outcomes(kind: str, rows: int, seed: int) -> list[tuple[str, float]]:
    return list(checks(kind, rows, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=[f for f in _KINDS if f != "feedback"])
    parser.add_argument("--tables", type=int, default=20)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    results: dict[str, defaultdict[str, list[float]]] = {"all": defaultdict(list)}
    names = _COLUMNS
    print(f"| Kind | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    with ProcessPoolExecutor(options.jobs) as pool:
        for family in options.only:
            own = results[family] = defaultdict(list)
            # A seed gives the same graph in most kinds, so each kind has seeds of its own.
            first = options.first_seed + 1000 * _KINDS.index(family)
            work = partial(outcomes, family, options.rows)
            for found in pool.map(work, range(first, first + options.tables)):
                for name, value in found:
                    own[name].append(value)
                    results["all"][name].append(value)
            _print_row(family, [own[name] for name in names])
    _print_row("all", [results["all"][name] for name in names])


def _print_row(label: str, columns: list[list[float]]) -> None:
    cells = [f"{np.mean(own):.2f} ({len(own)})" if own else "" for own in columns]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

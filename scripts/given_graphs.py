"""Measures `check_graph` and `total_effect` on every simulated kind, as Markdown tables.

The true graph declares its hidden variables: each hidden common cause, and each hidden cause of
many columns. A hidden mediator needs no declaring, since its path is an edge. `feedback` is left
out, because a cycle is refused. Each cell has its count of cases in parentheses.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import camuv
from camuv.data.sources.simulation import FAMILIES
from camuv.data.sources.simulation._classic import CLASSIC
from camuv.data.truth import Truth
from camuv.graph.paths import reachable

Edge = tuple[str, str]
Outcomes = Iterator[tuple[str, float]]

_ROWS_FOR_TRUTH = 40_000
_QUESTIONS = 2  # for each table; the found graph gets the first
_COLUMNS = {
    "checks": [
        *("true: complaint", "true: unsupported", "deleted: named", "deleted: named, if testable"),
        *("deleted: false share", "reversed: named", "added: named"),
    ],
    "effects": [
        *("true graph: covered", "width / sd"),
        *("found graph: covered", "found graph: covered, if no doubts"),
    ],
}


def declared(truth: Truth) -> list[Edge]:
    hidden = sorted(map(sorted, (*(truth.confounded or ()), *(truth.hidden_causes or ()))))
    return sorted(truth.edges) + [(f"(u{k})", name) for k, own in enumerate(hidden) for name in own]


def descendants(edges: list[Edge], name: str) -> set[str]:
    children = defaultdict(set)
    for cause, effect in edges:
        children[cause].add(effect)
    return reachable(name, children)


def checks(family: str, rows: int, seed: int) -> Outcomes:
    data = camuv.simulate(family, rows, seed=seed)
    assert data.truth is not None
    graph, edges = declared(data.truth), sorted(data.truth.edges)
    rng = np.random.default_rng(seed)
    check = camuv.check_graph(data.frame, graph)
    yield "true: complaint", bool(check.missing or check.reversed)
    yield "true: unsupported", len(check.unsupported) / len(edges)

    gone = edges[rng.integers(len(edges))]
    check = camuv.check_graph(data.frame, [edge for edge in graph if edge != gone])
    named = [link for link in check.missing if {*link.between} == {*gone}]
    yield "deleted: named", bool(named)
    # Only the declared hidden causes excuse a miss.
    if not any({*c.between} == {*gone} and "Hidden" in c.reason for c in check.untestable):
        yield "deleted: named, if testable", bool(named)
    yield "deleted: false share", 1 - len(named) / len(check.missing) if check.missing else 0

    if seed % 2:
        return
    # In every other table one edge is reversed, and one is added, where neither makes a cycle.
    rests = {edge: [other for other in graph if other != edge] for edge in edges}
    able = [(a, b) for a, b in edges if b not in descendants(rests[a, b], a)]
    a, b = able[rng.integers(len(able))]
    wrong = [*rests[a, b], (b, a)]
    free = [
        (x, y)
        for x in data.frame
        for y in data.frame
        if x != y and (x, y) not in wrong and x not in descendants(wrong, y) | descendants(graph, y)
        if (x, y) not in graph
    ]
    added = free[rng.integers(len(free))]
    check = camuv.check_graph(data.frame, [*wrong, added])
    yield "reversed: named", (b, a) in [(edge.cause, edge.effect) for edge in check.reversed]
    yield "added: named", added in [(edge.cause, edge.effect) for edge in check.unsupported]


def effects(family: str, rows: int, seed: int) -> Outcomes:
    """From the cause's first quartile to its third, for pairs that a path joins."""
    data = camuv.simulate(family, rows, seed=seed)
    assert data.truth is not None
    graph, frame = declared(data.truth), data.frame
    check, found = camuv.check_graph(frame, graph), camuv.CAMUV(search="auto").fit(frame)
    known = check.graph.variables
    pairs = [(a, b) for a in known for b in sorted(descendants(graph, a)) if b in known]
    for turn, k in enumerate(np.random.default_rng(seed).permutation(len(pairs))[:_QUESTIONS]):
        cause, effect = pairs[k]
        start, end = np.quantile(frame[cause], [0.25, 0.75], method="nearest")
        if start == end:
            start, end = frame[cause].min(), frame[cause].max()
        many = rows if family in CLASSIC else _ROWS_FOR_TRUTH  # those are scaled by their sample
        low, high = (
            camuv.simulate(family, many, seed=seed, do={cause: value}).frame[effect].mean()
            for value in (start, end)
        )
        for name, model in (("true graph", check), ("found graph", found))[: 1 if turn else 2]:
            answer = model.total_effect(cause, effect, start, end)
            covered = answer.interval[0] <= high - low <= answer.interval[1]
            yield f"{name}: covered", covered
            if model is found and not answer.doubts:
                yield f"{name}: covered, if no doubts", covered
            if model is check:
                yield "width / sd", np.ptp(answer.interval) / frame[effect].std()


def outcomes(part: str, family: str, rows: int, seed: int) -> list[tuple[str, float]]:
    return list({"checks": checks, "effects": effects}[part](family, rows, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["checks", "effects"])
    parser.add_argument("--only", nargs="+", default=[f for f in FAMILIES if f != "feedback"])
    parser.add_argument("--tables", type=int, default=20)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    results: dict[str, defaultdict[str, list[float]]] = {"all": defaultdict(list)}
    names = _COLUMNS[options.part]
    print(f"| Kind | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    with ProcessPoolExecutor(options.jobs) as pool:
        for family in options.only:
            own = results[family] = defaultdict(list)
            # A seed gives the same graph in most kinds, so each kind has seeds of its own.
            first = options.first_seed + 1000 * FAMILIES.index(family)
            work = partial(outcomes, options.part, family, options.rows)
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

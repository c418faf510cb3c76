"""How often each pair gets each verdict when the search is repeated on part of the rows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from camuv.analysis.resampling import resample
from camuv.data.table import Table
from camuv.errors import InputError
from camuv.fitting.arrangement import Arrangement
from camuv.fitting.plan import Plan
from camuv.graph import CausalGraph, Mark, PairShares
from camuv.protocols import Progress

# "edge" or "direction" with a cause and an effect; "hidden", "marked" or a mark's kind with a pair
_Verdict = tuple[str, str, str]

_STAGE = "Resampling"
_WORTH_PROCESSES = 3.0  # seconds of work; less is done before they have started


def with_stability(
    graph: CausalGraph, plan: Plan, table: Table, count: int, progress: Progress
) -> CausalGraph:
    """The same graph, with each pair's shares of `count` resamples."""
    seen: Counter[_Verdict] = Counter()
    plan = replace(plan, caveats=False)
    progress(_STAGE, 0, count)
    # Each fit sets and restores this limit itself, which goes wrong if joblib picks threads.
    with threadpool_limits(1):
        for done, verdicts in enumerate(_repeat(plan, table, count), 1):
            seen.update(verdicts)
            progress(_STAGE, done, count)

    def share(kind: str, pair: tuple[str, str] | None) -> float | None:
        return None if pair is None else seen[kind, *pair] / count

    effects = set(table.names[: table.present])
    shares = []
    for a, b in combinations(sorted(graph.variables), 2):
        if a in effects or b in effects:
            linked = seen["edge", a, b], seen["edge", b, a], seen["hidden", a, b]
            times = (*linked, count - sum(linked), seen["marked", a, b])
            shares.append(PairShares((a, b), *(k / count for k in times)))
    likelier = {frozenset(pair.between): pair.likelier for pair in graph.probabilities}
    return replace(
        graph,
        edges=tuple(
            replace(edge, stability=share("edge", (edge.cause, edge.effect)))
            for edge in graph.edges
        ),
        hidden_pairs=tuple(
            replace(
                pair,
                stability=share("hidden", pair.between),
                lean_stability=share("direction", pair.lean),
            )
            for pair in graph.hidden_pairs
        ),
        marks=tuple(
            replace(
                mark,
                stability=share(mark.kind, _ends(mark)),
                lean_stability=share("direction", likelier.get(frozenset(mark.between))),
            )
            for mark in graph.marks
        ),
        shares=tuple(shares),
    )


def _ends(mark: Mark) -> tuple[str, str]:
    return mark.between if mark.kind == "o->" else (min(mark.between), max(mark.between))


def _repeat(plan: Plan, table: Table, count: int) -> Iterator[list[_Verdict]]:
    """In processes if at all, since a fit spends much of its time in the interpreter."""
    arrangement = Arrangement.of(table)
    start = perf_counter()
    yield _verdicts(replace(plan, n_jobs=1), table, arrangement, 0)
    slow = (perf_counter() - start) * (count - 1) > _WORTH_PROCESSES
    workers = min(plan.n_jobs, count - 1) if slow else 1
    plan = replace(plan, n_jobs=1, budget=plan.budget / workers)
    jobs = ((plan, table, arrangement, number) for number in range(1, count))
    if workers == 1:
        yield from (_verdicts(*job) for job in jobs)
    else:
        from joblib import Parallel, delayed

        yield from Parallel(workers, return_as="generator")(delayed(_verdicts)(*j) for j in jobs)


def _verdicts(plan: Plan, table: Table, arrangement: Arrangement, number: int) -> list[_Verdict]:
    rows = resample(table, arrangement, np.random.default_rng([plan.seed, number]))
    try:
        graph = plan.fit(table.take(rows))
    except InputError as error:
        raise InputError(
            f"The search failed on a resample of {len(rows):,} rows, so set bootstrap=0. {error}"
        ) from None
    return [
        *(("edge", edge.cause, edge.effect) for edge in graph.edges),
        *(("direction", *arrow) for arrow in graph.best_guess()),
        *(("hidden", *pair.between) for pair in graph.hidden_pairs),
        *((mark.kind, *_ends(mark)) for mark in graph.marks),
        *(("marked", min(mark.between), max(mark.between)) for mark in graph.marks),
    ]

"""The rows that the search works on, and their effective sample size."""

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np

from camuv.model.categories import Category
from camuv.model.columns import Column
from camuv.model.rows import effective_shares
from camuv.model.score import LocalScore
from camuv.model.workers import each
from camuv.protocols import Floats, Problem
from camuv.search.auto.structure.likeliest import SearchSpace

_MOST_ROWS, _MOST_CELLS, _LEAST_ROWS = 50_000, 2_000_000, 2_000
_LEAST_IN_GROUP = 500
_PER_PARENT = 0.87  # times log(1/α), in log-likelihood


def chosen_rows(problem: Problem, most: int | None) -> list[int]:
    """How many of each block's first rows to use. They are in a random order already."""
    most = most or max(min(_MOST_ROWS, _MOST_CELLS // problem.size), _LEAST_ROWS)
    sizes = [len(block.data) for block in problem.blocks]
    least = min(_LEAST_IN_GROUP, most)
    return [min(size, max(size * most // sum(sizes), least)) for size in sizes]


def search_space(
    problem: Problem,
    counts: list[int],
    effective: Floats,
    min_strength: float,
    pool: Executor | None = None,
) -> SearchSpace:
    rng, size = np.random.default_rng(problem.seed), problem.size
    groups = []
    for block, count in zip(problem.blocks, counts, strict=True):
        data, columns = block.data[:count, :size], list[Column]()
        prepare = partial(_column, data, problem.nominal, 1 / effective.min(axis=0))
        for column in each(pool, prepare, enumerate(rng.spawn(size))):
            columns.append(column)
            problem.progress("Preparing the columns", len(columns), size)
        groups.append(LocalScore(columns, block.data[:count, list(block.adjusted)], pool))
    # Among more columns, more pairs are linked by chance.
    penalty = max(-_PER_PARENT * math.log(problem.alpha), 0) + math.log(max(size / 10, 1))
    penalty = penalty / float(np.median(effective)) + sum(counts) * min_strength**2 / 2
    return SearchSpace(
        groups, problem.allowed, problem.required, size, penalty, rng, problem.progress, pool
    )


def _column(
    data: Floats,
    nominal: frozenset[int],
    inflation: Floats,
    seeded: tuple[int, np.random.Generator],
) -> Column:
    j, rng = seeded
    if j not in nominal or len(np.unique(data[:, j])) < 3:
        return Column(data[:, j], rng)
    others = (data[:, k, None] == np.unique(data[:, k]) for k in sorted(nominal - {j}))
    numbers = np.clip(np.delete(data, sorted(nominal), axis=1), -3, 3)
    return Category(data[:, j], np.hstack([numbers, *others]), rng, float(inflation[j]))


def effective_sizes(problem: Problem, counts: list[int]) -> Floats:
    """For each pair, its effective sample size as a share of the rows that are used."""
    starts = np.cumsum([0, *(len(block.data) for block in problem.blocks)])
    rows = np.concatenate([start + np.arange(n) for start, n in zip(starts, counts, strict=False)])
    filled, subjects = (None if m is None else m[rows] for m in (problem.filled, problem.subjects))
    return effective_shares(problem.data[rows], filled, subjects)

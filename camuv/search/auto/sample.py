"""The rows that the search works on, and their effective sample size."""

import math
from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import Column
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
        columns: list[Column] = []
        seeded = zip(block.data[:count, :size].T, rng.spawn(size), strict=True)
        for column in each(pool, lambda both: Column(*both), seeded):
            columns.append(column)
            problem.progress("Preparing the columns", len(columns), size)
        groups.append(LocalScore(columns, block.data[:count, list(block.adjusted)], pool))
    # Among more columns, more pairs are linked by chance.
    penalty = max(-_PER_PARENT * math.log(problem.alpha), 0) + math.log(max(size / 10, 1))
    penalty = penalty / float(np.median(effective)) + sum(counts) * min_strength**2 / 2
    return SearchSpace(
        groups, problem.allowed, problem.required, size, penalty, rng, problem.progress, pool
    )


def effective_shares(problem: Problem, counts: list[int]) -> Floats:
    """For each pair, the share of the rows that count: drawn cells and repeated subjects do not."""
    starts = np.cumsum([0, *(len(block.data) for block in problem.blocks)])
    rows = np.concatenate([start + np.arange(n) for start, n in zip(starts, counts, strict=False)])
    effective = np.ones((problem.size, problem.size))
    if problem.filled is not None:
        seen = (~problem.filled[rows]).astype(float)
        effective *= np.maximum(seen.T @ seen / len(rows), 0.05)
    if problem.subjects is not None:
        effective /= _design_effects(problem.data[rows], problem.subjects[rows])
    return effective


def _design_effects(values: Floats, subjects: NDArray[np.intp]) -> Floats:
    """How much the variance of a pair's correlation grows because a subject's rows are alike."""
    _, codes, sizes = np.unique(subjects, return_inverse=True, return_counts=True)
    if len(sizes) in (1, len(codes)):
        return np.ones((values.shape[1],) * 2)
    means = np.array([np.bincount(codes, column) / sizes for column in values.T]).T
    within = ((values - means[codes]) ** 2).sum(axis=0) / (len(codes) - len(sizes))
    alike = np.clip(1 - within / (values.var(axis=0) + 1e-12), 0, 1)
    return 1 + (sizes @ sizes / len(codes) - 1) * np.outer(alike, alike)

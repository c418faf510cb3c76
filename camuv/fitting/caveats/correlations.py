"""A quick look at how the columns go together."""

import math

import numpy as np

from camuv.data.ranks import ranks
from camuv.protocols import Floats, Problem

_MOST_ROWS = 1_000


def rank_correlations(problem: Problem) -> tuple[Floats, int]:
    """Within the groups and the context, which are measured causes of every column."""
    step = math.ceil(len(problem.data) / _MOST_ROWS)
    products, rows = np.zeros((problem.size, problem.size)), 0
    for block in problem.blocks:
        data = block.data[::step]
        scores = np.array([ranks(column) for column in data.T[: problem.size]]).T / len(data)
        scores -= scores.mean(axis=0)
        if block.adjusted:
            context = data[:, block.adjusted] - data[:, block.adjusted].mean(axis=0)
            scores -= context @ np.linalg.lstsq(context, scores)[0]
        products += scores.T @ scores
        rows += len(data)
    norms = np.sqrt(products.diagonal()) + 1e-12
    return products / np.outer(norms, norms), rows

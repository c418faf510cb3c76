"""Each row's value of a hidden cause, given the graph: its likelihood on a grid, and a draw.

A draw is needed, and not the mean. The mean is a function of the columns, so that conditioning on
it would link them.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from camuv.protocols import Floats
from camuv.search.auto.model.columns import Column
from camuv.search.auto.model.design import replace_cause
from camuv.search.auto.model.mechanism import Mechanism
from camuv.search.auto.structure import Group
from camuv.search.auto.workers import each

_PRIOR_WIDTH = 0.2  # of the kernel that smooths the cause's own distribution


class Posterior(NamedTuple):
    """`information` is how far the rows' posteriors are from the prior, in log-likelihood.

    Taken from the gain of a graph that is fitted on the draws, it leaves a lower bound on that
    graph's marginal likelihood.
    """

    mean: Floats
    deviation: Floats
    information: float


def redraw(
    group: Group, cause: int, effects: list[Mechanism], points: int, rng: np.random.Generator
) -> Posterior:
    """Replace the cause's values in the group by a draw, scaled to mean 0 and variance 1."""
    column = group.columns[cause]
    edges = np.linspace(column.values.min() - 0.1, column.values.max() + 0.1, points + 1)
    grid, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    # The prior is learned, since a batch or a season is far from normal.
    counts = np.histogram(column.values * np.sqrt(1 - _PRIOR_WIDTH**2), edges)[0] + 0.01
    prior = gaussian_filter1d(counts, _PRIOR_WIDTH / step)
    log_prior = np.log(prior / prior.sum()).astype(np.float32)

    functions = column.at(grid)
    logs = np.tile(log_prior, (len(column.values), 1))
    for own in each(group.pool, lambda m: m.log_likelihoods(cause, functions), effects):
        logs += own
    logs -= logs.max(axis=1, keepdims=True)
    chances = np.exp(np.maximum(logs, -40))
    chances /= chances.sum(axis=1, keepdims=True)

    cells = (chances.cumsum(axis=1)[:, :-1] < rng.random((len(chances), 1))).sum(axis=1)
    # At the draws themselves, so that their luck cancels between this and the graph's gain.
    information = float((np.log(chances[np.arange(len(cells)), cells]) - log_prior[cells]).sum())
    draws = grid[cells] + step * rng.uniform(-0.5, 0.5, len(cells))
    middle, unit = draws.mean(), draws.std()
    group.columns[cause] = Column((draws - middle) / unit, rng)
    replace_cause(group.design, cause, group.columns[cause])
    mean = chances @ grid
    variance = np.maximum(chances @ grid**2 - mean**2, 0) + step**2 / 12
    return Posterior((mean - middle) / unit, np.sqrt(variance) / unit, information)

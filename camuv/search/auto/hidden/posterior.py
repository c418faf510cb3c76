"""Each row's value of a hidden cause, given the graph: its likelihood on a grid, and a draw.

A draw is needed, and not the mean. The mean is a function of the columns, so that conditioning on
it would link them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, label

from camuv.model.columns import SCORE, Column
from camuv.model.design import replace_cause
from camuv.model.mechanism import Mechanism
from camuv.model.score import LocalScore
from camuv.model.workers import each
from camuv.protocols import Floats

_MOST_LEVELS = 8
_DEPTH = 0.6  # of a dip between two levels, in log density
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
    group: LocalScore,
    cause: int,
    effects: list[Mechanism],
    points: int,
    rng: np.random.Generator,
    related: Sequence[int] = (),
) -> Posterior:
    """Replace the cause's values in the group by a draw, scaled to mean 0 and variance 1.

    A Gaussian copula ties it to the `related` causes.
    """
    column = group.columns[cause]
    grid, step, prior = _prior(column, points)
    log_prior = np.log(prior / prior.sum()).astype(np.float32)

    functions = column.at(grid)
    logs = np.tile(log_prior, (len(column.values), 1))
    if related:
        logs += _copula(column, [group.columns[j] for j in related], functions[SCORE])
    for own in each(group.pool, lambda m: m.log_likelihoods(cause, functions), effects):
        logs += own
    logs -= logs.max(axis=1, keepdims=True)
    chances = np.exp(np.maximum(logs, -40))
    chances /= chances.sum(axis=1, keepdims=True)

    cells = (chances.cumsum(axis=1)[:, :-1] < rng.random((len(chances), 1))).sum(axis=1)
    # At the draws themselves, so that their luck cancels between this and the graph's gain.
    information = float((np.log(chances[np.arange(len(cells)), cells]) - log_prior[cells]).sum())
    draws = grid[cells] + step * rng.uniform(-0.5, 0.5, len(cells))
    middle, unit = draws.mean(), draws.std() or 1.0
    group.columns[cause] = Column((draws - middle) / unit, rng)
    replace_cause(group.design, cause, group.columns[cause])
    mean = chances @ grid
    variance = np.maximum(chances @ grid**2 - mean**2, 0) + step**2 / 12
    return Posterior((mean - middle) / unit, np.sqrt(variance) / unit, information)


def _copula(column: Column, others: list[Column], scores: Floats) -> Floats:
    """Row × point: how much likelier the other causes make each normal score, up to a constant."""
    given, own = np.array([other.functions[SCORE] for other in others]), column.functions[SCORE]
    gram = given @ given.T + 1e-3 * np.eye(len(given))
    expected = np.linalg.solve(gram, given @ own) @ given
    variance = max(float(np.var(own - expected)), 0.02)
    return (scores**2 - (scores - expected[:, None]) ** 2 / variance) / 2


def as_levels(draws: Floats) -> Floats:
    """Each draw as the mean of its hump, if there are several: a batch has levels, not a scale."""
    counts, edges = np.histogram(draws, 80)
    density = gaussian_filter1d(counts.astype(float), 2, mode="constant")
    dips = _dips(np.log(density + 2))
    if not 0 < len(dips) < _MOST_LEVELS:
        return draws
    humps = edges[dips].searchsorted(draws)
    return (np.bincount(humps, draws) / np.maximum(np.bincount(humps), 1))[humps]


def _prior(column: Column, points: int) -> tuple[Floats, float, Floats]:
    """The grid, its cells' width, and their weights. Learned, since few causes are normal."""
    if column.distinct <= _MOST_LEVELS:
        levels, counts = np.unique(column.values, return_counts=True)
        return levels, 0.0, counts.astype(float)
    edges = np.linspace(column.values.min() - 0.1, column.values.max() + 0.1, points + 1)
    counts = np.histogram(column.values * np.sqrt(1 - _PRIOR_WIDTH**2), edges)[0]
    step = edges[1] - edges[0]
    return edges[1:] - step / 2, step, gaussian_filter1d(counts + 0.01, _PRIOR_WIDTH / step)


def _dips(logs: Floats) -> list[int]:
    """The lowest point of each stretch that lies well under the peaks on both sides."""
    rim = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
    stretches, count = label(rim - logs > _DEPTH)
    return [int(np.where(stretches == k + 1, logs, np.inf).argmin()) for k in range(count)]

"""What is reported of each hidden cause: its effects, and its value in every row."""

import numpy as np

from camuv.model.columns import SCORE
from camuv.model.score import LocalScore
from camuv.protocols import Floats, LatentCause, Problem
from camuv.search.auto.hidden.counting import Found

_FUNCTIONS = 6  # of each column, for the rows that the search did not use
_CHUNK = 50_000


def latent_causes(found: Found, problem: Problem) -> list[LatentCause]:
    """The cause with the most effects comes first. Each rises with its clearest effect."""
    space, causes = found.structure.space, []
    for k, posterior in enumerate(found.posteriors):
        effects = np.flatnonzero(found.structure.edges[space.observed + k]).tolist()
        both = space.split(np.column_stack([posterior.mean, posterior.deviation]))
        parts = zip(space.groups, problem.blocks, both, strict=True)
        values, spread = np.vstack([_extended(g, b.data, own, effects) for g, b, own in parts]).T
        together = values @ problem.data
        sign = np.sign(together[np.abs(together).argmax()]) or 1.0
        causes.append(LatentCause(tuple(effects), sign * values, spread))
    return sorted(causes, key=lambda cause: -len(cause.effects))


def _extended(group: LocalScore, data: Floats, known: Floats, effects: list[int]) -> Floats:
    """Mean and deviation for all rows. Beyond the first, a regression on the effects gives them."""
    if len(known) == len(data):
        return known

    def inputs(rows: Floats) -> Floats:
        functions = (group.columns[j].at(rows[:, j])[SCORE:_FUNCTIONS] for j in effects)
        return np.vstack([np.ones(len(rows)), *functions]).T

    used = inputs(data[: len(known)])
    weights = np.linalg.lstsq(used, known[:, 0], rcond=1e-6)[0]
    deviation = np.sqrt(np.mean(known[:, 1] ** 2 + (known[:, 0] - used @ weights) ** 2))
    starts = range(len(known), len(data), _CHUNK)
    means = np.concatenate([inputs(data[start : start + _CHUNK]) @ weights for start in starts])
    return np.vstack([known, np.column_stack([means, np.full(len(means), deviation)])])

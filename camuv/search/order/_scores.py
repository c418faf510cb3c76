"""How well a variable is explained by those before it."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from camuv.protocols import Floats, Problem, Residual, RowBlock
from camuv.residuals.blocks import log_sizes
from camuv.search._masks import mask_of, members
from camuv.search._stages import staged
from camuv.search.order._entropy import dither, entropy
from camuv.search.order._proposals import PER_FUNCTION, Proposals

# Prices, in log-likelihood. With them, a useless cause is taken in fewer than α of the tries.
_PER_PARENT = 1.3  # times log(1/α)
_PER_SCALE = 3.0

_SPREAD_FUNCTIONS = 4

# Among many parents, one that repays its price so many times stays needed when a weak one goes.
_MANY_PARENTS, _SAFE = 8, 3


class Fit(NamedTuple):
    """`score` is the negative log-likelihood plus the parents' price: lower is better."""

    score: float
    parents: int


class Scores:
    """The entropy of the chosen regressor's residual scores the parents that splines propose.

    `untied(target, given)` is each block's residual, with the ties of the target's values spread.
    """

    def __init__(self, problem: Problem, min_strength: float) -> None:
        self._blocks = problem.blocks
        self.price = -_PER_PARENT * math.log(problem.alpha)
        self._price = self.price + len(problem.data) * min_strength**2 / 2
        rng = np.random.default_rng(0)
        variables = staged(problem.progress, "Spreading tied values", range(problem.size))
        dithers = [[dither(b.data[:, i], rng) for b in problem.blocks] for i in variables]
        # Not a method: a cycle of references would keep a large table's caches after the fit.
        self.untied = partial(_untied, problem, dithers)
        self._proposals = Proposals(problem, self._price, self.untied)
        self.required, self.candidates = self._proposals.required, self._proposals.candidates
        self._best: dict[tuple[int, int], Fit] = {}
        self._misfits: dict[tuple[int, int], float] = {}

    def best(self, target: int, before: int) -> Fit:
        before &= self.candidates[target]
        if (fit := self._best.get((target, before))) is None:
            parents, price = self._proposals.propose(target, before)
            fit = self._best[target, before] = Fit(self.misfit(target, parents) + price, parents)
        return fit

    def proposed(self, target: int, before: int) -> int:
        """The parents of the `best` fit, without the work of scoring it."""
        return self._proposals.propose(target, before & self.candidates[target])[0]

    def needed(self, target: int, parents: int) -> int:
        """The parents without those that do not repay their price in the residual's entropy."""
        price, doubtful = self._price + PER_FUNCTION, parents & ~self.required[target]
        while doubtful:
            own = self.misfit(target, parents)
            losses = {j: self.misfit(target, parents ^ 1 << j) - own for j in members(doubtful)}
            if losses[weakest := min(losses, key=losses.__getitem__)] > price:
                break
            if parents.bit_count() > _MANY_PARENTS:
                doubtful = mask_of(j for j in losses if losses[j] <= _SAFE * price)
            parents ^= 1 << weakest
            doubtful &= parents
        return parents

    def misfit(self, target: int, parents: int) -> float:
        """The negative log-likelihood of the residual."""
        if (misfit := self._misfits.get((target, parents))) is None:
            given = tuple(members(parents))
            parts = zip(self._blocks, self.untied(target, given), strict=True)
            misfit = sum(_misfit(block, part, given) for block, part in parts)
            self._misfits[target, parents] = misfit
        return misfit


def _untied(
    problem: Problem, dithers: list[list[Floats | None]], target: int, given: Iterable[int]
) -> list[Floats]:
    values = problem.residuals.values(Residual(target, frozenset(given)))
    parts = zip(problem.split(values), dithers[target], strict=True)
    return [part if jitter is None else part + jitter for part, jitter in parts]


def _misfit(block: RowBlock, residual: Floats, parents: tuple[int, ...]) -> float:
    """With a constant spread or one that follows the parents, whichever is the likelier.

    Real noise often grows with its cause, and the reverse regression would gain from that.
    """
    misfit, price = len(residual) * entropy(residual), _PER_SCALE * len(parents)
    if not parents or block.location_scale:
        return misfit
    sizes = log_sizes(residual)
    moments, total = block.splines.moments_of(sizes, parents), float(sizes.dot(sizes))
    # Most spreads are plainly constant. Fitting one gains about half of this χ².
    smoothest = moments.reshape(-1, block.splines.width)[:, :_SPREAD_FUNCTIONS].ravel()
    if smoothest.dot(smoothest) * len(sizes) <= 2 * price * total:
        return misfit
    scale = block.scale(moments, total, parents)
    return min(misfit, len(residual) * entropy(residual / scale) + price)

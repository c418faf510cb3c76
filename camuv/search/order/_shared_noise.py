"""Tells an edge from two dependent noises, which the search over orders fits as an edge too.

If something unmeasured acts on j and i, then i follows j's noise, and not the part of j that j's
own causes explain. An edge passes on both parts alike. So j's residual competes with j for a place
in i's regression. Where it wins, the fitted edge goes, and so do those from j's causes that only
served to subtract their share of j.
"""

from collections.abc import Iterator

import numpy as np

from camuv.independence import Hsic
from camuv.protocols import Problem, Residual
from camuv.regressors import Spline
from camuv.residuals.blocks import Block, standardise
from camuv.residuals.groups import residuals_of
from camuv.search._masks import mask_of, members
from camuv.search._stages import staged
from camuv.search.order._scores import Fit, Scores

_CLEARLY = 2.0  # in log-likelihood; a tie goes to the edge, which is the commoner
_CANCELLED = 0.25  # the share of a cancelled effect's gain that counts against it


def without_shared_noise(
    problem: Problem, scores: Scores, parents: list[int], min_strength: float
) -> list[int]:
    """Each variable's parents, less those that a shared noise explains better."""
    size = problem.size
    # A variable without parents is its own noise, so the data cannot tell the two apart.
    noisy = sorted({j for mask in parents for j in members(mask) if parents[j]})
    if not noisy:
        return parents
    wider = Scores(_with_noises(problem, parents, noisy), min_strength)

    def rivals(i: int) -> Iterator[Fit]:
        """The parents that each fit with a noise leaves, and by how much it is worse."""
        if wider.proposed(i, wider.candidates[i]) >> size:
            fit = wider.best(i, wider.candidates[i])
            if (worse := fit.score - wider.best(i, parents[i]).score) <= -_CLEARLY:
                kept = parents[i] & wider.needed(i, fit.parents)
                owners = (noisy[k] for k in members(fit.parents >> size))
                causes = {j for owner in owners for j in members(parents[owner])}
                yield Fit(worse, kept ^ idle(i, kept, mask_of(causes)))
        # Where the noise acts linearly, j with its causes fits just as well. But their effects
        # then cancel exactly, which real effects seldom do, least of all large ones.
        for k in members(wider.candidates[i] >> size):
            rest = parents[i] ^ 1 << noisy[k]
            if cancelled := idle(i, rest, parents[noisy[k]]):
                own = wider.misfit(i, parents[i])
                worse = wider.misfit(i, rest | 1 << size + k) - own
                gain = scores.misfit(i, parents[i] ^ cancelled) - scores.misfit(i, parents[i])
                yield Fit(worse - _CANCELLED * gain, rest ^ cancelled)

    def idle(i: int, kept: int, among: int) -> int:
        """Those that i has no use for, once `kept` is all that it is regressed on."""
        among &= kept
        return among & ~scores.proposed(i, kept) if among else 0

    chosen = list(parents)
    for i in staged(problem.progress, "Telling edges from shared noise", range(size)):
        if wider.candidates[i] >> size:
            chosen[i] = min([Fit(-_CLEARLY, parents[i]), *rivals(i)]).parents
    return chosen


def _with_noises(problem: Problem, parents: list[int], noisy: list[int]) -> Problem:
    """The residuals of `noisy` become variables, allowed wherever their owners are parents."""
    size = problem.size
    allowed, required = np.zeros((2, size + len(noisy), size + len(noisy)), bool)
    required[:size, :size] = problem.required
    for i, mask in enumerate(parents):
        allowed[list(members(mask)), i] = True
    allowed[size:] = (allowed & ~required)[noisy]

    noises = [problem.residuals.values(Residual(j, frozenset(members(parents[j])))) for j in noisy]
    blocks = tuple(
        Block(
            np.hstack([block.data[:, :size], standardise(rows), block.data[:, size:]]),
            Spline(),
            tuple(j + len(noisy) for j in block.adjusted),
            block.location_scale,
            problem.progress,
        )
        for block, rows in zip(problem.blocks, problem.split(np.array(noises).T), strict=True)
    )
    residuals = residuals_of(blocks, Hsic(), problem.budget / 2)
    return Problem(
        problem.data,
        residuals,
        problem.alpha,
        allowed,
        required,
        progress=problem.progress,
        blocks=blocks,
    )

"""One answer from several groups of rows, each with functions of its own."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import numpy as np

from camuv.independence._null import chi2_log_tail
from camuv.protocols import Floats, IndependenceTest, Residual, Residuals, Verdict
from camuv.residuals.blocks import Block
from camuv.residuals.cache import ResidualCache


class GroupedResiduals:
    """Regressions and tests run within each group. Fisher's method combines the p-values."""

    def __init__(self, groups: Sequence[Residuals], sizes: Sequence[int]) -> None:
        self._groups = groups
        self._shares = [size / sum(sizes) for size in sizes]

    def values(self, residual: Residual) -> Floats:
        return np.concatenate([group.values(residual) for group in self._groups])

    def test(self, first: Residual, *others: Residual) -> Verdict:
        return combine([group.test(first, *others) for group in self._groups], self._shares)

    def expect(self, tests: Iterable[Sequence[Residual]]) -> None:
        listed = list(tests)
        for group in self._groups:
            group.expect(listed)


def residuals_of(
    blocks: Sequence[Block], test: IndependenceTest, budget: float, pool: Executor | None = None
) -> Residuals:
    """The blocks share the `budget` of bytes by their rows."""
    sizes = [len(block.data) for block in blocks]
    caches = [
        ResidualCache(block, test, budget * size / sum(sizes), pool)
        for block, size in zip(blocks, sizes, strict=True)
    ]
    return caches[0] if len(caches) == 1 else GroupedResiduals(caches, sizes)


def combine(verdicts: Sequence[Verdict], shares: Sequence[float]) -> Verdict:
    """Fisher's p-value, and the mean strength weighted by each group's share of the rows."""
    strength = sum(share * v.strength for share, v in zip(shares, verdicts, strict=True))
    log_p = chi2_log_tail(-2 * sum(v.log_p for v in verdicts), 2 * len(verdicts))
    return Verdict(log_p, min(strength, 1.0))

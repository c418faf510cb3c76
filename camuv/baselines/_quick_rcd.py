"""causal-learn's RCD with the same answers for less work.

On six tables of the paper's generator, of 100 to 1,000 rows, the stock class took 4 to 6 times the
CPU time, which every trial and resample of a comparison would pay. Here repeated questions are
remembered, and the exact HSIC is summed over blocks that fit in the processor's cache, on one side
of the diagonal.

The search itself is causal-learn's. It takes no test or regressor as an argument, so this class
overrides four private methods, and pyproject.toml caps its version. Before raising the cap, run
tests/baselines/test_causal_learn.py, which compares the two classes.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import Any, Self

import numpy as np
from causallearn.search.FCMBased.lingam import RCD
from causallearn.search.FCMBased.lingam.hsic import get_kernel_width
from scipy.special import gammaincc

from camuv.protocols import Floats, Progress

_BLOCK = 128
_KERNEL_BYTES = 64 * 2**20


class QuickRCD(RCD):
    def __init__(self, max_causes: int, alpha: float, progress: Progress) -> None:
        super().__init__(max_causes, cor_alpha=alpha, ind_alpha=alpha, shapiro_alpha=alpha)
        self._progress = progress
        self._answers: dict[tuple[Any, ...], Any] = {}

    def fit(self, data: Floats) -> Self:
        @lru_cache(maxsize=max(_KERNEL_BYTES // (4 * len(data) ** 2), 2))
        def kernel(column: bytes) -> Kernel:
            return Kernel(np.frombuffer(column))

        self._kernel = kernel
        return super().fit(data)

    def _remember(self, question: Callable[..., Any], *columns: Floats) -> Any:
        key = (question.__name__, *(blake2b(column.tobytes()).digest() for column in columns))
        if key not in self._answers:
            self._progress("Testing linear residuals", len(self._answers), None)
            self._answers[key] = question(*columns)
        return self._answers[key]

    def _get_resid_and_coef(
        self, data: Floats, target: int, predictors: Sequence[int]
    ) -> tuple[Floats, Floats]:
        # scikit-learn spends far longer checking its input than solving.
        causes = data[:, predictors] - data[:, predictors].mean(axis=0)
        effect = data[:, target] - data[:, target].mean()
        weights = np.linalg.lstsq(causes, effect)[0]
        return effect - causes @ weights, weights

    def _is_non_gaussianity(self, data: Floats, variables: Sequence[int]) -> bool:
        return all(self._remember(self._is_not_normal, data[:, k]) for k in variables)

    def _is_not_normal(self, column: Floats) -> bool:
        return super()._is_non_gaussianity(column[:, None], [0])

    def _is_correlated(self, first: Floats, second: Floats) -> bool:
        return self._remember(super()._is_correlated, first, second)

    def _is_independent(self, first: Floats, second: Floats) -> bool:
        return self._remember(self._hsic_p, first.ravel(), second.ravel()) > self._ind_alpha

    def _hsic_p(self, first: Floats, second: Floats) -> float:
        return hsic_p(self._kernel(first.tobytes()), self._kernel(second.tobytes()))


class Kernel:
    """One column's centred Gaussian kernel matrix, as its blocks on and above the diagonal."""

    def __init__(self, column: Floats) -> None:
        self.size = n = len(column)
        scaled = column / (np.sqrt(2) * get_kernel_width(column[:, None]))
        self.blocks = []
        sums = np.zeros(n)
        for rows, columns in _upper_blocks(n):
            block = np.subtract.outer(scaled[rows], scaled[columns])
            block *= -block
            self.blocks.append(np.exp(block, out=block))
            sums[rows] += block.sum(axis=1)
            if rows != columns:
                sums[columns] += block.sum(axis=0)
        self.mean_off_diagonal = (sums.sum() - n) / (n * (n - 1))
        offsets = sums / n - sums.sum() / n**2 / 2
        for (rows, columns), block in zip(_upper_blocks(n), self.blocks, strict=True):
            block -= offsets[rows, None]
            block -= offsets[columns]


def hsic_p(first: Kernel, second: Kernel) -> float:
    """The p-value of the biased HSIC under Gretton's gamma approximation."""
    n = first.size
    total = squares = 0.0
    for (rows, columns), a, b in zip(_upper_blocks(n), first.blocks, second.blocks, strict=True):
        products = a * b
        copies = 1 if rows == columns else 2
        total += copies * products.sum()
        if rows == columns:
            np.fill_diagonal(products, 0)
        squares += copies * float(np.vdot(products, products))
    variance = 2 * (n - 4) * (n - 5) * squares / ((n * (n - 1)) ** 2 * (n - 2) * (n - 3))
    mean = (1 - first.mean_off_diagonal) * (1 - second.mean_off_diagonal) / n
    return float(gammaincc(mean**2 / variance, total * mean / (variance * n**2)))


def _upper_blocks(n: int) -> Iterator[tuple[slice, slice]]:
    for top in range(0, n, _BLOCK):
        for left in range(top, n, _BLOCK):
            yield slice(top, top + _BLOCK), slice(left, left + _BLOCK)

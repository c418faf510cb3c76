"""The F-correlation (Bach and Jordan 2002), which lingam offers in place of a test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from camuv.protocols import Floats, Verdict

_MOST_RANK = 100


@dataclass(frozen=True)
class FCorrelation:
    """The first kernel canonical correlation, against a `threshold`; of several, the largest.

    A search wants a p-value. It gets a stand-in that falls as the correlation rises, and crosses
    `ALPHA` at the threshold.
    """

    threshold: float

    ALPHA: ClassVar = 0.01

    def prepare(self, values: Floats) -> Floats:
        """The centred kernel's eigenvectors, as rows, each shrunk as the regularisation asks."""
        # Bach and Jordan's settings, which change at 1,000 rows.
        width, kappa = (1.0, 2e-2) if len(values) <= 1000 else (0.5, 2e-3)
        ridge = len(values) * kappa / 2
        factor = _kernel_factor(values / width, tolerance=1e-2 * ridge)
        factor -= factor.mean(axis=1, keepdims=True)
        spectrum, vectors = np.linalg.eigh(factor @ factor.T)
        return (vectors * np.sqrt(spectrum.clip(0)) / (spectrum + ridge)).T @ factor

    def test(self, first: Floats, others: Sequence[Floats]) -> Verdict:
        largest = min(max(float(np.linalg.norm(first @ other.T, 2)) for other in others), 1.0)
        return Verdict(math.log(self.ALPHA) * largest / max(self.threshold, 1e-12), largest)


def _kernel_factor(values: Floats, tolerance: float) -> Floats:
    """Rows of a pivoted Cholesky factor of the Gaussian kernel, until the trace left is small."""
    factor = np.zeros((0, len(values)))
    left = np.ones(len(values))
    while left.sum() > tolerance and len(factor) < _MOST_RANK:
        pivot = left.argmax()
        row = np.exp(-0.5 * (values - values[pivot]) ** 2) - factor[:, pivot] @ factor
        factor = np.vstack([factor, row / math.sqrt(left[pivot])])
        left -= factor[-1] ** 2
    return factor

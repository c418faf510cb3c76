"""The Hilbert-Schmidt independence criterion, from low-rank features of the Gaussian kernel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.errors import check_number
from camuv.independence._null import weighted_chi2_log_tail
from camuv.protocols import Floats, Verdict

_Features = NDArray[np.float32]
_Matrix = NDArray[np.floating]
_Traces = tuple[float, float, float]

_REACH = 2.5  # values are clipped this many robust standard deviations from their centre
_GRID = 1024
_TOLERANCE = 2e-3  # the smallest eigenvalue kept, relative to the largest
_JOINT_RANK = 36
_CHUNK = 2048  # rows whose features stay in the processor's cache
_FOR_DECILES = 10_000


class _Embedding(NamedTuple):
    """Centred features (feature × row), their means, and their covariance's first three traces."""

    features: _Features
    means: _Features
    traces: _Traces

    @property
    def nbytes(self) -> int:
        return self.features.nbytes


@dataclass(frozen=True)
class Hsic:
    """HSIC with a Gaussian kernel and a gamma null, in time and memory linear in the rows.

    `bandwidth` is in robust standard deviations; on normal data the median heuristic gives 0.67.
    Since every residual is put on the same scale, one eigendecomposition of the kernel serves
    them all, and a residual's features are a table look-up.
    """

    bandwidth: float = 0.7

    allows_score_tests: ClassVar = True
    interpreter_bound: ClassVar = True

    def __post_init__(self) -> None:
        check_number("test.bandwidth", self.bandwidth, 0.1, 10)

    def prepare(self, values: Floats) -> _Embedding:
        table, _ = _kernel_table(self.bandwidth)
        centre, scale = _robust_scale(values)
        cells = values * (factor := _GRID / 2 / _REACH / scale)
        cells += _GRID / 2 + 0.5 - centre * factor
        features = table.take(cells.astype(np.intp), axis=1, mode="clip")
        means = np.add.reduce(features, axis=1, keepdims=True)
        means /= len(values)
        features -= means
        # The copy is for speed: BLAS has no quick path for a small matrix times itself.
        gram = _products(features, features.copy())
        return _Embedding(features, means, _traces(gram, len(values)))

    def test(self, first: _Embedding, others: Sequence[_Embedding]) -> Verdict:
        if len(others) == 1:
            cross, traces = _products(first.features, others[0].features), others[0].traces
        else:
            cross, traces = self._joint(first, others)
        (a1, a2, a3), (b1, b2, b3) = first.traces, traces
        if min(a1, b1) < 1e-9:  # a constant is independent of everything
            return Verdict(0.0, 0.0)
        rows, flat = first.features.shape[1], cross.ravel()
        statistic = float(flat.dot(flat)) / rows
        excess = max(statistic - a1 * b1, 0.0) / (rows * math.sqrt(a2 * b2))
        return Verdict(
            weighted_chi2_log_tail(statistic, a1 * b1, a2 * b2, a3 * b3),
            min(math.sqrt(excess), 1.0),
        )

    def _joint(self, first: _Embedding, parts: Sequence[_Embedding]) -> tuple[_Matrix, _Traces]:
        """`first` times the product kernel's leading features, and their covariance's traces."""
        steps, rows = _leading_products(self.bandwidth, len(parts)), first.features.shape[1]
        cross = gram = sums = np.zeros(1)
        for start in range(0, rows, _CHUNK):
            chunk = slice(start, start + _CHUNK)
            joint, *factors = (part.features[:, chunk] + part.means for part in parts)
            for factor, (left, right) in zip(factors, steps, strict=True):
                joint = joint.take(left, axis=0)
                joint *= factor.take(right, axis=0)
            if not start:  # nearly centred, so that single precision loses nothing below
                shift = joint.sum(axis=1, keepdims=True) / joint.shape[1]
            joint -= shift
            cross = cross + first.features[:, chunk] @ joint.T
            gram, sums = gram + joint.dot(joint.T), sums + joint.sum(axis=1)
        return cross, _traces(gram - np.outer(sums, sums / rows), rows)


def _robust_scale(values: Floats) -> tuple[float, float]:
    """A centre and a scale from the deciles, so that a long tail does not squeeze the rest."""
    sample = values[:: max(len(values) // _FOR_DECILES, 1)].astype(np.float32)
    tenth = len(sample) // 10
    sample.sort()
    low, high = sample.item(tenth), sample.item(-1 - tenth)
    # The floor is for values that are mostly one number, give or take the error of a fit.
    return (low + high) / 2, max((high - low) / 2.563, 0.05)


def _products(first: _Features, second: _Features) -> _Matrix:
    if first.shape[1] <= _CHUNK:
        return first.dot(second.T)
    chunks = (slice(start, start + _CHUNK) for start in range(0, first.shape[1], _CHUNK))
    return sum((first[:, c] @ second[:, c].T for c in chunks), np.zeros(1))


def _traces(gram: _Matrix, rows: int) -> _Traces:
    """Of the covariance, its square and its cube."""
    gram = gram.astype(float)
    flat = gram.ravel()
    squared, cubed = float(flat.dot(flat)), float(gram.dot(gram).ravel().dot(flat))
    return sum(flat[:: len(gram) + 1].tolist()) / rows, squared / rows**2, cubed / rows**3


@cache
def _kernel_table(bandwidth: float) -> tuple[_Features, Floats]:
    """Nyström features of the kernel at each grid point, and their eigenvalues."""

    def kernel(a: Floats, b: Floats) -> Floats:
        return np.exp(-0.5 * ((a[:, None] - b) / bandwidth) ** 2)

    anchors = np.linspace(-_REACH, _REACH, max(24, round(12 / bandwidth)))
    spectrum, vectors = np.linalg.eigh(kernel(anchors, anchors))
    kept = np.flatnonzero(spectrum > _TOLERANCE * spectrum[-1])[::-1]
    grid = np.linspace(-_REACH, _REACH, _GRID + 1)
    table = (vectors[:, kept] / np.sqrt(spectrum[kept])).T @ kernel(anchors, grid)
    return table.astype(np.float32), spectrum[kept]


@cache
def _leading_products(bandwidth: float, count: int) -> list[tuple[NDArray[np.intp], ...]]:
    """For each further variable of a joint test, which products of features to keep."""
    _, spectrum = _kernel_table(bandwidth)
    steps, joint = [], spectrum
    for step in range(1, count):
        products = np.outer(joint, spectrum)
        # Ties are kept together, so that the order of the variables does not matter.
        least = np.sort(products, axis=None)[-min(_JOINT_RANK * step, products.size)] * (1 - 1e-9)
        steps.append(np.nonzero(products >= least))
        joint = products[steps[-1]]
    return steps

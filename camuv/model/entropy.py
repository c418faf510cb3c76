"""The entropy of a sample, whatever its shape: the negative log-likelihood of one row."""

import math

import numpy as np

from camuv._compiled import compiled, inner
from camuv.model.arrays import Rows
from camuv.protocols import Floats

_BINS = 128
_WIDTHS = 4
_REACH = 3.2  # in robust deviations; beyond it the bins widen quickly
_SHARED = 0.05  # of the widest kernel in each, so that a lone value in a tail costs little
_EDGES = np.linspace(-1, 1, _BINS + 1) * (1 - 1e-4)
_LOG_SIZES = np.log(np.diff(_EDGES / np.sqrt(1 - _EDGES**2)))
# The weight that each kernel of `_smooth` puts on a row's own bin.
_OWN = np.array([6 / 16, 44 / 256, 344 / 4096, 2736 / 65536])
NORMAL = 0.5 * math.log(2 * math.pi * math.e)
LEAST_VARIANCE = 1e-7  # of a column's; single precision shows no less


@inner
def normal_entropy(values: Rows) -> float:
    total, squares = 0.0, 0.0
    for i in range(len(values)):
        total += values[i]
        squares += values[i] * values[i]
    variance = squares / len(values) - (total / len(values)) ** 2
    return NORMAL + 0.5 * math.log(max(variance, 0.0) + LEAST_VARIANCE)


@compiled
def entropy(values: Rows) -> float:
    """Under a normal density or a kernel estimate that leaves each row out, whichever is less.

    Leaving out is the kernel's penalty: on normal data it loses, and so adds no noise to a score.
    """
    rows = len(values)
    middle, deviation = _middle(values)
    reach = np.float32(_REACH * deviation)
    bins = np.empty(rows, np.int32)
    for i in range(rows):
        distance = values[i] - np.float32(middle)
        place = distance / np.sqrt(reach * reach + distance * distance)
        bins[i] = np.int32((place + np.float32(1)) * np.float32(_BINS / 2 - 1e-3))
    counts = np.zeros(_BINS)
    for i in range(rows):
        counts[bins[i] & (_BINS - 1)] += 1

    smoothed, least = _smooth(counts), normal_entropy(values)
    for width in range(_WIDTHS):
        total = 0.0
        for b in range(_BINS):
            if counts[b]:
                near = (1 - _SHARED) * (smoothed[width, b] - _OWN[width]) + 1 / _BINS
                near += _SHARED * (smoothed[-1, b] - _OWN[-1])
                total += counts[b] * (_LOG_SIZES[b] - math.log(near))
        least = min(least, total / rows + math.log(rows * reach))
    return least


@inner
def _middle(values: Rows) -> tuple[float, float]:
    """A centre and a deviation that long tails hardly move."""
    middle, deviation, rows = np.float32(0), np.float32(1e3), len(values)
    for _ in range(3):
        weights, total, sizes = np.float32(0), np.float32(0), np.float32(0)
        for i in range(rows):
            distance = values[i] - middle
            weight = deviation / (deviation + np.float32(0.25) * abs(distance))
            weights += weight
            total += weight * distance
            sizes += weight * abs(distance)
        middle += total / weights
        deviation = sizes / weights + np.float32(1e-4)
    return float(middle), float(deviation)


@inner
def _smooth(counts: Floats) -> Floats:
    """The counts under binomial kernels that double in width, mirrored at the ends."""
    smoothed = np.zeros((_WIDTHS, _BINS))
    padded = np.zeros(3 * _BINS)
    for width in range(_WIDTHS):
        step = 1 << width
        for b in range(_BINS):
            value = smoothed[width - 1, b] if width else counts[b]
            padded[_BINS + b] = padded[_BINS - 1 - b] = padded[3 * _BINS - 1 - b] = value
        for b in range(_BINS):
            at = _BINS + b
            near = padded[at - step] + padded[at + step]
            far = padded[at - 2 * step] + padded[at + 2 * step]
            smoothed[width, b] = (6 * padded[at] + 4 * near + far) / 16
    return smoothed

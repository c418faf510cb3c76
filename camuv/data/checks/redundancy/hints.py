"""Cheap signs, from a sample of rows, that columns may follow from others.

An exact relation holds in any sample, so these decide only whether the full check is run. On an
ordinary table it never is. Tables here are columns × rows.
"""

import numpy as np

from camuv.data.checks.redundancy.relations import NEARLY, RIDGE, SPARE_ROWS
from camuv.data.checks.working_table import Floats

NEAR_COPY = 0.05  # the difference of two standardised columns: a correlation of 0.999
_WINDOW = 16
_BLOCK_CELLS = 1_000_000
_MOST_PAIRS = 200
_TINY = 1e-300


def sample_rows(table: Floats) -> Floats:
    """Evenly spread rows, with each column scaled to at most 1."""
    sample = table[:, :: max(1, table.shape[1] // (80 + 2 * len(table)))].copy()
    sample /= np.abs(sample).max(axis=1, keepdims=True) + _TINY
    return sample


def may_be_linear(sample: Floats) -> list[bool]:
    """Whether there may be a linear relation among the columns, and among their logarithms."""
    width, rows = sample.shape
    both = np.empty((2, width, rows))
    both[0] = sample
    np.log(np.abs(sample) + _TINY, out=both[1])
    both -= both.sum(axis=2, keepdims=True) / rows
    both /= np.sqrt(np.vecdot(both, both))[..., None] + _TINY
    corr = both @ both.mT
    noise = 3 * NEARLY
    if rows < width + SPARE_ROWS:
        return list(np.abs(np.triu(corr, 1)).max(axis=(1, 2)) > 1 - noise**2)
    inflation = np.linalg.inv(corr + RIDGE * np.eye(width)).diagonal(axis1=1, axis2=2)
    return list(inflation.max(axis=1) > noise**-2)


def copy_candidates(sample: Floats) -> list[list[int]]:
    """The first pairs that may be near copies, up to scale."""
    centred = sample - sample.mean(axis=1, keepdims=True)
    centred /= np.sqrt(np.vecdot(centred, centred))[:, None] + _TINY
    close = np.abs(centred @ centred.T) > 1 - NEAR_COPY**2
    return list(np.argwhere(np.triu(close, 1))[:_MOST_PAIRS].tolist())


def curve_candidates(sample: Floats) -> list[tuple[int, int]]:
    """Pairs (a, b) where b may be a smooth function of a.

    On such a curve, each point is close to the line through its two neighbours.
    """
    width, rows = sample.shape
    windows = sample.argsort(axis=1)[:, rows * 6 // 10 :][:, :_WINDOW].T
    found = []
    step = max(1, _BLOCK_CELLS // (_WINDOW * width))
    for first in range(0, width, step):
        points = sample.T[windows[:, first : first + step]]  # Point × a × b.
        rises = points[1:] - points[:-1]
        runs = rises.diagonal(first, 1, 2)[..., None]
        ahead, behind = rises[1:] * runs[:-1], rises[:-1] * runs[1:]
        smooth = np.abs(ahead - behind).sum(axis=0) < 0.15 * np.abs(ahead + behind).sum(axis=0)
        sources, results = (part.tolist() for part in smooth.nonzero())
        found += [(first + a, b) for a, b in zip(sources, results, strict=True) if first + a != b]
    return found

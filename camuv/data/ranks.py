"""Ranks, which the checks and the tests of independence share."""

import numpy as np
from numpy.typing import NDArray


def ranks(column: NDArray[np.float64]) -> NDArray[np.float64]:
    """Ranks from 1, with equal values sharing their mean rank."""
    _, place, counts = np.unique(column, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[place]

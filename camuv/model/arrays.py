"""Loops over rows and small solves. Written out, they compile far sooner than NumPy's."""

import math

import numpy as np
from numpy.typing import NDArray

from camuv._compiled import inner
from camuv.protocols import Floats

Rows = NDArray[np.float32]
Indices = NDArray[np.int64]
Whole = int | np.int64  # numba compiles anew for each constant int, and once for all np.int64


@inner
def dot(first: Rows, second: Rows) -> float:
    """The mean product."""
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return float(total) / len(first)


@inner
def add(total: Rows, weight: float, values: Rows) -> None:
    factor = np.float32(weight)
    for i in range(len(total)):
        total[i] += factor * values[i]


@inner
def centre(values: Rows) -> float:
    """Take the mean away, and return it."""
    total = np.float32(0)
    for i in range(len(values)):
        total += values[i]
    mean = total / np.float32(len(values))
    for i in range(len(values)):
        values[i] -= mean
    return float(mean)


@inner
def combine(functions: Rows, columns: Indices, weights: Floats) -> Rows:
    total = np.zeros(functions.shape[1], np.float32)
    for k in range(len(columns)):
        if weights[k]:
            add(total, weights[k], functions[columns[k]])
    return total


@inner
def moments_of(functions: Rows, columns: Indices, values: Rows) -> Floats:
    moments = np.zeros(len(columns))
    for k in range(len(columns)):
        moments[k] = dot(functions[columns[k]], values)
    return moments


@inner
def solve(matrix: Floats, vector: Floats) -> Floats:
    """Overwrites both. The matrix is semidefinite, and what it leaves open is set to 0."""
    size = len(vector)
    for k in range(size):
        if matrix[k, k] < 1e-9:
            matrix[k, k] = math.inf
        for i in range(k + 1, size):
            factor = matrix[k, i] / matrix[k, k]
            vector[i] -= factor * vector[k]
            for j in range(i, size):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]
    return vector

"""The functions of a residual in which a change of its level, or of its spread, shows best."""

import math

import numpy as np

from camuv.protocols import Floats

_TRIMMED = 0.004


def level_and_spread(residual: Floats) -> tuple[Floats, Floats]:
    """Each row's deviation and its distance from the centre, to powers that suit the noise's tails.

    Light tails hold most of the information, and heavy ones little. The centre minimises the mean
    of the distance's power. A small error in the fitted mean then changes that by nothing to first
    order, and does not pass for a change of spread.
    """
    rows = len(residual)
    ordered, trimmed = np.sort(residual), int(_TRIMMED * rows) + 1
    values = np.clip(residual, ordered[trimmed], ordered[-1 - trimmed])
    mean = values.sum() / rows
    level = values = values - mean
    squares = values * values
    kurtosis = rows * squares.dot(squares) / max(squares.sum() ** 2, 1e-300) - 3
    if kurtosis > 1:
        squares = np.abs(values - ((ordered[rows // 2] + ordered[-1 - rows // 2]) / 2 - mean))
    elif -3 < kurtosis < -0.5:
        for _ in range(3):  # Newton's method
            fourths = squares * squares
            values = values - fourths.dot(values) / (5 * fourths.sum())
            squares = values * values
        level, squares = squares * values, squares * squares * squares
    return _unit(level), _unit(squares)


def _unit(values: Floats) -> Floats:
    centred = values - values.sum() / len(values)
    return centred / max(math.sqrt(centred.dot(centred) / len(centred)), 1e-300)

"""Columns that look set by an experimenter, such as doses of 0, 1, 2, 5 and 10.

Any table can be read with such a column as a graded outcome. But the levels of a rating or a count
are evenly spaced, and a measurement has many.
"""

import numpy as np

from camuv.protocols import Floats, Problem

_CHANCE = 0.5  # the others are outcomes whose levels were recoded
_MOST_LEVELS = 12
_LEAST_SHARE, _LEAST_ROWS = 0.02, 5
_UNEVEN = 1.25


def setting_chances(problem: Problem) -> Floats:
    """For each variable, the chance that it was set, and so has no cause in the table."""
    looks_set = [
        all(_looks_set(block.data[:, i]) for block in problem.blocks) for i in range(problem.size)
    ]
    return _CHANCE * np.array(looks_set)


def _looks_set(values: Floats) -> bool:
    if len(np.unique(values[: 10 * _MOST_LEVELS])) > _MOST_LEVELS:  # spares a long column's sort
        return False
    levels, counts = np.unique(values, return_counts=True)
    if not 3 <= len(levels) <= _MOST_LEVELS:
        return False
    gaps, least = np.diff(levels), max(_LEAST_SHARE * len(values), _LEAST_ROWS)
    return bool(counts.min() >= least and gaps.max() > _UNEVEN * gaps.min())

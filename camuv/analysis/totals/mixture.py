"""One estimate and one interval from those of several adjustment sets."""

import numpy as np
from scipy.special import ndtr, ndtri

from camuv.protocols import Floats

LEVEL = 0.95
Z = float(ndtri((1 + LEVEL) / 2))

_STEPS = np.linspace(-4.5, 4.5, 91)
_LOWER_TAILS = np.linspace(0.02, 0.98, 49) * (1 - LEVEL)
_NEAR = 3.0


def pooled(chances: Floats, means: Floats, errors: Floats) -> tuple[float, float, float]:
    """The centre of a mixture of normals, and the ends of its shortest interval.

    The centre is a mean of the parts near the median. An unlikely graph may give a far answer, and
    no graph need give the plain mean.
    """
    errors = np.maximum(errors, 1e-12 * np.abs(means).max() + 1e-300)
    if len(chances) == 1:
        return float(means[0]), float(means[0] - Z * errors[0]), float(means[0] + Z * errors[0])
    order = means.argsort()
    middle = order[chances[order].cumsum().searchsorted(0.5)]
    reach = _NEAR * np.maximum(errors, errors[middle])
    near = chances * np.clip(1 - ((means - means[middle]) / reach) ** 2, 0, 1)
    centre = float(near @ means / near.sum())
    points = np.sort((means[:, None] + errors[:, None] * _STEPS).ravel())
    below = chances @ ndtr((points - means[:, None]) / errors[:, None])
    lows, highs = (np.interp(_LOWER_TAILS + share, below, points) for share in (0, LEVEL))
    best = (highs - lows).argmin()
    return centre, float(lows[best]), float(highs[best])

"""95 % intervals from refits on parts of the rows. Each refit chooses its own forms anew."""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from camuv.model.rows import Dependence, Indices
from camuv.protocols import Floats

_MISFIT = 1.1  # for the bias that every refit shares: a form is never exactly right


def half_width(
    estimate: Floats,
    refit: Callable[[Indices], Floats],
    dependence: Dependence,
    count: int,
) -> Floats:
    """Deviations are taken from the estimate, not from their own mean.

    A fit on fewer rows is smoother, so they then hold some of the smoothing's bias as well.
    """
    parts = dependence.parts(count)
    deviations = np.array([(refit(rows) - estimate) * factor**0.5 for rows, factor in parts])
    freedom = 1 / (1 / count + 1 / (dependence.units - 1))
    return _MISFIT * stdtrit(freedom, 0.975) * np.hypot.reduce(deviations, axis=0) / count**0.5

"""The differential entropy of a residual, which is its log-likelihood under any noise law."""

import math
from functools import cache

import numpy as np
from scipy.special import digamma, ndtri

from camuv.protocols import Floats

_NORMAL = 0.5 * math.log(2 * math.pi * math.e)
# Hyvärinen's (1998) weights for the mean of log cosh, and of x·exp(−x²/2).
_EVEN, _EVEN_OF_NORMAL, _ODD = 79.047, 0.37457, 7.4129
_TRUST = 0.5  # in units of 1/√n, about two standard errors of the spacing estimate
_SMALLEST = 1e-9


def entropy(values: Floats) -> float:
    """The maximum-entropy approximation, held near Vasicek's spacing estimate.

    The first is precise but right only near the normal law. The second is right for every law, but
    its noise would decide between two nearly normal residuals.
    """
    rows = len(values)
    step, bias = _window(rows)
    padded = np.empty(rows + 2 * step, np.float32)
    ordered = padded[step:-step]
    ordered[:] = values
    ordered.sort()
    padded[:step], padded[-step:] = ordered[0], ordered[-1]
    spacings = padded[2 * step :] - padded[: -2 * step]
    spacing = float(np.log(spacings + _SMALLEST).sum()) / rows + bias

    scores = ordered - ordered.sum() / rows
    spread = math.sqrt(scores.dot(scores) / rows) + _SMALLEST
    scores /= spread
    size = np.minimum(np.abs(scores), 80)
    rising = np.exp(size)  # NumPy's cosh takes several times as long
    even = float(np.log(0.5 * rising + 0.5 / rising).sum()) / rows - _EVEN_OF_NORMAL
    odd = float(scores.dot(np.exp(-0.5 * size * size))) / rows
    smooth = _NORMAL + math.log(spread) - _EVEN * even**2 - _ODD * odd**2
    room = _TRUST / math.sqrt(rows)
    return min(max(smooth, spacing - room), spacing + room)


@cache
def _window(rows: int) -> tuple[int, float]:
    """The spacing's half-width, and the term that makes the estimate unbiased on normal values."""
    step = max(round(math.sqrt(rows)), 1)
    places = np.arange(rows)
    high, low = np.minimum(places + step, rows - 1), np.maximum(places - step, 0)
    expected = ndtri((places + 0.625) / (rows + 0.25))  # Blom's normal order statistics
    logs = np.log(expected[high] - expected[low]) + digamma(high - low) - np.log(high - low)
    return step, float(_NORMAL - logs.mean())


def dither(column: Floats, rng: np.random.Generator) -> Floats | None:
    """Noise that spreads a standardised column's tied values, or `None` if it has no ties.

    Ties have an entropy of minus infinity, which a regression destroys: left alone, they would
    make their column a cause of everything. Each value is spread over the gap that rounding would
    have closed, and over no less than its share of the rows would take up at an ordinary density.
    """
    ordered = np.sort(column)
    if (ordered[1:] != ordered[:-1]).all():
        return None
    levels, place, counts = np.unique(column, return_inverse=True, return_counts=True)
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(np.minimum(gaps[:-1], gaps[1:]), 3)
    widths = np.where(counts > 1, np.maximum(nearest, counts / len(column)), 0)
    return widths[place] * rng.uniform(-0.5, 0.5, len(column))

"""How likely a condition's departures are if the mechanism was kept, and if it was changed.

A mechanism that was kept still departs: by sampling error, by drift between runs, and where its
causes have moved, by a fit that is a little off or that a hidden confounder has biased.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.model.conditions.departures import Departures, Estimate
from camuv.model.conditions.layout import Layout
from camuv.protocols import Floats

# How much a variable may drift, in standard deviations of its noise, and how often it does.
DRIFTS = np.array([0.0, 0.12, 0.35, 1.0, 3.0])[:, None]
DRIFT_PRIOR = np.array([0.7, 0.22, 0.075, 0.004, 0.001])

_TARGETED = 0.9  # the prior chance that a stated target has changed
FURTHER = 0.02  # and that any other variable has, besides a condition's main change
_MISFIT = 0.15  # the share of mechanisms that predict poorly where their causes have moved
# Setting a cause can do more than its natural variation foretells, as a drug that blocks it does.
_UNFORESEEN = 0.2
_EXPECTED = 1.2  # in log-likelihood; a slope that departs less is no evidence


class Likelihoods(NamedTuple):
    """Drift × condition, without the reference, relative to a mechanism of each condition's own."""

    kept: Floats
    changed: Floats


def likelihoods(departures: Departures, cause_set: NDArray[np.bool_]) -> Likelihoods:
    """`cause_set` marks the conditions that are known to have acted on one of the causes."""
    shift, spread, slope = (Estimate(own.value[1:], own.error[1:]) for own in departures[:3])
    moved, carried = departures.moved[1:], departures.carried[1:]
    drift, shape_drift = DRIFTS**2, 0.03**2 + (0.2 * np.minimum(DRIFTS, 1)) ** 2

    shape = _density(spread, shape_drift, 8) * _density(slope, shape_drift, 8)
    close = _density(shift, drift + (0.03 * carried) ** 2, departures.degrees[1:])
    tails = np.where(carried > shift.error, 4, departures.degrees[1:])
    off = _density(shift, drift + (0.5 * carried) ** 2, tails)
    shape_off = shape_drift + (0.2 * np.minimum(moved, 3)) ** 2
    shape_off = _density(spread, shape_off, 4) * _density(slope, shape_off, 4)
    kept = (1 - _MISFIT) * close * shape + _MISFIT * off * shape_off

    shifted = _density(shift, drift + departures.unit**2 + (4 * shift.error) ** 2, 1)
    slope_about = Estimate(slope.value + 0.4, slope.error)
    reshaped = _density(spread, 0.5**2, 2) * _density(slope_about, 0.6**2, 3)
    changed = 0.4 * shifted * shape + (0.4 * shifted + 0.2 * off) * reshaped
    kept += _UNFORESEEN * cause_set[1:] * (changed - kept)

    # Only a mechanism with causes has a slope to test, and chance alone must not count against it.
    luck = np.exp(np.minimum((slope.value / slope.error) ** 2 / 2, _EXPECTED))
    return Likelihoods(kept * luck + 1e-300, changed * luck + 1e-300)


def change_priors(layout: Layout, variables: int) -> Floats:
    """Variable × condition, without the reference. Unknown targets are about one to a condition."""
    priors = np.full((variables, len(layout.targets)), FURTHER)
    for condition, targets in enumerate(layout.targets):
        if targets is None:
            priors[:, condition] += 1 / (variables + 1)
        else:
            priors[list(targets), condition] = _TARGETED
    return priors[:, 1:]


def _density(estimate: Estimate, variance: Floats | float, degrees: Floats | float) -> Floats:
    """Student's, with this variance beyond the sampling error, over the peak without it."""
    widening = 1 + variance / estimate.error**2
    squares = (estimate.value / estimate.error) ** 2 / widening
    return (1 + squares / degrees) ** (-(degrees + 1) / 2) / np.sqrt(widening)

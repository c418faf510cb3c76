"""How far each condition's rows depart from a variable's shared mechanism."""

from typing import NamedTuple

import numpy as np

from camuv.model.conditions.layout import Layout
from camuv.model.conditions.predictions import Prediction
from camuv.protocols import Floats

_LEAST_FOR_SHAPE = 10  # rows; fewer show a shift, but no spread and no slope
_UNKNOWN = 1e3  # the standard error of what cannot be measured


class Estimate(NamedTuple):
    """For each condition."""

    value: Floats
    error: Floats


class Departures(NamedTuple):
    """Each condition less the reference. Lengths are in standard deviations of the noise.

    Attributes:
        shift: Of the noise's mean.
        spread: Of the logarithm of its size.
        slope: Of the strength of the causes' effects, so that -1 means that they have none.
        moved: How far the causes are from where they are in the reference, in their own deviations.
        carried: How far that moves the variable.
        unit: The variable's own standard deviation in the reference.
        signal: That of the causes' effects.
        degrees: Those of a Student's t that has the tails of each shift's sampling error.
    """

    shift: Estimate
    spread: Estimate
    slope: Estimate
    moved: Floats
    carried: Floats
    unit: float
    signal: float
    degrees: Floats

    @property
    def sizes(self) -> Floats:
        """The root mean square of the change, in the variable's own standard deviations."""
        spread, slope = (
            np.where(np.abs(own.value) > 2 * own.error, own.value, 0.0)
            for own in (self.spread, self.slope)
        )
        squares = self.shift.value**2 + np.expm1(spread) ** 2 + (slope * self.signal) ** 2
        return np.sqrt(squares) / self.unit


def departures_of(prediction: Prediction, layout: Layout) -> Departures:
    outcome, mean, spread, terms, causes, is_cut = prediction
    codes, sizes, reference = layout.codes, layout.sizes, layout.rows[0]
    precision = 1 / (spread * spread)
    precision /= precision[reference].mean()
    weights, root = layout.sums(precision), np.sqrt(precision)

    def centred(values: Floats) -> tuple[Floats, Floats]:
        middles = layout.sums(values * precision) / weights
        return middles, (values - middles[codes]) * root

    shifts, noise = centred(outcome - mean)
    squares = layout.sums(noise * noise)
    # A reference that is constant, or nearly so, says nothing of the noise elsewhere.
    variance = max(squares[0] / max(sizes[0] - 1, 1), 0.05 * squares.sum() / len(codes), 1e-8)
    deviation = np.sqrt(variance)
    inflation = 1.0
    if layout.subjects is not None:
        totals = np.bincount(layout.subjects, noise)
        inflation = max(float(totals @ totals / (squares.sum() + 1e-12)), 1.0)

    def contrast(values: Floats, variances: Floats, known: bool = True) -> Estimate:
        error = np.sqrt(inflation * (variances + variances[0]))
        known_in = known & (sizes >= _LEAST_FOR_SHAPE) & (sizes[0] >= _LEAST_FOR_SHAPE)
        return Estimate((values - values[0]) * known_in, np.where(known_in, error, _UNKNOWN))

    size = np.abs(noise) + 1e-3 * deviation
    typical = layout.means(size)
    relative = max(float((size / typical[codes]).var()), 0.3)
    signal = centred(mean)[1]
    leverage = layout.sums(signal * signal) + 1e-9
    along = signal * noise
    # Noise that grows along the signal makes a slope less sure than its average size suggests.
    unsure = np.maximum(layout.sums(along * along), variance * leverage)

    moves = np.array([_moves(own, layout) for own in causes]).reshape(len(causes), len(sizes))
    moved = np.sqrt((moves * moves).sum(axis=0))
    strengths = terms[:, reference].var(axis=1) / variance
    error = np.sqrt(inflation * (1 / weights + 1 / weights[0] + 2 * moved**2 / len(codes)))
    kurtosis = float(np.mean((noise[reference] / deviation) ** 4))
    return Departures(
        Estimate((shifts - shifts[0]) / deviation, error),
        contrast(np.log(typical), relative / sizes, not is_cut),
        contrast(layout.sums(along) / leverage, unsure / leverage**2, bool(leverage[0] > 1e-6)),
        moved,
        np.sqrt(strengths @ (moves * moves)),
        max(
            float(
                (outcome[reference] if np.ptp(outcome[reference]) else outcome).std() / deviation
            ),
            1.0,
        ),
        float(mean[reference].std() / deviation),
        np.minimum(4 + 6 * sizes / max(kurtosis - 3, 0.3), np.minimum(sizes[0], 30)),
    )


def _moves(values: Floats, layout: Layout) -> Floats:
    """The change of a cause's mean, and that of its deviation where rows enough show it."""
    means = layout.means(values)
    deviations = np.sqrt(np.maximum(layout.means(values * values) - means * means, 0))
    wider = (deviations - deviations[0]) * (layout.sizes >= _LEAST_FOR_SHAPE)
    return np.hypot(means - means[0], wider) / (deviations[0] or values.std() or 1.0)

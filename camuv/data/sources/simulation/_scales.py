"""From a variable's standard score to its value, and from its value to what is written down."""

from collections.abc import Callable, Set

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation._curves import BENDS, MONOTONE, Floats, sign, standardiser, tame
from camuv.data.sources.simulation.recipes import Recipe, draw_from

# From scores, and a uniform number for each row, to values.
Scale = Callable[[Floats, Floats], Floats]
Recorder = Callable[[Floats, Generator], Floats]


def draw_scale(traits: Set[str], pilot: Floats, size: float, rng: Generator) -> Scale:
    """`pilot` holds typical scores. A variable with no trait has `size` times its score."""
    if "integer" in traits:
        top = int(4 * 64 ** rng.random())
        return lambda score, luck: np.clip(np.floor((score / 12**0.5 + 0.5) * top), 0, top - 1)
    if "event" in traits:
        return _cut(pilot, 1 - 0.02 * 10 ** rng.random(1))
    if "setting" in traits:
        return _setting(pilot, rng)
    if "discrete" in traits:
        return (_binary, _five_levels, _count, _zero_inflated)[rng.integers(4)](pilot, rng)
    if "lognormal" in traits:
        sigma, level = rng.uniform(0.5, 1.1), rng.uniform(0, 4)
        return lambda score, luck: np.exp(level + sigma * tame(score, 12))
    if "post_nonlinear" in traits:
        bend = MONOTONE[BENDS[rng.integers(len(BENDS))]](rng)
        standard = standardiser(bend(pilot))
        # The line keeps a level stretch from merging values.
        return lambda score, luck: standard(bend(score)) + 0.03 * score
    return lambda score, luck: size * score


def _cut(pilot: Floats, shares: Floats) -> Scale:
    thresholds = np.sort(pilot)[(shares * len(pilot)).astype(int)]
    return lambda score, luck: np.searchsorted(thresholds, score).astype(float)


def _binary(pilot: Floats, rng: Generator) -> Scale:
    return _cut(pilot, rng.uniform(0.2, 0.8, 1))


def _setting(pilot: Floats, rng: Generator) -> Scale:
    """Mostly a flag, which may be rare. Otherwise a few doses, often unevenly spaced."""
    if rng.random() < 0.7:
        return _cut(pilot, 1 - np.minimum(0.02 * 45 ** rng.random(1), 0.5))
    count = int(rng.integers(3, 9))
    level = _cut(pilot, rng.dirichlet(np.full(count, 12.0)).cumsum()[:-1])
    doses = (rng.uniform(1, 2) if rng.random() < 0.7 else 1.0) ** np.arange(count)
    return lambda score, luck: doses.cumsum()[level(score, luck).astype(int)]


def _five_levels(pilot: Floats, rng: Generator) -> Scale:
    return _cut(pilot, rng.dirichlet(np.full(5, 6.0)).cumsum()[:4])


def _count(pilot: Floats, rng: Generator) -> Scale:
    """Poisson counts, as quantiles of `luck`, so that a row keeps its luck under intervention."""
    typical, slope = 0.8 * 10 ** rng.random(), rng.uniform(0.6, 1.0)

    def scale(score: Floats, luck: Floats) -> Floats:
        rate = typical * np.exp(slope * tame(score, 3))
        mass, counts = np.exp(-rate), np.zeros(len(rate))
        left = luck - mass
        for count in range(1, 400):
            if not (more := left > 0).any():
                break
            counts += more
            mass *= rate / count
            left -= mass
        return counts

    return scale


def _zero_inflated(pilot: Floats, rng: Generator) -> Scale:
    """Either a floor at 0, or a hurdle that higher scores clear more often."""
    floor = np.sort(pilot)[int(rng.uniform(0.2, 0.65) * len(pilot))]
    if rng.random() < 0.5:
        return lambda score, luck: np.maximum(score - floor, 0.0)
    return lambda score, luck: (
        (2 * luck - 1 < np.tanh(1.5 * (score - floor))) * np.exp(0.6 * tame(score))
    )


def draw_recorder(traits: Set[str], pilot: Floats, recipe: Recipe, rng: Generator) -> Recorder:
    """Measurement noise, gross errors, a limit and rounding. A positive value stays positive."""
    measured = "measured" in traits
    spoilt, clipped = rng.random() < recipe.outliers, rng.random() < recipe.clipped
    if traits & {"discrete", "integer"} or not (measured or spoilt or clipped):
        return lambda values, stream: values
    positive = "lognormal" in traits
    pilot = np.sort(np.log(pilot) if positive else pilot)
    deviation = pilot.std()
    error = measured * deviation * draw_from(recipe.measurement_error, rng)
    step = deviation * draw_from(recipe.rounding, rng)
    gross = spoilt * draw_from((0.002, 0.03), rng)
    side, beyond = sign(rng), int(rng.uniform(0.02, 0.2) * len(pilot))
    limit = pilot[-beyond] if side > 0 else pilot[beyond]

    def record(values: Floats, stream: Generator) -> Floats:
        values = np.log(values) if positive else values
        errors = np.where(stream.random(len(values)) < gross, (2 if positive else 6) * deviation, 0)
        values = values + (error + errors) * stream.normal(size=len(values))
        if clipped:
            values = side * np.minimum(side * values, side * limit)
        if measured:
            values = step * np.round(values / step)
        return np.exp(values) if positive else values

    return record

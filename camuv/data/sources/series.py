"""Simulated time series with a known graph."""

import math
from collections.abc import Callable
from functools import partial
from operator import mul

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from camuv.data import limits
from camuv.data.truth import Dataset, Truth
from camuv.errors import check_number
from camuv.graph.names import lagged_name

_BURN_IN = 100
_OWN_PAST = 0.8
_SLOW = 0.98


def simulate_series(
    n_rows: int = 500,
    n_variables: int = 5,
    lags: int = 1,
    edge_probability: float = 0.2,
    seed: int = 0,
    *,
    same_step_probability: float | None = None,
    linear: bool = False,
    memory: float | None = None,
    hidden_drivers: int = 0,
    common_factors: int = 0,
    season: float | None = None,
    trend: bool = False,
) -> Dataset:
    """A stationary series with nonlinear, additive effects and uniform noise.

    Most variables depend on their own last value. Each ordered pair has a lagged edge, at one of
    the `lags`, with `edge_probability`, and each pair has a same-time edge with that probability.
    The true edges are named like ("x0[t-1]", "x1"). By default no variable is hidden.

    Args:
        same_step_probability: That of a same-time edge, if it is not `edge_probability`.
        linear: Weaker effects that are straight over the usual range, with Gaussian noise.
        memory: The share of its last value that every series keeps, such as 0.9 for slow ones.
        hidden_drivers: How many slow, unmeasured series act on about half of the variables.
        common_factors: How many unmeasured shocks are added to every variable at each step.
        season: The period, in steps, of a cycle that acts on most variables.
        trend: Whether most variables drift.
    """
    from scipy.signal import lfilter  # SciPy is slow to import.

    check_number("n_rows", n_rows, 1, whole=True)
    check_number("n_variables", n_variables, 2, whole=True)
    check_number("lags", lags, 1, whole=True)
    check_number("edge_probability", edge_probability, 0, 1)
    check_number("seed", seed, 0, whole=True)
    same_step = edge_probability if same_step_probability is None else same_step_probability
    check_number("same_step_probability", same_step, 0, 1)
    check_number("memory", memory or 0, 0, 0.999)
    check_number("hidden_drivers", hidden_drivers, 0, 100, whole=True)
    check_number("common_factors", common_factors, 0, 100, whole=True)
    check_number("season", 2 if season is None else season, 2)
    limits.check_shape(n_rows, n_variables * (lags + 1))

    rng = np.random.default_rng(seed)
    order = rng.permutation(n_variables).tolist()
    # A slow series takes small steps, and so stays in the range where the effects vary.
    pace, terms = math.sqrt(1 - (memory or 0) ** 2), []
    for place, effect in enumerate(order):
        causes = [(effect, 1)] if rng.random() < _OWN_PAST or memory is not None else []
        causes += [(cause, 0) for cause in order[:place] if rng.random() < same_step]
        causes += [
            (cause, int(rng.integers(1, lags + 1)))
            for cause in order
            if cause != effect and rng.random() < edge_probability
        ]
        for cause, lag in causes:
            function = _draw_effect(rng, cause == effect, linear)
            if cause == effect and memory is not None:
                function = partial(mul, memory / pace)
            terms.append((cause, lag, effect, function))

    shape = (lags + _BURN_IN + n_rows, n_variables)
    values: NDArray[np.float64] = rng.normal(0, 0.6, shape) if linear else rng.uniform(-1, 1, shape)
    for _ in range(hidden_drivers):
        driver = lfilter([0.25], [1, -_SLOW], rng.standard_normal(len(values)))
        values += np.outer(driver, _weights(rng, n_variables, 0.5, 0.3, 0.6))
    if season is not None:
        angle = 2 * np.pi * np.arange(len(values))[:, None] / season + rng.uniform(0, 2, shape[1])
        values += (np.sin(angle) + 0.4 * np.cos(2 * angle)) * _weights(rng, shape[1], 0.8, 0.5, 1.2)
    values *= pace
    for time in range(lags, len(values)):
        for cause, lag, effect, function in terms:
            values[time, effect] += pace * function(values[time - lag, cause])

    for _ in range(common_factors):
        factor = lfilter([1], [1, -0.1], rng.standard_t(5, len(values)))
        values += np.outer(factor, _weights(rng, n_variables, 1, 0.1, 0.8))
    if trend:
        elapsed = np.linspace(0, 1, len(values))[:, None] ** rng.uniform(1, 2, n_variables)
        values += elapsed * _weights(rng, n_variables, 0.8, 2, 5)

    names = [f"x{i}" for i in range(n_variables)]
    edges = {(lagged_name(names[cause], lag), names[effect]) for cause, lag, effect, _ in terms}
    frame = pd.DataFrame(values[-n_rows:], columns=names)
    hidden = hidden_drivers or common_factors or season or trend
    return Dataset(frame, Truth(frozenset(edges), None if hidden else frozenset()))


def _weights(
    rng: np.random.Generator, count: int, share: float, low: float, high: float
) -> NDArray[np.float64]:
    """Of either sign, on about this share of the variables."""
    return rng.uniform(low, high, count) * rng.choice([-1, 1], count) * (rng.random(count) < share)


def _draw_effect(
    rng: np.random.Generator, own_past: bool, linear: bool
) -> Callable[[float], float]:
    """A bounded function, so that no series can explode."""
    height, slope, shift = rng.uniform(0.7, 1.3), rng.uniform(1, 2), rng.uniform(-0.5, 0.5)
    if own_past:
        # A slope below 1 keeps the series from settling on one of two levels.
        return lambda x: 1.5 * height * np.tanh(0.45 * x + shift)
    height *= rng.choice([-1, 1])
    if linear:
        return lambda x: 1.4 * height * np.tanh(x / 4)
    shape = (np.tanh, np.sin, lambda x: 2 * np.exp(-x * x / 2) - 1)[rng.integers(3)]
    return lambda x: height * shape(slope * (x - shift))

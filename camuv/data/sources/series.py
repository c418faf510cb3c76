"""Simulated time series with a known graph."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from camuv.data import limits
from camuv.data.truth import Dataset, Truth
from camuv.errors import check_number
from camuv.graph.names import lagged_name

_BURN_IN = 100
_OWN_PAST = 0.8


def simulate_series(
    n_rows: int = 500,
    n_variables: int = 5,
    lags: int = 1,
    edge_probability: float = 0.2,
    seed: int = 0,
) -> Dataset:
    """A stationary series with nonlinear, additive effects and uniform noise.

    Most variables depend on their own last value. Each ordered pair has a lagged edge, at one of
    the `lags`, with `edge_probability`, and each pair has a same-time edge with that probability.
    The true edges are named like ("x0[t-1]", "x1"). No variable is hidden.
    """
    check_number("n_rows", n_rows, 1, whole=True)
    check_number("n_variables", n_variables, 2, whole=True)
    check_number("lags", lags, 1, whole=True)
    check_number("edge_probability", edge_probability, 0, 1)
    check_number("seed", seed, 0, whole=True)
    limits.check_shape(n_rows, n_variables * (lags + 1))

    rng = np.random.default_rng(seed)
    order = rng.permutation(n_variables).tolist()
    terms = []
    for place, effect in enumerate(order):
        causes = [(effect, 1)] if rng.random() < _OWN_PAST else []
        causes += [(cause, 0) for cause in order[:place] if rng.random() < edge_probability]
        causes += [
            (cause, int(rng.integers(1, lags + 1)))
            for cause in order
            if cause != effect and rng.random() < edge_probability
        ]
        terms += [(cause, lag, effect, _draw_effect(rng, cause == effect)) for cause, lag in causes]

    values: NDArray[np.float64] = rng.uniform(-1, 1, (lags + _BURN_IN + n_rows, n_variables))
    for time in range(lags, len(values)):
        for cause, lag, effect, function in terms:
            values[time, effect] += function(values[time - lag, cause])

    names = [f"x{i}" for i in range(n_variables)]
    edges = {(lagged_name(names[cause], lag), names[effect]) for cause, lag, effect, _ in terms}
    frame = pd.DataFrame(values[-n_rows:], columns=names)
    return Dataset(frame, Truth(frozenset(edges), frozenset()))


def _draw_effect(rng: np.random.Generator, own_past: bool) -> Callable[[float], float]:
    """A bounded function, so that no series can explode."""
    height, slope, shift = rng.uniform(0.7, 1.3), rng.uniform(1, 2), rng.uniform(-0.5, 0.5)
    if own_past:
        # A slope below 1 keeps the series from settling on one of two levels.
        return lambda x: 1.5 * height * np.tanh(0.45 * x + shift)
    height *= rng.choice([-1, 1])
    shape = (np.tanh, np.sin, lambda x: 2 * np.exp(-x * x / 2) - 1)[rng.integers(3)]
    return lambda x: height * shape(slope * (x - shift))

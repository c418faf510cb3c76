"""Random laws of noise with mean 0 and variance 1, and the ways in which rows depend."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation._curves import Floats, sign

Law = Callable[[int, Generator], Floats]
# From a variable's law and its own random stream to a series with variance 1 on average.
Process = Callable[[Law, Generator], Floats]


def _normal(rng: Generator) -> Law:
    return lambda rows, stream: stream.normal(size=rows)


def _laplace(rng: Generator) -> Law:
    return lambda rows, stream: stream.laplace(0, 0.5**0.5, rows)


def _uniform(rng: Generator) -> Law:
    return lambda rows, stream: stream.uniform(-(3**0.5), 3**0.5, rows)


def _gamma(rng: Generator) -> Law:
    shape, side = 8 ** rng.random(), sign(rng)
    return lambda rows, stream: side * (stream.gamma(shape, size=rows) - shape) / shape**0.5


def _student(rng: Generator) -> Law:
    freedom = rng.uniform(3.5, 8)
    return lambda rows, stream: stream.standard_t(freedom, rows) * (1 - 2 / freedom) ** 0.5


def _lognormal(rng: Generator) -> Law:
    sigma = rng.uniform(0.15, 0.9)
    deviation = np.expm1(sigma**2) ** 0.5
    return lambda rows, stream: (stream.lognormal(-(sigma**2) / 2, sigma, rows) - 1) / deviation


def _humps(rng: Generator) -> Law:
    count = int(rng.integers(2, 6))
    shares, widths = rng.dirichlet(np.full(count, 3.0)), rng.uniform(0.3, 1, count)
    centres = rng.uniform(1, 4, count).cumsum()
    centres -= shares @ centres
    deviation = (shares @ (centres**2 + widths**2)) ** 0.5

    def draw(rows: int, stream: Generator) -> Floats:
        hump = stream.choice(count, rows, p=shares)
        return stream.normal(centres[hump], widths[hump]) / deviation

    return draw


def _autocorrelated(rows: int, rng: Generator) -> Process:
    from scipy.signal import lfilter

    memory = 1 - 0.3 * 0.05 ** rng.random()

    def draw(law: Law, stream: Generator) -> Floats:
        shocks = law(rows, stream)
        shocks[1:] *= (1 - memory**2) ** 0.5
        return lfilter([1.0], [1.0, -memory], shocks)

    return draw


def _drift(rows: int, rng: Generator) -> Process:
    waves, turns, time = 6, rng.uniform(2, 15), np.linspace(0, 1, rows)

    def draw(law: Law, stream: Generator) -> Floats:
        phases = np.outer(time, stream.normal(0, turns, waves)) + stream.uniform(0, 7, waves)
        return np.cos(phases).sum(axis=1) * (2 / waves) ** 0.5

    return draw


def _levels(count: int, rows: int, rng: Generator, shuffled: bool) -> Process:
    member = rng.choice(count, rows, p=rng.dirichlet(np.full(count, 3.0)))
    member = member if shuffled else np.sort(member)
    return lambda law, stream: law(count, stream)[member]


def _clusters(rows: int, rng: Generator) -> Process:
    return _levels(int(rng.integers(8, 60)), rows, rng, shuffled=rng.random() < 0.5)


def _regimes(rows: int, rng: Generator) -> Process:
    return _levels(int(rng.integers(2, 8)), rows, rng, shuffled=False)


def subjects(rows: int, each: int) -> Process:
    return lambda law, stream: law(rows // each + 1, stream)[np.arange(rows) // each]


LAWS = {
    "normal": _normal,
    "laplace": _laplace,
    "uniform": _uniform,
    "gamma": _gamma,
    "student": _student,
    "lognormal": _lognormal,
    "humps": _humps,
}
DEPENDENCES = {
    "autocorrelated": _autocorrelated,
    "drift": _drift,
    "clusters": _clusters,
    "regimes": _regimes,
}

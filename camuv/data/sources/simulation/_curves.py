"""Random curves, for a cause with a mean of about 0 and a standard deviation of about 1."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Curve = Callable[[Floats], Floats]


def tame(x: Floats, bound: float = 4.0) -> Floats:
    """About x, but within ±`bound`, so that a chain of steep curves cannot explode."""
    return bound * np.tanh(x / bound)


def sign(rng: Generator) -> float:
    return 1.0 if rng.random() < 0.5 else -1.0


def standardiser(pilot: Floats, least: float = 1e-12) -> Curve:
    """The shift and scale that give `pilot` mean 0 and variance 1, if it spreads by `least`."""
    mean = pilot.sum() / len(pilot)
    centred = pilot - mean
    deviation = max((centred @ centred / len(pilot)) ** 0.5, least)
    return lambda x: (x - mean) / deviation


def _line(rng: Generator) -> Curve:
    return lambda x: x


def _bow(rng: Generator) -> Curve:
    bend = rng.uniform(-0.12, 0.12)
    return lambda x: x + bend * tame(x) ** 2


def _sigmoid(rng: Generator) -> Curve:
    slope, middle = rng.uniform(0.7, 2.2), rng.uniform(-1, 1)
    return lambda x: np.tanh(slope * (x - middle))


def _plateau(rng: Generator) -> Curve:
    """Steep at one end and level at the other, like an enzyme's rate."""
    slope, side, middle = rng.uniform(0.8, 1.8), sign(rng), rng.uniform(1, 2)
    return lambda x: 3 * np.tanh(slope * (x + side * middle) / 2)


def _hinge(rng: Generator) -> Curve:
    sharpness, side, corner = rng.uniform(2, 6), sign(rng), rng.uniform(-0.8, 0.8)
    return lambda x: 0.1 * x + side * np.logaddexp(0, side * sharpness * (x - corner)) / sharpness


def _exponential(rng: Generator) -> Curve:
    rate = sign(rng) * rng.uniform(0.4, 1.0)
    return lambda x: np.exp(rate * tame(x)) / rate


def _root(rng: Generator) -> Curve:
    slope, middle = rng.uniform(1.5, 5), rng.uniform(-1.2, 1.2)
    return lambda x: np.arcsinh(slope * (x - middle))


def _cubic(rng: Generator) -> Curve:
    cube, middle = rng.uniform(0.15, 0.8), rng.uniform(-0.7, 0.7)
    return lambda x: x + cube * tame(x - middle) * tame(x - middle) ** 2


def _steps(rng: Generator) -> Curve:
    heights, slopes, places = rng.uniform((0.3, 1.5, -1.5), (1, 4, 1.5), (3, 3)).T
    return lambda x: 0.1 * x + np.tanh(slopes * (x[:, None] - places)) @ heights


def _parabola(rng: Generator) -> Curve:
    lowest = rng.uniform(-1, 1)
    return lambda x: tame(x - lowest) ** 2


def _valley(rng: Generator) -> Curve:
    lowest = rng.uniform(-0.8, 0.8)
    return lambda x: np.sqrt(0.05 + (x - lowest) ** 2)


def _bump(rng: Generator) -> Curve:
    top, width = rng.uniform(-0.8, 0.8), rng.uniform(0.7, 1.6)
    return lambda x: 2 * np.exp(-(((x - top) / width) ** 2))


def _wave(rng: Generator) -> Curve:
    frequency, phase = rng.uniform(1, 2.5), rng.uniform(0, 2 * np.pi)
    return lambda x: np.sin(frequency * x + phase)


def _wiggle(rng: Generator) -> Curve:
    surface = draw_surface(1, rng)
    return lambda x: surface(x[:, None])


def draw_surface(causes: int, rng: Generator) -> Curve:
    """A smooth function of the columns of a matrix: a few of a Gaussian process's waves."""
    waves = 4 + 4 * min(causes, 4)
    frequencies = rng.normal(0, rng.uniform(0.7, 1.4) / causes**0.25, (causes, waves))
    phases, heights = rng.uniform(0, 2 * np.pi, waves), rng.normal(0, (2 / waves) ** 0.5, waves)
    return lambda x: np.cos(x @ frequencies + phases) @ heights


# These all rise.
MONOTONE = {
    "line": _line,
    "bow": _bow,
    "sigmoid": _sigmoid,
    "plateau": _plateau,
    "hinge": _hinge,
    "exponential": _exponential,
    "root": _root,
    "cubic": _cubic,
    "steps": _steps,
}
NON_MONOTONE = (_parabola, _valley, _bump, _wave, _wiggle)
SATURATING = ("sigmoid", "plateau")
BENDS = ("sigmoid", "plateau", "hinge", "exponential", "root", "cubic")

"""The causal additive models of the literature: "paper", "gp" and "sigmoid"."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation._curves import Curve, Floats
from camuv.data.sources.simulation._graphs import FullGraph


def _polynomial(rng: Generator) -> Curve:
    shift, power, constant = rng.uniform(-5, 5), int(rng.integers(2, 4)), rng.uniform(-1, 1)
    return lambda cause: (cause + shift) ** power + constant


def _gaussian_process(rng: Generator) -> Curve:
    """A draw with a unit Gaussian kernel, through random Fourier features on a fine grid."""
    waves = 200
    frequencies, phases = rng.normal(size=waves), rng.uniform(0, 2 * np.pi, waves)
    heights = rng.normal(0, np.sqrt(2 / waves), waves)

    def curve(cause: Floats) -> Floats:
        grid = np.linspace(cause.min(), cause.max(), 400)
        return np.interp(cause, grid, np.cos(np.outer(grid, frequencies) + phases) @ heights)

    return curve


def _sigmoid(rng: Generator) -> Curve:
    slope = rng.choice([-1, 1]) * rng.uniform(0.5, 2)
    shift, height = rng.uniform(-2, 2), 1 + rng.exponential(1 / 4)

    def curve(cause: Floats) -> Floats:
        shifted = slope * (cause + shift)
        return height * shifted / (1 + np.abs(shifted))

    return curve


def _uniform_noise(rows: int, rng: Generator) -> Floats:
    return rng.uniform(-2, 2) + rng.uniform(-10, 10, rows)


def _gaussian_noise(rows: int, rng: Generator) -> Floats:
    return rng.uniform(0.2, 0.2 * np.sqrt(2)) * rng.normal(size=rows)


CLASSIC: dict[str, tuple[Callable[[Generator], Curve], Callable[[int, Generator], Floats]]] = {
    "paper": (_polynomial, _uniform_noise),
    "gp": (_gaussian_process, _gaussian_noise),
    "sigmoid": (_sigmoid, _gaussian_noise),
}


def draw_classic(
    family: str, graph: FullGraph, rows: int, do: Mapping[str, float], rng: Generator
) -> dict[str, Floats]:
    """Every variable's values. Each is scaled to unit variance as it would be without `do`."""
    draw_curve, draw_noise = CLASSIC[family]
    parents = graph.parents()
    natural: dict[str, Floats] = {}
    forced: dict[str, Floats] = {}
    for name, stream in zip(parents, rng.spawn(len(parents)), strict=True):
        noise = draw_noise(rows, stream)
        curves = {cause: draw_curve(rng) for cause in parents[name]}
        total = noise + sum(curve(natural[cause]) for cause, curve in curves.items())
        natural[name] = total / total.std()
        if name in do:
            forced[name] = np.full(rows, float(do[name]))
        elif forced.keys() & curves.keys():
            values = natural | forced
            effects = sum(curve(values[cause]) for cause, curve in curves.items())
            forced[name] = (noise + effects) / total.std()
    return natural | forced

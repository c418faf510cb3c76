"""Tables drawn from causal additive models with unobserved variables."""

from collections.abc import Callable
from graphlib import TopologicalSorter
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from camuv.data.truth import Dataset, observed_truth
from camuv.errors import InputError, check_number, suggest

_Floats = NDArray[np.float64]
_MOST_CELLS = 500_000_000
_MOST_VARIABLES = 2_000


def _polynomial(cause: _Floats, rng: np.random.Generator) -> _Floats:
    return (cause + rng.uniform(-5, 5)) ** int(rng.integers(2, 4)) + rng.uniform(-1, 1)


def _gaussian_process(cause: _Floats, rng: np.random.Generator) -> _Floats:
    """A draw with a unit Gaussian kernel, through random Fourier features on a fine grid."""
    waves = 200
    grid = np.linspace(cause.min(), cause.max(), 400)
    phases = np.outer(grid, rng.normal(size=waves)) + rng.uniform(0, 2 * np.pi, waves)
    return np.interp(cause, grid, np.cos(phases) @ rng.normal(0, np.sqrt(2 / waves), waves))


def _sigmoid(cause: _Floats, rng: np.random.Generator) -> _Floats:
    slope = rng.choice([-1, 1]) * rng.uniform(0.5, 2)
    shifted = slope * (cause + rng.uniform(-2, 2))
    return (1 + rng.exponential(1 / 4)) * shifted / (1 + np.abs(shifted))


def _uniform_noise(rows: int, rng: np.random.Generator) -> _Floats:
    return rng.uniform(-2, 2) + rng.uniform(-10, 10, rows)


def _gaussian_noise(rows: int, rng: np.random.Generator) -> _Floats:
    return rng.uniform(0.2, 0.2 * np.sqrt(2)) * rng.normal(size=rows)


_FAMILIES: dict[str, tuple[Callable[..., _Floats], Callable[..., _Floats]]] = {
    "paper": (_polynomial, _uniform_noise),
    "gp": (_gaussian_process, _gaussian_noise),
    "sigmoid": (_sigmoid, _gaussian_noise),
}


def simulate(
    family: str = "paper",
    n_rows: int = 500,
    n_variables: int = 10,
    n_confounders: int = 2,
    n_mediators: int = 2,
    edge_probability: float = 0.3,
    seed: int = 0,
) -> Dataset:
    """Draw a random graph and a table from it. The defaults are the paper's experiment.

    Each variable is a sum of functions of its parents plus noise, scaled to unit variance.
    `family` chooses polynomials with uniform noise ("paper"), or Gaussian-process ("gp") or
    "sigmoid" functions with Gaussian noise. A seed gives the same graph and the same kind of
    functions at every `n_rows`.
    """
    import pandas as pd

    if family not in _FAMILIES:
        raise InputError(f"There is no family '{family}'. {suggest(str(family), _FAMILIES)}")
    _check_sizes(n_rows, n_variables, n_confounders, n_mediators, edge_probability, seed)
    effect_of, noise = _FAMILIES[family]
    rng = np.random.default_rng(seed)
    names = [f"x{i}" for i in range(n_variables)]
    edges = _draw_graph(names, n_confounders, n_mediators, edge_probability, rng)

    parents: dict[str, list[str]] = {name: [] for name in names}
    for cause, effect in edges:
        parents.setdefault(effect, []).append(cause)
    order = list(TopologicalSorter(parents).static_order())
    values: dict[str, _Floats] = {}
    for name, stream in zip(order, rng.spawn(len(order)), strict=True):
        total = noise(n_rows, stream) + sum(
            effect_of(values[cause], rng) for cause in parents.get(name, ())
        )
        values[name] = total / total.std()
    frame = pd.DataFrame({name: values[name] for name in names})
    return Dataset(frame, observed_truth(edges, names))


def _draw_graph(
    names: list[str], confounders: int, mediators: int, probability: float, rng: np.random.Generator
) -> list[tuple[str, str]]:
    pairs = list(combinations((names[i] for i in rng.permutation(len(names))), 2))
    linked = rng.random(len(pairs)) < probability
    # A mediator takes the place of an edge. Only where edges run out does it join another pair.
    shuffled = rng.permutation(len(pairs))
    mediated = shuffled[np.argsort(~linked[shuffled], kind="stable")][:mediators]
    linked[mediated] = False
    edges = [pairs[k] for k in np.flatnonzero(linked)]
    for number, k in enumerate(mediated):
        edges += [(pairs[k][0], f"mediator{number}"), (f"mediator{number}", pairs[k][1])]
    for number, k in enumerate(rng.choice(len(pairs), confounders, replace=False)):
        edges += [(f"confounder{number}", name) for name in pairs[k]]
    return edges


def _check_sizes(
    rows: int, variables: int, confounders: int, mediators: int, probability: float, seed: int
) -> None:
    check_number("n_rows", rows, 2, whole=True)
    check_number("n_variables", variables, 2, whole=True)
    check_number("n_confounders", confounders, 0, whole=True)
    check_number("n_mediators", mediators, 0, whole=True)
    check_number("edge_probability", probability, 0, 1)
    check_number("seed", seed, 0, whole=True)
    if max(confounders, mediators) > (pairs := variables * (variables - 1) // 2):
        raise InputError(
            f"{variables} variables make {pairs} pair(s), so n_confounders and n_mediators "
            f"can each be {pairs} at most."
        )
    if variables > _MOST_VARIABLES or rows * variables > _MOST_CELLS:
        raise InputError(
            f"{rows:,} rows of {variables:,} variables is too large to simulate: the limits are "
            f"{_MOST_VARIABLES:,} variables and {_MOST_CELLS:,} cells."
        )

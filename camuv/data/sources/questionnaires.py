"""Simulated questionnaires: correlated hidden causes, their items, and a few edges among those."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtri

from camuv.data.truth import Dataset, observed_truth
from camuv.errors import InputError, check_number

Floats = NDArray[np.float64]

_REVERSED = 0.25  # the share of items that fall as their cause rises
_CURVES = (
    lambda values: values,
    lambda values: np.tanh(1.2 * values),
    lambda values: np.logaddexp(0, 1.5 * values),
    lambda values: -np.logaddexp(0, -1.5 * values),
)


def simulate_questionnaire(
    n_rows: int = 1000,
    scales: Sequence[int] = (4, 4, 4),
    *,
    levels: int | None = 5,
    correlation: float = 0.3,
    loadings: tuple[float, float] = (0.5, 0.85),
    n_edges: int = 1,
    n_shared: int = 0,
    curved: bool = False,
    seed: int = 0,
) -> Dataset:
    """Draw a table with one hidden cause for each of `scales`, which gives its number of items.

    Item 2 of scale 1 is "q1_2". Answers have `levels` values, or are continuous with `None`. The
    causes' correlations lie around `correlation`, and the loadings in the range `loadings`.
    `n_edges` answers act on an item of another scale, and `n_shared` items have a second cause.
    `curved` gives the causes rising curves, and the items skewed noise.
    """
    import pandas as pd

    check_number("n_rows", n_rows, 2, whole=True)
    check_number("correlation", correlation, 0, 0.8)
    for size in scales:
        check_number("Each of scales", size, 1, whole=True)
    if levels is not None:
        check_number("levels", levels, 2, whole=True)
    rng = np.random.default_rng(seed)
    names = [f"q{k + 1}_{i + 1}" for k, size in enumerate(scales) for i in range(size)]
    scale = np.repeat(np.arange(len(scales)), scales)
    general = np.sqrt(correlation) * rng.uniform(0.75, 1.1, len(scales))
    causes = general * rng.normal(size=(n_rows, 1))
    causes += np.sqrt(1 - general**2) * rng.normal(size=causes.shape)

    weights = np.eye(len(scales))[scale] * rng.uniform(*loadings, (len(names), 1))
    noise_sizes = np.sqrt(1 - weights.sum(axis=1) ** 2)
    pairs = _pairs(scale, n_edges + n_shared, rng)
    for other, item in pairs[n_edges:]:
        weights[item, scale[other]] = weights[item].sum() * rng.uniform(0.7, 1)
    weights *= np.where(rng.random((len(names), 1)) < _REVERSED, -1, 1)

    parent = {item: other for other, item in pairs[:n_edges]}
    answers: dict[int, Floats] = {}
    for item in sorted(range(len(names)), key=parent.__contains__):
        curve = _CURVES[rng.integers(len(_CURVES)) if curved else 0]
        noise = _standard(rng.gamma(4, size=n_rows)) if curved else rng.normal(size=n_rows)
        total = _standard(curve(causes)) @ weights[item] + noise_sizes[item] * noise
        if item in parent:
            total += rng.choice([-1, 1]) * rng.uniform(0.35, 0.6) * _standard(answers[parent[item]])
        answers[item] = total if levels is None else _answered(_standard(total), levels, rng)

    edges = [(names[other], names[item]) for item, other in parent.items()]
    hidden = [f"cause {k + 1}" for k in range(len(scales))]
    effects = tuple(frozenset(names[i] for i in np.flatnonzero(own)) for own in weights.T)
    edges += [(cause, item) for cause, own in zip(hidden, effects, strict=True) for item in own]
    edges += [("general", cause) for cause in hidden if correlation]
    truth = replace(
        observed_truth(edges, names),
        hidden_causes=effects,
        mediated=frozenset(),
        confounded=frozenset(),
    )
    frame = pd.DataFrame({name: answers[item] for item, name in enumerate(names)})
    return Dataset(frame, truth, hidden_values=pd.DataFrame(causes, columns=hidden))


def random_questionnaire(seed: int) -> Dataset:
    """A small questionnaire, with every argument drawn from a wide range."""
    rng = np.random.default_rng([seed, 2])
    scales = rng.integers(3, 7, rng.integers(2, 5)).tolist()
    return simulate_questionnaire(
        int(rng.choice([200, 400, 700, 1000, 2000])),
        scales,
        levels=(None, None, None, 2, 4, 5, 5, 7)[rng.integers(8)],
        correlation=rng.uniform(0, 0.5),
        n_edges=int(rng.integers(min(scales))),
        n_shared=int(rng.integers(2)) * (min(scales) > 3),
        curved=bool(rng.random() < 0.35),
        seed=seed,
    )


def _pairs(scale: NDArray[np.intp], count: int, rng: Generator) -> list[tuple[int, int]]:
    """Pairs of items from different scales. No item is in two."""
    free, pairs = rng.permutation(len(scale)).tolist(), []
    for _ in range(count):
        # From the scale with the most left, so that the last pairs still have two scales.
        left = np.bincount(scale[free])
        free = [free[k] for k in np.argsort(-left[scale[free]], kind="stable")]
        others = [item for item in free if scale[item] != scale[free[0]]]
        if not others:
            raise InputError("The scales have too few items for n_edges and n_shared.")
        pair = [free[0], others[rng.integers(len(others))]]
        free = [item for item in free if item not in pair]
        pairs.append((pair[0], pair[1]) if rng.random() < 0.5 else (pair[1], pair[0]))
    return pairs


def _standard(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)


def _answered(values: Floats, levels: int, rng: Generator) -> Floats:
    """Cut at uneven thresholds, shifted as for an item that most people agree with, or deny."""
    shares = rng.dirichlet(np.full(levels, 12.0))
    return 1.0 + (ndtri(shares.cumsum()[:-1]) + rng.uniform(-0.7, 0.7)).searchsorted(values)

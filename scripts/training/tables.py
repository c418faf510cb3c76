"""The simulated tables that the weights are trained on, with what a user would say of each."""

import math
from collections.abc import Callable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from camuv import Knowledge, simulate
from camuv.data.sources.questionnaires import random_questionnaire
from camuv.data.sources.series import simulate_series
from camuv.data.sources.simulation.recipes import RECIPES, Recipe, field_recipe, random_recipe
from camuv.data.truth import Dataset
from camuv.graph.names import lagged_name
from camuv.protocols import Floats

HIDDEN_PER_EDGE = 0.15  # common causes, and as many mediators, as in the paper's generator
JOINT = Recipe(joint=1.0, noises=("normal", "uniform"))
NAMED: tuple[str | Recipe, ...] = (
    *RECIPES,
    JOINT,
    *["paper"] * 4,
    "gp",
    "sigmoid",
    "linear_gaussian",
)


class Case(NamedTuple):
    """`settings` go to `CAMUV`."""

    dataset: Dataset
    settings: dict[str, Any]


class Source(NamedTuple):
    """Its seeds start at `first`. All stay below 50,000, where the benchmarks' begin."""

    draw: Callable[[int, Generator], Case]
    first: int
    tables: int

    def case(self, number: int) -> Case:
        seed = self.first + number
        return self.draw(seed, np.random.default_rng([seed, 1]))


def pair(seed: int, rng: Generator) -> Case:
    recipe = _recipe({"named": 15, random_recipe: 30, field_recipe: 55}, rng)
    linked, confounded = rng.random() < 0.93, rng.random() < 0.25
    mediated = linked and rng.random() < 0.15
    sizes = _rows(rng), 2, int(confounded), int(mediated), float(linked)
    return _told(simulate(recipe, *sizes, seed), rng, 0.08)


def confounded(seed: int, rng: Generator) -> Case:
    """Two or three columns that often share only a hidden cause. In half, their order is known."""
    recipe = _recipe({"named": 50, random_recipe: 20, field_recipe: 30}, rng)
    size, rows = _pick({2: 3, 3: 1}, rng), _pick({200: 1, 500: 3, 1000: 4, 2000: 2}, rng)
    hidden, density = (
        (1, 0.0) if rng.random() < 0.22 else (int(rng.random() < 0.08), 1 / (size - 1))
    )
    return _told(simulate(recipe, rows, size, hidden, 0, density, seed), rng, 0.5)


def sparse(seed: int, rng: Generator) -> Case:
    """Few links or none, where most that show are chance."""
    size, rows = rng.choice([4, 7, 10, 15, 25, 40]), rng.choice([30, 60, 100, 200, 500, 1000])
    density = max(rng.uniform(-0.6, 1.2), 0) / (size - 1)
    recipe = _recipe({"named": 42, random_recipe: 30, field_recipe: 28}, rng)
    return _told(simulate(recipe, int(rows), int(size), 0, 0, density, seed), rng)


def system(seed: int, rng: Generator) -> Case:
    recipe = _recipe({"named": 46, random_recipe: 26, field_recipe: 28}, rng)
    rows = _rows(rng)
    size = _pick({3: 8, 4: 9, 6: 14, 8: 16, 10: 39, 14: 8, 20: 5, 30: 1}, rng)
    size = min(size, 8) if rows > 1000 else size
    density = min(rng.uniform(1.4, 3.8) / (size - 1), rng.uniform(0.4, 0.8))
    hidden = _hidden_counts(size, density, rng)
    if size <= 10 and rng.random() < 0.06:
        density = rng.uniform(0.5, 0.9)
    if isinstance(recipe, Recipe) and rng.random() < 0.1:
        return _of_subjects(recipe, (rows, size, *hidden, density, seed), rng)
    return _told(simulate(recipe, rows, size, *hidden, density, seed), rng)


def classic(seed: int, rng: Generator) -> Case:
    """Additive systems with little noise, in which hidden paths leave their clearest traces."""
    family = _pick({"paper": 6, "gp": 1, "sigmoid": 1, "additive": 2}, rng)
    size, rows = int(rng.integers(6, 12)), _pick({300: 1, 500: 5, 1000: 3, 2000: 1}, rng)
    density = rng.uniform(2, 3.4) / (size - 1)
    return Case(
        simulate(family, rows, size, *_hidden_counts(size, density, rng), density, seed), {}
    )


def study(seed: int, rng: Generator) -> Case:
    """A few inputs and outcomes, as in a trial or a survey. Many have few levels."""
    recipe = replace(field_recipe(rng), discrete=rng.choice([0, 0.5, 0.9]), dependences=())
    if rng.random() < 0.4:
        recipe = replace(recipe, noises=("normal",), roots=("normal", "normal", "uniform"))
    if rng.random() < 0.35:
        recipe = replace(recipe, signal_to_noise=(0.1, 1.0))
    if rng.random() < 0.65:
        recipe = _with_levels(recipe, rng)
    size = _pick({2: 3, 3: 5, 4: 4, 5: 3, 6: 3, 9: 1}, rng)
    rows = int(rng.choice([50, 100, 200, 300, 500, 500, 1000, 1000, 2000]))
    density = min(rng.uniform(1.2, 2.5) / (size - 1), 0.8)
    sizes = rows, size, *_hidden_counts(size, density, rng), density, seed
    if rng.random() < 0.05:
        return _of_subjects(recipe, sizes, rng)
    return _told(simulate(recipe, *sizes), rng, 0.3)


def survey(seed: int, rng: Generator) -> Case:
    """Generalised linear models. Some ordinal answers are coded unevenly, as income bands are."""
    recipe = replace(
        RECIPES["linear_gaussian"],
        non_monotone=rng.choice([0, 0, 0.3]),
        signal_to_noise=(0.3, 1.8),
        noises=("normal", "normal", "student"),
        roots=("normal", "normal", "normal", "uniform", "gamma"),
        discrete=0.7,
        plain_roots=rng.choice([0.6, 1]),
        settings=rng.choice([0, 0.3]),
    )
    size, rows = _pick({2: 2, 3: 5, 4: 4, 6: 3}, rng), _pick({300: 2, 1000: 4, 3000: 1}, rng)
    density = min(rng.uniform(1.2, 2.2) / (size - 1), 0.8)
    dataset = simulate(recipe, rows, size, *_hidden_counts(size, density, rng), density, seed)
    frame = dataset.frame.copy()
    for name, column in frame.items():
        codes, levels = pd.factorize(column, sort=True)
        if 3 <= len(levels) <= 8 and rng.random() < 0.7:
            frame[name] = (rng.uniform(1.3, 3) ** np.arange(len(levels)))[codes]
    return _told(replace(dataset, frame=frame), rng, 0.3)


def designed(seed: int, rng: Generator) -> Case:
    """Independent inputs, each of which acts on many readings."""
    recipe = _design(rng)
    size, rows = int(rng.integers(5, 15)), _pick({200: 2, 500: 3, 1000: 4, 4000: 1}, rng)
    sizes = rows, size, int(rng.poisson(size / 8)), 0, rng.uniform(0.3, 1)
    return _told(simulate(recipe, *sizes, seed), rng, 0.05)


def instruments(seed: int, rng: Generator) -> Case:
    """As `designed`, but readings share some of their noise."""
    recipe = replace(_design(rng), shared_noise=True, shape="designed", measured=0.0)
    size, rows = int(rng.integers(6, 13)), _pick({300: 2, 1000: 5, 3000: 2, 8000: 1}, rng)
    dataset = simulate(recipe, rows, size, int(rng.integers(2, size)), 0, rng.uniform(0.4, 1), seed)
    truth = dataset.truth
    assert truth is not None
    readings = {effect for _, effect in truth.edges}
    shared = frozenset(pair for pair in truth.confounded or () if pair <= readings)
    truth = replace(truth, confounded=shared, hidden_pairs=shared)
    return Case(replace(dataset, truth=truth), {})


def _design(rng: Generator) -> Recipe:
    signal = 1.5 * 30 ** rng.random()
    return replace(
        (random_recipe if rng.random() < 0.4 else field_recipe)(rng),
        shape="hubs" if rng.random() < 0.3 else "designed",
        chains=rng.choice([0, 0, 0.3, 1]),
        signal_to_noise=(signal / 2, signal * 2),
        weights=(rng.choice([0.05, 0.15, 0.4]), 1.4),
        roots=("uniform",) if rng.random() < 0.6 else ("uniform", "normal", "humps"),
        integer_roots=rng.choice([0, 0.5, 1]),
        settings=rng.choice([0, 0, 0.4]),
        plain_roots=1.0,
        discrete=0.0,
        flows=False,
        feedback=0.0,
        drivers=0,
    )


def series(seed: int, rng: Generator) -> Case:
    """Many are slow. In some, a hidden series, a season or a trend is added to several."""
    size, lags = int(rng.integers(2, 9)), _pick({1: 4, 2: 3, 3: 1, 4: 1}, rng)
    dataset = simulate_series(
        min(_rows(rng), 1500),
        size,
        lags,
        rng.uniform(0.3, 1) / size + 0.03,
        seed,
        linear=rng.random() < 0.4,
        memory=rng.uniform(0.5, 0.97) if rng.random() < 0.5 else None,
    )
    frame, truth = dataset.frame.copy(), dataset.truth
    assert truth is not None
    lags += int(rng.random() < 0.3)
    if rng.random() < 0.45:
        driver = _driver(len(frame), rng)
        driven = rng.permutation(frame.columns)[: rng.integers(2, size + 1)].tolist()
        for name in driven:
            frame[name] += rng.uniform(0.2, 1.2) * frame[name].std() * driver / driver.std()
        copies = [lagged_name(name, lag) for name in driven for lag in range(lags + 1)]
        shared = frozenset(map(frozenset, combinations(copies, 2)))
        truth = replace(truth, confounded=shared, hidden_pairs=shared)
    return Case(Dataset(frame, truth), {"lags": lags})


def _driver(rows: int, rng: Generator) -> Floats:
    kind, time = _pick({"slow": 3, "season": 1, "trend": 1}, rng), np.arange(rows)
    if kind == "slow":
        return np.asarray(lfilter([1.0], [1.0, -rng.uniform(0.3, 0.99)], rng.normal(size=rows)))
    return np.sin(2 * np.pi * time / rng.uniform(7, 50)) if kind == "season" else time / rows


def hidden_cause(seed: int, rng: Generator) -> Case:
    recipe = _recipe({"named": 42, random_recipe: 30, field_recipe: 28}, rng)
    recipe = "additive" if recipe in ("paper", "gp", "sigmoid") else recipe
    size, rows = _pick({8: 2, 10: 3, 14: 4, 20: 3}, rng), _pick({300: 2, 500: 3, 1000: 3}, rng)
    density = rng.uniform(1.0, 3.0) / (size - 1)
    causes = 1 + int(size >= 20 and rng.random() < 0.4)
    hidden = _hidden_counts(size, density, rng)
    return Case(simulate(recipe, rows, size, *hidden, density, seed, causes), {})


def questionnaire(seed: int, rng: Generator) -> Case:
    return Case(random_questionnaire(seed), {})


SOURCES = {
    "pairs": Source(pair, 0, 3000),
    "confounded": Source(confounded, 3000, 1400),
    "sparse": Source(sparse, 5000, 400),
    "systems": Source(system, 10_000, 3000),
    "classic": Source(classic, 15_000, 700),
    "studies": Source(study, 20_000, 3000),
    "surveys": Source(survey, 25_000, 1200),
    "designed": Source(designed, 30_000, 300),
    "instruments": Source(instruments, 31_000, 250),
    "series": Source(series, 32_000, 600),
    "hidden_causes": Source(hidden_cause, 34_000, 120),
    "questionnaires": Source(questionnaire, 36_000, 300),
}


def _pick(shares: dict[Any, int], rng: Generator) -> Any:
    weights = np.array(list(shares.values()))
    return list(shares)[rng.choice(len(shares), p=weights / weights.sum())]


def _rows(rng: Generator) -> int:
    return int(_pick({60: 5, 150: 10, 300: 14, 500: 30, 1000: 34, 3000: 5, 10_000: 2}, rng))


def _recipe(shares: dict[Any, int], rng: Generator) -> str | Recipe:
    if (source := _pick(shares, rng)) == "named":
        return NAMED[rng.integers(len(NAMED))]
    return _with_levels(source(rng), rng) if rng.random() < 0.25 else source(rng)


def _with_levels(recipe: Recipe, rng: Generator) -> Recipe:
    crossing = rng.random() < 0.15
    return replace(
        recipe,
        settings=rng.choice([0.2, 0.5, 1]),
        events=rng.choice([0, 0, 0.2]),
        categories=rng.choice([0, 0, 0.25, 0.5]),
        crossovers=float(crossing),
        products=max(recipe.products, 0.8 * crossing),
        feedback=0.0,
    )


def _hidden_counts(size: int, density: float, rng: Generator) -> tuple[int, int]:
    expected = HIDDEN_PER_EDGE * density * math.comb(size, 2)
    confounders, mediators = np.minimum(rng.poisson(expected, 2), size - 1).tolist()
    return confounders, mediators


def _of_subjects(recipe: Recipe, sizes: tuple[Any, ...], rng: Generator) -> Case:
    each = int(min(rng.choice([3, 5, 10, 20]), max(sizes[0] // 20, 2)))
    recipe = replace(recipe, rows_per_subject=each, dependent_share=(0.2, 0.9))
    dataset, settings = _told(simulate(recipe, *sizes), rng)
    frame = dataset.frame.assign(subject=np.arange(sizes[0]) // each)
    return Case(replace(dataset, frame=frame), settings | {"subject": "subject"})


def _told(dataset: Dataset, rng: Generator, share: float = 0.15) -> Case:
    """In that share of the tables the user knows some of the order, or which columns were set."""
    frame, truth, settings = dataset.frame, dataset.truth, dict[str, Any]()
    assert truth is not None
    names = rng.permutation(frame.columns).tolist()
    if rng.random() < share and (order := _causal_order(names, truth.edges, rng)):
        cuts = np.sort(rng.permutation(np.arange(1, len(order)))[: rng.integers(1, 5)])
        required = [edge for edge in sorted(truth.edges) if rng.random() < 0.03]
        tiers = [tier.tolist() for tier in np.split(np.array(order), cuts)]
        settings["knowledge"] = Knowledge(tiers=tiers, required=required)
    caused = {effect for _, effect in truth.edges}.union(
        *(truth.confounded or ()), *(truth.hidden_causes or ())
    )
    roots = [name for name in names if name not in caused and frame[name].nunique() <= 8]
    if roots and len(names) > 2 and rng.random() < 2 * share:
        settings["context" if rng.random() < 0.6 else "randomised"] = roots[:1]
    if len(frame) >= 300 and rng.random() < share / 4:
        groups = rng.integers(rng.integers(2, 4), size=len(frame))
        dataset, settings["group"] = replace(dataset, frame=frame.assign(group=groups)), "group"
    return Case(dataset, settings)


def _causal_order(names: list[str], edges: frozenset[tuple[str, str]], rng: Generator) -> list[str]:
    """A random one, or none if the edges form a cycle."""
    sorter = TopologicalSorter({b: [a for a in names if (a, b) in edges] for b in names})
    try:
        sorter.prepare()
    except CycleError:
        return []
    order, ready = list[str](), list[str]()
    while ready := [*ready, *sorter.get_ready()]:
        order.append(ready.pop(rng.integers(len(ready))))
        sorter.done(order[-1])
    return order

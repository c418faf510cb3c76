"""Rebuild the weights with which search=auto turns evidence into probabilities.

    python scripts/train_weights.py --jobs 2

Every table is simulated, from seeds below 50,000. The benchmarks report on seeds from there on.
"""

import argparse
import math
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from camuv import simulate
from camuv.data.sources.simulation.recipes import RECIPES, Recipe, field_recipe, random_recipe
from camuv.data.truth import Dataset
from camuv.independence import Hsic
from camuv.protocols import Floats, Problem
from camuv.regressors import Spline
from camuv.residuals.blocks import Block, standardise
from camuv.residuals.groups import residuals_of
from camuv.search.auto import AutoSearch
from camuv.search.auto.evidence.chances import LINK_OUTPUTS, weigh_links, with_paths
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.network import HIDDEN_WEIGHTS, LINK_WEIGHTS, Network
from camuv.search.auto.pipeline import examine

LINK_UNITS, HIDDEN_UNITS = 32, 12
PENALTY = 0.1
SCHEDULE = ((3e-3, 30), (1e-3, 10), (2e-4, 5))  # learning rates and epochs
HIDDEN_PER_EDGE = 0.15  # common causes, and as many mediators, as in the paper's generator
FIRST_STUDY = 9000  # the seed from which every table is a small study
JOINT = Recipe(joint=1.0, noises=("normal", "uniform"))
NAMED = (*RECIPES, JOINT, "paper", "paper", "paper", "gp", "sigmoid", "linear_gaussian")


class Examples(NamedTuple):
    """One table's pairs. `labels` has a column for each of the two networks' outputs.

    The last is NaN under causes of many columns, so that a web is not taken for hidden pairs.
    """

    names: list[str]
    features: Floats
    labels: Floats
    pairs: NDArray[np.intp]


def draw_table(seed: int) -> Dataset:
    """Many are tables of two variables, which are cheap."""
    rng = np.random.default_rng([seed, 1])

    def pick(shares: dict[Any, int]) -> Any:
        weights = np.array(list(shares.values()))
        return list(shares)[rng.choice(len(shares), p=weights / weights.sum())]

    if seed >= FIRST_STUDY:
        return draw_study(seed, rng)
    pair = seed % 2 == 1
    source = pick(
        {"named": 15 if pair else 42, random_recipe: 30, field_recipe: 55 if pair else 28}
    )
    recipe: Any = NAMED[rng.integers(len(NAMED))] if source == "named" else source(rng)
    rows = pick({60: 3, 150: 7, 300: 13, 500: 27, 1000: 41, 3000: 6, 10_000: 3})
    if pair:
        linked, confounded = rng.random() < 0.93, rng.random() < 0.25
        mediated = linked and rng.random() < 0.15
        return simulate(recipe, rows, 2, int(confounded), int(mediated), float(linked), seed)
    if seed % 16 == 0:  # few links or none, where most that show are chance
        size, rows = (
            rng.choice([4, 7, 10, 15, 25, 40, 60]),
            rng.choice([30, 60, 100, 200, 500, 1000]),
        )
        density = max(rng.uniform(-0.6, 1.2), 0) / (size - 1)
        return simulate(recipe, int(rows), int(size), 0, 0, density, seed)
    size = pick({3: 10, 4: 9, 6: 12, 8: 13, 10: 38, 14: 9, 20: 7, 30: 2})
    size = min(size, 10) if rows > 1000 else size
    density = min(rng.uniform(1.4, 3.8) / (size - 1), rng.uniform(0.4, 0.8))
    confounders, mediators = hidden_counts(size, density, rng)
    causes = 0
    if recipe not in ("paper", "gp", "sigmoid") and rng.random() < (0.35 if size > 10 else 0.04):
        causes = 1 + int(size >= 20 and rng.random() < 0.4)
    return simulate(recipe, rows, size, confounders, mediators, density, seed, causes)


def draw_study(seed: int, rng: np.random.Generator) -> Dataset:
    """A few inputs and outcomes, as in a trial or a survey. The outcomes often have few levels."""
    recipe = replace(field_recipe(rng), discrete=rng.choice([0, 0.5, 0.9]), dependences=())
    if rng.random() < 0.4:
        recipe = replace(recipe, noises=("normal",), roots=("normal", "normal", "uniform"))
    size, rows = int(rng.integers(3, 7)), int(rng.choice([150, 300, 500, 500, 1000, 1000, 2000]))
    density = min(rng.uniform(1.2, 2.5) / (size - 1), 0.75)
    return simulate(recipe, rows, size, *hidden_counts(size, density, rng), density, seed)


def hidden_counts(size: int, density: float, rng: np.random.Generator) -> tuple[int, int]:
    expected = HIDDEN_PER_EDGE * density * math.comb(size, 2)
    confounders, mediators = np.minimum(rng.poisson(expected, 2), size - 1).tolist()
    return confounders, mediators


def problem_of(values: Floats, allowed: Any = None) -> Problem:
    size, block = values.shape[1], Block(standardise(values), Spline())
    allowed = ~np.eye(size, dtype=bool) if allowed is None else allowed
    residuals = residuals_of([block], Hsic(), np.inf)
    return Problem(block.data, residuals, 0.01, allowed, np.zeros_like(allowed), blocks=(block,))


def examples_of(dataset: Dataset) -> Examples:
    truth, names = dataset.truth, list(dataset.frame)
    assert truth is not None
    found, features, _ = examine(problem_of(dataset.frame.to_numpy(float)), AutoSearch())
    # A hidden cause that the search missed is, to each pair of its effects, a common cause.
    missed = () if found.posteriors else truth.hidden_causes or ()
    labels = [
        (
            (a, b) in truth.edges,
            (b, a) in truth.edges,
            (a, b) in (truth.mediated or ()),
            frozenset((a, b)) in (truth.confounded or ()) or any({a, b} <= own for own in missed),
            np.nan if truth.hidden_causes else frozenset((a, b)) in (truth.hidden_pairs or ()),
        )
        for a, b in ((names[i], names[j]) for i, j in features.pairs)
    ]
    return Examples(
        features.names, features.values.astype(np.float32), np.array(labels, float), features.pairs
    )


def examples_for(seed: int, cache: Path | None) -> Examples:
    if cache and (path := cache / f"{seed}.npz").exists():
        with np.load(path) as saved:
            return Examples(saved["names"].tolist(), *(saved[k] for k in Examples._fields[1:]))
    with threadpool_limits(1):
        examples = examples_of(draw_table(seed))
    if cache:
        np.savez(path, **examples._asdict())
    return examples


def train(
    tables: Sequence[Features], labels: Sequence[Floats], outputs: Sequence[str], units: int
) -> Network:
    features = np.vstack([table.values for table in tables], dtype=np.float32)
    # A wide table's pairs are alike, and a table of two variables has just one.
    weights = np.concatenate([np.full(len(own), (90 / len(own)) ** 0.4) for own in labels])
    limits = np.quantile(features, [0.0005, 0.9995], axis=0).T
    features = np.clip(features, *limits.T.astype(np.float32))
    middle, unit = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float) + 0.1
    scaled = ((features - middle) / unit).astype(np.float32)

    model = MLPClassifier((units,), alpha=PENALTY, batch_size=512, random_state=0, warm_start=True)
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate, epochs in SCHEDULE:
            model.set_params(learning_rate_init=rate, max_iter=epochs, n_iter_no_change=epochs)
            model.fit(scaled, np.vstack(labels).squeeze(), sample_weight=weights)
    first = model.coefs_[0] / unit[:, None]
    biases = model.intercepts_[0] - middle @ first
    second = model.coefs_[1], model.intercepts_[1]
    return Network(tables[0].names, limits.astype(float), first, biases, outputs, *second)


def train_both(examples: Iterable[Examples]) -> tuple[Network, Network]:
    """The second network sees the hidden paths that the first one's answers imply."""
    examples = [own for own in examples if len(own.labels)]
    tables = [Features(own.names, own.pairs, own.features) for own in examples]
    links = train(tables, [own.labels[:, :-1] for own in examples], LINK_OUTPUTS, LINK_UNITS)
    widened, labels = [], []
    for table, own in zip(tables, examples, strict=True):
        if not np.isnan(own.labels).any():
            allowed = ~np.eye(table.pairs.max() + 1, dtype=bool)
            found = weigh_links(table, links, allowed, np.zeros_like(allowed))
            widened.append(with_paths(table, found)[0])
            labels.append(own.labels[:, -1:])
    return links, train(widened, labels, ["hidden"], HIDDEN_UNITS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=int, default=12_000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a folder that keeps each table's features")
    parser.add_argument("--out", type=Path, default=LINK_WEIGHTS.parent, help="a folder")
    options = parser.parse_args()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.jobs) as pool:
        work = partial(examples_for, cache=options.cache)
        networks = train_both(pool.map(work, range(options.tables), chunksize=8))
    for path, network in zip((LINK_WEIGHTS, HIDDEN_WEIGHTS), networks, strict=True):
        (options.out / path.name).write_text(network.to_text(), encoding="utf-8")


if __name__ == "__main__":
    main()

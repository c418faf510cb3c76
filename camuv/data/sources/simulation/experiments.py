"""Rows of one system, undisturbed and under experiments that each act on one column."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation._curves import Floats, sign
from camuv.data.sources.simulation._graphs import FullGraph
from camuv.data.sources.simulation._system import _draw_chance, _propagate
from camuv.data.sources.simulation._variables import Variable, draw_variable, pick
from camuv.data.sources.simulation.recipes import Recipe
from camuv.data.truth import Dataset

# Each family of experiments, with the recipe of its system.
EXPERIMENTS = {"experiments": "mixed", "linear_experiments": "linear_gaussian"}
INTERVENTIONS = ("replaced", "shifted", "weakened")
CONDITION, REFERENCE = "condition", "reference"

_SHIFTS = (1.0, 2.0)  # in standard deviations of the target
_WEAKENED = 0.3  # the share of its causes' variation that a weakened target still feels


def draw_experiments(
    recipe: Recipe,
    graph: FullGraph,
    rows: int,
    rng: Generator,
    targets: Sequence[str] | None = None,
    *,
    rows_each: int | None = None,
    interventions: Sequence[str] = INTERVENTIONS,
    drift: float = 0.0,
) -> Dataset:
    """`rows` of the reference, and for each target a run of `rows_each`, or else half as many.

    By default a random half of the columns are targets. In each run, every column also drifts by
    about `drift` standard deviations. The system and the reference do not depend on the runs.
    """
    import pandas as pd

    system: dict[str, Variable] = {}
    for name, causes in graph.parents().items():
        system[name] = draw_variable(name, causes, system, graph, recipe, rng)

    def run(label: str, changed: dict[str, Variable], count: int, drift: float) -> pd.DataFrame:
        (stream,) = rng.spawn(1)
        pushes = {name: np.full(count, drift * stream.normal()) for name in graph.names}
        chance = _draw_chance(system, recipe, count, stream, stream)
        values = _propagate(system | changed, chance, pushes, {})
        recorded = {name: system[name].record(values[name], stream) for name in graph.names}
        return pd.DataFrame({CONDITION: label, **recorded})

    runs = [run(REFERENCE, {}, rows, 0.0)]
    if targets is None:
        targets = rng.permutation(graph.names)[: len(graph.names) // 2].tolist()
    acted = {f"run {number}": (target,) for number, target in enumerate(targets, 1)}
    for label, (target,) in acted.items():
        changed = _intervened(system[target], system, pick(interventions, rng), rng)
        runs.append(run(label, {target: changed}, rows_each or max(rows // 2, 1), drift))
    frame = pd.concat(runs, ignore_index=True)
    return Dataset(frame, graph.truth(), condition=CONDITION, reference=REFERENCE, targets=acted)


def _intervened(
    variable: Variable, system: dict[str, Variable], kind: str, rng: Generator
) -> Variable:
    """A replaced variable is shifted too. One without causes is weakened by halving its noise."""
    shift = 0.0 if kind == "weakened" else sign(rng) * rng.uniform(*_SHIFTS)
    pilots = [system[cause].pilot for cause in variable.causes]
    (stream,) = rng.spawn(1)

    def equation(
        values: Sequence[Floats], noise: Floats, luck: Floats, push: Floats | float, /
    ) -> Floats:
        if kind == "replaced":
            rows = stream.permutation(len(noise))
            values = [own[rows] for own in values]
        elif kind == "weakened":
            middles = map(np.median, pilots)
            values = [m + _WEAKENED * (own - m) for m, own in zip(middles, values, strict=True)]
            noise = noise if values else noise / 2
        return variable.equation(values, noise, luck, push + shift)

    return replace(variable, equation=equation)

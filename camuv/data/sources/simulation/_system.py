"""Drawing a system from a recipe, and rows from the system."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation._curves import Floats, sign, tame
from camuv.data.sources.simulation._graphs import FullGraph
from camuv.data.sources.simulation._noises import DEPENDENCES, subjects
from camuv.data.sources.simulation._variables import Variable, draw_variable, pick
from camuv.data.sources.simulation.recipes import Recipe, draw_from
from camuv.errors import InputError

_MOST_ROUNDS = 60
_SETTLED = 1e-6


def draw_values(
    recipe: Recipe, graph: FullGraph, rows: int, do: Mapping[str, float], rng: Generator
) -> dict[str, Floats]:
    """Every variable's values as recorded. No random number depends on `do`."""
    (stream,) = rng.spawn(1)
    system: dict[str, Variable] = {}
    for name, causes in graph.parents().items():
        system[name] = draw_variable(name, causes, system, graph, recipe, rng)
    loops = [(cause, effect, sign(rng) * rng.uniform(0.25, 0.55)) for cause, effect in graph.loops]
    for name, value in do.items():
        if system[name].positive and value <= 0:
            raise InputError(f"'{name}' is always positive, so do cannot set it to {value:g}.")

    chance = _draw_chance(system, recipe, rows, rng, stream)
    values = _equilibrium(system, loops, chance, do)
    for name in graph.names:
        recorded = system[name].record(values[name], stream)
        values[name] = values[name] if name in do else recorded
        if system[name].levels:
            values[name] = np.array(list(ascii_lowercase))[values[name].astype(int)]
    return values


def _draw_chance(
    system: Mapping[str, Variable], recipe: Recipe, rows: int, rng: Generator, stream: Generator
) -> dict[str, Floats]:
    """For each variable, two series: its noise, and uniform numbers."""
    process = None
    if recipe.dependences:
        process = DEPENDENCES[pick(recipe.dependences, rng)](rows, stream)
    if recipe.rows_per_subject:
        process = subjects(rows, recipe.rows_per_subject)
    chance = {}
    for name, variable in system.items():
        noise = variable.law(rows, stream)
        if process:
            share = draw_from(recipe.dependent_share, rng)
            noise = (1 - share) ** 0.5 * noise + share**0.5 * process(variable.law, stream)
        chance[name] = np.array([noise, stream.random(rows)])
    return chance


def _propagate(
    system: Mapping[str, Variable],
    chance: Mapping[str, Floats],
    pushes: Mapping[str, Floats],
    do: Mapping[str, float],
) -> dict[str, Floats]:
    values: dict[str, Floats] = {}
    for name, variable in system.items():
        noise, luck = chance[name]
        if name in do:
            values[name] = np.full(len(noise), float(do[name]))
        else:
            causes = [values[cause] for cause in variable.causes]
            values[name] = variable.equation(causes, noise, luck, pushes.get(name, 0.0))
    return values


def _equilibrium(
    system: Mapping[str, Variable],
    loops: Sequence[tuple[str, str, float]],
    chance: Mapping[str, Floats],
    do: Mapping[str, float],
) -> dict[str, Floats]:
    """The values at which each loop pushes its effect as much as its cause's value calls for.

    A push is bounded, so nothing explodes. A row that overshoots takes shorter steps. Where a
    discrete variable leaves a row without an equilibrium, it ends at the jump.
    """
    values = _propagate(system, chance, {}, do)
    if not loops:
        return values
    targets = list(dict.fromkeys(effect for _, effect, _ in loops))
    moving = np.arange(len(values[targets[0]]))
    pushes, last_gap = np.zeros((2, len(targets), len(moving)))
    pace = np.ones_like(pushes)
    for _ in range(_MOST_ROUNDS):
        gap = -pushes
        for cause, effect, gain in loops:
            gap[targets.index(effect)] += gain * tame(system[cause].felt(values[cause][moving]), 3)
        pace = np.where(gap * last_gap < 0, 0.6 * pace, np.minimum(1.1 * pace, 1.0))
        unsettled = np.abs(pace * gap).max(axis=0) > _SETTLED
        if not unsettled.any():
            break
        moving = moving[unsettled]
        pushes, pace, last_gap = (a[:, unsettled] for a in (pushes + pace * gap, pace, gap))
        own = {name: series[:, moving] for name, series in chance.items()}
        moved = _propagate(system, own, dict(zip(targets, pushes, strict=True)), do)
        for name, series in moved.items():
            values[name][moving] = series
    return values

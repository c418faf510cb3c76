"""One variable of a system: how its value follows from its causes and its noise.

Each is tuned on a pilot sample of its causes, and is then a fixed function. So a system is the
same at every number of rows, and under every intervention.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from camuv.data.sources.simulation import _curves as curves
from camuv.data.sources.simulation._curves import Curve, Floats, sign, standardiser, tame
from camuv.data.sources.simulation._graphs import FullGraph
from camuv.data.sources.simulation._noises import LAWS, Law
from camuv.data.sources.simulation._scales import Recorder, draw_recorder, draw_scale
from camuv.data.sources.simulation.recipes import TRAITS, Recipe, draw_from

_PILOT_ROWS = 500
_MOST_FACTORS = 3
_T = TypeVar("_T")

# From the causes' values, the noise, a uniform number and the push of feedback, to the value.
Equation = Callable[[Sequence[Floats], Floats, Floats, Floats | float], Floats]


@dataclass(frozen=True, eq=False)
class Variable:
    """`felt` puts a value on the standard scale that its children's curves start from.

    With `levels`, the values number that many unordered categories.
    """

    causes: Sequence[str]
    law: Law
    equation: Equation
    felt: Curve
    record: Recorder
    pilot: Floats
    size: float
    positive: bool
    levels: int = 0


def pick(options: Sequence[_T], rng: Generator) -> _T:
    return options[int(rng.integers(len(options)))]


def draw_variable(
    name: str,
    causes: Sequence[str],
    earlier: Mapping[str, Variable],
    graph: FullGraph,
    recipe: Recipe,
    rng: Generator,
) -> Variable:
    outside = (*graph.confounders, *graph.hidden_causes)
    parents = [earlier[cause] for cause in causes]
    inside = [cause not in outside for cause in causes]
    root = not any(inside)
    traits = _draw_traits(recipe, rng) if name in graph.names else set()
    if root and recipe.plain_roots and rng.random() < recipe.plain_roots:
        traits = set()
    if recipe.flows and name not in outside:
        traits = traits & {"measured"} | {"lognormal"}
    elif name in graph.names and root and rng.random() < recipe.integer_roots:
        traits = {"integer"}
    measured = name in graph.names and not recipe.flows
    if measured and _happens(recipe.settings if root else recipe.events, rng):
        traits = {"discrete", "setting" if root else "event"}
    levels = 0
    if measured and _happens(recipe.categories * (1.0 if root else 0.5), rng):
        traits, levels = {"discrete"}, round(3 * 4 ** rng.random() ** 2)
    laws = recipe.roots if root and recipe.roots and name in graph.names else recipe.noises
    law = LAWS["uniform" if "integer" in traits else pick(laws, rng)](rng)
    weights = [
        draw_from(recipe.weights, rng)
        * (recipe.hidden_strength if cause in graph.hidden_causes else 1.0)
        * min(earlier[cause].size, 4.0)
        for cause in causes
    ]
    noise_size = 1 / draw_from(recipe.signal_to_noise, rng) if causes else 1.0
    if root and recipe.shape != "random":
        # An input that is nearly a copy of a hidden variable would be no input.
        noise_size = max(noise_size, 1.0)

    if recipe.shared_noise:
        weights = [
            weight * noise_size * 1.5 * (not root) if cause in graph.confounders else weight
            for cause, weight in zip(causes, weights, strict=True)
        ]

    pilots = [parent.pilot for parent in parents]
    noise, luck = law(_PILOT_ROWS, rng), rng.random(_PILOT_ROWS)
    size = 1.0
    if recipe.flows and name not in outside:
        equation = _flow(parents, inside, weights, rng)
    elif levels:
        equation = _choice(
            parents, [w / max(noise_size, 0.5) for w in weights], levels, recipe, rng
        )
    else:
        total = _draw_total(parents, weights, noise_size, traits, recipe, rng)
        totals = total(pilots, noise)
        standard = standardiser(totals) if causes else _unchanged
        size = 1.0 if recipe.standardised else float(totals.std())
        scale = draw_scale(traits, standard(totals), size, rng)

        def equation(
            values: Sequence[Floats], noise: Floats, luck: Floats, push: Floats | float, /
        ) -> Floats:
            return scale(standard(total(values, noise)) + push, luck)

    pilot = equation(pilots, noise, luck, 0.0)
    positive = "lognormal" in traits and not traits & {"discrete", "integer"}
    felt = _felt(pilot, positive)
    record = draw_recorder(traits, pilot, recipe, rng)
    return Variable(causes, law, equation, felt, record, pilot, size, positive, levels)


def _happens(share: float, rng: Generator) -> bool:
    """A share of 0 takes no random number, so that a knob that is off changes no table."""
    return bool(share and rng.random() < share)


def _unchanged(values: Floats) -> Floats:
    return values


def _felt(pilot: Floats, positive: bool) -> Curve:
    if not positive:
        return standardiser(pilot)
    standard = standardiser(np.log(pilot))
    return lambda values: standard(np.log(values))


def _draw_traits(recipe: Recipe, rng: Generator) -> set[str]:
    shares = np.array([getattr(recipe, trait) for trait in TRAITS])
    if recipe.one_trait:
        place = np.searchsorted(shares.cumsum(), rng.random() * max(shares.sum(), 1.0), "right")
        return set(TRAITS[place : place + 1])
    return {
        trait for trait, has in zip(TRAITS, rng.random(len(TRAITS)) < shares, strict=True) if has
    }


def _draw_effect(parent: Variable, recipe: Recipe, rng: Generator) -> Curve:
    """A curve of the parent's value, with mean 0 and variance 1."""
    if parent.levels:
        means = rng.normal(size=parent.levels)
        level = standardiser(means[parent.pilot.astype(int)], least=0.1)
        return lambda values: level(means[values.astype(int)])
    if rng.random() < recipe.non_monotone:
        curve = pick(curves.NON_MONOTONE, rng)(rng)
    else:
        curve = curves.MONOTONE[pick(recipe.monotone_curves, rng)](rng)
    # A curve that happens to be level where the pilot lies must not be blown up.
    standard = standardiser(curve(parent.felt(parent.pilot)), least=0.1)
    side = sign(rng)
    return lambda values: side * standard(curve(parent.felt(values)))


def _draw_total(
    parents: Sequence[Variable],
    weights: Sequence[float],
    noise_size: float,
    traits: set[str],
    recipe: Recipe,
    rng: Generator,
) -> Callable[[Sequence[Floats], Floats], Floats]:
    """The causes' effects and the noise together."""
    if not parents:
        return lambda values, noise: noise
    signal = _draw_signal(parents, weights, traits, recipe, rng)
    if "spread" not in traits:
        return lambda values, noise: signal(values) + noise_size * noise
    which = int(rng.integers(len(parents)))
    effect, slope = _draw_effect(parents[which], recipe, rng), rng.uniform(0.35, 0.8)
    return lambda values, noise: (
        signal(values)
        + noise_size * np.exp(slope * (tame(effect(values[which]), 2.5) - slope)) * noise
    )


def _draw_signal(
    parents: Sequence[Variable],
    weights: Sequence[float],
    traits: set[str],
    recipe: Recipe,
    rng: Generator,
) -> Callable[[Sequence[Floats]], Floats]:
    effects = [_draw_effect(parent, recipe, rng) for parent in parents]
    together: list[int] = []
    if "joint" in traits:
        together = list(range(len(parents)))
        surface = curves.draw_surface(len(parents), rng)

        def combine(values: Sequence[Floats]) -> Floats:
            return surface(np.column_stack([parents[i].felt(values[i]) for i in together]))

    elif "products" in traits and len(parents) > 1:
        together = rng.permutation(len(parents))[: rng.integers(2, _MOST_FACTORS + 1)].tolist()
        # The further a factor is from 0, the more the others' effects show on their own.
        offsets = rng.uniform(0, 2) + rng.uniform(0, 1.5, len(parents))
        if _happens(recipe.crossovers, rng):
            together, offsets = together[:2], 0 * offsets

        def combine(values: Sequence[Floats]) -> Floats:
            return np.prod([offsets[i] + tame(effects[i](values[i])) for i in together], axis=0)

    apart = [i for i in range(len(parents)) if i not in together]

    def added(values: Sequence[Floats]) -> Floats:
        return sum((weights[i] * effects[i](values[i]) for i in apart), np.zeros(len(values[0])))

    if not together:
        return added
    standard = standardiser(combine([parent.pilot for parent in parents]), least=0.1)
    weight = sum(weights[i] ** 2 for i in together) ** 0.5
    return lambda values: added(values) + weight * standard(combine(values))


def _choice(
    parents: Sequence[Variable],
    weights: Sequence[float],
    levels: int,
    recipe: Recipe,
    rng: Generator,
) -> Equation:
    """A multinomial logit, in which each cause favours some levels over others."""
    base = np.log(rng.dirichlet(np.full(levels, 4.0)))
    effects = [_draw_effect(parent, recipe, rng) for parent in parents]
    slopes = [0.6 * weight * rng.normal(size=levels) for weight in weights]

    def equation(
        values: Sequence[Floats], noise: Floats, luck: Floats, push: Floats | float, /
    ) -> Floats:
        logs = np.tile(base, (len(luck), 1))
        for effect, own, slope in zip(effects, values, slopes, strict=True):
            logs += np.outer(tame(effect(own)), slope)
        sums = np.exp(logs).cumsum(axis=1)
        return (sums[:, :-1] < luck[:, None] * sums[:, -1:]).sum(axis=1).astype(float)

    return equation


def _flow(
    parents: Sequence[Variable], inside: Sequence[bool], weights: Sequence[float], rng: Generator
) -> Equation:
    """Most of what flows in from upstream, plus a local inflow that hidden causes multiply."""
    upstream = [i for i, flows in enumerate(inside) if flows]
    drivers = [i for i, flows in enumerate(inside) if not flows]
    kept = rng.uniform(0.8, 1.0, len(parents))
    arriving = sum(float(np.median(parents[i].pilot)) for i in upstream)
    level = arriving * draw_from((0.05, 0.8), rng) if upstream else draw_from((10, 200), rng)
    sigma = rng.uniform(0.35, 0.8) / (1 + sum(weights[i] ** 2 for i in drivers)) ** 0.5
    # Where streams part and meet again, whole copies of each would pile up without bound.
    kept *= min(1.0, 1e6 / max(arriving, 1.0))
    level = min(level, 1e6)

    def equation(
        values: Sequence[Floats], noise: Floats, luck: Floats, push: Floats | float, /
    ) -> Floats:
        wet = noise + push + sum(weights[i] * parents[i].felt(values[i]) for i in drivers)
        return level * np.exp(tame(sigma * wet, 6)) + sum(kept[i] * values[i] for i in upstream)

    return equation

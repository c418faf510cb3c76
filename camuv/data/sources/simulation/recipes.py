"""The knobs of a simulated system, the named settings of them, and random ones."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from camuv.data.sources.simulation._curves import MONOTONE, SATURATING
from camuv.data.sources.simulation._noises import DEPENDENCES, LAWS

Span = tuple[float, float]
Shape = Literal["random", "hubs", "designed", "tree"]

TRAITS = ("products", "joint", "spread", "post_nonlinear", "lognormal", "discrete", "measured")
_COMMON_LAWS = ("normal", "laplace", "uniform", "gamma", "student")


@dataclass(frozen=True)
class Recipe:
    """How to draw a system. The defaults give sums of mostly monotone curves, plus noise.

    A float is the share of the variables (or curves) that have a trait. A span is the range of a
    number that each draws on a log scale, and a tuple of names is what each picks one from.
    """

    # "hubs": a few roots with many children. "designed": half are inputs, and the rest sense them.
    # "tree": each variable has one child, but for the last.
    shape: Shape = "random"
    # The share of the variables with an edge back to an ancestor. Rows are then equilibria.
    feedback: float = 0.0
    # Hidden causes of many columns that the system has in any case.
    drivers: int = 0
    # The share of the columns that one hidden cause acts on; with several, 75 % of that each.
    hidden_reach: float = 0.85
    # The effect of a hidden cause, as a multiple of a measured cause's.
    hidden_strength: float = 1.0

    monotone_curves: tuple[str, ...] = tuple(MONOTONE)
    non_monotone: float = 0.15
    # The standard deviation of a typical cause's effect, over that of the noise.
    signal_to_noise: Span = (0.8, 2.5)
    # The effects of a variable's causes are multiples of a typical one.
    weights: Span = (0.6, 1.4)
    # If not, variance piles up along the graph, and later links are less noisy.
    standardised: bool = True

    noises: tuple[str, ...] = _COMMON_LAWS
    # The laws of variables without a measured cause. Empty: as `noises`.
    roots: tuple[str, ...] = ()
    integer_roots: float = 0.0
    # One of these ties the rows together, and makes this share of each noise's variance.
    dependences: tuple[str, ...] = ()
    dependent_share: Span = (0.3, 0.9)

    # Effects multiply each other, or are one smooth function of all causes.
    products: float = 0.0
    joint: float = 0.0
    spread: float = 0.0
    post_nonlinear: float = 0.0
    lognormal: float = 0.0
    discrete: float = 0.0
    # Recorded with noise, and rounded. Children see the true value.
    measured: float = 0.0
    # Whether each variable has one of the seven traits above at most.
    one_trait: bool = False
    # The share of the variables without a measured cause that are spared those traits.
    plain_roots: float = 0.0
    # Each variable is the sum of its parents and a positive inflow. Only `measured` applies then.
    flows: bool = False

    # Both in standard deviations of the column.
    measurement_error: Span = (0.15, 0.5)
    rounding: Span = (0.05, 0.5)
    # Columns with a few gross errors, and columns that are cut off at the end of a scale.
    outliers: float = 0.0
    clipped: float = 0.0

    # The share of the variables without a measured cause that are set: a yes/no flag, or doses.
    settings: float = 0.0
    # The share of the other variables that are rare events, and of all that are unordered levels.
    events: float = 0.0
    categories: float = 0.0
    # The share of the products whose factors have no effect of their own.
    crossovers: float = 0.0
    # With "hubs" or "designed", a factor on the chance of an edge that does not start at an input.
    chains: float = 1.0
    # Whether a hidden common cause of two is as faint as their noise, and spares the inputs.
    shared_noise: bool = False
    # If set, this many rows in turn come from one subject, and share a part of each noise.
    rows_per_subject: int = 0


_LINEAR = Recipe(monotone_curves=("line",), non_monotone=0.0)

RECIPES = {
    "additive": Recipe(),
    "linear_gaussian": replace(_LINEAR, noises=("normal",), signal_to_noise=(0.5, 1.5)),
    "linear_skewed": replace(_LINEAR, noises=("gamma",), signal_to_noise=(0.35, 1.6)),
    "products": Recipe(products=1.0),
    "post_nonlinear": Recipe(post_nonlinear=1.0),
    "lognormal": Recipe(lognormal=1.0),
    "spread": Recipe(spread=1.0),
    "discrete": Recipe(discrete=0.65),
    "measured": Recipe(measured=1.0),
    "mixed": Recipe(
        one_trait=True,
        products=0.15,
        spread=0.15,
        post_nonlinear=0.1,
        lognormal=0.1,
        discrete=0.15,
        measured=0.15,
    ),
    "dependent_rows": Recipe(dependences=tuple(DEPENDENCES)),
    "hubs": Recipe(
        shape="hubs",
        monotone_curves=SATURATING,
        non_monotone=0.0,
        signal_to_noise=(2.0, 12.0),
        roots=("uniform", "uniform", "normal", "humps"),
        integer_roots=0.3,
        products=0.6,
        spread=0.4,
    ),
    "near_noiseless": Recipe(
        shape="designed",
        monotone_curves=("line", "bow"),
        non_monotone=0.05,
        signal_to_noise=(8.0, 100.0),
        weights=(0.1, 1.5),
        roots=("uniform",),
        integer_roots=0.6,
        products=0.3,
        spread=0.3,
    ),
    "feedback": Recipe(feedback=0.3),
    "flows": Recipe(shape="tree", flows=True, drivers=2, hidden_reach=1.0, hidden_strength=1.5),
}


def random_recipe(rng: np.random.Generator) -> Recipe:
    """A recipe with every knob drawn from a wide range. Most have a few hard traits, not all."""

    def share(chance: float, most: float = 1.0) -> float:
        """0, or with that chance a share, which is often `most` itself."""
        return most * min(rng.uniform(0.1, 1.3), 1.0) if rng.random() < chance else 0.0

    def some(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(rng.permutation(names)[: rng.integers(1, len(names) + 1)].tolist())

    def span(least: float, most: float, widest: float) -> Span:
        middle, width = least * (most / least) ** rng.random(), rng.uniform(1.1, widest)
        return middle / width, middle * width

    shapes: tuple[Shape, ...] = ("random", "hubs", "designed", "tree")
    shape = shapes[rng.choice(4, p=(0.62, 0.18, 0.1, 0.1))]
    designed = shape in ("hubs", "designed")
    flows = rng.random() < (0.6 if shape == "tree" else 0.02)
    linear = rng.random() < 0.2
    strong = rng.random() < (0.6 if designed else 0.1)
    curves = (tuple(MONOTONE), some(tuple(MONOTONE)), SATURATING, ("line", "bow"))
    noises = (_COMMON_LAWS, some(tuple(LAWS)), some(_COMMON_LAWS), ("normal",))
    roots = (("uniform",), some(tuple(LAWS)), ("humps", "lognormal", "uniform", "normal"))
    # Otherwise hardly a table would be plainly additive.
    hard = 0.0 if rng.random() < 0.2 else 0.27
    return Recipe(
        shape=shape,
        feedback=share(0.1, 0.5),
        drivers=int(rng.integers(3)) if flows else 0,
        hidden_reach=rng.uniform(0.6, 1.0),
        hidden_strength=0.5 * 5 ** rng.random(),
        monotone_curves=("line",) if linear else curves[rng.choice(4, p=(0.5, 0.3, 0.1, 0.1))],
        non_monotone=0.0 if linear else share(0.7) ** 2,
        signal_to_noise=span(3, 50, 3) if strong else span(0.35, 4, 2.2),
        weights=(rng.uniform(0.1 if strong else 0.35, 0.9), 1.4),
        standardised=rng.random() < 0.7,
        noises=noises[rng.integers(4)],
        roots=roots[rng.integers(3)] if rng.random() < (0.9 if designed else 0.35) else (),
        integer_roots=share(0.5 if designed else 0.08),
        dependences=tuple(DEPENDENCES) if rng.random() < 0.18 else (),
        dependent_share=(rng.uniform(0.1, 0.9), 0.98),
        products=share(hard),
        joint=share(hard / 2),
        spread=share(hard),
        post_nonlinear=share(hard),
        lognormal=share(hard),
        discrete=share(hard, 0.8),
        measured=share(hard),
        one_trait=rng.random() < 0.4,
        flows=flows,
        measurement_error=span(0.05, 0.7, 1.6),
        rounding=span(0.02, 0.6, 2),
        outliers=share(hard / 2),
        clipped=share(hard / 2, 0.6),
    )


def field_recipe(rng: np.random.Generator) -> Recipe:
    """A random recipe with mostly plain inputs, gentle curves, and skewed noise whose size changes.

    That is how field data tend to look. In `random_recipe`, a cause is warped or cut into levels
    as often as an effect is.
    """
    curves = (("line",), ("line", "bow"), tuple(MONOTONE), SATURATING)[rng.integers(4)]
    shapes: tuple[Shape, ...] = ("random", "random", "tree", "hubs")
    signal = 0.3 * 30 ** rng.random()
    noises = ("normal", "gamma", "lognormal", "student", "laplace")
    return Recipe(
        shape=shapes[rng.integers(4)],
        monotone_curves=curves,
        non_monotone=0.0 if curves == ("line",) else 0.08,
        signal_to_noise=(signal / 2.5, signal * 2.5),
        weights=(0.3, 1.4),
        standardised=rng.random() < 0.5,
        noises=tuple(rng.choice(noises, 3).tolist()),
        roots=tuple(rng.choice(["uniform", "humps", "humps", *noises[:3]], 3).tolist()),
        integer_roots=rng.choice([0, 0, 0.3, 0.6]),
        dependences=tuple(DEPENDENCES) if rng.random() < 0.3 else (),
        products=rng.choice([0, 0.5]),
        spread=rng.choice([0, 0.4, 0.9]),
        post_nonlinear=rng.choice([0, 0, 0.3]),
        lognormal=rng.choice([0, 0, 0.3]),
        measured=rng.choice([0, 0.3]),
        discrete=rng.choice([0, 0, 0.1]),
        plain_roots=rng.choice([0.4, 1.0]),
        outliers=rng.choice([0, 0, 0.3]),
    )


def draw_from(span: Span, rng: np.random.Generator) -> float:
    return span[0] * (span[1] / span[0]) ** rng.random()

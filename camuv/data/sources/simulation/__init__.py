"""Tables drawn from random causal systems with unobserved variables."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np

from camuv.data.sources.simulation._classic import CLASSIC, draw_classic
from camuv.data.sources.simulation._graphs import draw_graph, with_hidden_causes, with_loops
from camuv.data.sources.simulation._system import draw_values
from camuv.data.sources.simulation.experiments import EXPERIMENTS, draw_experiments
from camuv.data.sources.simulation.recipes import RECIPES, Recipe
from camuv.data.truth import Dataset
from camuv.errors import InputError, check_number, suggest

FAMILIES = (*CLASSIC, *RECIPES)
_MOST_CELLS = 500_000_000
_MOST_VARIABLES = 2_000


def simulate(
    family: str | Recipe = "paper",
    n_rows: int = 500,
    n_variables: int = 10,
    n_confounders: int = 2,
    n_mediators: int = 2,
    edge_probability: float = 0.3,
    seed: int = 0,
    n_hidden_causes: int = 0,
    do: Mapping[str, float] | None = None,
) -> Dataset:
    """Draw a random graph and a table from it. The defaults are the paper's experiment.

    In three families, each variable is a sum of functions of its parents plus noise, scaled to
    unit variance: polynomials with uniform noise ("paper"), and Gaussian-process ("gp") or
    "sigmoid" functions with Gaussian noise. The others of `FAMILIES` are each a `Recipe`, and most
    break that model. They can have `n_hidden_causes` that each act on many columns.

    "experiments" and "linear_experiments" are `n_rows` of the "mixed" and the "linear_gaussian"
    family, and then for half of the columns a run of half as many rows that acts on that column.

    A seed gives the same graph and the same functions at every `n_rows`, but for the scaling in
    those three. `do={"x1": 2.0}` gives the same rows as they would be with x1 set to 2.
    """
    import pandas as pd

    if not isinstance(family, Recipe) and family not in (known := (*FAMILIES, *EXPERIMENTS)):
        raise InputError(f"There is no family '{family}'. {suggest(str(family), known)}")
    _check_sizes(n_rows, n_variables, n_confounders, n_mediators, edge_probability, seed)
    check_number("n_hidden_causes", n_hidden_causes, 0, n_variables, whole=True)
    names = [f"x{i}" for i in range(n_variables)]
    do = _checked_intervention(do, names)
    rng = np.random.default_rng(seed)
    if isinstance(family, str) and family in CLASSIC:
        if n_hidden_causes:
            raise InputError(
                f"The family '{family}' has no hidden causes of many columns. With "
                "n_hidden_causes, choose another family, such as 'additive' or 'mixed'."
            )
        graph = draw_graph(names, n_confounders, n_mediators, edge_probability, rng)
        values = draw_classic(family, graph, n_rows, do, rng)
    else:
        recipe = RECIPES[EXPERIMENTS.get(family, family)] if isinstance(family, str) else family
        sizes = n_confounders, n_mediators, edge_probability
        graph = draw_graph(names, *sizes, rng, recipe.shape, recipe.chains)
        graph = with_loops(graph, recipe.feedback, rng)
        graph = with_hidden_causes(graph, recipe.drivers + n_hidden_causes, recipe, rng)
        if family in EXPERIMENTS:
            if do:
                raise InputError(f"The family '{family}' draws its own experiments. Leave out do.")
            return draw_experiments(recipe, graph, n_rows, rng)
        values = draw_values(recipe, graph, n_rows, do, rng)
    hidden = {name: values[name] for name in graph.hidden_causes}
    return Dataset(
        pd.DataFrame({name: values[name] for name in names}),
        graph.truth(set_by_hand=do),
        hidden_values=pd.DataFrame(hidden) if hidden else None,
    )


def _checked_intervention(do: Mapping[str, float] | None, names: list[str]) -> Mapping[str, float]:
    if do is None:
        return {}
    if not isinstance(do, Mapping):
        raise InputError(f"do must map columns to values, as in {{'x0': 1.5}}; got {do!r}.")
    for name, value in do.items():
        if name not in names:
            raise InputError(f"do names '{name}', but the columns are x0 to {names[-1]}.")
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"do must set '{name}' to a finite number; got {value!r}.")
    return do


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

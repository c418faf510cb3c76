"""What the fitted equations say of setting a variable: along one edge, or along all paths."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from camuv.analysis.system.assumed import System
from camuv.analysis.system.sample import Sample
from camuv.model.columns import Column
from camuv.model.equation import Equation
from camuv.protocols import Floats

_CASES, _LEAST_CASES = 6_000, 1_000  # rows × settings, and rows, that are followed down the paths
_MOST_CONTROLS = 4
_QUANTILES = 128


def expected(system: System, sample: Sample, cause: int, effect: int, settings: Floats) -> Floats:
    """The effect's mean at each setting. Each row keeps its own noises, and what is upstream."""
    diagram, rng = system.diagram, sample.rng()
    count, rows = max(_CASES // len(settings), _LEAST_CASES), len(sample.rows)
    path = diagram.between(cause, effect)
    # Only thresholds leave a noise to draw, which a row must do several times.
    rounds = max(count // rows, 1) if any(sample.column(v).shares.any() for v in path) else 1
    cases = np.tile(np.arange(min(rows, max(count, 2 * _LEAST_CASES))), rounds)
    changed = {cause: settings[:, None]}
    for variable in path:
        parents = sorted(diagram.parents[variable])
        equation = _equation(system, sample, variable, parents)
        if equation.is_cut:  # its noise is known only to lie between two thresholds
            noise = np.concatenate([equation.mechanism.noise(rng) for _ in range(rounds)])
        else:
            noise = np.tile(equation.residual, rounds)
        moved = {k: changed[parent] for k, parent in enumerate(parents) if parent in changed}
        changed[variable] = equation.outcome(cases, moved, noise[: len(cases)])
    if effect not in changed:
        return np.full(len(settings), sample.column(effect).values.mean())
    return changed[effect].mean(axis=1)


def edge_curves(
    system: System, sample: Sample, effect: int, grids: dict[int, Floats]
) -> tuple[Equation, list[Floats]]:
    """For each cause, the effect's mean along its grid, with the others at their average effect."""
    equation = _equation(system, sample, effect, list(grids))
    noise = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    if not equation.is_cut:
        rows = len(sample.rows)
        sums = np.r_[0, np.sort(equation.residual).cumsum()]
        ends = np.linspace(0, rows, _QUANTILES + 1)
        noise = np.diff(np.interp(ends, np.arange(rows + 1), sums)) * _QUANTILES / rows
    return equation, [
        equation.alone(place, grid, noise[None]).mean(axis=1)
        for place, grid in enumerate(grids.values())
    ]


def _equation(system: System, sample: Sample, variable: int, parents: Sequence[int]) -> Equation:
    """Adjusted for its hidden causes: the estimated ones, and others by their traces in noises."""
    diagram = system.diagram
    controls = [
        sample.equation(other, diagram.parents[other])
        for other in sorted(diagram.siblings[variable])
        # A parent without causes of its own is its noise, so that no regression parts the two.
        if variable not in diagram.ancestors[other]
        and (diagram.parents[other] or other not in parents)
    ]
    noises = [Column(own.residual, sample.rng()) for own in controls[:_MOST_CONTROLS]]
    causes = [*map(sample.column, [*parents, *system.hidden_parents(variable)]), *noises]
    return Equation(sample.column(variable), causes, sample.coded(system.factors(variable))).relax()

"""The numbers that are weighed for a pair (a, b): about the pair, its two ends, and the table."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import SCORE, VALUE
from camuv.model.entropy import NORMAL, entropy
from camuv.model.forms import LEARNED, THRESHOLDS, VIEWS, WIDE
from camuv.model.mechanism import Mechanism
from camuv.protocols import Floats, Problem
from camuv.search.auto.evidence import association
from camuv.search.auto.evidence.noises import dependence, rivalry
from camuv.search.auto.structure.likeliest import Structure, matrix_of

_Named = dict[str, NDArray[Any]]
_TYPICAL_ROWS = 1000


class Features(NamedTuple):
    """A row of `values` for each of `pairs`, whose second half is the first half reversed."""

    names: list[str]
    pairs: NDArray[np.intp]
    values: Floats

    def column(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]

    def extended(self, directed: _Named, ends: _Named, shared: _Named) -> "Features":
        """With matrices read both ways, vectors read at both ends, and symmetric matrices."""
        a, b = self.pairs.T
        columns = {
            **{f"ab_{name}": matrix[a, b] for name, matrix in directed.items()},
            **{f"ba_{name}": matrix[b, a] for name, matrix in directed.items()},
            **{f"a_{name}": vector[a] for name, vector in ends.items()},
            **{f"b_{name}": vector[b] for name, vector in ends.items()},
            **{name: matrix[a, b] for name, matrix in shared.items()},
        }
        values = np.hstack([self.values, np.array(list(columns.values()), float).T])
        return Features([*self.names, *columns], self.pairs, values)


class Strengths(NamedTuple):
    """On the scale of a correlation: what a link explains, and what the noises still share.

    `gain` is each edge's in the likeliest graph, in log-likelihood, and `correlation` that of each
    pair that is clearly correlated.
    """

    link: Floats
    left: Floats
    gain: Floats
    correlation: Floats


def features_of(
    problem: Problem, structure: Structure, effective: Floats
) -> tuple[Features, Strengths]:
    """`effective` is, for each pair, the share of the rows that count as independent evidence."""
    space, size = structure.space, structure.space.observed
    own = np.s_[:size, :size]
    support, gains = _supports(structure)
    # Nothing models the past, so what its columns share is no sign of a poor fit.
    past = np.isin(range(size), list(problem.past))
    modelled = ~np.outer(past, past)
    checks = {name: found * modelled for name, found in dependence(structure).items()}
    rivals = rivalry(structure)
    directed = _surveys(structure, effective) | _graph(structure) | _terms(structure)
    directed["support"] = _squashed(
        (support + structure.scores.penalty) * effective - structure.scores.penalty
    )
    directed["allowed"] = space.allowed[own]
    directed["gain"] = np.log1p(gains / 0.01)
    directed["gain_share"] = gains / (gains.max(axis=0) + 0.005)
    directed |= {name: _squashed(found * effective / 2) for name, found in checks.items()}
    for name, found in rivals.items():
        directed[name] = found if name.endswith("chosen") else _squashed(found * effective)
    directed["rival_share"] = np.tanh(
        rivals["noise_support"] / (space.rows * gains + structure.scores.penalty)
    )

    candidates = matrix_of(structure.scores.candidates, len(structure.parents))[own]
    weighed = candidates | space.required[own] | (checks["noise_line"] > 6 * math.log(size + 10))
    pairs = np.argwhere(np.triu(weighed | weighed.T, 1))
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    ends = _variables(structure, directed)
    ends |= {"causeless": np.isin(range(size), list(problem.causeless)), "past": past}
    ends["predictable"] = directed.pop("predictable")
    shared = _shared(structure) | {name: directed.pop(name) for name in ("partial", "tree")}
    shared["effective"] = np.log(effective)
    for name, value in _table(structure, directed, checks, ends).items():
        shared[name] = np.broadcast_to(value, (size, size))
    features = Features([], pairs, np.zeros((len(pairs), 0))).extended(directed, ends, shared)
    gain = (support + structure.scores.penalty) * effective * structure.edges[own]
    clear = association.clear_correlations(space, effective)
    link, left = _strengths(gains, checks, space.rows)
    return features, Strengths(link, left, gain, clear)


def _strengths(gains: Floats, checks: _Named, rows: int) -> list[Floats]:
    """`gains` are log-likelihoods per row. A χ² is about twice the log-likelihood that it tests."""
    names = ("noise_line", "noise_level", "noise_spread", "along_spread", "along_skew")
    left = np.maximum(np.sum([checks[name] for name in names], axis=0), 0) / (2 * rows)
    return [np.sqrt(-np.expm1(-2 * np.maximum(m, m.T))) for m in (gains, left)]


def _squashed(evidence: Floats) -> Floats:
    return np.arcsinh(np.clip(evidence, -2000, 2000) / 4)


def _supports(structure: Structure) -> tuple[Floats, Floats]:
    """What each edge adds to the graph, or would add without a cycle: net, and gross per row."""
    scores, size = structure.scores, structure.space.observed
    support = np.full((size, size), -scores.penalty)
    for effect, parents in enumerate(structure.parents[:size]):
        later = sum(1 << i for i, mask in enumerate(structure.ancestors) if mask >> effect & 1)
        own = scores.gain(effect, parents)
        for cause, found in scores.support(effect, ~later).items():
            if cause < size:
                support[cause, effect] = found
        for cause in np.flatnonzero(structure.space.required[:size, effect]).tolist():
            support[cause, effect] = own - scores.unranked(effect, parents ^ 1 << cause)
    return support, np.maximum(support + scores.penalty, 0) / scores.rows


def _surveys(structure: Structure, effective: Floats) -> _Named:
    """Each view's margins and chances. The hotter ones allow for a model that is a little off."""
    space, size, found = structure.space, structure.space.observed, {}
    heats = (1 + space.rows / 4000, 3 + space.rows / 200)
    for view, name in enumerate(VIEWS):
        space.progress("Weighing the orders", view + 1, len(VIEWS))
        wanted = heats if view == WIDE else heats[:1]
        margins, *chances = (
            m[:size, :size]
            for m in structure.sampler.survey(view, structure.order, wanted, space.rng)
        )
        found[f"{name}_margin"] = _squashed(np.maximum(margins, 0) * effective)
        found[f"{name}_chance"] = chances[0]
        if view == WIDE:
            found["hot_chance"] = chances[1]
            found["margin_per_row"] = np.log1p(np.clip(margins / space.rows, 0, 2) / 0.01)
    return found


def _graph(structure: Structure) -> _Named:
    size = structure.space.observed
    edges = structure.edges[:size, :size].astype(np.float32)
    ancestors = matrix_of(structure.ancestors[:size], len(structure.parents))[:size]
    signed = association.correlations(structure.space)
    precision = np.linalg.inv(signed + np.eye(size) * (1e-3 + size / structure.space.rows / 4))
    roots, correlations = (
        np.sqrt(precision.diagonal()),
        np.arctanh(np.minimum(np.abs(signed), 0.999)),
    )
    np.fill_diagonal(correlations, 0)
    return {
        "fitted": edges,
        "ancestor": ancestors,
        "between": np.log1p(edges @ edges),
        "correlation": correlations,
        "nearest": correlations / (correlations.max(axis=0) + 0.05),
        # Causes that are unrelated to each other, and meet in an effect, tell the direction.
        "other_parents": correlations @ edges / (edges.sum(axis=0) - edges + 0.01),
        "tree": association.spanning_tree(correlations),
        "partial": np.arctanh(np.minimum(np.abs(precision) / np.outer(roots, roots), 0.99)),
        "predictable": np.log(roots),
    }


def _shared(structure: Structure) -> _Named:
    size = structure.space.observed
    edges = structure.edges[:, :size].astype(np.float32)
    return {
        "shared_parents": np.log1p(edges.T @ edges),
        "shared_children": np.log1p(edges[:size] @ edges[:size].T),
    }


def _largest(structure: Structure) -> tuple[int, list[Mechanism]]:
    group = int(np.argmax([len(group.context) for group in structure.space.groups]))
    return group, structure.mechanisms[group]


def _terms(structure: Structure) -> _Named:
    """How each fitted cause acts. A mediator's noise makes the spread follow the curve's slope."""
    size, (group, mechanisms) = structure.space.observed, _largest(structure)
    columns, width = (
        structure.space.groups[group].columns,
        structure.space.groups[group].design.width,
    )
    found = {
        name: np.zeros((size, size))
        for name in ("bend", "turn", "spread", "spread_by_slope", "product")
    }
    ranks = np.linspace(0.02, 0.98, 17)
    grids = [c.functions[:width, c.order[(ranks * len(c.order)).astype(int)]] for c in columns]
    for effect, mechanism in enumerate(mechanisms):
        form = mechanism.form
        for cause in (j for j in mechanism.parents if j < size):
            own, at = mechanism.place(cause), (cause, effect)
            curves = form.curves[own]
            found["bend"][at] = math.sqrt(curves[2:] @ curves[2:] / (curves @ curves + 1e-9))
            rises = np.diff(curves @ grids[cause])
            found["turn"][at] = 1 - abs(rises.sum()) / (np.abs(rises).sum() + 1e-9)
            found["product"][at] = form.products[:, :, own].any()
            if form.spread[own].any():
                logs = form.spread[own] @ grids[cause]
                found["spread"][at] = min(3 * logs.std(), 3)
                slopes = np.abs(rises) / (np.abs(np.diff(grids[cause][SCORE])) + 1e-3)
                first, second = (v - v.mean() for v in (slopes, logs[1:] + logs[:-1]))
                together = math.sqrt((first @ first) * (second @ second))
                found["spread_by_slope"][at] = first @ second / (together + 1e-9)
    return found


def _variables(structure: Structure, directed: _Named) -> _Named:
    scores, size = structure.scores, structure.space.observed
    group, mechanisms = _largest(structure)
    columns = structure.space.groups[group].columns[:size]
    scales = np.array([mechanism.form.scale for mechanism in mechanisms])
    gains = np.array([scores.fitted[i][mask] for i, mask in enumerate(structure.parents[:size])])
    noises = structure.noises.astype(np.float32)
    squares, values = noises * noises, np.array([column.scales[VALUE] for column in columns])
    unexplained = directed["noise_line"] + directed["noise_level"] + directed["noise_spread"]
    np.fill_diagonal(unexplained, 0)
    return {
        "own_scale": scales == VALUE,
        "learned": scales == LEARNED,
        "cut": scales == THRESHOLDS,
        "nominal": np.array([column.nominal for column in columns]),
        "levels": np.log([min(column.distinct, 30) / 30 for column in columns]),
        "uneven": np.array([association.looks_set(column) for column in columns]),
        "pile": np.array([column.pile for column in columns]),
        "even": np.array([column.evenness for column in columns]),
        "skew": np.log1p(np.abs((values * values * values).mean(axis=1))),
        "tails": np.log(((values * values) ** 2).mean(axis=1) / 3 + 0.1),
        # A cause tends to fill its range more evenly than its effect does.
        "range": np.log(np.ptp(values, axis=1) / math.sqrt(math.log(values.shape[1])) + 0.1),
        "inner_range": np.log(np.ptp(np.quantile(values, [0.02, 0.98], axis=1), axis=0) + 0.1),
        "binary": np.array([column.distinct == 2 for column in columns]),
        "shape": np.log1p(np.clip([NORMAL - column.entropy for column in columns], 0, 3) / 0.02),
        "noise_shape": np.log1p(np.clip([NORMAL - entropy(own) for own in noises], 0, 3) / 0.02),
        "noise_skew": np.log1p(np.abs((squares * noises).mean(axis=1))),
        "noise_tails": np.log((squares * squares).mean(axis=1) / 3 + 0.1),
        "parents": np.log1p(directed["fitted"].sum(axis=0)),
        "children": np.log1p(directed["fitted"].sum(axis=1)),
        "hidden_parents": structure.edges[size:, :size].any(axis=0),
        "explained": np.log1p(np.maximum(gains[:, WIDE], 0) / scores.rows / 0.2),
        "beyond_additive": np.log1p(
            np.maximum(gains[:, WIDE] - gains[:, VIEWS.index("additive")], 0) / scores.rows / 0.02
        ),
        "spread": directed["spread"].max(axis=0),
        "unexplained": np.maximum(unexplained, unexplained.T).max(axis=0) / 3,
        "caused": structure.space.allowed[:size, :size].any(axis=0),
    }


def _table(
    structure: Structure, directed: _Named, checks: _Named, ends: _Named
) -> dict[str, float]:
    """Signs of a table that no model here fits, which should lower every chance."""
    space, size = structure.space, structure.space.observed
    fitted, apart = directed["fitted"] > 0, ~np.eye(size, dtype=bool)
    effects = fitted.sum(axis=0) > 0

    def mean(values: Floats, where: NDArray[np.bool_]) -> float:
        return float(values[where].sum() / (where.sum() + 1))

    left = sum(
        checks[name] for name in ("noise_line", "noise_level", "noise_spread", "noise_shape")
    )
    misfit = np.clip(left, -20, 100 + space.rows / 10)
    return {
        "rows": math.log(min(space.rows, 20 * _TYPICAL_ROWS) / _TYPICAL_ROWS),
        "variables": math.log(min(size, 50) / 10),
        "density": float(fitted.sum() / size),
        "groups": float(len(space.groups) > 1),
        "hidden_causes": float(len(structure.parents) > size),
        "misfit": math.asinh(mean(misfit, apart) / 2),
        "misfit_of_edges": math.asinh(mean(misfit, fitted) / 2),
        "mean_spread": mean(ends["spread"], effects),
        "mean_own_scale": mean(ends["own_scale"], effects),
        "mean_explained": mean(ends["explained"], effects),
        "mean_even": float(ends["even"].mean()),
        "mean_correlation": mean(directed["correlation"], apart),
        "mean_shape": float(ends["shape"].mean()),
        "mean_noise_tails": float(ends["noise_tails"].mean()),
        "mean_bend": mean(directed["bend"], fitted),
        "mean_turn": mean(directed["turn"], fitted),
        "mean_margin": mean(directed["margin_per_row"], fitted),
        "mean_agreement": mean(directed["ranks_chance"] + directed["additive_chance"], fitted),
    }

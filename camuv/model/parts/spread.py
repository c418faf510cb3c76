"""Noise whose size changes with the parents: a second additive model, for its logarithm."""

import numpy as np

from camuv._compiled import inner
from camuv.model.arrays import (
    Indices,
    Rows,
    add,
    centre,
    combine,
    dot,
    moments_of,
)
from camuv.model.parts.penalties import for_spread
from camuv.model.parts.selection import Basis, select
from camuv.protocols import Floats

REACH = 3.0  # a row's log spread stays this close to the mean one
_LARGEST = 5.0  # times the expected size; an outlier pulls no harder
_ROUNDS = 4
_MANY_PARENTS = 4  # with more, half of the rounds must do
_SHORT = 32  # functions


@inner
def fit_spread(
    functions: Rows, basis: Basis, chosen: Indices, residual: Rows, weights: Floats
) -> tuple[Floats, Rows, float]:
    """The spread's weights, each row's log spread, and the penalty.

    Fisher scoring on the residual's size. Where the spread varies much, the curves are fitted
    again with the precise rows counting more, which updates `residual` and `weights`.
    """
    rows, dear = len(residual), for_spread(basis)
    logs, working = np.zeros(rows, np.float32), np.zeros(rows, np.float32)
    precision = np.ones(rows, np.float32)
    found, penalty, change = np.zeros(len(weights)), 0.0, 0.0
    for turn in range(_ROUNDS if basis.parents <= _MANY_PARENTS else _ROUNDS // 2):
        for i in range(rows):
            working[i] = abs(residual[i])
        typical = np.float32(dot(working, precision) + 1e-9)
        for i in range(rows):
            working[i] = min(working[i] * precision[i] / typical, np.float32(_LARGEST)) + logs[i]
        centre(working)
        moments = moments_of(functions, basis.columns, working)
        selection = select(dear, moments, dot(working, working))
        if not selection.penalty:
            break
        found, penalty, before = selection.weights, selection.penalty, logs
        logs = combine(functions, basis.columns, found)
        for i in range(rows):
            logs[i] = min(max(logs[i], np.float32(-REACH)), np.float32(REACH))
            before[i] -= logs[i]
        if dot(before, before) < 0.02:
            break
        for i in range(rows):
            precision[i] = np.exp(-logs[i])
        if turn % 2 == 0 and dot(logs, logs) > 0.1 and basis.parents <= _MANY_PARENTS:
            change += _refit(functions, basis, chosen, precision, residual, weights)
    return found, logs, penalty + change


@inner
def _refit(
    functions: Rows, basis: Basis, chosen: Indices, precision: Rows, residual: Rows, weights: Floats
) -> float:
    """Weighted least squares, and the change of penalty. A short basis is chosen from anew."""
    rows, short = len(residual), len(weights) <= _SHORT
    count = len(weights) if short else len(chosen)
    places, every = np.zeros(count, np.int64), np.zeros(count, np.int64)
    penalties, change = np.zeros(count), 0.0
    for k in range(count):
        places[k], every[k] = k if short else chosen[k], k
        penalties[k] = basis.penalties[places[k]]
        change -= penalties[k] if weights[places[k]] else 0.0
        add(residual, weights[places[k]], functions[basis.columns[places[k]]])

    total = dot(precision, precision)
    weighted, factor = np.zeros((count + 1, rows), np.float32), np.float32(total**-0.5)
    for k in range(count + 1):
        source, own = functions[basis.columns[places[k]]] if k < count else residual, weighted[k]
        for i in range(rows):
            own[i] = factor * precision[i] * source[i]
        add(own, -dot(own, precision) / total, precision)
    gram = np.zeros((count, count))
    for k in range(count):
        for j in range(k + 1):
            gram[k, j] = gram[j, k] = dot(weighted[k], weighted[j])
        gram[k, k] *= 1 + 1e-5
    target = weighted[count]
    own_basis = Basis(gram, every, penalties, count, 1, 0.0, rows, basis.most)
    selection = select(own_basis, moments_of(weighted, every, target), dot(target, target))

    for k in range(count):
        weights[places[k]] = selection.weights[k]
        add(residual, -selection.weights[k], functions[basis.columns[places[k]]])
    for i in range(rows):
        target[i] = precision[i] * precision[i]
    middle = np.float32(dot(target, residual) / total)
    for i in range(rows):
        residual[i] -= middle
    return change + selection.penalty

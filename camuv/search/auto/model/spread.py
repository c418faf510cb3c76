"""Noise whose size changes with the parents: a second additive model, for its logarithm."""

import numpy as np

from camuv.protocols import Floats
from camuv.search.auto._compiled import inner
from camuv.search.auto.model.arrays import (
    Indices,
    Rows,
    add,
    centre,
    combine,
    dot,
    moments_of,
    solve,
)
from camuv.search.auto.model.menus import PER_SPREAD, dearer
from camuv.search.auto.model.selection import Menu, select

REACH = 3.0  # a row's log spread stays this close to the mean one
_LARGEST = 5.0  # times the expected size; an outlier pulls no harder
_ROUNDS = 4
_MOST_REFITTED = 24


@inner
def fit_spread(
    functions: Rows, menu: Menu, chosen: Indices, residual: Rows, weights: Floats
) -> tuple[Floats, Rows, float]:
    """The spread's weights, each row's log spread, and the price: 0 for a constant spread.

    Fisher scoring on the residual's size. Where the spread varies much, the curves are fitted
    again with the precise rows counting more, which updates `residual` and `weights`.
    """
    rows, dear = len(residual), dearer(menu, PER_SPREAD)
    logs, working = np.zeros(rows, np.float32), np.zeros(rows, np.float32)
    precision = np.ones(rows, np.float32)
    found, price = np.zeros(len(weights)), 0.0
    for turn in range(_ROUNDS):
        for i in range(rows):
            working[i] = abs(residual[i])
        typical = np.float32(dot(working, precision) + 1e-9)
        for i in range(rows):
            working[i] = min(working[i] * precision[i] / typical, np.float32(_LARGEST)) + logs[i]
        centre(working)
        moments = moments_of(functions, menu.columns, working)
        selection = select(dear, moments, dot(working, working))
        if not selection.price:
            break
        found, price, before = selection.weights, selection.price, logs
        logs = combine(functions, menu.columns, found)
        for i in range(rows):
            logs[i] = min(max(logs[i], np.float32(-REACH)), np.float32(REACH))
            before[i] -= logs[i]
        if dot(before, before) < 0.02:
            break
        for i in range(rows):
            precision[i] = np.exp(-logs[i])
        if turn % 2 == 0 and dot(logs, logs) > 0.05 and len(chosen) <= _MOST_REFITTED:
            _refit(functions, menu, chosen, precision, residual, weights)
    return found, logs, price


@inner
def _refit(
    functions: Rows, menu: Menu, chosen: Indices, precision: Rows, residual: Rows, weights: Floats
) -> None:
    """Weighted least squares, with a constant."""
    count, rows = len(chosen), len(residual)
    weighted = np.zeros((count + 2, rows), np.float32)
    for k in range(count):
        source = functions[menu.columns[chosen[k]]]
        for i in range(rows):
            weighted[k, i] = precision[i] * source[i]
    for i in range(rows):
        weighted[count, i], weighted[count + 1, i] = precision[i], precision[i] * residual[i]
    gram, moments = np.zeros((count + 1, count + 1)), np.zeros(count + 1)
    for k in range(count + 1):
        moments[k] = dot(weighted[k], weighted[count + 1])
        for j in range(k, count + 1):
            gram[k, j] = dot(weighted[k], weighted[j])
        gram[k, k] *= 1 + 1e-5
    step = solve(gram, moments)
    for k in range(count):
        weights[chosen[k]] += step[k]
        add(residual, -step[k], functions[menu.columns[chosen[k]]])
    for i in range(rows):
        residual[i] -= np.float32(step[count])

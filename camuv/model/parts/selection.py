"""Least squares on those functions that repay their penalty, from their products alone."""

import math
from typing import NamedTuple

import numpy as np

from camuv._compiled import inner
from camuv.model.arrays import Indices, Whole
from camuv.model.entropy import LEAST_VARIANCE
from camuv.protocols import Floats

_COLLINEAR = 1e-5


class Basis(NamedTuple):
    """The functions on offer: rows of `gram`, in runs of `width` for each of `parents` parents.

    Penalties are in log-likelihood. A free function is always taken, and `opening` is paid once for
    each parent that is used. `most` functions are taken at most, besides those that are free.
    """

    gram: Floats
    columns: Indices
    penalties: Floats
    width: int
    parents: int
    opening: float
    rows: int
    most: Whole


class Selection(NamedTuple):
    """`chosen` are places in the basis, and `inverse` is that of their products.

    `weights` covers the whole basis. `left` is the residual's variance.
    """

    chosen: Indices
    inverse: Floats
    weights: Floats
    left: float
    penalty: float


@inner
def select(basis: Basis, moments: Floats, variance: float) -> Selection:
    """For a target with this variance and these mean products with the basis's functions."""
    kept = np.zeros(len(moments))
    selection = _forward(basis, moments, variance, kept)
    for turn in range(2):
        count = len(selection.chosen)
        selection = _backward(basis, selection)
        if turn or len(selection.chosen) == count:
            break
        selection = _forward(basis, moments, variance, selection.weights)
    return selection


@inner
def _forward(basis: Basis, moments: Floats, variance: float, kept: Floats) -> Selection:
    """A Cholesky factorisation that takes the most useful function next."""
    gram, columns, penalties, size = basis.gram, basis.columns, basis.penalties, len(moments)
    most = min(size, basis.most + size - basis.parents * basis.width, basis.rows // 2)
    lower, along = np.empty((most, size)), np.zeros(most)
    chosen = np.zeros(most, np.int64)
    norms, unexplained, asked = np.zeros(size), np.zeros(size), np.zeros(size)
    for k in range(size):
        norms[k], unexplained[k] = gram[columns[k], columns[k]], moments[k]
        # Half of the opening, since a parent may repay it with several functions together.
        asked[k] = -1e30 if kept[k] or not penalties[k] else penalties[k] + basis.opening / 2
    count, left = 0, variance + LEAST_VARIANCE
    while count < most:
        best, most_gain, precision = -1, 0.0, (basis.rows - count - 2) / (2 * left)
        for k in range(size):
            if norms[k] > _COLLINEAR:
                gain = precision * unexplained[k] ** 2 / norms[k] - asked[k]
                if gain > most_gain:
                    best, most_gain = k, gain
        if best < 0:
            break
        row, source, root = lower[count], gram[columns[best]], math.sqrt(norms[best])
        for k in range(size):
            row[k] = source[columns[k]]
        for earlier in range(count):
            other = lower[earlier]
            factor = other[best]
            for k in range(size):
                row[k] -= factor * other[k]
        step = along[count] = unexplained[best] / root
        for k in range(size):
            row[k] /= root
            norms[k] -= row[k] * row[k]
            unexplained[k] -= row[k] * step
        start = best - best % basis.width
        for k in range(start, min(start + basis.width, size)):
            asked[k] = min(asked[k], penalties[k])
        left, chosen[count] = max(left - step * step, LEAST_VARIANCE), best
        count += 1
    return _solved(lower, along, chosen[:count], left)


@inner
def _solved(lower: Floats, along: Floats, chosen: Indices, left: float) -> Selection:
    count = len(chosen)
    root, inverse = np.zeros((count, count)), np.zeros((count, count))
    weights = np.zeros(lower.shape[1])
    for i in range(count):
        root[i, i] = 1.0
        for k in range(i):
            factor = lower[k, chosen[i]]
            for j in range(k + 1):
                root[i, j] -= factor * root[k, j]
        for j in range(i + 1):
            root[i, j] /= lower[i, chosen[i]]
            weights[chosen[j]] += root[i, j] * along[i]
        for k in range(i + 1):
            factor = root[i, k]
            for j in range(i + 1):
                inverse[k, j] += factor * root[i, j]
    return Selection(chosen, inverse, weights, left, 0.0)


@inner
def _backward(basis: Basis, selection: Selection) -> Selection:
    """Drop the functions, and then the parents, that later ones have made idle."""
    chosen, inverse, weights, left, _ = selection
    count = len(chosen)
    while True:
        worst, least, precision = -1, 0.0, (basis.rows - count - 1) / (2 * left)
        for i in range(count):
            if inverse[i, i] > 0 and basis.penalties[chosen[i]]:
                gain = (
                    precision * weights[chosen[i]] ** 2 / inverse[i, i] - basis.penalties[chosen[i]]
                )
                if gain < least:
                    worst, least = i, gain
        if worst >= 0:
            left += _drop(inverse, weights, chosen, worst)
            continue
        for parent in range(basis.parents if basis.opening else 0):
            gain = _parent_gain(basis, inverse, weights, chosen, parent, precision)
            if gain < least:
                worst, least = parent, gain
        if worst < 0:
            break
        for i in range(count):
            if chosen[i] // basis.width == worst and inverse[i, i] > 0:
                left += _drop(inverse, weights, chosen, i)

    places, size, penalty = np.zeros(count, np.int64), 0, 0.0
    for i in range(count):
        if inverse[i, i] > 0:
            places[size] = i
            size += 1
    smaller, kept = np.zeros((size, size)), np.zeros(size, np.int64)
    for i in range(size):
        kept[i] = chosen[places[i]]
        penalty += basis.penalties[kept[i]]
        for j in range(size):
            smaller[i, j] = inverse[places[i], places[j]]
    return Selection(kept, smaller, weights, left, penalty)


@inner
def _parent_gain(
    basis: Basis, inverse: Floats, weights: Floats, chosen: Indices, parent: int, precision: float
) -> float:
    """What a parent's functions gain together, less all that they cost; 0 if it has none."""
    places, size, gain = np.zeros(basis.width, np.int64), 0, -basis.opening
    for i in range(len(chosen)):
        if chosen[i] // basis.width == parent and inverse[i, i] > 0:
            places[size] = i
            size += 1
    if not size:
        return 0.0
    block, own, every = np.zeros((size, size)), np.zeros(size), np.zeros(size, np.int64)
    for i in range(size):
        own[i], every[i] = weights[chosen[places[i]]], i
        gain -= basis.penalties[chosen[places[i]]]
        for j in range(size):
            block[i, j] = inverse[places[i], places[j]]
    for i in range(size):
        gain += precision * _drop(block, own, every, i)
    return gain


@inner
def _drop(inverse: Floats, weights: Floats, chosen: Indices, place: int) -> float:
    """Refit without one function, and return the variance that it explained."""
    pivot, weight = max(inverse[place, place], 1e-12), weights[chosen[place]]
    for i in range(len(chosen)):
        factor = inverse[i, place] / pivot
        if i != place and factor:
            weights[chosen[i]] -= factor * weight
            for j in range(len(chosen)):
                inverse[i, j] -= factor * inverse[place, j]
    for i in range(len(chosen)):
        inverse[i, place] = inverse[place, i] = 0.0
    weights[chosen[place]] = 0.0
    return weight * weight / pivot

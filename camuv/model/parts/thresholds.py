"""An effect with few levels, or a pile on one value: a normal variable, cut at thresholds."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from camuv._compiled import inner
from camuv.model.arrays import Rows, add, centre, combine, dot, moments_of, solve
from camuv.model.columns import SCORE
from camuv.model.design import Design
from camuv.model.parts.penalties import PER_PRODUCT
from camuv.model.parts.products import fit_products
from camuv.model.parts.selection import Basis, Selection, select
from camuv.protocols import Floats

_REACH, _PER_UNIT = 6.0, 128
_GRID = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 2) / _PER_UNIT
_NORMAL = np.stack([ndtr(_GRID), np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)], axis=1)
_STRAY = 1e-4  # no level is less likely in any row, so that a few wrong cells cost little
_ROUNDS = 7


@inner
def fit_thresholds(
    design: Design, target: int, basis: Basis, start: Selection
) -> tuple[float, Floats, Floats, Floats]:
    """The penalised gain, the weights, the products, and the thresholds, with a far one each end.

    `start` is the least-squares fit of the levels' normal scores. Newton's steps on the thresholds
    and the overall slope take turns with Fisher's on the curves.
    """
    levels, rows = design.levels[target], basis.rows
    count, marginal, visible = 0, 0.0, 0.0
    while count < design.shares.shape[1] and design.shares[target, count] > 0:
        share = design.shares[target, count]
        below = _normal(design.cuts[target, count - 1])[1] if count else 0.0
        visible += (_normal(design.cuts[target, count])[1] - below) ** 2 / share
        marginal -= rows * share * math.log(share + _STRAY)
        count += 1
    explained = min((1 - start.left) / visible, 0.9)
    slope = 1 / math.sqrt(visible * (1 - explained))
    cuts, weights = np.zeros(count + 1), np.zeros(len(start.weights))
    for level in range(1, count):
        cuts[level] = design.cuts[target, level - 1] / math.sqrt(1 - explained)
    cuts[0], cuts[count] = -1e3, 1e3
    for k in range(len(weights)):
        weights[k] = slope * start.weights[k]

    products = np.zeros((0, 2, len(weights)))
    best, penalty, last = (-math.inf, weights, products, cuts), start.penalty, -math.inf
    for turn in range(_ROUNDS):
        mean = combine(design.functions, basis.columns, weights)
        for k in range(len(products)):
            left = combine(design.functions, basis.columns, products[k, 0])
            right = combine(design.functions, basis.columns, products[k, 1])
            for i in range(rows):
                mean[i] += left[i] * right[i]
        shift = centre(mean)
        likelihood, pulls, information, step = _newton(levels, cuts, mean)
        gain = likelihood + marginal - penalty
        if gain > best[0]:
            shifted = np.zeros(len(cuts))
            for k in range(len(cuts)):
                shifted[k] = cuts[k] + shift
            best = (gain, weights, products, shifted)
        if turn > 1 and gain < last + 0.3 + 0.002 * gain:
            break
        last, (cuts, slope) = gain, _moved(cuts, step)
        # The step on the slope has already dealt with the part of the pulls along the mean.
        along = dot(pulls, mean) / (dot(mean, mean) + 1e-9)
        for i in range(rows):
            pulls[i] = (pulls[i] - along * mean[i]) / information + slope * mean[i]
        centre(pulls)
        moments = moments_of(design.functions, basis.columns, pulls)
        selection = select(basis, moments, dot(pulls, pulls))
        weights, penalty = selection.weights, selection.penalty
        if basis.parents > 1 and (turn == 0 or len(products)):
            add(pulls, -1.0, combine(design.functions, basis.columns, weights))
            line = np.int64(SCORE)
            products = fit_products(design.functions, basis, selection, line, pulls, weights)
            penalty += PER_PRODUCT * len(products)
    return best


@inner
def _normal(value: float) -> tuple[float, float]:
    """The normal distribution function and density, from a table."""
    place = (min(max(value, -_REACH), _REACH) + _REACH) * _PER_UNIT
    k = min(max(int(place), 0), len(_NORMAL) - 2)
    part = place - k
    return (
        _NORMAL[k, 0] + part * (_NORMAL[k + 1, 0] - _NORMAL[k, 0]),
        _NORMAL[k, 1] + part * (_NORMAL[k + 1, 1] - _NORMAL[k, 1]),
    )


@inner
def _newton(
    levels: NDArray[np.int8], cuts: Floats, mean: Rows
) -> tuple[float, Rows, float, Floats]:
    """The log-likelihood, its slope in each row's mean, its mean curvature, and Newton's step.

    The step is for each threshold, and last for a factor on the mean.
    """
    size, rows = len(cuts), len(mean)
    gradient, curvature = np.zeros(size + 1), np.zeros((size + 1, size + 1))
    pulls = np.zeros(rows, np.float32)
    likelihood, product, information = 0.0, 1.0, 1e-3 * rows
    for i in range(rows):
        low, at = levels[i], float(mean[i])
        under, over = cuts[low] - at, cuts[low + 1] - at
        (below, left), (above, right) = _normal(under), _normal(over)
        chance = above - below + _STRAY
        product *= chance
        if i % 32 == 31 or i == rows - 1:
            likelihood, product = likelihood + math.log(product), 1.0
        down, up = -left / chance, right / chance
        both = up * down
        lower, upper = max(down * (under + down), -both), max(up * (over + up), -both)
        pulls[i] = -(up + down)
        information += lower + upper + 2 * both
        gradient[low] += down
        gradient[low + 1] += up
        gradient[size] -= at * (up + down)
        curvature[low, low] += lower
        curvature[low + 1, low + 1] += upper
        curvature[low, low + 1] += both
        curvature[low, size] -= at * (lower + both)
        curvature[low + 1, size] -= at * (upper + both)
        curvature[size, size] += at * at * (lower + upper + 2 * both)
    for k in range(size + 1):
        curvature[k, k] += 1e9 if k == 0 or k == size - 1 else 0.1
    return likelihood, pulls, information / rows, solve(curvature, gradient)


@inner
def _moved(cuts: Floats, step: Floats) -> tuple[Floats, float]:
    """The thresholds and the factor after as much of the step as keeps them in order."""
    length = min(1.0, 0.8 / (abs(step[-1]) + 1e-9))
    for k in range(len(cuts) - 1):
        closing, gap = step[k] - step[k + 1], cuts[k + 1] - cuts[k]
        if length * closing > 0.8 * gap:
            length = 0.8 * gap / closing
    moved = np.zeros(len(cuts))
    for k in range(len(cuts)):
        moved[k] = cuts[k] + length * step[k]
    return moved, 1 + length * step[-1]

"""The scale of an effect: a mix of its rising functions, learned by maximum likelihood."""

import math

import numpy as np

from camuv._compiled import inner
from camuv.model.arrays import Whole, solve
from camuv.model.columns import SCALES, SCORE, STEPS
from camuv.model.design import Design
from camuv.model.entropy import LEAST_VARIANCE
from camuv.model.parts.selection import Basis, Selection, select
from camuv.protocols import Floats


@inner
def pure(scale: Whole) -> Floats:
    mix = np.zeros(SCALES)
    mix[scale] = 1.0
    return mix


@inner
def select_on(design: Design, target: int, basis: Basis, mix: Floats) -> Selection:
    """The mix must have variance 1."""
    moments = np.zeros(len(basis.columns))
    for s in range(SCALES):
        if mix[s]:
            cross = design.cross[target, s]
            for k in range(len(moments)):
                moments[k] += mix[s] * cross[basis.columns[k]]
    return select(basis, moments, 1.0)


@inner
def learn(design: Design, target: int, basis: Basis, selection: Selection) -> Floats:
    """The mix that is likeliest with normal noise, given the chosen functions of the parents.

    The log-likelihood, mean log slope − residual variance / 2, is concave in the mix.
    """
    left = _unexplained(design, target, basis, selection)
    rises, shares = design.rises[target], design.step_shares
    mix = pure(SCORE)
    mix[SCORE] = 1 / math.sqrt(left[SCORE, SCORE])
    for _ in range(8):
        gradient, curvature = np.zeros(SCALES), np.zeros((SCALES, SCALES))
        slopes = _slopes(rises, mix)
        for s in range(SCALES):
            for t in range(SCALES):
                gradient[s] -= left[s, t] * mix[t]
                curvature[s, t] = left[s, t]
        for q in range(STEPS):
            for s in range(SCALES if shares[q] else 0):
                pull = shares[q] * rises[q, s] / slopes[q]
                gradient[s] += pull
                for t in range(s, SCALES):
                    curvature[s, t] += pull * rises[q, t] / slopes[q]
        step = solve(curvature, gradient)
        changes, length, largest = _slopes(rises, step), 1.0, 0.0
        for q in range(STEPS):
            if shares[q]:
                largest = max(largest, shares[q] * (changes[q] / slopes[q]) ** 2)
                if length * changes[q] < -0.8 * slopes[q]:
                    length = -0.8 * slopes[q] / changes[q]
        for s in range(SCALES):
            mix[s] += length * step[s]
        if largest < 1e-4:
            break
    variance = 0.0
    for s in range(SCALES):
        for t in range(SCALES):
            variance += mix[s] * design.own[target, s, t] * mix[t]
    for s in range(SCALES):
        mix[s] /= math.sqrt(variance)
    return mix


@inner
def stretch(design: Design, target: int, mix: Floats) -> float:
    """How much more entropy the mix has than the normal scores: its mean log slope."""
    rises, total = design.rises[target], 0.0
    slopes = _slopes(rises, mix)
    for q in range(STEPS):
        if design.step_shares[q]:
            total += design.step_shares[q] * math.log(slopes[q] / rises[q, SCORE])
    return total


@inner
def _slopes(rises: Floats, mix: Floats) -> Floats:
    slopes = np.zeros(STEPS)
    for q in range(STEPS):
        for s in range(SCALES):
            slopes[q] += rises[q, s] * mix[s]
    return slopes


@inner
def _unexplained(design: Design, target: int, basis: Basis, selection: Selection) -> Floats:
    """The covariance of the scales' residuals."""
    count = len(selection.chosen)
    cross, left = np.zeros((SCALES, count)), np.zeros((SCALES, SCALES))
    for s in range(SCALES):
        for i in range(count):
            cross[s, i] = design.cross[target, s, basis.columns[selection.chosen[i]]]
        for t in range(SCALES):
            left[s, t] = design.own[target, s, t]
        left[s, s] += 10 * LEAST_VARIANCE
    for s in range(SCALES):
        for i in range(count):
            weight = 0.0
            for j in range(count):
                weight += selection.inverse[i, j] * cross[s, j]
            for t in range(SCALES):
                left[s, t] -= weight * cross[t, i]
    left[SCORE, SCORE] = max(left[SCORE, SCORE], LEAST_VARIANCE)
    return left

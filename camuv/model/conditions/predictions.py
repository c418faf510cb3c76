"""What the reference's mechanism predicts in the rows of every condition, fitted or not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from camuv.model.columns import VALUE, Column
from camuv.model.conditions.score import ConditionScore
from camuv.model.forms import THRESHOLDS, Form
from camuv.model.parts.spread import REACH
from camuv.protocols import Floats


class Prediction(NamedTuple):
    """For each row: the variable on the scale of its form, and the mean and spread that are due.

    `terms` holds each parent's part in the mean, and `causes` each parent's value.
    """

    outcome: Floats
    mean: Floats
    spread: Floats
    terms: Floats
    causes: Floats
    is_cut: bool


class Predictor:
    """For a score's rows, followed by `further` ones: the variables and then the context."""

    def __init__(self, score: ConditionScore, further: Floats) -> None:
        self._score, self._further = score, further
        self._scales = [self._scales_of(target) for target in range(len(score.parts))]
        self._functions = [self._functions_of(j) for j in range(len(score.parts)) if len(further)]

    def predict(self, target: int, parents: Sequence[int]) -> Prediction:
        score, regime = self._score, self._score.regimes[target][0]
        form, design = score.mechanism(target, parents).form, score.design
        places = regime.places(parents)
        inputs = np.zeros((len(places), score.rows + len(self._further)))
        inputs[:, : score.rows] = design.functions[places]
        causes = len(parents) * design.width
        if len(self._further) and parents:
            inputs[:causes, score.rows :] = np.vstack([self._functions[j] for j in parents])
        # Every row is taken to be from the reference, whatever intercept its condition was given.
        context = self._further[:, len(score.parts) :].T
        for k, place in enumerate(places[causes:] - design.variables * design.width, causes):
            if place < len(context):
                inputs[k, score.rows :] = context[place]
            else:
                inputs[k] = inputs[k, score.layout.rows[0][0]]
        inputs -= regime.means(parents)[:, None]
        return _predict(form, inputs, len(parents), design.width, self._scales[target])

    def _scales_of(self, target: int) -> NDArray[np.float32]:
        """The scales of the reference's regime and then its levels, with ties left as they are."""
        column = self._score.regimes[target][0].column
        further = self._further[:, target]
        further = column.at(further)[VALUE] if column.nominal else further
        values = np.r_[self._score.columns[target].values, further]
        points, codes, counts = np.unique(column.values, return_inverse=True, return_counts=True)
        known = np.vstack([column.scales, column.levels])
        inside = [np.interp(values, points, np.bincount(codes, own) / counts) for own in known]
        return (inside + _continued(column, known, values)).astype(np.float32)

    def _functions_of(self, cause: int) -> Floats:
        column, values = self._score.columns[cause], self._further[:, cause]
        if column.nominal:
            return column.at(values)[: self._score.design.width]
        inside = column.at(np.clip(values, column.values.min(), column.values.max()))
        return (inside + _continued(column, column.functions, values))[: self._score.design.width]


def _continued(column: Column, functions: NDArray[np.floating], values: Floats) -> Floats:
    """What each function adds beyond the column's values, if it goes on at its average slope.

    Causes and effects are continued alike, so a straight line holds on any scale.
    """
    centred = column.values - column.values.mean()
    slopes = functions @ centred / (centred @ centred + 1e-300)
    return np.outer(slopes, values - np.clip(values, column.values.min(), column.values.max()))


def _predict(
    form: Form, inputs: Floats, parents: int, width: int, scales: NDArray[np.float32]
) -> Prediction:
    own = inputs[: parents * width].reshape(parents, width, inputs.shape[1])
    terms = (form.curves[: parents * width].reshape(parents, 1, width) @ own)[:, 0]
    mean = terms.sum(axis=0) + form.curves[parents * width :] @ inputs[parents * width :]
    if len(form.products):
        sides = form.products @ inputs
        products = (sides[:, 0] * sides[:, 1]).sum(axis=0)
        mean += products
        terms += products / parents
    if form.scale != THRESHOLDS:
        spread = np.exp(np.clip(form.spread @ inputs, -REACH, REACH))
        return Prediction(form.mix @ scales[:-1], mean, spread, terms, own[:, VALUE], False)
    levels, above = scales[-1], ndtr(mean - form.mix[1:-1, None])
    expected = above.sum(axis=0)
    variance = (2 * np.arange(len(above)) + 1) @ above - expected**2
    terms *= expected.std() / (mean.std() + 1e-9)
    spread = np.sqrt(np.maximum(variance, 0) + 0.1 * levels.var() + 1e-9)
    return Prediction(levels, expected, spread, terms, own[:, VALUE], True)

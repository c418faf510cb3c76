"""A fitted form, in the columns' own values: what it predicts, and how likely each row is."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri

from camuv.model.columns import SCORE, VALUE, Column
from camuv.model.design import Design
from camuv.model.forms import LEARNED, THRESHOLDS, fit
from camuv.model.parts.spread import REACH
from camuv.protocols import Floats

_SCALE_NAMES = {VALUE: "own scale", SCORE: "normal scores", LEARNED: "learned scale"}
_FAR, _BINS = 8.0, 400  # the noise's density is tabled to this many deviations


class Mechanism:
    """scale(target) = mean(parents) + spread(parents) × noise, on the rows of one design.

    `inputs` is function × row: `design.width` for each parent, and then the context's columns.
    """

    def __init__(self, design: Design, column: Column, target: int, parents: Sequence[int]) -> None:
        self.parents, self._column, self._width = tuple(parents), column, design.width
        self.form = fit(design, target, np.array(parents, np.int64))[1]
        self._functions = design.functions
        own = self._width * np.array(parents, np.intp)[:, None] + np.arange(self._width)
        context = np.arange(design.variables * self._width, len(design.functions))
        self._used = np.concatenate([own.ravel(), context])

    @property
    def inputs(self) -> Floats:
        return self._functions[self._used].astype(float)

    def place(self, parent: int) -> slice:
        """Where a parent's functions are among the inputs."""
        start = self.parents.index(parent) * self._width
        return slice(start, start + self._width)

    def describe(self) -> str:
        """The form, in a phrase."""
        form, distinct = self.form, self._column.distinct
        if self._column.nominal:
            return "unordered categories"
        if form.scale == THRESHOLDS:
            kind = "binary" if distinct == 2 else "ordinal"
            parts = ["pile and thresholds" if distinct >= 2 * len(form.mix) else kind]
        else:
            parts = [_SCALE_NAMES[int(form.scale)]]
        if self.parents:
            parts.append("curves" if any(map(self.bends, self.parents)) else "straight lines")
        if len(form.products):
            parts.append("products")
        if form.spread.any():
            parts.append("changing spread")
        return ", ".join(parts)

    def bends(self, parent: int) -> bool:
        return bool(self.form.curves[self.place(parent)][SCORE + 1 :].any())

    def mean(self, inputs: Floats) -> Floats:
        sides = self.form.products @ inputs
        return self.form.curves @ inputs + (sides[:, 0] * sides[:, 1]).sum(axis=0)

    def spread(self, inputs: Floats) -> Floats:
        return np.exp(np.clip(self.form.spread @ inputs, -REACH, REACH))

    def noise(self, rng: np.random.Generator) -> Floats:
        """Each row's. With thresholds, it is drawn from between the row's own two."""
        if self.form.scale != THRESHOLDS:
            return self.form.noise.astype(float)
        below, above = self._between(self.mean(self.inputs))
        return ndtri(np.clip(below + rng.random(len(below)) * (above - below), 1e-6, 1 - 1e-6))

    def outcome(self, inputs: Floats, noise: Floats) -> Floats:
        """The target's values. Those on a scale other than its own stay within the data."""
        column, form = self._column, self.form
        if form.scale == THRESHOLDS:
            means = np.bincount(column.levels, column.values) / np.bincount(column.levels)
            return means[form.mix[1:-1].searchsorted(self.mean(inputs) + noise)]
        scaled = self._offset + self.mean(inputs) + self.spread(inputs) * noise
        if form.scale == VALUE:
            return column.values.mean() + scaled * column.values.std()
        rising = np.maximum.accumulate(self._scaled[column.order])
        return np.interp(scaled, rising, column.values[column.order])

    def log_likelihoods(self, parent: int, functions: Floats) -> Floats:
        """Row × point, up to a constant, were `parent` at points that have these `functions`."""
        form, own, inputs = self.form, self.place(parent), self.inputs
        inputs[own] = 0

        def both(weights: Floats) -> Floats:
            rows, points = weights @ inputs, weights[own] @ functions[: self._width]
            return np.add.outer(rows.astype(np.float32), points.astype(np.float32))

        mean = sum((both(left) * both(right) for left, right in form.products), both(form.curves))
        if form.scale == THRESHOLDS:
            below, above = self._between(mean.T)
            return np.log(above - below + 1e-4).T
        noise = (self._scaled - self._offset).astype(np.float32)[:, None] - mean
        if not form.spread.any():
            return self._log_density(noise)
        logs = np.clip(both(form.spread), -REACH, REACH)
        return self._log_density(noise * np.exp(-logs)) - logs

    @cached_property
    def _scaled(self) -> Floats:
        return self.form.mix @ self._column.scales

    @cached_property
    def _offset(self) -> float:
        inputs = self.inputs
        return float(
            np.mean(self._scaled - self.mean(inputs) - self.spread(inputs) * self.form.noise)
        )

    def _between(self, mean: Floats) -> tuple[Floats, Floats]:
        cuts, levels = self.form.mix.astype(mean.dtype), self._column.levels
        return ndtr(cuts[levels] - mean), ndtr(cuts[levels + 1] - mean)

    def _log_density(self, noise: Floats) -> Floats:
        """A kernel estimate that keeps the noise's variance, with long tails beyond it."""
        own = self.form.noise
        step = 2 * _FAR * (float(own.std()) + 1e-6) / _BINS
        width = 0.9 * len(own) ** -0.2
        places = np.clip(own * np.sqrt(1 - width**2) / step + _BINS / 2, 0, _BINS - 1)
        counts = np.bincount(places.astype(np.intp), minlength=_BINS) / len(own)
        tails = 1e-3 * np.exp(-1.5 * np.abs(np.linspace(-_FAR, _FAR, _BINS)))
        table = np.log(gaussian_filter1d(counts, width * _BINS / (2 * _FAR)) + tails)
        places = np.clip(noise * np.float32(1 / step) + _BINS / 2, 0, _BINS - 1)
        return table.astype(np.float32).take(places.astype(np.intp))

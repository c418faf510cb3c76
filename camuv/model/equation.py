"""One variable's mechanism, fitted on its own, with curves that selection has not flattened."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from camuv.model.columns import Column
from camuv.model.design import design_of
from camuv.model.forms import THRESHOLDS
from camuv.model.mechanism import Mechanism
from camuv.model.rows import Indices
from camuv.protocols import Floats

# The prior deviation of a curve's weights, for a straight line and ever rougher functions.
_LINE, _DECAY = 0.4, 2.5
_BINS, _FAR = 200, 4.0


class Equation:
    """`causes` are known by their places in that list. `inputs` is function × row."""

    def __init__(self, effect: Column, causes: Sequence[Column], context: Floats) -> None:
        design = design_of([effect, *causes], context)
        self.effect, self.causes, self._width = effect, causes, design.width
        self.mechanism = Mechanism(design, effect, 0, range(1, len(causes) + 1))
        self.inputs = self.mechanism.inputs
        self.gain = float(self.mechanism.form.gain)
        self.is_cut = self.mechanism.form.scale == THRESHOLDS

    @cached_property
    def mean(self) -> Floats:
        return self.mechanism.mean(self.inputs)

    @cached_property
    def scaled(self) -> Floats:
        """The effect on the scale of its form. Where that is cut, its expected place there."""
        if self.is_cut:
            return self.mean + self._cut(self.mean)[1]
        return self.mechanism.form.mix @ self.effect.scales

    @cached_property
    def residual(self) -> Floats:
        return self.scaled - self.mean if self.is_cut else self.mechanism.form.noise.astype(float)

    def row_gains(self) -> Floats:
        """Each row's share of `gain`, but for the penalties."""
        if self.is_cut:
            return np.log(self._cut(self.mean)[0] / self.effect.shares[self.effect.levels])
        spread = self.mechanism.spread(self.inputs)
        return _log_density(self.residual) - np.log(spread) - _log_density(self.scaled)

    def relax(self) -> "Equation":
        """Give back to the curves what selection took, shrunk by roughness.

        A function that just fails to repay its penalty is dropped from most samples alike. No
        resampling shows that bias, so an interval around the selected curve would be too short.
        """
        if self.effect.distinct == 1:  # in some of the rows, a rare event never happens
            return self
        mechanism, inputs = self.mechanism, self.inputs
        form, rows = mechanism.form, inputs.shape[1]
        prior = np.ones(len(inputs))
        own = _LINE / (1 + np.arange(self._width) // 2) ** _DECAY
        prior[: len(self.causes) * self._width] = np.tile(own, len(self.causes))
        if self.is_cut:
            _, pulls, weights = self._cut(self.mean)
            variance = 1.0
        else:
            spread, noise = mechanism.spread(inputs), self.residual - self.residual.mean()
            # Huber's weights, so that a wild row bends no curve.
            trust = np.minimum(1, 3.5 * np.abs(noise).mean() / (np.abs(noise) + 1e-12))
            weights = trust / spread**2
            pulls, variance = weights * noise * spread, float(np.mean(trust * noise**2))
        centred = inputs - (inputs @ weights / weights.sum())[:, None]
        gram = (centred * weights) @ centred.T + np.diag(variance / prior**2 + 1e-9 * rows)
        step = np.linalg.solve(gram, centred @ pulls)
        shift = float(step @ (inputs @ weights) / weights.sum())
        if self.is_cut:
            form = form._replace(mix=form.mix + shift)
        else:
            form = form._replace(noise=(form.noise - step @ centred / spread).astype(np.float32))
        mechanism.form = form._replace(curves=form.curves + step)
        for stale in ("mean", "scaled", "residual"):
            self.__dict__.pop(stale, None)
        return self

    def outcome(self, rows: Indices, changed: Mapping[int, Floats], noise: Floats) -> Floats:
        """Setting × row: the effect in these rows, were some causes to have other values.

        Each of `changed` is setting × row, or setting × 1.
        """
        settings = len(next(iter(changed.values())))
        inputs = np.repeat(self.inputs[:, rows][:, None], settings, axis=1)
        for place, values in changed.items():
            functions = self.causes[place].at(values.ravel())[: self._width]
            inputs[self.mechanism.place(place + 1)] = functions.reshape(-1, *values.shape)
        flat = self.mechanism.outcome(inputs.reshape(len(inputs), -1), np.tile(noise, settings))
        return flat.reshape(settings, -1)

    def alone(self, place: int, values: Floats, noise: Floats) -> Floats:
        """Value × noise: the effect of one cause, while the others have their average effect."""
        inputs = np.zeros((len(self.inputs), len(values)))
        inputs[self.mechanism.place(place + 1)] = self.causes[place].at(values)[: self._width]
        # One case, with the whole of each value's mean and spread moved into its noise.
        average = np.zeros((len(inputs), 1))
        moved = (
            self.mechanism.mean(inputs)[:, None] + self.mechanism.spread(inputs)[:, None] * noise
        )
        return self.mechanism.outcome(average, moved.ravel()).reshape(moved.shape)

    def _cut(self, mean: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's chance of its level, its expected noise, and the information in it."""
        cuts, levels = self.mechanism.form.mix, self.effect.levels
        low, high = cuts[levels] - mean, cuts[levels + 1] - mean
        chance = ndtr(high) - ndtr(low) + 1e-4
        left, right = (np.exp(-(end**2) / 2) / np.sqrt(2 * np.pi) / chance for end in (low, high))
        expected = left - right
        return chance, expected, np.clip(expected**2 + high * right - low * left, 1e-3, 1)


def _log_density(values: Floats) -> Floats:
    """A kernel estimate at each value, on an axis that draws the tails in."""
    middle = np.median(values)
    unit = float(np.abs(values - middle).mean()) + 1e-12
    drawn = np.arcsinh((values - middle) / unit)
    step = 2 * _FAR / _BINS
    bins = np.clip((drawn + _FAR) / step, 0, _BINS - 1).astype(np.intp)
    shares = np.bincount(bins, minlength=_BINS) / len(values)
    smooth = gaussian_filter1d(shares, 0.6 * len(values) ** -0.2 / step)
    return np.log(smooth[bins] / (step * unit * np.cosh(drawn)))

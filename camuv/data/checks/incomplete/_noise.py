"""How a column scatters about its fitted value, with no assumption on the shape."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from camuv.data.checks.incomplete._scale import Scale
from camuv.data.checks.working_table import Floats

_Places = NDArray[np.integer]

_REACH = 12.0  # in mean absolute residuals
_BINS = 480
_ROWS_PER_BAND = 80
_TILTS = 16


class Noise(Protocol):
    def likelihood(self, places: _Places, fitted: Floats) -> Floats:
        """The chance of each value, up to a factor that does not depend on `fitted`."""

    def chance(self, places: _Places, fitted: Floats) -> Floats:
        """The chance of each value."""


def noise_of(scale: Scale, places: _Places, residual: Floats) -> Noise:
    fitted = scale.scores[places] - residual
    if np.ptp(fitted) < 1e-9:
        return _Marginal(scale, places)
    return _Levels(scale, places, fitted) if scale.discrete else _Scatter(scale, fitted, residual)


def _bands(fitted: Floats, most: int) -> Floats:
    """Cuts between bands of about equal counts, never through a run of equal fitted values."""
    count = int(np.clip(len(fitted) // _ROWS_PER_BAND, 3, most))
    distinct, sizes = np.unique(fitted.round(7), return_counts=True)
    if len(distinct) > count:
        ends = np.unique(np.cumsum(sizes).searchsorted(np.arange(1, count) * len(fitted) / count))
    else:
        ends = np.arange(len(distinct))
    ends = ends[ends < len(distinct) - 1]
    return (distinct[ends] + distinct[ends + 1]) / 2


class _Marginal:
    """Without parents: the observed shares, tilted to where the drawn cells went."""

    def __init__(self, scale: Scale, places: _Places) -> None:
        bands = (_TILTS * (np.cumsum(scale.shares) - scale.shares / 2) + 1e-6).astype(np.intp)
        observed = np.bincount(bands, scale.shares)
        now = np.bincount(bands[places], minlength=len(observed)) / len(places)
        self._shares = scale.shares * (now[bands] + 1e-9) / observed[bands]

    def chance(self, places: _Places, fitted: Floats) -> Floats:
        return self._shares[places]

    likelihood = chance


class _Levels:
    """For few levels: each one's share among the rows with a like fitted value."""

    def __init__(self, scale: Scale, places: _Places, fitted: Floats) -> None:
        self._cuts = _bands(fitted, 30)
        counts = np.tile(scale.shares / 2, (len(self._cuts) + 1, 1))
        np.add.at(counts, (self._cuts.searchsorted(fitted), places), 1)
        self._shares = counts / counts.sum(axis=1, keepdims=True)

    def chance(self, places: _Places, fitted: Floats) -> Floats:
        return self._shares[self._cuts.searchsorted(fitted), places]

    likelihood = chance


class _Scatter:
    """The residuals' own smoothed distribution, with a spread that follows the fitted value."""

    def __init__(self, scale: Scale, fitted: Floats, residual: Floats) -> None:
        band = _bands(fitted, 8).searchsorted(fitted)
        sizes, usual = np.bincount(band), np.abs(residual).mean() + 1e-4
        self._centres = np.bincount(band, fitted) / sizes
        self._spreads = (np.bincount(band, np.abs(residual)) + 10 * usual) / (sizes + 10)
        self._scores = scale.scores
        self._edges = np.r_[-1e9, (scale.scores[1:] + scale.scores[:-1]) / 2, 1e9]

        self._grid = np.linspace(-_REACH, _REACH, _BINS + 1)
        bins = self._bin(residual / self._spread(fitted))
        width = 0.8 * len(residual) ** -0.2 * _BINS / (2 * _REACH)
        kernel = np.exp(-0.5 * (np.arange(-40, 41) / width) ** 2)
        density = np.convolve(np.bincount(bins, minlength=_BINS), kernel, "same")
        # Thin, long tails lead a draw that started far off towards the fitted value.
        tails = (1 + (self._grid[1:] + self._grid[:-1]) ** 2 / 4) ** -2
        self._density = density / density.sum() + 1e-3 * tails / tails.sum()
        self._below = np.r_[0, np.cumsum(self._density)]

    def _spread(self, fitted: Floats) -> Floats:
        return np.interp(fitted, self._centres, self._spreads)

    def _bin(self, standardised: Floats) -> NDArray[np.intp]:
        return ((standardised + _REACH) * (_BINS / (2 * _REACH))).clip(0, _BINS - 1).astype(np.intp)

    def likelihood(self, places: _Places, fitted: Floats) -> Floats:
        spread = self._spread(fitted)
        off = (self._scores[places] - fitted) / spread
        return self._density[self._bin(off)] / spread / np.maximum(np.abs(off) / _REACH, 1) ** 4

    def chance(self, places: _Places, fitted: Floats) -> Floats:
        """That a draw about `fitted` lies nearest to this value, as in predictive mean matching."""
        spread = self._spread(fitted)
        low, high = (
            np.interp((self._edges[places + side] - fitted) / spread, self._grid, self._below)
            for side in (0, 1)
        )
        return high - low + 1e-15 / (1 + ((self._scores[places] - fitted) / spread) ** 4)

"""One series' regression on candidate terms, weighted against outliers and changing spread."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from camuv.protocols import Floats
from camuv.series.dynamics.rules import Rules
from camuv.series.dynamics.selection import Model, Penalties, Selection
from camuv.series.dynamics.terms import (
    INNOVATION,
    SHORT_LAGS,
    VALUE,
    Sources,
    Term,
    function_penalty,
    ladder,
    window_penalty,
)
from camuv.series.history import Indices, Mask, demeaned, residuals, seasonal_spread

Part = Indices | slice

_TYPICAL_EFFECT = 0.25  # as a partial correlation: the width of a coefficient's prior
_REQUIRED = -1e4  # the penalty of a term that knowledge requires
_FAR_OWN = 3.0  # Far lags of the own past are many, and no link's penalty guards them.
_LAGGED_FACTOR = 5.0  # It is a mix of the series' lags, and must not be cheaper than a link.
_SPANS = (7, 25, 101)
_OUTLYING = 6.0  # mean absolute deviations


@dataclass(frozen=True, eq=False)
class Setting:
    """What all equations share. Arrays are over `rows`, which are the timeline's, in time order.

    Only the rows that are `used` count as evidence. Every equation is adjusted for `baseline`,
    which is term × row, and starts with so many terms of the `seasons`. `groups` has the rows of
    each group, and `units` each row's subject.
    """

    sources: Sources
    rules: Rules
    rows: Indices
    used: Mask
    baseline: Floats
    seasons: int
    groups: Sequence[Part]
    units: Indices | None
    min_strength: float

    @property
    def count(self) -> int:
        """How many series there are. Later sources are hidden drivers."""
        return len(self.rules.lagged)


class Equation:
    """The `given` terms bring their own columns. With `units`, each has an intercept of its own.

    `link_penalties` has the price of taking each series as a cause at all. In `causes`, a series'
    noise in the same step is numbered apart from the series, so that it pays for none of its lags.
    """

    def __init__(
        self,
        setting: Setting,
        target: int,
        terms: Sequence[Term],
        given: Mapping[Term, Floats],
        weights: Floats,
        units: Indices | None,
        link_penalties: Floats,
    ) -> None:
        self.setting, self.target, self.units = setting, target, units
        own = list(dict.fromkeys(terms))
        self.terms = [*own, *given]
        self.sources = np.array([term.source for term in self.terms], np.intp)
        self.lagged = np.array([term.last > 0 for term in self.terms], bool)
        self.foreign = (self.sources != target) & (self.sources < setting.count)
        noises = np.array([term[1:] == (0, 0, INNOVATION) for term in self.terms], bool)
        self.causes = self.sources + setting.count * np.where(
            self.sources < setting.count, noises, 1
        )
        self.weights = weights = weights * setting.used
        columns = setting.sources.columns([*own, Term(target, 0, 0)], setting.rows)
        self.columns = np.vstack([columns[:-1], *given.values(), columns[-1]]) if given else columns
        self.scales = np.empty((len(setting.groups), len(self.columns)))
        grams, sizes = [], []
        for scale, rows in zip(self.scales, setting.groups, strict=True):
            self.columns[:, rows] = part = self._adjusted(self.columns[:, rows], rows)
            part *= np.sqrt(weights[rows])
            gram = part @ part.T
            flat = gram.diagonal() <= 1e-10 * weights[rows].sum()
            scale[:] = np.where(flat, 0, 1 / np.sqrt(gram.diagonal() + 1e-300))
            grams.append(gram * np.outer(scale, scale))
            spent = len(setting.baseline) + (1 if units is None else len(np.unique(units[rows])))
            sizes.append(max(np.count_nonzero(weights[rows]) - spent - 3, 1))
        rows_left = np.array(sizes, float)
        penalties = self._penalties(rows_left, link_penalties)
        self.selection = Selection(
            np.array(grams), rows_left, penalties, self._ladders(), self._curves()
        )

    def _adjusted(self, columns: Floats, rows: Part) -> Floats:
        weights = self.weights[rows] + 1e-12
        units = None if self.units is None else self.units[rows]
        part = demeaned(columns, units, weights)
        if not len(self.setting.baseline):
            return part
        return residuals(part, demeaned(self.setting.baseline[:, rows], units, weights), weights)

    def _penalties(self, sizes: Floats, link_penalties: Floats) -> Penalties:
        number = {span: k for k, span in enumerate(dict.fromkeys(t[:3] for t in self.terms))}
        weakest = self.setting.min_strength**2
        if self.units is not None:  # Taking out the means of short series biases lags (Nickell).
            weakest += (len(np.unique(self.units)) / len(self.units)) ** 2
        each = np.log1p(sizes * _TYPICAL_EFFECT**2).sum() / 2
        required = {
            Term(cause, lag, lag, VALUE)
            for cause, effect, lag in self.setting.rules.required
            if effect == self.target
        }
        links = link_penalties.take(self.sources, mode="clip") + sizes.sum() * weakest / 2
        windows = np.array([window_penalty(term.first, term.last) for term in self.terms])
        far = np.array([term.first == term.last > SHORT_LAGS for term in self.terms], bool)
        return Penalties(
            term=np.array(
                [_REQUIRED if t in required else each + function_penalty(t) for t in self.terms]
            ),
            window=np.where(self.foreign, windows, np.where(far, windows + _FAR_OWN, windows / 2))
            + _LAGGED_FACTOR * (self.lagged & (self.sources >= self.setting.count)),
            cause=links * self.foreign,
            windows=np.array([number[term[:3]] for term in self.terms], np.intp),
            causes=self.causes,
        )

    def _ladders(self) -> tuple[Indices, ...]:
        place = {term: k for k, term in enumerate(self.terms)}
        horizon = self.setting.sources.axis.horizon
        ladders = (ladder(source, horizon) for source in np.unique(self.sources[self.foreign]))
        whole = (own for own in ladders if len(own) > 3 and all(term in place for term in own))
        return tuple(np.array([place[term] for term in own]) for own in whole)

    def _curves(self) -> tuple[Indices, ...]:
        """Each cause's functions at each lag."""
        curves = defaultdict(list)
        for k in np.flatnonzero(self.foreign & (self.causes == self.sources)):
            curves[self.terms[k][:3]].append(k)
        return tuple(np.array(own) for own in curves.values() if len(own) > 3)

    def alone(self, allowed: Mask | None = None) -> Model:
        """The best model of the series' own past and the hidden drivers."""
        return self.selection.best(~self.foreign if allowed is None else allowed & ~self.foreign)

    def best(self) -> Model:
        return self.selection.best(np.ones(len(self.terms), bool), self.alone())

    def chosen(self, model: Model) -> list[Term]:
        return [self.terms[k] for k in np.flatnonzero(model.inside)]

    def slopes(self, model: Model) -> Floats:
        """Group × term."""
        target = self.scales[:, -1:]
        return model.coefficients * self.scales[:, :-1] / np.where(target, target, 1)

    def fitted(self, slopes: Floats) -> Floats:
        terms = np.flatnonzero(slopes.any(axis=0))
        columns, fit = self.columns[terms], np.empty(self.columns.shape[1])
        for rows, own in zip(self.setting.groups, slopes, strict=True):
            fit[rows] = own[terms] @ columns[:, rows]
        return fit

    def residual(self, slopes: Floats) -> Floats:
        return self.columns[-1] - self.fitted(slopes)


def spread_of(residual: Floats, setting: Setting) -> tuple[Floats, Floats]:
    """Each row's spread, which follows the seasons and its neighbours if that fits, and its weight.

    Only extreme rows are weighted down. A large move is the best evidence of an effect.
    """
    spread, weights = np.empty(len(residual)), np.empty(len(residual))
    for rows in setting.groups:
        timed = seasonal_spread(residual[rows], setting.baseline[: setting.seasons, rows])
        sizes = np.abs(residual[rows]) / timed + 1e-9
        usual = sizes.mean()
        # The row itself is left out, or it would excuse its own size.
        near = [(uniform_filter1d(sizes, span) * span - sizes) / (span - 1) for span in _SPANS]
        scales = (np.array([np.full(len(sizes), usual), *near]) + usual) / 2
        laplace = -(np.log(scales) + sizes / scales).sum(axis=1)
        laplace[1:] -= math.log(len(sizes))
        scale = scales[laplace.argmax()]
        spread[rows] = scale * timed
        weights[rows] = (usual / timed / np.maximum(scale, sizes / _OUTLYING)) ** 2
    return spread, weights

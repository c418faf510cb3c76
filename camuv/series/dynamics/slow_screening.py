"""Which slow series are worth trying as causes of another, given the terms that it has.

A slow cause is nearly collinear with its effect's own past. It may then add much to the equation
and yet hardly correlate with the noise, so that the cross-correlations miss it.
"""

import numpy as np

from camuv.protocols import Floats
from camuv.series.dynamics.equations import Setting
from camuv.series.dynamics.terms import Term, ladder
from camuv.series.history import Indices, demeaned, residuals

_MOST_CELLS, _MOST_SOURCES = 200_000, 3
_LEAST_GAIN = 8.0  # in log-likelihood, beyond 1 for each term of the ladder


class SlowScreen:
    """Score tests of each of these `series`' ladder of windows, on an even sample of the rows."""

    def __init__(self, setting: Setting, series: list[int]) -> None:
        self.setting, self.series = setting, series if len(series) > 1 else []
        used = np.flatnonzero(setting.used)
        self._among = used[:: len(used) * len(series) // _MOST_CELLS + 1]
        self._ladders = [ladder(i, setting.sources.axis.horizon) for i in self.series]
        terms = [term for own in self._ladders for term in own]
        self._columns = setting.sources.columns(terms, setting.rows[self._among])

    def lagged(
        self, target: int, chosen: list[Term], weights: Floats, units: Indices | None
    ) -> list[Term]:
        """The ladders that add the most to the `chosen` terms."""
        setting, among, weights = self.setting, self._among, weights[self._among]
        units = None if units is None else units[among]
        terms = [t for t in chosen if t.last and t.source < len(setting.sources.functions)]
        own = setting.sources.columns([Term(target, 0, 0), *terms], setting.rows[among])
        own = demeaned(np.vstack([own, setting.baseline[:, among]]), units, weights)
        both = np.vstack([own[:1], demeaned(self._columns, units, weights)])
        left = residuals(both, own[1:], weights) * np.sqrt(weights)
        noise, blocks = left[0], left[1:].reshape(len(self.series), -1, len(among))
        size, cross = blocks.shape[1], blocks @ noise
        grams = blocks @ blocks.transpose(0, 2, 1) + 1e-9 * len(among) * np.eye(size)
        explained = (cross * np.linalg.solve(grams, cross[..., None])[..., 0]).sum(axis=1)
        gains = explained / (2 * noise.var() + 1e-300) - size
        gains *= [i != target and setting.rules.allows(i, target, -1, -1) for i in self.series]
        best = np.argsort(-gains)[:_MOST_SOURCES]
        return [term for k in best if gains[k] > _LEAST_GAIN for term in self._ladders[k]]

"""Which terms are worth trying, by cross-correlations of prewhitened series at every lag."""

import math
from collections.abc import Container

import numpy as np
from numpy.typing import NDArray

from camuv.protocols import Floats
from camuv.series.dynamics.terms import (
    INNOVATION,
    VALUE,
    WAVES,
    Sources,
    Term,
    ladder,
    whitened,
    window_penalties,
    windows,
)
from camuv.series.history import Indices, Mask, standardised

_CURVES = 3
_MOST_WINDOWS, _MOST_OF_A_SOURCE, _MOST_LADDERS = 10, 3, 4
_LEAST_SCORE, _CLEAR = 1.0, 8.0
_MOST_NEIGHBOURS = 7
_NEIGHBOUR = 2.5
_CLIP = 5.0


def probes_of(sources: Sources, rows: Indices, slow: Container[int]) -> NDArray[np.float32]:
    """Source × probe × place.

    The probes are the innovation, the value, a few curves, and those curves prewhitened. A `slow`
    source's own curves say little, so rougher ones, prewhitened, take their place.
    """
    axis, kept = sources.axis, sources.functions
    probes = np.zeros((len(kept), 2 + 2 * _CURVES, len(axis.observed)), np.float32)
    places = axis.places[rows]
    for source, (own, laid) in enumerate(zip(probes, kept, strict=True)):
        curves = laid[WAVES[0] :] if len(laid) > WAVES[0] else laid[[VALUE] * len(WAVES)]
        plain = np.vstack([laid[[INNOVATION, VALUE]], curves[:_CURVES]])[:, places].astype(float)
        if source in slow:
            plain[2:] = whitened(curves[-_CURVES:], places)
        sharp = whitened(curves[-len(WAVES) :][:_CURVES], places)
        own[:, places] = np.vstack([standardised(plain), sharp]).clip(-_CLIP, _CLIP)
    return probes


class Screen:
    """The scores are log-likelihood gains of the targets' noises, as if nothing else mattered."""

    def __init__(
        self,
        sources: Sources,
        probes: NDArray[np.float32],
        noises: Floats,
        rows: Indices,
        horizon: int,
    ) -> None:
        axis = sources.axis
        self.sources, self.noises = sources, standardised(noises).clip(-_CLIP, _CLIP)
        stacked, targets = probes.reshape(-1, probes.shape[2]), axis.spread(self.noises, rows)
        seen, end = axis.spread(np.ones(len(rows)), rows), targets.shape[1]
        scores = []
        for lag in range(horizon + 1):
            pairs = max(float(seen[lag:] @ seen[: end - lag]), 1)
            scores.append(targets[:, lag:] @ stacked[:, : end - lag].T / pairs**0.5)
        # Target × source × probe × lag
        self.z = np.stack(scores, axis=-1).reshape(len(noises), len(probes), -1, len(scores))

    def _gains(self, target: int) -> Floats:
        """Source × lag."""
        squares = self.z[target] ** 2 / 2
        curved = squares[:, 2:].reshape(len(squares), 2, _CURVES, -1).sum(axis=2).max(axis=1)
        return np.maximum(squares[:, :2].max(axis=1), curved - _CURVES)

    def promising(self) -> Mask:
        """The targets whose noises clearly still follow some lag."""
        best = [self._gains(j)[:, 1:].max() for j in range(len(self.z))]
        return np.array(best) > _CLEAR + math.log(self.z.shape[1])

    def lagged(self, target: int, allowed: Indices) -> list[Term]:
        """The terms of the most promising windows of these sources."""
        horizon = self.sources.axis.horizon
        spans = windows(horizon)
        first, last = np.array(spans).T
        sums = self.z[target, :, 0].cumsum(axis=1)
        scores = (sums[:, last] - sums[:, first - 1]) ** 2 / (2 * (last - first + 1))
        scores[:, :horizon] = self._gains(target)[:, 1:]
        scores = scores[allowed] - window_penalties(horizon)
        best = np.argsort(-scores, axis=1)[:, :_MOST_OF_A_SOURCE]
        # Every source's best window comes before any source's second.
        ranked = sorted(
            (place > 0 and scores[k, window] < _CLEAR, -scores[k, window], int(allowed[k]), window)
            for (k, place), window in np.ndenumerate(best)
            if scores[k, window] > _LEAST_SCORE
        )
        terms: list[Term] = []
        for _, loss, source, window in ranked[:_MOST_WINDOWS]:
            start, end = spans[window]
            if start == end:
                curves = self.sources.curves(source, start)
                # A source's further lags are mostly echoes of its first, and need no curves.
                is_first = all(term.source != source for term in terms)
                terms += curves if is_first or -loss > _CLEAR else curves[: WAVES[0]]
                terms += [
                    Term(source, lag, lag) for lag in (end - 1, end + 1) if 0 < lag <= horizon
                ]
            else:
                terms += [Term(source, start, end, function) for function in (VALUE, INNOVATION)]
        spread = (source for *_, source, window in ranked[:_MOST_WINDOWS] if window >= horizon)
        for source in list(dict.fromkeys(spread))[:_MOST_LADDERS]:
            terms += ladder(source, horizon)
        return terms

    def neighbours(self, explained: Floats) -> list[list[int]]:
        """For each target, those whose noises go with its own in the same step.

        `explained` has the correlations that the common factors account for.
        """
        count, rows = self.noises.shape
        ridge = (0.01 + count / rows) * np.eye(count)
        noises = standardised(self.noises)
        inverse = np.linalg.inv(noises @ noises.T / rows + ridge)
        partial = (inverse - np.linalg.inv(explained + ridge)) / np.sqrt(
            np.outer(inverse.diagonal(), inverse.diagonal())
        )
        squares = self.z[:, :count, 2:, 0].reshape(count, count, 2, _CURVES) ** 2 / 2
        curved = squares.sum(axis=3).max(axis=2) - 2 * _CURVES
        gains = np.maximum(rows * partial**2 / 2, np.maximum(curved, curved.T))
        np.fill_diagonal(gains, 0)
        near: list[list[int]] = [[] for _ in range(count)]
        pairs = np.argwhere(np.triu(gains, 1) > _NEIGHBOUR + math.log(count) / 2).tolist()
        for i, j in sorted(pairs, key=lambda pair: -gains[tuple(pair)]):
            fewer, more = sorted((len(near[i]), len(near[j])))
            # The orders of a dense graph are too many to weigh, but those of a star are not.
            if fewer + more < _MOST_NEIGHBOURS or not fewer:
                near[i].append(j)
                near[j].append(i)
        return near

"""Unmeasured shocks that move many series, by factor analysis of their noises."""

import math
from dataclasses import dataclass, replace

import numpy as np

from camuv.protocols import Floats
from camuv.series.dynamics.selection import Penalties, Selection
from camuv.series.history import Axis, Indices, Mask, standardised

_MOST_FACTORS = 6
_SERIES_PER_FACTOR = 4
_LEAST_FOR_DELAYS, _LONGEST_DELAY, _DELAYS_GAIN = 10, 5, 1.15
_LEAST_UNIQUE, _STRONG = 0.03, 0.2  # shares of a noise's variance
_ROUNDS = 20
_LEAST_BREADTH = 3.5  # series, counted as Kish counts weighted rows


@dataclass(frozen=True, eq=False)
class Factors:
    """A factor model of standardised noises. `loadings` is series × factor.

    The factors reach each series after its number of steps in `delays`, if those differ.
    """

    loadings: Floats
    unique: Floats
    delays: Indices | None = None

    @property
    def count(self) -> int:
        return self.loadings.shape[1]

    @property
    def strong(self) -> Mask:
        """The series of whose noise the factors explain a good part."""
        return self.unique < 1 - _STRONG

    @property
    def correlations(self) -> Floats:
        """Those that the factors explain within one step."""
        at_once = True if self.delays is None else self.delays == self.delays[:, None]
        return self.loadings @ self.loadings.T * at_once + np.diag(self.unique)

    def weights(self, without: int | None = None) -> Floats:
        """Factor × series: the regression of the factors on the series, or on all but one."""
        scaled = self.loadings / self.unique[:, None]
        if without is not None:
            scaled[without] = 0
        inner: Floats = np.eye(self.count) + scaled.T @ self.loadings
        return np.linalg.solve(inner, scaled.T).astype(float)


def common_factors(
    noises: Floats, past: Floats, axis: Axis, rows: Indices
) -> tuple[Factors, Floats]:
    """The factors, and the noises as they show them best: without links, and without delays.

    `past` has the series' short lags, as term × row.
    """
    if len(noises) >= _LEAST_FOR_DELAYS and (delays := _delays(noises, axis, rows)) is not None:
        aligned = shifted(noises, axis, rows, -delays)
        factors = _static_factors(aligned, len(rows))
        if factors.strong.mean() > 0.5:  # Weaker ones may be an artefact of choosing the delays.
            return replace(factors, delays=delays), aligned
    inverse = np.linalg.inv(past @ past.T + 1e-6 * len(rows) * np.eye(len(past)))
    slopes = noises @ past.T @ inverse
    left = noises - slopes @ past
    factors, sizes = _static_factors(left, len(rows) - len(past)), left.std(axis=1)[:, None] + 1e-9
    if not factors.count:
        return factors, noises
    errors = np.sqrt(inverse.diagonal())
    shared = _shared_part(slopes / sizes / errors, factors) * errors
    return factors, left / sizes + shared @ past


def _shared_part(slopes: Floats, factors: Factors) -> Floats:
    """Series × term: what the factors carry of these slopes, which are in standard errors.

    A lag that foretells a factor seems to act on every series, in line with the loadings. A link
    reaches few series, so it is an outlier in a robust regression of the slopes on the loadings.
    """
    root = np.sqrt(factors.unique)[:, None]
    loadings, slopes, weights = factors.loadings / root, slopes / root, np.ones(slopes.shape)
    for power in np.linspace(0.5, 1, _ROUNDS):
        gram = np.einsum("st,sk,sl->tkl", weights, loadings, loadings, optimize=True)
        cross = (weights * slopes).T @ loadings
        fitted = loadings @ np.linalg.solve(gram, cross[..., None])[..., 0].T
        weights = (4 + (slopes - fitted) ** 2) ** -power
    return fitted * root


def shifted(values: Floats, axis: Axis, rows: Indices, lags: Indices) -> Floats:
    """Each series so many steps before each row, or 0 where there is no such row."""
    places = (axis.places[rows] - lags[:, None]).clip(0, len(axis.observed))
    laid = np.pad(axis.spread(values, rows), ((0, 0), (0, 1)))
    return np.take_along_axis(laid, places, axis=1).astype(float)


def _delays(noises: Floats, axis: Axis, rows: Indices) -> Indices | None:
    """Those that make the sum of the squared correlations largest, by coordinate ascent."""
    size, reach = len(noises), min(_LONGEST_DELAY, axis.horizon)
    laid = axis.spread(standardised(noises).clip(-4, 4), rows)
    after = [
        laid[:, lag:] @ laid[:, : laid.shape[1] - lag].T / len(rows) for lag in range(reach + 1)
    ]
    # Entry [reach + k, i, j] is about series i, k steps after series j.
    squares = np.array([*(own.T for own in after[:0:-1]), *after]) ** 2 * (1 - np.eye(size))
    squares = np.pad(squares, ((2 * reach, 2 * reach), (0, 0), (0, 0)))
    middle, options, others = 3 * reach, np.arange(-reach, reach + 1), np.arange(size)
    leader = squares.max(axis=0).sum(axis=0).argmax()
    delays = (squares[:, :, leader].argmax(axis=0) - middle) * (others != leader)
    delays = delays.clip(-reach, reach)
    for i in [*others] * 2:
        delays[i] = options[
            squares[middle + options[:, None] - delays, i, others].sum(axis=1).argmax()
        ]
    agreement = squares[middle + delays[:, None] - delays, others[:, None], others].sum()
    return delays - delays.min() if agreement > _DELAYS_GAIN * squares[middle].sum() else None


def _static_factors(noises: Floats, rows: int) -> Factors:
    """As many factors as explain the noises more cheaply than links between pairs of them do."""
    size = len(noises)
    clipped = standardised(standardised(noises).clip(-4, 4))
    corr = clipped @ clipped.T / noises.shape[1] + 1e-6 * np.eye(size)
    best = Factors(np.zeros((size, 0)), np.ones(size))
    # Beyond Marchenko and Pastur's edge, an eigenvalue is no accident.
    large = np.linalg.eigvalsh(corr) > (1 + math.sqrt(size / rows)) ** 2
    most = min(size // _SERIES_PER_FACTOR, _MOST_FACTORS, int(large.sum()) + 2 * bool(large.any()))
    top = _pseudo_likelihood(corr, rows, best) if most else 0.0
    for count in range(1, most + 1):
        factors = _factor_analysis(corr, count)
        if _is_broad(factors) and (score := _pseudo_likelihood(corr, rows, factors)) > top:
            best, top = factors, score
    return best


def _is_broad(factors: Factors) -> bool:
    """Whether each factor rests on several series. One of a few is a link, or a measured hub."""
    shares = factors.loadings**2 / factors.unique[:, None]
    breadth = shares.sum(axis=0) ** 2 / ((shares**2).sum(axis=0) + 1e-12)
    return bool((breadth >= _LEAST_BREADTH).all())


def _factor_analysis(corr: Floats, count: int) -> Factors:
    unique = (1 / np.linalg.inv(corr).diagonal()).clip(_LEAST_UNIQUE, 1)
    for _ in range(_ROUNDS):
        root = np.sqrt(unique)
        sizes, vectors = np.linalg.eigh(corr / np.outer(root, root))
        loadings = root[:, None] * vectors[:, -count:] * np.sqrt((sizes[-count:] - 1).clip(0))
        unique = (1 - (loadings**2).sum(axis=1)).clip(_LEAST_UNIQUE, 1)
    loadings = loadings[:, ::-1]
    return Factors(loadings * np.where(loadings.sum(axis=0) < 0, -1, 1), unique)


def _pseudo_likelihood(corr: Floats, rows: int, factors: Factors) -> float:
    """Each series is regressed on the factors of the others, and on any that add to them."""
    size, count = factors.loadings.shape
    penalty = math.log(rows) / 2 + 1
    # A loading and a slope, at less the more is explained: weak factors mimic many weak links.
    total = -2 * factors.unique.sum() * count * penalty
    terms = np.arange(size + count)
    costs = np.where(terms < size, penalty, 0)
    for target in range(size):
        mix = np.vstack([np.eye(size), factors.weights(target), np.eye(size)[target]])
        gram = (mix @ corr @ mix.T)[None]
        selection = Selection(
            gram, np.array([rows]), Penalties(costs, 0 * costs, 0 * costs, terms, terms)
        )
        total += selection.best(terms != target, selection.best(terms >= size)).score
    return total

"""How the rows came about, and how much they are worth as evidence."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtri

from camuv.data.ranks import ranks
from camuv.data.table import Table
from camuv.graph.names import split_lag
from camuv.protocols import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_LEAST_SEEN = 0.05
_LEAST_UNITS = 6
_ALIKE, _ERRORS = 0.15, 4.0
_MOST_IN_PART, _MOST_LOOKED_AT = 2_000, 10_000
_LEAST_IN_BAND, _TAKEN, _WHITE = 5, 2.5, 0.005
_CARRIED = (0.5, 0.25, 0.2)


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where some `rows` of a table come from. Variables are its columns, and then its context."""

    table: Table
    rows: Indices

    @cached_property
    def dependence(self) -> "Dependence":
        """Their subjects, or their places in time."""
        return Dependence.of(self.table, self.rows)

    @cached_property
    def environments(self) -> Indices:
        """A code 0, 1, … for each row's group and condition together."""
        codes = np.zeros(len(self.rows), np.intp)
        if (conditions := self.table.conditions) is not None:
            codes = conditions.codes[self.rows]
        if self.table.groups is not None:
            codes = self.table.groups[self.rows] * (codes.max() + 1) + codes
        return np.unique(codes, return_inverse=True)[1]

    def filled(self, variables: Iterable[int]) -> Mask:
        """The rows in which any of these cells was missing and has been drawn."""
        if self.table.filled is None:
            return np.zeros(len(self.rows), bool)
        measured = [v for v in variables if v < len(self.table.names)]
        return np.asarray(self.table.filled[:, measured][self.rows].any(axis=1))

    def set_from_outside(self, variables: Iterable[int]) -> Mask:
        """The rows whose condition is known to have acted on any of these variables."""
        if (conditions := self.table.conditions) is None:
            return np.zeros(len(self.rows), bool)
        names = (*self.table.names, *self.table.context_names)
        wanted = {split_lag(names[v])[0] for v in variables if v < len(names)}
        acted = [not wanted.isdisjoint(own or ()) for own in conditions.targets]
        return np.array(acted)[conditions.codes[self.rows]]

    def seen(self, variables: Iterable[int]) -> float:
        """The share of the rows in which all of these cells were measured."""
        return max(1 - float(self.filled(variables).mean()), _LEAST_SEEN)


@dataclass(frozen=True, eq=False)
class Dependence:
    """About some `rows` of a table. `places` is where each stands, if their order matters."""

    rows: int
    subjects: Indices | None = None
    places: Indices | None = None
    memory: int = 1  # about how many steps it takes for a column to forget its value

    @classmethod
    def of(cls, table: Table, rows: Indices) -> Self:
        if table.subjects is not None:
            subjects = np.unique(table.subjects[rows], return_inverse=True)[1]
            if subjects.max() + 1 >= _LEAST_UNITS:
                return cls(len(rows), subjects)
        if not table.present:  # all the variables are categories
            return cls(len(rows))
        looked_at = np.sort(rows)
        if table.conditions is not None:  # stacked runs differ, which is no dependence in time
            codes = table.conditions.codes[looked_at]
            looked_at = looked_at[codes == np.bincount(codes).argmax()]
        values = table.original[looked_at[:_MOST_LOOKED_AT], : table.present]
        steps = np.diff(values, axis=0)
        # Sorting by a column makes neighbours alike too, and does no harm.
        if ((steps > 0).any(axis=0) != (steps < 0).any(axis=0)).any() and not table.lags:
            return cls(len(rows))
        alike = autocorrelations(np.array([normal_scores(column) for column in values.T]))
        if (alike[:, 0] > max(_ALIKE, _ERRORS / math.sqrt(len(values)))).sum() < 2:
            return cls(len(rows))
        memory = 1 + 2 * float(np.median(_until_negative(alike).sum(axis=1)))
        return cls(len(rows), places=rows.argsort().argsort(), memory=math.ceil(memory))

    def sharpened(self, series: Floats) -> Floats:
        """Less most of what each row shares with those before it. Linear relations stay."""
        if self.places is None:
            return series
        before = np.maximum(self.places - np.arange(1, len(_CARRIED) + 1)[:, None], 0)
        rows = self.places.argsort()[before]
        return series - sum(
            share * series[..., own] for share, own in zip(_CARRIED, rows, strict=True)
        )

    def inflation(self, first: Floats, others: Floats) -> Floats:
        """The factors by which the variances of Σ first × other grow, for unrelated series."""
        series = np.vstack([first, others])
        if self.subjects is not None:
            alike = intraclass_correlations(series, self.subjects)
            return design_effect(alike[0] * alike[1:], self.subjects)
        if self.places is not None:  # Bartlett's formula
            steps = autocorrelations(series[:, self.places.argsort()])
            return np.maximum(1 + 2 * steps[1:] @ steps[0], 1)
        return np.ones(len(others))

    def inflation_of_sum(self, values: Floats) -> float:
        if self.subjects is not None:
            alike = intraclass_correlations(values[None], self.subjects)
            return float(design_effect(alike, self.subjects)[0])
        if self.places is not None:
            steps = autocorrelations(values[None, self.places.argsort()])
            return float(1 + 2 * _until_negative(steps).sum())
        return 1.0

    def variances(
        self, influence: Floats, weights: Floats, residuals: Floats
    ) -> tuple[Floats, Floats]:
        """Of estimates that weigh the rows' outcomes, and their degrees of freedom (Satterthwaite).

        `influence` and `weights` are estimate × row, and `residuals` are the outcomes' own.
        """
        squares = weights**2
        if self.subjects is not None:
            influence, squares = (
                np.array([np.bincount(self.subjects, own) for own in rows], float)
                for rows in (influence, squares)
            )
        variances, freedom = (influence**2).sum(axis=1), _effective_count(squares, 1)
        if self.subjects is not None:
            return variances, np.minimum(freedom, self.units - 1)
        if self.places is None:
            return variances, freedom
        order = self.places.argsort()
        inflation, bands = _spectral_inflation(weights[:, order], residuals[order])
        return variances * inflation, np.minimum(freedom, bands)

    @property
    def units(self) -> int:
        """How many pieces the rows come in that are about independent."""
        if self.subjects is not None:
            return int(self.subjects.max()) + 1
        if self.places is not None:
            return max(self.rows // (3 * self.memory), _LEAST_UNITS)
        return self.rows

    def parts(self, count: int) -> Iterator[tuple[Indices, float]]:
        """Random halves, or less of a long table, each with a factor for its squared deviation.

        An estimate from m of n rows differs from that of all by (n - m) / m times the latter's
        variance. Unlike the bootstrap's, these samples hold no copies, which would pass for signal.
        """
        units, rng = self.units, stream(0, 0)
        taken = min(units // 2, max(units * _MOST_IN_PART // self.rows, _LEAST_UNITS))
        for _ in range(count):
            if self.places is not None:
                unit = (self.places + rng.integers(self.rows)) % self.rows * units // self.rows
            else:
                unit = np.arange(self.rows) if self.subjects is None else self.subjects
            chosen = rng.permutation(units) < taken
            yield np.flatnonzero(chosen[unit]), taken / (units - taken) * units / (units - 1)


def effective_shares(values: Floats, filled: Mask | None, subjects: Indices | None) -> Floats:
    """For each pair of columns, the effective sample size as a share of the rows.

    `values` and `filled` are row × column. Drawn cells do not count, and a subject's rows count
    for less the more they are alike in both columns.
    """
    shares = np.ones((values.shape[1],) * 2)
    if filled is not None:
        seen = (~filled).astype(float)
        shares *= np.maximum(seen.T @ seen / len(values), _LEAST_SEEN)
    if subjects is not None:
        alike = intraclass_correlations(values.T, subjects)
        shares /= design_effect(np.outer(alike, alike), subjects)
    return shares


def intraclass_correlations(series: Floats, subjects: Indices) -> Floats:
    """For each series, the correlation between two rows of one subject."""
    _, codes, sizes = np.unique(subjects, return_inverse=True, return_counts=True)
    if len(sizes) in (1, len(codes)):
        return np.zeros(len(series))
    means = np.array([np.bincount(codes, own) / sizes for own in series])
    within = ((series - means[:, codes]) ** 2).sum(axis=1) / (len(codes) - len(sizes))
    total = series.var(axis=1)
    return np.clip((total - within) / (total + 1e-300), 0, 1)


def design_effect(alike: Floats, subjects: Indices) -> Floats:
    """Kish's factor for the variance of a mean whose terms have these intraclass correlations."""
    sizes = np.bincount(subjects).astype(float)
    return 1 + (sizes @ sizes / len(subjects) - 1) * alike


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """Not the seed's own stream, which has shuffled the rows: drawing it again would sort them."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, *purpose)))


def normal_scores(values: Floats) -> Floats:
    return ndtri((ranks(values) - 0.5) / len(values))


def autocorrelations(series: Floats) -> Floats:
    """Series × lag, from 1 to a quarter of the length."""
    rows = series.shape[1]
    spectrum = np.fft.rfft(series - series.mean(axis=1, keepdims=True), 2 * rows)
    products = np.fft.irfft(np.abs(spectrum) ** 2)
    return products[:, 1 : rows // 4 + 2] / (products[:, :1] + 1e-300)


def _until_negative(steps: Floats) -> Floats:
    return steps * np.cumprod(steps > 0, axis=1)


def _spectral_inflation(weights: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """A stationary noise is independent from one frequency to the next, with its own variance.

    That variance is estimated in bands of half an octave, and weighed as each estimate weighs them.
    """
    from scipy.fft import dct

    noise, shares = (dct(own, norm="ortho")[..., 1:] ** 2 for own in (residuals, weights))
    shares /= shares.sum(axis=1, keepdims=True) + 1e-300
    starts = [0]
    while (following := max(starts[-1] + _LEAST_IN_BAND, round(starts[-1] * 2**0.5))) < 0.8 * len(
        noise
    ):
        starts.append(following)
    sizes = np.diff([*starts, len(noise)])
    power = np.add.reduceat(noise, starts) / (noise.mean() + 1e-300)
    slow = sizes.cumsum()
    if chdtrc(slow, power.cumsum()).min() > _WHITE:
        return np.ones(len(weights)), np.full(len(weights), np.inf)
    shares = np.add.reduceat(shares, starts, axis=1)
    # The fit has taken noise out of the bands that it weighs most.
    free = np.maximum(sizes - _TAKEN * shares, 1)
    parts = shares * power / free
    return np.maximum(parts.sum(axis=1), 1), _effective_count(parts, free)


def _effective_count(parts: Floats, freedom: Floats | float) -> Floats:
    shares = parts / (parts.sum(axis=1, keepdims=True) + 1e-300)
    return 1 / ((shares**2 / freedom).sum(axis=1) + 1e-12)

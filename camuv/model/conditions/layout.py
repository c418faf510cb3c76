"""Which condition each row is from, and in which of them a variable plainly has another form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from camuv.protocols import Floats

FEW_ROWS = 20  # fewer are not worth a mechanism of their own

_SIGNIFICANT = 3.0  # standard errors
_OTHER_FORM = 0.2  # a relative change of the spread or the slope
_FAR = 1.0  # standard deviations of the column


@dataclass(frozen=True, eq=False)
class Layout:
    """`codes` run from 0, which is the reference, and each has rows.

    `targets` has the variables that each condition acted on, or `None` where they are not known.
    """

    codes: NDArray[np.intp]
    targets: Sequence[tuple[int, ...] | None]
    subjects: NDArray[np.intp] | None = None

    @cached_property
    def sizes(self) -> Floats:
        return np.bincount(self.codes).astype(float)

    @cached_property
    def rows(self) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(self.codes == code) for code in range(len(self.sizes))]

    @cached_property
    def unknown(self) -> NDArray[np.bool_]:
        return np.array([own is None for own in self.targets])

    def fixed(self, values: Floats) -> NDArray[np.bool_]:
        """Which columns have one value in each condition."""
        return np.all([np.ptp(values[rows], axis=0) == 0 for rows in self.rows], axis=0)

    def sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, values), float)

    def means(self, values: Floats) -> Floats:
        return np.bincount(self.codes, values) / self.sizes

    def indicators(self) -> Floats:
        """Row × condition, standardised, for all but the reference."""
        own = (self.codes[:, None] == np.arange(1, len(self.sizes))).astype(float)
        return (own - own.mean(axis=0)) / own.std(axis=0)

    def targeted(self, *variables: int) -> NDArray[np.bool_]:
        """The conditions that are known to have acted on any of these."""
        return np.array([not set(own or ()).isdisjoint(variables) for own in self.targets])


def set_apart(layout: Layout, values: Floats) -> NDArray[np.bool_]:
    """Variable × condition: the rows that would spoil the fit of a variable's shared mechanism.

    A changed mechanism shows both in the variable's own distribution and in its regression on all
    others. The variable's effects show only the first, and its causes only the second, so no graph
    is needed. A modest shift spoils nothing, since each condition has an intercept of its own.
    """
    columns = values.T
    within = np.array([own - layout.means(own)[layout.codes] for own in columns])
    covariance = within @ within.T / len(values)
    ridge = covariance.diagonal() * (1e-6 + (len(columns) / len(values)) ** 2) + 1e-12
    precision = np.linalg.inv(covariance + np.diag(ridge))
    residuals = precision @ columns / precision.diagonal()[:, None]

    apart = np.zeros((len(columns), len(layout.sizes)), bool)
    for variable, (own, residual) in enumerate(zip(columns, residuals, strict=True)):
        (shift, shift_error), (spread, spread_error) = _contrasts(layout, own)
        moved = np.hypot(shift / shift_error, spread / spread_error) > _SIGNIFICANT
        (shift, _), (spread, spread_error) = _contrasts(layout, residual)
        changed = np.abs(spread) > np.maximum(_OTHER_FORM, _SIGNIFICANT * spread_error)
        changed |= np.abs(shift) > _FAR * own[layout.rows[0]].std()
        slope, slope_error = _slopes(layout, own - residual, residual)
        changed |= np.abs(slope) > np.maximum(_OTHER_FORM, _SIGNIFICANT * slope_error)
        apart[variable] = moved & changed | layout.targeted(variable)
        shared = own[~apart[variable, layout.codes]]
        if len(shared) < FEW_ROWS or not np.ptp(shared):  # nothing would be left to fit
            apart[variable] = False
    return apart


def _contrasts(layout: Layout, values: Floats) -> tuple[tuple[Floats, Floats], ...]:
    """Each condition's mean and log spread, less the reference's, with their standard errors."""
    means = layout.means(values)
    sizes = np.abs(values - means[layout.codes]) + 1e-9
    spreads = layout.means(sizes)
    relative = max(float((sizes / spreads[layout.codes]).std()), 0.5)
    error = np.sqrt(1 / layout.sizes + 1 / layout.sizes[0])
    deviation = np.sqrt(layout.means(sizes * sizes))
    return (
        (means - means[0], np.maximum(deviation, deviation[0]) * error),
        (np.log(spreads / spreads[0]), relative * error),
    )


def _slopes(layout: Layout, fitted: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """Each condition's slope of the residual on the fit, less the reference's, and its error."""
    fitted, residual = (own - layout.means(own)[layout.codes] for own in (fitted, residual))
    squares, products = layout.sums(fitted * fitted) + 1e-12, fitted * residual
    slopes, variances = layout.sums(products) / squares, layout.sums(products**2) / squares**2
    return slopes - slopes[0], np.sqrt(variances + variances[0])

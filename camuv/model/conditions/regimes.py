"""A regime: the rows in which a variable has one mechanism."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import SCALES, SCORE, Column
from camuv.model.design import Design, design_of
from camuv.model.mechanism import Mechanism
from camuv.protocols import Floats


class Regime:
    """Fits on some `rows` of a `whole` design, with no copy of it. `column` is the effect there.

    `context` has the places of the context's functions that vary in these rows. The products of
    the causes' functions are kept, but for the `unsettled` causes, whose values may be drawn anew.
    """

    def __init__(
        self,
        whole: Design,
        rows: NDArray[np.intp],
        column: Column,
        context: NDArray[np.intp],
        unsettled: range,
    ) -> None:
        self.rows, self.column, self._whole, self._unsettled = rows, column, whole, unsettled
        self._context = whole.variables * whole.width + context
        self._others = np.setdiff1d(np.arange(whole.functions.shape[1]), rows, assume_unique=True)
        self._moments: dict[int, Floats] = {}
        self._products: dict[tuple[int, int], Floats] = {}

    def design(self, parents: Sequence[int], *, with_rows: bool = True) -> Design:
        """The effect is variable 0, and the parents follow it. A guess needs no rows."""
        causes, width = [*parents, _CONTEXT], self._whole.width
        size = width * len(causes) + len(self._context)
        places = [slice(width * k, width * (k + 1)) for k in range(1, len(causes))]
        places.append(slice(width * len(causes), size))
        functions = np.empty((size, len(self.rows)), np.float32)
        gram, cross = np.zeros((size, size)), np.zeros((1, SCALES, size))
        for k, (cause, place) in enumerate(zip(causes, places, strict=True)):
            moments = self._moments_of(cause)
            gram[SCORE, place], cross[0, :, place] = moments[1], moments[2:]
            for other, before in zip(causes[: k + 1], places, strict=False):
                gram[before, place] = products = self._products_of(other, cause)
                gram[place, before] = products.T
            if with_rows:
                self._whole.functions[self._places(cause)].take(
                    self.rows, 1, functions[place], "clip"
                )
                functions[place] -= moments[0, :, None].astype(np.float32)
        return self._alone._replace(
            variables=len(causes), width=width, functions=functions, gram=gram, cross=cross
        )

    def means(self, parents: Sequence[int]) -> Floats:
        """What `design` takes from each of the parents' functions, and then from the context's."""
        return np.concatenate([self._moments_of(cause)[0] for cause in (*parents, _CONTEXT)])

    def places(self, parents: Sequence[int]) -> NDArray[np.intp]:
        """Where those functions are in the whole design."""
        every = np.arange(len(self._whole.functions))
        return np.concatenate([every[self._places(cause)] for cause in (*parents, _CONTEXT)])

    @cached_property
    def _alone(self) -> Design:
        design = design_of([self.column], np.zeros((len(self.rows), 0)))
        return design._replace(functions=design.functions[:0].copy())

    def _places(self, cause: int) -> slice | NDArray[np.intp]:
        width = self._whole.width
        return self._context if cause == _CONTEXT else slice(cause * width, (cause + 1) * width)

    def _in(self, rows: NDArray[np.intp], cause: int) -> Floats:
        return self._whole.functions[self._places(cause)].take(rows, 1).astype(float)

    def _moments_of(self, cause: int) -> Floats:
        """The mean products of its functions with 1, the effect's normal score, and its scales."""
        if cause not in self._moments or cause in self._unsettled:
            column = self.column
            effect = np.vstack([np.ones(len(self.rows)), column.functions[SCORE], column.scales])
            self._moments[cause] = effect @ self._in(self.rows, cause).T / len(self.rows)
        return self._moments[cause]

    def _products_of(self, first: int, second: int) -> Floats:
        """Covariances. Where few rows are left out, theirs are taken from those of the whole."""
        known = self._products.get((first, second))
        if known is None or first in self._unsettled or second in self._unsettled:
            rows = min(self.rows, self._others, key=len)
            sums = self._in(rows, first) @ self._in(rows, second).T
            if rows is self._others:
                whole = self._whole.gram[self._places(first)][:, self._places(second)]
                sums = whole * (len(self.rows) + len(rows)) - sums
            means = np.outer(self._moments[first][0], self._moments[second][0])
            known = self._products[first, second] = sums / len(self.rows) - means
        return known


_CONTEXT = -1


class RegimeMechanism(Mechanism):
    """On a regime's rows alone, out of `total`. The others tell nothing about a hidden cause."""

    def __init__(self, regime: Regime, parents: Sequence[int], total: int) -> None:
        super().__init__(regime.design(parents), regime.column, 0, range(1, len(parents) + 1))
        self.parents, self._rows, self._total = tuple(parents), regime.rows, total

    def log_likelihoods(self, parent: int, functions: Floats) -> Floats:
        logs: NDArray[Any] = np.zeros((self._total, functions.shape[1]), np.float32)
        logs[self._rows] = super().log_likelihoods(parent, functions)
        return logs

"""Least squares."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from camuv.protocols import Floats


@dataclass(frozen=True)
class Linear:
    """Straight lines. Directions are then identified only where the noise is not Gaussian."""

    interpreter_bound: ClassVar = True

    def prepare(self, data: Floats) -> "_LinearRegressions":
        return _LinearRegressions(data)


class _LinearRegressions:
    def __init__(self, data: Floats) -> None:
        self._columns = np.ascontiguousarray(data.T)
        self._gram = data.T @ data

    def terms(self, target: int, predictors: tuple[int, ...]) -> Floats:
        chosen = list(predictors)
        slopes = np.linalg.lstsq(self._gram[np.ix_(chosen, chosen)], self._gram[chosen, target])[0]
        return slopes[:, None] * self._columns[chosen]

    def residual(self, target: int, predictors: tuple[int, ...]) -> Floats:
        return self._columns[target] - self.terms(target, predictors).sum(axis=0)

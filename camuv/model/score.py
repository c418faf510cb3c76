"""How well a variable is explained by a set of others: the one score that every question asks."""

from collections.abc import Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from camuv.model.arrays import Indices, Rows
from camuv.model.categories import Category, logit_gain, logit_guess
from camuv.model.columns import Column
from camuv.model.design import Design, design_of, with_causes
from camuv.model.forms import VIEWS, WIDE, fit, propose
from camuv.model.mechanism import Mechanism
from camuv.protocols import Floats


@dataclass(frozen=True, eq=False)
class LocalScore:
    """Over rows that share their mechanisms. Variables are places in `columns`.

    Every fit is adjusted for `context`, which is row × column and standardised.
    """

    columns: list[Column]
    context: Floats
    pool: Executor | None = None

    @property
    def rows(self) -> int:
        return len(self.context)

    @cached_property
    def design(self) -> Design:
        return design_of(self.columns, self.context, self.pool)

    @cached_property
    def _categories(self) -> dict[int, Category]:
        return {j: own for j, own in enumerate(self.columns) if isinstance(own, Category)}

    def local_score(self, target: int, parents: Sequence[int]) -> float:
        """The penalised log-likelihood of `target` given `parents`, less that given nothing."""
        return float(self.gains(target, np.array(parents, np.int64))[0][WIDE])

    def gains(self, target: int, parents: Indices) -> tuple[Floats, int]:
        """The local score under each of `forms.VIEWS`, and how many functions the fit took."""
        if category := self._categories.get(target):
            gain, functions = logit_gain(self.design, category, parents)
            gains = np.full(len(VIEWS), gain)
        else:
            gains, form = fit(self.design, target, parents)
            functions = int(np.count_nonzero(form.curves))
        for j, category in self._categories.items():
            gains -= category.penalty * (j in parents)
        return gains, functions

    def propose(self, target: int, candidates: Indices, penalty: float) -> NDArray[np.bool_]:
        """Three cheap guesses at the parents, as guess × candidate."""
        guesses = propose(self.design, target, candidates, penalty)
        if category := self._categories.get(target):
            guesses[-1] = logit_guess(self.design, category, target, candidates, penalty)
        return guesses

    def mechanism(self, target: int, parents: Sequence[int]) -> Mechanism:
        return Mechanism(self.design, self.columns[target], target, parents)

    def noises(self, mechanisms: Sequence[Mechanism], rng: np.random.Generator) -> Floats:
        """Variable × row, standardised, from the mechanisms of the first variables in turn."""
        noises = np.array([mechanism.noise(rng) for mechanism in mechanisms])
        noises -= noises.mean(axis=1, keepdims=True)
        return noises / (noises.std(axis=1, keepdims=True) + 1e-12)

    def with_causes(self, causes: Rows) -> Self:
        """With further variables that are never effects, given as variable × function × row."""
        wider = copy(self)
        vars(wider)["design"] = with_causes(self.design, causes, self.pool)
        return wider

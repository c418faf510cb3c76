"""The local score over several conditions, which share each mechanism that none has changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from camuv.model.arrays import Indices, Rows
from camuv.model.columns import Column
from camuv.model.conditions.layout import FEW_ROWS, Layout, set_apart
from camuv.model.conditions.regimes import Regime, RegimeMechanism
from camuv.model.forms import fit, propose
from camuv.model.mechanism import Mechanism
from camuv.model.score import LocalScore
from camuv.protocols import Floats

_MOST_FOR_OWN_GUESS = 24  # candidates; among more, on a wide table, a guess from all rows must do


@dataclass(frozen=True, eq=False)
class ConditionScore(LocalScore):
    """The context ends with the conditions' indicators, so each has an intercept of its own.

    The score thus rests on what varies within the conditions, and drift cannot make an edge.
    `parts` has each variable's rows and its column in them: first those that share the reference's
    mechanism, and then those of each condition that is set apart, which has a mechanism of its own.
    """

    layout: Layout = field(kw_only=True)
    parts: list[list[tuple[NDArray[np.intp], Column]]] = field(kw_only=True)

    @classmethod
    def of(cls, plain: LocalScore, layout: Layout, rng: np.random.Generator) -> Self:
        apart = set_apart(layout, np.array([column.values for column in plain.columns]).T)
        parts = []
        for column, own in zip(plain.columns, apart, strict=True):
            if column.nominal or not own.any():
                parts.append([(np.arange(plain.rows), column)])
                continue
            every = [
                np.flatnonzero(~own[layout.codes]),
                *(layout.rows[k] for k in own.nonzero()[0]),
            ]
            varied = [
                rows for rows in every if len(rows) >= FEW_ROWS and np.ptp(column.values[rows])
            ]
            parts.append([(rows, Column(column.values[rows], rng)) for rows in varied])
            column.evenness = parts[-1][0][1].evenness  # an input looks set where it is left alone
        context = np.hstack([plain.context, layout.indicators()])
        return cls(plain.columns, context, plain.pool, layout=layout, parts=parts)

    @cached_property
    def regimes(self) -> list[list[Regime]]:
        hidden = range(len(self.parts), len(self.columns))

        def regime(rows: NDArray[np.intp], column: Column) -> Regime:
            varied = np.flatnonzero(np.ptp(self.context[rows], axis=0))
            return Regime(self.design, rows, column, varied, hidden)

        return [[regime(*part) for part in own] for own in self.parts]

    def gains(self, target: int, parents: Indices) -> tuple[Floats, int]:
        if not self._is_split(target):
            return super().gains(target, parents)
        places, given = np.arange(1, len(parents) + 1), parents.tolist()
        shared, *others = self.regimes[target]
        gains, form = fit(shared.design(given), 0, places)
        for regime in others:
            gains += fit(regime.design(given), 0, places)[0]
        gains -= sum(own.penalty for j, own in self._categories.items() if j in given)
        return gains, int(np.count_nonzero(form.curves))

    def propose(self, target: int, candidates: Indices, penalty: float) -> NDArray[np.bool_]:
        if not self._is_split(target) or len(candidates) > _MOST_FOR_OWN_GUESS:
            return super().propose(target, candidates, penalty)
        design = self.regimes[target][0].design(candidates.tolist(), with_rows=False)
        return propose(design, 0, np.arange(1, len(candidates) + 1), penalty)

    def mechanism(self, target: int, parents: Sequence[int]) -> Mechanism:
        """The one that the reference has."""
        if not self._is_split(target):
            return super().mechanism(target, parents)
        return RegimeMechanism(self.regimes[target][0], parents, self.rows)

    def noises(self, mechanisms: Sequence[Mechanism], rng: np.random.Generator) -> Floats:
        """Standardised in each regime. In rows that have none, as if held fixed, they are drawn."""
        noises = np.zeros((len(mechanisms), self.rows))
        for noise, shared, regimes in zip(noises, mechanisms, self.regimes, strict=False):
            own = [RegimeMechanism(regime, shared.parents, self.rows) for regime in regimes[1:]]
            found = [super(ConditionScore, self).noises([m], rng)[0] for m in (shared, *own)]
            noise[:] = rng.choice(found[0], self.rows)
            for regime, values in zip(regimes, found, strict=True):
                noise[regime.rows] = values
        return noises

    def with_causes(self, causes: Rows) -> Self:
        wider = super().with_causes(causes)
        vars(wider).pop("regimes", None)
        return wider

    def _is_split(self, target: int) -> bool:
        return target < len(self.parts) and len(self.parts[target][0][0]) < self.rows

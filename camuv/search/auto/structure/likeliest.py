"""The likeliest graph of a table, with all that was fitted on the way to it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import Column
from camuv.model.mechanism import Mechanism
from camuv.model.score import LocalScore
from camuv.model.workers import each
from camuv.protocols import Floats, Progress
from camuv.search._masks import mask_of, members
from camuv.search.auto.structure.climbing import earlier, find_order
from camuv.search.auto.structure.interactions import interacting_pairs
from camuv.search.auto.structure.sampling import Sampler
from camuv.search.auto.structure.scores import Scores, affordable_penalty, neighbours


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The first `observed` variables are the table's, and the rest are hidden causes."""

    groups: list[LocalScore]
    allowed: NDArray[np.bool_]
    required: NDArray[np.bool_]
    observed: int
    penalty: float
    rng: np.random.Generator
    progress: Progress
    pool: Executor | None = None

    @property
    def rows(self) -> int:
        return sum(group.rows for group in self.groups)

    def split(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([group.rows for group in self.groups])[:-1])

    def with_hidden(self, values: Floats) -> "SearchSpace":
        """The table's variables and these, as row × cause. They may act on whatever has causes."""
        size, count = self.observed, values.shape[1]
        allowed, required = (
            np.pad(m[:size, :size], (0, count)) for m in (self.allowed, self.required)
        )
        nominal = [any(group.columns[j].nominal for group in self.groups) for j in range(size)]
        allowed[size:, :size] = allowed[:size, :size].any(axis=0) & ~np.array(nominal)
        groups = [
            replace(group, columns=[*group.columns[:size], *(Column(v, self.rng) for v in own.T)])
            for group, own in zip(self.groups, self.split(values), strict=True)
        ]
        return replace(self, groups=groups, allowed=allowed, required=required)


@dataclass(frozen=True, eq=False)
class Structure:
    """`parents[i]` is a mask. `gain` is the graph's penalised log-likelihood, less no graph's."""

    space: SearchSpace
    scores: Scores
    sampler: Sampler
    order: list[int]
    parents: list[int]
    gain: float

    @classmethod
    def of(
        cls,
        space: SearchSpace,
        restarts: int,
        start: Sequence[int] | None = None,
        effort: float = 1.0,
    ) -> "Structure":
        required = [mask_of(np.flatnonzero(column).tolist()) for column in space.required.T]
        candidates = neighbours(space.groups, space.allowed, space.penalty, space.observed)
        penalty = affordable_penalty(space.groups, candidates, space.penalty)
        size = space.observed
        pairs = interacting_pairs(space.groups, space.allowed[:size, :size])
        pairs += [[] for _ in required[size:]]
        candidates = [reduce(or_, own, mask) for own, mask in zip(pairs, candidates, strict=True)]
        scores = Scores(space.groups, candidates, required, penalty, space.pool, effort, pairs)
        sampler = Sampler(scores)
        order = find_order(scores, sampler, space.rng, restarts, space.progress, start)
        among = dict(zip(order, earlier(order), strict=True))
        gains, parents = zip(*(scores.polish(i, among[i]) for i in range(len(order))), strict=True)
        gain = sum(gains) + (penalty - space.penalty) * sum(map(int.bit_count, parents))
        return cls(space, scores, sampler, order, list(parents), gain)

    @cached_property
    def mechanisms(self) -> list[list[Mechanism]]:
        """LocalScore × observed variable."""
        return [self.fit(group, range(self.space.observed)) for group in self.space.groups]

    def fit(self, group: LocalScore, targets: Iterable[int]) -> list[Mechanism]:
        return list(
            each(
                self.space.pool, lambda i: group.mechanism(i, [*members(self.parents[i])]), targets
            )
        )

    @cached_property
    def noises(self) -> Floats:
        """Observed variable × row, standardised within each group."""
        fitted = zip(self.space.groups, self.mechanisms, strict=True)
        return np.hstack([group.noises(own, self.space.rng) for group, own in fitted])

    @cached_property
    def edges(self) -> NDArray[np.bool_]:
        """Cause × effect."""
        return matrix_of(self.parents, len(self.parents))

    @cached_property
    def ancestors(self) -> list[int]:
        masks = list(self.parents)
        for variable in self.order:
            for parent in members(self.parents[variable]):
                masks[variable] |= masks[parent]
        return masks


def matrix_of(masks: Sequence[int], size: int) -> NDArray[np.bool_]:
    """Each mask as a column."""
    packed = b"".join(mask.to_bytes(size // 8 + 1, "little") for mask in masks)
    bits = np.frombuffer(packed, np.uint8).reshape(len(masks), -1)
    return np.unpackbits(bits, axis=1, count=size, bitorder="little").T.astype(bool)

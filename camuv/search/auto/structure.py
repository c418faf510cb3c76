"""The likeliest graph of a table, with all that was fitted on the way to it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import Column
from camuv.model.design import Design, design_of
from camuv.model.mechanism import Mechanism
from camuv.model.workers import each
from camuv.protocols import Floats, Progress
from camuv.search._masks import mask_of, members
from camuv.search.auto.orders.climbing import earlier, find_order
from camuv.search.auto.orders.sampling import Sampler
from camuv.search.auto.orders.scores import Scores, affordable_price, neighbours


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that share their mechanisms."""

    columns: list[Column]
    context: Floats
    pool: Executor | None = None

    @cached_property
    def design(self) -> Design:
        return design_of(self.columns, self.context, self.pool)

    def mechanism(self, target: int, parents: int) -> Mechanism:
        return Mechanism(self.design, self.columns[target], target, list(members(parents)))


@dataclass(frozen=True, eq=False)
class Task:
    """The first `observed` variables are the table's, and the rest are hidden causes."""

    groups: list[Group]
    allowed: NDArray[np.bool_]
    required: NDArray[np.bool_]
    observed: int
    price: float
    rng: np.random.Generator
    progress: Progress
    pool: Executor | None = None

    @property
    def rows(self) -> int:
        return sum(len(group.context) for group in self.groups)

    def split(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([len(group.context) for group in self.groups])[:-1])

    def with_hidden(self, values: Floats) -> "Task":
        """The table's variables and these, as row × cause. They may act on whatever has causes."""
        size, count = self.observed, values.shape[1]
        allowed, required = (
            np.pad(m[:size, :size], (0, count)) for m in (self.allowed, self.required)
        )
        allowed[size:, :size] = allowed[:size, :size].any(axis=0)
        groups = [
            replace(group, columns=[*group.columns[:size], *(Column(v, self.rng) for v in own.T)])
            for group, own in zip(self.groups, self.split(values), strict=True)
        ]
        return replace(self, groups=groups, allowed=allowed, required=required)


@dataclass(frozen=True, eq=False)
class Structure:
    """`parents[i]` is a mask. `gain` is the graph's penalised log-likelihood, less no graph's."""

    task: Task
    scores: Scores
    sampler: Sampler
    order: list[int]
    parents: list[int]
    gain: float

    @classmethod
    def of(
        cls, task: Task, restarts: int, start: Sequence[int] | None = None, effort: float = 1.0
    ) -> "Structure":
        designs = [group.design for group in task.groups]
        required = [mask_of(np.flatnonzero(column).tolist()) for column in task.required.T]
        candidates = neighbours(designs, task.allowed, task.price, task.observed)
        price = affordable_price(designs, candidates, task.price)
        scores = Scores(designs, candidates, required, price, task.pool, effort)
        sampler = Sampler(scores)
        order = find_order(scores, sampler, task.rng, restarts, task.progress, start)
        among = dict(zip(order, earlier(order), strict=True))
        gains, parents = zip(*(scores.polish(i, among[i]) for i in range(len(order))), strict=True)
        gain = sum(gains) + (price - task.price) * sum(map(int.bit_count, parents))
        return cls(task, scores, sampler, order, list(parents), gain)

    @cached_property
    def mechanisms(self) -> list[list[Mechanism]]:
        """Group × observed variable."""
        return [self.fit(group, range(self.task.observed)) for group in self.task.groups]

    def fit(self, group: Group, targets: Iterable[int]) -> list[Mechanism]:
        return list(each(self.task.pool, lambda i: group.mechanism(i, self.parents[i]), targets))

    @cached_property
    def noises(self) -> Floats:
        """Observed variable × row, standardised within each group."""
        parts = [np.array([m.noise(self.task.rng) for m in own]) for own in self.mechanisms]
        centred = (part - part.mean(axis=1, keepdims=True) for part in parts)
        return np.hstack([part / (part.std(axis=1, keepdims=True) + 1e-12) for part in centred])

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

"""A table that has passed the checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from camuv.data.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions of an experiment.

    `codes` holds each row's place in `labels`, and `reference` is the place of the undisturbed
    condition. `targets` has an entry for each label: the names of the columns that the condition
    acted on, or `None` if they are not known.
    """

    codes: NDArray[np.intp]
    labels: tuple[str, ...]
    reference: int
    targets: tuple[tuple[str, ...] | None, ...]

    def take(self, rows: NDArray[np.intp]) -> Self:
        """The conditions of these rows. The labels stay, even those that no row has."""
        return replace(self, codes=self.codes[rows])


@dataclass(frozen=True, eq=False)
class Table:
    """Finite numbers, no column constant, rows in the user's order.

    `values` (rows × names) is what the search sees, after any transform, and `original` is the
    same cells in the user's units. `context` holds level codes 0, 1, … with a column for each of
    `context_names`. `groups` holds a code 0, 1, … for each row, or is `None`; a code is a place
    in `group_labels`. With lags, the columns at time t come first, and then their lagged copies,
    named like "a[t-1]". `lags` is the longest.

    `warnings` are those of the `notes` that put the whole result in doubt. `filled` marks the cells
    of `values` that were missing and have been drawn. `subjects` holds a code 0, 1, … for each row.
    `rows` holds each row's place in the user's table, from 0. `design_effect` is how many rows
    tell as much as one independent row, given the subjects.

    `randomised` names the columns that were assigned at random, among `names` and `context_names`.
    `context_levels` holds each context column's labels, by code. `categories` are those of
    `context_names` that were taken in as variables, so that they may have causes. `timeline` places
    the rows in time. `levels` holds the labels, by code, of the text columns among `names`.
    """

    names: tuple[str, ...]
    values: NDArray[np.float64]
    original: NDArray[np.float64]
    context_names: tuple[str, ...]
    context: NDArray[np.intp]
    groups: NDArray[np.intp] | None = None
    lags: int = 0
    notes: tuple[str, ...] = ()
    group_labels: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    filled: NDArray[np.bool_] | None = None
    subjects: NDArray[np.intp] | None = None
    rows: NDArray[np.intp] | None = None
    design_effect: float = 1.0
    randomised: tuple[str, ...] = ()
    context_levels: tuple[tuple[str, ...], ...] = ()
    categories: tuple[str, ...] = ()
    conditions: Conditions | None = None
    timeline: Timeline | None = None
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be older than `levels`, whose default the class cannot supply."""
        self.__dict__.update({"levels": {}, **state})

    @cached_property
    def origins(self) -> tuple[tuple[int, int], ...]:
        """For each column, the place of its series at time t, and its lag."""
        if self.timeline is None:  # A table that an earlier version pickled has whole blocks.
            width = len(self.names) // (self.lags + 1)
            return tuple((j % width, j // width) for j in range(len(self.names)))
        copies = self.timeline.copies
        return (*((j, 0) for j in range(len(self.names) - len(copies))), *copies)

    @cached_property
    def present(self) -> int:
        """How many of the columns are at time t. They come first."""
        return sum(not lag for _, lag in self.origins)

    def take(self, rows: NDArray[np.intp]) -> Self:
        """The same table with only these rows."""

        def part(whole: Any) -> Any:
            return None if whole is None else whole[rows]

        return replace(
            self,
            values=self.values[rows],
            original=self.original[rows],
            context=self.context[rows],
            groups=part(self.groups),
            filled=part(self.filled),
            subjects=part(self.subjects),
            rows=part(self.rows),
            conditions=None if self.conditions is None else self.conditions.take(rows),
            timeline=None if self.timeline is None else self.timeline.take(rows),
        )

"""Rows that share their mechanisms, with each column and equation fitted once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from camuv.data.table import Table
from camuv.fitting.arrangement import Arrangement
from camuv.model.columns import Column
from camuv.model.equation import Equation
from camuv.model.rows import Indices, Provenance, stream
from camuv.protocols import Floats

_LEAST_IN_GROUP = 500
_KEPT_CELLS = 5_000_000  # of cached equations' inputs


@dataclass(frozen=True, eq=False)
class Sample(Provenance):
    """Some `rows` of a table. `values` has all its rows: the variables, then any hidden causes."""

    values: Floats
    seed: int
    _columns: dict[int, Column] = field(default_factory=dict)
    _equations: dict[tuple[int, ...], Equation] = field(default_factory=dict)

    @cached_property
    def context(self) -> Floats:
        """Row × column, standardised: each level but the first, and any trend and season."""
        return self.coded(self.table.context.T)

    def coded(self, factors: Iterable[Indices]) -> Floats:
        """As `context`, for these factors of the whole table."""
        table = self.table
        columns = [
            codes == level
            for codes in (factor[self.rows] for factor in factors)
            for level in list(dict.fromkeys(codes.tolist()))[1:]
        ]
        if table.timeline is not None and table.rows is not None:
            terms = table.timeline.baseline_at(table.rows[self.rows]).T
            columns += [term for term in terms if np.ptp(term) > 1e-9]
        coded = np.array(columns, float).reshape(len(columns), len(self.rows)).T
        return (coded - coded.mean(axis=0)) / coded.std(axis=0)

    @property
    def label(self) -> str | None:
        groups = self.table.groups
        return None if groups is None else self.table.group_labels[groups[self.rows[0]]]

    def rng(self) -> np.random.Generator:
        """The same numbers each time, so that no result depends on what was asked before."""
        return stream(self.seed, 1)

    def column(self, variable: int) -> Column:
        if variable not in self._columns:
            values = self.values[self.rows, variable]
            # Each column breaks its ties in its own way, or two with ties would look related.
            marks = np.unique(values, return_inverse=True)[1][:64].tolist()
            self._columns[variable] = Column(values, stream(self.seed, 2, *marks))
        return self._columns[variable]

    def equation(self, effect: int, causes: Iterable[int]) -> Equation:
        """It is shared, and must not be changed."""
        key = (effect, *sorted(causes))
        if key not in self._equations:
            if sum(kept.inputs.size for kept in self._equations.values()) > _KEPT_CELLS:
                self._equations.clear()
            columns = [*map(self.column, key[1:])]
            self._equations[key] = Equation(self.column(effect), columns, self.context)
        return self._equations[key]

    def part(self, places: Indices) -> "Sample":
        return Sample(self.table, self.rows[places], self.values, self.seed)


def samples_of(
    table: Table, seed: int, most_rows: int, hidden: Iterable[tuple[Floats, Floats]] = ()
) -> list[Sample]:
    """One for each group. `hidden` has each hidden cause's mean and deviation in every row."""
    groups = Arrangement.of(table).rows
    back, rng = np.concatenate(groups).argsort(), stream(seed, 3)
    # A draw and not the mean, which is a function of the columns and so would link them.
    draws = [mean + spread * rng.standard_normal(len(back))[back] for mean, spread in hidden]
    values = np.column_stack([table.original, *draws])
    counts = (max(len(rows) * most_rows // len(back), _LEAST_IN_GROUP) for rows in groups)
    return [Sample(table, rows[:n], values, seed) for rows, n in zip(groups, counts, strict=True)]

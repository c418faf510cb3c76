"""A table's rows and columns, in an order that depends on their content alone.

Every later step then does the same arithmetic however the table was shuffled, so ties and
rounding cannot make the result depend on that order.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from camuv.data.table import Table
from camuv.protocols import Floats
from camuv.residuals.blocks import standardise

_Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Arrangement:
    """`columns[k]` is the table's column in place k. `rows` lists each group's rows.

    `nominal` are the context columns that follow them as variables, and `adjusted` the others.
    """

    columns: _Indices
    rows: tuple[_Indices, ...]
    nominal: tuple[int, ...] = ()
    adjusted: tuple[int, ...] = ()

    @classmethod
    def of(cls, table: Table, most_levels: int = 0) -> "Arrangement":
        """Context columns with up to `most_levels` become variables."""
        context = range(len(table.context_names))
        few = [k for k in context if table.context[:, k].max() < most_levels]
        nominal = tuple(sorted(few, key=table.context_names.__getitem__))
        roles = nominal, tuple(k for k in context if k not in few)
        scores = standardise(table.values)
        squares = scores * scores
        # Moments that units do not change, and that differ even between columns of ranks.
        marks = ((squares.T @ scores / len(scores)) ** 2).sum(axis=1)
        marks += np.einsum("ij,ij->j", squares, squares) / len(scores)
        columns = np.lexsort((table.names, marks.astype(np.float32)))

        first = table.values[:, columns[0]] if len(columns) else np.zeros(len(scores))
        rows = first.argsort()
        if not np.diff(first[rows]).all():
            rows = np.lexsort([*table.context.T, *(table.values[:, j] for j in columns[::-1])])
        # A fixed shuffle, since a regressor may hold out consecutive rows.
        rows = rows[np.random.default_rng(0).permutation(len(rows))]
        if table.groups is None:
            return cls(columns, (rows,), *roles)
        codes = table.groups[rows]
        groups = tuple(rows[codes == code] for code in dict.fromkeys(codes.tolist()))
        return cls(columns, groups, *roles)

    @property
    def order(self) -> list[int]:
        """For each place, which of the table's variables and then its context stands there."""
        context = (len(self.columns) + k for k in (*self.nominal, *self.adjusted))
        return [*self.columns.tolist(), *context]

    def design(self, table: Table, rows: _Indices) -> tuple[Floats, list[tuple[int, ...]]]:
        """These rows, standardised, and for each adjusted one the columns that code it."""
        values = table.values.take(rows, axis=0).T.take(self.columns, axis=0)
        parts, coded = [values], []
        for k in self.nominal:  # numbered as they first occur, so that their names leave no trace
            _, firsts, codes = np.unique(table.context[rows, k], True, True)
            parts.append(firsts.argsort().argsort()[codes][None].astype(float))
        for k in self.adjusted:
            codes = table.context[rows, k]
            levels = np.array(list(dict.fromkeys(codes.tolist()))[1:], dtype=np.intp)
            start = sum(map(len, parts))
            parts.append((codes == levels[:, None]).astype(float))
            coded.append(tuple(range(start, start + len(levels))))
        return standardise((np.concatenate(parts) if len(parts) > 1 else values).T), coded

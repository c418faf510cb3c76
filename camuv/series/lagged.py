"""The table with only the chosen lagged copies, and what knowledge says of each lag."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from camuv.data.table import Table
from camuv.errors import InputError
from camuv.fitting.constraints import constraints
from camuv.graph import Knowledge
from camuv.graph.names import lagged_name, split_lag
from camuv.series.dynamics.rules import Arrow, Rules
from camuv.series.history import Indices
from camuv.series.prepared import Prepared


def lagged_table(prepared: Prepared, copies: Iterable[tuple[int, int]], rows: Indices) -> Table:
    """These rows, with a column for each (series, lag). A cell from a gap counts as filled."""
    table, axis = prepared.table, prepared.axis
    copies = tuple(sorted(set(copies), key=lambda copy: copy[::-1]))
    columns, lags = np.array([*table.origins, *copies]).T
    places = (axis.places[rows, None] - lags).clip(0)
    sources, filled = axis.following[places], ~axis.observed[places]
    if table.filled is not None:
        filled |= table.filled[sources, columns]
    original = table.original[sources, columns]
    return replace(
        table.take(rows),
        names=(*table.names, *(lagged_name(table.names[j], lag) for j, lag in copies)),
        values=original if table.values is table.original else table.values[sources, columns],
        original=original,
        filled=filled if filled.any() else None,
        lags=int(lags.max()),
        timeline=replace(prepared.timeline, copies=copies, automatic=False),
    )


def named_lags(knowledge: Knowledge | None) -> list[int]:
    lists = (*knowledge.forbidden, *knowledge.required, *knowledge.tiers) if knowledge else ()
    return sorted({lag for own in lists for name in own if (lag := split_lag(name)[1])})


def rules_of(prepared: Prepared, knowledge: Knowledge | None, names: Sequence[str]) -> Rules:
    """Each lag that the knowledge names has its own rules. One lag more stands for all others."""
    series, named = prepared.series, named_lags(knowledge)
    if named and named[-1] > prepared.axis.horizon:
        raise InputError(
            f"The knowledge names a lag of {named[-1]}, but data.lags=auto looks back at most "
            f"{prepared.axis.horizon} steps in this table. Set data.lags={named[-1]}."
        )
    lags = [*named, max(named, default=0) + 1]
    table = lagged_table(prepared, ((j, lag) for j in series for lag in lags), np.arange(1))
    edges = constraints(table, knowledge, names)
    place = {origin: k for k, origin in enumerate(table.origins)}

    def block(matrix: np.ndarray, lag: int) -> np.ndarray:
        return matrix[np.ix_([place[j, lag] for j in series], series)]

    def arrows(matrix: np.ndarray, among: list[int]) -> frozenset[Arrow]:
        return frozenset(
            (i, j, lag) for lag in among for i, j in np.argwhere(block(matrix, lag)).tolist()
        )

    return Rules(
        block(edges.allowed, 0),
        block(edges.allowed, lags[-1]),
        arrows(~edges.allowed, named),
        arrows(edges.required, [0, *named]),
    )

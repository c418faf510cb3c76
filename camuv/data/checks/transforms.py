"""Changing the scale of every column before the search."""

import numpy as np

from camuv.data.checks.working_table import Floats, WorkingTable
from camuv.data.ranks import ranks
from camuv.errors import InputError, quoted

TRANSFORMS = ("none", "log", "rank")


def apply_transform(working: WorkingTable, transform: str) -> None:
    if transform == "log":
        working.values = _logs(working)
    elif transform == "rank":
        from scipy.special import ndtri

        working.values = np.empty_like(working.original)
        for scores, column in zip(working.values, working.original, strict=True):
            ndtri(ranks(column) / (len(column) + 1), out=scores)


def _logs(working: WorkingTable) -> Floats:
    lowest = working.original.min(axis=1)
    if negative := working.named(np.flatnonzero(lowest < 0)):
        raise InputError(
            f"data.transform=log cannot take the negative values in {quoted(negative)}. "
            "Use data.transform=rank, or transform the other columns yourself."
        )
    values = working.original.copy()
    zeros = np.flatnonzero(lowest == 0)
    for column in zeros:
        # Adding 1 would make the graph depend on the units.
        values[column] += values[column][values[column] > 0].min() / 2
    if len(zeros):
        working.note(
            f"There are zeros in {quoted(working.named(zeros))}, so half of the column's smallest "
            "positive value was added before taking logs.",
            "zeros_in_logs",
        )
    return np.log(values, out=values)

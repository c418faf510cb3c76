"""RCD (Maeda and Shimizu 2020), run by causal-learn."""

from dataclasses import dataclass
from math import comb
from typing import ClassVar

import numpy as np

from camuv.baselines._findings import acyclic_finding
from camuv.errors import InputError, check_number
from camuv.protocols import Finding, Problem

_MAX_ROWS = 10_000
_MAX_SETS = 200_000


@dataclass(frozen=True)
class RCD:
    """Repetitive causal discovery: linear effects, non-Gaussian noise, hidden common causes.

    `max_set_size` is the most variables examined together, an effect and its causes.
    """

    max_set_size: int = 3

    supports: ClassVar[frozenset[str]] = frozenset()
    unused_parts: ClassVar = ("regressor", "test")

    def __post_init__(self) -> None:
        check_number("search.max_set_size", self.max_set_size, 2, whole=True)

    def run(self, problem: Problem) -> Finding:
        self._check_work(len(problem.data), problem.size)
        from camuv.baselines._quick_rcd import QuickRCD

        model = QuickRCD(self.max_set_size - 1, problem.alpha, problem.progress)
        model.fit(problem.data)
        weights = model.adjacency_matrix_.T
        return acyclic_finding(
            [(i, j) for i, j in np.argwhere(np.nan_to_num(weights)).tolist()],
            {(i, j): "<->" for i, j in np.argwhere(np.isnan(weights)).tolist() if i < j},
            problem.required,
            "RCD found the linear residual independent of the cause in this direction only.",
        )

    def _check_work(self, rows: int, columns: int) -> None:
        if rows > _MAX_ROWS:
            raise InputError(
                f"Each test of rcd compares every row with every other, which is too slow for "
                f"{rows:,} rows. Use a sample of at most {_MAX_ROWS:,} rows, or search=camuv."
            )
        sets = sum(comb(columns, size) for size in range(2, min(self.max_set_size, columns) + 1))
        if sets > _MAX_SETS:
            raise InputError(
                f"rcd would examine {sets:,} sets of the {columns} columns, and its limit is "
                f"{_MAX_SETS:,}. Lower search.max_set_size, or use search=order."
            )

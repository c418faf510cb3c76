"""One fit: the parts, put to work on a checked table."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from camuv.data.checks.categories.unordered import MOST_LEVELS
from camuv.data.table import Table
from camuv.fitting.arrangement import Arrangement
from camuv.fitting.caveats import with_caveats
from camuv.fitting.constraints import causeless
from camuv.fitting.context import Factor, add_context_edges
from camuv.fitting.naming import name_finding, name_hidden_causes
from camuv.graph import CausalGraph
from camuv.protocols import (
    Floats,
    IndependenceTest,
    Problem,
    Progress,
    Regressor,
    RowConditions,
    Search,
    Traits,
    _silent,
)
from camuv.residuals.blocks import Block
from camuv.residuals.groups import residuals_of

# On fewer rows threads gain nothing for parts that are `interpreter_bound`.
_ROWS_FOR_THREADS = 20_000


class Fit(NamedTuple):
    """`hidden_values` has each hidden cause's estimate and uncertainty in each row of the table."""

    graph: CausalGraph
    hidden_values: dict[str, tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about a fit but the rows, so that it can be repeated on resamples.

    `allowed` and `required` cover the table's variables and then its context. `settings` goes into
    the graph. Without `caveats`, no doubts or warnings are looked for.
    """

    search: Search
    regressor: Regressor
    test: IndependenceTest
    alpha: float
    allowed: NDArray[np.bool_]
    required: NDArray[np.bool_]
    settings: Mapping[str, Any]
    location_scale: bool = False
    budget: float = np.inf
    n_jobs: int = 1
    seed: int = 0
    caveats: bool = True

    def fit(self, table: Table, progress: Progress | None = None) -> CausalGraph:
        return self.run(table, progress).graph

    def run(self, table: Table, progress: Progress | None = None) -> Fit:
        _keep_heap()
        with self._cores(len(table.values)) as pool:
            takes_categories = "categories" in Traits.of(self.search).supports
            arrangement = Arrangement.of(table, MOST_LEVELS * takes_categories)
            if check_rows := Traits.of(self.test).check_rows:
                check_rows(max(map(len, arrangement.rows)))
            blocks, coded = self.blocks(table, arrangement, progress or _silent)
            order, stacked = arrangement.order, np.concatenate(arrangement.rows)
            numeric = len(arrangement.columns)
            size = numeric + len(arrangement.nominal)
            lags = [table.origins[j][1] if j < numeric else 0 for j in order]
            allowed, required = (m[np.ix_(order, order)] for m in (self.allowed, self.required))
            variables = (*table.names, *table.context_names)
            names = [variables[j] for j in order]
            filled, subjects = table.filled, table.subjects
            if filled is not None:
                filled = filled[np.ix_(stacked, arrangement.columns)]
                filled = np.pad(filled, ((0, 0), (0, size - numeric)))
            data = [block.data[:, :size] for block in blocks]
            problem = Problem(
                data=data[0] if len(data) == 1 else np.concatenate(data),
                residuals=residuals_of(blocks, self.test, self.budget, pool),
                alpha=self.alpha,
                allowed=allowed[:size, :size],
                required=required[:size, :size],
                seed=self.seed,
                progress=progress or _silent,
                past=frozenset(k for k, lag in enumerate(lags) if lag),
                blocks=tuple(blocks),
                test=self.test,
                budget=self.budget,
                n_jobs=self.n_jobs,
                filled=filled,
                subjects=None if subjects is None else subjects[stacked],
                conditions=_conditions(table, stacked, names[:size]),
                names=tuple(names[:size]),
                nominal=frozenset(range(numeric, size)),
                causeless=frozenset(
                    np.flatnonzero(np.isin(names[:size], causeless(table))).tolist()
                ),
            )
            finding = self.search.run(problem)
            for place, k in enumerate(arrangement.adjusted):
                codes = [table.context[rows, k] for rows in arrangement.rows]
                factor = Factor(size + place, [own[place] for own in coded], codes)
                add_context_edges(finding, problem, factor, allowed, required)

            warnings = (*table.warnings, *finding.warnings)
            graph = name_finding(
                finding,
                names,
                lags,
                required,
                variables=variables,
                settings={**self.settings, "rows": len(table.values)},
                notes=tuple(dict.fromkeys((*table.notes, *finding.notes, *warnings))),
                warnings=warnings,
            )
            if self.caveats:
                graph = with_caveats(graph, table, problem, names, Traits.of(self.search))

        back = stacked.argsort() if finding.hidden_causes else stacked
        hidden_values = {
            name: (cause.values[back], cause.spread[back])
            for name, cause in name_hidden_causes(finding, names).items()
        }
        return Fit(graph, hidden_values)

    def blocks(
        self, table: Table, arrangement: Arrangement, progress: Progress = _silent
    ) -> tuple[list[Block], list[list[tuple[int, ...]]]]:
        """Each group's block, and in each the columns that code each context variable."""
        designs = [arrangement.design(table, rows) for rows in arrangement.rows]
        blocks = [
            Block(data, self.regressor, sum(coded, ()), self.location_scale, progress)
            for data, coded in designs
        ]
        return blocks, [coded for _, coded in designs]

    @contextmanager
    def _cores(self, rows: int) -> Iterator[Executor | None]:
        """One BLAS thread, which is the fastest for small products and keeps results identical."""
        light = all(Traits.of(part).interpreter_bound for part in (self.regressor, self.test))
        with ExitStack() as stack:
            stack.enter_context(_thread_pools().limit(limits=1))
            pool = None
            if self.n_jobs > 1 and (rows >= _ROWS_FOR_THREADS or not light):
                pool = ThreadPoolExecutor(self.n_jobs)
                stack.callback(pool.shutdown, cancel_futures=True)
            yield pool


def _conditions(table: Table, rows: NDArray[np.intp], names: list[str]) -> RowConditions | None:
    if (known := table.conditions) is None:
        return None
    targets = tuple(
        None if own is None else tuple(names.index(name) for name in own if name in names)
        for own in known.targets
    )
    return RowConditions(known.codes[rows], tuple(known.labels), known.reference, targets)


@cache
def _keep_heap() -> None:
    """Spare a run of small fits from taking the same pages from the system again and again.

    glibc keeps up to twice as much freed memory as the largest block that it has seen freed. This
    block is never touched, and costs nothing.
    """
    np.empty(2**24, np.uint8)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()

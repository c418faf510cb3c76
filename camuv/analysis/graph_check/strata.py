"""The rows that a check uses, in sets that share their mechanisms: each group and condition."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camuv.analysis.system.sample import Sample, samples_of
from camuv.data.limits import MIN_ROWS
from camuv.data.table import Table
from camuv.errors import InputError
from camuv.model.categories import Category
from camuv.model.columns import SCORE, Column
from camuv.model.rows import Dependence, Indices, Provenance, normal_scores
from camuv.model.score import LocalScore
from camuv.protocols import Floats

_MOST_ROWS = 20_000


def with_categories_first(table: Table) -> Table:
    """The categories and the arms of a trial as variables. Other context is only adjusted for."""
    moved = np.isin(table.context_names, [*table.categories, *table.randomised])
    names, codes = np.array(table.context_names, object), table.context[:, moved]
    filled = table.filled
    return replace(
        table,
        names=(*names[moved], *table.names),
        values=np.hstack([codes, table.values]),
        original=np.hstack([codes, table.original]),
        filled=None if filled is None else np.hstack([np.zeros(codes.shape, bool), filled]),
        context_names=tuple(names[~moved]),
        context=table.context[:, ~moved],
        context_levels=(),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Stratum(Sample):
    """`table` is the `source` with its categories first."""

    source: Table

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence.of(self.source, self.rows)

    def is_category(self, variable: int) -> bool:
        return variable < len(self.table.names) - len(self.source.names)

    def column(self, variable: int) -> Column:
        if variable not in self._columns and self.is_category(variable):
            codes = self.values[self.rows, variable]
            if len(np.unique(codes)) > 2:
                guides = [normal_scores(own) for own in self.source.original[self.rows].T]
                for other in filter(self.is_category, range(len(self.table.names))):
                    guides += [*self.indicators(other)] if other != variable else []
                self._columns[variable] = Category(codes, np.array(guides).T, self.rng())
        return super().column(variable)

    def indicators(self, variable: int) -> Floats:
        """Level × row, centred, without the first level. Every stratum has the same levels."""
        codes = self.values[:, variable]
        marks = (codes[self.rows] == np.arange(1, codes.max() + 1)[:, None]).astype(float)
        marks -= marks.mean(axis=1, keepdims=True)
        return marks / (marks.std(axis=1, keepdims=True) + 1e-9)

    @cached_property
    def moderators(self) -> tuple[Floats, Indices]:
        """Function × row: each variable's bounded score or its indicators, and whose each is."""
        parts = [
            self.indicators(v)
            if self.is_category(v)
            else np.tanh(self.column(v).functions[SCORE, None] / 2.0)
            for v in range(len(self.table.names))
        ]
        functions = np.vstack(parts).astype(float)
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        return functions - functions.mean(axis=1, keepdims=True), owners

    def gain(self, effect: int, causes: Iterable[int]) -> float:
        """The local score."""
        variables = [effect, *sorted(causes)]
        if not any(map(self.is_category, variables)):
            return self.equation(effect, variables[1:]).gain
        score = LocalScore([self.column(v) for v in variables], self.context)
        return score.local_score(0, range(1, len(variables)))


class Strata:
    """What a graph says is independent is so in each stratum, whatever was set there.

    `left_out` has the conditions with too few rows for a test, and `usable_rows` counts the rest.
    """

    def __init__(self, source: Table, seed: int) -> None:
        self.table = table = with_categories_first(source)
        environments = Provenance(table, np.arange(len(table.values))).environments
        samples = samples_of(replace(table, groups=environments), seed, _MOST_ROWS)
        self._strata = [
            Stratum(table, sample.rows, sample.values, seed, source=source)
            for sample in samples
            if len(sample.rows) >= MIN_ROWS or table.conditions is None
        ]
        if not self._strata:
            raise InputError(
                f"A check tests within each condition, and none has {MIN_ROWS} rows. Merge some "
                "conditions, or leave out data.condition."
            )
        self.usable_rows = int(np.isin(environments, [environments[s.rows[0]] for s in self]).sum())
        self.left_out: list[str] = []
        if (conditions := table.conditions) is not None:
            used = {conditions.codes[stratum.rows[0]] for stratum in self}
            self.left_out = [name for k, name in enumerate(conditions.labels) if k not in used]
        self._pools: dict[tuple[int, ...], Stratum] = {(k,): own for k, own in enumerate(self)}

    def __iter__(self) -> Iterator[Stratum]:
        return iter(self._strata)

    def sharing(self, variable: int) -> list[Stratum]:
        """The rows in sets that share this variable's mechanism.

        It is the same in all conditions that are known to have acted on something else. That it
        must then fit them all is what lets an experiment tell a direction.
        """
        conditions, groups = self.table.conditions, self.table.groups
        sets: dict[tuple[str, int], list[int]] = {}
        for k, stratum in enumerate(self):
            row = stratum.rows[0]
            known = conditions is not None and conditions.targets[conditions.codes[row]] is not None
            if known and not stratum.set_from_outside([variable]).any():
                sets.setdefault(("group", 0 if groups is None else groups[row]), []).append(k)
            else:
                sets["alone", k] = [k]
        return [self._pooled(tuple(members)) for members in sets.values()]

    def _pooled(self, members: tuple[int, ...]) -> Stratum:
        if members not in self._pools:
            first = self._strata[0]
            rows = np.concatenate([self._strata[k].rows for k in members])
            self._pools[members] = Stratum(
                self.table, rows, first.values, first.seed, source=first.source
            )
        return self._pools[members]

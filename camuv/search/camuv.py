"""CAM-UV: Algorithms 1 and 2 of Maeda and Shimizu (2021).

The paper's M_i is `parents[i]`, its K is a sink with its `causes`, and its d is `max_set_size`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import combinations
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from camuv.errors import InputError, check_number
from camuv.graph.paths import reachable
from camuv.protocols import Evidence, Finding, Problem, Residual, Verdict
from camuv.search._rules import Rule, check_rule, reported_pairs, sort_pairs
from camuv.search._stages import staged

_Candidate = tuple[int, frozenset[int]]  # a sink, and the other members of its set

_MOST_SUBSETS = 1_000_000_000
_MOST_CANDIDATES = 2_000_000


class _Merit(NamedTuple):
    """Ranks the sets that passed: the greatest is taken. The last two fields only break ties."""

    lead: float  # the sink's log p-value, less that of the set's next best member
    dependence: float  # minus the logarithm of the paper's h
    sink: int
    causes: tuple[int, ...]


@dataclass(frozen=True)
class CamuvSearch:
    """The paper's search, over sets of up to `max_set_size` variables.

    With `accept="each"`, Algorithm 1 runs as printed: a pass applies every set that passes. The
    default, "best", departs from it: it applies only the set with the clearest sink and starts
    again, and it prunes the least needed candidate first. Neither lets a cycle close.

    Two options go beyond the paper, for large tables: dependence weaker than `min_strength` is
    ignored, and `fdr` bounds the false discovery rate among the hidden pairs.
    """

    max_set_size: int = 3
    min_strength: float = 0.0
    fdr: float | None = None
    # By keyword only, so that the fields of a subclass keep their positions.
    accept: Literal["best", "each"] = field(default="best", kw_only=True)

    supports: ClassVar = frozenset({"knowledge", "lags", "groups", "context", "noise"})

    def __post_init__(self) -> None:
        check_number("search.max_set_size", self.max_set_size, 2, whole=True)
        check_rule(self.min_strength, self.fdr)
        if self.accept not in ("best", "each"):
            raise InputError(f"search.accept must be 'best' or 'each'; got {self.accept!r}.")

    def run(self, problem: Problem) -> Finding:
        largest = min(self.max_set_size, problem.size)
        subsets = sum(math.comb(problem.size, size) for size in range(2, largest + 1))
        schedule = _AcceptBest if self.accept == "best" else _AcceptEach
        if subsets > schedule.most_subsets:
            raise _too_many(subsets, problem)
        state = schedule(problem, Rule(problem.alpha, self.min_strength), largest)
        state.add_sources()
        state.collect_candidates()
        state.prune()
        return state.finding(self.fdr)


def _too_many(subsets: int, problem: Problem) -> InputError:
    return InputError(
        f"The search would have to try {subsets:,} subsets of these {problem.size} variables, "
        "and would not finish. Lower search.max_set_size, or use search=order."
    )


class _ParentSets:
    """Each variable's candidate parents, and the steps that both schedules share."""

    def __init__(self, problem: Problem, rule: Rule, largest: int) -> None:
        self.problem = problem
        self.rule = rule
        self.test = problem.residuals.test
        self.variables = range(problem.size)
        self.allowed: list[list[bool]] = problem.allowed.tolist()
        self.given = [frozenset(np.flatnonzero(column).tolist()) for column in problem.required.T]
        self.own = [Residual(i, self.given[i]) for i in self.variables]
        self.sources = [i for i in self.variables if not problem.allowed[:, i].any()]
        self.sizes = range(2, largest + 1)

    @property
    def parents(self) -> list[frozenset[int]]:
        return [residual.on for residual in self.own]

    def add_sources(self) -> None:
        """Start from the variables known to have no cause, such as lagged copies.

        They descend from nothing, so they need no test as non-sinks. They may well depend on each
        other, and then no small set of them would leave an independent residual.
        """
        if not self.sources:
            return
        for i in staged(self.problem.progress, "Testing known sources", self.variables):
            left = [j for j in self.sources if self.allowed[j][i] and j not in self.given[i]]
            while left:
                verdict, j = min((self.test(self.own[i], self.own[j]), j) for j in left)
                if not self.rule.dependent(verdict):
                    break
                self.own[i] = Residual(i, self.own[i].on | {j})
                left.remove(j)

    def finding(self, fdr: float | None) -> Finding:
        """The edges with their evidence, and Algorithm 2 for the other pairs."""
        finding, others = Finding(), {}
        pairs = reported_pairs(self.problem)
        self.problem.residuals.expect((self.own[i], self.own[j]) for i, j in pairs)
        for i, j in staged(self.problem.progress, "Testing the pairs that are left", pairs):
            left = self.test(self.own[i], self.own[j])
            cause, effect = (i, j) if i in self.own[j].on else (j, i)
            # A source joined without the test of its residual, so it takes that test here.
            untested = cause in self.sources and cause not in self.given[effect]
            if cause not in self.own[effect].on or (untested and self.rule.dependent(left)):
                others[i, j] = left
            else:
                needed = self._dependence(cause, effect)
                p_values = {"dependence": needed.p, "residual": left.p}
                finding.edges[cause, effect] = Evidence(p_values, needed.strength)
        sort_pairs(finding, others, self.rule, fdr)
        return finding

    def _as_sink(self, sink: int, causes: frozenset[int]) -> tuple[Residual, ...]:
        return Residual(sink, self.own[sink].on | causes), *(self.own[j] for j in causes)

    def _dependence(self, cause: int, effect: int) -> Verdict:
        return self.test(Residual(effect, self.own[effect].on - {cause}), self.own[cause])

    def _may_be_sink(self, sink: int, members: frozenset[int]) -> bool:
        return all(self.allowed[j][sink] for j in members - {sink})

    def _closes_cycle(self, sink: int, causes: frozenset[int]) -> bool:
        parents = self.parents
        return any(sink in reachable(j, parents) for j in causes)


class _AcceptEach(_ParentSets):
    """Algorithm 1 as printed. Sets are visited in the order of their members' numbers."""

    most_subsets = _MOST_CANDIDATES  # every pass visits them all

    def collect_candidates(self) -> None:
        """Phase 1. A set that passes is applied at once, and the pass goes on."""
        size = 2
        while size in self.sizes:
            before, total = self.parents, math.comb(self.problem.size, size)
            pairs = reported_pairs(self.problem)
            self.problem.residuals.expect((self.own[i], self.own[j]) for i, j in pairs)
            for done, members in enumerate(combinations(self.variables, size), 1):
                self.problem.progress(f"Testing sets of {size}", done, total)
                self._examine(frozenset(members))
            # A set can pass and add nothing. To count that as a change would never end.
            size = size + 1 if self.parents == before else 2

    def _examine(self, members: frozenset[int]) -> None:
        causes = {i: members - {i} for i in sorted(members) if self._may_be_sink(i, members)}
        # The paper's h comes first, since it needs no regression and rules out most sets.
        linked = [
            i
            for i in causes
            if all(self.rule.dependent(self.test(self.own[i], self.own[j])) for j in causes[i])
        ]
        if not linked:
            return
        self.problem.residuals.expect(self._as_sink(i, causes[i]) for i in causes)
        e = {i: self.test(*self._as_sink(i, causes[i])) for i in causes}
        sink = max(e, key=lambda i: e[i].log_p)
        passes = sink in linked and not self.rule.dependent(e[sink])
        if passes and not self._closes_cycle(sink, causes[sink]):
            self.own[sink] = Residual(sink, self.own[sink].on | causes[sink])

    def prune(self) -> None:
        """Phase 2: each candidate is tested once, in the order of the numbers."""
        for i in staged(self.problem.progress, "Pruning parents", self.variables):
            for j in sorted(self.own[i].on - self.given[i]):
                if not self.rule.dependent(self._dependence(j, i)):
                    self.own[i] = Residual(i, self.own[i].on - {j})


class _AcceptBest(_ParentSets):
    """Algorithm 1 with the evidence, not the variables' numbers, deciding what comes first."""

    most_subsets = _MOST_SUBSETS

    def __init__(self, problem: Problem, rule: Rule, largest: int) -> None:
        super().__init__(problem, rule, largest)
        # A set's verdict stands until one of its members gets a new parent. So each size keeps
        # the sets that passed, and the variables that have changed since it last looked.
        self.passed: dict[int, dict[_Candidate, _Merit]] = {t: {} for t in self.sizes}
        self.changed = {size: set(self.variables) for size in self.sizes}
        self.linked: list[set[int]] = [set() for _ in self.variables]

    def collect_candidates(self) -> None:
        """Algorithm 1, phase 1. Of the sets that pass, the one with the clearest sink is taken."""
        size = 2
        while size in self.sizes:
            self._refresh(size)
            if (best := self._take_best(size)) is None:
                size += 1
                continue
            sink, causes = best
            self.own[sink] = Residual(sink, self.own[sink].on | causes)
            for changed in self.changed.values():
                changed.add(sink)
            size = 2

    def _refresh(self, size: int) -> None:
        changed, self.changed[size] = self.changed[size], set()
        if size == 2:
            self._link(changed)
        passed = self.passed[size] = {
            (sink, causes): merit
            for (sink, causes), merit in self.passed[size].items()
            if sink not in changed and changed.isdisjoint(causes)
        }
        candidates = list(self._candidates(size, changed))
        self.problem.residuals.expect(self._as_sink(*candidate) for candidate in candidates)
        for done, (sink, causes) in enumerate(candidates, 1):
            self.problem.progress(f"Testing sets of {size}", done, len(candidates))
            verdict = self.test(*self._as_sink(sink, causes))  # the paper's e
            if self.rule.dependent(verdict):
                continue
            members = causes | {sink}
            rivals = (j for j in causes if self._may_be_sink(j, members))
            best_rival = max(
                (self.test(*self._as_sink(j, members - {j})).log_p for j in rivals),
                default=-math.inf,
            )
            if verdict.log_p > best_rival:  # the paper's argmax; a tie decides nothing
                # Knowledge can leave a set without rivals; the paper's h then ranks it.
                h = max(self._dependence(j, sink).log_p for j in causes)
                passed[sink, causes] = _Merit(
                    verdict.log_p - best_rival, -h, sink, tuple(sorted(causes))
                )

    def _link(self, changed: set[int]) -> None:
        """The paper's h, which is cheap, so it is tested before any regression on a set."""
        pairs = [
            (i, j)
            for i in changed
            for j in self.variables
            if (j not in changed or i < j) and (self._open(i, j) or self._open(j, i))
        ]
        self.problem.residuals.expect((self.own[i], self.own[j]) for i, j in pairs)
        for done, (i, j) in enumerate(pairs, 1):
            if len(changed) > 1:
                self.problem.progress("Testing pairs", done, len(pairs))
            if self.rule.dependent(self.test(self.own[i], self.own[j])):
                self.linked[i].add(j)
                self.linked[j].add(i)
            else:
                self.linked[i].discard(j)
                self.linked[j].discard(i)

    def _open(self, cause: int, effect: int) -> bool:
        return (
            self.allowed[cause][effect]
            and cause not in self.own[effect].on
            and effect not in self.own[cause].on
        )

    def _candidates(self, size: int, changed: set[int]) -> Iterator[_Candidate]:
        """The sets that pass h and hold a changed variable."""
        parents = self.parents
        options = {}
        for sink in self.variables:
            if sink in changed or not changed.isdisjoint(self.linked[sink]):
                options[sink] = [j for j in sorted(self.linked[sink]) if self._open(j, sink)]
        if (count := sum(math.comb(len(o), size - 1) for o in options.values())) > _MOST_CANDIDATES:
            raise _too_many(count, self.problem)
        below = {j: reachable(j, parents) for j in set().union(*options.values())}
        for sink, linked in options.items():
            for causes in combinations([j for j in linked if sink not in below[j]], size - 1):
                if sink in changed or not changed.isdisjoint(causes):
                    yield sink, frozenset(causes)

    def _take_best(self, size: int) -> _Candidate | None:
        passed = self.passed[size]
        while passed:
            sink, causes = best = max(passed, key=passed.__getitem__)
            del passed[best]
            if not self._closes_cycle(sink, causes):
                return best
        return None

    def prune(self) -> None:
        """Algorithm 1, phase 2: causes before effects, and the least needed candidate first."""
        order = list(TopologicalSorter(dict(enumerate(self.parents))).static_order())
        for i in staged(self.problem.progress, "Pruning parents", order):
            while spare := [
                (verdict, j)
                for j in self.own[i].on - self.given[i]
                if not self.rule.dependent(verdict := self._dependence(j, i))
            ]:
                self.own[i] = Residual(i, self.own[i].on - {max(spare)[1]})

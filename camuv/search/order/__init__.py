"""A search over causal orders, followed by tests of each pair. docs/method.md explains it."""

from dataclasses import dataclass
from typing import ClassVar

from camuv.protocols import Finding, Problem
from camuv.residuals.blocks import TableProblem
from camuv.search._rules import Rule, check_rule
from camuv.search.order._noises import without_shared_noise
from camuv.search.order._ordering import Ordering
from camuv.search.order._scores import Scores
from camuv.search.order._sorting import Sorting


@dataclass(frozen=True)
class OrderSearch:
    """Fits the likeliest graph, and reports a fitted edge that fails a test as a lean.

    Dependence weaker than `min_strength` is ignored, and `fdr` bounds the false discovery rate
    among the tests that make pairs hidden.
    """

    min_strength: float = 0.05
    fdr: float | None = 0.2

    supports: ClassVar = frozenset({"knowledge", "lags", "groups", "context", "noise"})

    def __post_init__(self) -> None:
        check_rule(self.min_strength, self.fdr)

    def run(self, problem: Problem) -> Finding:
        if not isinstance(problem, TableProblem):
            raise TypeError("OrderSearch needs the problem that CAMUV.fit builds.")
        scores = Scores(problem, self.min_strength)
        ordering = Ordering(scores, len(problem.data), problem.progress)
        parents = [scores.needed(i, mask) for i, mask in enumerate(ordering.parents())]
        parents = without_shared_noise(problem, scores, parents, self.min_strength)
        rule = Rule(problem.alpha, self.min_strength)
        return Sorting(problem, scores, ordering, parents, rule, self.fdr).finding()

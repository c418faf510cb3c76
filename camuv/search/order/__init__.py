"""A search over causal orders, then tests of each pair. docs/reference/method.md explains it."""

from dataclasses import dataclass
from typing import ClassVar

from camuv.protocols import Finding, Problem
from camuv.search._rules import Rule, check_rule
from camuv.search._stages import staged
from camuv.search.order._ordering import Ordering
from camuv.search.order._pair_verdicts import PairVerdicts
from camuv.search.order._scores import Scores
from camuv.search.order._shared_noise import without_shared_noise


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
        if not problem.blocks:
            raise TypeError("OrderSearch needs problem.blocks, which CAMUV.fit fills in.")
        scores = Scores(problem, self.min_strength)
        ordering = Ordering(scores, len(problem.data), problem.progress)
        fitted = staged(problem.progress, "Pruning parents", ordering.parents())
        parents = [scores.needed(i, mask) for i, mask in enumerate(fitted)]
        parents = without_shared_noise(problem, scores, parents, self.min_strength)
        rule = Rule(problem.alpha, self.min_strength)
        return PairVerdicts(problem, scores, ordering, parents, rule, self.fdr).finding()

"""A search over causal orders, then tests of each pair. Edges and leans form no cycle.

1. Order. One variable at a time moves to its best place, until none gains. Each picks earlier
   parents by penalised likelihood, with a constant or a changing spread. An order's score is the
   residuals' entropy plus the penalty. Above 25 variables, each keeps 24 candidates; among over 8
   parents, a clearly needed one is not scored again. Ties are spread by fixed noise, since their
   entropy is minus infinity.
2. Shared noise. An edge passes on all of a, but a hidden common cause links b to a's noise
   alone. Where a's residual beats a in b's regression, the edge is dropped. That needs a measured
   cause of a.
3. Tests. Every pair of residuals is tested. With `test=hsic`, χ² score tests on ranks also ask
   whether the later one's `level` or `spread` follows the earlier one, and for a fitted edge
   whether it has a `spread_along_cause` or a `spread_along_curve`. A hidden mediator leaves such a
   spread, which HSIC is slow to notice. An edge takes each test at α; other pairs share α among
   theirs.
4. Verdicts. A fitted edge that passes, and beats its reverse by 1.3 log(1/α) in log-likelihood,
   is an edge. Otherwise it is a hidden pair, with a lean if that `margin` is at least 1. If it
   fails chiefly by its spread, the cause's ancestors are hidden with the effect too. If most
   unlinked pairs stay dependent, an arrow or lean must be twice as strong as their median.
"""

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

"""When a test counts as dependence, for one pair and among many."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

from camuv.errors import check_number
from camuv.protocols import Evidence, Finding, Problem, Verdict

Pair = tuple[int, int]

TOO_WEAK = "The dependence is significant, but weaker than search.min_strength."
BY_CHANCE = "Among so many tested pairs, this much dependence is expected by chance."


@dataclass(frozen=True)
class Rule:
    """Dependent means a p-value below `alpha`, and a strength of `min_strength` or more."""

    alpha: float
    min_strength: float = 0.0

    def dependent(self, verdict: Verdict) -> bool:
        return verdict.log_p < math.log(self.alpha) and verdict.strength >= self.min_strength

    def among(self, verdicts: Iterable[Verdict], fdr: float | None) -> "Rule":
        """The stricter rule that keeps the false discovery rate at `fdr` (Benjamini-Hochberg)."""
        if fdr is None:
            return self
        ordered = sorted(verdict.p for verdict in verdicts)
        step = fdr / max(len(ordered), 1)
        passed = max((k for k, p in enumerate(ordered, 1) if p < k * step), default=1)
        return Rule(min(self.alpha, passed * step), self.min_strength)


def check_rule(min_strength: float, fdr: float | None) -> None:
    check_number("search.min_strength", min_strength, 0, 1)
    if fdr is not None:
        check_number("search.fdr", fdr, 1e-12, 1)


def sort_pairs(
    finding: Finding, verdicts: Mapping[Pair, Verdict], rule: Rule, fdr: float | None
) -> None:
    """File each pair as hidden or absent, by the dependence left between its residuals."""
    strict = rule.among(verdicts.values(), fdr)
    for pair, verdict in verdicts.items():
        hidden = strict.dependent(verdict)
        reason = None
        if not hidden and verdict.p < rule.alpha:
            reason = BY_CHANCE if rule.dependent(verdict) else TOO_WEAK
        evidence = Evidence({"residual": verdict.p}, verdict.strength, reason)
        (finding.hidden if hidden else finding.absent)[pair] = evidence


def reported_pairs(problem: Problem) -> list[Pair]:
    """Every pair but those of two lagged copies."""
    pairs = combinations(range(problem.size), 2)
    return [(i, j) for i, j in pairs if not (i in problem.past and j in problem.past)]

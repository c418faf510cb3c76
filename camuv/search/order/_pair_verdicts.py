"""From the fitted graph to edges, hidden pairs and absent pairs."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import median

from camuv.graph.paths import reachable
from camuv.protocols import Evidence, Finding, Problem, Residual, Traits, Verdict
from camuv.search._masks import members
from camuv.search._rules import BY_CHANCE, TOO_WEAK, Pair, Rule, reported_pairs
from camuv.search._stages import staged
from camuv.search.order._ordering import Ordering
from camuv.search.order._score_tests import SPREADS, ScoreTests
from camuv.search.order._scores import Scores

_LEAST_MARGIN = 1.0  # in log-likelihood; below it, a direction is not even a hint
_PAIRS_FOR_BACKGROUND = 10

_DROWNED = "Their fitted effect does not stand out from what the model leaves among most pairs."
_LEVEL = "Their residuals move together, as after a hidden common cause."
_SPREAD = "The spread of one changes with the other, as after a hidden mediator."
_UPSTREAM = "One acts on a variable whose effect on the other seems to pass a hidden mediator."
_EITHER_WAY = "An edge explains the dependence, but it fits almost as well the other way round."
_LIKELIHOOD = "The likelihood chose this edge; it notices weaker effects than that test does."

_Verdicts = dict[str, Verdict]


class PairVerdicts:
    """Tests each pair, and decides whether it is an edge, hidden or absent."""

    def __init__(
        self,
        problem: Problem,
        scores: Scores,
        ordering: Ordering,
        parents: list[int],
        rule: Rule,
        fdr: float | None,
    ) -> None:
        self._problem, self._scores, self._ordering, self._rule = problem, scores, ordering, rule
        self._parents = [frozenset(members(mask)) for mask in parents]
        self._own = [Residual(i, parents) for i, parents in enumerate(self._parents)]
        self._with_score_tests = Traits.of(problem.test).allows_score_tests
        verdicts = self._test_pairs()
        self._fitted = {(j, i): v for (j, i), v in verdicts.items() if j in self._parents[i]}
        self._others = {pair: v for pair, v in verdicts.items() if pair not in self._fitted}
        # A false alarm turns a fitted edge into a lean, but invents a link between any other pair.
        # So there the three tests share α, and false discoveries are held to a tenth of the rate.
        shared = Rule(rule.alpha / (3 if self._with_score_tests else 1), rule.min_strength)
        self._for_fitted = rule.among(_all(self._fitted), fdr)
        self._for_others = shared.among(_all(self._others), fdr and fdr / 10)

    def _test_pairs(self) -> dict[Pair, _Verdicts]:
        """Each pair's tests, keyed by (earlier, later)."""
        problem, own = self._problem, self._own
        place = {variable: k for k, variable in enumerate(self._ordering.order)}
        pairs = [(i, j) if place[i] < place[j] else (j, i) for i, j in reported_pairs(problem)]
        problem.residuals.expect((own[j], own[i]) for j, i in pairs)
        verdicts = {}
        for j, i in staged(problem.progress, "Testing pairs", pairs):
            verdicts[j, i] = {"residual": problem.residuals.test(own[j], own[i])}
        if self._with_score_tests:
            residuals = list(zip(*(self._scores.untied(*r) for r in own), strict=True))
            score_tests = ScoreTests(problem.blocks, residuals, self._parents, problem.progress)
            for pair, tests in staged(
                problem.progress, "Testing levels and spreads", verdicts.items()
            ):
                tests |= score_tests.of(*pair)
        return verdicts

    def finding(self) -> Finding:
        finding, upstream = Finding(), self._upstream_of_mediators()
        for pair, tests in self._others.items():
            evidence = Evidence(_p_values(tests), tests["residual"].strength)
            if failed := _failed(tests, self._for_others):
                finding.hidden[pair] = replace(evidence, reason=_reason(failed))
            elif pair in upstream:
                finding.hidden[pair] = replace(evidence, reason=_UPSTREAM)
            else:
                finding.absent[pair] = replace(evidence, reason=self._excuse(tests))

        background = self._background()
        for (j, i), tests in staged(self._problem.progress, "Weighing edges", self._fitted.items()):
            without = Residual(i, self._parents[i] - {j})
            needed = self._problem.residuals.test(self._own[j], without)
            p_values = {"dependence": needed.p, **_p_values(tests)}
            reversible = self._problem.allowed[i, j]
            failed = _failed(tests, self._for_fitted)
            close = reversible and self._ordering.close(j, i)
            if self._problem.required[j, i]:
                finding.edges[j, i] = Evidence(p_values, needed.strength)
            elif needed.strength < background:
                kind = finding.hidden if failed else finding.absent
                kind[j, i] = Evidence(p_values, needed.strength, _DROWNED)
            elif not (failed or close or (j, i) in upstream):
                reason = self._excuse(tests) if needed.p < self._rule.alpha else _LIKELIHOOD
                finding.edges[j, i] = Evidence(p_values, needed.strength, reason)
            else:
                margin = self._ordering.margin(j, i) if reversible else None
                leans = margin is None or margin > _LEAST_MARGIN
                finding.hidden[j, i] = Evidence(
                    p_values,
                    max(needed.strength, tests["residual"].strength),
                    _reason(failed) if failed else _EITHER_WAY if close else _UPSTREAM,
                    (j, i) if leans else None,
                    margin if leans else None,
                )
        return finding

    def _background(self) -> float:
        """How strong a fitted effect must be to stand out, where the model fits poorly.

        It is 0 unless most of the unlinked pairs still depend on each other. Then the regressions
        mend each other's errors with weak edges, of about the strength that those pairs show.
        """
        left = [tests["residual"] for tests in self._others.values()]
        if len(left) < _PAIRS_FOR_BACKGROUND:
            return 0.0
        return 2 * median(v.strength if v.p < self._rule.alpha else 0.0 for v in left)

    def _upstream_of_mediators(self) -> set[Pair]:
        """If j acts on i through a hidden mediator, so do j's ancestors: each has a UCP to i."""
        pairs: set[Pair] = set()
        for (j, i), tests in self._fitted.items():
            failed = _failed(tests, self._for_fitted)
            if failed and failed[0] in SPREADS and not self._problem.required[j, i]:
                ancestors = reachable(j, self._parents)
                # One false alarm would spread to them all, so it must be that much surer.
                if tests[failed[0]].p * len(ancestors) < self._for_fitted.alpha:
                    pairs.update((ancestor, i) for ancestor in ancestors)
        return pairs

    def _excuse(self, tests: _Verdicts) -> str | None:
        """Why a p-value below α did not count."""
        if _failed(tests, self._rule):
            return BY_CHANCE
        return TOO_WEAK if _failed(tests, Rule(self._rule.alpha)) else None


def _all(pairs: Mapping[Pair, _Verdicts]) -> list[Verdict]:
    return [verdict for tests in pairs.values() for verdict in tests.values()]


def _failed(tests: _Verdicts, rule: Rule) -> list[str]:
    """The tests that found dependence, the clearest first."""
    return sorted((name for name in tests if rule.dependent(tests[name])), key=tests.__getitem__)


def _reason(failed: list[str]) -> str | None:
    return _SPREAD if failed[0] in SPREADS else None if "residual" in failed else _LEVEL


def _p_values(tests: Mapping[str, Verdict]) -> dict[str, float]:
    return {name: verdict.p for name, verdict in tests.items()}

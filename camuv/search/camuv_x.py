"""CAM-UV-X: a second look at CAM-UV's hidden pairs, after Pham, Maeda and Shimizu (2025).

1. Wider regressions. Hidden partners join the pair's two regressions, fewest first. If that
   makes the residuals independent, the pair is absent. If it takes i in j's regression, and nothing
   works in reverse, i → j is an edge. There are many tries, so independence needs p above 0.2.
2. Needed variables. Only a parent can take a noise out of a residual. If step 1 needed k in i's
   regression, a hidden pair (k, i) leans k → i.
3. Conditional independence. With an edge k → i, a hidden pair (i, j) leans i → j if k and j's
   residual are dependent, but independent given i (p above 0.05), by a score test on ranks. No
   longer path may already lead from i to j.

A pair with evidence both ways gets no lean, and no lean has a `margin`. Step 1 stops after 30,000
tests, and step 3 after 300 triples, with a note.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import NamedTuple

from camuv.errors import check_number
from camuv.graph.paths import reachable
from camuv.protocols import Evidence, Finding, Problem, Residual, Verdict
from camuv.search._conditional_test import conditional_log_p
from camuv.search._rules import Pair, Rule
from camuv.search.camuv import CamuvSearch

_MOST_TESTS = 30_000
_MOST_SCREENED = 300

# Many sets are tried for each pair, so a p-value just above alpha would be found by luck.
_CLEAR = 0.2
_SCREENED = 0.05

_ABSENT = "The residuals are independent once their regressions take in {}."
_EDGE = "The residuals are independent in this direction only, once their regressions take in {}."
_NEEDED = "The effect's residual is independent of a third variable's only with this cause fitted."
_SCREENS = "Given this cause, one of its own causes tells nothing more about the effect."


@dataclass(frozen=True)
class CamuvXSearch(CamuvSearch):
    """The paper's search, then wider regression sets for each hidden pair, then leans.

    A pair's two regressions take in up to `max_added` more variables between them, each drawn from
    a variable's `max_neighbours` strongest hidden partners.
    """

    max_added: int = 2
    max_neighbours: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("search.max_added", self.max_added, 0, 6, whole=True)
        check_number("search.max_neighbours", self.max_neighbours, 1, 8, whole=True)

    def run(self, problem: Problem) -> Finding:
        review = _HiddenPairReview(self, problem, super().run(problem))
        review.resolve_pairs()
        review.add_leans()
        if review.cut_short:
            review.finding.notes.append(
                "There were too many hidden pairs for camuv_x to look at them all again. "
                "The rest stand as search=camuv left them."
            )
        return review.finding


class _Attempt(NamedTuple):
    """Two residuals to test. `added` holds the (predictor, variable) links beyond known edges."""

    first: Residual
    second: Residual
    added: tuple[Pair, ...]

    def without(self, predictor: int, variable: int) -> tuple[Residual, ...]:
        return tuple(
            Residual(variable, r.on - {predictor}) if r.variable == variable else r
            for r in (self.first, self.second)
        )


class _HiddenPairReview:
    def __init__(self, search: CamuvXSearch, problem: Problem, finding: Finding) -> None:
        self.search, self.problem, self.finding = search, problem, finding
        self.rule = Rule(problem.alpha, search.min_strength)
        self.clear = Rule(max(problem.alpha, _CLEAR), search.min_strength)
        self.parents: list[frozenset[int]] = [frozenset()] * problem.size
        for cause, effect in finding.edges:
            self.parents[effect] |= {cause}
        self.partners: list[dict[int, float]] = [{} for _ in range(problem.size)]
        for (i, j), evidence in finding.hidden.items():
            self.partners[i][j] = self.partners[j][i] = evidence.strength or 0.0
        self.needed: dict[Pair, Verdict] = {}
        self.asked: set[frozenset[Residual]] = set()
        self.cut_short = False

    def resolve_pairs(self) -> None:
        """Lemmas 2 and 3 ask only that some regression sets work; CAM-UV tried just one choice."""
        before = None
        while len(self.finding.hidden) != before:
            before = len(self.finding.hidden)
            for done, pair in enumerate(self._queue()):
                if len(self.asked) >= _MOST_TESTS:
                    self.cut_short = True
                    return
                self.problem.progress("Revisiting hidden pairs", done, before)
                self._resolve(*pair)

    def _queue(self) -> list[Pair]:
        """The least entangled pairs first, since small sets are the likeliest to settle them."""
        links = self.partners
        return sorted(
            self.finding.hidden,
            key=lambda pair: (len(links[pair[0]]) + len(links[pair[1]]), links[pair[0]][pair[1]]),
        )

    def _resolve(self, i: int, j: int) -> None:
        if found := self._separate(i, j, linked=False):
            attempt, left = found
            reason = _ABSENT.format(_in_words(attempt))
            self.finding.absent[i, j] = Evidence({"residual": left.p}, left.strength, reason)
        else:
            directions = [pair for pair in [(i, j), (j, i)] if self._may_cause(*pair)]
            passed = [(pair, f) for pair in directions if (f := self._separate(*pair, linked=True))]
            if len(passed) != 1:
                return
            (cause, effect), (attempt, left) = passed[0]
            needed = self._test(*attempt.without(cause, effect))
            if not self.rule.dependent(needed):
                return
            self.finding.edges[cause, effect] = Evidence(
                {"dependence": needed.p, "residual": left.p},
                needed.strength,
                _EDGE.format(_in_words(attempt)),
            )
            self.parents[effect] |= {cause}
        del self.finding.hidden[i, j], self.partners[i][j], self.partners[j][i]
        # By Lemma A only a parent can take a noise term out of a residual.
        for link in attempt.added:
            if self.rule.dependent(verdict := self._test(*attempt.without(*link))):
                self.needed[link] = min(verdict, self.needed.get(link, verdict))

    def _separate(self, i: int, j: int, *, linked: bool) -> tuple[_Attempt, Verdict] | None:
        """The smallest sets that make the residuals independent, with i in j's if `linked`."""
        own = {i: self.parents[i], j: self.parents[j] | {i} if linked else self.parents[j]}
        links = [(k, v) for v, other in [(i, j), (j, i)] for k in self._candidates(v, other)]
        for size in range(self.search.max_added + 1):
            attempts = [
                _Attempt(_widen(i, own[i], added), _widen(j, own[j], added), added)
                for added in combinations(links, size)
            ]
            self.problem.residuals.expect(attempt[:2] for attempt in attempts)
            results = [(attempt, self._test(*attempt[:2])) for attempt in attempts]
            if passed := [result for result in results if not self.clear.dependent(result[1])]:
                return max(passed, key=lambda result: result[1])
        return None

    def _candidates(self, variable: int, other: int) -> list[int]:
        """A parent that CAM-UV missed is among the variable's hidden partners."""
        strengths = self.partners[variable]
        ranked = sorted(strengths, key=strengths.__getitem__, reverse=True)
        possible = (k for k in ranked if k != other and self._may_cause(k, variable))
        return list(islice(possible, self.search.max_neighbours))

    def _may_cause(self, cause: int, effect: int) -> bool:
        return self.problem.allowed[cause, effect] and effect not in reachable(cause, self.parents)

    def _test(self, *residuals: Residual) -> Verdict:
        self.asked.add(frozenset(residuals))
        return self.problem.residuals.test(*residuals)

    def add_leans(self) -> None:
        """Give a direction to the hidden pairs that have evidence for one and not the other."""
        claims = {link: (verdict.log_p, _NEEDED) for link, verdict in self.needed.items()}
        claims = dict(self._screenings()) | claims
        taken = []
        for cause, effect in sorted(claims, key=claims.__getitem__):
            contested = (effect, cause) in claims
            if cause in self.partners[effect] and not contested and self._may_cause(cause, effect):
                self.parents[effect] |= {cause}
                taken.append((cause, effect))
        for cause, effect in taken:
            log_p, reason = claims[cause, effect]
            others = self.parents[effect] - {cause}
            # Screening shows only an ancestor, which a longer path may already account for.
            if reason == _SCREENS and any(cause in reachable(k, self.parents) for k in others):
                continue
            pair = (min(cause, effect), max(cause, effect))
            evidence = self.finding.hidden[pair]
            p_values = {**evidence.p_values, "lean": math.exp(log_p)}
            self.finding.hidden[pair] = replace(
                evidence, lean=(cause, effect), p_values=p_values, reason=reason
            )

    def _screenings(self) -> Iterator[tuple[Pair, tuple[float, str]]]:
        """If k → i, and i alone separates k from j's residual, then i is an ancestor of j."""
        triples = [
            (k, cause, effect)
            for pair in self._queue()
            for cause, effect in (pair, pair[::-1])
            if self._may_cause(cause, effect)
            for k in self.parents[cause] - self.parents[effect]
        ]
        self.cut_short |= len(triples) > _MOST_SCREENED
        best: dict[Pair, float] = {}
        for k, cause, effect in triples[:_MOST_SCREENED]:
            left = Residual(effect, self.parents[effect])
            log_p = _screen(self.problem, k, left, ())
            if (
                log_p < math.log(self.rule.alpha)
                and _screen(self.problem, k, left, (cause,))
                > math.log(max(self.rule.alpha, _SCREENED))
                # A cause that nearly copies k would seem to screen it off from anything.
                and _screen(self.problem, cause, left, (k,)) < math.log(self.rule.alpha)
            ):
                best[cause, effect] = min(log_p, best.get((cause, effect), 0))
        return ((link, (log_p, _SCREENS)) for link, log_p in best.items())


def _widen(variable: int, parents: frozenset[int], added: tuple[Pair, ...]) -> Residual:
    return Residual(variable, parents.union(k for k, target in added if target == variable))


def _screen(problem: Problem, first: int, second: Residual, given: tuple[int, ...]) -> float:
    residuals = (Residual(first), second, *map(Residual, given))
    return conditional_log_p(*map(problem.residuals.values, residuals))


def _in_words(attempt: _Attempt) -> str:
    if count := len({predictor for predictor, _ in attempt.added}):
        return f"{count} more of the variables that share hidden pairs with them"
    return "all the causes found for them"

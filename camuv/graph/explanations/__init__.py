"""Why a pair got its verdict, in plain words and from the stored graph alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from camuv.errors import InputError, suggest
from camuv.graph.explanations import chances
from camuv.graph.fields import GraphFields
from camuv.graph.links import alpha_of
from camuv.graph.names import find_name, lagged_name, split_lag
from camuv.graph.pairs import AbsentPair, Edge, HiddenPair, Mark, failed_test
from camuv.graph.text import (
    chance,
    context_columns,
    counted,
    decimal,
    lagged_copies,
    listed,
    p_phrase,
    percent,
    some,
    visible,
)

_MOST_NAMES = 5
_ALL_MEASURED = ("pc", "cam", "resit")
_MARKS = {
    "---": "{a} and {b} are linked directly, but the search could not tell in which direction.",
    "<->": "{a} and {b} are linked, and the search found that neither causes the other. It puts "
    "the link down to something unmeasured that acts on both.",
    "o->": "{a} and {b} are linked, and the search found that {b} does not cause {a}. Either {a} "
    "causes {b}, or something unmeasured acts on both, or both hold.",
    "o-o": "{a} and {b} are linked, but the search could not tell how. Either may cause the other, "
    "or something unmeasured may act on both.",
}
_CHECKS = {
    "level": "a shared rise and fall",
    "spread": "a spread of one that changes with the other",
    "spread_along_cause": "a spread that changes with the cause",
    "spread_along_curve": "a spread that changes along the fitted curve",
}
_SIGNS: dict[str | None, str] = {
    "+": "A higher {cause} raises {effect}.",
    "-": "A higher {cause} lowers {effect}.",
    "~": "The effect has no single sign: it changes with the level of this cause, or of another.",
}
_NO_PROOF = "That does not prove that there is none: a weak effect can be missed in few rows."
_NOT_KEPT = "The search kept no p-value for this pair."


def explain(graph: GraphFields, a: str, b: str) -> str:
    """Paragraphs, one a line: the verdict, the tests behind it, and what follows from it."""
    a, b = _variable(graph, str(a)), _variable(graph, str(b))
    if a == b:
        raise InputError(f"Name two different variables, not '{a}' twice.")
    pair = _Pair(graph, a, b)
    paragraphs = [
        *pair.over_all_lags(),
        *pair.verdict(),
        *chances.background(graph, a, b),
        pair.stability(),
        pair.other_lags(),
        _warnings(graph),
    ]
    return "\n".join(visible(paragraph) for paragraph in paragraphs if paragraph)


def _warnings(graph: GraphFields) -> str:
    """The gist of each, since they are long and the same for every pair."""
    gists = [graph.note(text).brief for text in graph.warnings]
    opening = "The whole result is in doubt, so read its warnings first."
    return " ".join([opening, *gists]) if gists else ""


def _variable(graph: GraphFields, name: str) -> str:
    stem, lag = split_lag(name)
    for spelling in (name, stem) if lag == 0 else (name,):
        if found := find_name(spelling, graph.variables):
            return found
    left_out = (n.text for n in graph.note_records if n.kind == "left_out" and name in n.about)
    hint = next(left_out, None) or suggest(name, graph.variables)
    if lag and graph.settings.get("lags") and stem in graph.variables:
        hint = f"The search did not use that lag. Ask about '{stem}' to see all its lags."
    raise InputError(f"'{name}' is not a variable of this graph. {hint}")


@dataclass(frozen=True)
class _Pair:
    graph: GraphFields
    a: str
    b: str

    def over_all_lags(self) -> Iterator[str]:
        """Two names without a lag may mean two whole series, so the summary graph comes first."""
        own = [edge for edge in self.graph.summary if {edge.cause, edge.effect} == {self.a, self.b}]
        for edge in sorted(own, key=lambda edge: -(edge.chance or 0)):
            cause, effect = f"'{edge.cause}'", f"'{edge.effect}'"
            said = f"the graph has an effect of {cause} on {effect}"
            if edge.chance is not None:
                said = f"the chance that {cause} acts on {effect} is {chance(edge.chance)}"
            delay = edge.delay or listed([counted(lag, "step", zero="0") for lag in edge.lags])
            yield f"Over all lags, {said}" + (f" (delay: {delay})." if delay else ".")
        if own:
            yield "What follows is about one and the same time step."

    def verdict(self) -> Iterator[str]:
        graph, either = self.graph, ((self.a, self.b), (self.b, self.a))
        if edge := next((e for e in graph.edges if (e.cause, e.effect) in either), None):
            return self._edge(edge)
        if hidden := next((p for p in graph.hidden_pairs if p.between in either), None):
            return self._hidden(hidden)
        if mark := next((m for m in graph.marks if m.between in either), None):
            return self._mark(mark)
        return self._absent(next((p for p in graph.absent_pairs if p.between in either), None))

    def _edge(self, edge: Edge) -> Iterator[str]:
        cause, effect = f"'{edge.cause}'", f"'{edge.effect}'"
        failed = failed_test(edge, alpha_of(self.graph))
        if edge.given:
            yield f"{cause} → {effect} was given: prior knowledge required it."
        elif edge.doubts or failed == "residual":  # a stored graph may be older than doubts
            yield " ".join([f"{cause} → {effect} is an edge in doubt.", *edge.doubts])
        elif self.graph.warnings:
            yield f"{cause} → {effect} is an edge, in a result that comes with a warning."
        elif self._beside_a_path(edge):
            yield f"{cause} → {effect}: the data point to an effect of {cause} on {effect}."
        else:
            yield f"{cause} → {effect}: the data point to a direct effect of {cause} on {effect}."
        if edge.lag:
            column, steps = split_lag(edge.cause)[0], counted(edge.lag, "step")
            yield f"{cause} is '{column}' {steps} earlier, so time sets the direction."
        elif edge.cause in (self.graph.settings.get("randomised") or ()):
            yield f"{cause} was assigned at random, which sets the direction."
        if unordered := {edge.cause, edge.effect} & {*self.graph.settings.get("categories", ())}:
            yield f"The effect has no sign, as the levels of {_names(unordered)} have no order."
        else:
            yield _SIGNS.get(edge.sign, "").format(cause=cause, effect=effect)
        if not (edge.given or edge.p_values):
            yield self._chances(edge.cause, edge.effect)
        yield self._beside_a_path(edge)

        tests = []
        if (p := edge.p_values.get("dependence")) is not None:
            others = self._causes(edge.effect) - {edge.cause}
            rest = f" once the fitted effect of {_names(others)} is taken out" if others else ""
            if self._rejects(p):
                tests.append(f"{effect} depends on {cause}{rest} ({p_phrase(p)}).")
            elif edge.given:
                tests.append(f"{effect} shows no dependence on {cause}{rest} ({p_phrase(p)}).")
            else:
                tests.append("The effect is too weak for the test of dependence to confirm it.")
        if (p := edge.p_values.get("residual")) is not None:
            found = "still depends on it" if self._rejects(p) else "passes as independent of it"
            tests.append(
                f"With the fitted effect of {cause} taken out, what remains of {effect} {found} "
                f"({p_phrase(p)}). A wrong direction or an unmeasured link tends to leave some "
                "dependence."
            )
        if edge.given and failed:
            tests.append("So the data speak against this edge.")
        left = (p for name, p in edge.p_values.items() if name not in ("dependence", "residual"))
        plain = not (failed or any(map(self._rejects, left)))
        yield self._evidence([*tests, _other_tests(edge.p_values)], edge, plain or edge.given)
        if (search := self.graph.settings.get("search")) in _ALL_MEASURED and not edge.given:
            yield f"search={search} assumes that nothing unmeasured acts on two of the variables."

    def _hidden(self, pair: HiddenPair) -> Iterator[str]:
        first, second = pair.lean or (self.a, self.b)
        a, b = f"'{first}'", f"'{second}'"
        rejecting = {name: p for name, p in pair.p_values.items() if self._rejects(p)}
        if self.graph.has_probabilities:
            yield f"{a} and {b} are a hidden pair: something unmeasured may well join them."
            yield self._chances(first, second)
        elif pair.p_values and not rejecting:
            yield (
                f"{a} and {b} are a hidden pair. That rests on the fitted graph as a whole, not on "
                "a test of these two, so it is weak evidence of a link."
            )
        else:
            yield (
                f"{a} and {b} are a hidden pair: they are linked, but the data leave open how. "
                "Something unmeasured may act on both, or lie between them, or the model may fit "
                "them poorly. A direct effect is not ruled out."
            )
        # Only the tests that found something: another that misses it does not speak against them.
        tests = []
        if "dependence" in rejecting:
            tests.append(f"One depends on the other ({p_phrase(rejecting['dependence'])}).")
        if "residual" in rejecting:
            tests.append(self._left(pair, "depend on each other"))
        measured = bool(tests) or not (pair.p_values or self.graph.has_probabilities)
        tests.append(_other_tests(rejecting, "shows"))
        shown = replace(pair, strength=pair.strength if measured else None)
        yield self._evidence(tests, shown, plain=bool(rejecting))
        if pair.lean:
            yield self._lean(pair, a, b)
        yield self._advice(a, b)

    def _lean(self, pair: HiddenPair, a: str, b: str) -> str:
        why = "."
        if pair.margin is not None:
            why = f", which fits better than the reverse by {pair.margin:.3g} in log-likelihood."
        if pair.lean_stability is not None:
            why += f" It runs that way in {percent(pair.lean_stability)} of the resamples."
        return f"The likelier direction is {a} → {b}{why} That is only a hint."

    def _advice(self, a: str, b: str) -> str:
        """None under a warning, which says what to do first."""
        if self.graph.warnings:
            return ""
        if past := [name for name in (self.a, self.b) if self._lag(name)]:
            return (
                f"'{past[0]}' comes first in time, so any effect runs from it. To settle the pair, "
                "try more lags, measure what may drive both or lie between them, or intervene: set "
                f"'{split_lag(past[0])[0]}' in an experiment, and see what follows."
            )
        return (
            "To settle it, measure a third variable that may act on both or lie between them, "
            f"and fit again. Or intervene: set {a} in an experiment and see whether {b} "
            "changes, and the other way round."
        )

    def _mark(self, mark: Mark) -> Iterator[str]:
        if not (self.graph.has_probabilities and mark.kind == "---"):
            a, b = (f"'{name}'" for name in mark.between)
            yield _MARKS[mark.kind].format(a=a, b=b)
            yield f"The mark is {a} {mark.kind} {b}. {_NOT_KEPT}"
            return
        own = chances.chances_of(self.graph, *mark.between)
        a, b = mark.between if mark.ordered else own.likelier
        # A stored graph may be older than `ordered`.
        if ordered := mark.ordered or bool(self._lag(a)):
            why = "Time" if self._lag(a) else "What is known of their order"
            yield (
                f"'{a}' → '{b}' is an unsure link. {why} allows no other direction, but the data "
                "do not establish that there is a direct effect."
            )
        else:
            yield f"'{a}' and '{b}' are linked, but neither direction is sure enough for an arrow."
        yield chances.in_words(own.starting_at(a), ordered=ordered)
        if not ordered and 1 - own.linked > 2 * min(own.forward, own.backward):
            yield "Most of the doubt is whether one acts directly on the other at all."
        yield self._beside_a_path(mark)
        if mark.lean_stability is not None:
            share = percent(mark.lean_stability)
            yield f"'{a}' → '{b}' is the best guess in {share} of the resamples."
        if not self.graph.warnings:
            way = "collect more rows" if ordered else "give their order as prior knowledge"
            yield (
                f"To settle it, {way}, or set '{split_lag(a)[0] if self._lag(a) else a}' in an "
                f"experiment and see whether '{b}' changes."
            )

    def _absent(self, pair: AbsentPair | None) -> Iterator[str]:
        both, lags = f"'{self.a}' and '{self.b}'", (self._lag(self.a), self._lag(self.b))
        context = context_columns(self.graph).intersection((self.a, self.b))
        if pair is None and all(lags):
            a, b = (
                lagged_name(split_lag(name)[0], lag - min(lags))
                for name, lag in zip((self.a, self.b), lags, strict=True)
            )
            yield (
                f"{both} are both earlier values, so they were not tested. The graph is the same "
                f"at every step: ask about '{a}' and '{b}'."
            )
        elif pair is None and context and not self._weighed:
            yield (
                f"{both} were not tested. Context can only be a cause, and is not tried as a cause "
                "of other context or of earlier values, nor where prior knowledge forbids it."
            )
        else:
            step = bool(self.graph.settings.get("lags")) and not any(lags) and not context
            when = " within one time step" * step
            yield f"No direct link was found between {both}{when}. {_NO_PROOF}"
            if pair is None or not pair.p_values:
                yield self._chances(self.a, self.b)
            yield self._absent_evidence(pair or AbsentPair((self.a, self.b)))
            yield self._route()

    def _absent_evidence(self, pair: AbsentPair) -> str:
        left = {name: p for name, p in pair.p_values.items() if name != "dependence"}
        if rejecting := [p for p in left.values() if self._rejects(p)]:
            text = f"A test gave {p_phrase(min(rejecting))}, which the search did not count."
            return self._evidence([text], pair, plain=False)
        tests = [self._left(pair, "show no dependence"), _other_tests(left)]
        return self._evidence(tests, pair, plain="dependence" not in pair.p_values)

    def _left(self, pair: HiddenPair | AbsentPair, found: str) -> str:
        """The test of what the graph leaves unexplained."""
        if (p := pair.p_values.get("residual")) is None:
            return ""
        if causes := self._causes(self.a) | self._causes(self.b):
            subject = f"With the effects of their causes ({_names(causes)}) taken out, the two"
        else:
            subject = "Their residuals" if pair.reason else "The two"
        return f"{subject} {found} ({p_phrase(p)})."

    def _evidence(self, tests: list[str], item: Edge | HiddenPair | AbsentPair, plain: bool) -> str:
        """`plain` says that comparing the p-values with α is what gave the verdict."""
        sentences = [*tests, item.reason or ""]
        if not (item.p_values or self.graph.has_probabilities):
            sentences.append(_NOT_KEPT)
        elif item.p_values and plain and "alpha" in self.graph.settings:
            alpha = alpha_of(self.graph)
            sentences.append(f"A p-value below α = {alpha:.3g} counts as dependence.")
        if item.p_values and (group := self.graph.settings.get("group")):
            sentences.append(f"Each test ran within each '{group}', and the results were combined.")
        if item.strength is not None and not isinstance(item, AbsentPair):
            sentences.append(f"The strength is {decimal(item.strength)}, on a scale from 0 to 1.")
        return " ".join(filter(None, sentences))

    def _chances(self, a: str, b: str) -> str:
        if not self.graph.has_probabilities:
            return ""
        return chances.in_words(chances.chances_of(self.graph, a, b))

    def _beside_a_path(self, link: Edge | Mark) -> str:
        if not (link.hidden_path or chances.chances_of(self.graph, self.a, self.b).hidden >= 0.5):
            return ""
        return (
            "A hidden path may well join the two, too. An unmeasured confounder would bias "
            "the size of the effect, and an unmeasured mediator would make it indirect."
        )

    def _route(self) -> str:
        """How two variables without a direct link may still move together."""
        parents: dict[str, list[str]] = {}
        for edge in self.graph.edges:
            parents.setdefault(edge.effect, []).append(edge.cause)
        to_a, to_b = _paths_to(self.a, parents), _paths_to(self.b, parents)
        if path := to_b.get(self.a) or to_a.get(self.b):
            steps = " → ".join(f"'{name}'" for name in path)
            return f"The graph does have an indirect effect: {steps}."
        if shared := to_a.keys() & to_b.keys():
            nearest = min(shared, key=lambda name: (len(to_a[name]) + len(to_b[name]), name))
            return f"They may still move together, since '{nearest}' acts on both."
        return ""

    def stability(self) -> str:
        either = ((self.a, self.b), (self.b, self.a))
        if (shares := next((s for s in self.graph.shares if s.between in either), None)) is None:
            return ""
        a, b = shares.between
        lumped = any(mark.stability is None for mark in self.graph.marks)
        unlinked = shares.absent - shares.marked
        outcomes = {
            f"'{a}' → '{b}'": shares.forward,
            f"'{b}' → '{a}'": shares.backward,
            "a hidden pair": shares.hidden,
            "a link without a sure direction": shares.marked,
            # A stored graph may have counted its marks as absent.
            "neither an edge nor a hidden pair" if lumped else "no link": unlinked,
        }
        ranked = sorted(outcomes.items(), key=lambda outcome: -outcome[1])
        parts = [f"{verdict} in {percent(share)}" for verdict, share in ranked if share]
        count = self.graph.settings.get("bootstrap")
        resamples = counted(count, "resample") if isinstance(count, int) else "resamples"
        return f"On {resamples} of the rows, the search found {listed(parts)}."

    def other_lags(self) -> str:
        """In a time series, "a" and "b" name one step, and the link may be at another."""
        if not self.graph.settings.get("lags"):
            return ""
        columns = {split_lag(name)[0] for name in (self.a, self.b)}
        links = [(edge.cause, edge.effect, "'{}' → '{}'") for edge in self.graph.edges]
        links += [(*p.between, "the hidden pair of '{}' and '{}'") for p in self.graph.hidden_pairs]
        links += [
            (*m.between, "an unsure link from '{}' to '{}'") for m in self.graph.marks if m.ordered
        ]
        others = [
            words.format(a, b)
            for a, b, words in links
            if {a, b} != {self.a, self.b} and {split_lag(a)[0], split_lag(b)[0]} == columns
        ]
        return f"At other lags, the graph has {some(others, _MOST_NAMES)}." if others else ""

    def _causes(self, name: str) -> set[str]:
        causes = {edge.cause for edge in self.graph.edges if edge.effect == name}
        leans = (pair.lean for pair in self.graph.hidden_pairs if pair.lean)
        return causes.union(cause for cause, effect in leans if effect == name)

    @property
    def _weighed(self) -> bool:
        return any({*pair.between} == {self.a, self.b} for pair in self.graph.probabilities)

    def _lag(self, name: str) -> int:
        return (split_lag(name)[1] or 0) if name in lagged_copies(self.graph) else 0

    def _rejects(self, p: float) -> bool:
        return p < alpha_of(self.graph)


def _paths_to(end: str, parents: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """For each ancestor of `end`, a shortest path to it."""
    paths, queue = {end: [end]}, [end]
    for name in queue:
        for parent in parents.get(name, ()):
            if parent not in paths:
                paths[parent] = [parent, *paths[name]]
                queue.append(parent)
    return paths


def _other_tests(p_values: Mapping[str, float], verb: str = "was also checked for") -> str:
    checks = [f"{words} ({p_phrase(p_values[k])})" for k, words in _CHECKS.items() if k in p_values]
    tests = [
        f"The {name.replace('_', ' ')} test gave {p_phrase(p)}."
        for name, p in p_values.items()
        if name not in ("dependence", "residual", *_CHECKS)
    ]
    if checks:
        tests.insert(0, f"What remains {verb} {listed(checks)}.")
    return " ".join(tests)


def _names(names: set[str]) -> str:
    return some([f"'{name}'" for name in sorted(names)], _MOST_NAMES)

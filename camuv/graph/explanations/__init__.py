"""Why a pair got its verdict, in plain words and from the stored graph alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from camuv.errors import InputError, suggest
from camuv.graph.fields import GraphFields
from camuv.graph.names import find_name, lagged_name, split_lag
from camuv.graph.pairs import AbsentPair, Edge, HiddenPair, Mark, failed_test
from camuv.graph.text import (
    context_columns,
    counted,
    decimal,
    lagged_copies,
    listed,
    p_value,
    percent,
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
_NO_PROOF = "That is no proof of absence: a weak effect can be missed, above all in few rows."
_NOT_KEPT = "The search kept no p-value for this pair."
# For a graph that records no alpha.
_USUAL_ALPHA = 0.01


def explain(graph: GraphFields, a: str, b: str) -> str:
    """Paragraphs, one a line: the verdict, the tests behind it, and what follows from it."""
    a, b = _variable(graph, str(a)), _variable(graph, str(b))
    if a == b:
        raise InputError(f"Name two different variables, not '{a}' twice.")
    pair = _Pair(graph, a, b)
    paragraphs = [*pair.verdict(), pair.stability(), pair.other_lags()]
    return "\n".join(visible(paragraph) for paragraph in paragraphs if paragraph)


def _variable(graph: GraphFields, name: str) -> str:
    stem, lag = split_lag(name)
    for spelling in (name, stem) if lag == 0 else (name,):
        if found := find_name(spelling, graph.variables):
            return found
    left_out = (n for n in graph.notes if n.startswith("Left out") and f"'{name}'" in n)
    hint = next(left_out, None) or suggest(name, graph.variables)
    raise InputError(f"'{name}' is not a variable of this graph. {hint}")


@dataclass(frozen=True)
class _Pair:
    graph: GraphFields
    a: str
    b: str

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
        if edge.given:
            yield f"{cause} → {effect} was given: prior knowledge required it."
        else:
            yield f"{cause} → {effect}: the data point to a direct effect of {cause} on {effect}."
        if edge.lag:
            column, steps = split_lag(edge.cause)[0], counted(edge.lag, "step")
            yield f"{cause} is '{column}' {steps} earlier, so time sets the direction."

        tests = []
        if (p := edge.p_values.get("dependence")) is not None:
            others = self._causes(edge.effect) - {edge.cause}
            rest = f" once the fitted effect of {_names(others)} is taken out" if others else ""
            found = "depends" if self._rejects(p) else "shows no dependence"
            tests.append(f"{effect} {found} on {cause}{rest} ({_p(p)}).")
        if (p := edge.p_values.get("residual")) is not None:
            found = "still depends" if self._rejects(p) else "shows no dependence"
            tests.append(
                f"With the fitted effect of {cause} taken out, what remains of {effect} {found} on "
                f"it ({_p(p)}). A wrong direction or an unmeasured link tends to leave some."
            )
        if edge.given and failed_test(edge, self._alpha or _USUAL_ALPHA):
            tests.append("So the data speak against this edge.")
        yield self._evidence(tests, edge)
        if (search := self.graph.settings.get("search")) in _ALL_MEASURED and not edge.given:
            yield f"search={search} assumes that nothing unmeasured acts on two of the variables."

    def _hidden(self, pair: HiddenPair) -> Iterator[str]:
        a, b = (f"'{name}'" for name in pair.lean or (self.a, self.b))
        yield (
            f"{a} and {b} are a hidden pair: they are linked, but the data leave open how. "
            "Something unmeasured may act on both, or lie between them, or the model may fit them "
            "poorly. A direct effect is not ruled out."
        )
        yield self._evidence(self._left(pair), pair)
        if pair.lean:
            why = "."
            if pair.margin is not None:
                why = (
                    f", which fits better than the reverse by {pair.margin:.3g} in log-likelihood."
                )
            yield f"The likelier direction is {a} → {b}{why} This lean is a hint, not a finding."
        past = [name for name in (self.a, self.b) if self._lag(name)]
        if past:
            yield (
                f"'{past[0]}' comes first in time, so any effect runs from it. To settle the pair, "
                "try more lags, measure what may drive both or lie between them, or intervene: set "
                f"'{split_lag(past[0])[0]}' in an experiment, and see what follows."
            )
        else:
            yield (
                "To settle it, measure a third variable that may act on both or lie between them, "
                f"and fit again. Or intervene: set {a} in an experiment and see whether {b} "
                "changes, and the other way round."
            )

    def _mark(self, mark: Mark) -> Iterator[str]:
        a, b = (f"'{name}'" for name in mark.between)
        yield _MARKS[mark.kind].format(a=a, b=b)
        yield f"The mark is {a} {mark.kind} {b}. {_NOT_KEPT}"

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
        elif pair is None and context:
            yield (
                f"{both} were not tested. Context is a cause only, and is not tried as a cause of "
                "other context, of earlier values, or against prior knowledge."
            )
        else:
            yield f"No direct link was found between {both}. {_NO_PROOF}"
            yield self._evidence(self._left(pair), pair) if pair else _NOT_KEPT
            yield self._route()

    def _left(self, pair: HiddenPair | AbsentPair) -> list[str]:
        """The test of what the graph leaves unexplained."""
        if (p := pair.p_values.get("residual")) is None:
            return []
        found = "depend on each other" if self._rejects(p) else "show no dependence"
        if causes := self._causes(self.a) | self._causes(self.b):
            return [
                f"With the effects of their causes ({_names(causes)}) taken out, "
                f"the two {found} ({_p(p)})."
            ]
        return [f"The two {found} ({_p(p)})."]

    def _evidence(self, tests: list[str], item: Edge | HiddenPair | AbsentPair) -> str:
        sentences = [*tests, item.reason or "", _other_tests(item.p_values)]
        if not item.p_values:
            sentences.append(_NOT_KEPT)
        elif (alpha := self._alpha) is not None:
            sentences.append(f"A p-value below α = {alpha:g} counts as dependence.")
        if item.p_values and (group := self.graph.settings.get("group")):
            sentences.append(f"Each test ran within each '{group}', and the results were combined.")
        if item.strength is not None and not isinstance(item, AbsentPair):
            sentences.append(f"The strength is {decimal(item.strength)}, on a scale from 0 to 1.")
        return " ".join(filter(None, sentences))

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
        outcomes = {
            f"'{a}' → '{b}'": shares.forward,
            f"'{b}' → '{a}'": shares.backward,
            "a hidden pair": shares.hidden,
            "neither an edge nor a hidden pair" if self.graph.marks else "no link": shares.absent,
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
        others = [
            words.format(a, b)
            for a, b, words in links
            if {a, b} != {self.a, self.b} and {split_lag(a)[0], split_lag(b)[0]} == columns
        ]
        return f"At other lags, the graph has {listed(others)}." if others else ""

    def _causes(self, name: str) -> set[str]:
        causes = {edge.cause for edge in self.graph.edges if edge.effect == name}
        leans = (pair.lean for pair in self.graph.hidden_pairs if pair.lean)
        return causes.union(cause for cause, effect in leans if effect == name)

    def _lag(self, name: str) -> int:
        return (split_lag(name)[1] or 0) if name in lagged_copies(self.graph) else 0

    @property
    def _alpha(self) -> float | None:
        alpha = self.graph.settings.get("alpha")
        return alpha if isinstance(alpha, float) else None

    def _rejects(self, p: float) -> bool:
        return p < (self._alpha or _USUAL_ALPHA)


def _paths_to(end: str, parents: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """For each ancestor of `end`, a shortest path to it."""
    paths, queue = {end: [end]}, [end]
    for name in queue:
        for parent in parents.get(name, ()):
            if parent not in paths:
                paths[parent] = [parent, *paths[name]]
                queue.append(parent)
    return paths


def _other_tests(p_values: Mapping[str, float]) -> str:
    checks = [f"{words} ({_p(p_values[k])})" for k, words in _CHECKS.items() if k in p_values]
    tests = [
        f"The {name.replace('_', ' ')} test gave {_p(p)}."
        for name, p in p_values.items()
        if name not in ("dependence", "residual", *_CHECKS)
    ]
    if checks:
        tests.insert(0, f"What remains was also checked for {listed(checks)}.")
    return " ".join(tests)


def _names(names: set[str]) -> str:
    words = [f"'{name}'" for name in sorted(names)]
    if len(words) > _MOST_NAMES + 1:
        words[_MOST_NAMES:] = [f"{len(words) - _MOST_NAMES} more"]
    return listed(words)


def _p(p: float) -> str:
    text = p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"

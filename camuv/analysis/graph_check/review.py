"""The complaints against a graph, found by mending it one step at a time.

One fault breaks many of a graph's claims. So the best repair is made first, and the rest are tested
again: what the repair explains is not held against the graph.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from camuv.analysis.graph_check.directions import Comparison, compare, gain_of, turned
from camuv.analysis.graph_check.independence import claims_of
from camuv.analysis.graph_check.results import (
    MissingLink,
    ReversedEdge,
    UnsupportedEdge,
    UntestableClaim,
)
from camuv.analysis.graph_check.stated import Belief
from camuv.analysis.graph_check.verdicts import Tester, Verdict
from camuv.analysis.system.diagram import Diagram, Pair
from camuv.analysis.system.sample import Sample
from camuv.errors import quoted
from camuv.graph import CausalGraph, PairChances

_FOR_LINKS = 0.7  # of the level; the rest is for reversals
_SURE, _CONSENT, _LIKELY = 0.8, 0.6, 0.5
_BEYOND_ERROR = 0.85
_RIVALS = 6
_MOST_REPAIRS = 40
_SUPPORTED = 0.01  # an edge or a direction with a smaller p-value is borne out


class _Repair(NamedTuple):
    gain: float
    pair: Pair
    diagram: Diagram
    kind: str  # "reversed", or a missing link's explanation


@dataclass
class Complaints:
    missing: list[MissingLink] = field(default_factory=list)
    unsupported: list[UnsupportedEdge] = field(default_factory=list)
    reversed: list[ReversedEdge] = field(default_factory=list)
    untestable: list[UntestableClaim] = field(default_factory=list)
    tested: int = 0


class Review:
    """`found` is what `search=auto` makes of the same table, told nothing of the belief.

    A misfit can favour the wrong direction beyond all chance. That search's weighing knows the
    signs of it, so a reversal needs its consent, and it says what lies behind a missing link.
    """

    def __init__(
        self,
        belief: Belief,
        samples: Sequence[Sample],
        tester: Tester,
        found: CausalGraph,
        fdr: float,
    ) -> None:
        self._belief, self._samples, self._tester, self._fdr = belief, samples, tester, fdr
        self._names, self._present = belief.names, samples[0].table.present
        self._chances = {frozenset(pair.between): pair for pair in found.probabilities}
        self._causes = [set(cause.effects) for cause in found.hidden_causes]
        self._diagram = belief.diagram
        self._repairs: list[_Repair] = []
        self._complaints = Complaints()

    def run(self) -> Complaints:
        while len(self._repairs) < _MOST_REPAIRS:
            if not (options := [*self._links(), *self._reversals()]):
                break
            self._repairs.append(max(options, key=lambda repair: repair.gain))
            self._diagram = self._repairs[-1].diagram
        self._list_missing()
        self._list_edges()
        return self._complaints

    def _unlinked(self, diagram: Diagram) -> dict[Pair, Verdict | None]:
        """An error of measurement excuses no link that the search, which knows them, is sure of."""
        verdicts = self._tester.unlinked(diagram)
        for pair, verdict in verdicts.items():
            if verdict and verdict.blurred and self._chances_of(*pair).linked >= _BEYOND_ERROR:
                verdicts[pair] = verdict._replace(p=verdict.plain_p, blurred=())
        return verdicts

    def _links(self) -> Iterable[_Repair]:
        """A step-down test, at Benjamini and Hochberg's level for the next discovery."""
        verdicts = {pair: v for pair, v in self._unlinked(self._diagram).items() if v}
        made = sum(repair.kind != "reversed" for repair in self._repairs)
        level = _FOR_LINKS * self._fdr * (made + 1) / max(len(verdicts) + made, 1)
        # A link that only an error of measurement would excuse may still be what others echo.
        if any(verdict.p <= level for verdict in verdicts.values()):
            failed = [pair for pair, verdict in verdicts.items() if verdict.plain_p <= level]
            for pair in sorted(failed, key=lambda pair: -verdicts[pair].size)[:_RIVALS]:
                yield self._link(*pair)

    def _link(self, a: int, b: int) -> _Repair:
        diagram, samples = self._diagram, self._samples
        ways = [(x, y) for x, y in ((a, b), (b, a)) if y not in diagram.ancestors[x]]
        gains = {way: gain_of(samples, diagram, diagram.with_edge(*way)) for way in ways}
        ways = [way for way in ways if way[1] < self._present]
        chances = self._chances_of(a, b)
        way = max(ways, key=lambda w: (self._chances_of(*w).forward > _SURE, gains[w]))
        under_one = any(cause >= {*chances.between} for cause in self._causes)
        hidden = chances.hidden if under_one or chances.linked < _LIKELY else chances.common_cause
        kind = "either"
        if hidden >= max(_LIKELY, chances.linked):
            kind = "hidden"
        elif chances.linked >= _SURE:
            kind = "edge"
        mended = diagram.with_confounder(*way) if kind == "hidden" else diagram.with_edge(*way)
        return _Repair(max(gains.values()), way, mended, kind)

    def _reversals(self) -> Iterable[_Repair]:
        made = sum(repair.kind == "reversed" for repair in self._repairs)
        level = (1 - _FOR_LINKS) * self._fdr * (made + 1) / max(len(self._belief.edges), 1)
        for edge in self._belief.edges:
            if edge in self._diagram.edges and self._chances_of(*edge).backward >= _CONSENT:
                other = self._turned(*edge)
                if other and (found := compare(self._samples, self._diagram, other)).p <= level:
                    yield _Repair(found.gain, edge, other, "reversed")

    def _turned(self, cause: int, effect: int) -> Diagram | None:
        if cause >= self._present or cause in self._diagram.siblings[effect]:
            return None
        return turned(self._diagram, cause, effect)

    def _list_missing(self) -> None:
        """Each repair is tested last of all, beside the others, and undone if they make it idle."""
        links: dict[Pair, tuple[str, Verdict]] = {}
        excused: dict[Pair, Verdict | None] = {}
        for _, pair, _, kind in self._repairs:
            if kind != "reversed":
                without = self._diagram.without_link(*pair)
                verdicts = self._unlinked(without)
                # The later repairs may have left it untestable.
                verdict = verdicts[min(pair), max(pair)] or self._first_verdict(pair)
                if verdict.plain_p * len(verdicts) > self._fdr * len(self._repairs):
                    self._diagram = without
                else:
                    links[pair] = kind, verdict
        rest = self._unlinked(self._diagram)
        every = {pair: v for pair, v in rest.items() if v} | {p: v for p, (_, v) in links.items()}
        qs = _adjusted([verdict.p for verdict in every.values()], _FOR_LINKS)
        plain_qs = _adjusted([verdict.plain_p for verdict in every.values()], _FOR_LINKS)
        self._complaints.tested = len(every)
        cut_short = len(self._repairs) == _MOST_REPAIRS
        for (pair, verdict), q, plain_q in zip(every.items(), qs, plain_qs, strict=True):
            if q <= self._fdr and pair in links:
                self._missing(pair, links[pair][0], verdict, q)
            elif q <= self._fdr and cut_short:
                repair = self._link(*pair)
                self._missing(repair.pair, repair.kind, verdict, q)
            elif plain_q <= self._fdr < q and verdict.blurred:
                excused[pair] = verdict
        self._complaints.missing.sort(key=lambda link: -link.strength)
        excused |= {pair: None for pair, verdict in rest.items() if verdict is None}
        for pair, found in excused.items():
            self._untestable(pair, "no link", self._why_untested(self._diagram, pair, found))

    def _first_verdict(self, pair: Pair) -> Verdict:
        place = [repair.pair for repair in self._repairs].index(pair)
        before = self._repairs[place - 1].diagram if place else self._belief.diagram
        verdict = self._unlinked(before)[min(pair), max(pair)]
        assert verdict is not None
        return verdict

    def _missing(self, pair: Pair, kind: str, verdict: Verdict, q: float) -> None:
        a, b = lean = self._named(pair)
        given = tuple(sorted(self._names[z] for z in verdict.given))
        edge = f"an edge '{a}' → '{b}'"
        if self._chances_of(*pair).forward < _SURE:
            edge = f"an edge, more likely '{a}' → '{b}',"
            if pair[0] in self._diagram.without_link(*pair).ancestors[pair[1]]:
                edge = f"an edge, which the rest of the graph would direct '{a}' → '{b}',"
        why = {
            "edge": f"It looks more like {edge} than a hidden common cause.",
            "hidden": "It looks more like something hidden than an edge.",
            "either": f"It may be {edge} or something hidden.",
        }
        related = f"They stay related, given {quoted(given, 6)}." if given else "They are related."
        between = (a, b) if a < b else (b, a)
        self._complaints.missing.append(
            MissingLink(
                between, kind, lean, given, verdict.strength, verdict.p, q, f"{related} {why[kind]}"
            )
        )

    def _why_untested(self, diagram: Diagram, pair: Pair, excused: Verdict | None = None) -> str:
        if excused:
            blurred = quoted([self._names[z] for z in excused.blurred], 3)
            return (
                f"They stay related (strength {excused.strength:.2f}), but just as they would if "
                f"{blurred} were measured with error. If you trust that measurement, the link is "
                "missing: set measurement_error to 0."
            )
        if claims_of(diagram, *pair):
            return "The other variables leave too little variation in these two."
        reason = "Hidden causes relate the two whether or not an edge joins them."
        if self._chances_of(*pair).linked >= _SURE and not self._belief.diagram.linked(*pair):
            return f"{reason} As a hint, search=auto, which assumes more, sees an edge."
        return reason

    def _list_edges(self) -> None:
        edges, diagram = self._belief.edges, self._diagram
        reversals = {r.pair: self._reversal(r) for r in self._repairs if r.kind == "reversed"}
        ps = [reversals[edge].p if edge in reversals else 1.0 for edge in edges]
        verdicts = {}
        for edge, q in zip(edges, _adjusted(ps, 1 - _FOR_LINKS), strict=True):
            if edge in reversals:
                self._reversed(edge, reversals[edge], q)
            elif verdict := self._tester.pair(diagram.without_edge(*edge), *edge):
                verdicts[edge] = verdict
            else:
                self._untestable(
                    edge, "edge", self._why_untested(diagram.without_edge(*edge), edge)
                )
        self._complaints.reversed.sort(key=lambda edge: -edge.gain)

        # To show no sign of an edge is no discovery where rows are few. So the hypothesis to reject
        # is that the edge is there.
        idle = {edge: v for edge, v in verdicts.items() if self._idle(edge, v)}
        ps = [v.weak_p if edge in idle else 1.0 for edge, v in verdicts.items()]
        for (edge, verdict), q in zip(verdicts.items(), _adjusted(ps, 1), strict=True):
            if q <= self._fdr:
                self._unsupported(edge, verdict, q)
            elif edge in idle:
                reason = "The data show no sign of it, but say too little to rule it out."
                self._untestable(edge, "edge", reason)
            elif why := self._why_undirected(*edge):
                self._untestable(edge, "direction", why)
        self._complaints.unsupported.sort(key=lambda edge: edge.p)
        for pair in self._belief.open_links:
            lean = "'{}' → '{}'".format(*self._named(pair))
            reason = f"The graph leaves it open. The rest was tested with {lean}."
            self._untestable(pair, "direction", reason)
        for pair in self._belief.bidirected:
            reason = "The graph allows a hidden cause here, so no relation speaks against it."
            self._untestable(pair, "hidden cause", reason)

    def _idle(self, edge: Pair, verdict: Verdict) -> bool:
        """The test's few functions may miss what the wider model finds."""
        return verdict.plain_p > _SUPPORTED and self._chances_of(*edge).linked < _SURE

    def _reversal(self, repair: _Repair) -> Comparison:
        place = self._repairs.index(repair)
        before = self._repairs[place - 1].diagram if place else self._belief.diagram
        return compare(self._samples, before, repair.diagram)

    def _reversed(self, edge: Pair, found: Comparison, q: float) -> None:
        cause, effect = self._named(edge)
        reason = f"'{effect}' → '{cause}' fits better, by {found.gain:,.0f} in log-likelihood."
        chance = self._chances_of(*edge).backward
        self._complaints.reversed.append(
            ReversedEdge(cause, effect, found.gain, chance, found.p, min(q, self._fdr), reason)
        )

    def _unsupported(self, edge: Pair, verdict: Verdict, q: float) -> None:
        given = sorted(self._names[z] for z in verdict.given)
        reason = (
            f"The two show no relation{f', given {quoted(given, 6)}' if given else ''}. If the "
            f"edge is there, it is weaker than a correlation of {verdict.margin:g}."
        )
        self._complaints.unsupported.append(
            UnsupportedEdge(*self._named(edge), verdict.strength, verdict.weak_p, q, reason)
        )

    def _why_undirected(self, cause: int, effect: int) -> str | None:
        chances = self._chances_of(cause, effect)
        if cause >= self._present or chances.forward >= _SURE:
            return None
        if (other := self._turned(cause, effect)) is None:
            return "Reversed alone it would close a cycle, and the data do not confirm it."
        found = compare(self._samples, self._diagram, other)
        if found.p > 1 - _SUPPORTED:
            return None
        if found.gain > 0 and chances.backward >= _LIKELY:
            return "The reverse fits somewhat better, but not clearly."
        return "The data do not tell this direction from the reverse."

    def _untestable(self, pair: Pair, claim: str, reason: str) -> None:
        self._complaints.untestable.append(UntestableClaim(self._named(pair), claim, reason))

    def _chances_of(self, a: int, b: int) -> PairChances:
        names = self._named((a, b))
        found = self._chances.get(frozenset(names), PairChances(names, 0.0, 0.0, 0.0))
        return found.starting_at(names[0])

    def _named(self, pair: Pair) -> tuple[str, str]:
        return self._names[pair[0]], self._names[pair[1]]


def _adjusted(ps: list[float], share: float) -> list[float]:
    """Benjamini and Hochberg's q-values, for a family with this share of the level."""
    return np.minimum(false_discovery_control(ps) / share, 1).tolist() if ps else []

"""The complaints against a graph, found by mending it one step at a time.

One fault breaks many of a graph's claims. So the best repair is made first, and the rest are tested
again: what the repair explains is not held against the graph.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from camuv.analysis.graph_check.directions import (
    Comparison,
    compare,
    gain_of,
    turned,
    turned_together,
)
from camuv.analysis.graph_check.independence import claims_of
from camuv.analysis.graph_check.latent import LatentReview
from camuv.analysis.graph_check.results import (
    MissingLink,
    ReversedEdge,
    UnsupportedEdge,
    UntestableClaim,
)
from camuv.analysis.graph_check.stated import Belief
from camuv.analysis.graph_check.strata import Strata
from camuv.analysis.graph_check.verdicts import Tester, Verdict
from camuv.analysis.system.diagram import Diagram, Pair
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

    def include(self, latent: LatentReview) -> None:
        """The factor model's verdicts, on pairs that no test of independence could judge."""
        self.missing = sorted([*self.missing, *latent.missing], key=lambda link: -link.strength)
        self.unsupported = sorted([*self.unsupported, *latent.unsupported], key=lambda e: e.p)
        self.untestable = latent.untestable + [
            claim
            for claim in self.untestable
            if claim.claim != "no link" or frozenset(claim.between) not in latent.tested
        ]
        self.tested += len(latent.tested)


class Review:
    """`found` is what `search=auto` makes of the same table, told nothing of the belief.

    A misfit can favour the wrong direction beyond all chance. That search's weighing knows the
    signs of it, so a reversal needs its consent, and it says what lies behind a missing link.
    """

    def __init__(
        self,
        belief: Belief,
        strata: Strata,
        tester: Tester,
        found: CausalGraph,
        fdr: float,
    ) -> None:
        self._belief, self._strata, self._tester, self._fdr = belief, strata, tester, fdr
        self._names, self._causeless = belief.names, belief.causeless
        self._chances = {frozenset(pair.between): pair for pair in found.probabilities}
        self._causes = [set(cause.effects) for cause in found.hidden_causes]
        self._diagram = self._start = belief.diagram
        self._turned_at_once: dict[Pair, Comparison] = {}
        self._repairs: list[_Repair] = []
        self._complaints = Complaints()

    def run(self) -> Complaints:
        self._turn_at_once()
        while len(self._repairs) < _MOST_REPAIRS:
            if not (options := [*self._links(), *self._reversals()]):
                break
            self._repairs.append(max(options, key=lambda repair: repair.gain))
            self._diagram = self._repairs[-1].diagram
        self._list_missing()
        self._list_edges()
        return self._complaints

    def _turn_at_once(self) -> None:
        """Edges that are backward together may each fit worse if it is turned alone."""
        stated = self._diagram
        other = self._as_found(stated)
        for cause, effect in sorted(other.edges - stated.edges):
            back = turned(other, cause, effect)
            if back and gain_of(self._strata, other, back) > 0:
                other = back
        backward = stated.edges - other.edges
        level = (1 - _FOR_LINKS) * self._fdr * len(backward) / max(len(self._belief.edges), 1)
        if len(backward) < 2 or compare(self._strata, stated, other).p > level:
            return
        self._diagram = self._start = other
        for cause, effect in backward:
            self._turned_at_once[cause, effect] = max(
                (compare(self._strata, rival, other) for rival in self._rivals(effect, cause)),
                key=lambda found: found.p,
                default=Comparison(0.0, 1.0),
            )

    def _as_found(self, diagram: Diagram, first: Iterable[Pair] = ()) -> Diagram:
        """With each edge in the direction that the search prefers, after the `first` ones."""
        leans = {edge: self._chances_of(*edge) for edge in diagram.edges}
        wishes = [
            (
                -abs(own.forward - own.backward),
                (b, a) if own.backward >= max(own.forward, _LIKELY) else (a, b),
            )
            for (a, b), own in leans.items()
        ]
        return turned_together(
            diagram, [*first, *(edge for _, edge in sorted(wishes))], self._fixed(diagram)
        )

    def _fixed(self, diagram: Diagram) -> list[Pair]:
        return [
            (a, b) for a, b in diagram.edges if a in self._causeless or a in diagram.siblings[b]
        ]

    def _rivals(self, cause: int, effect: int) -> Iterator[Diagram]:
        """Graphs with the same links, but this edge reversed.

        Reversed alone, an edge of a chain makes a collider that the data refute. That says nothing
        of its direction, since the whole chain may run the other way.
        """
        diagram, reverse = self._diagram, (effect, cause)
        above = diagram.ancestors[effect] | {effect}
        upstream = [(b, a) for a, b in sorted(diagram.edges) if b in above]
        rivals = (
            self._turned(cause, effect),
            turned_together(diagram, [reverse, *upstream], self._fixed(diagram)),
            self._as_found(diagram, [reverse]),
        )
        return (rival for rival in dict.fromkeys(rivals) if rival and reverse in rival.edges)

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
                yield self._link(*pair, verdicts[pair].moderator)

    def _link(self, a: int, b: int, moderator: int | None) -> _Repair:
        diagram = self._diagram

        def joined(cause: int, effect: int) -> Diagram:
            """A moderated effect gains nothing without its moderator."""
            more = diagram.with_edge(cause, effect)
            if moderator is None or effect in diagram.ancestors[moderator]:
                return more
            return more.with_edge(moderator, effect)

        ways = [(x, y) for x, y in ((a, b), (b, a)) if y not in diagram.ancestors[x]]
        gains = {way: gain_of(self._strata, diagram, joined(*way)) for way in ways}
        ways = [way for way in ways if way[1] not in self._causeless]
        chances = self._chances_of(a, b)
        way = max(ways, key=lambda w: (self._chances_of(*w).forward > _SURE, gains[w]))
        under_one = any(cause >= {*chances.between} for cause in self._causes)
        hidden = chances.hidden if under_one or chances.linked < _LIKELY else chances.common_cause
        kind = "either"
        if way[0] in self._belief.randomised:
            kind = "edge"
        elif hidden >= max(_LIKELY, chances.linked):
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
                if other and (found := compare(self._strata, self._diagram, other)).p <= level:
                    yield _Repair(found.gain, edge, other, "reversed")

    def _turned(self, cause: int, effect: int) -> Diagram | None:
        if cause in self._causeless or cause in self._diagram.siblings[effect]:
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
                repair = self._link(*pair, verdict.moderator)
                self._missing(repair.pair, repair.kind, verdict, q)
            elif plain_q <= self._fdr < q and verdict.blurred:
                excused[pair] = verdict
        self._complaints.missing.sort(key=lambda link: -link.strength)
        excused |= {pair: None for pair, verdict in rest.items() if verdict is None}
        for pair, found in excused.items():
            self._untestable(pair, "no link", self._why_untested(self._diagram, pair, found))

    def _first_verdict(self, pair: Pair) -> Verdict:
        place = [repair.pair for repair in self._repairs].index(pair)
        before = self._repairs[place - 1].diagram if place else self._start
        verdict = self._unlinked(before)[min(pair), max(pair)]
        assert verdict is not None
        return verdict

    def _missing(self, pair: Pair, kind: str, verdict: Verdict, q: float) -> None:
        a, b = lean = self._named(pair)
        given = tuple(sorted(self._names[z] for z in verdict.given))
        edge = f"an edge '{a}' → '{b}'"
        if self._chances_of(*pair).forward < _SURE and pair[0] not in self._causeless:
            edge = f"an edge, more likely '{a}' → '{b}',"
            if pair[0] in self._diagram.without_link(*pair).ancestors[pair[1]]:
                edge = f"an edge, which the rest of the graph would direct '{a}' → '{b}',"
        why = {
            "edge": f"It looks more like {edge} than a hidden common cause.",
            "hidden": "It looks more like something hidden than an edge.",
            "either": f"It may be {edge} or something hidden.",
        }
        related = f"They stay related, given {quoted(given, 6)}." if given else "They are related."
        if verdict.moderator is not None:
            related += f" How they are related depends on '{self._names[verdict.moderator]}'."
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
        reversals |= {
            edge: found
            for edge, found in self._turned_at_once.items()
            if self._chances_of(*edge).backward >= _CONSENT
        }
        ps = [reversals[edge].p if edge in reversals else 1.0 for edge in edges]
        verdicts = {}
        for edge, q in zip(edges, _adjusted(ps, 1 - _FOR_LINKS), strict=True):
            if edge in reversals and (q <= self._fdr or edge not in self._turned_at_once):
                self._reversed(edge, reversals[edge], q)
            elif edge in self._turned_at_once:
                reason = "The graph fits better with this and other edges reversed, but the data "
                self._untestable(edge, "direction", f"{reason}do not settle this one.")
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
        for ends in self._belief.context_edges:
            reason = "Every test is adjusted for context, so its own edges are not checked."
            self._complaints.untestable.append(UntestableClaim(ends, "edge", reason))
        for pair in self._belief.bidirected:
            reason = "The graph allows a hidden cause here, so no relation speaks against it."
            self._untestable(pair, "hidden cause", reason)

    def _idle(self, edge: Pair, verdict: Verdict) -> bool:
        """The test's few functions may miss what the wider model finds."""
        return verdict.plain_p > _SUPPORTED and self._chances_of(*edge).linked < _SURE

    def _reversal(self, repair: _Repair) -> Comparison:
        place = self._repairs.index(repair)
        before = self._repairs[place - 1].diagram if place else self._start
        return compare(self._strata, before, repair.diagram)

    def _reversed(self, edge: Pair, found: Comparison, q: float) -> None:
        cause, effect = self._named(edge)
        reason = f"'{effect}' → '{cause}' fits better, by {found.gain:,.0f} in log-likelihood."
        if edge in self._turned_at_once:
            reason = f"With other edges reversed too, {reason}"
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
        # Levels that shift a column and levels that are cut from it often fit alike, and then the
        # search's chance is only its habit.
        first = next(iter(self._strata))
        has_levels = first.is_category(effect) or first.column(effect).distinct == 2
        if cause in self._causeless or (chances.forward >= _SURE and not has_levels):
            return None
        rivals = [compare(self._strata, self._diagram, own) for own in self._rivals(cause, effect)]
        if not rivals:
            return "The rest of the graph fixes this direction, and the data do not confirm it."
        found = min(rivals, key=lambda found: found.p)
        if found.p > 1 - _SUPPORTED and chances.forward >= chances.backward:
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

"""Checks a graph that someone believes against a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from camuv.analysis.effects import EffectCurve, mechanism_curves
from camuv.analysis.graph_check.results import (
    MissingLink,
    ReversedEdge,
    UnsupportedEdge,
    UntestableClaim,
    ends_of,
    label_of,
)
from camuv.analysis.graph_check.stated import Belief, belief_of, lags_of, read_graph
from camuv.analysis.system.assumed import System
from camuv.analysis.totals import TotalEffect, total_effect
from camuv.data.checks import check_lags, column_names
from camuv.data.limits import MIN_ROWS
from camuv.data.table import Table
from camuv.errors import InputError, check_number, quoted, suggest
from camuv.estimator import CAMUV
from camuv.fitting.plan import Plan
from camuv.graph import CausalGraph, Edge, HiddenPair, Mark
from camuv.graph.names import split_lag
from camuv.graph.printable import printable
from camuv.graph.records.notes import Note
from camuv.graph.storage import plain
from camuv.graph.text import counted, listed
from camuv.protocols import _silent

if TYPE_CHECKING:
    from camuv.analysis.graph_check.latent import LatentReview
    from camuv.analysis.graph_check.review import Complaints
    from camuv.analysis.graph_check.strata import Strata

_LEAST_EFFECTS = 4  # an unmeasured variable with fewer cannot be estimated from them
_KINDS = ("missing", "reversed", "unsupported", "untestable")
_TABLE_OPTIONS = (
    *("columns", "drop", "context", "group", "lags", "subject", "incomplete", "missing", "levels"),
    *("copies", "transform", "random_state", "progress", "n_jobs", "memory_mb"),
    *("outliers", "randomised", "condition", "reference", "targets"),
)


@dataclass(frozen=True, eq=False, repr=False)
class GraphCheck:
    """What a table says of a believed graph. Each list has its strongest complaint first.

    `graph` is the believed graph among the table's variables. An edge's `doubts` hold any complaint
    against it, or say that its direction could not be tested. A missing link is a hidden pair.
    `tested` counts the pairs without a link that could be tested.
    """

    missing: tuple[MissingLink, ...]
    unsupported: tuple[UnsupportedEdge, ...]
    reversed: tuple[ReversedEdge, ...]
    untestable: tuple[UntestableClaim, ...]
    tested: int
    graph: CausalGraph
    _fitted: tuple[Plan, Table] = field(repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What an earlier version had worked out for effects is worked out anew."""
        self.__dict__.update({key: value for key, value in state.items() if key != "_system"})

    def total_effect(
        self,
        cause: str,
        effect: str,
        start: float | str | None = None,
        end: float | str | None = None,
        *,
        through: Sequence[str] = (),
        by: str | None = None,
    ) -> TotalEffect:
        """As `CAMUV.total_effect`, on the believed graph. No complaint changes that graph."""
        return total_effect(self._system, cause, effect, start, end, through, by)

    def effect_curves(self) -> tuple[EffectCurve, ...]:
        """The fitted function of each believed edge, for each group."""
        return mechanism_curves(self._system)

    def to_dict(self) -> dict[str, Any]:
        """The content of check.json."""
        return {
            "headline": self.headline,
            **{kind: plain(getattr(self, kind)) for kind in _KINDS},
            "tested": self.tested,
            **{key: plain(getattr(self.graph, key)) for key in ("settings", "notes", "warnings")},
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each complaint and each untestable claim. An edge has its cause `first`."""
        rows = [
            {
                "verdict": kind,
                **dict(zip(("first", "second"), ends_of(item), strict=True)),
                **vars(item),
            }
            for kind in _KINDS
            for item in getattr(self, kind)
        ]
        columns = [
            "verdict",
            "first",
            "second",
            "explanation",
            "claim",
            "strength",
            "gain",
            "p",
            "q",
        ]
        return pd.DataFrame(rows, columns=[*columns, "reason"])

    @property
    def counts(self) -> dict[str, int]:
        return {kind: len(getattr(self, kind)) for kind in _KINDS}

    @property
    def headline(self) -> str:
        nouns = {
            "missing": "missing link",
            "reversed": "reversed edge",
            "unsupported": "unsupported edge",
        }
        counts = [
            counted(len(own), noun) for kind, noun in nouns.items() if (own := getattr(self, kind))
        ]
        if counts:
            return f"The check finds {listed(counts)}"
        open_edges = sum(claim.claim == "edge" for claim in self.untestable)
        if not self.tested and open_edges == len(self.graph.edges):
            return "These data cannot test the graph"
        return "The data do not contradict the graph"

    def __str__(self) -> str:
        lines = [f"{self.headline}.", *(f"Warning: {warning}" for warning in self.graph.warnings)]
        for kind in _KINDS:
            lines += [f"{kind}: {label_of(item)}. {item.reason}" for item in getattr(self, kind)]
        lines += [f"Note: {note}" for note in self.graph.notes if note not in self.graph.warnings]
        return printable("\n".join(lines))

    def __repr__(self) -> str:
        return f"<GraphCheck: {', '.join(f'{n} {kind}' for kind, n in self.counts.items())}>"

    @cached_property
    def _system(self) -> System:
        """Unmeasured variables with many effects are estimated, with the believed edges held."""
        from camuv.model.linear.factors import most_factors
        from camuv.search.auto import AutoSearch

        plan, table = self._fitted
        system = System(self.graph, table, plan.seed, allowed=plan.allowed)
        wide = [c for c in self.graph.hidden_causes if len(c.effects) >= _LEAST_EFFECTS]
        if not 0 < len(wide) <= most_factors(table.present):
            return system
        edges = np.zeros_like(plan.allowed)
        for edge in system.arrows:
            edges[edge] = True
        # A hidden cause acts only on what may have causes, so nothing is barred.
        held = replace(
            plan,
            search=AutoSearch(len(wide)),
            required=edges,
            allowed=plan.allowed & ~edges.T,
            caveats=False,
        )
        found, values = held.run(table)
        left, matched = list(found.hidden_causes), {}
        for cause in wide[: len(left)]:
            best = min(left, key=lambda other: len({*other.effects} ^ {*cause.effects}))
            left.remove(best)
            matched[cause.name] = values[best.name]
        return replace(system, hidden=matched)


def check_graph(
    frame: Any, graph: Any, *, fdr: float = 0.05, measurement_error: float = 0.25, **options: Any
) -> GraphCheck:
    """Say where a table contradicts a believed graph, and which of its claims it cannot test.

    Args:
        frame: A DataFrame or an array. It is not changed.
        graph: A list of (cause, effect); the path or the text of an edge list, dagitty, Tetrad or
            graph.json; or a graph of camuv or networkx. A name in parentheses is unmeasured.
        fdr: The false-discovery rate of missing links and reversed edges together, and that of
            unsupported edges.
        measurement_error: The largest error to allow for in a column, as a share of its standard
            deviation. A link that such an error would explain is called untestable, not missing.
        options: Those of `CAMUV` that are about the table, such as `columns`, `context`,
            `subject`, `randomised` and `condition`. With `lags="auto"` the graph's own are used.
    """
    for key in options.keys() - {*_TABLE_OPTIONS}:
        raise InputError(f"check_graph has no option '{key}'. {suggest(key, _TABLE_OPTIONS)}")
    return run_check(CAMUV(search="auto", **options), frame, graph, fdr, measurement_error)


def run_check(model: CAMUV, frame: Any, graph: Any, fdr: float, error: float) -> GraphCheck:
    """`model` has the search `auto`, and is fitted here as the second opinion."""
    check_number("fdr", fdr, 1e-9, 0.5)
    check_number("measurement_error", error, 0, 1)
    stated = read_graph(graph, column_names(frame))
    check_lags(model.lags)
    lags = lags_of(stated, column_names(frame))
    if isinstance(model.lags, str):
        model.set_params(lags=max(lags, 1))
    elif lags > model.lags:
        raise InputError(f"The graph reaches {counted(lags, 'step')} back. Set data.lags={lags}.")

    from camuv.analysis.graph_check.latent import review_latent
    from camuv.analysis.graph_check.review import Review
    from camuv.analysis.graph_check.strata import Strata
    from camuv.analysis.graph_check.verdicts import Tester

    found = model.fit(frame).graph_
    plan, table = model._fitted
    with threadpool_limits(1):
        strata = Strata(table, plan.seed)
        belief = belief_of(stated, strata.table, found)
        latent = review_latent(belief, strata, found, fdr)
        tester = Tester(strata, belief.causeless, error, model.progress or _silent)
        said = Review(replace(belief, diagram=latent.diagram), strata, tester, found, fdr).run()
    said.include(latent)
    notes = [*belief.notes, *table.notes, *_notes(strata, latent), *table.warnings]
    settings = {k: v for k, v in found.settings.items() if k not in ("search", "alpha")}
    marked = replace(
        _believed((*table.names, *table.context_names), belief, latent, said),
        settings={**settings, "fdr": float(fdr), "measurement_error": float(error)},
        notes=tuple(dict.fromkeys(notes)),
        warnings=table.warnings,
    )
    return GraphCheck(
        tuple(said.missing),
        tuple(said.unsupported),
        tuple(said.reversed),
        tuple(said.untestable),
        said.tested,
        marked,
        (plan, table),
    )


def _notes(strata: "Strata", latent: "LatentReview") -> Iterator[Note]:
    if strata.left_out:
        text = f"The tests leave out {quoted(strata.left_out)}: a condition needs {MIN_ROWS} rows."
        yield Note(text, "small_conditions")
    if (used := sum(len(stratum.rows) for stratum in strata)) < strata.usable_rows:
        text = f"The tests used a random {used:,} of the {strata.usable_rows:,} rows."
        yield Note(text, "sampled_rows", gist=text)
    if any(stratum.dependence.places is not None for stratum in strata):
        text = "Neighbouring rows are alike. The tests and the intervals allow for that."
        yield Note(text, "allowed_for_neighbours")
    if latent.tested:
        text = (
            "Links among the effects of hidden causes were tested in a linear factor model, which "
            "can miss a link that is far from straight."
        )
        yield Note(text, "factor_model")


def _believed(
    variables: tuple[str, ...], belief: Belief, latent: "LatentReview", said: "Complaints"
) -> CausalGraph:
    def named(pairs: Sequence[tuple[int, int]]) -> list[tuple[str, str]]:
        return [(belief.names[a], belief.names[b]) for a, b in pairs]

    edges = named(belief.edges)
    unsure = {claim.between for claim in said.untestable if claim.claim in ("edge", "direction")}
    doubts = {
        edge: ("The check could not test its direction.",)
        for edge, (cause, _) in zip(edges, belief.edges, strict=True)
        if edge in unsure and cause not in belief.causeless
    }
    for against in (said.reversed, said.unsupported):
        doubts |= {(edge.cause, edge.effect): (edge.reason,) for edge in against}
    return CausalGraph(
        variables=variables,
        edges=tuple(
            Edge(a, b, given=True, lag=split_lag(a)[1] or 0, doubts=doubts.get((a, b), ()))
            for a, b in (*edges, *belief.context_edges)
        ),
        hidden_pairs=tuple(
            HiddenPair(link.between, None, None, link.strength, {"residual": link.p}, link.reason)
            for link in said.missing
            if set(link.between) <= set(variables)
        ),
        marks=(
            *(Mark(pair, "<->") for pair in named(belief.bidirected)),
            *(Mark(pair, "---") for pair in named(belief.open_links)),
        ),
        hidden_causes=latent.causes,
        hidden_links=latent.links,
    )

"""Hidden causes of many columns, and hidden paths between two."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, simulate
from camuv.data import Dataset
from camuv.data.sources.questionnaires import random_questionnaire, simulate_questionnaire
from camuv.graph import CausalGraph
from comparison import public_data, scoring
from comparison.fits import Fit, Fits
from comparison.scoring import mean, share, shown, with_error
from comparison.sources import LINEAR, NOT_ADDITIVE, Kind, kind, public_families, wanted
from comparison.studies.scales import agreement, textbook

_NEIGHBOURS = 2.5
_COLOURS = ["red", "green", "blue"]


def report(fits: Fits, options: Namespace) -> None:
    """--only picks among the parts: causes, scales, small, invented, pairs, cost and recovery."""
    everything = Namespace(**vars(options) | {"only": None})
    for name, part in _PARTS.items():
        if wanted(name, options):
            part(fits, everything)


def _wide(family: str, columns: int, causes: int, part: float) -> Kind:
    """A sparse graph with nothing hidden but the causes of many columns."""
    draw = partial(
        simulate, family, 1000, columns, 0, 0, _NEIGHBOURS / (columns - 1), n_hidden_causes=causes
    )
    return Kind(f"`{family}`, {columns} columns, {causes} hidden", draw, part)


def _causes(fits: Fits, options: Namespace) -> None:
    scores = ("Best guess: F", "`order`: F", "Their number is right", "Their columns: F")
    print_heading("Hidden causes", "Tables", *scores, "CPU seconds")
    for family, part in ("additive", 1.0), ("mixed", 0.5):
        for each in _wide(family, 20, 1, part), _wide(family, 30, 2, part):
            tables = list(each.tables(options))
            auto, order = ([fits.fit(m, data) for data in tables] for m in ("auto", "order"))
            print_row(
                each.name,
                len(tables),
                *(with_error(list(map(scoring.best_guess_f, own))) for own in (auto, order)),
                shown(mean(map(_count_is_right, auto)), ".0%"),
                shown(mean(map(columns_f, auto))),
                shown(mean(fit.seconds for fit in auto), ".1f"),
            )


def _count_is_right(fit: Fit) -> bool:
    return fit.finished and len(fit.graph.hidden_causes) == len(fit.truth.hidden_causes or ())


def columns_f(fit: Fit) -> float:
    """The F of the arrows out of hidden causes, with found and true ones matched one to one."""
    from scipy.optimize import linear_sum_assignment

    found = [set(cause.effects) for cause in fit.graph.hidden_causes]
    true = fit.truth.hidden_causes or ()
    shared = np.array([len(a & b) for a in found for b in true]).reshape(len(found), len(true))
    hits = shared[linear_sum_assignment(shared, maximize=True)].sum()
    return share(2 * hits, sum(map(len, found)) + sum(map(len, true)))


def _scales(fits: Fits, options: Namespace) -> None:
    def scales(name: str, rows: int, sizes: list[int], part: float, **given: Any) -> Kind:
        return Kind(name, partial(simulate_questionnaire, rows, sizes, **given), part)

    kinds = [
        scales("3 × 4, continuous", 1000, [4] * 3, 1, levels=None, correlation=0.4),
        scales("3 × 4, five levels", 1000, [4] * 3, 1, correlation=0.4),
        scales("3 × 4, curved", 1000, [4] * 3, 0.5, levels=None, correlation=0.4, curved=True),
        Kind("Random", random_questionnaire),
        scales("14 × 5, 4,000 rows", 4000, [5] * 14, 0, levels=6, n_edges=5),
        scales("30 × 3, 2,000 rows", 2000, [3] * 30, 0, n_edges=5),
    ]
    scores = ("Factor analysis", "`auto`", "All right", "All right and sure", "False sure arrows")
    print_heading("Scales × items", "Tables", *scores, "CPU seconds")
    for each in kinds:
        tables = list(each.tables(options))
        own = [fits.fit("auto", data) for data in tables]
        true = [fit.truth.hidden_causes or () for fit in own]
        found = [agreement(_effects(fit), sets) for fit, sets in zip(own, true, strict=True)]
        right = [
            score == 1 and {*fit.graph.best_guess()} == fit.truth.edges
            for score, fit in zip(found, own, strict=True)
        ]
        sure = (ok and _sure(fit) == fit.truth.edges for ok, fit in zip(right, own, strict=True))
        factors = (textbook(data.frame) for data in tables)
        print_row(
            each.name,
            len(own),
            shown(mean(map(agreement, factors, true))),
            shown(mean(found)),
            shown(mean(right), ".0%"),
            shown(mean(sure), ".0%"),
            sum(len(_sure(fit) - fit.truth.edges) for fit in own),
            shown(mean(fit.seconds for fit in own), ".1f"),
        )


def _effects(fit: Fit) -> list[tuple[str, ...]]:
    return [cause.effects for cause in fit.graph.hidden_causes]


def _sure(fit: Fit) -> set[tuple[str, str]]:
    return {(edge.cause, edge.effect) for edge in fit.graph.edges}


def _warned(graph: CausalGraph) -> bool:
    return any(note.kind == "undecided_hidden_cause" for note in graph.note_records)


def _small(fits: Fits, options: Namespace) -> None:
    print_heading("Two hidden causes", "Tables", "Both found", "One found", "Both, or a warning")
    for columns in 6, 8, 10:
        halves = [columns // 2] * 2
        linear = partial(simulate_questionnaire, 1000, halves, levels=None, n_edges=0)
        for each in _wide("additive", columns, 2, 0.5), Kind(f"2 × {halves[0]}", linear, 0.25):
            graphs = [fits.fit("auto", data).graph for data in each.tables(options)]
            counts = [len(graph.hidden_causes) for graph in graphs]
            told = sum(len(graph.hidden_causes) == 2 or _warned(graph) for graph in graphs)
            print_row(each.name, len(graphs), counts.count(2), counts.count(1), told)


def _invented(fits: Fits, options: Namespace) -> None:
    hard = ("hubs", "near_noiseless", "feedback", "dependent_rows")
    rows = {
        "The paper's, linear and not additive kinds, 10 columns": [
            kind(family) for family in ("paper", *LINEAR, *NOT_ADDITIVE)
        ],
        **{f"`{family}`, 10 columns": [kind(family)] for family in hard},
        **{f"`{f}`, 20 columns": [_wide(f, 20, 0, 0.5)] for f in ("additive", "mixed", "hubs")},
    }
    print_heading("No hidden cause", "Tables", "One is invented", "One is warned of")
    every: list[CausalGraph] = []
    for name, kinds in rows.items():
        own = [fits.fit("auto", data) for each in kinds for data in each.tables(options)]
        every += (graphs := [fit.graph for fit in own if fit.finished])
        _print_invented(name, graphs)
    _print_invented("All", every)


def _print_invented(name: str, graphs: list[CausalGraph]) -> None:
    invented = mean(bool(graph.hidden_causes) for graph in graphs)
    print_row(name, len(graphs), shown(invented, ".1%"), shown(mean(map(_warned, graphs)), ".0%"))


def _pairs(fits: Fits, options: Namespace) -> None:
    rows = {
        "`paper`, 500 rows": [kind("paper", 500)],
        "The linear and not additive kinds": [kind(family) for family in (*LINEAR, *NOT_ADDITIVE)],
    }
    scores = ("Precision", "Recall", "F", "Mediator or common cause: right")
    print_heading("Hidden pairs", "Search", "Tables", *scores)
    for name, kinds in rows.items():
        tables = [data for each in kinds for data in each.tables(options)]
        for method in "auto", "order":
            own = [fits.fit(method, data) for data in tables]
            told = paths_told(own)
            print_row(
                name,
                f"`{method}`",
                len(own),
                *map(shown, scoring.hidden_rates(own)),
                with_error(list(map(scoring.hidden_f, own))),
                scoring.share_of(mean(told), len(told)),
            )


def paths_told(fits: Sequence[Fit]) -> list[bool]:
    """For each mediator or common cause with a chance of 0.5 or more, whether it is there."""
    told = []
    for fit in fits:
        mediated = set(map(frozenset, fit.truth.mediated or ()))
        for pair in fit.graph.probabilities:
            for chance, true in (
                (pair.mediator, mediated),
                (pair.common_cause, fit.truth.confounded),
            ):
                if chance >= 0.5:
                    told.append(frozenset(pair.between) in (true or ()))
    return told


def _cost(fits: Fits, options: Namespace) -> None:
    families = public_families(
        Namespace(**vars(options) | {"only": ["syntren", "tunnel", "danube"]})
    )
    if families:
        print_heading("Family", "Hidden causes", "Best guess: F", "With `search.hidden_causes=0`")
    for name, tables in families.items():
        free = [fits.fit("auto", data) for data in tables]
        none = [fits.fit("auto", data, hidden_causes=0) for data in tables]
        counts = ", ".join(str(len(fit.graph.hidden_causes)) for fit in free)
        print_row(name, counts, *(shown(mean(map(scoring.best_guess_f, f))) for f in (free, none)))


def _recovery(fits: Fits, options: Namespace) -> None:
    """The rows' estimates are no part of a graph, so these fits are made afresh."""
    follows = "Rank correlation of its estimate, unsigned"
    print_heading("Table", "Hidden cause", "Acts on", follows, "False sure arrows")
    for each in _wide("additive", 20, 1, 0), _wide("additive", 30, 2, 0):
        data = each.draw(seed=options.first_seed)
        _print_recovery(each.name, data, data.hidden_values)
    for name, data in public_data.family(options.data, "tunnel").items():
        colours = data.frame[_COLOURS]
        dropped = colours.assign(**{"their sum": colours.sum(axis=1)})
        without = replace(data, frame=data.frame.drop(columns=_COLOURS))
        _print_recovery(f"{name} without its colours", without, dropped)
    for name, data in public_data.family(options.data, "danube").items():
        # The rain was not recorded. The mean flow is only a sign of it, made from the same columns.
        level = np.log(data.frame).mean(axis=1).to_frame("the gauges' mean log flow")
        _print_recovery(name, data, level)


def _print_recovery(name: str, data: Dataset, known: pd.DataFrame) -> None:
    model = CAMUV(search="auto").fit(frame := data.frame)
    true = data.truth.edges if data.truth else frozenset()
    false = sum((e.cause, e.effect) not in true for e in model.graph_.edges)
    if not model.graph_.hidden_causes:
        print_row(name, "none" + ", with a warning" * _warned(model.graph_), "", "", false)
    for cause in model.graph_.hidden_causes:
        estimate = model.hidden_causes_[cause.name]
        follows = known.corrwith(estimate, method="spearman").abs()
        few = len(cause.effects) <= 8
        print_row(
            name,
            cause.name,
            ", ".join(cause.effects) if few else f"{len(cause.effects)} of {frame.shape[1]}",
            ", ".join(f"{column} {value:.2f}" for column, value in follows.items()),
            false,
        )


_PARTS = {
    "causes": _causes,
    "scales": _scales,
    "small": _small,
    "invented": _invented,
    "pairs": _pairs,
    "cost": _cost,
    "recovery": _recovery,
}

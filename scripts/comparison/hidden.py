"""Hidden causes of many columns, and hidden paths between two."""

from argparse import Namespace
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, simulate
from camuv.search import AutoSearch
from comparison import public_data, scoring
from comparison.fits import Fit, Fits
from comparison.scoring import mean, share, shown, with_error
from comparison.sources import LINEAR, NOT_ADDITIVE, Kind, kind, public_families, wanted

_NEIGHBOURS = 2.5
_COLOURS = ["red", "green", "blue"]


def report(fits: Fits, options: Namespace) -> None:
    """--only picks among the parts: causes, invented, pairs, cost and recovery."""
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


def _invented(fits: Fits, options: Namespace) -> None:
    hard = ("hubs", "near_noiseless", "feedback", "dependent_rows")
    rows = {
        "The paper's, linear and not additive kinds, 10 columns": [
            kind(family) for family in ("paper", *LINEAR, *NOT_ADDITIVE)
        ],
        **{f"`{family}`, 10 columns": [kind(family)] for family in hard},
        **{f"`{f}`, 20 columns": [_wide(f, 20, 0, 0.5)] for f in ("additive", "mixed", "hubs")},
    }
    print_heading("No hidden cause", "Tables", "One is invented")
    every = []
    for name, kinds in rows.items():
        own = [fits.fit("auto", data) for each in kinds for data in each.tables(options)]
        invented = [bool(fit.graph.hidden_causes) for fit in own if fit.finished]
        print_row(name, len(invented), shown(mean(invented), ".0%"))
        every += invented
    print_row("All", len(every), shown(mean(every), ".0%"))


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
    print_heading("Table", "Hidden cause", "Acts on", "Rank correlation of its estimate, unsigned")
    for each in _wide("additive", 20, 1, 0), _wide("additive", 30, 2, 0):
        data = each.draw(seed=options.first_seed)
        _print_recovery(each.name, data.frame, data.hidden_values)
    for name, data in public_data.family(options.data, "tunnel").items():
        colours = data.frame[_COLOURS]
        dropped = colours.assign(**{"their sum": colours.sum(axis=1)})
        _print_recovery(f"{name} without its colours", data.frame.drop(columns=_COLOURS), dropped)
    for name, data in public_data.family(options.data, "danube").items():
        # The rain was not recorded. The mean flow is only a sign of it, made from the same columns.
        level = np.log(data.frame).mean(axis=1).to_frame("the gauges' mean log flow")
        _print_recovery(name, data.frame, level)


def _print_recovery(name: str, frame: pd.DataFrame, known: pd.DataFrame) -> None:
    model = CAMUV(search="auto").fit(frame)
    if not model.graph_.hidden_causes:
        warned = any("search.hidden_causes" in warning for warning in model.graph_.warnings)
        print_row(name, "none" + ", with a warning" * warned, "", "")
        name += ", `search.hidden_causes=1`"
        model = CAMUV(search=AutoSearch(hidden_causes=1)).fit(frame)
    for cause in model.graph_.hidden_causes:
        estimate = model.hidden_causes_[cause.name]
        follows = known.corrwith(estimate, method="spearman").abs()
        few = len(cause.effects) <= 8
        print_row(
            name,
            cause.name,
            ", ".join(cause.effects) if few else f"{len(cause.effects)} of {frame.shape[1]}",
            ", ".join(f"{column} {value:.2f}" for column, value in follows.items()),
        )


_PARTS = {
    "causes": _causes,
    "invented": _invented,
    "pairs": _pairs,
    "cost": _cost,
    "recovery": _recovery,
}

"""The searches and their peers, side by side on the public tables."""

from argparse import Namespace
from collections.abc import Mapping, Sequence

import numpy as np
from markdown_tables import print_heading, print_row

from camuv.data import Dataset
from comparison import scoring
from comparison.fits import Fit, Fits, installed, title
from comparison.scoring import mean, shown
from comparison.sources import pair_sets, public_families

_MISLEADING = ("sachs", "petshop", "danube", "syntren")

# By family, then by method.
_Results = Mapping[str, Mapping[str, Sequence[Fit]]]


def report(fits: Fits, options: Namespace) -> None:
    methods = installed(options.methods)
    if families := public_families(options):
        print_heading("Best guess: F", "Tables", *map(title, methods))
        results: dict[str, dict[str, list[Fit]]] = {}
        for name, tables in families.items():
            results[name] = {m: [fits.fit(m, data) for data in tables] for m in methods}
            cells = (shown(_f(own)) + _late(own) for own in results[name].values())
            print_row(name, len(tables), *cells)
        print_row("Mean", "", *(shown(mean(_f(r[m]) for r in results.values())) for m in methods))
        _print_reversed(results, methods)
        if "auto" in methods:
            _print_calibration({name: own["auto"] for name, own in results.items()})
            _print_sure(families, {name: own["auto"] for name, own in results.items()})
    if sets := pair_sets(options):
        print_heading("Right direction (none counts half)", "Pairs", *map(title, methods))
        for name, pairs in sets.items():
            weights = [weight for _, weight in pairs]
            credits = ([_credit(fits.fit(m, data)) for data, _ in pairs] for m in methods)
            print_row(name, len(pairs), *(f"{np.average(c, weights=weights):.0%}" for c in credits))


def _f(fits: Sequence[Fit]) -> float:
    return mean(map(scoring.best_guess_f, fits))


def _late(fits: Sequence[Fit]) -> str:
    late = sum(not fit.finished for fit in fits)
    return f" ({late} out of time)" if late else ""


def _credit(fit: Fit) -> float:
    ((cause, effect),) = fit.truth.edges
    found = scoring.arrows(fit.graph)
    return (1 + found.get((cause, effect), 0) - found.get((effect, cause), 0)) / 2


def _print_reversed(results: _Results, methods: Sequence[str]) -> None:
    rows = {name: [name] for name in results}
    if len(together := [name for name in _MISLEADING if name in results]) > 1:
        rows[", ".join(together)] = together
    print_heading("Edges that are reversed", *map(title, methods))
    for label, names in rows.items():
        counts = (scoring.reversed_edges(f for n in names for f in results[n][m]) for m in methods)
        print_row(label, *(scoring.share_of(scoring.share(a, b), b) for a, b in counts))


def _print_sure(
    families: Mapping[str, list[Dataset]], results: Mapping[str, Sequence[Fit]]
) -> None:
    print_heading("`auto`", "Sure arrows", "True", "True edges", "Correlated, but unconnected")
    for name, own in results.items():
        right = [(e.cause, e.effect) in fit.truth.edges for fit in own for e in fit.graph.edges]
        tables = zip(own, families[name], strict=True)
        apart = sum(scoring.unconnected(fit.graph, data.frame) for fit, data in tables)
        print_row(name, len(right), sum(right), sum(len(fit.truth.edges) for fit in own), apart)


def _print_calibration(results: Mapping[str, Sequence[Fit]]) -> None:
    columns = ("Mean chance", "Share right", "Gap", "Edges: precision", "Edges: recall")
    print_heading("`auto`", *columns, "CPU seconds")
    rows = []
    for name, own in results.items():
        chance, right = scoring.chance_and_right(own)
        seconds = mean(fit.seconds for fit in own)
        rows.append((chance, right, abs(chance - right), *scoring.edge_rates(own), seconds))
        print_row(name, *map(shown, rows[-1]))
    print_row("Mean", *(shown(mean(column)) for column in zip(*rows, strict=True)))

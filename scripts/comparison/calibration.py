"""A plot of the chances that `auto` gives to arrows, against the share of them that is true."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from markdown_tables import print_table

from comparison import scoring
from comparison.fits import Fit, Fits
from comparison.sources import hard_kinds, model_kinds, pair_sets, public_families

# Pairs with a chance near 0 are not listed in a graph, so the lowest chances cannot be counted.
_BOUNDS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 1.0)
_REAL = ("tunnel", "sachs", "petshop", "danube", "Tübingen pairs")
_FEWEST_ARROWS = 10

# By group, then by kind or family.
_Groups = Mapping[str, Mapping[str, Sequence[Fit]]]


def report(fits: Fits, options: Namespace) -> None:
    public = public_families(options)
    public |= {name: [data for data, _ in own] for name, own in pair_sets(options).items()}
    tables = {
        "Simulated": {kind.name: list(kind.tables(options)) for kind in model_kinds(options)},
        "Simulated, hard": {kind.name: list(kind.tables(options)) for kind in hard_kinds(options)},
        "Public, simulated": {name: own for name, own in public.items() if name not in _REAL},
        "Public, real": {name: own for name, own in public.items() if name in _REAL},
    }
    groups = {
        group: {name: [fits.fit("auto", data) for data in own] for name, own in members.items()}
        for group, members in tables.items()
        if members
    }
    curves = {
        group: binned([fit for own in members.values() for fit in own])
        for group, members in groups.items()
    }
    print_table(
        [
            {"Chance": f"{low:g} to {high:g}"}
            | {f"{group}: true": scoring.share_of(*curve[k, 1:]) for group, curve in curves.items()}
            for k, (low, high) in enumerate(pairwise(_BOUNDS))
        ]
    )
    _plot(curves, groups, options.plot)
    print(f"\n![The arrows' chances against the share that is true]({options.plot})")


def binned(fits: Sequence[Fit]) -> np.ndarray:
    """For each range of chances: the mean chance, the share of true arrows, and their number."""
    chances, true = scoring.forecasts(fits, best_guess=False).T
    place = np.searchsorted(_BOUNDS[:-1], chances, side="right") - 1
    bins = (place == k for k in range(len(_BOUNDS) - 1))
    return np.array([(scoring.mean(chances[b]), scoring.mean(true[b]), b.sum()) for b in bins])


def _plot(curves: Mapping[str, np.ndarray], groups: _Groups, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6), layout="constrained")
    pooled, apart = figure.subplots(1, 2, width_ratios=(1.3, 1))
    names: list[str] = []
    for number, (group, curve) in enumerate(curves.items()):
        style = {"color": f"C{number}", "marker": "os^D"[number], "markersize": 5}
        chance, right, count = curve[curve[:, 2] >= _FEWEST_ARROWS].T
        pooled.errorbar(chance, right, _errors(right, count), label=group, elinewidth=0.8, **style)
        for name, own in groups[group].items():
            given, true = scoring.chance_and_right(own)
            apart.plot([true, given], [len(names)] * 2, markevery=[0], **style)
            apart.plot(given, len(names), "k|", markersize=9)
            names.append(name.replace("`", ""))
    pooled.axline((0, 0), slope=1, color="0.6", linewidth=1, zorder=0)
    pooled.set(title="All arrows, with 95 % intervals", xlim=(0, 1.02), ylim=(0, 1.02))
    pooled.set(xlabel="Chance given", ylabel="Share that is true")
    if curves:
        pooled.legend(frameon=False, loc="upper left")
    apart.set(title="The best guess", xlim=(0, 1.02), ylim=(len(names), -1))
    apart.set_xlabel("Mean chance given (black bar) and share that is true")
    apart.set_yticks(range(len(names)), names, fontsize=9)
    apart.grid(axis="y", color="0.93")
    for axes in pooled, apart:
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _errors(shares: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """How far each share's 95 % interval reaches down and up, if its arrows were independent."""
    from scipy.stats import binomtest

    tests = (binomtest(round(share * n), int(n)) for share, n in zip(shares, counts, strict=True))
    return abs(np.array([test.proportion_ci() for test in tests]).reshape(-1, 2).T - shares)

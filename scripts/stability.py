"""Measures what stability tells, how to resample, and the cost, for docs/evidence/options.md."""

import argparse
from collections import Counter
from time import process_time

import lingam_peer
import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, CausalGraph, simulate
from camuv.data.truth import Dataset, Truth

FAMILIES = ("paper", "gp", "sigmoid")
FIRST_SEED = 30_000
BANDS = {"under 30%": 0.3, "30 to 49%": 0.5, "50 to 69%": 0.7, "70 to 89%": 0.9, "90% or more": 2}
SCHEMES = {
    "all, with replacement": (1.0, True),
    "50%, without": (0.5, False),
    "80%, without": (0.8, False),
    "90%, without": (0.9, False),
}


def tables(count: int) -> list[Dataset]:
    return [simulate(FAMILIES[k % 3], seed=FIRST_SEED + k) for k in range(count)]


def judged(graph: CausalGraph, truth: Truth | None) -> list[tuple[str, float | None, bool]]:
    """The kind, the stability and the truth of each link."""
    assert truth
    hidden = truth.hidden_pairs or frozenset()
    return [
        *(("edges", e.stability, (e.cause, e.effect) in truth.edges) for e in graph.edges),
        *(
            ("hidden pairs", p.stability, frozenset(p.between) in hidden)
            for p in graph.hidden_pairs
        ),
    ]


def truth_by_stability(count: int, resamples: int, searches: list[str]) -> pd.DataFrame:
    links = pd.DataFrame(
        [
            (search, *link)
            for search in searches
            for data in tables(count)
            for link in judged(
                CAMUV(search=search, bootstrap=resamples).fit(data.frame).graph_, data.truth
            )
        ],
        columns=["search", "kind", "stability", "true"],
    )
    links["band"] = pd.cut(
        links["stability"], [0, *BANDS.values()], right=False, labels=list(BANDS)
    )
    curve = links.groupby(["kind", "search", "band"], observed=True).agg(
        stability=("stability", "mean"), true=("true", "mean"), count=("true", "size")
    )
    cells = curve.apply(lambda row: f"{row['true']:.0%} of {row['count']:.0f}", axis=1)
    cells = cells.unstack(["kind", "search"], fill_value="none").reindex(list(BANDS))
    print_heading("Stability", *(f"`{search}`: {kind}" for kind, search in cells))
    for band, row in cells.iterrows():
        print_row(band, *row.fillna("none"))
    return curve


def draw(curve: pd.DataFrame, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 2.9), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (kind, lines) in zip(panels, curve.groupby("kind"), strict=False):
        for marker, (search, line) in zip("os^v", lines.groupby("search"), strict=False):
            error = np.sqrt(line["true"] * (1 - line["true"]) / line["count"])
            axes.errorbar(line["stability"], line["true"], error, marker=marker, label=search)
        axes.set(title=kind.capitalize(), xlabel="Stability", xlim=(0, 1.02), ylim=(0, 1.04))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Share that are true")
    panels[0].legend(title="search", loc="lower right")
    figure.savefig(path, dpi=100)


def false_links(share: float, replace: bool) -> float:
    """The share of pairs that get a link, in one resample of each of many tables of pure noise."""
    rng, linked = np.random.default_rng(0), []
    for _ in range(60):
        noise = pd.DataFrame(rng.normal(size=(500, 10)))
        graph = CAMUV().fit(noise.sample(frac=share, replace=replace, random_state=rng)).graph_
        linked.append(1 - len(graph.absent_pairs) / 45)
    return float(np.mean(linked))


def compare_schemes(count: int, resamples: int) -> None:
    from sklearn.metrics import roc_auc_score

    fits = [(data, CAMUV().fit(data.frame).graph_) for data in tables(count)]
    true = np.array([t for d, g in fits for kind, _, t in judged(g, d.truth) if kind == "edges"])
    print_heading(
        "Rows drawn", "False links", "Hidden pairs a fit", "True edges", "False edges", "AUC"
    )
    usual = np.mean([len(graph.hidden_pairs) for _, graph in fits])
    print_row("the table itself", f"{false_links(1.0, False):.1%}", f"{usual:.1f}", "", "", "")
    for name, (share, replace) in SCHEMES.items():
        rng, hidden, kept = np.random.default_rng(0), [], []
        for data, graph in fits:
            seen: Counter[tuple[str, str]] = Counter()
            for _ in range(resamples):
                rows = data.frame.sample(frac=share, replace=replace, random_state=rng)
                again = CAMUV().fit(rows).graph_
                seen.update((edge.cause, edge.effect) for edge in again.edges)
                hidden.append(len(again.hidden_pairs))
            kept += [seen[edge.cause, edge.effect] / resamples for edge in graph.edges]
        means = [f"{np.array(kept)[which].mean():.0%}" for which in (true, ~true)]
        auc = roc_auc_score(true, kept)
        alarms = false_links(share, replace)
        print_row(name, f"{alarms:.1%}", f"{np.mean(hidden):.1f}", *means, f"{auc:.2f}")


def compare_time(searches: list[str], python: str) -> None:
    frame = tables(1)[0].frame
    print_heading("Work", "CPU seconds")
    for search in searches:
        start = process_time()
        CAMUV(search=search, bootstrap=200).fit(frame)
        print_row(f"`search={search} bootstrap=200`", f"{process_time() - start:.1f}")
    fits = lingam_peer.fit_all(python, "CAMUV", [frame] * 3, num_explanatory_vals=3)
    print_row("three fits of lingam's `CAMUV`", f"{sum(fit.seconds for fit in fits):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=120)
    parser.add_argument("--resamples", type=int, default=30)
    parser.add_argument("--searches", nargs="+", default=["camuv", "order"])
    parser.add_argument("--plot", metavar="PNG", help="where to draw the first table")
    lingam_peer.add_option(parser)
    options = parser.parse_args()
    curve = truth_by_stability(options.tables, options.resamples, options.searches)
    if options.plot:
        draw(curve, options.plot)
    compare_schemes(options.tables // 4, options.resamples)
    compare_time(options.searches, lingam_peer.interpreter(options))


if __name__ == "__main__":
    main()

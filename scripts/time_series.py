"""Measure F on simulated time series, for docs/evidence/options.md.

With --cost, compare the time and memory of lags=auto with those of no lags, for
docs/evidence/series.md. With --example, write examples/series.csv instead.
"""

import argparse
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from comparison.studies.series import fit, simulated
from markdown_tables import print_heading, print_row

from camuv import CAMUV
from camuv.data import simulate_series
from camuv.evaluation.metrics import score
from camuv.graph.names import split_lag

# Rows and lags.
SETTINGS = ((200, 1), (500, 1), (2000, 1), (500, 2), (2000, 2))
# Rows and series.
SIZES = ((2000, 8), (8000, 8), (32_000, 8), (2000, 40))


def measure(search: str, rows: int, lags: int, seeds: range) -> list[str]:
    """F over all edges, with its standard error; then pooled F for lagged and same-time edges."""
    scores = []
    hits, sizes = np.zeros(2), np.zeros(2)
    for seed in seeds:
        dataset = simulate_series(n_rows=rows, lags=lags, seed=seed)
        assert dataset.truth is not None
        graph = CAMUV(search=search, lags=lags).fit(dataset.frame).graph_
        scores.append(score(graph, dataset.truth)["edges/f1"])
        found = {(edge.cause, edge.effect) for edge in graph.edges}
        for edge in found | dataset.truth.edges:
            kind = 0 if split_lag(edge[0])[1] else 1
            count = (edge in found) + (edge in dataset.truth.edges)
            hits[kind] += count == 2
            sizes[kind] += count
    error = np.std(scores) / np.sqrt(len(scores))
    return [f"{np.mean(scores):.2f} ± {error:.2f}", *(f"{f:.2f}" for f in 2 * hits / sizes)]


def cost(rows: int, count: int) -> list[str]:
    """CPU seconds, then the peak of allocated megabytes, each with lags=auto and without lags."""
    kind = {"n_rows": rows, "n_variables": count}
    chances = {"edge_probability": 1 / count, "same_step_probability": 0.8 / count}
    frame, seconds, peaks = simulated(kind | chances, 50_000)[0], [], []
    for lags in ("auto", 0):
        seconds.append(f"{fit(frame, lags)[1]:.1f}")
        tracemalloc.start()
        fit(frame, lags)
        peaks.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}")
        tracemalloc.stop()
    return [*seconds, *peaks]


def example(hours: int = 720) -> pd.DataFrame:
    """A greenhouse, hour by hour. Visitors share the daily cycle, and are linked to nothing."""
    rng, lead_in = np.random.default_rng(0), 48
    noise = rng.standard_normal((6, hours + lead_in))
    day = np.sin(2 * np.pi * (np.arange(hours + lead_in) - 7) / 24)
    outside, inside, vent, soil = np.zeros((4, hours + lead_in))
    watering = rng.gamma(2, 1, hours + lead_in)
    for t in range(6, hours + lead_in):
        outside[t] = 0.8 * outside[t - 1] + 1.2 * day[t] + 0.8 * noise[0, t]
        inside[t] = 0.6 * inside[t - 1] + 0.4 * outside[t - 2] - 0.1 * vent[t - 1] + noise[1, t] / 2
        vent[t] = 0.3 * vent[t - 1] + 2.5 * inside[t - 1] + 3 * noise[2, t]
        soil[t] = 0.8 * soil[t - 1] + 1.5 * watering[t - 6] + noise[3, t]
    columns = {
        "outside_temp": 14 + outside,
        "inside_temp": 22 + inside,
        "vent_opening": 50 + vent,
        "watering": watering,
        "soil_moisture": 20 + soil,
        "visitors": np.rint(40 + 20 * day + 5 * noise[4]).astype(int),
    }
    frame = pd.DataFrame(columns)[lead_in:].round(2)
    times = pd.date_range("2024-05-01", periods=hours, freq="h").strftime("%Y-%m-%d %H:%M")
    return frame.set_axis(pd.Index(times, name="time"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--searches", nargs="+", default=["camuv", "order"])
    parser.add_argument("--example", action="store_true")
    parser.add_argument("--cost", action="store_true")
    args = parser.parse_args()
    if args.example:
        example().to_csv(Path(__file__).parents[1] / "examples" / "series.csv")
        return
    if args.cost:
        for lags in ("auto", 0):  # loads the compiled code
            fit(simulate_series().frame, lags)
        print_heading("Rows", "Series", "Seconds", "Without lags", "MB", "Without lags")
        for rows, count in SIZES:
            print_row(f"{rows:,}", count, *cost(rows, count))
        return
    print_heading("Search", "Rows", "Lags", "F, all edges", "F, lagged", "F, same time")
    for search in args.searches:
        for rows, lags in SETTINGS:
            cells = measure(search, rows, lags, range(30_000, 30_000 + args.trials))
            print_row(f"`{search}`", f"{rows:,}", lags, *cells)


if __name__ == "__main__":
    main()

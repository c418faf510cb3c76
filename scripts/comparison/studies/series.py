"""The summary graphs of time series, beside PCMCI+ and the same tables without lags."""

import hashlib
import json
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from time import process_time
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row
from scipy.signal import lfilter

from camuv import CAMUV, CausalGraph
from camuv.data import simulate_series
from camuv.graph.names import split_lag

Arrows = set[tuple[str, str]]

USUAL: dict[str, Any] = {
    "n_rows": 1500,
    "n_variables": 8,
    "lags": 4,
    "edge_probability": 0.13,
    "same_step_probability": 0.1,
}
KINDS: dict[str, dict[str, Any]] = {
    "Plain": {},
    "Slow": {"memory": 0.92},
    "Hidden driver": {"hidden_drivers": 1},
    "Season and trend": {"season": 24, "trend": True},
    "Delays up to 100": {"lags": 100},
    "25 series, 3 common factors": {
        **{"n_rows": 3000, "n_variables": 25, "lags": 3, "memory": 0, "common_factors": 3},
        **{"edge_probability": 0.04, "same_step_probability": 0},
    },
}
_MOST_FOR_PEER = 15  # series; with more, PCMCI+ and four lags take minutes for each table
_SCAN = 200  # rows for each subject of benchmarks/netsim


def simulated(kind: dict[str, Any], seed: int) -> tuple[pd.DataFrame, Arrows]:
    """Every other table is linear and Gaussian."""
    made = simulate_series(**USUAL | kind, seed=seed, linear=seed % 2 == 1)
    assert made.truth is not None
    arrows = ((split_lag(cause)[0], effect) for cause, effect in made.truth.edges)
    return made.frame, {(cause, effect) for cause, effect in arrows if cause != effect}


def market(seed: int, rows: int = 3000, size: int = 25) -> tuple[pd.DataFrame, Arrows]:
    """Returns that three factors dominate, with spells of volatility and related noises.

    In every other table, the factors reach each series after a delay of its own.
    """
    rng = np.random.default_rng(seed)
    volatility = np.exp(lfilter([0.07], [1, -0.98], rng.standard_normal(rows)))
    factors = lfilter([1], [1, -0.1], rng.standard_t(6, (3, rows)) * volatility)
    loadings = rng.uniform([0.7, -0.1, -0.2], [0.9, 0.6, 0.3], (size, 3))
    noise = rng.standard_t(6, (size, rows)) * volatility * rng.uniform(0.2, 0.45, (size, 1))
    values = rng.permutation(noise + rng.uniform(0, 0.4, (size, 1)) * np.roll(noise, 1, axis=0))
    links = rng.permutation(list(combinations(range(size), 2)))[:size].tolist()
    for cause, effect in sorted(links):
        lag = rng.integers(1, 4)
        values[effect, lag:] += rng.uniform(0.3, 1) * values[cause, :-lag]
    for own, weights in zip(values, loadings, strict=True):
        own += np.roll(weights @ factors, rng.integers(4) * (seed % 2))
    return pd.DataFrame(values.T).add_prefix("x"), {(f"x{i}", f"x{j}") for i, j in links}


def _read(folder: Path) -> tuple[pd.DataFrame, Arrows]:
    truth = pd.read_csv(folder / "truth.csv").itertuples(index=False, name=None)
    return pd.read_csv(folder / "data.csv"), set(truth)


def families(options: Namespace) -> Iterator[tuple[str, list[tuple[pd.DataFrame, Arrows]]]]:
    seeds = range(options.first_seed, options.first_seed + options.tables)
    fewer = seeds[: max(len(seeds) // 3, 1)]
    for name, kind in KINDS.items():
        yield name, [simulated(kind, seed) for seed in (fewer if "n_variables" in kind else seeds)]
    yield "25 series, like a market", [market(seed) for seed in fewer]
    for folder in options.data.glob("benchmarks/netsim"):
        frame, true = _read(folder)
        starts = range(0, len(frame), _SCAN)[-len(seeds) :]
        yield "`netsim`, single subjects", [(frame[k : k + _SCAN], true) for k in starts]
    public = defaultdict(list)
    folders = [*sorted(options.data.glob("studies/series-*")), *options.data.glob("*/rivers")]
    for folder in folders:
        name = folder.name.removeprefix("series-").partition("-")[0]
        public[f"`{name}`"].append(_read(folder))
    yield from public.items()


def pcmci(frame: pd.DataFrame, cache: Path) -> Arrows:
    """With partial correlation, 4 lags and a level of 0.01. An undirected link counts both ways."""
    values = np.ascontiguousarray(frame, float)
    file = cache / f"pcmci-{hashlib.sha256(values.tobytes()).hexdigest()[:24]}.json"
    if not file.exists():
        from tigramite.data_processing import DataFrame
        from tigramite.independence_tests.parcorr import ParCorr
        from tigramite.pcmci import PCMCI

        marks = PCMCI(DataFrame(values), ParCorr()).run_pcmciplus(tau_max=4, pc_alpha=0.01)["graph"]
        cache.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(np.argwhere(np.isin(marks, ("-->", "o-o")).any(2)).tolist()))
    return {(frame.columns[i], frame.columns[j]) for i, j in json.loads(file.read_text()) if i != j}


def fit(frame: pd.DataFrame, lags: int | str) -> tuple[CausalGraph, float]:
    started = process_time()
    return CAMUV(search="auto", lags=lags).fit(frame).graph_, process_time() - started


def likely(graph: CausalGraph) -> Arrows:
    if not graph.settings.get("lags"):
        return set(graph.best_guess())
    return {(edge.cause, edge.effect) for edge in graph.summary if edge.verdict != "unlikely"}


def f_score(found: Arrows, true: Arrows) -> float:
    return 2 * len(found & true) / (len(found) + len(true)) if found or true else 1.0


def report(options: Namespace) -> None:
    fit(simulate_series(seed=options.first_seed).frame, 0)  # loads the compiled code
    print_heading(
        *("Series", "Tables", "`lags=auto`", "`lags=4`", "No lags", "PCMCI+"),
        *("Sure arrows right", "Sure and upstream", "Others right", "Their mean chance", "Time"),
    )
    for name, tables in families(options):
        seconds: dict[int | str, float] = defaultdict(float)
        scores, sure, others, upstream = defaultdict(list), [], [], 0
        for frame, true in tables:
            small = frame.shape[1] <= _MOST_FOR_PEER
            for lags in (0, 4, "auto") if small else (0, "auto"):
                graph, spent = fit(frame, lags)
                scores[lags].append(f_score(likely(graph), true))
                seconds[lags] += spent
            if small:
                scores["peer"].append(f_score(pcmci(frame, options.cache), true))
            paths = nx.transitive_closure(nx.DiGraph(list(true)))
            for edge in graph.summary:
                arrow = edge.cause, edge.effect
                if edge.verdict == "sure":
                    sure.append(arrow in true)
                    upstream += paths.has_edge(*arrow[::-1]) and not paths.has_edge(*arrow)
                elif edge.verdict != "unlikely":
                    others.append((arrow in true, edge.chance))
        columns = (scores[method] for method in ("auto", 4, 0, "peer"))
        print_row(
            *(name, len(tables), *(f"{np.mean(own):.2f}" if own else "" for own in columns)),
            *(f"{sum(sure)} of {len(sure)}", upstream),
            f"{sum(right for right, _ in others)} of {len(others)}",
            f"{np.mean([chance for _, chance in others]):.2f}" if others else "",
            f"{seconds['auto'] / seconds[0]:.1f} ×",
        )

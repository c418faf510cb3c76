"""The summary graphs of time series, beside PCMCI+ and the same tables without lags."""

import hashlib
import json
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from time import process_time
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row

from camuv import CAMUV, CausalGraph
from camuv.data import simulate_series
from camuv.graph.names import split_lag

Arrows = set[tuple[str, str]]

USUAL = {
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
_MOST_FOR_PEER = 12  # series; with more, PCMCI+ and four lags take minutes for each table


def families(options: Namespace) -> Iterator[tuple[str, list[tuple[pd.DataFrame, Arrows]]]]:
    """Every other simulated table is linear and Gaussian."""
    for name, kind in KINDS.items():
        count = options.tables if "n_variables" not in kind else max(options.tables // 2, 1)
        seeds = range(options.first_seed, options.first_seed + count)
        made = [simulate_series(**USUAL | kind, seed=seed, linear=seed % 2 == 1) for seed in seeds]
        arrows = [{(split_lag(a)[0], b) for a, b in one.truth.edges} for one in made]
        truths = [{(a, b) for a, b in own if a != b} for own in arrows]
        yield name, list(zip((one.frame for one in made), truths, strict=True))
    public = defaultdict(list)
    folders = [*sorted(options.data.glob("studies/series-*")), *options.data.glob("*/rivers")]
    for folder in folders:
        truth = pd.read_csv(folder / "truth.csv").itertuples(index=False, name=None)
        name = folder.name.removeprefix("series-").partition("-")[0]
        public[f"`{name}`"].append((pd.read_csv(folder / "data.csv"), set(truth)))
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
        scores, seconds, sure, others, upstream = defaultdict(list), defaultdict(float), [], [], 0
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

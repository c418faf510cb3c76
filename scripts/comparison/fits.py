"""Fitting a table with a search or a peer, within a time limit, and storing the graph."""

import hashlib
import json
import os
import signal
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from camuv import CAMUV, CausalGraph, Edge
from camuv.data import Dataset, Truth
from camuv.fitting.parts import build
from camuv.graph.pairs import Mark

METHODS = ("camuv", "order", "auto", "pc", "lingam", "flop")
TITLES = {"pc": "PC", "lingam": "DirectLiNGAM", "flop": "FLOP"}


class Fit(NamedTuple):
    """`seconds` is CPU time. A fit that has not `finished` in time has a graph with no links."""

    graph: CausalGraph
    truth: Truth
    seconds: float
    finished: bool


class _OutOfTime(BaseException):
    """Not an Exception, which a library might catch."""


class Fits:
    """Graphs from the `folder` where it has them, but for the methods to `refit`."""

    def __init__(self, folder: Path, refit: Collection[str], limit: float) -> None:
        self._folder, self._refit, self._limit = folder, refit, limit
        self._fitted: set[Path] = set()
        self._reused: dict[Path, str] = {}
        self._late: dict[Path, str] = {}

    def fit(self, method: str, data: Dataset, **settings: Any) -> Fit:
        """`settings` go to the search."""
        assert data.truth
        path = self._folder / method / f"{_fingerprint(data.frame, settings)}.json"
        stored = json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
        if path not in self._fitted:
            if stored and method not in self._refit and self._holds(stored):
                self._reused[path] = method
            else:
                stored = self._run(method, data.frame, settings)
                path.parent.mkdir(parents=True, exist_ok=True)
                unfinished = path.with_suffix(f".{os.getpid()}")
                unfinished.write_text(json.dumps(stored), encoding="utf-8")
                unfinished.replace(path)
                self._fitted.add(path)
        assert stored
        if not stored["finished"]:
            self._late[path] = method
        graph = CausalGraph.from_dict(stored["graph"])
        return Fit(graph, data.truth, stored["seconds"], stored["finished"])

    def summary(self) -> str:
        def counted(methods: dict[Path, str]) -> str:
            counts = Counter(methods.values()).items()
            return ", ".join(f"{count} of {method}" for method, count in counts) or "none"

        return (
            f"Fitted now: {len(self._fitted)}. From the cache: {counted(self._reused)}. "
            f"Out of time, and scored as finding nothing: {counted(self._late)}."
        )

    def _holds(self, stored: dict[str, Any]) -> bool:
        return stored["finished"] or stored["limit"] >= self._limit

    def _run(self, method: str, frame: pd.DataFrame, settings: dict[str, Any]) -> dict[str, Any]:
        start, finished = process_time(), True
        try:
            with threadpool_limits(1), _time_limit(self._limit):
                graph = _graph(method, frame, settings)
        except _OutOfTime:
            graph, finished = CausalGraph(tuple(frame.columns)), False
        costs = {"seconds": process_time() - start, "limit": self._limit, "finished": finished}
        return {"graph": graph.to_dict(), **costs}


def title(method: str) -> str:
    return TITLES.get(method, f"`{method}`")


def installed(methods: Collection[str]) -> list[str]:
    if "flop" in methods and not find_spec("flopsearch"):
        print("FLOP is left out. Install it with: uv sync --inexact --group benchmark")
        return [method for method in methods if method != "flop"]
    return list(methods)


def _fingerprint(frame: pd.DataFrame, settings: dict[str, Any]) -> str:
    labels = json.dumps([list(frame.columns), settings], sort_keys=True)
    return hashlib.sha256(labels.encode() + frame.to_numpy(float).tobytes()).hexdigest()[:32]


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Counts CPU time, so that a busy machine changes no result. Windows has no such timer."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def stop(*_: object) -> None:
        raise _OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _graph(method: str, frame: pd.DataFrame, settings: dict[str, Any]) -> CausalGraph:
    if method not in ("lingam", "flop"):
        return CAMUV(search=type(build("search", method))(**settings)).fit(frame).graph_
    # Standardised, so that no peer can read the order off the columns' variances.
    values = ((frame - frame.mean()) / frame.std()).to_numpy(float)
    if method == "flop":
        from flopsearch import flop

        # It takes no seed, so its restarts may end elsewhere another time.
        links = np.asarray(flop(values, 2.0, restarts=20))
    else:
        from causallearn.search.FCMBased.lingam import DirectLiNGAM

        links = DirectLiNGAM().fit(values).adjacency_matrix_.T != 0
    names = tuple(frame.columns)
    return CausalGraph(
        names,
        tuple(Edge(names[i], names[j]) for i, j in np.argwhere(links == 1)),
        marks=tuple(Mark((names[i], names[j]), "---") for i, j in np.argwhere(links == 2) if i < j),
    )

"""search=auto beside the last release and the peers, each fit in a process of its own."""

import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from time import process_time
from typing import Any

import pandas as pd
import release_peer
from markdown_tables import print_heading, print_row
from release_peer import Timing
from threadpoolctl import threadpool_limits

from camuv import simulate
from camuv.data import simulate_series
from camuv.data.sources.questionnaires import simulate_questionnaire

SEED = 50_000
NEIGHBOURS = 2.7  # of an average variable in the paper's graphs
FIRST_RELEASE, LAST_RELEASE = "e580f64", "4a921f6"


def sparse_table(rows: int, columns: int, seed: int = SEED) -> Any:
    return simulate("paper", rows, columns, 2, 2, min(NEIGHBOURS / (columns - 1), 0.3), seed)


class Race:
    """Each of `ROWS` is a method that prints its own lines."""

    ROWS = ("first_run", "sizes", "questionnaire", "rivers", "rivers_order", "cores", "peers")

    def __init__(self, folder: Path, data: Path, shrink: int) -> None:
        self._folder, self._data, self._shrink = folder, data, shrink
        self._warm_up, self._table = folder / "warm_up.pickle", folder / "table.pickle"
        pd.read_csv(release_peer.ROOT / "examples" / "greenhouse.csv").to_pickle(self._warm_up)
        self._tree = cache(self._compiled_tree)
        self._first: dict[str, Timing] = {}

    def run(self, rows: Iterable[str]) -> None:
        print_heading("Work", "Other: seconds", "MB", "Now: seconds", "MB", "Times as fast")
        for row in rows:
            getattr(self, row)()

    def first_run(self) -> None:
        """By the wall clock, since a second process compiles too."""
        self._tree(LAST_RELEASE, "auto"), self._tree("now", "auto")
        old, new = (self._first[name] for name in (LAST_RELEASE, "now"))
        _print("The first `auto`, with no cache", old, new, lambda timing: timing.first)

    def sizes(self) -> None:
        for rows, columns in (1000, 10), (1000, 100), (10_000, 10), (1_000_000 // self._shrink, 10):
            self._against(f"`auto` on {rows:,} × {columns}", sparse_table(rows, columns).frame)

    def questionnaire(self) -> None:
        frame = simulate_questionnaire(4000 // self._shrink, [7] * 10, n_edges=3, seed=SEED).frame
        self._against(f"`auto` on {len(frame):,} × 70 ordinal items", frame)

    def rivers(self) -> None:
        self._against("`auto` on rivers", self._rivers())

    def rivers_order(self) -> None:
        self._against(
            f"`order` on rivers ({FIRST_RELEASE})", self._rivers(), FIRST_RELEASE, "order"
        )

    def cores(self) -> None:
        for rows, columns in (2000, 200 // self._shrink), (200_000 // self._shrink, 10):
            frame = sparse_table(rows, columns).frame
            one, two = (self._fit(frame, "now", search="auto", n_jobs=n) for n in (1, 2))
            same = "" if one.graph == two.graph else ": ANOTHER GRAPH"
            name = f"`n_jobs=2` on {rows:,} × {columns} (one core){same}"
            _print(name, one, two, lambda timing: timing.wall)

    def peers(self) -> None:
        """The peers' times leave out their imports, as ours do."""
        from comparison.studies.experiments import gies_arrows
        from flopsearch import flop
        from tigramite.data_processing import DataFrame
        from tigramite.independence_tests.parcorr import ParCorr
        from tigramite.pcmci import PCMCI

        def beside(name: str, peer: Callable[[], object], frame: pd.DataFrame, **told: Any) -> None:
            start = process_time()
            with threadpool_limits(1):
                peer()
            theirs = process_time() - start
            ours = self._fit(frame, "now", search="auto", **told)
            print_row(
                name, f"{theirs:.2g}", "", *_cells(ours, ours.cpu), f"{theirs / ours.cpu:.2g}"
            )

        frame = sparse_table(1000, 10).frame
        beside("1,000 × 10 (FLOP)", lambda: flop(frame.to_numpy(), 2.0, restarts=20), frame)
        series = simulate_series(1500, 8, 3, seed=SEED).frame
        pcmci = PCMCI(DataFrame(series.to_numpy()), ParCorr())
        name = "8 series of 1,500 steps (PCMCI+)"
        beside(name, lambda: pcmci.run_pcmciplus(tau_max=4, pc_alpha=0.01), series, lags="auto")
        runs = simulate("experiments", 400, seed=SEED)
        targets = {label: list(own) for label, own in (runs.targets or {}).items()}
        name, told = "10 columns in 6 conditions (GIES)", {"condition": runs.condition}
        beside(name, lambda: gies_arrows(runs.frame, targets), runs.frame, targets=targets, **told)

    def _against(
        self, name: str, frame: pd.DataFrame, release: str = LAST_RELEASE, search: str = "auto"
    ) -> None:
        old, new = (self._fit(frame, tree, search=search) for tree in (release, "now"))
        _print(name, old, new, lambda timing: timing.cpu)

    def _fit(self, frame: pd.DataFrame, name: str, **options: Any) -> Timing:
        tree = self._tree(name, options["search"])
        frame.to_pickle(self._table)
        return release_peer.timed(tree, self._table, self._warm_up, options, tree / "cache")

    def _compiled_tree(self, name: str, search: str) -> Path:
        """It compiles in a process of its own, or the compiler's memory would be counted."""
        tree = self._folder / f"{name}-{search}"
        if name == "now":
            release_peer.snapshot(tree)
        else:
            release_peer.unpack(tree, name)
        if search == "auto":
            small, options = self._warm_up, {"search": search}
            self._first[name] = release_peer.timed(tree, small, small, options, tree / "cache")
            sparse_table(200, 4).frame.round().to_pickle(ties := self._folder / "ties.pickle")
            release_peer.timed(tree, ties, ties, options, tree / "cache")
        return tree

    def _rivers(self) -> pd.DataFrame:
        if not (path := self._data / "benchmarks" / "rivers" / "data.csv").exists():
            sys.exit(f"There is no {path}. Set --data, or leave out the rows of rivers.")
        frame = pd.read_csv(path)
        return frame.iloc[:, : max(frame.shape[1] // self._shrink, 4)]


def _print(name: str, other: Timing, now: Timing, seconds: Callable[[Timing], float]) -> None:
    cells = *_cells(other, seconds(other)), *_cells(now, seconds(now))
    print_row(name, *cells, f"{seconds(other) / seconds(now):.2g}")


def _cells(timing: Timing, seconds: float) -> tuple[str, str]:
    return f"{seconds:.3g}", f"{timing.megabytes:,.0f}"

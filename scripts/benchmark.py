"""Measure time and memory against lingam or, with --release, against the last release.

Both fit the same tables, in turn, on one thread, with α = 0.01 and d = 3. Use an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median
from time import perf_counter, process_time
from typing import Any

import lingam_peer
from comparison.public_data import default_folder
from lingam_peer import Fit
from markdown_tables import print_heading, print_row
from release_race import Race, sparse_table

from camuv import CAMUV
from camuv.data import Dataset
from camuv.evaluation.metrics import score

FIRST_SEED = 40_000
SEARCHES = ("camuv", "order")
Curves = dict[str, dict[int, float]]


def table(number: int, rows: int, columns: int = 10) -> Dataset:
    return sparse_table(rows, columns, FIRST_SEED + number)


def _fit(shape: tuple[int, ...], options: dict[str, Any], clock: Callable[[], float]) -> Fit:
    CAMUV(**options).fit(table(0, 100, 4).frame)  # loads the libraries
    frame, times = table(*shape).frame, [0.0]
    while len(times) <= 5 and sum(times) < 1:
        start = clock()
        graph = CAMUV(**options).fit(frame).graph_
        times.append(clock() - start)
    return Fit(graph, median(times[1:]), lingam_peer.peak_megabytes())


def ours(*shape: int, clock: Callable[[], float] = process_time, **options: Any) -> Fit:
    """One table's fit, in a process of its own so that the peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_fit, shape, options, clock).result()


def theirs(python: str, *shape: int) -> Fit:
    frame = table(*shape).frame
    return lingam_peer.fit_all(python, "CAMUV", [frame], alpha=0.01, num_explanatory_vals=3)[0]


def seconds(fits: Iterable[Fit]) -> float:
    return mean(fit.seconds for fit in fits)


def side_by_side(python: str, count: int) -> dict[int, float]:
    """Returns lingam's mean time at each size."""
    print_heading(
        "Rows", "Method", "Seconds", "Times lingam's speed", "Peak MB", "F: edges / hidden"
    )
    variants = {"camuv": {}, "`search=order`": {"search": "order"}}
    variants["`regressor=pygam`"] = {"regressor": "pygam"}
    reference = {}
    for rows in (500, 1000):
        fits: dict[str, list[Fit]] = {name: [] for name in ("lingam", *variants)}
        for number in range(count):
            fits["lingam"].append(theirs(python, number, rows))
            for name, options in variants.items():
                fits[name].append(ours(number, rows, **dict[str, Any](options)))
        reference[rows] = seconds(fits["lingam"])
        truths = [truth for number in range(count) if (truth := table(number, rows).truth)]
        for name, own in fits.items():
            scores = [score(fit.graph, truth) for fit, truth in zip(own, truths, strict=True)]
            print_row(
                f"{rows:,}",
                name,
                f"{seconds(own):.3g}",
                f"{reference[rows] / seconds(own):.0f}",
                f"{max(fit.megabytes for fit in own):.0f}",
                " / ".join(
                    f"{mean(s[f'{k}/f1'] for s in scores):.2f}" for k in ("edges", "hidden")
                ),
            )
    return reference


def scaling(shapes: list[tuple[int, int]], varied: int, count: int) -> Curves:
    print_heading(
        "Rows", "Variables", *(f"`{s}`: {what}" for s in SEARCHES for what in ("seconds", "MB"))
    )
    curves: Curves = {search: {} for search in SEARCHES}
    for shape in shapes:
        cells = []
        for search in SEARCHES:
            fits = [ours(number, *shape, search=search) for number in range(count)]
            curves[search][shape[varied]] = seconds(fits)
            cells += [f"{seconds(fits):.3g}", f"{max(fit.megabytes for fit in fits):,.0f}"]
        print_row(f"{shape[0]:,}", shape[1], *cells)
    return curves


def commands(python: str, count: int) -> None:
    def wall_clock(*command: str) -> float:
        start = perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return perf_counter() - start

    camuv = (sys.executable, "-m", "camuv")
    fit = "import lingam, pandas; lingam.CAMUV(0.01, 3).fit(pandas.read_csv('t.csv').to_numpy())"
    races = {
        "`camuv --help`, and `import lingam`": ((*camuv, "--help"), "import lingam"),
        "`camuv t.csv tracking=none` on 500 rows, and lingam's import and fit": (
            (*camuv, "t.csv", "tracking=none"),
            fit,
        ),
    }
    print_heading("Whole process", "camuv: seconds", "lingam: seconds", "Share")
    with tempfile.TemporaryDirectory() as folder:
        for name, (command, code) in races.items():
            times = []
            for number in range(count + 1):  # the first run fills the disk's cache
                table(number, 500).frame.to_csv(Path(folder, "t.csv"), index=False)
                times.append((wall_clock(*command), wall_clock(python, "-I", "-c", code)))
            a, b = (mean(column) for column in zip(*times[1:], strict=True))
            print_row(name, f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}")


def cores() -> None:
    print_heading("Work", "`n_jobs=1`: seconds", "`n_jobs=2`: seconds", "Same graph")
    works: dict[str, tuple[int, dict[str, Any]]] = {
        "200,000 rows": (200_000, {}),
        "200,000 rows, `search=order`": (200_000, {"search": "order"}),
        "5,000 rows, `regressor=pygam`": (5000, {"regressor": "pygam"}),
    }
    for name, (rows, options) in works.items():
        one, two = (ours(0, rows, clock=perf_counter, n_jobs=n, **options) for n in (1, 2))
        same = one.graph.to_dict() == two.graph.to_dict()
        print_row(name, f"{one.seconds:.2f}", f"{two.seconds:.2f}", "yes" if same else "NO")


def draw(by_rows: Curves, by_columns: Curves, lingam: dict[int, float], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    panels = (
        (left, by_rows | {"lingam": lingam}, "Rows (10 variables)"),
        (right, by_columns | {"lingam": {10: lingam[1000]}}, "Variables (1,000 rows)"),
    )
    for axes, curves, label in panels:
        for style, (name, points) in zip(("o-", "s-", "k^-"), curves.items(), strict=True):
            axes.loglog(list(points), list(points.values()), style, label=name)
        axes.set_xlabel(label)
        axes.grid(alpha=0.3)
    right.set_xticks(ticks := list(by_columns["camuv"]), map(str, ticks))
    right.minorticks_off()
    left.set_ylabel("Seconds a fit")
    left.legend(loc="lower right")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=10, help="for the comparison with lingam")
    parser.add_argument("--large-tables", type=int, default=3, help="for each larger size")
    parser.add_argument("--most-rows", type=int, default=1_000_000)
    parser.add_argument("--plot", metavar="PNG")
    lingam_peer.add_option(parser)
    race = parser.add_argument_group("against the release")
    race.add_argument(
        "--release",
        nargs="*",
        choices=Race.ROWS,
        metavar="ROW",
        help=f"all rows, or some of: {', '.join(Race.ROWS)}",
    )
    race.add_argument("--data", type=Path, default=default_folder(), help="or set $CAMUV_DATA")
    race.add_argument("--shrink", type=int, default=1, help="divides the large sizes, for a trial")
    options = parser.parse_args()
    if options.shrink < 1:
        parser.error("--shrink must be 1 or more")
    if options.release is not None:
        with tempfile.TemporaryDirectory() as folder:
            Race(Path(folder), options.data, options.shrink).run(options.release or Race.ROWS)
        return
    python = lingam_peer.interpreter(options)
    os.environ.update(lingam_peer.ONE_THREAD)

    lingam = side_by_side(python, options.tables)
    sizes = [rows for rows in (1000, 10_000, 100_000, 1_000_000) if rows <= options.most_rows]
    by_rows = scaling([(rows, 10) for rows in sizes], 0, options.large_tables)
    by_columns = scaling([(1000, p) for p in (10, 25, 50, 100, 200)], 1, options.large_tables)
    commands(python, options.large_tables)
    cores()
    if options.plot:
        draw(by_rows, by_columns, lingam, options.plot)


if __name__ == "__main__":
    main()

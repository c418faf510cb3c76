"""Times one fit in a process of its own, with the release or with any other tree of camuv."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from time import perf_counter, process_time
from typing import Any, NamedTuple

import pandas as pd
from lingam_peer import ONE_THREAD, peak_megabytes

ROOT = Path(__file__).resolve().parents[1]


class Timing(NamedTuple):
    """`first` is the wall-clock time of the warm-up, with all that it loads or compiles."""

    graph: dict[str, Any]
    cpu: float
    wall: float
    megabytes: float
    first: float


def unpack(folder: Path, commit: str) -> Path:
    """The release's files, from the repository's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit, "camuv"], capture_output=True)
    if archive.returncode:
        sys.exit(f"Cannot take {commit} from git; is this a full clone? {archive.stderr.decode()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def snapshot(folder: Path) -> Path:
    """This tree's package, without compiled code, and safe from edits during a long run."""
    shutil.copytree(ROOT / "camuv", folder / "camuv", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def timed(
    tree: Path, table: Path, warm_up: Path, options: Mapping[str, Any], cache: Path | None = None
) -> Timing:
    """Fit the pickled `table` with the camuv in `tree`, after fitting `warm_up`.

    `cache` is the folder for its compiled code.
    """
    own = {"NUMBA_CACHE_DIR": str(cache)} if cache else {}
    answer = subprocess.run(
        [sys.executable, __file__, tree, table, warm_up, json.dumps(options)],
        stdout=subprocess.PIPE,
        check=True,
        env={**os.environ, **ONE_THREAD, **own, "PYTHONPATH": str(tree)},
    )
    return Timing(*json.loads(answer.stdout.splitlines()[-1]))


def _serve(tree: str, table: str, warm_up: str, options: str) -> None:
    import camuv

    if Path(camuv.__file__).resolve().parents[1] != Path(tree).resolve():
        sys.exit(f"camuv was imported from {camuv.__file__}, not from {tree}.")

    def fit(frame: pd.DataFrame, **settings: Any) -> tuple[Any, float, float]:
        cpu, wall = process_time(), perf_counter()
        graph = camuv.CAMUV(**settings).fit(frame).graph_
        return graph, process_time() - cpu, perf_counter() - wall

    settings = json.loads(options)
    first = fit(pd.read_pickle(warm_up), search=settings.get("search", "camuv"))[2]
    frame = pd.read_pickle(table)
    fits = [fit(frame, **settings)]
    while len(fits) < 5 and sum(cpu for _, cpu, _ in fits) < 1:
        fits.append(fit(frame, **settings))
    graphs, cpu, wall = zip(*fits, strict=True)
    peak = peak_megabytes()
    print(json.dumps(Timing(graphs[0].to_dict(), median(cpu), median(wall), peak, first)))


if __name__ == "__main__":
    _serve(*sys.argv[1:])

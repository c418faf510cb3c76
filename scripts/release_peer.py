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

RELEASE = "e580f64"
ROOT = Path(__file__).resolve().parents[1]


class Timing(NamedTuple):
    """`start_up` is the CPU time that the warm-up took more than its own repetition."""

    graph: dict[str, Any]
    cpu: float
    wall: float
    megabytes: float
    start_up: float


def unpack(folder: Path) -> Path:
    """The release's files, from the repository's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE, "camuv"], capture_output=True)
    if archive.returncode:
        sys.exit(f"Cannot take {RELEASE} from git; is this a full clone? {archive.stderr.decode()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def snapshot(folder: Path) -> Path:
    """This tree's package, without compiled code, and safe from edits during a long run."""
    shutil.copytree(ROOT / "camuv", folder / "camuv", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def timed(tree: Path, table: Path, warm_up: Path, options: Mapping[str, Any]) -> Timing:
    """Fit the pickled `table` with the camuv in `tree`, after fitting `warm_up`."""
    answer = subprocess.run(
        [sys.executable, __file__, tree, table, warm_up, json.dumps(options)],
        stdout=subprocess.PIPE,
        check=True,
        env={**os.environ, **ONE_THREAD, "PYTHONPATH": str(tree)},
    )
    return Timing(*json.loads(answer.stdout.splitlines()[-1]))


def _serve(tree: str, table: str, warm_up: str, options: str) -> None:
    import camuv

    if Path(camuv.__file__).resolve().parents[1] != Path(tree).resolve():
        sys.exit(f"camuv was imported from {camuv.__file__}, not from {tree}.")

    def fit(frame: pd.DataFrame) -> tuple[Any, float, float]:
        cpu, wall = process_time(), perf_counter()
        graph = camuv.CAMUV(**json.loads(options)).fit(frame).graph_
        return graph, process_time() - cpu, perf_counter() - wall

    small = pd.read_pickle(warm_up)
    start_up = fit(small)[1] - fit(small)[1]
    frame = pd.read_pickle(table)
    fits = [fit(frame)]
    while len(fits) < 5 and sum(cpu for _, cpu, _ in fits) < 1:
        fits.append(fit(frame))
    graphs, cpu, wall = zip(*fits, strict=True)
    peak = peak_megabytes()
    print(json.dumps(Timing(graphs[0].to_dict(), median(cpu), median(wall), peak, start_up)))


if __name__ == "__main__":
    _serve(*sys.argv[1:])

"""The examples of every source, from a cache where it still holds."""

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from training.examples import Examples, examples_of
from training.fingerprint import Fingerprint, differences, for_source
from training.tables import SOURCES


def collect(
    names: Sequence[str], share: float, present: Fingerprint, cache: Path | None, jobs: int
) -> Iterator[Examples]:
    """That share of each source's tables."""
    with ProcessPoolExecutor(jobs) as pool:
        for name in names:
            folder = cache and _checked(cache / name, for_source(present, name))
            work = partial(_examples, name, folder)
            numbers = range(max(round(share * SOURCES[name].tables), 1))
            found = pool.map(work, numbers, chunksize=8) if jobs > 1 else map(work, numbers)
            yield from (own for own in found if own and len(own.labels))


def _checked(folder: Path, present: Fingerprint) -> Path:
    """The folder, without the examples of other features or another simulator."""
    stamp = folder / "fingerprint.json"
    if not stamp.exists() or differences(json.loads(stamp.read_text()), present):
        folder.mkdir(parents=True, exist_ok=True)
        for stale in folder.glob("[0-9]*.npz"):
            stale.unlink()
        stamp.write_text(json.dumps(present))
    return folder


def _examples(name: str, folder: Path | None, number: int) -> Examples | None:
    if folder and (path := folder / f"{number}.npz").exists():
        with np.load(path) as saved:
            arrays = (saved[key] for key in Examples._fields[1:])
            return Examples(saved["names"].tolist(), *arrays) if saved.files else None
    with threadpool_limits(1):
        examples = examples_of(SOURCES[name].case(number))
    if folder:
        np.savez(
            unfinished := folder / f"{number}.part.npz", **(examples._asdict() if examples else {})
        )
        unfinished.replace(path)
    return examples

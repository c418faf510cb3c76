"""Loads the compiled loops, or compiles them, while the progress bar says so.

Each is compiled under a lock of its own, so processes that start together share the work. A
process that finds nothing in the cache starts a second one, which begins at the other end.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from camuv._compiled import CACHE
from camuv.model.columns import Column
from camuv.model.design import Design, design_of
from camuv.model.forms import fit_continuous, fit_cut, propose
from camuv.protocols import Progress, _silent
from camuv.search.auto.structure.sampling import sample_nothing

_STAGE = "Loading the search (its first use compiles it, which takes a while)"
_PATIENCE = 300  # seconds
_PARENTS = np.ones(1, np.int64)


def _design() -> Design:
    rng = np.random.default_rng(0)
    return design_of([Column(rng.random(20).round(), rng) for _ in range(2)], np.zeros((20, 0)))


# The slowest to compile is first.
_KERNELS: dict[str, Callable[[], object]] = {
    "fit_continuous": lambda: fit_continuous(_design(), 0, _PARENTS),
    "fit_cut": lambda: fit_cut(_design(), 0, _PARENTS),
    "_sample": sample_nothing,
    "propose": lambda: propose(_design(), 0, _PARENTS, 1.0),
}
_loaded: set[str] = set()


def prepare_kernels(progress: Progress, thresholds: bool = True) -> None:
    """Without `thresholds`, that form is left until it is needed."""
    names = [name for name in _KERNELS if name not in _loaded and (thresholds or name != "fit_cut")]
    if names:
        missing = [name for name in names if not any(CACHE.glob(f"*.{name}-*.nbc"))]
        with _second_process(missing[:0:-1]):
            _load(names, progress)


def _load(names: Sequence[str], progress: Progress) -> None:
    """First those that no other process is compiling, and then the rest."""
    for patience in (0, _PATIENCE):
        for name in (name for name in names if name not in _loaded):
            progress(_STAGE, len(_loaded.intersection(names)), len(names))
            with ExitStack() as stack:
                try:
                    CACHE.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(FileLock(CACHE / f"{name}.lock", timeout=patience))
                except (OSError, NotImplementedError) as error:
                    if isinstance(error, Timeout) and not patience:
                        continue
                if gc.isenabled():  # the compiler makes millions of objects, and frees few
                    gc.disable()
                    stack.callback(gc.enable)
                _KERNELS[name]()
                _loaded.add(name)


@contextmanager
def _second_process(names: Sequence[str]) -> Iterator[None]:
    """It only fills the cache, so nothing is lost if it cannot start, or fails."""
    process = None
    with suppress(OSError):
        CACHE.mkdir(parents=True, exist_ok=True)
        able = hasattr(fit_cut, "signatures") and not getattr(sys, "frozen", False)
        if names and able and (os.cpu_count() or 1) > 1 and os.access(CACHE, os.W_OK):
            command = [sys.executable, "-m", __name__, *names]
            root, null = Path(__file__).parents[3], subprocess.DEVNULL
            env = {**os.environ, "NUMBA_CACHE_DIR": str(CACHE.parents[1])}
            process = subprocess.Popen(
                command, cwd=root, env=env, stdin=null, stdout=null, stderr=null
            )
    try:
        yield
    finally:
        if process:
            process.kill()
            process.wait()


if __name__ == "__main__":
    _load(sys.argv[1:], _silent)

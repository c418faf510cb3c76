"""Loads the compiled loops, or compiles them, while the progress bar says so."""

from contextlib import ExitStack, suppress

import numpy as np
from filelock import FileLock

from camuv._compiled import CACHE
from camuv.model.columns import Column
from camuv.model.forms import WIDE, fit
from camuv.model.score import LocalScore
from camuv.protocols import Progress
from camuv.search.auto.structure.sampling import Sampler
from camuv.search.auto.structure.scores import Scores

_PATIENCE = 300  # seconds
_STAGE = "Loading the search (its first use compiles it, in under a minute)"


def prepare_kernels(progress: Progress) -> None:
    if getattr(fit, "signatures", True):  # loaded already, or Numba is switched off
        return
    progress(_STAGE, 0, 3)
    with ExitStack() as stack:
        # Processes that start together wait for one of them to compile.
        with suppress(OSError, NotImplementedError):
            CACHE.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(CACHE / "lock", timeout=_PATIENCE))
        _call_each(progress)


def _call_each(progress: Progress) -> None:
    rng = np.random.default_rng(0)
    group = LocalScore([Column(rng.normal(size=20), rng) for _ in range(2)], np.zeros((20, 0)))
    progress(_STAGE, 1, 3)
    scores = Scores([group], [2, 1], [0, 0], 1.0)
    scores.best(0, 2)
    progress(_STAGE, 2, 3)
    Sampler(scores).anneal(WIDE, [0, 1], rng)

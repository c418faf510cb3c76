"""Loads the compiled loops, or compiles them, while the progress bar says so."""

import numpy as np

from camuv.model.columns import Column
from camuv.model.design import design_of
from camuv.model.forms import WIDE, fit
from camuv.protocols import Progress
from camuv.search.auto.orders.sampling import Sampler
from camuv.search.auto.orders.scores import Scores

_STAGE = "Loading the search (its first use compiles it, in under a minute)"


def prepare_kernels(progress: Progress) -> None:
    if getattr(fit, "signatures", True):  # loaded already, or Numba is switched off
        return
    rng = np.random.default_rng(0)
    progress(_STAGE, 0, 3)
    design = design_of([Column(rng.normal(size=20), rng) for _ in range(2)], np.zeros((20, 0)))
    progress(_STAGE, 1, 3)
    scores = Scores([design], [2, 1], [0, 0], 1.0)
    scores.best(0, 2)
    progress(_STAGE, 2, 3)
    Sampler(scores).anneal(WIDE, [0, 1], rng)

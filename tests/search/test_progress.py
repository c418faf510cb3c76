"""Every kind of work reports to the progress bar, and an interrupt from there ends the fit."""

import numpy as np
import pytest

from camuv import CAMUV, simulate

STAGES = {
    "camuv": {"Building splines", "Testing pairs", "Testing sets of 2", "Pruning parents"},
    "order": {
        "Building splines",
        "Ordering the variables",
        "Pruning parents",
        "Telling edges from shared noise",
        "Testing pairs",
        "Ranking residuals",
        "Weighing edges",
    },
}


@pytest.mark.parametrize("search", STAGES)
def test_each_stage_reports_and_reaches_its_total(search):
    steps = []
    CAMUV(search=search, progress=lambda *step: steps.append(step)).fit(simulate("gp").frame)
    last = {stage: (done, total) for stage, done, total in steps}
    assert STAGES[search] <= last.keys()
    assert [stage for stage, (done, total) in last.items() if total and done != total] == []


@pytest.mark.parametrize("search", STAGES)
def test_an_interrupt_among_parallel_tests_ends_the_fit(search):
    def interrupt(stage, done, total):
        if stage == "Testing in parallel":
            raise KeyboardInterrupt

    table = np.random.default_rng(0).normal(size=(20_000, 3))
    with pytest.raises(KeyboardInterrupt):
        CAMUV(search=search, n_jobs=2, progress=interrupt).fit(table)

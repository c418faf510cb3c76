import shlex

import pytest

from camuv.report.next_command import next_command

WORDS = ["camuv", "my search=x's.csv", "search=order", "+search.fdr=0.1", "alpha=0.05"]


@pytest.mark.parametrize(
    ("advice", "kept"),
    [
        (["search=auto", "data.lags=auto"], [*WORDS[:2], WORDS[4]]),
        (["alpha=1e-04"], WORDS[:4]),
        (["data.missing=[0,9.5]"], WORDS),
        (["search.hidden_causes=1"], WORDS),
        (["data.subject=patient's id $(ls)"], WORDS),
        ([], []),
    ],
)
def test_the_advice_replaces_what_it_contradicts(advice, kept):
    assert shlex.split(next_command(shlex.join(WORDS), advice)) == [*kept, *advice]

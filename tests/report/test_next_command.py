import shlex

import pytest

from camuv.report.next_command import next_command

WORDS = ["camuv", "my search=x's.csv", "search=order", "+search.fdr=0.1", "alpha=0.05"]


@pytest.mark.parametrize(
    ("warning", "words"),
    [
        ("Run again with search=auto, which fits more.", [*WORDS[:2], WORDS[4], "search=auto"]),
        ("If so, run again with alpha=1e-04.", [*WORDS[:4], "alpha=1e-04"]),
        ("If it is a code, set data.missing=[0,9.5].", [*WORDS, "data.missing=[0,9.5]"]),
        (
            "Run again with search=auto data.lags=1. It is slower.",
            [*WORDS[:2], WORDS[4], "search=auto", "data.lags=1"],
        ),
        ("To fit it, run again with search.hidden_causes=1.", [*WORDS, "search.hidden_causes=1"]),
        ("Run again with data.subject=id$(ls).", []),
        ("Set data.subject=patient id.", []),
        ("The rows are copies.", []),
    ],
)
def test_the_advice_replaces_what_it_contradicts(warning, words):
    assert shlex.split(next_command(shlex.join(WORDS), warning)) == words

"""The keys of trials, experiments and questions arrive as they were typed."""

from pathlib import Path

import pytest
import yaml

from camuv.workflow.config.command import Command
from camuv.workflow.config.composer import Composer
from camuv.workflow.sweep.settings import plan_sweep

TARGETS = "data.targets={run 1: [dose (mg), 'a, b'], 'é: 2': ${x}, 3: null}"


def test_names_and_levels_stay_text(camuv):
    words = ["data.randomised=[1.10]", "data.condition=é", "data.reference=0.50", "data.lags=auto"]
    words += [TARGETS, "through=[a b,true]", "by=01", "start=false", "end=2.5"]
    config = yaml.safe_load(camuv(*words, "--cfg", "job").out)
    assert config.items() >= {"by": "01", "start": "false", "end": 2.5}.items()
    assert config["through"] == ["a b", "true"]
    assert config["data"].items() >= {"condition": "é", "reference": "0.50", "lags": "auto"}.items()
    assert config["data"]["randomised"] == ["1.10"]
    assert config["data"]["targets"] == {"run 1": ["dose (mg)", "a, b"], "é: 2": "${x}", "3": None}


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("data.targets={a}", "has no colon"),
        ("data.targets={a: b, a: c}", "names 'a' twice"),
        ("data.targets=gone.csv", "There is no file 'gone.csv'. Check data.targets"),
        ("data.lags=many", "a whole number or 'auto'"),
        ("by=a", "needs both keys"),
    ],
)
def test_a_mistake_is_named(camuv, word, message):
    result = camuv("t.csv", word)
    assert result.status == 2
    assert message in result.err


def test_the_content_of_a_targets_file_counts_for_reusing_a_job():
    def key(content):
        Path("targets.csv").write_text(f"condition,target\n{content}\n")
        words = ("t.csv", "search=auto", "data.condition=c", "data.targets=targets.csv")
        with Composer(Command(words, multirun=True)) as composer:
            return plan_sweep(composer).settings[0].key

    assert key("1,a") == key("1,a") != key("1,b")

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from camuv.workflow.cli import main

COMMON = ["t.csv", "tracking=none", "hydra.run.dir=out"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    a, first, second = np.random.default_rng(0).uniform(-1, 1, (3, 400))
    b = 2 * a + first
    pd.DataFrame({"a": a, "b": b, "c": b + second}).to_csv("t.csv", index=False)
    Path("mine.txt").write_text("a -> b\n")


def test_the_command_checks_a_graph_and_gives_an_effect_on_it(capsys):
    assert main([*COMMON, "check=mine.txt", "cause=a", "effect=b", "start=0", "end=0.5"]) == 0
    assert "Links that your graph lacks" in capsys.readouterr().out
    missing = json.loads(Path("out/check.json").read_text())["missing"]
    assert [link["between"] for link in missing] == [["b", "c"]]
    total = json.loads(Path("out/total_effect.json").read_text())
    assert total["estimate"] == pytest.approx(1, abs=0.2)
    assert "The total effect of a on b" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["cause=a"], "needs both keys"),
        (["cause=a", "effect=bb"], "not a column"),
        (["check=mine.txt", "bootstrap=5"], "leave out"),
        (["check=none.txt"], "no file"),
        (["fdr=0.1"], "belong to check"),
    ],
)
def test_a_wrong_question_is_refused(keys, message, capsys):
    assert main([*COMMON, *keys]) == 2
    assert message in capsys.readouterr().err

"""What a run is asked, from the command to its files, its sweep's summary and MLflow."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import camuv as package
from camuv.workflow.job.answers import answers_in
from camuv.workflow.job.outputs import Record

QUESTION = ["t.csv", "search=moody", "cause=a", "effect=b"]


@pytest.fixture
def logged(monkeypatch):
    runs = []
    monkeypatch.setattr("camuv.workflow.tracking.Tracker._start", lambda tracker: None)
    monkeypatch.setattr("camuv.workflow.tracking.Tracker.log", lambda _, run: runs.append(run))
    return runs


def test_methods_give_the_rows_the_changed_settings_and_the_seed(camuv, logged, no_pictures):
    Path("far").mkdir()
    Path("far/t.csv").write_text(Path("t.csv").read_text() + "1,,2\n" * 3)
    words = ["search=order", "search.fdr=0.1", "seed=4", "n_jobs=2", "figure.width=85"]
    assert camuv("far/t.csv", *words, "hydra.run.dir=out").status == 0
    text = Path("out/methods.md").read_text(encoding="utf-8")
    assert "200 of the 203 rows of 't.csv' (3 dropped). We dropped 3 rows" in text
    assert f"camuv {package.__version__} with the seed 4." in text
    assert "defaults, except search=order and search.fdr=0.1." in text
    assert "methods.md" in [Path(file).name for file in logged[0].files]


def test_the_last_line_is_a_command_that_runs(camuv, no_pictures):
    following = shlex.split(camuv("t.csv", "search=order", "search.fdr=0.1").out.splitlines()[-1])
    assert following == ["camuv", "tracking=none", "t.csv", "search=auto"]
    result = camuv(*following[1:])
    assert result.status == 0, result.err


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("through=[bb]", "through is 'bb', which is not a column"),
        ("through=[a]", "through names the cause"),
        ("by=d", "by is 'd', which is not a column"),
        ("figure.labels={bb: Yield}", "Did you mean 'b'"),
        ("figure.direction=up", "'down' or 'right'"),
        ("figure.pdf=3", "true or false"),
    ],
)
def test_a_bad_request_is_refused_before_the_fit(camuv, moody, word, message):
    result = camuv(*QUESTION, word)
    assert result.status == 2
    assert message in result.err
    assert not Path("calls").exists()


def test_the_figure_follows_its_keys(camuv, moody):
    words = ["figure.labels={a: Dose (µg), hidden 1: Soil}", "figure.width=85", "figure.pdf=true"]
    result = camuv("t.csv", "search=moody", *words, "hydra.run.dir=out")
    assert result.status == 0, result.err
    picture = Path("out/graph.svg").read_text(encoding="utf-8")
    assert "Dose (µg)" in picture
    assert 'width="85mm"' in picture
    assert Path("out/graph.pdf").read_bytes().startswith(b"%PDF")


def test_an_effect_keeps_its_question_and_doubts_through_a_sweep(camuv, moody, logged, read_json):
    result = camuv("-m", *QUESTION, "start=0", "end=1,20", "hydra.sweep.dir=out")
    assert result.status == 0, result.err
    near, far = (read_json(f"out/{job}/total_effect.json") for job in "01")
    (doubt,) = (doubt for doubt in far["doubts"] if "extrapolat" in doubt)
    assert "to 20 instead of 0" in far["answer"]
    assert doubt not in near["doubts"]
    row, (*_, job, parent) = pd.read_csv("out/summary.csv").iloc[1], logged
    for text in (
        " ".join(result.out.split()),
        Path("out/report.html").read_text(encoding="utf-8").replace("&#39;", "'"),
        f"{row['total_effect/answer']} {row['total_effect/doubts']}",
        f"{job.tags['total_effect']} {job.tags['total_effect.doubts']}",
    ):
        assert far["answer"] in text
        assert doubt in text
    assert job.metrics["effect/estimate"] == far["estimate"]
    assert "total_effect.doubts" in parent.tags


def test_a_sweep_of_checks_speaks_of_checks(camuv, logged):
    Path("short.txt").write_text("a -> b\n")
    Path("whole.txt").write_text("a -> b\nb -> c\n")
    result = camuv("-m", "t.csv", "check=short.txt,whole.txt", "hydra.sweep.dir=out")
    assert "check=short.txt: The check finds 1 missing link." in result.out
    for text in (result.out, Path("out/report.html").read_text(encoding="utf-8")):
        assert "hidden pair" not in text.lower()
    assert not Path("out/pairs.csv").exists()
    *_, short, _, parent = logged
    assert short.tags["check"] == "The check finds 1 missing link"
    assert parent.metrics["sweep/count/missing_max"] == 1
    assert "We tested a given causal graph" in Path("out/0/methods.md").read_text(encoding="utf-8")


def test_an_effect_that_an_earlier_version_stored_says_so():
    package.CausalGraph(("a", "b")).save("graph.json")
    total = {"cause": "a", "effect": "b", "start": 2450002.0, "end": 2450004.0, "doubts": ["Far."]}
    Path("total_effect.json").write_text(json.dumps(total | {"estimate": 2, "interval": [1, 3]}))
    record = Record("FINISHED", 0, 1, files=["graph.json", "total_effect.json"])
    (topic,) = answers_in(Path(), record).topics
    assert "2450004.0 instead of 2450002.0 changes 'b' by +2 (95 %" in topic.sentences[0]
    assert "earlier version" in topic.doubts[0]
    assert topic.doubts[1] == "Far."


def test_what_changed_reaches_a_sweeps_summary_and_mlflow(camuv, logged):
    table = pd.read_csv("t.csv").assign(run=["calm"] * 150 + ["odd"] * 50)
    table.assign(c=table.c + 5 * (table.run == "odd")).to_csv("t.csv", index=False)
    words = ["t.csv", "search=auto", "data.condition=run", "data.targets=null,{odd: c}"]
    result = camuv("-m", *words, "hydra.sweep.dir=out")
    assert result.status == 0, result.err
    answers = [*pd.read_csv("out/summary.csv")["changes/answer"], logged[1].tags["changes"]]
    assert ["that of 'c' in 'odd'" in answer for answer in answers] == [True] * 3
    assert "changes.csv" in [Path(file).name for file in logged[1].files]
    assert logged[2].params["data.targets"] == '{"odd": "c"}'


def test_a_question_about_two_series_gets_the_response_first(camuv, logged):
    rain, noise = np.random.default_rng(0).uniform(-1, 1, (2, 300))
    pd.DataFrame({"rain": rain, "flow": 2 * np.roll(rain, 1) + noise}).to_csv("t.csv", index=False)
    result = camuv("t.csv", "data.lags=1", "cause=rain", "effect=flow", "hydra.run.dir=out")
    assert result.out.split("\n")[1] == "The response of flow to rain", result.err
    assert "The total effect of rain on flow within one time step" in result.out
    assert pd.read_csv("out/response.csv").change[1] == pytest.approx(2, abs=0.2)
    assert "changes most 1 step later" in logged[0].tags["response"]


def test_the_examples_are_written_and_replace_nothing(camuv):
    Path("trial.csv").write_text("mine")
    assert camuv("--example").status == 2
    assert sorted(path.name for path in Path().iterdir()) == ["t.csv", "trial.csv"]
    Path("trial.csv").unlink()
    assert camuv("--example").status == 0
    assert all(Path(name).exists() for name in ("greenhouse.csv", "trial.csv", "series.csv"))


def test_a_figure_that_cannot_be_read_draws_a_warning(camuv, no_pictures):
    wide = ["figure.direction=right", "figure.labels={a: Concentration, b: Photosynthesis}"]
    result = camuv("t.csv", "search=order", *wide, "figure.width=40", "figure.min_chance=0.9")
    assert "pt high" in result.err
    assert "has no chances" in result.err


def test_methods_give_the_reason_for_a_column_and_an_effects_assumption(camuv, moody, no_pictures):
    pd.read_csv("t.csv").assign(k=1).to_csv("t.csv", index=False)
    assert camuv(*QUESTION, "hydra.run.dir=out").status == 0
    text = Path("out/methods.md").read_text(encoding="utf-8")
    assert "The column 'k' was left out, because it is constant." in text
    assert "nothing unmeasured acts on both" in text
    assert "Belloni, A." in text

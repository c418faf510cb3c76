"""Sweeps: their summaries, failures, resumption and launchers."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
from omegaconf import OmegaConf

from camuv.workflow.sweep.launching import cores_per_job

MOODY = ["-m", "t.csv", "search=moody", "hydra.sweep.dir=out"]


def test_an_alpha_sweep_without_truth_shows_each_pair(camuv):
    result = camuv("t.csv", "-m", "alpha=0.1,0.001", "hydra.sweep.dir=out")
    assert result.status == 0, result.err
    assert list(pd.read_csv("out/summary.csv").alpha) == [0.1, 0.001]
    for name in ("pairs.csv", "pairs.png", "metrics.png", "0/graph.png", "1/graph.json"):
        assert Path("out", name).exists()
    assert list(Path("out").rglob("report.html")) == [Path("out/report.html")]


def test_an_experiment_sweeps_and_every_setting_sees_the_same_tables(camuv, read_json, no_pictures):
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/mine.yaml").write_text(
        "# @package _global_\ntrials: 50\ndata: {n_rows: 100, n_variables: 6}\n"
        "hydra: {mode: MULTIRUN, sweeper: {params: {alpha: '0.1,0.01', search: 'camuv,pc'}}}"
    )
    result = camuv("experiment=mine", "trials=3", "search=camuv", "hydra.sweep.dir=out")
    assert result.status == 0, result.err
    trials = pd.read_csv("out/trials.csv")
    assert list(trials.alpha) == [0.1] * 3 + [0.01] * 3
    assert list(trials.seed) == [0, 1, 2] * 2
    # The ceiling depends on the true graph alone.
    assert list(trials["ceiling/f1"][:3]) == list(trials["ceiling/f1"][3:])
    assert len({read_json(f"out/{job}/job.json")["data_fingerprint"] for job in "01"}) == 1
    means = trials.groupby("alpha", sort=False)["edges/f1"].mean()
    assert list(pd.read_csv("out/summary.csv")["edges/f1"]) == pytest.approx(list(means))


def test_a_failed_job_costs_only_itself(camuv, moody, no_pictures):
    result = camuv(*MOODY, "search.mood=raise,exit,[1],calm")
    assert result.status == 1
    for failure in (
        "raise: failed: RuntimeError: a bug",
        "exit: failed",
        "Cannot run search.mood=[1]",
    ):
        assert failure in result.err
    assert "Traceback" not in result.err
    assert "own_parts.py" in Path("out/0/error.txt").read_text()
    assert list(pd.read_csv("out/summary.csv")["search.mood"]) == ["calm"]


def test_a_missing_file_among_several_is_a_mistake(camuv, no_pictures):
    result = camuv("-m", "missing.csv", "t.csv", "hydra.sweep.dir=out")
    assert result.status == 2
    assert list(pd.read_csv("out/summary.csv")["data.path"]) == ["t.csv"]


def test_an_interrupted_sweep_resumes_with_the_line_it_prints(camuv, moody, no_pictures):
    result = camuv("-m", "t.csv", "search=moody", "search.mood=calm,interrupt,glad")
    assert result.status == 130
    (summary,) = Path("multirun").rglob("summary.csv")
    assert len(pd.read_csv(summary)) == 1
    Path("cured").touch()
    (line,) = [line for line in result.err.splitlines() if line.startswith("  camuv ")]
    assert camuv(*shlex.split(line)[1:]).status == 0
    assert moody() == ["calm", "interrupt", "interrupt", "glad"]
    assert len(pd.read_csv(summary)) == 3


def test_a_longer_sweep_reuses_jobs_under_their_new_numbers(camuv, moody, read_json, no_pictures):
    camuv(*MOODY, "alpha=0.1,0.01")
    camuv(*MOODY, "alpha=0.5,0.1,0.01")
    assert len(moody()) == 3
    alphas = [read_json(f"out/{job}/graph.json")["settings"]["alpha"] for job in range(3)]
    assert alphas == [0.5, 0.1, 0.01]


@pytest.mark.parametrize(
    "change", ["nothing", "config", "t.csv", "truth.txt", "own_parts.py", "lost"]
)
def test_a_job_is_reused_only_if_nothing_changed(camuv, moody, no_pictures, change):
    Path("truth.txt").write_text("a -> b\n")
    camuv(*MOODY, "data.truth=truth.txt")
    lines = {"t.csv": "1,2,3", "truth.txt": "b -> c", "own_parts.py": "# changed"}
    if change in lines:
        Path(change).write_text(f"{Path(change).read_text()}{lines[change]}\n")
    if change == "lost":
        Path("out/0/graph.json").unlink()
    result = camuv(*MOODY, "data.truth=truth.txt", "seed=1" if change == "config" else "n_jobs=2")
    assert result.status == 0, result.err
    assert len(moody()) == (1 if change == "nothing" else 2)


def test_a_job_is_not_reused_if_its_own_source_gives_other_data(camuv, moody, no_pictures):
    Path("conf/data").mkdir()
    Path("conf/data/own.yaml").write_text("_target_: pandas.read_csv\nfilepath_or_buffer: t.csv")
    words = ["-m", "data=own", "search=moody", "hydra.sweep.dir=out"]
    assert [camuv(*words).status, camuv(*words).status, len(moody())] == [0, 0, 1]
    pd.read_csv("t.csv").head(150).to_csv("t.csv", index=False)
    assert [camuv(*words).status, len(moody())] == [0, 2]


def test_two_sweeps_cannot_share_a_folder(camuv):
    from filelock import FileLock

    with FileLock("out/.lock"):
        result = camuv("-m", "t.csv", "hydra.sweep.dir=out")
    assert result.status == 2
    assert "Another sweep" in result.err


@pytest.mark.parametrize(
    ("launcher", "jobs", "cores"),
    [
        ({"n_jobs": 8}, 20, 1),
        ({"n_jobs": 16}, 20, 1),
        ({"n_jobs": 2}, 20, 4),
        ({"n_jobs": 8}, 2, 4),
        ({"cpus_per_task": 16}, 20, 16),
        ({"cpus_per_task": None}, 20, 1),
        ({"ray": {"remote": {}}}, 20, 1),
        ({"ray": {"remote": {"num_cpus": 3}}}, 20, 3),
    ],
)
def test_parallel_jobs_share_the_cores(monkeypatch, launcher, jobs, cores):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    assert cores_per_job(OmegaConf.create(launcher), jobs) == cores


def test_joblib_gives_the_same_results_and_creates_the_store(
    camuv, start, statuses, read_json, no_pictures
):
    words = ["-m", "alpha=0.1,0.01", "data.n_rows=150", "data.n_variables=5", "n_jobs=2"]
    process = start(*words, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.sweep.dir=p")
    camuv(*words, "hydra.sweep.dir=one")
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert "Warning" not in errors
    for job in "01":
        assert read_json(f"p/{job}/graph.json") == read_json(f"one/{job}/graph.json")
    names = ["#0 0.1 (alpha)", "#1 0.01 (alpha)", "alpha sweep synthetic n_rows=150 n_variables=5"]
    assert statuses() == [(name, "FINISHED") for name in names]

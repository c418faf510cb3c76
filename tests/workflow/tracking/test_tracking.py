"""What reaches MLflow. Most tests log from this process, which saves importing MLflow again."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import camuv as package
from camuv.errors import InputError
from camuv.workflow.tracking import Tracker
from camuv.workflow.tracking.mlflow_store import MlflowStore
from camuv.workflow.tracking.runs import Run, as_params


@pytest.fixture
def runs(store, monkeypatch):
    """Log without a second process. Returns the store's runs by name."""
    from mlflow import MlflowClient

    uri = f"sqlite:///{store}"

    def enter(tracker):
        tracker.log = MlflowStore(uri, "camuv", 1).log
        return tracker

    monkeypatch.setattr(Tracker, "_start", lambda tracker: None)
    monkeypatch.setattr(Tracker, "__enter__", enter)

    def read():
        client = MlflowClient(uri)
        found = client.search_runs([client.get_experiment_by_name("camuv").experiment_id])
        assert len({run.info.run_name for run in found}) == len(found)
        return {run.info.run_name: run for run in found}

    return read


def artifacts(run):
    return {file.name for file in Path(run.info.artifact_uri.removeprefix("file://")).iterdir()}


def test_a_run_holds_its_parameters_metrics_and_files(camuv, runs, read_json):
    camuv("data.n_rows=100", "data.n_variables=5", "tracking=mlflow", "hydra.run.dir=out")
    run = runs()["synthetic camuv alpha=0.01 data.n_rows=100 data.n_variables=5"]
    assert run.info.status == "FINISHED"
    expected = {"alpha": "0.01", "regressor": "spline", "search.max_set_size": "3", "seed": "0"}
    assert run.data.params.items() >= expected.items()
    assert run.data.metrics == read_json("out/metrics.json")
    assert run.data.tags["camuv.version"] == package.__version__
    assert run.data.tags["data.fingerprint"] == read_json("out/job.json")["data_fingerprint"]
    assert artifacts(run) >= {"config.yaml", "graph.json", "graph.png", "report.html"}


def test_a_crash_is_a_failed_run(camuv, runs, moody):
    result = camuv("t.csv", "search=moody", "search.mood=raise", "tracking.run_name=mine")
    assert result.status == 1
    assert runs()["mine"].info.status == "FAILED"
    assert "a bug in the search" in runs()["mine"].data.tags["error"]


def test_a_resumed_sweep_stays_one_parent_with_a_child_per_setting(camuv, runs, moody, no_pictures):
    words = ["-m", "t.csv", "search=moody", "search.mood=calm,raise", "hydra.sweep.dir=out"]
    camuv(*words, "tracking.run_name=all")
    before = runs()
    assert {name: run.info.status for name, run in before.items()} == {
        "all": "FAILED",
        "search.mood=calm": "FINISHED",
        "search.mood=raise": "FAILED",
    }
    Path("cured").touch()
    camuv(*words, "tracking.run_name=all")
    after = runs()
    assert [run.info.status for run in after.values()] == ["FINISHED"] * 3
    assert after["search.mood=calm"].info.run_id == before["search.mood=calm"].info.run_id
    assert after["search.mood=raise"].data.tags["mlflow.parentRunId"] == before["all"].info.run_id
    assert artifacts(after["all"]) >= {"summary.csv", "trials.csv"}

    # Other data make another sweep, and leave this one as it is.
    Path("t.csv").write_text(Path("t.csv").read_text() + "1,2,3\n")
    camuv(*words, "tracking.run_name=again")
    with closing(sqlite3.connect("mlflow.db")) as connection:
        query = "SELECT count(*) FROM runs WHERE lifecycle_stage = 'active'"
        assert connection.execute(query).fetchone() == (6,)


def test_a_run_that_is_half_logged_is_failed(store, statuses):
    run = Run("half", "FINISHED", 0, 1, files=["gone.png"])
    with pytest.raises(OSError, match=r"gone\.png"):
        MlflowStore(f"sqlite:///{store}", "camuv", 1).log(run)
    assert statuses() == [("half", "FAILED")]


def test_a_parent_whose_sweep_vanished_is_killed(store, statuses):
    opened = MlflowStore(f"sqlite:///{store}", "camuv", 1)
    parent = Run("sweep", "RUNNING", 0, sweep_id="1")
    opened.log(parent)
    opened.log(replace(parent, name="job", status="FINISHED", job_id="0"))
    assert statuses() == [("job", "FINISHED"), ("sweep", "RUNNING")]
    opened.close()
    assert statuses() == [("job", "FINISHED"), ("sweep", "KILLED")]


def test_awkward_keys_and_values_lose_nothing(store, statuses):
    params = as_params({"weights.dose (mg), é": 1, "data.drop": ["x" * 9000]})
    run = Run("odd", "FINISHED", 0, 1, params, {"nan": float("nan"), "inf": float("inf")})
    MlflowStore(f"sqlite:///{store}", "camuv", 1).log(run)
    assert statuses() == [("odd", "FINISHED")]


def test_a_locked_store_is_given_up(store):
    with closing(sqlite3.connect(store)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            MlflowStore(f"sqlite:///{store}", "camuv", 0.1)


def test_a_folder_is_no_store():
    with pytest.raises(InputError, match="sqlite:///"):
        MlflowStore("./mlruns", "camuv", 1)

"""An MLflow store that a release wrote in another folder opens, whole."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import camuv
from camuv.workflow.cli import main
from tests.release import record


def stored():
    """The active runs, straight from the database."""
    with closing(sqlite3.connect("mlflow.db")) as connection:
        query = "SELECT run_uuid, name, status FROM runs WHERE lifecycle_stage = 'active'"
        runs = {
            run: {"name": name, "status": status} for run, name, status in connection.execute(query)
        }
        for table in ("params", "latest_metrics", "tags"):
            for run, key, value in connection.execute(f"SELECT run_uuid, key, value FROM {table}"):
                runs[run][table, key] = value
    return runs


@pytest.mark.parametrize("release", record.RELEASES)
def test_the_store_keeps_its_runs_and_files_and_its_sweep_resumes(
    release, tmp_path, monkeypatch, capsys
):
    fixtures = record.FIXTURES / release
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("MLFLOW_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("MLFLOW_MODEL_CATALOG_URI", "")
    with closing(sqlite3.connect("mlflow.db")) as connection:
        connection.executescript(
            "PRAGMA synchronous = OFF;" + (fixtures / "store/mlflow.sql").read_text()
        )
    files = [Path(line) for line in (fixtures / "store/artifacts.txt").read_text().split()]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    shutil.copytree(fixtures / "file", "file")
    shutil.copy(fixtures / "store/sweep.json", "file")
    record.copy_inputs(release, ".")
    before = stored()

    assert main([*record.SWEEPS[release]["file"], "hydra.sweep.dir=file"]) == 0
    if "mlflow db upgrade" in capsys.readouterr().err:  # MLflow has moved on since the release.
        upgrade = [sys.executable, "-m", "mlflow", "db", "upgrade", "sqlite:///mlflow.db"]
        subprocess.run(upgrade, check=True)
        assert main(["--log", "file"]) == 0

    from mlflow import MlflowClient

    after, client = stored(), MlflowClient(f"sqlite:///{tmp_path}/mlflow.db")
    assert after.keys() == before.keys()
    assert len(before) == 4
    for run, old in before.items():
        if ("tags", "camuv.sweep") in old:
            assert after[run]["latest_metrics", "sweep/finished"] == 2
            # The sweep's summary is written anew. Its jobs keep the version that ran them.
            old["tags", "camuv.folder"] = str(tmp_path / "file")
            old["tags", "camuv.version"] = camuv.__version__
            # The store and the folder come from two runs of the sweep, which took other times.
            old = {k: v for k, v in old.items() if "fit_seconds" not in f"{k} {v}"}
        assert after[run].items() >= old.items()
        names = {file.name for file in files if run in file.parts}
        assert {file.path for file in client.list_artifacts(run)} >= names > set()

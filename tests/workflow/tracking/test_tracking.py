"""What reaches MLflow. Most tests log from this process, which saves importing MLflow again."""

import json
import shlex
import shutil
import socket
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from urllib.request import url2pathname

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


def folder_of(run):
    return Path(url2pathname(urlsplit(run.info.artifact_uri).path))


def all_runs(uri):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    found = client.search_runs([e.experiment_id for e in client.search_experiments()])
    return {run.info.run_name: run for run in found}


def finished(name, **fields):
    return Run(name, "FINISHED", 0, 1, **fields)


def artifacts(run):
    return {file.name for file in folder_of(run).iterdir()}


def test_a_run_holds_its_parameters_metrics_and_files(camuv, runs, read_json):
    camuv("data.n_rows=100", "data.n_variables=5", "tracking=mlflow", "hydra.run.dir=out")
    run = runs()["synthetic camuv alpha=0.01 n_rows=100 n_variables=5"]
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
        "#0 calm (mood)": "FINISHED",
        "#1 raise (mood)": "FAILED",
    }
    Path("cured").touch()
    camuv(*words, "tracking.run_name=all")
    after = runs()
    assert [run.info.status for run in after.values()] == ["FINISHED"] * 3
    assert after["#0 calm (mood)"].info.run_id == before["#0 calm (mood)"].info.run_id
    assert after["#1 raise (mood)"].data.tags["mlflow.parentRunId"] == before["all"].info.run_id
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


def test_awkward_keys_and_values_lose_nothing(store):
    keys = [
        "w.dose (mg), e\u0301",
        "w.細胞",
        "w.温度",
        "w.a%",
        "w.a+",
        "w.a_",
        "k" * 300,
        "k" * 301,
    ]
    params = as_params({key: n for n, key in enumerate(keys)} | {"data.drop": ["x" * 9000]})
    metrics = {"nan": float("nan"), "inf": float("inf")}
    uri = f"sqlite:///{store}"
    MlflowStore(uri, "camuv", 1).log(finished("odd", params=params, metrics=metrics))
    logged = all_runs(uri)["odd"].data.params
    assert len(logged.pop("data.drop")) == 6000
    assert sorted(logged.values()) == list("01234567")
    assert (logged["w.細胞"], logged["w.a_"]) == ("1", "5")


def test_a_locked_store_is_given_up(store):
    with closing(sqlite3.connect(store)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            MlflowStore(f"sqlite:///{store}", "camuv", 0.1)


def test_a_folder_is_no_store():
    with pytest.raises(InputError, match="sqlite:///"):
        MlflowStore("./mlruns", "camuv", 1)


def test_a_name_starts_with_what_sets_the_run_apart(camuv, runs, moody, no_pictures):
    for change in ("alpha=0.01", "alpha=0.05", "search.mood=glad"):
        camuv("t.csv", "search=moody", change, "tracking=mlflow")
    assert [name.split()[0] for name in runs()] == ["mood=glad", "alpha=0.05", "t.csv"]


def test_warnings_tag_a_run_and_its_sweep(camuv, runs, moody, no_pictures, read_json):
    code = Path("own_parts.py").read_text()
    warnings = "warnings=['Rows are copies.'] * (self.mood == 'wary')"
    Path("own_parts.py").write_text(code.replace("Evidence()}", f"Evidence()}}, {warnings}"))
    words = ["t.csv", "search=moody", "search.mood=calm,wary", "hydra.sweep.dir=out"]
    camuv("-m", *words, "tracking.run_name=all")
    tags = {name: run.data.tags.get("warnings", "") for name, run in runs().items()}
    assert "Rows are copies." in tags["#1 wary (mood)"]
    assert tags["#1 wary (mood)"] == " ".join(read_json("out/1/graph.json")["warnings"])
    assert tags["#0 calm (mood)"] == " ".join(read_json("out/0/graph.json")["warnings"])
    assert " of 2 jobs" in tags["all"]


def test_a_parent_sums_up_its_jobs(camuv, runs, no_pictures, read_json):
    camuv("-m", "seed=1,2", "data.n_rows=100", "hydra.sweep.dir=out", "tracking.run_name=all")
    low, high = sorted(read_json(f"out/{n}/metrics.json")["edges/f1"] for n in (0, 1))
    parent = runs()["all"].data
    spread = [parent.metrics[f"sweep/edges/f1_{kind}"] for kind in ("min", "mean", "max")]
    assert spread == pytest.approx([low, (low + high) / 2, high])
    assert low < high
    assert parent.metrics["sweep/finished"] == 2
    assert f"{high:.3g}" in parent.tags["mlflow.note.content"]


def test_a_sweeps_link_selects_its_jobs_and_every_page_of_them_is_kept(store, monkeypatch):
    from mlflow import MlflowClient

    monkeypatch.setattr("camuv.workflow.tracking.mlflow_store._PAGE", 2)
    uri = f"sqlite:///{store}"
    MlflowStore(uri, "camuv", 1).log(finished("another"))
    goes = []
    for _ in range(2):
        opened = MlflowStore(uri, "camuv", 1)
        opened.log(finished("sweep", sweep_id="1", swept=["alpha"]))
        for job in "01234":
            opened.log(finished(job, sweep_id="1", job_id=job))
        path, _, query = opened.page().partition("?")
        assert path == "/#/experiments/1/runs"
        client, key = MlflowClient(uri), dict(parse_qsl(query))["viewStateShareKey"]
        view = json.loads(client.get_experiment("1").tags[f"mlflow.sharedViewState.{key}"])
        shown = client.search_runs(["1"], view["searchFilter"], order_by=[view["orderByKey"]])
        goes.append({run.info.run_id: run.info.run_name for run in shown})
    assert goes[0] == goes[1]
    assert sorted(goes[0].values()) == list("01234")


@pytest.mark.parametrize("sweep", [False, True])
def test_a_folder_is_logged_later_as_it_would_have_been(camuv, runs, store, no_pictures, sweep):
    def contents():
        return {
            name: (run.info.status, run.data.params, run.data.metrics, artifacts(run))
            for name, run in runs().items()
        }

    shutil.copy("t.csv", "${x}.csv")
    words = ["-m", "alpha=0.1,0.2", "hydra.sweep.dir=out"] if sweep else ["hydra.run.dir=out"]
    camuv("${x}.csv", *words, "tracking=mlflow")
    at_once = contents()
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute("UPDATE runs SET lifecycle_stage = 'deleted'")
    Path("${x}.csv").unlink()
    for _ in range(2):
        assert camuv("--log", "out", "tracking=mlflow").status == 0
        assert contents() == at_once
    assert len(at_once) == (3 if sweep else 1)


def test_an_older_store_is_left_alone_and_the_printed_line_logs_the_run(
    camuv, store, statuses, no_pictures
):
    shutil.copy(store, "upgraded.db")
    with closing(sqlite3.connect(store)) as connection, connection:
        # The revision of MLflow 3.1, which lacks this table among others.
        connection.execute("UPDATE alembic_version SET version_num = '6953534de441'")
        connection.execute("DROP TABLE webhook_events")
    before = store.read_bytes()
    result = camuv("t.csv", "tracking.experiment=my study", "hydra.run.dir=out")
    assert (result.status, store.read_bytes()) == (0, before)
    assert "\n  mlflow db upgrade sqlite:///mlflow.db\n" in result.err

    shutil.copy("upgraded.db", store)
    result = camuv(*shlex.split(result.err.splitlines()[-1])[1:])
    assert statuses() == [("t.csv camuv alpha=0.01", "FINISHED")]
    assert "experiment 'my study'" in result.err
    assert "http://127.0.0.1:5000/#/experiments/1/runs?viewStateShareKey=camuv" in result.err


def test_a_newer_store_asks_for_a_newer_mlflow(store):
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'from the future'")
    with pytest.raises(InputError, match="pip install --upgrade mlflow"):
        MlflowStore(f"sqlite:///{store}", "camuv", 1)


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_store_follows_its_folder(empty_store, move):
    from sqlalchemy import URL

    def log(folder):
        uri = str(URL.create("sqlite", database=str(Path(folder, "mlflow.db").absolute())))
        MlflowStore(f"{uri}?timeout=30", "camuv", 1).log(finished(folder, texts={"a.txt": folder}))
        return all_runs(uri)

    old, new = "my%20data é", "moved #2 %41"
    Path(old).mkdir()
    shutil.copy(empty_store, old)
    log(old)
    move(old, new)
    before = set(Path().iterdir())
    for name, run in log(new).items():
        assert folder_of(run).is_relative_to(Path(new).absolute())
        assert (folder_of(run) / "a.txt").read_text(encoding="utf-8") == name
    assert set(Path().iterdir()) == before
    assert {path.name for path in Path(new).iterdir()} == {"mlflow.db", "mlflow.db.lock", "mlruns"}


def test_a_place_for_files_that_the_user_chose_is_kept(store):
    from mlflow import MlflowClient

    uri, chosen = f"sqlite:///{store}", Path("big disk", "mlruns").absolute()
    chosen.parent.mkdir()
    MlflowClient(uri).create_experiment("camuv", chosen.as_uri())
    for name in "ab":
        MlflowStore(uri, "camuv", 1).log(finished(name, texts={"a.txt": name}))
    assert len(list(chosen.rglob("a.txt"))) == 2


def test_mlflows_variables_choose_the_experiment_and_the_run(store, monkeypatch):
    from mlflow import MlflowClient

    uri = f"sqlite:///{store}"
    client = MlflowClient(uri)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number := client.create_experiment("mine"))
    MlflowStore(uri, None, 1).log(finished("by id"))
    MlflowStore(uri, "other", 1).log(finished("by key"))
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "99")
    with pytest.raises(InputError, match="MLFLOW_EXPERIMENT_ID"):
        MlflowStore(uri, None, 1)
    monkeypatch.setenv(
        "MLFLOW_RUN_ID", given := client.create_run(number, run_name="x").info.run_id
    )
    for alpha in ("0.1", "0.2"):
        MlflowStore(uri, None, 1).log(finished(alpha, params={"alpha": alpha}))
    found = all_runs(uri)
    inside = {name for name, run in found.items() if run.info.experiment_id == number}
    assert (inside, found.keys() - inside) == ({"by id", "x", "0.2"}, {"by key"})
    assert found["x"].data.params == {"alpha": "0.1"}
    assert found["0.2"].data.tags["mlflow.parentRunId"] == given


def test_a_silent_database_server_is_given_up():
    pytest.importorskip("pg8000")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"postgresql+pg8000://me@127.0.0.1:{silent.getsockname()[1]}/runs"
        with pytest.raises(TimeoutError, match=r"no answer in 0\.2 s"):
            MlflowStore(uri, "camuv", 0.2)


def test_the_best_guess_and_hidden_causes_reach_the_store(camuv, runs, moody):
    found = (
        "chances={(0, 1): Chances(0.9, 0.05, 0.0)}, "
        "hidden_causes=[LatentCause((0, 1, 2), problem.data[:, 0], problem.data[:, 0] ** 2)]"
    )
    code = Path("own_parts.py").read_text().replace("Evidence()}", f"Evidence()}}, {found}")
    Path("own_parts.py").write_text(
        code.replace("import Evidence", "import Chances, LatentCause, Evidence")
    )
    Path("truth.txt").write_text("a -> b\nb -> c\n")
    camuv("-m", "t.csv", "search=moody", "data.truth=truth.txt", "tracking.run_name=all")
    job = runs()["#0"]
    assert {"best_guess/f1", "best_guess/precision"} <= job.data.metrics.keys()
    assert "hidden_causes.csv" in artifacts(job)


def test_an_experiment_behind_a_server_gets_no_run_but_the_servers_address(
    camuv, store, statuses, no_pictures
):
    from mlflow import MlflowClient

    MlflowClient(f"sqlite:///{store}").create_experiment("from the UI", "mlflow-artifacts:/1")
    result = camuv("t.csv", "tracking.experiment=from the UI", "hydra.run.dir=out")
    assert (result.status, statuses()) == (0, [])
    assert "start the server with 'mlflow ui'" in result.err
    advised = ["out", "tracking.uri=http://127.0.0.1:5000", "tracking.experiment=from the UI"]
    assert shlex.split(result.err.splitlines()[-1])[2:] == advised

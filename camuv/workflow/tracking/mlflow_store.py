"""Writing runs to an MLflow store. `serve` is the process that `Tracker` starts."""

import gc
import json
import math
import os
import queue
import re
import sqlite3
import sys
import tempfile
import threading
from contextlib import closing, suppress
from getpass import getuser
from pathlib import Path
from typing import Any

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.workflow.credentials import escape_login
from camuv.workflow.tracking.runs import Run

_SQLITE = "sqlite:///"


class MlflowStore:
    """One experiment in one store. Logging a sweep again replaces only what has changed."""

    def __init__(self, uri: str, experiment: str, timeout: float) -> None:
        from filelock import FileLock
        from mlflow import MlflowClient

        self._timeout = timeout
        self._parent: str | None = None
        self._children: dict[str, Any] = {}
        self._file = Path(uri.removeprefix(_SQLITE)).absolute() if uri.startswith(_SQLITE) else None
        if self._file is None:
            if not re.match(r"(?!file:)[\w+-]+://|databricks", uri):
                raise InputError("a store is a URI such as sqlite:///mlflow.db or http://host:5000")
            uri = escape_login(uri)
            _reach_database(uri, timeout)
            self._client = MlflowClient(uri)
            self._experiment = self._find_experiment(experiment, None)
            return
        self._file.parent.mkdir(parents=True, exist_ok=True)
        if _exists(self._file):
            self._wait_for_lock()
        # Two processes that create a store at once can break it for good.
        with FileLock(f"{self._file}.lock", timeout=120):
            if not _exists(self._file):
                create_store(self._file)
            self._client = MlflowClient(_sqlite_uri(self._file))
            artifacts = (self._file.parent / "mlruns").as_uri()
            self._experiment = self._find_experiment(experiment, artifacts)

    def log(self, run: Run) -> None:
        self._wait_for_lock()
        if run.sweep_id and not run.job_id:
            self._parent = (
                self._parent
                or self._reopen(run)
                or self._create_run(run, {"camuv.sweep": run.sweep_id})
            )
            self._fill(self._parent, run)
            return
        tags = {}
        if self._parent:
            if earlier := self._children.get(run.job_id):
                if earlier.status == run.status == "FINISHED":
                    return
                self._client.delete_run(earlier.run_id)
            tags = {"mlflow.parentRunId": self._parent, "camuv.job": run.job_id}
        self._fill(self._create_run(run, tags), run)

    def close(self) -> None:
        """End a parent whose sweep went away without a word."""
        if self._parent and self._client.get_run(self._parent).info.status == "RUNNING":
            self._wait_for_lock()
            self._client.set_terminated(self._parent, "KILLED")

    def _create_run(self, run: Run, tags: dict[str, str]) -> str:
        from mlflow.entities import Param

        tags = {**tags, "mlflow.source.name": "camuv"}
        with suppress(KeyError, OSError):
            tags["mlflow.user"] = getuser()
        created = self._client.create_run(self._experiment, _ms(run.started), tags, run.name[:250])
        run_id = str(created.info.run_id)
        # Until all of it is there, a run counts as failed: the store may go down at any step.
        self._client.set_terminated(run_id, "FAILED")
        self._client.log_batch(run_id, params=[Param(*item) for item in run.params.items()])
        return run_id

    def _fill(self, run_id: str, run: Run) -> None:
        from mlflow.entities import Dataset, DatasetInput, Metric, RunTag

        ended = _ms(run.ended or run.started)
        self._client.log_batch(
            run_id,
            metrics=[Metric(k, v, ended, 0) for k, v in run.metrics.items() if math.isfinite(v)],
            tags=[RunTag(key, value[:5000]) for key, value in run.tags.items()],
        )
        if digest := run.tags.get("data.fingerprint"):
            dataset = Dataset(run.tags["data.name"][:250], digest, "code", "{}")
            self._client.log_inputs(run_id, [DatasetInput(dataset)])
        for name, text in run.texts.items():
            self._client.log_text(run_id, text, name)
        for file in run.files:
            self._client.log_artifact(run_id, file)
        if run.status == "RUNNING":
            self._client.update_run(run_id, run.status)
        else:
            self._client.set_terminated(run_id, run.status, ended)

    def _reopen(self, run: Run) -> str | None:
        """The parent from an earlier go at this sweep, whose children are then kept."""
        for parent in self._search("camuv.sweep", run.sweep_id):
            children = self._search("mlflow.parentRunId", parent.info.run_id)
            self._children = {child.data.tags.get("camuv.job"): child.info for child in children}
            return str(parent.info.run_id)
        return None

    def _search(self, tag: str, value: str) -> list[Any]:
        query = f"tags.`{tag}` = '{value}'"
        return list(self._client.search_runs([self._experiment], query, max_results=50_000))

    def _find_experiment(self, name: str, artifacts: str | None) -> str:
        from mlflow.exceptions import MlflowException

        found = self._client.get_experiment_by_name(name)
        if found is None:
            try:
                # The tag tells the UI that these runs are not about language models.
                kind = {"mlflow.experimentKind": "custom_model_development"}
                return str(self._client.create_experiment(name, artifacts, kind))
            except MlflowException:  # Another process may have come first.
                if (found := self._client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage != "active":
            raise InputError(
                f"the experiment '{name}' was deleted; restore it or set tracking.experiment"
            )
        return str(found.experiment_id)

    def _wait_for_lock(self) -> None:
        """MLflow itself would wait for a locked SQLite file for minutes."""
        if self._file:
            with closing(sqlite3.connect(self._file, timeout=self._timeout)) as connection:
                connection.execute("BEGIN EXCLUSIVE")


def serve() -> None:
    """Log the runs that arrive as lines of JSON. On failure, print the reason and exit with 1."""
    gc.set_threshold(100_000)  # MLflow loads faster with fewer collections.
    answer, sys.stdout = sys.stdout, sys.stderr
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        # A thread of its own, so that the sender never waits on a full pipe.
        with suppress(ValueError):
            for line in sys.stdin:
                messages.put(json.loads(line))
        messages.put(None)

    threading.Thread(target=listen, daemon=True).start()
    status, store = 0, None
    try:
        settings = messages.get()
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", str(math.ceil(settings["timeout"])))
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
        import mlflow  # noqa: F401  (the slow part, done while the job still runs)

        while message := messages.get():
            store = store or MlflowStore(**settings)
            store.log(Run(**message))
        if store:
            store.close()
    except Exception as error:
        status = 1
        with suppress(OSError):
            print(_reason(error), file=answer, flush=True)
    # Leave at once: the listener and a stuck connection would hold up a normal exit.
    os._exit(status)


def _reason(error: BaseException) -> str:
    """The first cause of an error, which is the shortest and plainest."""
    while not isinstance(error, OSError) or not error.strerror:
        if not (cause := error.__cause__ or error.__context__):
            return " ".join(str(error).split()).rstrip(".")[:2000]
        error = cause
    return error.strerror


def _exists(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def create_store(file: Path) -> None:
    """Build the store aside, so that no reader and no crash ever meets half of one."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        draft = Path(folder) / "mlflow.db"
        MlflowClient(_sqlite_uri(draft)).search_experiments()
        with closing(sqlite3.connect(draft)) as connection:
            write_whole(file, connection.serialize())


def _sqlite_uri(file: Path) -> str:
    return f"{_SQLITE}{file}"


def _reach_database(uri: str, timeout: float) -> None:
    """Try a database server once. MLflow would go on trying for minutes."""
    if not uri.startswith(("postgresql", "mysql")):
        return
    from sqlalchemy import create_engine

    create_engine(uri, connect_args={"connect_timeout": math.ceil(timeout)}).connect().close()


def _ms(seconds: float) -> int:
    return round(seconds * 1000)

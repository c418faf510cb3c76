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
from collections.abc import Iterator
from contextlib import closing, suppress
from getpass import getuser
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.workflow.credentials import escape_login
from camuv.workflow.tracking.database import Database
from camuv.workflow.tracking.runs import Run, is_database
from camuv.workflow.tracking.views import selection, view_tag

# Small enough for a busy server to answer within tracking.timeout.
_PAGE = 100


class ServerNeeded(InputError):
    """The database is sound, but only a server on it can store the experiment's files."""


class MlflowStore:
    """One experiment in one store. Logging a sweep again replaces only what has changed.

    With no `experiment`, MLflow's variables choose it. `notes` are what the user should be told.
    """

    def __init__(self, uri: str, experiment: str | None, timeout: float) -> None:
        from filelock import FileLock

        if not re.match(r"(?!file:)[\w+-]+://|databricks", uri):
            raise InputError("a store is a URI such as sqlite:///mlflow.db or http://host:5000")
        uri = escape_login(uri)
        self.notes: list[str] = []
        self._sweep, self._parent = "", ""
        self._logged: set[str] = set()
        self._swept: list[str] = []
        self._children: dict[str, Any] = {}
        self._given_run = os.environ.get("MLFLOW_RUN_ID")
        self._database = database = Database(uri, timeout) if is_database(uri) else None
        if database:
            database.reach()
        if not database or not database.file:
            self._open(uri, experiment, None)
            return
        database.file.parent.mkdir(parents=True, exist_ok=True)
        # Two processes that create a store at once can break it for good.
        with FileLock(f"{database.file}.lock", timeout=120):
            if database.is_new:
                create_store(database.file)
            self._open(uri, experiment, database.artifacts.as_uri())

    def log(self, run: Run) -> None:
        self._wait_for_lock()
        if not run.job_id:
            self._logged.add(run.sweep_id or str(run.started))
        if not run.sweep_id:
            if run.late and self._holds(run):
                self.notes.append(f"{run.tags['camuv.folder']} was logged already.")
            else:
                self._fill(self._begin(run, {}), run)
        elif not run.job_id:
            if run.sweep_id != self._sweep:
                self._parent = self._reopen(run) or self._begin(run, {"camuv.sweep": run.sweep_id})
                self._sweep, self._swept = run.sweep_id, run.swept
            self._fill(self._parent, run)
        else:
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

    def page(self) -> str:
        """The UI's path to the jobs of a lone sweep, or else to the experiment's runs."""
        from mlflow.exceptions import MlflowException

        parent, swept = (self._parent, self._swept) if len(self._logged) == 1 else ("", [])
        key, runs = parent or "camuv", selection(parent, swept)
        query = {"viewStateShareKey": key}
        try:
            self._client.set_experiment_tag(self._experiment, *view_tag(key, runs, swept))
        except MlflowException:  # A user may be allowed to add runs, and nothing more.
            query = runs
        query["workflowType"] = "machine_learning"
        return f"/#/experiments/{self._experiment}/runs?{urlencode(query)}"

    def _open(self, uri: str, experiment: str | None, artifacts: str | None) -> None:
        from mlflow import MlflowClient

        if self._database:
            self._database.check_schema()
        self._client = MlflowClient(uri)
        found = self._choose_experiment(experiment, artifacts)
        if found.lifecycle_stage != "active":
            raise InputError(
                f"the experiment '{found.name}' was deleted; restore it or set tracking.experiment"
            )
        if self._database and found.artifact_location.startswith("mlflow-artifacts:"):
            raise ServerNeeded(
                f"the experiment '{found.name}' keeps its files behind an MLflow server, so a run "
                "must be sent to that server"
            )
        self._experiment, self.experiment_name = str(found.experiment_id), str(found.name)
        if self._database and self._database.follow_move(self._experiment):
            self.notes.append(
                f"The folder has moved: MLflow now looks for files in {self._database.artifacts}."
            )

    def _begin(self, run: Run, tags: dict[str, str]) -> str:
        """A new run, or the one that MLFLOW_RUN_ID names, if that can take the parameters."""
        from mlflow.entities import Param, RunTag

        if not self._given_run:
            return self._create_run(run, tags)
        given = self._client.get_run(self._given_run).data
        differs = any(given.params.get(key, value) != value for key, value in run.params.items())
        if differs or "camuv.version" in given.tags:
            self.notes.append(
                "The run in MLFLOW_RUN_ID holds other parameters or results, so this is its child."
            )
            return self._create_run(run, tags | {"mlflow.parentRunId": self._given_run})
        self._client.log_batch(
            self._given_run,
            params=[Param(*item) for item in run.params.items()],
            tags=[RunTag(*item) for item in tags.items()],
        )
        return self._given_run

    def _create_run(self, run: Run, tags: dict[str, str]) -> str:
        from mlflow.entities import Param

        tags = {**tags, "mlflow.source.name": "camuv"}
        with suppress(KeyError, OSError):
            tags["mlflow.user"] = getuser()
        name = self._name(run)[:250]
        run_id = self._client.create_run(self._experiment, _ms(run.started), tags, name).info.run_id
        # Until all of it is there, a run counts as failed: the store may go down at any step.
        self._client.set_terminated(run_id, "FAILED")
        self._client.log_batch(run_id, params=[Param(*item) for item in run.params.items()])
        return str(run_id)

    def _name(self, run: Run) -> str:
        """The UI cuts names short, so start with what sets this run apart from the latest."""
        if not run.name_parts:
            return run.name
        latest = self._client.search_runs([self._experiment], max_results=20)
        names = [f" {other.info.run_name} " for other in latest]
        return " ".join(sorted(run.name_parts, key=lambda p: sum(f" {p} " in n for n in names)))

    def _holds(self, run: Run) -> bool:
        """Whether the run is there, whole. What a failed attempt left of it is deleted."""
        for earlier in list(self._search(f"attributes.start_time = {_ms(run.started)}")):
            info, tags = earlier.info, earlier.data.tags
            if (info.status, info.end_time) == (run.status, _ms(run.ended or run.started)):
                return True
            ours = tags.get("mlflow.source.name") == "camuv"
            if ours and info.status == "FAILED" and "error" not in tags:
                self._client.delete_run(info.run_id)
        return False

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
        self._children = {}
        for parent in self._search(f"tags.`camuv.sweep` = '{run.sweep_id}'"):
            children = self._search(f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'")
            self._children = {child.data.tags.get("camuv.job"): child.info for child in children}
            return str(parent.info.run_id)
        return None

    def _search(self, query: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs(
                [self._experiment], query, max_results=_PAGE, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def _choose_experiment(self, name: str | None, artifacts: str | None) -> Any:
        """As in `mlflow.start_run`, a run's id decides, then a name given, then the variables."""
        from mlflow.exceptions import MlflowException

        number = None if name else os.environ.get("MLFLOW_EXPERIMENT_ID")
        name = name or os.environ.get("MLFLOW_EXPERIMENT_NAME")
        if not self._given_run and not number:
            return self._named_experiment(name or "camuv", artifacts)
        variable = "MLFLOW_RUN_ID" if self._given_run else "MLFLOW_EXPERIMENT_ID"
        try:
            if self._given_run:
                number = self._client.get_run(self._given_run).info.experiment_id
            found = self._client.get_experiment(str(number))
        except MlflowException as error:
            raise InputError(f"cannot use {variable}: {_reason(error)}") from None
        if name and name != found.name:
            raise InputError(f"{variable} belongs to the experiment '{found.name}', not '{name}'")
        return found

    def _named_experiment(self, name: str, artifacts: str | None) -> Any:
        from mlflow.exceptions import MlflowException

        if found := self._client.get_experiment_by_name(name):
            return found
        try:
            # The tag tells the UI that these runs are not about language models.
            kind = {"mlflow.experimentKind": "custom_model_development"}
            self._client.create_experiment(name, artifacts, kind)
        except MlflowException:  # Another process may have come first.
            if not self._client.get_experiment_by_name(name):
                raise
        return self._client.get_experiment_by_name(name)

    def _wait_for_lock(self) -> None:
        if self._database:
            self._database.wait_for_lock()


def serve() -> None:
    """Log the runs that arrive as lines of JSON. Answer in JSON, and exit with 1 on failure."""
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
    store, outcome = None, dict[str, Any]()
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
            outcome = {
                "experiment": store.experiment_name,
                "page": store.page(),
                "notes": store.notes,
            }
    except Exception as error:
        outcome = {"problem": _reason(error), "needs_server": isinstance(error, ServerNeeded)}
    with suppress(OSError):
        print(json.dumps(outcome), file=answer, flush=True)
    # Leave at once: the listener and a stuck connection would hold up a normal exit.
    os._exit(int("problem" in outcome))


def _reason(error: BaseException) -> str:
    """The first cause of an error, which is the shortest and plainest."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        return f"the package {error.name} is not installed"
    while not isinstance(error, OSError) or not error.strerror:
        if not (cause := error.__cause__ or error.__context__):
            return " ".join(str(error).split()).rstrip(".")[:2000]
        error = cause
    return error.strerror


def create_store(file: Path) -> None:
    """Build the store aside, so that no reader and no crash ever meets half of one."""
    from mlflow import MlflowClient
    from sqlalchemy import URL

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        draft, copy = Path(folder, "draft.db"), Path(folder, "copy.db")
        MlflowClient(str(URL.create("sqlite", database=str(draft)))).search_experiments()
        # MLflow keeps the draft open, and part of it may still be in a journal.
        with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
        write_whole(file, copy.read_bytes())


def _ms(seconds: float) -> int:
    return round(seconds * 1000)

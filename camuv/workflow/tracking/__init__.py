"""Handing runs to MLflow, in a process of its own.

MLflow then loads while the search runs, its noise (which may quote a password) stays off the
terminal, and whatever stops the command cannot stop a run half logged.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from camuv.workflow.config.schema import Tracking
from camuv.workflow.console import say, shell_line
from camuv.workflow.credentials import hide_in_uri, hide_secrets_of
from camuv.workflow.tracking.runs import Run, is_database

DEFAULT_URI = "sqlite:///mlflow.db"
_QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}


class Tracker:
    """Logs runs in the background and waits for them on exit. A failing store costs a warning."""

    def __init__(self, settings: Tracking) -> None:
        self._settings = settings
        self._uri = settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_URI
        self._home = Path.cwd()  # A relative URI starts here, whatever a job does.
        self.failed = False
        self._runs: list[Run] = []
        self._process = self._start() if settings.enabled else None

    def __enter__(self) -> Self:
        return self

    def log(self, run: Run) -> None:
        if self._process:
            self._runs.append(run)
            _send(self._process, asdict(run))

    def __exit__(self, *error: object) -> None:
        process = self._process
        if process is None:
            return
        if not self._runs:
            process.kill()
            process.communicate()
            return
        stopped = self._runs[-1].status == "KILLED"
        if stopped:
            say("Marking the run as KILLED in MLflow. Press Ctrl-C to leave without waiting.")
        if process.poll() is not None:
            # The store failed earlier in a sweep, and may be back. No run is logged twice.
            process.communicate()
            process = self._start()
            for run in self._runs:
                _send(process, asdict(run))
        _send(process, None)
        outcome: dict[str, Any] = {"problem": "its process stopped"}
        with suppress(ValueError, IndexError):
            outcome = json.loads(process.communicate()[0].splitlines()[-1])
        self.failed = "problem" in outcome
        if self.failed:
            self._warn(**outcome)
        elif not stopped:
            self._announce(**outcome)
        if not stopped and is_database(self._uri) and hide_in_uri(self._uri) != self._uri:
            say("The database's login is left out above. Put it back into the URI of any command.")

    def _announce(self, experiment: str, page: str, notes: Iterable[str]) -> None:
        place = hide_in_uri(self._uri)
        for note in notes:
            say(note)
        how = ""
        if is_database(place):
            start, address = _local_server(place)
            how = f" Browse it with: {start}\n  then open {address}{page}"
        elif place.startswith("http"):
            how = f"\n  Open {place.rstrip('/')}{page}"
        say(f"Logged to MLflow at {place}, experiment '{experiment}'.{how}")

    def _warn(self, problem: str, needs_server: bool = False) -> None:
        reason, _, cure = hide_secrets_of(self._uri, problem).partition("\n")
        place = hide_in_uri(self._uri)
        ending = f"\n{cure}\n" if cure else ". "
        tops = (run.tags.get("camuv.folder") for run in self._runs if not run.job_id)
        folders = [Path(folder) for folder in dict.fromkeys(tops) if folder]
        stored = [
            str(folder.relative_to(self._home) if folder.is_relative_to(self._home) else folder)
            for folder in folders
            if (folder / "job.json").exists() or (folder / "sweep.json").exists()
        ]
        advice = "Check tracking.uri, or use tracking=none."
        uri, later = self._settings.uri and place, "later, here or to another tracking.uri"
        if needs_server:
            start, uri = _local_server(place)
            advice = f"Start the server with '{start}', and set tracking.uri={uri}."
            later = f"there, start the server with '{start}' unless it is running, and then run"
        if stored:
            given = {"uri": uri, "experiment": self._settings.experiment}
            words = [f"tracking.{key}={value}" for key, value in given.items() if value]
            line = shell_line(["camuv", "--log", *stored, *words])
            advice = f"To log them {later}:\n  {line}"
        say(
            f"Warning: could not log to MLflow at {place}: {reason[:300]}{ending}"
            f"The results on disk are not affected. {advice}"
        )

    def _start(self) -> "subprocess.Popen[bytes]":
        # -P keeps the user's files from shadowing MLflow's imports; the path finds a bare checkout.
        home = str(Path(__file__).resolve().parents[3])
        code = (
            f"import sys; sys.path.append({home!r}); "
            "from camuv.workflow.tracking.mlflow_store import serve; serve()"
        )
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_QUIET | dict(os.environ),
            cwd=self._home,
            start_new_session=True,
        )
        experiment, timeout = self._settings.experiment, self._settings.timeout
        _send(process, {"uri": self._uri, "experiment": experiment, "timeout": timeout})
        return process


def _local_server(database: str) -> tuple[str, str]:
    """The command that serves a database on this machine, and the server's address."""
    store = [] if database == DEFAULT_URI else ["--backend-store-uri", database]
    port = os.environ.get("MLFLOW_PORT", 5000)
    return shell_line(["mlflow", "ui", *store]), f"http://127.0.0.1:{port}"


def _send(process: "subprocess.Popen[bytes]", message: Any) -> None:
    assert process.stdin
    with suppress(OSError):  # It has given up, and says why on exit.
        process.stdin.write(json.dumps(message).encode() + b"\n")
        process.stdin.flush()

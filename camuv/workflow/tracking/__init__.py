"""Handing runs to MLflow, in a process of its own.

MLflow then loads while the search runs, its noise (which may quote a password) stays off the
terminal, and whatever stops the command cannot stop a run half logged.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from camuv.workflow.config.schema import Tracking
from camuv.workflow.console import say
from camuv.workflow.credentials import hide_in_uri, hide_secrets_of
from camuv.workflow.tracking.runs import Run

DEFAULT_URI = "sqlite:///mlflow.db"
_QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}


class Tracker:
    """Logs runs in the background and waits for them on exit. A failing store costs a warning."""

    def __init__(self, settings: Tracking) -> None:
        self._settings = settings
        self._uri = settings.uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_URI
        self._experiment = (
            settings.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "camuv"
        )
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
        problem = process.communicate()[0].decode(errors="replace").strip()
        place = hide_in_uri(self._uri)
        if process.returncode:
            say(
                f"Warning: could not log to MLflow at {place}: "
                f"{hide_secrets_of(self._uri, problem)[:300] or 'its process stopped'}. "
                "The results on disk are not affected. Check tracking.uri, or use tracking=none."
            )
        elif not stopped:
            hint = " Browse it with: mlflow ui" if self._uri == DEFAULT_URI else ""
            say(f"Logged to MLflow at {place}, experiment '{self._experiment}'.{hint}")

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
            start_new_session=True,
        )
        _send(
            process,
            {"uri": self._uri, "experiment": self._experiment, "timeout": self._settings.timeout},
        )
        return process


def _send(process: "subprocess.Popen[bytes]", message: Any) -> None:
    assert process.stdin
    with suppress(OSError):  # It has given up, and says why on exit.
        process.stdin.write(json.dumps(message).encode() + b"\n")
        process.stdin.flush()

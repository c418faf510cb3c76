import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from camuv.workflow.cli import main

ROOT = Path(__file__).resolve().parents[2]

OWN_PARTS = '''
import os, time
from dataclasses import dataclass
from pathlib import Path

from camuv.protocols import Evidence, Finding


@dataclass
class Moody:
    """A search that reports one edge, unless told to misbehave."""

    mood: str = "calm"

    def run(self, problem):
        with open("calls", "a") as calls:
            print(self.mood, file=calls)
        if self.mood == "raise" and not Path("cured").exists():
            raise RuntimeError("a bug in the search")
        if self.mood == "exit":
            raise SystemExit(3)
        if self.mood == "die":
            os._exit(9)
        if self.mood == "interrupt" and not Path("cured").exists():
            raise KeyboardInterrupt
        if self.mood == "hang":
            Path("hanging").write_text(str(os.getpid()))
            time.sleep(120)
        return Finding(edges={(0, 1): Evidence()})
'''


@dataclass
class Result:
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    """An empty working folder, with a small table in which a causes b and b causes c."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in [name for name in os.environ if name.startswith("MLFLOW_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("MLFLOW_MODEL_CATALOG_URI", "")
    noise = np.random.default_rng(0).uniform(-1, 1, (3, 200))
    a = 2 * noise[0]
    b = a**2 + noise[1]
    pd.DataFrame({"a": a, "b": b, "c": 3 * np.sin(b) + noise[2]}).to_csv("t.csv", index=False)
    yield
    sys.modules.pop("own_parts", None)


@pytest.fixture
def camuv(capsys):
    """Run the command in this process, without tracking unless the arguments mention it."""

    def run(*words):
        untracked = [] if any(word.startswith("tracking") for word in words) else ["tracking=none"]
        status = main([*untracked, *words])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def no_pictures(monkeypatch):
    """Skip the slow files, for tests that do not look at them."""
    from camuv import report

    monkeypatch.setattr(report, "write_result", lambda *args, **kwargs: [], raising=False)
    monkeypatch.setattr(report, "write_sweep", _only_the_summary, raising=False)


def _only_the_summary(folder, summary, keys, **options):
    summary.to_csv(folder / "summary.csv", index=False)
    return [folder / "summary.csv"]


@pytest.fixture
def moody():
    """`search=moody`, a user's own class. Returns the moods that it has been run with."""
    Path("own_parts.py").write_text(OWN_PARTS)
    Path("conf/search").mkdir(parents=True)
    Path("conf/search/moody.yaml").write_text("_target_: own_parts.Moody\nmood: calm\n")
    return lambda: Path("calls").read_text().split()


@pytest.fixture
def read_json():
    return lambda path: json.loads(Path(path).read_text())


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    from camuv.workflow.tracking.mlflow_store import create_store

    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path.parent)
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.setenv("MLFLOW_MODEL_CATALOG_URI", "")
        create_store(path)
    return path


@pytest.fixture
def store(empty_store):
    """A store in the working folder, which saves the seconds that creating one takes."""
    return Path(shutil.copy(empty_store, "mlflow.db")).absolute()


@pytest.fixture
def statuses():
    """The status of each run in the working folder's store, by the run's name."""

    def read():
        with closing(sqlite3.connect("mlflow.db")) as connection:
            query = "SELECT name, status FROM runs WHERE lifecycle_stage = 'active'"
            return sorted(connection.execute(query))

    return read


@pytest.fixture
def start():
    """Start the command as a terminal would: as a process group of its own."""
    processes = []

    def run(*words):
        process = subprocess.Popen(
            [sys.executable, ROOT / "run.py", *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell that starts the tests in the background has them ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        processes.append(process)
        return process

    yield run
    for process in processes:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return wait

"""Signals, full disks, stores that are down, and passwords."""

import base64
import errno
import os
import signal
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from camuv import CausalGraph

posix = pytest.mark.skipif(os.name != "posix", reason="needs process groups")


@posix
def test_sigterm_marks_the_run_killed(start, store, statuses, moody, wait_for):
    process = start("t.csv", "search=moody", "search.mood=hang", "tracking.run_name=slow")
    wait_for(Path("hanging").exists)
    process.terminate()
    assert process.communicate(timeout=60)[1].splitlines()[1:] == ["Interrupted."]
    assert process.returncode == 143
    assert statuses() == [("slow", "KILLED")]


@posix
def test_ctrl_c_in_a_parallel_sweep_keeps_the_finished_jobs(
    start, store, statuses, moody, wait_for
):
    process = start(
        *["-m", "t.csv", "search=moody", "search.mood=calm,hang", "hydra.sweep.dir=out"],
        *["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "tracking.run_name=all"],
    )
    wait_for(lambda: Path("hanging").exists() and Path("out/0/job.json").exists())
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "1 of 2 jobs finished" in errors
    assert "Traceback" not in errors
    assert statuses() == [("#0 calm (mood)", "FINISHED"), ("all", "KILLED")]
    assert Path("out/summary.csv").exists()
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("hanging").read_text()), 0)


@pytest.mark.parametrize("room_for", [0, 1])
def test_a_full_disk_loses_no_graph(camuv, monkeypatch, tmp_path, room_for):
    write_bytes = Path.write_bytes

    def write_until_full(path, content):
        if path.parent.name == "out" and len(os.listdir("out")) >= room_for:
            write_bytes(path, content[:5])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_until_full)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = camuv("t.csv", "hydra.run.dir=out")
    assert result.status == 1
    assert "No space left on device" in result.err
    assert "Traceback" not in result.err
    assert result.out
    (saved,) = Path().rglob("graph.json")
    assert str(saved) in result.err
    assert len(CausalGraph.load(saved).edges) == 2
    assert not list(Path().rglob("*.part"))


def test_a_read_only_folder_is_refused_before_any_work(camuv, moody, monkeypatch):
    def refuse(**options):  # Permissions would not stop root.
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    result = camuv("t.csv", "search=moody", "hydra.run.dir=out")
    assert result.status == 2
    assert "Read-only file system. Set hydra.run.dir" in result.err
    assert not Path("calls").exists()


def written(*texts):
    """Everything in the working folder's names and files, and in `texts`."""
    paths = [path for path in Path().rglob("*") if path.parts[0] != "conf"]
    contents = [path.read_text(errors="replace") for path in paths if path.is_file()]
    return "\n".join([*map(str, paths), *contents, *texts])


def test_a_failing_server_gets_the_password_and_nothing_else_does(camuv, monkeypatch):
    logins = []

    class Refuser(BaseHTTPRequestHandler):
        def do_GET(self):
            logins.append(base64.b64decode(self.headers["Authorization"].split()[1]).decode())
            self.send_error(401, f"Wrong login {logins[-1]}")

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Refuser) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        result = camuv(
            "t.csv", f"tracking.uri=http://me:hunter2@/#,x@127.0.0.1:{server.server_port}"
        )
        server.shutdown()
    assert set(logins) == {"me:hunter2@/#,x"}
    assert result.status == 0
    assert "could not log to MLflow" in result.err
    assert list(Path("outputs").rglob("report.html"))
    assert "hunter2" not in written(result.out, result.err)


@pytest.mark.parametrize(
    "words",
    [
        [
            "-m",
            "alpha=0.1,7",
            "tracking.uri=URI",
            "hydra.sweep.subdir=${hydra.job.override_dirname}",
        ],
        ["tracking=secret"],
        ["tracking=secret", "--cfg", "all"],
        ["tracking=mlflow", "tracking.timeout=[URI"],
        ["tracking.timeout=URI"],
        ["tracking=URI"],
        ["tracking=none", "URI"],
    ],
)
def test_a_password_is_never_written_or_shown(camuv, monkeypatch, no_pictures, words):
    uri, logged = "http://me:hunter2@127.0.0.1:9", []
    monkeypatch.setattr("camuv.workflow.tracking.Tracker._start", lambda tracker: None)
    monkeypatch.setattr("camuv.workflow.tracking.Tracker.log", lambda _, run: logged.append(run))
    Path("conf/tracking").mkdir(parents=True)
    Path("conf/tracking/secret.yaml").write_text(f"uri: {uri}")
    result = camuv("t.csv", *(word.replace("URI", uri) for word in words))
    everything = written(result.out, result.err, repr(logged))
    assert "127.0.0.1" in everything
    assert "hunter2" not in everything

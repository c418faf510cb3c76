"""A sweep on a local Ray cluster, logged to a real MLflow server. Opt in with CAMUV_TEST_RAY=1.

As it starts, Ray calls cloud metadata addresses and looks for an outside address. So it runs only
in a network namespace with nothing but loopback, where this file is run again as a script.
"""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

SWEEP = ["-m", "alpha=0.1,0.01", "data.n_rows=150", "data.n_variables=5"]
SERVER = "http://127.0.0.1:5000"


@pytest.mark.skipif(os.environ.get("CAMUV_TEST_RAY") != "1", reason="set CAMUV_TEST_RAY=1")
def test_ray_gives_the_same_results_and_logs_to_a_server(camuv, store, statuses, read_json):
    home = Path("home").absolute()
    home.mkdir()
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    environment = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
    environment |= {
        "HOME": str(home),
        # Its workers would compete with Ray, which gives up if it starts slowly.
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    environment.pop("RAY_ADDRESS", None)
    # With a process namespace too, every server ends when the script does.
    isolated = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if os.geteuid():
        isolated.append("--map-root-user")
    subprocess.run([*isolated, sys.executable, __file__], env=environment, check=True, timeout=500)

    camuv(*SWEEP, "hydra.sweep.dir=basic")
    for folder in ("own", "joined"):
        for job in "01":
            assert read_json(f"{folder}/{job}/graph.json") == read_json(f"basic/{job}/graph.json")
    names = ["#0 0.1 (alpha)", "#1 0.01 (alpha)", "alpha sweep synthetic n_rows=150 n_variables=5"]
    assert statuses() == sorted([(name, "FINISHED") for name in names] * 2)
    assert len(list(Path("mlartifacts").rglob("graph.png"))) == 4


def inside_the_namespace():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    python = [sys.executable, "-m"]
    ray = [*python, "ray.scripts.scripts"]
    server = subprocess.Popen([*python, "mlflow", "server", "--workers=1"])
    while not answers(5000):
        assert server.poll() is None
        time.sleep(0.5)
    sweep = [*python, "camuv", *SWEEP, "hydra/launcher=ray", f"tracking.uri={SERVER}"]
    sweep.append("tracking.timeout=60")
    own = ["+hydra.launcher.ray.init.include_dashboard=false", "hydra.sweep.dir=own"]
    subprocess.run([*sweep, *own], check=True)

    head = ["start", "--head", "--include-dashboard=false", "--object-store-memory=100000000"]
    # Ray starts no cluster without a token. This one lies in the test's own home folder.
    subprocess.run([*ray, "get-auth-token", "--generate"], check=True, stdout=subprocess.DEVNULL)
    subprocess.run([*ray, *head], check=True)
    joined = ["hydra.launcher.ray.init.address=auto", "hydra.sweep.dir=joined"]
    subprocess.run([*sweep, *joined], check=True)


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


if __name__ == "__main__":
    inside_the_namespace()

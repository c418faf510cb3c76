"""Rewrites the outputs and the pictures of results that the manual shows. It needs chromium.

The plots under docs/evidence come from the scripts that their pages name.
"""

import argparse
import os
import re
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from doc_examples import PAGES, ROOT, environment, has_examples, run, shell
from playwright.sync_api import Page, sync_playwright

IMAGES = ROOT / "docs" / "images"
# Each picture, and the file that a page's examples write.
PICTURES = {
    "graph.png": "README/example/graph.png",
    "hidden-cause.png": "questionnaire/traits/graph.png",
    "effects.png": "effects/effects.png",
}
_EXAMPLE = "camuv examples/greenhouse.csv search=auto hydra.run.dir=example tracking=none"
_SWEEP = "camuv -m data.family=mixed search=camuv,order,auto data.n_rows=250,1000"
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]


@contextmanager
def browser_page(width: int, height: int) -> Iterator[Page]:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=_OFFLINE)
        yield browser.new_page(viewport={"width": width, "height": height})
        browser.close()


def shoot_report(folder: Path) -> None:
    with browser_page(1280, 900) as page:
        page.goto((folder / "report.html").as_uri())
        page.screenshot(path=IMAGES / "report.png")


@contextmanager
def mlflow_ui(folder: Path, port: int) -> Iterator[None]:
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
    quiet["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    server = subprocess.Popen(
        ["mlflow", "ui", "--workers", "1", "--port", str(port)],
        cwd=folder,
        env=environment() | quiet,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        while True:
            if server.poll() is not None:
                raise RuntimeError("mlflow ui did not start.")
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            time.sleep(1)
        yield
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM)
        server.wait()


def shoot_mlflow(folder: Path) -> None:
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    home = f"http://127.0.0.1:{port}/"
    link = re.findall(r"#/experiments\S+", shell(f"{_SWEEP} 2>&1", folder))[-1]
    with mlflow_ui(folder, port), browser_page(2000, 600) as page:
        # The page's assistant would have the server look for a language model.
        page.route(lambda url: not url.startswith(home) or "/assistant" in url, lambda r: r.abort())
        page.goto(home + link, timeout=120_000)
        page.get_by_text("#0").first.wait_for(timeout=120_000)
        page.wait_for_timeout(3_000)
        # The assistant's panel takes the last quarter of the width.
        page.screenshot(
            path=IMAGES / "mlflow-sweep.png", clip={"x": 0, "y": 0, "width": 1488, "height": 600}
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-mlflow", action="store_true", help="keep the slowest screenshot")
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        for page in filter(has_examples, PAGES):
            page.write_text(run(page, folder / page.stem)[0], encoding="utf-8", newline="\n")
        shell(_EXAMPLE, folder / "README")
        for picture, source in PICTURES.items():
            shutil.copyfile(folder / source, IMAGES / picture)
        shoot_report(folder / "README" / "example")
        if not args.no_mlflow:
            shoot_mlflow(folder)
    print("Read `git diff docs README.md`, and look at the pictures: the prose must still hold.")


if __name__ == "__main__":
    main()

"""Runs the examples of a page of the manual, for its tests and for refresh_docs.py.

`python` and `bash` blocks run in turn, in a folder that holds the example table. A block that opens
with ```text title="Output" shows what the block before it prints.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)

_OUTPUT = 'text title="Output"'
_WIDTH = 84  # what the site shows without scrolling


def has_examples(page: Path) -> bool:
    return any(kind in ("python", "bash") for kind, _ in BLOCK.findall(page.read_text("utf-8")))


def environment() -> dict[str, str]:
    """Finds this Python's commands first, has the site's width, and knows of no MLflow store."""
    own = {key: value for key, value in os.environ.items() if not key.startswith("MLFLOW_")}
    path = f"{Path(sys.executable).parent}{os.pathsep}{own['PATH']}"
    return own | {"PATH": path, "COLUMNS": str(_WIDTH)}


def shell(code: str, folder: Path) -> str:
    command = ["bash", "-euo", "pipefail", "-c", code]
    done = subprocess.run(
        command, cwd=folder, env=environment(), capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        raise RuntimeError(f"{code}\n{done.stderr}")
    return done.stdout


def run(page: Path, folder: Path) -> tuple[str, dict[str, Any]]:
    """The page's text with today's outputs, and the names that its Python defined."""
    # The README speaks of a clone; the other pages, of a folder after `camuv --example`.
    place = folder / "examples" if page.name == "README.md" else folder
    shutil.copytree(ROOT / "examples", place, dirs_exist_ok=True)
    names: dict[str, Any] = {}
    printed = ""

    def step(block: re.Match[str]) -> str:
        nonlocal printed
        kind, code = block.groups()
        if kind == _OUTPUT:
            if not printed:
                raise ValueError(f"{page.name} shows an output of a block that prints nothing.")
            return f"```{_OUTPUT}\n{_wrapped(printed)}\n```"
        printed = shell(code, folder) if kind == "bash" else ""
        if kind == "python":
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(compile(code, page.name, "exec"), names)
            printed = stream.getvalue()
        return block[0]

    return BLOCK.sub(step, page.read_text("utf-8")), names


def _wrapped(text: str) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ")
    lines = text.strip("\n").rstrip().replace(" %", "\0%").splitlines()  # "95 %" stays on one line
    return "\n".join(map(wrapper.fill, lines)).replace("\0", " ")

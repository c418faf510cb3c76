"""The wheel, installed and run away from the checkout."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from zipfile import ZipFile

from camuv.workflow.config.schema import CONF


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_runs_a_users_own_class(moody, read_json):
    uv = [sys.executable, "-m", "uv"]
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "-t",
        "wheel",
        "-d",
        Path("dist").absolute(),
    ]
    run(*build, cwd=CONF.parent)
    # Weights, templates and examples are no modules, so an ignore rule could drop them unnoticed.
    package = CONF.parent / "camuv"
    files = [f for f in package.rglob("*.*") if f.is_file() and "__pycache__" not in f.parts]
    with ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        assert {f.relative_to(CONF.parent).as_posix() for f in files} <= set(wheel.namelist())
    run(*uv, "venv", "--offline", "--python", sys.executable, "env")
    run(
        *uv,
        "pip",
        "install",
        "--offline",
        "--no-deps",
        "--python",
        "env",
        *Path("dist").glob("*.whl"),
    )
    # The dependencies come from this environment. A path does not bring in its editable camuv.
    python = Path("env", "Scripts" if os.name == "nt" else "bin", "python").absolute()
    site = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(site, "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    assert run(python, "-c", "import camuv; print(camuv.__file__)", env=clean).startswith(site)

    run(python.with_name("camuv"), "--example", env=clean)
    words = ["greenhouse.csv", "search=moody", "tracking=none", "hydra.run.dir=out"]
    run(python.with_name("camuv"), *words, env=clean)
    assert moody() == ["calm"]
    assert len(read_json("out/graph.json")["edges"]) == 1
    assert Path("out/report.html").exists()
    assert str(CONF) not in Path("out/.hydra/hydra.yaml").read_text()

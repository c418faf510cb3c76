"""The check of the package's layout finds each kind of fault, and only faults."""

import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("grimp")

CHECK = Path(__file__).resolve().parent.parent / ".ci" / "check_layout.py"
TYPED = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import toy.a"


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"a": "import toy.b", "b": "def f():\n    import toy.a"}, "circle of modules"),
        ({"a": "import toy.b", "b": TYPED}, "circle of modules"),
        ({"__init__": "import toy.a\nX = 1", "a": "from toy import X"}, "circle of modules"),
        ({"x/a": "import toy.y.a", "y/a": "", "y/b": "import toy.x.a"}, "circle of folders"),
        ({f"x/m{i}": "" for i in range(14)}, "15 modules"),
        ({f"x/m{i}": "import toy.a" for i in range(13)} | {"a": ""}, None),
    ],
)
def test_the_check(tmp_path, files, fault):
    root = tmp_path / "toy"
    for name, code in files.items():
        path = root / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_name("__init__.py").touch()
        path.write_text(code)
    (root / "__init__.py").touch()
    done = subprocess.run([sys.executable, CHECK, root], capture_output=True, text=True)
    assert done.returncode == bool(fault)
    assert (fault or "No import circles") in done.stdout

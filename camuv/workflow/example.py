"""`camuv --example`: tables to try the command on, wherever camuv was installed."""

from pathlib import Path

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.workflow.config.schema import CONF
from camuv.workflow.console import say

EXAMPLE = CONF.parent / "examples" / "greenhouse.csv"


def write_example() -> int:
    """Copy the tables and a true graph into the working folder, replacing nothing."""
    sources = sorted(file for file in EXAMPLE.parent.iterdir() if file.suffix in (".csv", ".txt"))
    files = {Path(source.name): source.read_bytes() for source in sources}
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"There is another '{path}' here. Move it, or use another folder.")
    for path, content in files.items():
        write_whole(path, content)
    say(f"Wrote {', '.join(map(str, files))}. All the tables are simulated. Try:")
    say(f"  camuv {EXAMPLE.name} search=auto")
    return 0

"""`camuv --example`: a table to try the command on, wherever camuv was installed."""

from pathlib import Path

from camuv.errors import InputError
from camuv.files import write_whole
from camuv.workflow.config.schema import CONF
from camuv.workflow.console import say

EXAMPLE = CONF.parent / "examples" / "greenhouse.csv"


def write_example() -> int:
    """Copy the table and its true graph into the working folder, replacing nothing."""
    sources = [EXAMPLE, EXAMPLE.with_name("greenhouse-truth.txt")]
    files = {Path(source.name): source.read_bytes() for source in sources}
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"There is another '{path}' here. Move it, or use another folder.")
    for path, content in files.items():
        write_whole(path, content)
    table, truth = files
    say(f"Wrote {table}, which is simulated, and its true graph {truth}. Try:")
    say(f"  camuv {table} search=auto")
    return 0

"""Reading with pyreadstat, in a process whose crash costs only the file."""

import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from camuv.data import limits
from camuv.data.reading.binary import parsing
from camuv.data.reading.options import Options
from camuv.data.reading.value_labels import Labelled
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note

INSTALL = "the package pyreadstat, which is the extra 'spss': pip install 'camuv[spss]'"
_PROGRAM = Path(__file__).with_name("_readstat_process.py")
# A damaged file can also send the reader into a loop. A sound one needs a small part of this.
_SECONDS, _BYTES_A_SECOND = 120, 20_000


def has_readstat() -> bool:
    try:
        import pyreadstat  # noqa: F401
    except ImportError:
        return False
    return True


def ask_readstat(content: bytes, function: str, kind: str, **settings: str) -> dict[str, Any]:
    """What one of pyreadstat's functions says of a file. `kind` names the file in messages."""
    if not has_readstat():
        raise InputError(f"This {kind} needs {INSTALL}. Or save it as CSV.")
    most = limits.MAX_ROWS, limits.MAX_CELLS, limits.MAX_BYTES
    request = pickle.dumps((sys.path, (function, content, settings, most)))
    with parsing(kind):
        try:
            done = subprocess.run(
                [sys.executable, "-P", str(_PROGRAM)],
                input=request,
                capture_output=True,
                timeout=_SECONDS + len(content) / _BYTES_A_SECOND,
                check=True,
            )
        except subprocess.SubprocessError:
            raise ValueError("its reader could not get through it") from None
        answer = pickle.loads(done.stdout)
        if "error" in answer:
            raise ValueError(answer["error"])
    return answer


def read_with_readstat(
    content: bytes, function: str, kind: str, options: Options, notes: list[str]
) -> tuple[Labelled, dict[str, str]]:
    """The table, with dates and times as the file stores them, and each column's format."""
    settings = {"encoding": options.encoding} if options.encoding and function != "read_por" else {}
    facts = ask_readstat(content, function, kind, **settings)
    frame = pd.DataFrame(facts.get("columns"))
    rows = max(len(frame), facts["number_rows"] or 0)
    limits.check_shape(rows, facts["number_columns"])
    limits.check_size(rows * sum(facts["variable_storage_width"].values()))
    if facts["missing_ranges"]:
        text = f"The values that the file declares missing in {quoted(facts['missing_ranges'])}"
        notes.append(Note(f"{text} count as missing.", "declared_missing"))
    nominal = (name for name, measure in facts["variable_measure"].items() if measure == "nominal")
    formats = {name: form or "" for name, form in facts["original_variable_types"].items()}
    return Labelled(frame, facts["variable_value_labels"], frozenset(nominal)), formats

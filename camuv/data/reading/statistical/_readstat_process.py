"""Runs as a program of its own, since a damaged file can crash pyreadstat's C code.

It reads a pickled request from standard input, and writes the pickled answer to standard output.
It imports neither camuv nor pandas, to start quickly.
"""

import io
import os
import pickle
import sys
from typing import Any

_FACTS = (
    "number_rows",
    "number_columns",
    "variable_storage_width",
    "variable_value_labels",
    "variable_measure",
    "original_variable_types",
    "missing_ranges",
    "value_labels",
)


def _read(
    function: str, content: bytes, settings: dict[str, str], limits: tuple[int, int, int]
) -> dict[str, Any]:
    """The file's facts and, unless they show it to be past the `limits`, its columns."""
    import numpy as np
    import pyreadstat

    def read(**more: Any) -> Any:
        reader = getattr(pyreadstat, function)
        return reader(io.BytesIO(content), output_format="dict", **settings, **more)

    if function == "read_sas7bcat":
        return {"value_labels": read()[1].value_labels}
    facts = read(metadataonly=True, **({"user_missing": True} if function == "read_sav" else {}))[1]
    answer = {name: getattr(facts, name) for name in _FACTS}
    most_rows, most_cells, most_bytes = limits
    row_bytes = sum(facts.variable_storage_width.values())
    most = min(most_rows, most_cells // (facts.number_columns or 1), most_bytes // (row_bytes or 1))
    declared = facts.number_rows or 0
    if declared <= most:
        # Not every file says how many rows it has.
        columns = read(row_limit=0 if declared > 0 else most + 1, disable_datetime_conversion=True)
        kinds = facts.readstat_variable_types
        answer["columns"] = {
            name: np.array(cells, object if kinds[name] == "string" else float)
            for name, cells in columns[0].items()
        }
    return answer


def _main() -> None:
    # The C code may print.
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.path[:], request = pickle.load(sys.stdin.buffer)
    try:
        answer = _read(*request)
    except Exception as error:
        answer = {"error": str(error) or type(error).__name__}
    with out:
        pickle.dump(answer, out)


if __name__ == "__main__":
    _main()

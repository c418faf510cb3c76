"""CSV files that a spreadsheet opens without running anything."""

import os
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from camuv.files import write_whole

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]?\d+)?")


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_csv(path: str | os.PathLike[str], frame: "pd.DataFrame") -> Path:
    """Write a table. An apostrophe goes before any text that would be read as a formula.

    Windows cannot replace a file that Excel holds open. Then the table goes to "<name>.new.csv",
    with a warning, and that path is returned.
    """
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biuf":
            safe.isetitem(position, frame.iloc[:, position].map(_as_text))
    text = safe.to_csv(index=False, header=[*map(_as_text, frame.columns)], lineterminator="\r\n")
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    encoding = "ascii" if text.isascii() else "utf-8-sig"
    content = text.encode(encoding, errors="backslashreplace")
    try:
        return write_whole(path, content)
    except PermissionError:
        if not Path(path).is_file():
            raise
    written = write_whole(spare_path(path), content)
    warnings.warn(
        f"'{path}' could not be replaced, so it still holds an earlier result. Is it open in "
        f"another program? The new table is in '{written.name}'.",
        stacklevel=2,
    )
    return written


def spare_path(path: str | os.PathLike[str]) -> Path:
    """Where `write_csv` puts a table whose own file is held by another program."""
    return Path(path).with_suffix(f".new{Path(path).suffix}")

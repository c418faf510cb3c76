"""Reading a table from a file, whatever its format."""

import os
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import pandas as pd

from camuv.data.declared_missing import declared_missing, without_codes
from camuv.data.labels import distinct_names
from camuv.data.reading import binary
from camuv.data.reading.delimited import text_lines, text_rows
from camuv.data.reading.grid import to_frame
from camuv.data.reading.json_lines import is_json_lines, read_json_lines
from camuv.data.reading.notation import missing_codes
from camuv.data.reading.options import Options
from camuv.data.reading.prose import past_prose
from camuv.data.reading.statistical import read_statistical
from camuv.data.reading.unpacking import ZIP, read_content
from camuv.errors import InputError
from camuv.graph.records.notes import Note

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "It is an old (.xls) or encrypted workbook. Save it as .xlsx or CSV.",
    b"MATLAB ": "It is a MATLAB file. For NetSim use data=netsim; otherwise save it as CSV.",
    b"\x80\x04\x95": "It is a pickle, which could run code when read. Save it as CSV or Parquet.",
    b"\x80\x05\x95": "It is a pickle, which could run code when read. Save it as CSV or Parquet.",
    b"RDX3\nX\n": "It is an R workspace. Save the table with write.csv.",
    b"RDX2\nX\n": "It is an R workspace. Save the table with write.csv.",
    b"X\n\0\0\0\2": "It is an R object (.rds). Save the table with write.csv.",
    b"X\n\0\0\0\3": "It is an R object (.rds). Save the table with write.csv.",
    b"**COMPRESSED**": "It is from SAS's PROC CPORT. Save it as .sas7bdat, .xpt or CSV.",
    bytes(12) + b"\xc2\xea\x81\x63": "It is a SAS catalog of labels. Name the .sas7bdat beside it.",
    b"%PDF-": "It is a PDF. Save the table as CSV.",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    row_names: bool | None = None,
    missing: Sequence[str | float] = (),
    default_missing: bool = True,
) -> pd.DataFrame:
    """Read a table in any of the formats below, packed or not.

    These are delimited text, JSON Lines, Excel, Parquet, Feather, .npy, Stata, SAS and, with the
    extra `spss`, SPSS. The format is told from the content, and each option that is `None` is
    guessed. `missing` adds spellings of a missing value to the usual ones, or replaces them if
    `default_missing` is false; "glucose:0" is for that column alone. A scale with value labels
    becomes an ordered categorical.

    The index holds the line numbers of a text file, or the row numbers of a sheet or of a file of
    Stata, SAS or SPSS. `attrs["notes"]` says what was skipped or assumed; `CAMUV.fit` passes it on
    to the graph.
    """
    options = Options(
        sheet=sheet,
        delimiter=delimiter,
        decimal=decimal,
        thousands=thousands,
        encoding=encoding,
        header=header,
        skip_rows=skip_rows,
        row_names=row_names,
        missing=missing,
        default_missing=default_missing,
    )
    notes: list[str] = []
    try:
        frame = _parse(Path(path).expanduser(), options, notes)
    except InputError as error:
        raise InputError(f"Cannot read '{path}'. {error}") from None
    # The readers have applied the spellings that hold for every column.
    for name, words in declared_missing(missing, list(frame.columns)).items():
        if own := [word for word in words if word not in options.missing]:
            frame[name] = without_codes(frame[name], own)
    frame.attrs["notes"] = tuple(notes)
    return frame


def _parse(path: Path, options: Options, notes: list[str]) -> pd.DataFrame:
    content = read_content(path)
    if content.startswith(ZIP):
        return binary.read_workbook(content, options, notes)
    if options.sheet is not None:
        raise InputError("It is not an Excel workbook, so it has no sheets. Leave out data.sheet.")
    for magic, reason in _FOREIGN.items():
        if content.startswith(magic):
            raise InputError(reason)
    if content.startswith(b"PAR1\x15") or content.endswith(b"\0PAR1"):
        return _typed(binary.read_parquet(content), options, notes)
    if content.startswith((b"ARROW1\0", b"FEA1\0")):
        return _typed(binary.read_feather(content), options, notes)
    if content.startswith(b"\x93NUMPY"):
        return _typed(binary.read_array(content), options, notes)
    if (frame := read_statistical(content, path, options, notes)) is not None:
        return _typed(frame, options, notes, stored_index=False)
    lines = text_lines(content, options, notes)
    head = past_prose(lines, str)
    if is_json_lines(head):
        return read_json_lines(chain(head, lines), options, notes)
    return to_frame(text_rows(head, lines, options), "line", options, notes)


def _typed(
    frame: pd.DataFrame, options: Options, notes: list[str], stored_index: bool = True
) -> pd.DataFrame:
    """Apply the options that make sense for a format that has its own names and types."""
    frame.attrs = {}
    frame.columns, renamed = distinct_names(frame.columns)
    notes += renamed
    named = [str(name) for name in frame.index.names if name is not None]
    if named and stored_index:
        text = f"The stored index ({', '.join(named)}) names the rows, and is no variable."
        notes.append(Note(text, "row_names"))
    frame = frame.iloc[options.skip_rows :, int(bool(options.row_names)) :]
    if options.missing:
        frame = frame.mask(frame.isin([*options.missing, *missing_codes(options)]))
    return frame

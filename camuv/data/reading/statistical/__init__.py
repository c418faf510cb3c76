"""The files of Stata, SPSS and SAS."""

import io
import re
from pathlib import Path

import pandas as pd
from pandas.io.stata import StataReader

from camuv.data import limits
from camuv.data.reading.binary import parsing
from camuv.data.reading.options import Options
from camuv.data.reading.statistical import dates, sas
from camuv.data.reading.statistical.readstat import read_with_readstat
from camuv.data.reading.value_labels import Labelled, apply_labels
from camuv.decoding import guess_encoding
from camuv.graph.records.notes import Note

# Before Stata 13, a file starts with its version (102 to 115), its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_SPSS_PORTABLE = re.compile(rb"(?s).{0,200}ASCII SPSS PORT FILE")
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
_FIRST_UTF8_STATA = 118


def read_statistical(
    content: bytes, path: Path, options: Options, notes: list[str]
) -> pd.DataFrame | None:
    """The table, with declared missing values as NaN and rows counted from 1.

    It is `None` if the content is in none of these formats.
    """
    if _STATA.match(content):
        table = _stata(content, options, notes)
    elif content.startswith((b"$FL2@(#)", b"$FL3@(#)")):
        table = _spss(content, "read_sav", "SPSS file", options, notes)
    elif _SPSS_PORTABLE.match(content):
        table = _spss(content, "read_por", "SPSS portable file", options, notes)
    elif content.startswith(_SAS):
        table = sas.read_sas(content, path, options, notes)
    elif content.startswith(sas.XPORT + b"LIB"):
        table = sas.read_xport(content, path, options, notes)
    else:
        return None
    frame = apply_labels(table, options, notes)
    for name in frame.columns:
        if frame[name].dtype.kind == "O" and frame[name].dtype != "category":
            frame[name] = frame[name].mask(frame[name] == "")
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def _spss(content: bytes, function: str, kind: str, options: Options, notes: list[str]) -> Labelled:
    table, formats = read_with_readstat(content, function, kind, options, notes)
    with parsing(kind):
        dates.convert_dates(table.frame, formats, dates.SPSS, notes)
    return table


class _StataReader(StataReader):
    """pandas takes no encoding, and reads files before Stata 14, which name none, as Latin-1."""

    def __init__(self, content: bytes, encoding: str | None) -> None:
        super().__init__(io.BytesIO(content), convert_categoricals=False)
        self._chosen = encoding

    def _set_encoding(self) -> None:
        super()._set_encoding()
        if self._chosen:
            self._encoding = self._chosen

    def table(self) -> Labelled:
        with parsing("Stata file"), self:
            names = list(self.variable_labels())
            # pandas has no public way to the number of rows, or to which labels a column uses.
            limits.check_shape(self._nobs, len(names))
            frame = self.read()
            sets = self.value_labels()
            used = zip(names, self._lbllist, strict=True)
            return Labelled(frame, {name: sets[key] for name, key in used if key in sets})


def _stata(content: bytes, options: Options, notes: list[str]) -> Labelled:
    reader = _StataReader(content, options.encoding)
    table = reader.table()
    if options.encoding is None and reader._format_version < _FIRST_UTF8_STATA:
        raw = " ".join(text for text in _texts(table) if not text.isascii()).encode("latin-1")
        encoding, certain = guess_encoding(raw)
        if raw:
            table = _StataReader(content, encoding).table()
        if not certain:
            text = f"The file names no encoding, and was read as {encoding}."
            notes.append(Note(f"{text} If its text looks wrong, set data.encoding.", "encoding"))
    dates.drop_impossible_dates(table.frame, notes)
    return table


def _texts(table: Labelled) -> list[str]:
    """The names, the labels and the distinct cells of text."""
    texts = [*table.frame, *(text for labels in table.labels.values() for text in labels.values())]
    for _, column in table.frame.items():
        if column.dtype.kind == "O":
            texts += [cell for cell in column.unique() if isinstance(cell, str)]
    return texts

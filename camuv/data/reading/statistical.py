"""The files of Stata, SPSS and SAS."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.sas.sas7bdat import SAS7BDATReader

from camuv.data import limits
from camuv.data.reading.binary import parsing
from camuv.data.reading.options import Options
from camuv.data.reading.value_labels import Labelled, apply_labels
from camuv.decoding import guess_encoding
from camuv.errors import InputError, quoted

# Before Stata 13, a file starts with its version (102 to 115), its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_SPSS_PORTABLE = re.compile(rb"(?s).{0,200}ASCII SPSS PORT FILE")
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
_XPORT = b"HEADER RECORD*******"
_SAS_DATES = re.compile(r"DATE|(DDMMYY|MMDDYY|YYMMDD)[A-Z]?|[BE]8601DA|MONYY|WEEKDATE|WORDDATE")
_SAS_MOMENTS = re.compile(r"DATETIME|DATEAMPM|[BE]8601DT")
_INSTALL = "the package pyreadstat, which is the extra 'spss': pip install 'camuv[spss]'"


def read_statistical(
    content: bytes, path: Path, options: Options, notes: list[str]
) -> pd.DataFrame | None:
    """The table, with declared missing values as NaN and rows counted from 1.

    It is `None` if the content is in none of these formats.
    """
    if _STATA.match(content):
        table = _stata(content)
    elif content.startswith((b"$FL2@(#)", b"$FL3@(#)")):
        table = _readstat(content, "read_sav", "SPSS file", options, notes)
    elif _SPSS_PORTABLE.match(content):
        table = _readstat(content, "read_por", "SPSS portable file", options, notes)
    elif content.startswith(_SAS):
        table = _sas(content, path, options, notes)
    elif content.startswith(_XPORT + b"LIB"):
        table = _xport(content, path, options, notes)
    else:
        return None
    frame = apply_labels(table, options, notes)
    for name in frame.columns:
        if frame[name].dtype.kind == "O" and frame[name].dtype != "category":
            frame[name] = frame[name].mask(frame[name] == "")
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def _stata(content: bytes) -> Labelled:
    with (
        parsing("Stata file"),
        pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader,
    ):
        names = list(reader.variable_labels())
        # pandas has no public way to the number of rows, or to which labels a column uses.
        limits.check_shape(reader._nobs, len(names))
        frame = reader.read()
        sets = reader.value_labels()
        used = zip(names, reader._lbllist, strict=True)
        return Labelled(frame, {name: sets[key] for name, key in used if key in sets})


def _readstat(
    content: bytes, function: str, kind: str, options: Options, notes: list[str]
) -> Labelled:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(f"This {kind} needs {_INSTALL}. Or save it as CSV.") from None

    read = getattr(pyreadstat, function)
    settings = {"encoding": options.encoding} if options.encoding and function != "read_por" else {}
    declared = {"user_missing": True} if function == "read_sav" else {}
    with parsing(kind):
        facts = read(io.BytesIO(content), metadataonly=True, **settings, **declared)[1]
        rows, width = facts.number_rows or 0, facts.number_columns
        row_bytes = sum(facts.variable_storage_width.values())
        limits.check_shape(rows, width)
        limits.check_size(rows * row_bytes)
        # Not every file says how many rows it has.
        most = 0 if rows > 0 else limits.most_rows(width, row_bytes) + 1
        frame = read(io.BytesIO(content), row_limit=most, **settings)[0]
    limits.check_shape(*frame.shape)
    limits.check_size(len(frame) * row_bytes)
    if facts.missing_ranges:
        notes.append(
            f"The values that the file declares missing in {quoted(facts.missing_ranges)} "
            "count as missing."
        )
    nominal = (name for name, measure in facts.variable_measure.items() if measure == "nominal")
    return Labelled(frame, facts.variable_value_labels, frozenset(nominal))


class _SasReader(SAS7BDATReader):
    """pandas trusts a length that cuts the last names short in what ReadStat and haven write."""

    def _process_columntext_subheader(self, offset: int, length: int) -> None:
        super()._process_columntext_subheader(offset, length)
        skip = self._int_length
        self.column_names_raw[-1] = self._read_bytes(offset + skip, length - skip)

    def __init__(self, content: bytes, encoding: str) -> None:
        # Newer versions of pandas call the method through a table of the class.
        stock = SAS7BDATReader._process_columntext_subheader
        self._subheader_processors = [
            _SasReader._process_columntext_subheader if method is stock else method
            for method in getattr(SAS7BDATReader, "_subheader_processors", ())
        ]
        super().__init__(io.BytesIO(content), encoding=encoding)


def _sas(content: bytes, path: Path, options: Options, notes: list[str]) -> Labelled:
    with parsing("SAS file"):
        with _SasReader(content, options.encoding or "infer") as reader:
            limits.check_shape(reader.row_count, reader.column_count)
            limits.check_size(reader.row_count * reader.row_length)
            frame = reader.read()
        if len(frame) != reader.row_count:
            raise ValueError("it is cut short")
    formats = {column.name: column.format for column in reader.columns}
    return Labelled(frame, _catalog_labels(path, formats, notes))


def _xport(content: bytes, path: Path, options: Options, notes: list[str]) -> Labelled:
    kind = "SAS transport file"
    if content.count(_XPORT + b"MEMB") > 1:
        raise InputError(f"This {kind} holds several tables. Export one alone, or save it as CSV.")
    if len(content) % 80:
        raise InputError(f"This {kind} is cut short. Copy it again.")
    if content.startswith(_XPORT + b"LIBV8"):
        return _readstat(content, "read_xport", f"{kind} of version 8", options, notes)
    with parsing(kind):
        reader: Any = pd.read_sas(
            io.BytesIO(content), format="xport", iterator=True, encoding="latin-1"
        )
        with reader:
            reader.nobs = _xport_rows(content, reader.record_start, reader.record_length)
            limits.check_shape(reader.nobs, len(reader.columns))
            frame = reader.read() if reader.nobs else pd.DataFrame(columns=reader.columns)
        formats = [field["nform"].decode("latin-1").upper() for field in reader.fields]
        for name, form in zip(reader.columns, formats, strict=True):
            frame[name] = _xport_column(frame[name], form, options)
    return Labelled(frame, _catalog_labels(path, dict(zip(frame, formats, strict=True)), notes))


def _xport_rows(content: bytes, start: int, length: int) -> int:
    """The rows before the padding. pandas takes blank text for padding, and loses the last row."""
    rows = (len(content) - start) // length
    while rows:
        last = start + (rows - 1) * length
        if len(content) - last >= 80 or content[last:].strip(b" "):
            break
        rows -= 1
    if content[start + rows * length :].strip(b" \0"):
        raise ValueError("it is cut short")
    return rows


def _xport_column(column: pd.Series, form: str, options: Options) -> pd.Series:
    if column.dtype.kind != "f":
        raw = [text.encode("latin-1") for text in column]
        encoding = options.encoding or guess_encoding(b" ".join(raw))[0]
        return pd.Series([text.decode(encoding, "replace") for text in raw], dtype=object)
    # pandas reads the format's zero as its smallest number, 5.4e-79.
    column = column.mask(np.abs(column) == 16.0**-65, 0.0)
    if _SAS_DATES.fullmatch(form) or _SAS_MOMENTS.fullmatch(form):
        seconds = column * (86_400 if _SAS_DATES.fullmatch(form) else 1)
        return pd.to_datetime(seconds, unit="s", origin="1960-01-01", errors="coerce")
    return column


def _catalog_labels(path: Path, formats: dict[str, str], notes: list[str]) -> dict[str, Any]:
    """SAS keeps value labels in a catalog: a file of the same name, or formats.sas7bcat."""
    stems = (path.name.partition(".sas7bdat")[0], path.stem, "formats")
    beside = (path.with_name(f"{stem}.sas7bcat") for stem in stems)
    catalog = next((file for file in beside if file.is_file()), None)
    if catalog is None or not any(formats.values()):
        return {}
    try:
        import pyreadstat

        limits.check_size(catalog.stat().st_size)
        with parsing("SAS catalog"):
            sets = pyreadstat.read_sas7bcat(str(catalog))[1].value_labels
    except (ImportError, InputError) as error:
        reason = f"They need {_INSTALL}." if isinstance(error, ImportError) else error
        notes.append(f"The value labels in '{catalog.name}' were not read. {reason}")
        return {}
    sets = {key.rstrip(".").upper(): labels for key, labels in sets.items()}
    keys = {name: form.rstrip("0123456789.").upper() for name, form in formats.items()}
    labels = {name: sets[key] for name, key in keys.items() if key in sets}
    if labels:
        notes.append(f"Took the value labels of {quoted(labels)} from '{catalog.name}'.")
    return labels

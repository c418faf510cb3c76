"""SAS's tables, transport files and catalogs of labels."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.sas.sas7bdat import SAS7BDATReader
from pandas.io.sas.sas_constants import encoding_names, encoding_offset

from camuv.data import limits
from camuv.data.reading.binary import parsing
from camuv.data.reading.options import Options
from camuv.data.reading.statistical import dates
from camuv.data.reading.statistical.readstat import (
    INSTALL,
    ask_readstat,
    has_readstat,
    read_with_readstat,
)
from camuv.data.reading.value_labels import Labelled
from camuv.decoding import guess_encoding
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note
from camuv.graph.text import counted

XPORT = b"HEADER RECORD*******"
_REWRITE = "A copy that SAS writes anew (data new; set old; run;) has no deleted rows."
_DELETED_COUNT_PLACE = 7  # in the subheader of the rows' size, counted in whole numbers
_HAS_DELETED_ROWS = 0x80  # a bit of a page's type


class _SasReader(SAS7BDATReader):
    """Also notes the number of `deleted` rows, which pandas would return as data."""

    deleted = 0

    def __init__(self, content: bytes, encoding: str) -> None:
        # Newer versions of pandas call these methods through a table of the class.
        self._subheader_processors = [
            method and getattr(_SasReader, method.__name__)
            for method in getattr(SAS7BDATReader, "_subheader_processors", ())
        ]
        super().__init__(io.BytesIO(content), encoding=encoding, convert_dates=False)

    def _process_rowsize_subheader(self, offset: int, length: int) -> None:
        super()._process_rowsize_subheader(offset, length)
        size = self._int_length
        self.deleted = self._read_uint(offset + _DELETED_COUNT_PLACE * size, size)

    def _process_columntext_subheader(self, offset: int, length: int) -> None:
        """pandas trusts a length that cuts the last names short in what ReadStat writes."""
        super()._process_columntext_subheader(offset, length)
        skip = self._int_length
        self.column_names_raw[-1] = self._read_bytes(offset + skip, length - skip)

    def marks_a_page(self, content: bytes) -> bool:
        """Whether any page says that it may hold deleted rows."""
        low_byte = self.header_length + self._page_bit_offset + (self.byte_order == ">")
        return any(kind & _HAS_DELETED_ROWS for kind in content[low_byte :: self._page_length])

    def check_columns(self) -> None:
        """Older versions of pandas write outside their buffers where this does not hold."""
        places = zip(self._column_data_offsets, self._column_data_lengths, strict=True)
        for (offset, length), kind in zip(places, self._column_types, strict=True):
            if offset + length > self.row_length or (kind == b"d" and length > 8):
                raise ValueError("a column does not fit its row")
        if not len(self.columns) == len(self._column_types) == self.column_count:
            raise ValueError("its columns do not add up")


def read_sas(content: bytes, path: Path, options: Options, notes: list[str]) -> Labelled:
    with parsing("SAS file"):
        # Where a file names no encoding, SAS takes this one.
        encoding = options.encoding or encoding_names.get(content[encoding_offset], "cp1252")
        with _SasReader(content, encoding) as reader:
            limits.check_shape(reader.row_count, reader.column_count)
            limits.check_size(reader.row_count * reader.row_length)
            if reader.deleted or (reader.marks_a_page(content) and has_readstat()):
                frame = _without_deleted_rows(content, reader, options, notes)
            else:
                reader.check_columns()
                frame = reader.read()
        if len(frame) != reader.row_count - reader.deleted:
            raise ValueError("it is cut short")
        formats = {column.name: column.format for column in reader.columns}
        dates.convert_dates(frame, formats, dates.SAS, notes)
    return Labelled(frame, _catalog_labels(path, formats, notes))


def _without_deleted_rows(
    content: bytes, reader: _SasReader, options: Options, notes: list[str]
) -> pd.DataFrame:
    if not has_readstat():
        raise InputError(
            f"It still holds {counted(reader.deleted, 'row')} that SAS has deleted, and leaving "
            f"them out needs {INSTALL}. {_REWRITE}"
        )
    frame = read_with_readstat(content, "read_sas7bdat", "SAS file", options, notes)[0].frame
    if len(frame) != reader.row_count - reader.deleted:
        raise InputError(f"Its deleted rows cannot be told from the others. {_REWRITE}")
    if reader.deleted:
        text = f"Left out {counted(reader.deleted, 'row')} that the file marks as deleted."
        notes.append(Note(text, "deleted_rows"))
    return frame


def read_xport(content: bytes, path: Path, options: Options, notes: list[str]) -> Labelled:
    kind = "SAS transport file"
    if content.count(XPORT + b"MEMB") > 1:
        raise InputError(f"This {kind} holds several tables. Export one alone, or save it as CSV.")
    if len(content) % 80:
        raise InputError(f"This {kind} is cut short. Copy it again.")
    if content.startswith(XPORT + b"LIBV8"):
        kind += " of version 8"
        table, formats = read_with_readstat(content, "read_xport", kind, options, notes)
        frame = table.frame
    else:
        with parsing(kind):
            frame, formats = _xport_5(content, options)
    with parsing(kind):
        dates.convert_dates(frame, formats, dates.SAS, notes)
    return Labelled(frame, _catalog_labels(path, formats, notes))


def _xport_5(content: bytes, options: Options) -> tuple[pd.DataFrame, dict[str, str]]:
    file = io.BytesIO(content)
    reader: Any = pd.read_sas(file, format="xport", iterator=True, encoding="latin-1")
    with reader:
        reader.nobs = _xport_rows(content, reader.record_start, reader.record_length)
        limits.check_shape(reader.nobs, len(reader.columns))
        frame = reader.read() if reader.nobs else pd.DataFrame(columns=reader.columns)
    for name in reader.columns:
        frame[name] = _xport_column(frame[name], options)
    formats = [field["nform"].decode("latin-1") for field in reader.fields]
    return frame, dict(zip(reader.columns, formats, strict=True))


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


def _xport_column(column: pd.Series, options: Options) -> pd.Series:
    if column.dtype.kind != "f":
        raw = [text.encode("latin-1") for text in column]
        encoding = options.encoding or guess_encoding(b" ".join(raw))[0]
        return pd.Series([text.decode(encoding, "replace") for text in raw], dtype=object)
    # pandas reads the format's zero as its smallest number, 5.4e-79.
    return column.mask(np.abs(column) == 16.0**-65, 0.0)


def _catalog_labels(path: Path, formats: dict[str, str], notes: list[str]) -> dict[str, Any]:
    """SAS keeps value labels in a catalog: a file of the same name, or formats.sas7bcat."""
    stems = (path.name.partition(".sas7bdat")[0], path.stem, "formats")
    beside = (path.with_name(f"{stem}.sas7bcat") for stem in stems)
    catalog = next((file for file in beside if file.is_file()), None)
    if catalog is None or not any(formats.values()):
        return {}
    try:
        limits.check_size(catalog.stat().st_size)
        sets = ask_readstat(catalog.read_bytes(), "read_sas7bcat", "SAS catalog")["value_labels"]
    except (InputError, OSError) as error:
        reason = error if has_readstat() else f"They need {INSTALL}."
        text = f"The value labels in '{catalog.name}' were not read. {reason}"
        notes.append(Note(text, "unread_labels"))
        return {}
    sets = {key.rstrip(".").upper(): labels for key, labels in sets.items()}
    keys = {name: dates.format_name(form) for name, form in formats.items()}
    labels = {name: sets[key] for name, key in keys.items() if key in sets}
    if labels:
        text = f"Took the value labels of {quoted(labels)} from '{catalog.name}'."
        notes.append(Note(text, "value_labels"))
    return labels

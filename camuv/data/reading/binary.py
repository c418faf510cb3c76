"""Excel workbooks, Parquet and Feather files, and NumPy arrays."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import pandas as pd

from camuv.data import limits
from camuv.data.reading.cells import as_text
from camuv.data.reading.grid import to_frame
from camuv.data.reading.header import Row
from camuv.data.reading.options import Options
from camuv.errors import InputError, quoted, suggest
from camuv.graph.records.notes import Note

# The first four bytes of an LZ4 and of a Zstandard frame, read as a little-endian number.
_FRAMES = (0x184D2204, 0xFD2FB528)
# NumPy's own bound on a header allows only a few hundred named columns.
_NPY_HEADER_BYTES = 1024**2


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"It is not a valid {kind} ({error}). Save it again, or as CSV."
        ) from error


def read_workbook(content: bytes, options: Options, notes: list[str]) -> pd.DataFrame:
    """One sheet. A formula gives the value that was saved with it."""
    from openpyxl import load_workbook

    options.delimiter = None
    with parsing("Excel workbook"):
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        with closing(book):
            rows = _sheet_rows(_choose_sheet(book.worksheets, options, notes), options)
            return to_frame(rows, "row", options, notes)


def _choose_sheet(sheets: list[Any], options: Options, notes: list[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        wanted = str(options.sheet)
        if wanted in titles:
            return sheets[titles.index(wanted)]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        raise InputError(
            f"It has no sheet '{wanted}' (numbers count from 1). {suggest(wanted, titles)}"
        )
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if _holds_numbers(sheet)]
    chosen = (filled or sheets)[0]
    if others := [title for title in titles if title != chosen.title]:
        text = f"Read the sheet '{chosen.title}'. For {quoted(others)}, set data.sheet."
        notes.append(Note(text, "sheet"))
    return chosen


def _holds_numbers(sheet: Any) -> bool:
    """Whether a sheet is more than a cover page."""
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return sum(sum(isinstance(value, int | float) for value in row) > 1 for row in rows) > 1


def _sheet_rows(sheet: Any, options: Options) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and would cut the table short.
    sheet.reset_dimensions()
    width = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number <= (options.skip_rows or 0):
            continue
        cells = [as_text(value, options.decimal or ".") for value in values]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        if cells:
            yield Row(number, cells + [""] * (width - len(cells)))


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table, with the index that pandas stored in it, if any."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with parsing("Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(content))
        facts = file.metadata
        limits.check_shape(facts.num_rows, facts.num_columns)
        groups = (facts.row_group(group) for group in range(facts.num_row_groups))
        limits.check_size(sum(group.total_byte_size for group in groups))
        return _with_plain_categories(file.read()).to_pandas()


def read_feather(content: bytes) -> pd.DataFrame:
    """A Feather file of either version; the second is Arrow's own file format."""
    import pyarrow as pa
    from pyarrow import dataset, feather

    with parsing("Feather file"):
        if content.startswith(b"FEA1"):  # Never compressed.
            table = feather.read_table(pa.BufferReader(content))
            limits.check_shape(*table.shape)
            return table.to_pandas()
        limits.check_size(_unpacked_size(content))
        content = _without_interval_type(content)
        file = dataset.IpcFileFormat().make_fragment(pa.py_buffer(content))
        limits.check_shape(file.count_rows(), len(file.physical_schema))
        return _with_plain_categories(pa.ipc.open_file(content).read_all()).to_pandas()


def _without_interval_type(content: bytes) -> bytes:
    """Once pandas has registered its type for bins, it fails on them. The footer names the type."""
    start = -10 - int.from_bytes(content[-10:-6], "little")
    if b"pandas.interval" not in content[start:]:
        return content
    return content[:start] + content[start:].replace(b"pandas.interval", b"pandas_interval")


def _with_plain_categories(table: Any) -> Any:
    """Categories as pandas can take them, whichever program and version wrote them.

    pandas writes the bins of `cut` as pairs of ends, which it cannot read back. Polars writes
    unsigned codes, which older versions of pyarrow cannot convert.
    """
    import pyarrow as pa

    for place, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            column = table.column(place).combine_chunks()
            levels = column.dictionary
            if pa.types.is_struct(levels.type):
                levels = [" to ".join(map(str, ends.values())) for ends in levels.to_pylist()]
            codes = column.indices.cast(pa.int64())
            plain = pa.DictionaryArray.from_arrays(codes, levels, ordered=field.type.ordered)
            table = table.set_column(place, field.name, plain)
    return table


def _unpacked_size(content: bytes) -> int:
    """What Arrow's compressed buffers declare, each in the eight bytes before its frame.

    pyarrow tells a buffer's size only after unpacking it.
    """
    words = np.frombuffer(content, "<u8", len(content) // 8)
    starts = words.view("<u4")[2::2]
    sizes = words[:-1][(starts == _FRAMES[0]) | (starts == _FRAMES[1])]
    # Data can look like the start of a frame by chance, but hardly follow a possible size too.
    return int(sizes[sizes < 2**44].sum())


def read_array(content: bytes) -> pd.DataFrame:
    """A matrix with a row for each case, or an array of records."""
    with parsing(".npy file"):
        stream = io.BytesIO(content)
        old = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        # Version 3 differs from 2 only in the encoding of the names, which np.load gets right.
        shape, _, dtype = header(stream, max_header_size=_NPY_HEADER_BYTES)
        if dtype.hasobject:
            raise InputError(
                "It holds pickled Python objects, which could run code when read. "
                "Save an array of numbers: np.save(path, array.astype(float))."
            )
        if len(shape) != (1 if dtype.names else 2):
            raise InputError(f"The array has the shape {shape}; it must be rows × columns.")
        limits.check_shape(shape[0], len(dtype.names or range(shape[1])))
        limits.check_size(math.prod(shape) * dtype.itemsize)
        values = np.load(io.BytesIO(content), allow_pickle=False, max_header_size=_NPY_HEADER_BYTES)
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        names = values.dtype.names or [f"x{i}" for i in range(shape[1])]
        return pd.DataFrame(values, columns=names)

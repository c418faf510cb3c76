"""JSON Lines: an object, or a list, on each line."""

import json
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from camuv.data import limits
from camuv.data.labels import distinct_names, places, shortened, tidy
from camuv.data.reading.cells import as_text
from camuv.data.reading.grid import to_frame
from camuv.data.reading.header import Row
from camuv.data.reading.notation import convert_columns
from camuv.data.reading.options import Options
from camuv.errors import InputError
from camuv.graph.records.notes import Note

_CHUNK_ROWS = 2_000
_COMMENT = re.compile(r"\s*(#|//|```)")
_Path = tuple[str, ...]


def is_json_lines(head: list[str]) -> bool:
    """Whether most lines are whole records, which those of one JSON document are not."""
    lines = [line.strip() for line in head if line.strip() and not _COMMENT.match(line)][:40]
    records = sum(line.startswith(("{", "[")) and _record(line) is not None for line in lines)
    return records > max(1, len(lines) // 2)


def _record(line: str) -> dict[str, Any] | list[Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict | list) else None


def read_json_lines(lines: Iterable[str], options: Options, notes: list[str]) -> pd.DataFrame:
    """A column for each key; {"a": {"b": 1}} gives a_b. A key that a line lacks is missing."""
    options.delimiter = None
    records = _records(lines, options.skip_rows or 0, notes)
    first = next(records)
    records = chain([first], records)
    decimal = options.decimal or "."
    if isinstance(first[1], list):
        rows = (Row(line, [_text(value, decimal) for value in cells]) for line, cells in records)
        return to_frame(rows, "line", options, notes)
    index, columns = _columns(records, decimal)
    paths = list(columns)[int(bool(options.row_names)) :]
    names, renamed = distinct_names(tuple(map(tidy, path)) for path in paths)
    values, assumed = convert_columns(names, [columns[path] for path in paths], index, options)
    notes += [*renamed, *assumed]
    return pd.DataFrame(dict(zip(names, values, strict=True)), index=index)


def _records(lines: Iterable[str], skipped: int, notes: list[str]) -> Iterator[tuple[int, Any]]:
    kind = None
    comments = []
    for number, line in enumerate(lines, skipped + 1):
        if _COMMENT.match(line):
            comments.append(number)
        elif line.strip():
            record = _record(line)
            kind = kind or type(record)
            if record is None or type(record) is not kind:
                raise InputError(
                    f"Line {number} is not a whole JSON record like the others "
                    f"('{shortened(line)}'). Correct or delete that line."
                )
            yield number, record
    if comments:
        notes.append(Note(f"Skipped {places('line', comments)} as a comment.", "skipped_rows"))


def _columns(records: Iterator[tuple[int, Any]], decimal: str) -> tuple[pd.Index, dict[_Path, Any]]:
    """Arrow columns of text, filled a chunk at a time."""
    numbers = array("q")
    chunks: dict[_Path, list[Any]] = {}
    while True:
        done = len(numbers)
        cells: dict[_Path, list[str]] = {path: [""] * _CHUNK_ROWS for path in chunks}
        for place, (number, record) in enumerate(islice(records, _CHUNK_ROWS)):
            numbers.append(number)
            for path, value in _leaves(record):
                if path not in cells:
                    limits.check_shape(len(numbers), len(cells) + 1)
                    cells[path] = [""] * _CHUNK_ROWS
                    chunks[path] = [pa.repeat("", done)]
                cells[path][place] = _text(value, decimal)
        if len(numbers) == done:
            index = pd.Index(np.array(numbers), name="line")
            return index, {path: pa.chunked_array(parts) for path, parts in chunks.items()}
        limits.check_shape(len(numbers), len(cells))
        for path, texts in cells.items():
            chunks[path].append(pa.array(texts[: len(numbers) - done], pa.string()))


def _leaves(record: dict[str, Any], above: _Path = ()) -> Iterator[tuple[_Path, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and len(above) < 10:
            yield from _leaves(value, (*above, _encodable(key)))
        else:
            yield (*above, _encodable(key)), value


def _text(value: Any, decimal: str) -> str:
    return _encodable(as_text(value, decimal))


def _encodable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot."""
    return text if text.isascii() else text.encode(errors="replace").decode()

"""From rows of cells, out of a text file or a sheet, to a DataFrame."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from camuv.data import limits
from camuv.data.labels import distinct_names, places, shortened, tidy
from camuv.data.reading.cells import is_number, matches
from camuv.data.reading.header import (
    HeaderPlace,
    Row,
    count_kinds,
    filled_width,
    find_header,
    is_comment,
)
from camuv.data.reading.notation import convert_columns
from camuv.data.reading.options import Options
from camuv.data.reading.prose import past_prose
from camuv.data.reading.stacked_header import join_levels
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note

_CHUNK_CELLS = 100_000
_FOOTER_ROWS = 20
_FRACTION = r"[+-]?\d*[.,]\d+([eE].*)?"
_TOTAL = re.compile(r"grand|total|sum|gesamt|mean|average", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|gesamt|mean|average|median|sd|std|stdev|min|max|count):?",
    re.IGNORECASE,
)


def to_frame(rows: Iterator[Row], unit: str, options: Options, notes: list[str]) -> pd.DataFrame:
    """The table in `rows`, indexed by their numbers. `unit` is "line" or "row"."""
    filled = (row for row in rows if "".join(row.cells).strip())
    sample = past_prose(filled, lambda row: " ".join(row.cells))
    if not sample:
        raise InputError("It is empty." + (" Lower data.skip_rows." if options.skip_rows else ""))
    limits.check_shape(1, max(len(row.cells) for row in sample))
    layout = find_header(sample, options)
    if options.skip_rows is None or options.header is None:
        layout = join_levels(sample, layout)
    notes += _notes_on_header(sample, layout, unit)
    labels = _labels(layout, sample[layout.start :], unit, options)
    body = _body(chain(sample[layout.start :], filled), layout, len(labels), unit, options, notes)
    index, columns = _columns(body, len(labels), unit)

    used = [place for place, label in enumerate(labels) if label or _has_content(columns[place])]
    first, row_names = used[0], None
    unnamed = layout.header is not None and not labels[first] and options.row_names is None
    if unnamed and _holds_dates(columns[first]) and "date" not in labels:
        labels[first] = "date"
    if len(used) > 1 and _holds_row_names(labels[first], columns[first], layout, options):
        used = used[1:]
        # The checks need them only to tell a matrix or a transposed table, which has few rows.
        if len(index) <= len(used) + 5:
            row_names = tuple(map(tidy, columns[first].to_pylist()))
        text = "Left out the first column as row names. To keep it, set data.row_names=false."
        notes.append(Note(text, "row_names", ["data.row_names=false"]))
    names, renamed = distinct_names(labels[place] for place in used)
    if layout.header is None:
        text = f"The file has no header, so its columns are called {quoted(names, 3)}."
        advice = _read_from(sample[layout.start], header=True)
        renamed = [_advising(f"{text} If the first row holds names", "no_header", advice)]
    elif (
        options.header is None
        and not layout.levels
        and count_kinds(layout.header.cells, layout.numeric)[0]
    ):
        text = f"Took {unit} {layout.header.number} as the header, though it holds numbers."
        advice = _read_from(layout.header, header=False)
        renamed.append(_advising(f"{text} If it is data", "numbers_as_header", advice))
    values, assumed = convert_columns(names, [columns[place] for place in used], index, options)
    notes += [*renamed, *assumed]
    frame = pd.DataFrame(dict(zip(names, values, strict=True)), index=index)
    if row_names:
        frame.attrs["row_names"] = row_names
    return frame


def _notes_on_header(sample: list[Row], layout: HeaderPlace, unit: str) -> Iterator[Note]:
    if layout.levels:
        numbers = [row.number for row in layout.levels]
        text = f"Joined {places(unit, numbers)} into one header. To take {unit} {numbers[-1]} alone"
        yield _advising(text, "joined_header", _read_from(layout.levels[-1], header=True))
    if skipped := [row for row in sample[: layout.start] if not _is_header(row, layout)]:
        yield Note(
            f"Skipped {_excerpt(unit, skipped)} above the data. To take the names from another "
            f"{unit}, set data.header=true, and data.skip_rows to the number of {unit}s before it.",
            "skipped_rows",
        )


def _read_from(row: Row, *, header: bool) -> list[str]:
    """The settings by which the table starts at `row`."""
    skipping = [f"data.skip_rows={row.number - 1}"] if row.number > 1 or not header else []
    return [*skipping, f"data.header={str(header).lower()}"]


def _advising(condition: str, kind: str, advice: list[str]) -> Note:
    return Note(f"{condition}, set {' and '.join(advice)}.", kind, advice)


def _is_header(row: Row, layout: HeaderPlace) -> bool:
    rows = layout.levels or ([layout.header] if layout.header else [])
    return any(row.number == level.number for level in rows)


def _excerpt(unit: str, rows: list[Row]) -> str:
    start = shortened(" ".join(rows[0].cells))
    return f"{places(unit, [row.number for row in rows])} ('{start}')"


def _labels(layout: HeaderPlace, data: list[Row], unit: str, options: Options) -> list[str]:
    """One label for each cell of a row; empty where the header gives none."""
    if layout.header is None:
        return [""] * layout.width
    labels = [tidy(cell) for cell in layout.header.cells]
    width = layout.width
    rows = [row.cells for row in data if len(row.cells) == width]
    skip = (data[0].number if data else layout.header.number + 1) - 1
    no_header = f"If that {unit} is no header, set data.skip_rows={skip}."
    if len(labels) > width and options.delimiter == " ":
        raise InputError(
            f"The header, {unit} {layout.header.number}, has {len(labels)} words for {width} "
            f"columns. Put names that hold spaces in quotes, or set data.delimiter. {no_header}"
        )
    # Delimiters at the end of the header are only padding if the rows have them in that place too.
    end = len(labels) if len(labels) >= width else filled_width(labels)
    if not any(cell.strip() for cells in rows for cell in cells[end:]):
        return labels
    # R writes no header cell above its row names.
    firsts = {cells[0].strip() for cells in rows}
    measured = any(is_number(cell) and not cell.isdecimal() for cell in firsts)
    named = len(firsts) == len(rows) and not measured
    if len(labels) == width - 1 and (named or options.row_names is not None):
        return ["", *labels]
    raise InputError(
        f"The header, {unit} {layout.header.number}, has {len(labels)} names, but the rows have "
        f"{width} cells. Name every column, or set data.delimiter, data.skip_rows or "
        f"data.row_names. Numbers that hold the delimiter must be in quotes. {no_header}"
    )


def _body(
    rows: Iterator[Row],
    layout: HeaderPlace,
    width: int,
    unit: str,
    options: Options,
    notes: list[str],
) -> Iterator[Row]:
    """The rows of data, all `width` cells long, without comments, repeated headers or a footer."""
    headers = [row.cells for row in (*layout.levels, layout.header) if row and row.cells]
    odd: dict[str, list[Row]] = defaultdict(list)
    short: list[int] = []

    def uncommented() -> Iterator[Row]:
        for row in rows:
            cells = row.cells
            if cells in headers:
                odd["as a repeat of the header"].append(row)
            elif is_comment(cells) and (
                0 in layout.numeric
                or len(cells) != width
                or not count_kinds(cells, layout.numeric)[0]
            ):
                odd["as a comment"].append(row)
            else:
                yield row

    for row in _without_footer(uncommented(), layout, odd["as a footer"]):
        count = len(row.cells)
        if count != width:
            if "".join(row.cells[width:]).strip() or options.delimiter == " ":
                raise InputError(
                    f"{unit.capitalize()} {row.number} has {count} cells where {width} are "
                    f"expected ('{shortened(' '.join(row.cells))}'). Correct it: write NA for a "
                    "missing value, and quote a cell that holds the delimiter. "
                    f"If the table starts below it, set data.skip_rows to the number of {unit}s "
                    "before the table."
                )
            if count < width:
                short.append(row.number)
            row = Row(row.number, (row.cells + [""] * width)[:width])
        yield row
    for why, found in odd.items():
        if found:
            notes.append(Note(f"Skipped {_excerpt(unit, found)} {why}.", "skipped_rows"))
    if short:
        text = f"Cells are lacking in {places(unit, short)}; the last ones count as missing."
        notes.append(Note(text, "short_rows"))


def _without_footer(rows: Iterator[Row], layout: HeaderPlace, footer: list[Row]) -> Iterator[Row]:
    """All rows but the remarks and totals at the end, which go to `footer`."""
    held: list[Row] = []
    while more := list(islice(rows, _FOOTER_ROWS)):
        yield from held[:-_FOOTER_ROWS]
        held = held[-_FOOTER_ROWS:] + more
    # SD alone may be South Dakota; only a total or a mean shows that summaries have begun.
    summarised = any(_TOTAL.match(cell.strip()) for row in held[-8:] for cell in row.cells[:3])
    while len(held) > 1 and layout.numeric:
        cells = [cell.strip() for cell in held[-1].cells]
        filled = [cell for cell in cells if cell]
        numbers, words = count_kinds(cells, layout.numeric)
        remark = not numbers and (words or len(filled) == 1)
        prose = bool(held[-1].line) and words > 0 and len(cells) != layout.width
        repeated = any(row.cells[0].strip() == filled[0] for row in held[:-1])
        if not (remark or prose or (summarised and _SUMMARY.fullmatch(filled[0]) and not repeated)):
            break
        footer.insert(0, held.pop())
    yield from held


def _columns(rows: Iterator[Row], width: int, unit: str) -> tuple[pd.Index, list[Any]]:
    """Arrow columns, filled a chunk at a time so that few Python strings are alive at once."""
    numbers = array("q")
    chunks: list[list[Any]] = [[] for _ in range(width)]
    while chunk := list(islice(rows, max(500, _CHUNK_CELLS // width))):
        numbers.extend(row.number for row in chunk)
        limits.check_shape(len(numbers), width)
        for pieces, cells in zip(
            chunks, zip(*(row.cells for row in chunk), strict=True), strict=True
        ):
            pieces.append(pa.array(cells, pa.string()))
    if not numbers:
        raise InputError("It has a header but no rows of data.")
    return pd.Index(np.array(numbers), name=unit), [pa.chunked_array(part) for part in chunks]


def _has_content(column: Any) -> bool:
    return not matches(column, r"\s*").all()


def _holds_dates(column: Any) -> bool:
    """An index of dates, which pandas writes without a name, shows where a series has gaps."""
    return bool(matches(column, r"\s*\d{4}-\d\d(-\d\d([ T].*)?)?\s*").all())


def _holds_row_names(label: str, column: Any, layout: HeaderPlace, options: Options) -> bool:
    """Row names have no header, and are no measurements: they are text or whole numbers."""
    if options.row_names is not None:
        return options.row_names
    if layout.header is None or label:
        return False
    return not matches(pc.utf8_trim_whitespace(column), _FRACTION).any()

"""From the bytes of a text file to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from camuv.data import limits
from camuv.data.reading.cells import is_number
from camuv.data.reading.header import Row
from camuv.data.reading.options import Options
from camuv.data.reading.prose import SAMPLE_ROWS
from camuv.decoding import guess_encoding
from camuv.errors import InputError
from camuv.graph.records.notes import Note

_DELIMITERS = "\t;|, "
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|([^ \t\r\n]+)')
_MARKUP = re.compile(r"""\s*(?:[\[{]\s*[\[{]|\{\s*"|<[?!]|<html|<table)""", re.IGNORECASE)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1e]")


def text_lines(content: bytes, options: Options, notes: list[str]) -> Iterator[str]:
    """The lines after `skip_rows`. Records a delimiter that the file declares in `options`."""
    encoding, errors = _encoding(content, options, notes)
    limits.check_shape(max(content.count(b"\n"), content.count(b"\r")) - SAMPLE_ROWS, 1)
    # Without this, DOS's end-of-file mark would stick to the last cell.
    stream = io.TextIOWrapper(io.BytesIO(content.removesuffix(b"\x1a")), encoding, errors)
    try:
        first = stream.readline().lstrip("\ufeff")
        declared = _SEP_LINE.fullmatch(first)
        if declared and options.delimiter is None:
            options.delimiter = declared[1]
        yield from islice(chain(["\n" if declared else first], stream), options.skip_rows, None)
    except UnicodeError:
        raise InputError(
            f"It is not all valid {encoding} text. Set data.encoding, for example to cp1252."
        ) from None


def text_rows(head: list[str], rest: Iterator[str], options: Options) -> Iterator[Row]:
    """The rows with their line numbers. Records the delimiter in `options`."""
    if _MARKUP.match("".join(head[:20])):
        raise InputError(
            "It holds JSON, XML or HTML, not delimited text. Save it as CSV, or as JSON Lines "
            "with one record on each line."
        )
    if options.delimiter is None:
        options.delimiter = _guess_delimiter(head)
    return split(chain(head, rest), options.delimiter, options.skip_rows or 0)


def _encoding(content: bytes, options: Options, notes: list[str]) -> tuple[str, str]:
    """The encoding, and what to do with a byte that does not fit it."""
    encoding, certain = (options.encoding, True) if options.encoding else guess_encoding(content)
    head = content[:65536].decode(encoding, errors="replace")
    # Databases leave a stray NUL in their text now and then.
    if len(_CONTROL.findall(head)) > 1 + len(head) // 2000:
        raise InputError(
            "It is a binary file, not a table in a known format. Save it as CSV, .xlsx or "
            "Parquet; if it is text, set data.encoding."
        )
    if not certain:
        text = f"The file is not valid UTF-8 throughout, and was read as {encoding}."
        notes.append(Note(f"{text} If names look wrong, set data.encoding.", "encoding"))
    return encoding, "strict" if certain else "replace"


def split(lines: Iterable[str], delimiter: str, skipped: int = 0) -> Iterator[Row]:
    """Rows of cells. A space as the delimiter stands for any run of spaces and tabs."""
    lines = _double_quoted(lines, delimiter)
    if delimiter == " ":
        for number, line in enumerate(lines, skipped + 1):
            found = _SPACED_CELL.findall(line)
            yield Row(number, [bare or inner.replace('""', '"') for inner, bare in found], line)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = skipped + 1
    try:
        for cells in reader:
            if skipped + reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield Row(number, cells)
            number = skipped + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {number} opens a quote that it does not close, or has a cell of over "
            f"{csv.field_size_limit():,} characters. Correct that line; if it is above the "
            "table, set data.skip_rows to the number of lines before the header."
        ) from None


def _double_quoted(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """The lines, with double quotes around each cell that single quotes enclose.

    Any other apostrophe stays: O'Brien, 1'234, and the one that Excel puts before a number.
    """
    gap = r"\s" if delimiter == " " else re.escape(delimiter)
    padding = "" if delimiter == " " else " *"
    cell = re.compile(
        rf"""(?<![^{gap}]){padding}(?:"(?:[^"]|"")*+"|'((?:\\'|''|[^'])*+)'){padding}"""
        rf"(?![^{gap}\r\n])"
    )

    def requoted(found: re.Match[str]) -> str:
        if (text := found[1]) is None:
            return found[0]
        # In 's-Hertogenbosch,1.5,the Smiths' the apostrophes belong to two cells.
        spans = delimiter != " " and any(map(is_number, text.split(delimiter)))
        if spans and not is_number(text.strip()):
            return found[0]
        return '"' + re.sub(r"\\'|''", "'", text).replace('"', '""') + '"'

    inside = False  # Whether a cell in double quotes goes on from the line before.
    for line in lines:
        if "'" in line and not inside:
            line = cell.sub(requoted, line)
        if '"' in line and line.count('"') % 2 and delimiter != " ":
            inside = not inside and re.search(rf'(?<![^{gap}]) *"', line) is not None
        yield line


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether the line breaks in a quoted cell are followed by rows of numbers, not by prose."""
    pieces = [
        piece.strip()
        for cell in cells
        for line in cell.split("\n")[1:20]
        if delimiter in line
        for piece in line.split(delimiter)
    ]
    return len(pieces) > 1 and 2 * sum(map(is_number, pieces)) >= len(pieces)


def _guess_delimiter(head: list[str]) -> str:
    """The delimiter that puts most characters into numbers, in rows of equal width."""
    filled = [line for line in head if line.strip()]
    lines = [line for line in filled if not line.startswith("#")] or filled
    for delimiter in ",;\t":
        limits.check_shape(1, min((line.count(delimiter) for line in lines), default=0) // 2)
    lines = [line[:200_000] for line in lines[-40:]]

    def merit(delimiter: str) -> tuple[float, int]:
        try:
            rows = [row.cells for row in split(lines, delimiter)]
        except InputError:
            rows = [line.split(delimiter) for line in lines]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if width < 2:
            return -1, 0
        cells = [cell.strip() for row in rows if len(row) == width for cell in row[:200]]
        covered = sum(len(cell) for cell in cells if is_number(cell))
        # Spaces also occur inside cells, so they must win clearly.
        return covered / (1.5 if delimiter == " " else 1), count

    if not lines:
        return ","
    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][1] else "\t"

"""Where the header and the data are, among the first rows of a file or a sheet."""

import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from camuv.data.reading.cells import MISSING, is_number, is_word
from camuv.data.reading.options import Options
from camuv.data.reading.prose import is_prose

_PROBED_COLUMNS = 100
_MOST_ROWS_UNDER = 6
_MOST_ROWS_ABOUT = 12
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/%°µμ²³].*|[-=_:+ ]*|[kcmnu]?(?:g|m|l|s|pa|hz|v|w|j|mol)"
    r"|min|h|d|days?|years?|yrs?|units?|usd|eur|ppm|mmhg|bpm|deg ?[cf]?|count",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """Cells with their line number, and the line itself where spaces separate them."""

    number: int
    cells: list[str]
    line: str = ""


@dataclass(frozen=True)
class HeaderPlace:
    """The header (if any), the place of the first data row in the sample, and the columns.

    `levels` holds the rows that a header was joined from.
    """

    header: Row | None
    start: int
    width: int
    numeric: list[int]
    levels: tuple[Row, ...] = ()


def is_comment(cells: list[str]) -> bool:
    """Whether a row starts with a comment sign. Excel's #N/A does not count."""
    first = cells[0].strip()
    return first.startswith(("#", "//")) and first.lower() not in MISSING


def find_header(sample: list[Row], options: Options) -> HeaderPlace:
    """Study the first non-empty rows."""
    rows = [row._replace(cells=[cell.strip() for cell in row.cells]) for row in sample]
    plain = [row for row in rows if not is_comment(row.cells)]
    if len(plain) < 2:  # Every row starts with a label such as #1.
        plain = rows
    body = plain[len(plain) // 2 :][-40:]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    numeric = _numeric_columns([row for row in body if len(row.cells) >= width], width)
    if options.skip_rows is not None and options.header is not None:
        start = _past_words(rows, 1, numeric) if options.header else 0
        return HeaderPlace(rows[0] if options.header else None, start, width, numeric)

    begin = _second_table(rows, numeric) if options.skip_rows is None else 0
    start = begin + _first_data_row(rows[begin:], plain is rows, width, numeric)
    if options.skip_rows is not None and start > 0:
        return HeaderPlace(
            _as_header(rows[0], width), _past_words(rows, 1, numeric), width, numeric
        )
    above = [_as_header(row, width) for row in rows[:start]]
    preamble = {*range(begin), *_sentences(rows, start, width), *_settings(above, body)}
    place = _best_header(above, width, preamble)
    if options.header is False:
        return HeaderPlace(None, start, width, numeric)
    if place is not None:
        return HeaderPlace(above[place], _past_words(rows, place + 1, numeric), width, numeric)
    if above and width == 2 and options.delimiter == "," and len(above[-1].cells) == 1:
        whole = all(cell.lstrip("-").isdecimal() for row in body for cell in row.cells)
        if whole and not above[-1].line:  # One named column, with decimal commas.
            return HeaderPlace(above[-1], start, width, numeric)
    if options.header or not numeric or _numbered_header(rows[start:], numeric):
        return HeaderPlace(rows[start], _past_words(rows, start + 1, numeric), width, numeric)
    return HeaderPlace(None, start, width, numeric)


def _numeric_columns(body: list[Row], width: int) -> list[int]:
    columns = []
    for place in range(width):
        cells = [row.cells[place] for row in body if place < len(row.cells)]
        if sum(map(is_number, cells)) > sum(map(is_word, cells)):
            columns.append(place)
        if len(columns) == _PROBED_COLUMNS:
            break
    return columns


def count_kinds(cells: list[str], numeric: list[int]) -> tuple[int, int]:
    """How many numbers and how many words a row has in the columns of numbers."""
    probed = [cells[place].strip() for place in numeric if place < len(cells)]
    return sum(map(is_number, probed)), sum(map(is_word, probed))


def _second_table(rows: list[Row], numeric: list[int]) -> int:
    """The place of a header that an empty line parts from a small table about the site, or 0."""
    for place in range(2, min(_MOST_ROWS_ABOUT + 1, len(rows) // 2) if numeric else 0):
        before, row, after = rows[place - 1 : place + 2]
        parted = row.number - before.number > after.number - row.number
        is_new = all(row.cells != earlier.cells for earlier in rows[:place])
        if parted and is_new and _names_all(row, numeric) and any(map(is_number, before.cells)):
            return place if count_kinds(after.cells, numeric)[0] else 0
    return 0


def _first_data_row(rows: list[Row], labelled: bool, width: int, numeric: list[int]) -> int:
    def is_remark(row: Row) -> bool:
        if len(row.cells) == width:
            return False
        wordy = bool(row.line) and len(numeric) == width and sum(map(is_word, row.cells)) > 1
        return wordy or is_prose(row.cells, width, bool(row.line))

    def is_data(row: Row) -> bool:
        numbers, words = count_kinds(row.cells, numeric)
        return numbers > 0 and not words and (labelled or not is_comment(row.cells))

    if not numeric:
        return next(place for place, row in enumerate(rows) if len(row.cells) == width)
    # A line such as "Year,2024" above the header is not followed by more rows like it.
    for place, row in enumerate(rows):
        overlong = not row.line and filled_width(row.cells) > 2 * width
        if is_data(row) and not overlong and 2 * len(row.cells) > min(2 * width - 1, width + 2):
            # Prose may quote figures, and even a whole line of them.
            if is_remark(row) or sum(map(is_remark, rows[place + 1 : place + 3])) == 2:
                continue
            full = 2 * count_kinds(row.cells, numeric)[0] > len(numeric)
            ragged = not row.line and len({len(r.cells) for r in rows[place : place + 4]}) > 2
            ahead = rows[place + 1 : place + (100 if ragged else 3 if full else 20)]
            titles = [next_row for next_row in ahead if _names_all(next_row, numeric)]
            if not titles or any(_names_all(earlier, numeric) for earlier in rows[:place]):
                return place
    return min(1, len(rows) - 1)


def _names_all(row: Row, numeric: list[int]) -> bool:
    return not is_comment(row.cells) and count_kinds(row.cells, numeric)[1] == len(numeric)


def _as_header(row: Row, width: int) -> Row:
    """A row as it would be read as the header."""
    cells = row.cells
    if row.line and len(cells) == width + 1 and cells[0].lower() in ("data:", "columns:"):
        cells = cells[1:]
    if row.line and len(cells) > width:  # Aligned names may hold single spaces.
        spaced = re.split(r"\s{2,}|\t", row.line.strip())
        cells = spaced if len(spaced) in (width, width - 1) else cells
    # Loggers call their counter "#", and name columns for events that most rows leave off.
    counter = cells[0] == "#" and not row.line and len(cells) > width + 1
    if is_comment(cells) and not counter:  # NumPy writes its header as a comment.
        if cells[0] == "#" and len(cells) > width:
            return Row(row.number, cells[1:], "#")
        return Row(row.number, [re.sub(r"^(#|//)\s+(?!of )", "", cells[0]), *cells[1:]], "#")
    return Row(row.number, cells)


def _sentences(rows: list[Row], start: int, width: int) -> set[int]:
    """The places of the rows above the data that are prose, or a part of it."""
    above = [_as_header(row, width) for row in rows[:start]]
    spaced = [place for place in range(start) if rows[place].line]
    # Delimiters at the end of each row need no names.
    ends = (place for row in rows[start:] for place, cell in enumerate(row.cells, 1) if cell)
    used = min(width, max(ends, default=width))
    found = {place for place, row in enumerate(above) if is_prose(row.cells, used, place in spaced)}
    # Any line has words, so between spaces a header must also be the end of the preamble.
    step = min((b.number - a.number for a, b in pairwise(rows[start:])), default=1)
    for place in spaced:
        # R's header lacks a name for the first column; a title is plain words.
        plain = re.fullmatch(r"[A-Z][A-Za-z ]+", rows[place].line.strip())
        fits = len(above[place].cells) in ((width,) if plain else (width - 1, width))
        if not fits and rows[place + 1].number - rows[place].number > step:
            found.add(place)
    known = sorted(found)
    for place in spaced:
        count = len(above[place].cells)
        below = len(known) - bisect_right(known, place)
        if below > (count == width) or (place - 1 in found and count not in (width - 1, width)):
            found.add(place)
    return found


def _settings(above: list[Row], body: list[Row]) -> set[int]:
    """The places of a logger's settings, such as "Serial,88123". They ignore the table's width.

    One alone is not taken for a setting, since it may be a header that lacks names.
    """
    used = max(filled_width(row.cells) for row in body)
    widths = {
        place: filled_width(row.cells)
        for place, row in enumerate(above)
        if sum(map(bool, row.cells)) > 1
    }
    ragged = {place for place, width in widths.items() if abs(width - used) > 1}
    figures = {place for place in widths if _is_setting(above[place].cells)}
    if body[0].line or len(ragged) < 2 or not ragged & figures:
        return set()
    last = max(widths)
    if widths[last] == used:  # Numbers may name the columns, as wavelengths do.
        figures.discard(last)
    # After the last figures may come a header with spare names, or one above decimal commas.
    whole = all(cell.lstrip("-").isdecimal() for row in body for cell in row.cells)
    doubtful = whole or len(ragged) < 3
    end = max(figures)
    return figures | {p for p in ragged if p < end or (widths[p] < used and not doubtful)}


def _is_setting(cells: list[str]) -> bool:
    """Whether a row holds numbers, other than the years that may name a table's columns."""
    return any(is_number(cell) and not re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)


def filled_width(cells: list[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def _best_header(above: list[Row], width: int, prose: set[int]) -> int | None:
    """Of the rows above the data, the last full one that is neither units nor a comment."""

    def merit(place: int) -> tuple[bool, bool, bool, int, int]:
        cells = above[place].cells
        filled = [cell for cell in cells if cell]
        numbers = sum(map(is_number, filled))
        units = sum(_UNIT.fullmatch(cell) is not None for cell in filled)
        named = 2 * units <= len(filled) and 2 * numbers <= len(filled)
        wide = len(filled) >= width - 1 and len(filled) > 1
        return above[place].line != "#", wide, named, min(len(filled), width - 1), place

    def fits(row: Row) -> bool:
        filled = sum(map(bool, row.cells))
        if row.line == "#":
            return filled == width
        return filled > 1 or (width <= 2 and len(row.cells) == width)

    fitting = [place for place, row in enumerate(above) if fits(row) and place not in prose]
    if not fitting:
        return None
    best = max(fitting, key=merit)
    if (names := _names_above(above, best, width)) is not None:
        return names
    # Names as short as units (m, s, g) lose to no row of data below them.
    for place in fitting:
        if place < best and merit(place)[:2] == merit(best)[:2]:
            cells = above[best].cells
            repeats = len(set(cells)) < len(cells) and len(set(above[place].cells)) >= width
            if not merit(best)[2] or repeats or any(map(is_number, cells)):
                return place
    return best


def _names_above(above: list[Row], best: int, width: int) -> int | None:
    """The row of short names over rows that describe them: questions, units or a survey's ids."""
    first = best
    while first and _is_words(above[first - 1], width):
        first -= 1
    filled = [[cell for cell in row.cells if cell] for row in above[first : best + 1]]
    *upper, own = filled
    surveyed = any(map(_is_annotation, filled))
    wordy = 2 * sum(" " in cell for cell in own) > len(own) > 2
    asks = wordy and any(len(cell.split()) > 3 or cell.endswith("?") for cell in own)
    if not (surveyed or asks or len(set(own)) < len(own)):
        return None
    for place, cells in enumerate(upper, first):
        terse = all(" " not in cell or cell in own for cell in cells)
        units = sum(_UNIT.fullmatch(cell) is not None for cell in cells)
        if surveyed or (terse and 2 * units <= width == len(set(cells))):
            return place
    return None


def _is_words(row: Row, width: int) -> bool:
    """Whether a row of the table's width holds no numbers, and is neither a title nor a comment."""
    filled = [cell for cell in row.cells if cell]
    fits = len(row.cells) == width and 2 * len(filled) > width and not row.line
    return fits and not any(map(is_number, filled))


def _is_annotation(cells: list[str]) -> bool:
    """Qualtrics writes a row of JSON under the names and the questions. Users add columns."""
    return 2 * sum(cell.startswith('{"') for cell in cells) > max(sum(map(bool, cells)), 2)


def _past_words(rows: list[Row], start: int, numeric: list[int]) -> int:
    """The place of the first row after any questions, units or rule under the header."""
    for place in range(start, min(start + 2, len(rows) - 1)):
        if _is_annotation(rows[place].cells) and not _is_annotation(rows[place + 1].cells):
            return place + 1
    for place in range(start, min(start + _MOST_ROWS_UNDER + 1, len(rows))):
        numbers, words = count_kinds(rows[place].cells, numeric)
        rule = re.fullmatch(r"[-=:+]{5,}|-{2,}", "".join(rows[place].cells))
        if numbers or not (words or rule):
            return place
    return start


def _numbered_header(rows: list[Row], numeric: list[int]) -> bool:
    """Whether a first row of numbers names the columns: 0, 1, 2 from pandas, or years."""
    first = rows[0].cells
    labels = [first[place] for place in numeric if place < len(first)]
    labels = labels[1:] if labels[:1] == [""] else labels
    if len(labels) < 2 or not all(label.isdecimal() and len(label) < 10 for label in labels):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(labels)}
    below = [row.cells[place] for row in rows[1:9] for place in numeric if place < len(row.cells)]
    fractions = 2 * sum(not cell.lstrip("-").isdecimal() for cell in below) > len(below)
    if len(steps) > 1 or min(steps) <= 0:
        return False
    from_pandas = labels[0] == "0" and steps == {1}
    return (fractions and (len(labels) > 2 or from_pandas)) or (from_pandas and len(labels) > 4)

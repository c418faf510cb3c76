"""Headers of several rows, as merged cells and pandas' column levels give them."""

from dataclasses import replace
from itertools import dropwhile, pairwise

from camuv.data.labels import tidy
from camuv.data.reading.cells import is_number, is_word
from camuv.data.reading.header import HeaderPlace, Row, is_comment
from camuv.data.reading.prose import is_prose

_MOST_LEVELS = 4


def join_levels(sample: list[Row], layout: HeaderPlace) -> HeaderPlace:
    """Join the header with the rows next to it, where it does not name each column by itself."""
    if layout.header is None:
        return layout
    data = sample[layout.start : layout.start + 40]
    used = sorted({i for row in data for i, cell in enumerate(row.cells) if cell.strip()})

    def cells(row: Row) -> list[str]:
        return [tidy(row.cells[i]) if i < len(row.cells) else "" for i in used]

    own = cells(layout.header)
    if all(own) and _are_names(own):
        return layout
    place = next(i for i, row in enumerate(sample) if row.number == layout.header.number)
    end = layout.start + _is_numbered_level([cells(row) for row in data])
    if _are_names(own):  # Only the corner is blank, and the rows below may be units.
        end = place + 1
    step = min((after.number - row.number for row, after in pairwise(data)), default=1)
    for size in range(2, _MOST_LEVELS + 1):
        for first in range(max(place - size + 1, 0), min(place, end - size) + 1):
            rows = sample[first : first + size]
            adjacent = rows[-1].number - rows[0].number <= step * (size - 1)
            if not adjacent or not all(_is_level(row, used[-1] + 1) for row in rows):
                continue
            names = _joined([cells(row) for row in rows], own)
            if names == own or not _are_names(names):
                continue
            # Under the levels, pandas gives the names of the index a row of their own.
            for row in sample[first + size :][:1]:
                if _names_index(index := cells(row)):
                    names = [label or name for label, name in zip(index, names, strict=True)]
                    rows.append(row)
            placed = dict(zip(used, names, strict=True))
            width = max(len(layout.header.cells), layout.width, used[-1] + 1)
            header = Row(rows[0].number, [placed.get(i, "") for i in range(width)])
            start = max(layout.start, first + len(rows))
            return replace(layout, header=header, start=start, levels=tuple(rows))
    return layout


def _are_names(cells: list[str]) -> bool:
    """Whether they are distinct, and lacking only at the left, above the row names."""
    named = list(dropwhile(lambda cell: not cell, cells))
    return all(named) and len(set(named)) == len(named)


def _is_level(row: Row, width: int) -> bool:
    """Titles and remarks are none, nor are words aligned with spaces above several columns."""
    filled = [cell.strip() for cell in row.cells if cell.strip()]
    if row.line and (len(row.cells) != width or is_prose(row.cells, width, spaced=True)):
        return False
    if len(filled) > width + 1:
        return False
    return len(filled) > 1 and not is_comment(row.cells) and not filled[0].endswith(":")


def _names_index(cells: list[str]) -> bool:
    lead = sum(map(bool, cells))
    return 0 < lead <= len(cells) - 2 and all(map(is_word, cells[:lead]))


def _is_numbered_level(data: list[list[str]]) -> bool:
    """Whether the first row of numbers is a level, such as the years 2019, 2020, 2019, 2020."""
    if len(data) < 3:
        return False
    cells, *below = data
    numbers = [i for i, cell in enumerate(cells) if is_number(cell)]
    labels = [cells[i] for i in numbers]
    if not labels or not all(label.isdecimal() and labels.count(label) > 1 for label in labels):
        return False
    unnamed = not is_number(cells[0]) and all(is_number(row[0]) for row in below)
    unlike = all(
        2 * sum(row[i].isdecimal() and abs(len(row[i]) - len(cells[i])) < 2 for row in below)
        < len(below)
        for i in numbers
    )
    return len(set(labels)) > 1 and (unnamed or unlike)


def _spread(level: list[str]) -> list[str]:
    """A merged cell leaves blanks to its right."""
    cells = level[:1]
    for cell in level[1:]:
        cells.append(cell or cells[-1])
    return cells


def _joined(levels: list[list[str]], own: list[str]) -> list[str]:
    """One name for each column."""
    *upper, lowest = levels
    spread = [_spread(level) for level in upper]
    names = []
    for place, name in enumerate(lowest):
        parts = [level[place] for level in (spread if name else upper)] + [name]
        names.append("_".join(filter(None, parts)))
    named = [name for name in own if name]
    if own == lowest and len(set(named)) == len(named):  # Only blanks were lacking.
        return [name or joined for name, joined in zip(own, names, strict=True)]
    return names

"""How large and how small a table may be."""

from camuv.errors import InputError

MAX_BYTES = 2 * 1024**3
MAX_ROWS = 10_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 200_000_000
MIN_ROWS = 20

# Real tables pack about 3 to 30 times. A small archive may pack as well as it likes.
MAX_PACKING = 200
SMALL_ARCHIVE_BYTES = 32 * 1024**2


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is past a limit."""
    for count, most, unit, cure in (
        (rows, MAX_ROWS, "rows", "Use a sample of the rows."),
        (columns, MAX_COLUMNS, "columns", "Keep fewer; each column must be one variable."),
        (rows * columns, MAX_CELLS, "cells", "Use a sample of the rows, or fewer columns."),
    ):
        if count > most:
            raise InputError(f"The table is past the limit of {most:,} {unit}. {cure}")


def most_rows(columns: int, row_bytes: int) -> int:
    """How many such rows are within the limits."""
    return min(MAX_ROWS, MAX_CELLS // max(columns, 1), MAX_BYTES // max(row_bytes, 1))


def check_size(size: int, packed: int | None = None) -> None:
    """Refuse a file of `size` bytes, unpacked from `packed` bytes, that is past a limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"Its content is past the limit of {MAX_BYTES / 1024**3:g} GiB. "
            "Use a sample of the rows."
        )
    if packed is not None and size > max(SMALL_ARCHIVE_BYTES, MAX_PACKING * packed):
        raise InputError(
            f"It unpacks to over {MAX_PACKING} times its size, which is past the limit. "
            "If it is a real table, unpack it first, or save it as CSV."
        )

"""The scripts' tables, in the Markdown that the docs hold."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd


def markdown(table: pd.DataFrame) -> str:
    """A whole table as text, without its index."""
    return "\n".join([_heading(list(table.columns)), *map(_row, table.itertuples(index=False))])


def print_table(rows: Sequence[Mapping[str, object]]) -> None:
    """Print a whole table, given each row's cells by their column's name."""
    print("\n" + markdown(pd.DataFrame(rows, dtype=object).fillna("")), flush=True)


def print_heading(*names: object) -> None:
    """Start a table whose rows are slow to measure, so that `print_row` shows each at once."""
    print("\n" + _heading(names), flush=True)


def print_row(*cells: object) -> None:
    print(_row(cells), flush=True)


def _heading(names: Sequence[object]) -> str:
    return f"{_row(names)}\n{'|---' * len(names)}|"


def _row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

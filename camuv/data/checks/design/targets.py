"""What each condition of an experiment acted on, from a mapping or a CSV file."""

import csv
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from camuv.data.checks.working_table import label_text
from camuv.data.labels import as_texts, shortened, tidy
from camuv.decoding import read_text
from camuv.errors import InputError

Targets = Mapping[Any, Any] | str | os.PathLike[str]

_CONDITION = ("condition", "experiment", "run", "environment", "regime")
_TARGET = ("target", "targets", "variable", "column")


def read_targets(targets: Targets | None) -> dict[str, list[str] | None]:
    """Each condition's targets as they are spelled, or `None` where they are left open."""
    if targets is None:
        return {}
    if isinstance(targets, Mapping):
        return {
            label_text(condition): None if names is None else as_texts(names)
            for condition, names in targets.items()
        }
    if not isinstance(targets, str | os.PathLike):
        raise InputError(
            "data.targets must be a CSV file with the columns condition and target, or a mapping "
            f"from each condition to the columns that it acted on; got {shortened(targets)}."
        )
    return _from_file(Path(targets).expanduser())


def _from_file(path: Path) -> dict[str, list[str] | None]:
    text = read_text(path, "file of targets").lstrip("\n")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        lines = [(reader.line_num, [tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"data.targets: cannot read '{path}' as CSV: {error}.") from None
    header = [cell.casefold() for cell in lines[0][1]] if lines else []
    condition, target = (
        next((header.index(word) for word in words if word in header), None)
        for words in (_CONDITION, _TARGET)
    )
    if condition is None or target is None:
        raise InputError(
            f"data.targets: '{path}' must begin with the line condition,target, and then have one "
            "line for each column that a condition acted on."
        )
    found: dict[str, list[str] | None] = {}
    for line, cells in lines[1:]:
        if not any(cells):
            continue
        cells += [""] * (len(header) - len(cells))
        if not cells[condition] or any(cells[len(header) :]):
            raise InputError(
                f"data.targets: line {line} of '{path}' must name one condition and one target. "
                "Give each target of a condition a line of its own."
            )
        known = found.setdefault(cells[condition], None)
        if cells[target]:
            found[cells[condition]] = [*(known or ()), cells[target]]
    return found

"""A note on a column that may name the conditions of an experiment."""

import re

import numpy as np
import pandas as pd

from camuv.data.checks.design.conditions import MAX_CONDITIONS
from camuv.data.checks.working_table import WorkingTable, override, typed
from camuv.graph.records.notes import Note

_NAME = re.compile(
    r"(.*[\W_])?(condition|experiment|intervention|perturbation|regime|environment|env|run|scenario"
    r"|incident)s?([\W_]?(id|no|nr|name|label|type))?",
    re.IGNORECASE,
)
_REFERENCE = re.compile(
    r"reference|ref|control|ctrl|baseline|normal|observational|obs|wild[\W_]?type|wt|untreated",
    re.IGNORECASE,
)
_MOST_NUMBERS = 30
_ROWS_PER_CONDITION = 5


def note_likely_condition(working: WorkingTable) -> None:
    """By its name, or because its labels come in blocks and one of them names a reference."""
    if working.condition is not None:
        return
    columns = {name: column.iloc[working.rows] for name, column in working.tags.items()}
    for name, cells in zip(working.names, working.original, strict=True):
        if _NAME.fullmatch(name) and (cells == np.rint(cells)).all():
            columns[name] = pd.Series(cells)
    for name in sorted(columns.keys() - working.protected):
        try:
            codes, labels = pd.factorize(columns[name])
        except TypeError:
            continue
        most = _MOST_NUMBERS if name in working.names else MAX_CONDITIONS
        if not 2 <= len(labels) <= min(most, len(codes) // _ROWS_PER_CONDITION):
            continue
        in_blocks = np.count_nonzero(np.diff(codes)) < 2 * len(labels)
        if _NAME.fullmatch(name) or (
            in_blocks and any(map(_REFERENCE.fullmatch, map(str, labels)))
        ):
            advice = override("condition", name)
            text = (
                f"'{name}' may name the conditions of an experiment. If so, set {typed(advice)} "
                "with search=auto, which learns directions from what each condition changed."
            )
            working.notes.append(Note(text, "likely_condition", ["search=auto", advice]))
            return

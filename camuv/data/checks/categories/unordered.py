"""Categories without an order, such as a site or an occupation, taken in as variables."""

from collections import defaultdict

import numpy as np
import pandas as pd

from camuv.data.checks.counters import names_subjects
from camuv.data.checks.working_table import Factor, WorkingTable, left_out
from camuv.data.labels import shortened
from camuv.errors import InputError, quoted
from camuv.graph.text import counted

MOST_LEVELS = 12
MOST_BEFORE_POOLING = 30
_FEWEST_ROWS = 5  # for a level of its own
_LEAST_ITEMS = 3


def take_in(working: WorkingTable, name: str, column: pd.Series) -> bool:
    """Add a column of text to the context as a category, unless it is an id or free text."""
    if names_subjects(name):
        return False
    try:
        factor = Factor.of(name, column)
    except InputError:
        return False
    gaps = factor.codes < 0
    sizes = np.bincount(factor.codes[~gaps], minlength=len(factor.levels))
    common = sizes[sizes >= _FEWEST_ROWS]
    if len(sizes) > MOST_BEFORE_POOLING or len(common) < 2 or 2 * common.sum() < len(gaps):
        return False
    if gaps.any():
        level = _new_level("missing", factor.levels)
        factor.codes[gaps] = len(factor.levels)
        factor.levels.append(level)
        working.note(
            f"Took the {counted(int(gaps.sum()), 'missing cell')} of '{name}' as a level of "
            f"their own, '{level}', so that no row is lost for them.",
            "missing_level",
        )
    _pool_rarest(working, factor)
    factor.unordered = True
    working.context.append(factor)
    return True


def _pool_rarest(working: WorkingTable, factor: Factor) -> None:
    sizes = np.bincount(factor.codes)
    own = int((sizes >= _FEWEST_ROWS).sum())
    if len(sizes) <= min(MOST_LEVELS, own + 1):
        return
    kept = np.zeros(len(sizes), bool)
    kept[np.argsort(-sizes, kind="stable")[: min(own, MOST_LEVELS - 1)]] = True
    pooled = [shortened(factor.levels[code]) for code in np.flatnonzero(~kept)]
    levels = [factor.levels[code] for code in np.flatnonzero(kept)]
    factor.codes = np.where(kept, kept.cumsum() - 1, len(levels))[factor.codes]
    factor.levels = [*levels, _new_level("other", levels)]
    working.note(
        f"Pooled the {len(pooled)} rarest levels of '{factor.name}' as '{factor.levels[-1]}': "
        f"{quoted(pooled, 5)}. A category has at most {MOST_LEVELS} levels, and a level needs "
        f"{_FEWEST_ROWS} rows.",
        "pooled_levels",
    )


def _new_level(word: str, taken: list[str]) -> str:
    while word in taken:
        word = f"({word})"
    return word


def leave_out_redundant(working: WorkingTable) -> None:
    """Leave out a category that repeats another column. A number or a named column is kept."""
    by_size = sorted(working.context, key=lambda factor: (len(factor.levels), factor.name))
    for factor in by_size:
        if not factor.unordered or factor.name in working.protected:
            continue
        factor.compact()
        if reason := _redundancy(working, factor):
            working.notes.append(left_out([factor.name], reason.removesuffix(".")))
            working.context = [other for other in working.context if other is not factor]


def _redundancy(working: WorkingTable, factor: Factor) -> str | None:
    if len(factor.levels) == 1:
        return "it is constant."
    others = [other for other in working.strata if other is not factor]
    for other in others:
        if other.holds_constant(factor.codes).all():
            return f"it follows from '{other.name}'."
    columns = dict(
        sorted(zip(working.names, working.original, strict=True), key=lambda one: one[0])
    )
    named = {other.name: other.codes for other in working.context if not other.unordered}
    for name, cells in (named | columns).items():
        if factor.holds_constant(cells).all() and np.ptp(cells):
            return (
                f"it determines '{name}', and the model needs noise in every column. To use it "
                f"in place of '{name}', leave that out with data.drop."
            )
    for name, cells in columns.items():
        steps = np.diff(factor.codes[np.lexsort((factor.codes, cells))])
        # Levels that lie apart, as species do in size, leave gaps that bins of a number do not.
        if np.count_nonzero(steps) == len(factor.levels) - 1 and _without_gaps(cells, steps != 0):
            return f"its levels are ranges of '{name}'."
    return None


def _without_gaps(cells: np.ndarray, borders: np.ndarray) -> bool:
    gaps = np.diff(np.sort(cells))
    return bool(gaps[borders].max() <= max(10 * np.median(gaps[gaps > 0]), 0.02 * cells.std()))


def note_shared_levels(working: WorkingTable) -> None:
    """Several columns with the same words are probably the items of one rating scale."""
    by_levels = defaultdict(list)
    for factor in working.context:
        if factor.unordered:
            by_levels[tuple(sorted({*factor.levels} - {"missing"}))].append(factor.name)
    for levels, names in sorted(by_levels.items()):
        if len(names) >= _LEAST_ITEMS:
            working.note(
                f"{quoted(sorted(names), 5)} share the levels {quoted(levels)}, which were taken "
                "to have no order. If they are ratings, list them from the lowest in data.levels. "
                "Only then can a hidden cause of these columns be fitted.",
                "shared_levels",
                about=sorted(names),
            )

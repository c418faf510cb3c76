"""Checks on the context columns and on the groups."""

from unicodedata import normalize

import numpy as np

from camuv.data.checks.working_table import (
    Factor,
    Mask,
    WorkingTable,
    rows_were_dropped,
    setting,
)
from camuv.data.limits import MIN_ROWS
from camuv.errors import InputError, quoted
from camuv.graph.text import counted

MAX_LEVELS = 100
_ROWS_PER_LEVEL = 5


def leave_out_small_groups(working: WorkingTable, usable: Mask | None = None) -> None:
    """Each group gets regressions of its own, so each needs as many `usable` rows as a table."""
    group = working.group
    if group is None:
        return
    small = _in_small_group(group, usable)
    if mostly_small_groups(group, usable):
        raise InputError(
            f"data.group: most rows are in groups of '{group.name}' with fewer than {MIN_ROWS} "
            f"usable rows (it has {counted(len(group.levels), 'group')}). If they are subjects "
            f"measured several times, set {setting('subject', group.name)} in its place. "
            "Otherwise merge groups, or leave out data.group."
        )
    if small.any():
        levels = [group.levels[code] for code in np.unique(group.codes[small])]
        working.note(
            f"Left out {counted(int(small.sum()), 'row')} where '{group.name}' is "
            f"{quoted(levels)}: a group needs at least {MIN_ROWS} usable rows.",
            "small_groups",
            gist=rows_were_dropped(int(small.sum()), "in small groups"),
        )
        working.keep_rows(~small)


def mostly_small_groups(group: Factor, usable: Mask | None) -> bool:
    return bool(2 * _in_small_group(group, usable).sum() > len(group.codes))


def _in_small_group(group: Factor, usable: Mask | None) -> Mask:
    sizes = np.bincount(group.codes, weights=usable, minlength=len(group.levels))
    return (sizes < MIN_ROWS)[group.codes]


def check_factors(working: WorkingTable) -> None:
    """Number the levels afresh, and leave out whatever a factor makes useless."""
    for factor in working.factors:
        factor.compact()
    if working.group and len(working.group.levels) == 1:
        working.note(
            f"'{working.group.name}' has one value, so all rows form one group.", "one_level"
        )
        working.group = None
    kept: list[Factor] = []
    named = [factor for factor in working.context if not factor.unordered]
    for factor in sorted(named, key=lambda factor: (-len(factor.levels), factor.name)):
        key = "randomised" if factor.name in working.randomised else "context"
        most = min(MAX_LEVELS, len(working.rows) // _ROWS_PER_LEVEL)
        if len(factor.levels) > most:
            raise InputError(
                f"data.{key}: '{factor.name}' has {len(factor.levels):,} different values, and "
                f"this table allows {most}. Merge its categories, or take it out of data.{key}; "
                "subjects belong in data.subject, and a measurement that is a cause only in the "
                "knowledge's first tier."
            )
        finer = [*([working.group] if working.group else []), *kept]
        by = [other.name for other in finer if other.holds_constant(factor.codes).all()]
        if len(factor.levels) > 1 and not by:
            kept.append(factor)
            continue
        reason = f"it follows from '{by[0]}'" if len(factor.levels) > 1 else "it is constant"
        working.note_left_out([factor.name], reason, reason)
        working.context = [other for other in working.context if other is not factor]
    for factor in working.factors:
        _note_doubtful_levels(working, factor)
        _check_columns(working, factor)


def _note_doubtful_levels(working: WorkingTable, factor: Factor) -> None:
    """A slip of the keyboard makes a category of its own."""
    folded = [normalize("NFKC", level).casefold().rstrip(".") for level in factor.levels]
    sizes = np.bincount(factor.codes)
    doubtful = [
        level
        for level, plain, size in zip(factor.levels, folded, sizes, strict=True)
        if size == 1 or folded.count(plain) > 1
    ]
    if doubtful:
        working.note(
            f"Each spelling in '{factor.name}' is a category of its own, but these look alike or "
            f"have a single row: {quoted(doubtful)}. Correct any that is a slip.",
            "doubtful_levels",
        )


def _check_columns(working: WorkingTable, factor: Factor) -> None:
    constant = [factor.holds_constant(column) for column in working.original]
    for name, within in sorted(zip(working.names, constant, strict=True)):
        if factor is working.group and within.any() and not within.all():
            levels = [factor.levels[code] for code in np.flatnonzero(within)]
            working.note(
                f"'{name}' is constant where '{factor.name}' is {quoted(levels)}, "
                "so only the other groups tell about it.",
                "constant_in_group",
            )
    reason = f"constant for each value of '{factor.name}'"
    # The arms of a trial may fix a dose that is randomised too, and a run may fix its target.
    spared = working.protected
    if factor.name not in working.randomised and not factor.unordered:
        spared = spared - set(working.randomised)
    fixed = [
        j for j, within in enumerate(constant) if within.all() and working.names[j] not in spared
    ]
    working.leave_out(fixed, f"it is {reason}", f"they are {reason}")

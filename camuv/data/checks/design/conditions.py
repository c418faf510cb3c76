"""The conditions of an experiment: which is the reference, and what the others acted on."""

from collections.abc import Collection
from typing import Any

import numpy as np

from camuv.data.checks.design.targets import Targets, read_targets
from camuv.data.checks.working_table import Factor, WorkingTable, label_text
from camuv.data.table import Conditions
from camuv.errors import InputError, quoted, suggest
from camuv.graph.names import find_name

MAX_CONDITIONS = 500


def describe(
    working: WorkingTable, names: Collection[str], reference: Any, targets: Targets | None
) -> None:
    """Match the reference and the targets to the conditions, and to the table's `names`."""
    condition, given = working.condition, read_targets(targets)
    if condition is None:
        if reference is not None or given:
            raise InputError(
                f"data.{'targets' if given else 'reference'} needs data.condition, the column that "
                "names each row's condition."
            )
        return
    sizes = _sizes(condition)
    for label, spelled in given.items():
        label = _level(condition, label, "targets")
        if spelled is not None:
            found = (_target(name, label, names, condition) for name in spelled)
            working.targets[label] = tuple(dict.fromkeys([*working.targets.get(label, ()), *found]))
    if reference is not None:
        working.reference = _level(condition, label_text(reference), "reference")
        if acted_on := working.targets.get(working.reference):
            raise InputError(
                f"data.reference is the undisturbed condition, but data.targets says that "
                f"'{working.reference}' acted on {quoted(acted_on)}. Correct one of the two."
            )
        return
    working.reference = max(sizes, key=lambda label: (not working.targets.get(label), sizes[label]))
    if len(sizes) > 1:
        passed_over = sizes[working.reference] < max(sizes.values())
        working.note(
            f"Took '{working.reference}' as the reference, since it is the largest condition in "
            f"'{condition.name}'{' without a target' * passed_over}. If another is the undisturbed "
            "one, name it in data.reference.",
            "reference",
        )


def _sizes(condition: Factor) -> dict[str, int]:
    sizes = np.bincount(condition.codes[condition.codes >= 0], minlength=len(condition.levels))
    if not len(sizes):
        raise InputError(f"data.condition: '{condition.name}' has no values.")
    if len(sizes) > MAX_CONDITIONS or 2 * (sizes == 1).sum() > sizes.sum():
        raise InputError(
            f"data.condition: '{condition.name}' has {len(sizes):,} different values in "
            f"{sizes.sum():,} rows. It must name each row's condition: there can be "
            f"{MAX_CONDITIONS} at most, and most rows must share theirs with others."
        )
    return dict(zip(condition.levels, sizes.tolist(), strict=True))


def _level(condition: Factor, label: str, key: str) -> str:
    found = find_name(label, condition.levels) or find_name(
        label.removesuffix(".0"), condition.levels
    )
    if found is None:
        raise InputError(
            f"data.{key}: no row has the condition '{label}' in '{condition.name}'. "
            f"{suggest(label, condition.levels)}"
        )
    return found


def _target(name: str, label: str, names: Collection[str], condition: Factor) -> str:
    others = [other for other in names if other != condition.name]
    if (found := find_name(name, others)) is None:
        raise InputError(
            f"data.targets: '{name}', a target of '{label}', is not a measured column. "
            f"{suggest(name, others)}"
        )
    return found


def finished(working: WorkingTable) -> Conditions | None:
    """The conditions of the rows that are left. Refuses one that has lost them all."""
    condition = working.condition
    if condition is None:
        return None
    sizes = np.bincount(condition.codes, minlength=len(condition.levels))
    if empty := [condition.levels[code] for code in np.flatnonzero(sizes == 0)]:
        raise InputError(
            f"data.condition: no usable row is left where '{condition.name}' is {quoted(empty)}. "
            f"Complete those rows, or take them out of the table. {' '.join(working.notes)}".strip()
        )
    if len(condition.levels) == 1:
        working.note(
            f"'{condition.name}' has one value, so there is no experiment in it.", "one_level"
        )
        return None
    variables = {*working.names, *(factor.name for factor in working.context)}
    if unused := sorted(set().union(*working.targets.values()) - variables):
        working.note(
            f"data.targets names {quoted(unused)}, which the analysis leaves out. What changed in "
            "those conditions is judged from the data.",
            "unused_targets",
        )
    known = {
        label: tuple(name for name in names if name in variables) or (None if names else ())
        for label, names in ({working.reference: ()} | working.targets).items()
    }
    labels = tuple(condition.levels)
    reference = labels.index(working.reference)
    return Conditions(condition.codes, labels, reference, tuple(map(known.get, labels)))

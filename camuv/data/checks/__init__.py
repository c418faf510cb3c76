"""The one place where a user's table is checked."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from camuv.data.checks import clocks, factors, lagging, shapes, subjects
from camuv.data.checks.categories import Levels, unordered
from camuv.data.checks.columns import Roles, as_frame, select_columns
from camuv.data.checks.copies import COPIES, check_copies, check_repeated_steps
from camuv.data.checks.counters import leave_out_counters
from camuv.data.checks.design import conditions, hints
from camuv.data.checks.design.targets import Targets
from camuv.data.checks.incomplete import INCOMPLETE, settle_missing
from camuv.data.checks.missing_codes import note_codes
from camuv.data.checks.outliers import OUTLIERS, leave_out_wild_rows, survey
from camuv.data.checks.redundancy import leave_out_redundant
from camuv.data.checks.transforms import TRANSFORMS, apply_transform
from camuv.data.checks.working_table import WorkingTable, typed
from camuv.data.declared_missing import Missing
from camuv.data.labels import as_texts, distinct_names
from camuv.data.table import Table
from camuv.errors import InputError, check_number, quoted, suggest

# Values this close, relative to their size, differ only by rounding: 0.3 and 0.1 + 0.2.
_ROUNDING = 4 * np.finfo(float).eps
_DIRECTIONS_UNKNOWN = (
    " Otherwise, directions for it are not identified by this search; search=auto can take it as "
    "an outcome."
)


def column_names(data: Any) -> list[str]:
    """The names of all columns of `data`, as `check_table` spells them."""
    return distinct_names(as_frame(data).columns.tolist())[0]


def check_table(
    data: Any,
    *,
    columns: Sequence[str] | None = None,
    drop: Sequence[str] = (),
    context: Sequence[str] = (),
    group: str | None = None,
    lags: int | Literal["auto"] = 0,
    transform: str = "none",
    incomplete: str = "auto",
    missing: Missing | None = (),
    levels: Levels | None = None,
    subject: str | None = None,
    copies: str = "keep",
    seed: int = 0,
    randomised: Sequence[str] = (),
    condition: str | None = None,
    reference: Any = None,
    targets: Targets | None = None,
    outliers: str = "drop",
    categories: bool = False,
    prefer_filling: bool = False,
) -> Table:
    """Turn a DataFrame or an array into a `Table`, leaving `data` unchanged.

    Whatever is left out or assumed is in the table's notes. What is left out or drawn depends on
    neither the order of the columns, nor their units, nor (without lags) the order of the rows.
    With `categories`, text without an order joins the context, as variables that may have causes.
    With `prefer_filling`, incomplete rows that are unlike the others are filled and not dropped.
    """
    if transform not in TRANSFORMS:
        raise InputError(f"'{transform}' is not a transform. {suggest(str(transform), TRANSFORMS)}")
    check_lags(lags)
    check_rules(incomplete, copies, outliers)
    frame = as_frame(data)
    # The search chooses among lags itself, so here a row needs only the step before it.
    steps = 1 if lags == "auto" else int(lags)
    reach: Any = lags if lags == "auto" else steps
    shapes.refuse_matrix(frame)
    try:
        roles = Roles(columns, drop, context, group, subject, randomised, condition)
        working = select_columns(frame, roles, missing, levels, categories)
        working.require_enough()
    except InputError as error:
        hint = "" if str(error).startswith("data.") else shapes.transposed_hint(frame)
        raise InputError(f"{error}{hint}") from None
    conditions.describe(working, column_names(frame), reference, targets)
    previous = clocks.previous_rows(working, reach) if lags else None

    chosen = {*as_texts(columns), *working.protected}
    leave_out_counters(working, chosen)
    _leave_out_constants(working)
    originals = None
    if previous is None:
        originals = check_copies(working, copies)
    else:
        check_repeated_steps(working, copies, previous)
    if len(working.rows) < len(frame):  # The copies' numbers were copies too.
        leave_out_counters(working, chosen)
        _leave_out_constants(working)
    note_codes(working, originals)
    if settle_missing(working, incomplete, seed, previous, steps, prefer_filling):
        _leave_out_constants(working)
    shapes.note_transposed(working)
    if previous is not None:
        lagging.pool_short_groups(working, previous, steps)
    hints.note_likely_condition(working)
    if two_valued := _check_values(working, transform, outliers):
        _note_two_values(working, two_valued, modelled=categories)

    subjects.check_subjects(working)
    if previous is not None:
        if not (working.subject or working.group):
            subjects.note_crossed_subjects(working)
        lagging.add_lags(working, previous, reach)
    elif working.subject is None and originals is None:
        subjects.note_clusters(working)
    return _finished(working, reach)


def check_lags(lags: Any) -> None:
    """Refuse lags that are neither a whole number nor "auto"."""
    if isinstance(lags, str) and lags != "auto":
        raise InputError(f"data.lags must be auto, or a whole number, 0 or more; got {lags!r}.")
    if not isinstance(lags, str):
        check_number("data.lags", lags, 0, whole=True)


def check_rules(incomplete: str, copies: str, outliers: str = "drop") -> None:
    """Refuse an unknown rule for missing cells, for copied rows or for extreme outliers."""
    for key, rule, known in (
        ("incomplete", incomplete, INCOMPLETE),
        ("copies", copies, COPIES),
        ("outliers", outliers, OUTLIERS),
    ):
        if rule not in known:
            raise InputError(f"data.{key} cannot be {rule!r}. {suggest(str(rule), known)}")


def _check_values(working: WorkingTable, transform: str, outliers: str) -> list[str]:
    """Transform a table without gaps, and leave out what the model cannot use.

    Returns the columns with two values, but for those that the experimenter set.
    """
    binary = set(working.named(survey(working.original).binary))
    apply_transform(working, transform)
    fewer = transform != "rank" and leave_out_wild_rows(working, outliers)
    factors.leave_out_small_groups(working)
    if fewer or working.group or transform != "none":
        _leave_out_constants(working)

    leave_out_redundant(working)
    if transform != "none":
        leave_out_redundant(working, transformed=True)
    unordered.leave_out_redundant(working)
    unordered.note_shared_levels(working)
    factors.check_factors(working)
    working.require_enough()
    return sorted(binary.intersection(working.names) - working.protected)


def _note_two_values(working: WorkingTable, names: list[str], modelled: bool) -> None:
    if modelled and working.randomised:
        return
    # Only the user knows which of several was assigned at random.
    advice = [working.adding("randomised", names)] if len(names) == 1 else []
    working.note(
        f"There are only two distinct values in {quoted(names, 50)}. If such a column was assigned "
        f"at random, set {typed(advice[0]) if advice else 'data.randomised'}. If nothing in the "
        f"table can cause it, set data.context.{'' if modelled else _DIRECTIONS_UNKNOWN}",
        "two_values",
        *advice,
        about=names,
    )


def _leave_out_constants(working: WorkingTable) -> None:
    working.require_enough()
    values = working.values
    # Two finite values that differ clear a column, and the first two rows usually hold them.
    unsure = [
        column
        for column, (first, second) in enumerate(values[:, :2].tolist())
        if not 4 * _ROUNDING * abs(first) < abs(first - second) < np.inf
    ]
    empty, constant = [], []
    for column in unsure:
        cells = values[column][np.isfinite(values[column])]
        if not len(cells):
            empty.append(working.names[column])
        elif np.ptp(cells) <= _ROUNDING * abs(cells.max()):
            constant.append(working.names[column])
    working.leave_out(map(working.names.index, empty), "it has no values", "they have no values")
    working.leave_out(map(working.names.index, constant), "it is constant", "they are constant")
    working.require_enough()


def _finished(working: WorkingTable, lags: int | Literal["auto"]) -> Table:
    experiment = conditions.finished(working)
    context = np.empty((len(working.rows), len(working.context)), np.intp)
    for factor in working.labels:
        factor.compact()
    for place, factor in enumerate(working.context):
        context[:, place] = factor.codes
    original = working.original.T
    return Table(
        names=tuple(working.names),
        values=original if working.values is working.original else working.values.T,
        original=original,
        context_names=tuple(factor.name for factor in working.context),
        context=context,
        groups=working.group.codes if working.group else None,
        lags=0 if lags == "auto" else lags,
        notes=tuple(dict.fromkeys(working.notes)),
        group_labels=tuple(working.group.levels) if working.group else (),
        warnings=tuple(dict.fromkeys(working.warnings)),
        filled=None if working.filled is None else working.filled.T,
        subjects=working.subject.codes if working.subject else None,
        rows=working.rows,
        # A subject's own past is among the causes, and takes up what its rows share.
        design_effect=1.0 if lags else subjects.design_effect(working),
        randomised=tuple(working.randomised),
        context_levels=tuple(tuple(factor.levels) for factor in working.context),
        categories=tuple(factor.name for factor in working.context if factor.unordered),
        conditions=experiment,
        timeline=working.timeline,
        levels={name: own for name, own in working.levels.items() if name in working.names},
    )

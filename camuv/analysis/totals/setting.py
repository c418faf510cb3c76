"""A question, matched to a table: its columns, the cause's values, the rows and the subgroups."""

from collections.abc import Iterator, Sequence

import numpy as np

from camuv.analysis.totals.adjustment import Adjustment
from camuv.analysis.totals.graphs import LIKELY, Graphs
from camuv.analysis.totals.question import Question, number_of, place_of_level, written
from camuv.analysis.totals.regression.variables import Variable
from camuv.errors import InputError, quoted, suggest
from camuv.fitting.arrangement import Arrangement
from camuv.graph.names import find_name, lagged_name, split_lag
from camuv.graph.text import counted
from camuv.model.rows import Indices, Mask, Provenance
from camuv.protocols import Floats

_POINTS = 21
_LEAST_ROWS = 10
_MOST_CELLS = 30_000_000
_MOST_SUBGROUPS, _MOST_VALUES_AS_SUBGROUPS = 20, 6
_ERRORS = 3.0


def place_of(name: str, graphs: Graphs) -> int:
    stem, lag = split_lag(name)
    found = find_name(name, graphs.places) or find_name(lagged_name(stem, lag or 0), graphs.places)
    if found is not None:
        return graphs.places[found]
    if lag and find_name(stem, graphs.places):
        raise InputError(f"'{name}' is not among the variables. Set data.lags={lag}.")
    about = [note.text for note in graphs.system.graph.note_records if name in note.about]
    hint = about[0] if about else suggest(name, graphs.places)
    raise InputError(f"'{name}' is not among the variables. {hint}")


def grid_of(cause: Variable, question: Question) -> tuple[Floats, int, int]:
    """The cause's values, and the places of the start and the end among them.

    Unless given, those two are its first and last level, or its quartiles.
    """
    distinct = cause.distinct
    if question.start is not None and question.end is not None:
        start, end = (
            _value_of(key, value, cause)
            for key, value in (("start", question.start), ("end", question.end))
        )
        if start == end:
            raise InputError(f"start and end are both {written(cause.label(start))}.")
        grid = np.unique([start, end])
    else:
        shares = np.r_[0.25, 0.75, 0.01, 0.025, 0.05:0.951:0.05, 0.975, 0.99]
        start, end, *others = np.ravel(np.quantile(cause.values, shares, method="nearest"))
        if cause.is_discrete or start == end:
            start, end = distinct[[0, -1]]
        few = cause.is_discrete or len(distinct) <= _POINTS
        grid = distinct if few else np.unique([start, end, *others])
    return grid, int(grid.searchsorted(start)), int(grid.searchsorted(end))


def usable_rows(adjustment: Adjustment) -> tuple[Provenance, list[str]]:
    """The rows that tell of the effect, and sentences on any others."""
    system, variables = adjustment.graphs.system, adjustment.graphs.variables
    table, said = system.table, []
    every = Provenance(table, np.arange(len(table.values)))
    kept = np.ones(len(every.rows), bool)
    if table.conditions is not None and adjustment.cause != len(variables) - 1:
        kept = ~_disturbed(adjustment, every)
        if kept.sum() < _LEAST_ROWS:
            raise InputError(
                f"Nearly every row comes from a condition that set "
                f"'{variables[adjustment.effect].name}', or a variable on the way to it."
            )
        if not kept.all():
            said.append(
                f"It leaves out {counted(int((~kept).sum()), 'row')} whose condition set the "
                "effect, or a variable on the way to it."
            )
    drawn = every.filled([*adjustment.ends, *adjustment.through]) & kept
    # Drawn cells follow a model that may lack a weak edge, so they are used only against a bias.
    if (
        drawn.any()
        and (kept & ~drawn).sum() >= 3 * _LEAST_ROWS
        and not _gaps_matter(adjustment, every)
    ):
        kept &= ~drawn
        said.append(
            f"It leaves out {counted(int(drawn.sum()), 'row')} with a filled cause or effect."
        )
    rows = np.flatnonzero(kept)
    if len(rows) > (most := _MOST_CELLS // (16 * min(len(variables), 20) + len(variables) + 100)):
        shuffled = np.concatenate(Arrangement.of(table).rows)
        shuffled = shuffled[kept[shuffled]]
        rows = np.sort(shuffled[np.linspace(0, len(shuffled) - 1, most).astype(int)])
        said.append(f"It uses a random {most:,} of the {len(shuffled):,} rows.")
    return Provenance(table, rows), said


def subgroups_of(by: Variable, rows: Indices) -> Iterator[tuple[str, Indices]]:
    """Each level's places among the `rows`. A measurement is cut into thirds."""
    values = by.values[rows]
    distinct = np.unique(values)
    if by.kind == "factor" and len(distinct) > _MOST_SUBGROUPS:
        raise InputError(
            f"by is '{by.name}', which has {len(distinct)} levels; {_MOST_SUBGROUPS} are the most. "
            "Merge some of them."
        )
    if by.kind == "factor" or by.labels or len(distinct) <= _MOST_VALUES_AS_SUBGROUPS:
        for value in distinct:
            yield written(by.label(value)), np.flatnonzero(values == value)
        return
    cuts = np.minimum(np.quantile(values, [1 / 3, 2 / 3], method="nearest"), distinct[-2])
    thirds = cuts.searchsorted(values)
    for third in np.unique(thirds):
        own = np.flatnonzero(thirds == third)
        low, high = values[own].min(), values[own].max()
        digits = next(
            (d for d in (3, 6) if len({f"{v:.{d}g}" for v in (*cuts, low, high)}) > 2), 12
        )
        ends = (written(float(f"{end:.{digits}g}")) for end in (low, high))
        yield " to ".join(dict.fromkeys(ends)), own


def check_roles(adjustment: Adjustment, asked: Sequence[int]) -> None:
    """Refuse what only the checked table shows to be wrong."""
    variables = adjustment.graphs.variables
    if len({*asked}) < len(asked):
        raise InputError("cause, effect, through and by must name different columns.")
    effect = variables[adjustment.effect]
    if effect.kind == "factor" and len(effect.distinct) > 2:
        raise InputError(
            f"The effect '{effect.name}' is a category with the levels {quoted(effect.labels)}, "
            "which has no mean. Give their order in data.levels, or make a yes/no column of it."
        )
    cause, source = variables[adjustment.cause], adjustment.twins[adjustment.cause]
    for v in adjustment.through:
        in_time = effect.lag <= variables[v].lag <= cause.lag
        reached = (
            variables[v].lag < cause.lag or adjustment.graphs.may_reach(source)[adjustment.twins[v]]
        )
        if not (in_time and reached):
            raise InputError(
                f"through names '{variables[v].name}', but time or knowledge says that it cannot "
                f"lie between '{cause.name}' and '{effect.name}'."
            )


def _value_of(key: str, value: float | str, cause: Variable) -> float:
    if cause.labels:
        code = place_of_level(key, value, cause.name, cause.labels)
        if code not in cause.distinct:
            raise InputError(
                f"{key} is {value!r}, a level that no usable row of '{cause.name}' has."
            )
        return float(code)
    if len(cause.distinct) == 2 or (cause.is_randomised and cause.is_discrete):
        labels = [written(own) for own in cause.distinct.tolist()]
        return float(cause.distinct[place_of_level(key, value, cause.name, labels)])
    return number_of(key, value, cause.name)


def _disturbed(adjustment: Adjustment, every: Provenance) -> Mask:
    """Where a condition's targets are not known, they are what it was found to have changed."""
    graphs, conditions = adjustment.graphs, every.table.conditions
    assert conditions is not None
    way = {*adjustment.mediators, *adjustment.through, adjustment.effect} - {adjustment.cause}
    names = {graphs.variables[adjustment.twins[v]].name for v in way}
    changed = {
        own.condition
        for own in graphs.system.graph.changes
        if own.variable in names and own.chance >= LIKELY
    }
    found = [
        t is None and c in changed
        for c, t in zip(conditions.labels, conditions.targets, strict=True)
    ]
    return every.set_from_outside(way) | np.array(found)[conditions.codes]


def _gaps_matter(adjustment: Adjustment, every: Provenance) -> bool:
    """Whether the cells went missing more often for some values of the effect or of a mediator."""
    variables = adjustment.graphs.variables
    for v in (*adjustment.ends, *adjustment.through):
        gaps = every.filled([v])
        for other in {*adjustment.mediators, adjustment.effect} - {v} if gaps.any() else ():
            seen = ~every.filled([other])
            centred = gaps[seen] - gaps[seen].mean()
            scores = variables[other].lines[0, seen] @ centred
            if scores**2 > _ERRORS**2 * (centred @ centred) > 0:
                return True
    return False

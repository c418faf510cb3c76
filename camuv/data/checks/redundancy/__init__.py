"""Leaving out copies and exact functions of other columns: the model needs noise in each."""

import re
from collections.abc import Collection

import numpy as np

from camuv.data.checks.redundancy import hints, relations, rounding
from camuv.data.checks.redundancy.relations import EXACT, NEARLY, Relation
from camuv.data.checks.working_table import Floats, WorkingTable, left_out, typed
from camuv.errors import quoted
from camuv.graph.records.notes import record_of
from camuv.graph.text import some

_DERIVED = re.compile(
    r"(?:^|[\W_])(?:copy|dup|duplicate|total|sum|plus|minus|diff|difference|delta|change|net|mean"
    r"|avg|average|ratio|product|times|per|bmi|log|ln|exp|sqrt|sq|squared|scaled)(?:$|[\W_\d])|[+*]",
    re.IGNORECASE,
)
_FEWEST_ROWS = 20
_NEEDS_NOISE = "and the model needs noise in every column"


def leave_out_redundant(working: WorkingTable, *, transformed: bool = False) -> None:
    """Keep one column fewer of each exact relation, chosen by content and name, not by place."""
    if not working.names:  # all the variables are categories
        return
    table = working.values if transformed else working.original
    sample = hints.sample_rows(table)
    sums, products = hints.may_be_linear(sample)
    if sums:
        _linear(working, table, note_near=not transformed)
    if transformed:
        return
    if len(working.names) < len(sample):
        sample = hints.sample_rows(working.original)
    if pairs := hints.curve_candidates(sample):
        _curves(working, pairs)
    if products:
        _products(working)
    _shares(working)
    _rounded(working, products=False)
    _rounded(working, products=True)
    _note_steps(working)
    _note_near_copies(working)


def _keep_first(name: str) -> tuple[bool, int, str]:
    """Sorts the likely originals before the names that were made from them."""
    return _DERIVED.search(name) is not None, len(name), name


def _linear(working: WorkingTable, table: Floats, note_near: bool) -> None:
    corr = relations.correlations(table)
    active = _by_name(working, list(range(len(table))))
    gone = []
    for relation in relations.linear_relations(table, corr, active):
        derived = _most_derived(working, relation)
        active.remove(derived)
        name, sources = working.names[derived], _sources(working, relation, derived)
        noise = _noise(working, table, relation)
        if noise < EXACT and name not in working.protected:
            gone.append(derived)
            copy = f"it is a copy or a multiple of {sources}, which was kept"
            _note_left_out(working, name, copy if len(relation.columns) == 2 else _exact(sources))
        elif noise < NEARLY and note_near and name not in working.protected:
            _note_if_computed(working, name, f"almost an exact function of {sources}")
    working.remove(gone)


def _noise(working: WorkingTable, table: Floats, relation: Relation) -> float:
    """An experiment that shifts several columns far makes them look like copies of each other."""
    if working.condition is None:
        return relation.noise
    cells = table[relation.columns][:, working.undisturbed]
    if cells.shape[1] < len(cells) + relations.SPARE_ROWS or not np.ptp(cells, axis=1).all():
        return relation.noise
    within = relations.measured(cells, relations.correlations(cells), list(range(len(cells))))
    return max(relation.noise, within.noise)


def _curves(working: WorkingTable, pairs: list[tuple[int, int]]) -> None:
    """Functions of one column, such as its logarithm or its square."""
    table = working.original
    # Where each is a function of the other, the one with the later name goes.
    pairs = [pair for pair in pairs if working.names[pair[1]] not in working.protected]
    pairs.sort(key=lambda pair: _keep_first(working.names[pair[0]]))
    gone: list[int] = []
    for source, result in pairs:
        if not {source, result} & {*gone} and relations.is_function(table[source], table[result]):
            gone.append(result)
            _note_left_out(working, working.names[result], _exact(f"'{working.names[source]}'"))
    working.remove(gone)


def _products(working: WorkingTable) -> None:
    """Products, ratios and powers, which are linear in the logarithms."""
    table = working.original
    columns = np.flatnonzero(table.all(axis=1))
    logs = np.abs(table)
    np.log(logs, out=logs, where=logs > 0)
    active = _by_name(working, columns.tolist())
    gone = []
    for relation in relations.linear_relations(logs, relations.correlations(logs), active):
        derived = _most_derived(working, relation, by_sign=True)
        active.remove(derived)
        if (
            _noise(working, logs, relation) < EXACT
            and working.names[derived] not in working.protected
        ):
            gone.append(derived)
            sources = _sources(working, relation, derived)
            _note_left_out(working, working.names[derived], _exact(sources))
    working.remove(gone)


def _rounded(working: WorkingTable, products: bool) -> None:
    table = working.original
    columns = np.flatnonzero(table.all(axis=1)).tolist() if products else [*range(len(table))]
    active, gone = _by_name(working, columns), []
    for relation, rounded in rounding.rounded_relations(table, active, products=products):
        derived = _most_derived(working, relation, products, rounded)
        active.remove(derived)
        if working.names[derived] not in working.protected:
            gone.append(derived)
            sources = f"{_sources(working, relation, derived)} but for rounding"
            _note_left_out(working, working.names[derived], _exact(sources))
    working.remove(gone)


def _shares(working: WorkingTable) -> None:
    gone = []
    for share, sources in rounding.shares(working.original):
        if (name := working.names[share]) not in working.protected:
            gone.append(share)
            _note_left_out(
                working, name, _exact(f"{quoted(working.named(sources))} but for rounding")
            )
    working.remove(gone)


def _note_steps(working: WorkingTable) -> None:
    """Such a column is kept: a pass or a fail may be the outcome that the user asks about."""
    pairs = rounding.step_functions(working.original)
    sources = dict(sorted((working.names[b], working.names[a]) for a, b in pairs))
    for name in sorted(sources.keys() - working.protected):
        _note_if_computed(working, name, f"a step function of '{sources[name]}'")


def _note_near_copies(working: WorkingTable) -> None:
    """Both are kept: an instrument that measures its input closely is a near copy too."""
    said = {
        name
        for note in map(record_of, working.notes)
        if note.kind == "maybe_computed"
        for name in note.about
    }
    table, rows, pairs = working.original, working.undisturbed, []
    for pair in hints.copy_candidates(hints.sample_rows(table)):
        cells = table[pair][:, rows]
        names = sorted(working.named(pair), key=_keep_first)
        if said.isdisjoint(names) and rows.sum() >= _FEWEST_ROWS and np.ptp(cells, axis=1).all():
            noise = relations.measured(cells, relations.correlations(cells), [0, 1]).noise
            pairs += [names] * (noise < hints.NEAR_COPY)
    if not pairs:
        return
    pairs.sort()
    later = sorted({second for _, second in pairs} - working.protected)
    advice = [working.adding("drop", later)] if later else []
    named = some([f"'{first}' or its copy '{second}'" for first, second in pairs], 3, "; ")
    cure = f" If they measure the same thing, set {typed(advice[0])}." if advice else ""
    working.note(
        "Some columns are near copies, so the data can hardly tell which of the two another "
        f"column is linked to. Read a link of either as one of {named}.{cure}",
        "near_copies",
        *advice,
        about=sorted({name for pair in pairs for name in pair}),
    )


def _note_if_computed(working: WorkingTable, name: str, what: str) -> None:
    advice = working.adding("drop", [name])
    text = f"'{name}' is {what}, {_NEEDS_NOISE}. If it was computed, set {typed(advice)}."
    working.note(text, "maybe_computed", advice, about=[name])


def _by_name(working: WorkingTable, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda column: _keep_first(working.names[column]))


def _most_derived(
    working: WorkingTable, relation: Relation, by_sign: bool = False, rounded: Collection[int] = ()
) -> int:
    """The column that was most likely computed from the others.

    The data alone cannot tell c = a + b from a = c - b. A name such as "total" can, and so can
    being the one that was `rounded` afterwards. Failing those, removing the column of largest
    weight leaves the least correlated rest.
    """

    def rank(column: int, weight: float) -> tuple[object, ...]:
        cells = working.original[column]
        derived, *name = _keep_first(working.names[column])
        # A square has lost the sign of its source.
        free = working.names[column] not in working.protected
        return (
            free,
            derived,
            column in rounded,
            round(abs(weight), 4),
            by_sign and cells.min() > 0,
            *name,
        )

    ranks = dict(zip(relation.columns, map(rank, relation.columns, relation.weights), strict=True))
    return max(ranks, key=ranks.__getitem__)


def _sources(working: WorkingTable, relation: Relation, derived: int) -> str:
    return quoted(working.named(column for column in relation.columns if column != derived))


def _note_left_out(working: WorkingTable, name: str, reason: str) -> None:
    working.notes.append(left_out([name], reason))


def _exact(sources: str) -> str:
    return (
        f"it is an exact function of {sources}, {_NEEDS_NOISE}. "
        "To keep it, leave out another of these with data.drop"
    )

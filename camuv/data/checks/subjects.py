"""Several rows for each subject, which tell less than as many independent rows would."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from camuv.data.checks.working_table import Codes, Floats, WorkingTable, override, setting, typed
from camuv.data.limits import MIN_ROWS
from camuv.data.ranks import ranks
from camuv.errors import InputError, quoted
from camuv.graph.records.notes import Note

_FEWEST_SUBJECTS = 5
_FEWEST_UNNAMED = 12  # levels; fewer are a category
_CHANCE = 1e-4
_WORTH_A_WARNING = 1.2  # a design effect
_MOST_CANDIDATES = 6
_PROBED_ROWS = 100_000


def note_clusters(working: WorkingTable) -> None:
    """Warn if the rows come in clusters, by a column that may or may not be a variable."""
    found, candidates = [], list(_candidates(working))
    ranked = _ranked(working.values) if candidates else working.values
    for name, codes, ordered in candidates:
        others = [j for j, other in enumerate(working.names) if other != name]
        alike = _likeness([ranked[j] for j in others], codes, working, ordered)
        if (effect := _design_effect(alike, codes)) >= _WORTH_A_WARNING:
            columns = working.named(j for j, share in zip(others, alike, strict=True) if share)
            found.append((name not in working.names, round(effect, 6), name, columns, codes))
    if not found:
        return
    *_, name, columns, codes = max(found, key=lambda one: one[:3])
    sizes = np.bincount(codes[codes >= 0])
    within = len(sizes) <= 100 and np.median(sizes) >= MIN_ROWS
    advice, context = override("subject", name), typed(working.adding("context", [name]))
    text = (
        f"The rows are not independent: they are clustered by '{name}', whose {len(sizes):,} "
        f"values have {sizes.mean():.3g} rows each on average, alike in {quoted(columns, 5)}. That "
        f"makes chance look like a link. Set {typed(advice)}"
        + (f", or {context} to compare rows only within each." if within else ".")
    )
    working.warn(Note(text, "clustered_rows", [advice], f"The rows are clustered by '{name}'."))


def note_crossed_subjects(working: WorkingTable) -> None:
    """With lags, the last row of one subject would be the past of the next one's first."""
    for name, codes, _ in _candidates(working):
        if name in working.identifiers:
            advice = override("subject", name)
            gist = f"Lags run across the {codes.max() + 1:,} values of '{name}'."
            text = f"{gist} If each has a series of its own, set {typed(advice)}."
            working.warn(Note(text, "crossed_subjects", [advice], gist))
            return


def check_subjects(working: WorkingTable) -> None:
    if working.subject is None:
        return
    working.subject.compact()
    if len(working.subject.levels) == 1:
        working.note(
            f"'{working.subject.name}' has one value, so it tells no rows apart.", "one_level"
        )
        working.subject = None


def design_effect(working: WorkingTable) -> float:
    """How many times too large the subjects make a test's statistic, for the worst pair."""
    if working.subject is None:
        return 1.0
    name, codes = working.subject.name, working.subject.codes
    alike = _likeness(list(_ranked(working.values)), codes, working)
    # A context that is the same in all of a subject's rows is as clustered as a column can be.
    alike += _likeness(
        [ranks(factor.codes.astype(float)) for factor in working.context], codes, None
    )
    effect = _design_effect(alike, codes)
    if codes.max() + 1 < _FEWEST_SUBJECTS and effect >= _WORTH_A_WARNING:
        raise InputError(
            f"data.subject: '{name}' has only {codes.max() + 1} values, too few to tell a link "
            f"from their differences. Set {setting('group', name)} in its place."
        )
    return effect


def _ranked(columns: Floats) -> Floats:
    return np.array([ranks(column) for column in columns])


def _design_effect(alike: list[float], codes: Codes) -> float:
    """Kish's formula, for the product of the two most clustered columns."""
    sizes = np.bincount(codes[codes >= 0]).astype(float)
    second, first = sorted([0.0, 0.0, *alike])[-2:]
    return float(1 + (sizes @ sizes / sizes.sum() - 1) * first * second)


def _likeness(
    columns: list[Floats], codes: Codes, working: WorkingTable | None, ordered: bool = False
) -> list[float]:
    """The intraclass correlation of each column of ranks, or 0 if chance could give as much.

    What the `working` table's factors explain does not count. Nor does a smooth trend over
    `ordered` codes, as of a dose with replicates.
    """
    from scipy.special import fdtrc

    rows = np.flatnonzero(codes >= 0)
    if len(rows) > _PROBED_ROWS:
        rows = rows[codes[rows] % (len(rows) // _PROBED_ROWS + 1) == 0]
    _, codes, sizes = np.unique(codes[rows], return_inverse=True, return_counts=True)
    between, within = len(sizes) - 1, len(rows) - len(sizes)
    if min(between, within) < 1:
        return [0.0] * len(columns)
    size = (len(rows) - sizes @ sizes / len(rows)) / between
    alike = []
    for column in columns:
        scores = column[rows]
        for factor in working.strata if working else ():
            levels = factor.codes[rows]
            scores -= (np.bincount(levels, scores) / np.maximum(np.bincount(levels), 1))[levels]
        means = np.bincount(codes, scores) / sizes
        inside = max(((scores - means[codes]) ** 2).sum() / within, 1e-9)
        across, free = sizes @ (means - scores.mean()) ** 2 / between, float(between)
        if ordered and across > inside * (1 + 3 / between**0.5):
            noise = 1 / sizes[:-2] + 4 / sizes[1:-1] + 1 / sizes[2:]
            rough = np.median(np.diff(means, 2) ** 2 / noise) / 0.455  # the median of a χ²
            across, free = rough if rough > across / 3 else 0.0, between / 4
        chance = fdtrc(free, within, across / inside)
        share = (across - inside) / (across + (size - 1) * inside)
        alike.append(float(share) if chance < _CHANCE else 0.0)
    return alike


def _candidates(working: WorkingTable) -> Iterator[tuple[str, Codes, bool]]:
    """Columns that may name subjects: their codes, and whether they may be a measurement."""
    for name in sorted(working.tags, key=lambda name: (name not in working.identifiers, name))[
        :_MOST_CANDIDATES
    ]:
        try:
            codes = pd.factorize(working.tags[name].iloc[working.rows], sort=True)[0]
        except TypeError:
            continue
        least = _FEWEST_SUBJECTS if name in working.identifiers else _FEWEST_UNNAMED
        if least <= codes.max() + 1 <= 0.9 * (codes >= 0).sum():
            yield name, codes, name not in working.identifiers and _is_numeric(working.tags[name])

    head = working.original[:, :16]
    whole = np.flatnonzero((head == np.rint(head)).all(axis=1)).tolist()
    numbered = []
    for column in whole:
        values, counts = np.unique(working.original[column], return_counts=True)
        # Subjects have roughly as many rows each, where a count has a peak and a long tail.
        even = len(values) >= _FEWEST_UNNAMED and counts.std() < 0.8 * counts.mean()
        if even and counts.mean() >= 1.9 and (values == np.rint(values)).all():
            numbered.append((-len(values), working.names[column], column, values))
    for _, name, column, values in sorted(numbered)[:_MOST_CANDIDATES]:
        yield name, values.searchsorted(working.original[column]), True


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "fiu"

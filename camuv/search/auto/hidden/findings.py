"""The hidden causes as a result states them, with their names and the doubts about them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from camuv.errors import InputError, quoted, suggest
from camuv.graph.records.notes import Note
from camuv.protocols import LatentCause, Problem
from camuv.search.auto.hidden.choice import Found
from camuv.search.auto.hidden.estimates import Causes, in_all_rows
from camuv.search.auto.hidden.scales import MAY_BE_HUB


class HiddenFindings(NamedTuple):
    """`links` has the correlations between causes, by their places in `causes`."""

    causes: list[LatentCause]
    links: dict[tuple[int, int], float]
    notes: list[str]
    warnings: list[str]


def check_names(markers: Mapping[str, str] | None, columns: Sequence[str]) -> None:
    """`markers` has, for each name of a hidden cause, a column that it acts on."""
    if markers is None:
        return
    if not isinstance(markers, Mapping) or not all(isinstance(n, str) and n for n in markers):
        raise InputError(
            "search.hidden_names gives each name a column that its cause acts on, as in "
            f"{{anxiety: worry}}; got {markers!r}."
        )
    for name, column in markers.items():
        if name in columns:
            raise InputError(
                f"search.hidden_names has '{name}', which is a column. Choose another."
            )
        if str(column) not in columns:
            raise InputError(
                f"search.hidden_names gives '{name}' the column '{column}', which is not among the "
                f"variables. {suggest(str(column), columns)}"
            )


def describe(
    found: Found, problem: Problem, markers: Mapping[str, str] | None = None
) -> HiddenFindings:
    """The cause with the most effects comes first. One with a marker takes its name, and rises with
    that column. Any other rises with most of its effects.
    """
    names = problem.names or [f"x{j}" for j in range(problem.size)]
    marked, notes = _marked(found.causes, markers or {}, names)
    warnings = _undecided(found, names)
    if (causes := found.causes) is None:
        return HiddenFindings([], {}, notes, warnings)

    order = np.argsort(-causes.effects.sum(axis=0), kind="stable").tolist()
    stated, signs = [], []
    for k in order:
        loadings, effects = causes.loadings[:, k], causes.effects[:, k]
        name, marker = marked.get(k, (None, None))
        rising = np.sum(np.sign(loadings[effects]) + loadings[effects] / len(loadings))
        signs.append(sign := -1.0 if (rising if marker is None else loadings[marker]) < 0 else 1.0)
        values, spread = in_all_rows(causes, k, found.structure.space, problem)
        signed = (sign * loadings).round(3).tolist()
        minor = np.flatnonzero((loadings != 0) & ~effects).tolist()
        details = {
            "minor_loadings": dict(sorted((names[j], signed[j]) for j in minor)),
            "reliability": round(float(np.clip(1 - np.mean(spread**2), 0, 1)), 3),
        }
        own = tuple(np.flatnonzero(effects).tolist())
        stated.append(
            LatentCause(own, sign * values, spread, tuple(signed[j] for j in own), name, details)
        )
    signed_links = np.triu(causes.links[np.ix_(order, order)] * np.outer(signs, signs))
    links = {
        (i, j): round(float(signed_links[i, j]), 3) for i, j in np.argwhere(signed_links).tolist()
    }
    return HiddenFindings(stated, links, notes + _scale_notes(found, names), warnings)


def _marked(
    causes: Causes | None, markers: Mapping[str, str], names: Sequence[str]
) -> tuple[dict[int, tuple[str, int]], list[str]]:
    """Each named cause's name and marker, and a note for each name that no cause could take."""
    marked: dict[int, tuple[str, int]] = {}
    notes: list[str] = []
    for name, column in markers.items():
        marker, why = names.index(str(column)), f"none acts on '{column}'"
        if causes is not None and (effects := causes.effects[marker]).any():
            k = int(np.where(effects, np.abs(causes.loadings[marker]), -1).argmax())
            if marked.setdefault(k, (name, marker))[0] == name:
                continue
            why = f"the one that acts on '{column}' is already '{marked[k][0]}'"
        text = f"No hidden cause is named '{name}': {why}."
        notes.append(Note(text, "unused_hidden_name", about=[str(column)]))
    return marked, notes


def _undecided(found: Found, names: Sequence[str]) -> list[str]:
    if not (columns := sorted(names[j] for j in found.undecided)):
        return []
    group, count = f"{len(columns)} columns ({quoted(columns, 8)})", len(found.posteriors) + 1
    if found.causes and not found.posteriors:
        gist = f"The data cannot tell the hidden cause of {group} from a web of edges among them."
        text = f"{gist} Both are shown, and no arrow among those columns is stated as sure."
        return [Note(text, "undecided_hidden_cause", gist=gist, about=columns)]
    gist = f"{'Another' if found.posteriors else 'A'} hidden cause may act on {group}."
    setting = f"search.hidden_causes={count}"
    text = (
        f"{gist} They move together, and the data cannot tell whether something unmeasured or a "
        f"web of edges links them. To fit the cause, run again with {setting}."
    )
    return [Note(text, "undecided_hidden_cause", [setting], gist, columns)]


def _scale_notes(found: Found, names: Sequence[str]) -> list[str]:
    if (scales := found.scales) is None:
        return []
    notes: list[str] = []
    for column in sorted(names[found.places[j]] for j, c in scales.hubs if c > MAY_BE_HUB):
        text = (
            f"'{column}' may itself be the cause of the columns that share its hidden cause. It "
            "follows that cause so closely that the data cannot tell the two apart."
        )
        notes.append(Note(text, "measured_hub", about=[column]))
    if scales.other_counts:
        setting = f"search.hidden_causes={scales.other_counts[0]}"
        text = (
            f"The number of hidden causes is uncertain: {scales.other_counts[0]} would fit about "
            f"as well as {scales.model.count}. To compare, run again with {setting}."
        )
        notes.append(Note(text, "hidden_cause_count", [setting]))
    if found.effective < 1:
        least = np.sqrt(2 * scales.model.sample.penalty / scales.model.sample.rows)
        text = (
            "The hidden causes leave many weak correlations between items, as similar wording "
            f"does. Those under about {least:.2f} are not listed as links."
        )
        notes.append(Note(text, "minor_correlations"))
    return notes

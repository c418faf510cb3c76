"""From a search's numbered finding to a graph with names."""

from collections.abc import Sequence
from itertools import count
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from camuv.graph import (
    AbsentPair,
    CausalGraph,
    Edge,
    HiddenCause,
    HiddenLink,
    HiddenPair,
    Mark,
    PairChances,
)
from camuv.protocols import Finding, LatentCause


def name_finding(
    finding: Finding,
    names: Sequence[str],
    lags: Sequence[int],
    required: NDArray[np.bool_],
    **fields: Any,
) -> CausalGraph:
    """Lists are sorted by name, but hidden pairs by strength, so column order leaves no trace."""

    def between(i: int, j: int) -> tuple[str, str]:
        return (names[i], names[j]) if names[i] < names[j] else (names[j], names[i])

    edges = [
        Edge(
            names[i],
            names[j],
            e.strength,
            e.p_values,
            e.reason,
            None,
            bool(required[i, j]),
            lags[i],
            None if e.confidence is None else float(e.confidence),
            tuple(e.doubts),
            cast(Any, e.sign),
            (i, j) in finding.hidden_paths,
        )
        for (i, j), e in finding.edges.items()
    ]
    hidden = [
        HiddenPair(
            between(i, j),
            (names[e.lean[0]], names[e.lean[1]]) if e.lean else None,
            e.margin,
            e.strength,
            e.p_values,
            e.reason,
        )
        for (i, j), e in finding.hidden.items()
        if not (lags[i] and lags[j])
    ]
    absent = [
        AbsentPair(between(i, j), e.strength, e.p_values, e.reason)
        for (i, j), e in finding.absent.items()
        if not (lags[i] and lags[j])
    ]
    marks = [
        Mark(
            (names[i], names[j]),
            kind,
            hidden_path=(i, j) in finding.hidden_paths,
            ordered=(i, j) in finding.ordered,
        )
        for (i, j), kind in finding.marks.items()
    ]
    causes = name_hidden_causes(finding, names)
    name_of = {id(cause): name for name, cause in causes.items()}
    cause_names = [name_of[id(cause)] for cause in finding.hidden_causes]
    chances = [
        PairChances((names[i], names[j]), *map(float, pair)).starting_at(between(i, j)[0])
        for (i, j), pair in finding.chances.items()
        if not (lags[i] and lags[j])
    ]
    return CausalGraph(
        edges=tuple(sorted(edges, key=lambda edge: (edge.cause, edge.effect))),
        hidden_pairs=tuple(sorted(hidden, key=lambda p: (-round(p.strength or 0, 5), p.between))),
        absent_pairs=tuple(sorted(absent, key=lambda pair: pair.between)),
        marks=tuple(sorted(marks, key=lambda mark: mark.between)),
        probabilities=tuple(sorted(chances, key=lambda pair: pair.between)),
        hidden_causes=tuple(
            HiddenCause(
                name,
                tuple(sorted(names[j] for j in cause.effects)),
                dict(sorted(zip((names[j] for j in cause.effects), cause.loadings, strict=False))),
                **(cause.details or {}),
            )
            for name, cause in causes.items()
        ),
        hidden_links=tuple(
            HiddenLink((cause_names[i], cause_names[j]), float(correlation))
            for (i, j), correlation in sorted(finding.hidden_links.items())
        ),
        changes=tuple(finding.changes),
        forms=dict(sorted((names[j], form) for j, form in finding.forms.items())),
        **fields,
    )


def name_hidden_causes(finding: Finding, names: Sequence[str]) -> dict[str, LatentCause]:
    """As "hidden 1", "hidden 2", …, the widest first. A name that a column has is passed over."""
    causes = sorted(finding.hidden_causes, key=lambda cause: -len(cause.effects))
    free = (name for number in count(1) if (name := f"hidden {number}") not in names)
    return {cause.name or unnamed: cause for unnamed, cause in zip(free, causes, strict=False)}

"""A table's pairs, with the features that the search gives them and their true labels."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv import CAMUV, InputError
from camuv.protocols import Finding, Floats, Problem
from camuv.search.auto import AutoSearch, pipeline
from training.tables import Case


class Examples(NamedTuple):
    """`labels` has a column for each of the two networks' outputs.

    The last is NaN under causes of many columns, so that a web is not taken for hidden pairs.
    """

    names: list[str]
    features: Floats
    labels: Floats
    pairs: NDArray[np.intp]
    allowed: NDArray[np.bool_]
    required: NDArray[np.bool_]


class _Examined(Exception):
    """Ends a fit where the weights would come in."""


class _Examination(AutoSearch):
    def run(self, problem: Problem) -> Finding:
        raise _Examined(problem, pipeline.examine(problem, self))


def examples_of(case: Case) -> Examples | None:
    """Through the checks that a user's table passes. `None` if they refuse it, or drop a column."""
    frame, truth = case.dataset.frame, case.dataset.truth
    assert truth is not None
    # Looking for hidden causes takes time, and changes nothing where none is found.
    search = _Examination(hidden_causes="auto" if truth.hidden_causes else 0)
    try:
        with suppress(InputError):
            CAMUV(search=search, **case.settings).fit(frame)
        return None
    except _Examined as stop:
        problem, (found, features, _) = stop.args
    if set(frame) - set(problem.names) - {"group", "subject"}:
        return None
    # A hidden cause that the search missed is, to each pair of its effects, a common cause.
    fitted = len(found.structure.parents) > problem.size
    missed = () if fitted else truth.hidden_causes or ()
    labels = [
        (
            (a, b) in truth.edges,
            (b, a) in truth.edges,
            (a, b) in (truth.mediated or ()),
            frozenset((a, b)) in (truth.confounded or ()) or any({a, b} <= own for own in missed),
            np.nan if truth.hidden_causes else frozenset((a, b)) in (truth.hidden_pairs or ()),
        )
        for a, b in ((problem.names[i], problem.names[j]) for i, j in features.pairs)
    ]
    values, known = features.values.astype(np.float32), (problem.allowed, problem.required)
    return Examples(features.names, values, np.array(labels, float), features.pairs, *known)

"""Which edges a fit may and must have, from knowledge, lags, context and randomisation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.data.table import Table
from camuv.errors import InputError, quoted
from camuv.graph import Knowledge
from camuv.graph.records.notes import Note


class Constraints(NamedTuple):
    """Cause × effect, among the table's variables and then its context."""

    allowed: NDArray[np.bool_]
    required: NDArray[np.bool_]


def causeless(table: Table) -> list[str]:
    """The columns that nothing causes, measured or not: the context and what was randomised."""
    context = (name for name in table.context_names if name not in table.categories)
    return list(dict.fromkeys([*context, *table.randomised]))


def constraints(
    table: Table, knowledge: Knowledge | None, input_names: Sequence[str]
) -> Constraints:
    names = [*table.names, *table.context_names]
    size = len(names)
    allowed = ~np.eye(size, dtype=bool)
    allowed[:, table.present : len(table.names)] = False
    allowed[:, np.isin(names, causeless(table))] = False
    if table.timeline is not None and (fixed := list(table.timeline.fixed)):
        allowed[np.ix_([j for j in range(len(table.names)) if j not in fixed], fixed)] = False
    if knowledge is None:
        return Constraints(allowed, np.zeros_like(allowed))

    # Knowledge may speak of columns that the checks left out.
    known = list(dict.fromkeys([*names, *input_names]))
    permitted, required = knowledge.matrices(known)
    for i, j in np.argwhere(required):
        edge = f"The knowledge requires '{known[i]}' → '{known[j]}'"
        if max(i, j) >= size:
            raise InputError(
                f"{edge}, but '{known[max(i, j)]}' is not among the variables: it was dropped or "
                "cannot be used. Remove that edge, or keep the column (text needs data.context)."
            )
        if known[j] in table.randomised:
            raise InputError(f"{edge}, but nothing causes a column in data.randomised.")
        if not allowed[i, j]:
            raise InputError(f"{edge}, but context and past values are causes only.")
    return Constraints(allowed & permitted[:size, :size], required[:size, :size])


def overruled(table: Table, knowledge: Knowledge | None, input_names: Sequence[str]) -> list[str]:
    """A warning for each context column that the tiers put after a variable."""
    if knowledge is None:
        return []
    known = list(dict.fromkeys([*table.names, *table.context_names, *input_names]))
    permitted, warnings = Knowledge(tiers=knowledge.tiers).matrices(known)[0], list[str]()
    for name in sorted(set(causeless(table)) - set(table.randomised)):
        k = known.index(name)
        if before := sorted(
            known[i] for i in range(table.present) if permitted[i, k] > permitted[k, i]
        ):
            text = (
                f"The knowledge lets {quoted(before)} act on '{name}', but nothing can act on "
                f"context, so effects that pass through '{name}' are missed. Take it out of "
                "data.context if it may have causes."
            )
            gist = f"Effects that pass through '{name}' are missed, since it is context."
            warnings.append(Note(text, "context_has_causes", gist=gist, about=[name]))
    return warnings

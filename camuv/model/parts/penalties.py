"""What each part of a model costs, in log-likelihood. Simple forms keep their say by these."""

import numpy as np

from camuv._compiled import inner
from camuv.model.arrays import Indices, Whole
from camuv.model.design import Design
from camuv.model.parts.selection import Basis

PER_LINE = 1.0
PER_CURVE = 3.5
PER_PRODUCT = 5.0
PER_SPREAD = 5.0
FOR_SCORES = 2.0
FOR_LEARNING = 10.0

_OTHER_LINE = 1.5  # more, for a normal score among values or a value among normal scores
_PER_ROUGHNESS = 0.1
_MOST_FUNCTIONS, _MOST_FOR_SPREAD = 36, 8
NEVER = 1e20


@inner
def basis_of(design: Design, parents: Indices, line: Whole, curve: float, opening: float) -> Basis:
    """`line` is the function that counts as straight, and `curve` the penalty of the others."""
    columns = _columns_of(design, parents)
    penalties = np.zeros(len(columns))
    for k in range(len(parents) * design.width):
        place = k % design.width
        if place == line:
            penalties[k] = PER_LINE
        elif place < 2 and curve < NEVER:
            penalties[k] = PER_LINE + _OTHER_LINE
        else:
            penalties[k] = curve + _PER_ROUGHNESS * place
    rows, most = design.functions.shape[1], np.int64(_MOST_FUNCTIONS)
    return Basis(design.gram, columns, penalties, design.width, len(parents), opening, rows, most)


@inner
def _columns_of(design: Design, parents: Indices) -> Indices:
    """The rows of `functions` that a fit on `parents` may use: theirs, then the context's."""
    width, first = design.width, design.variables * design.width
    own = len(parents) * width
    columns = np.zeros(own + len(design.functions) - first, np.int64)
    for k in range(len(columns)):
        columns[k] = parents[k // width] * width + k % width if k < own else first + k - own
    return columns


@inner
def for_spread(basis: Basis) -> Basis:
    """The same functions, but dearer and none of them free."""
    penalties, most = np.zeros(len(basis.penalties)), np.int64(_MOST_FOR_SPREAD)
    for k in range(len(penalties)):
        penalties[k] = max(basis.penalties[k], PER_SPREAD)
    return Basis(
        basis.gram, basis.columns, penalties, basis.width, basis.parents, 0.0, basis.rows, most
    )

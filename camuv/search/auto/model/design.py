"""Every column's functions and their products, from which a fit is a small solve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from camuv.protocols import Floats
from camuv.search.auto._compiled import inner
from camuv.search.auto.model.arrays import Indices, Rows
from camuv.search.auto.model.columns import SCALES, Column, steps_for

_MOST_FUNCTIONS = 5000  # their products take 200 MB; on wider tables the roughest are left out
_LEAST_WIDTH = 4
_CHUNK = 2048


class Design(NamedTuple):
    """Variable j has `functions[j * width : (j + 1) * width]`. The context's come after all.

    `gram` holds their mean products, `cross[j]` those with j's scales, and `own[j]` those of j's
    scales with each other. `entropies[j]` is that of j's values. `cuts[j]` has the normal quantile
    between each two of its levels.
    """

    variables: int
    width: int
    functions: Rows
    scales: Rows
    gram: Floats
    cross: Floats
    own: Floats
    rises: Floats
    step_shares: Floats
    entropies: Floats
    evenness: Floats
    levels: NDArray[np.int8]
    shares: Floats
    cuts: Floats
    continuous: NDArray[np.bool_]


def design_of(columns: Sequence[Column], context: Floats, causes: Sequence[Rows] = ()) -> Design:
    """Every fit is adjusted for `context`, which is row × column and standardised.

    `causes` are the functions of further variables, which are never effects.
    """
    rows, variables = len(context), len(columns) + len(causes)
    width = min(len(columns[0].functions), max(_MOST_FUNCTIONS // variables, _LEAST_WIDTH))
    functions = np.zeros((variables * width + context.shape[1], rows), np.float32)
    for j, own in enumerate([*(c.functions for c in columns), *causes]):
        functions[j * width : j * width + min(width, len(own))] = own[:width]
    functions[variables * width :] = context.T
    scales = np.array([c.scales for c in columns])
    shares = np.array([c.shares for c in columns])
    return Design(
        variables=variables,
        width=width,
        functions=functions,
        scales=scales,
        gram=_mean_products(functions, functions),
        cross=_mean_products(scales.reshape(-1, rows), functions).reshape(len(columns), SCALES, -1),
        own=np.array([_mean_products(c.scales, c.scales) for c in columns]),
        rises=np.array([c.rises for c in columns], order="C"),
        step_shares=np.diff(steps_for(rows)) / max(rows - 1, 1),
        entropies=np.array([c.entropy for c in columns]),
        evenness=np.array([c.evenness for c in columns]),
        levels=np.array([c.levels for c in columns]),
        shares=shares,
        cuts=ndtri(np.clip(np.cumsum(shares, axis=1), 1e-9, 1 - 1e-9)),
        continuous=np.array([c.continuous for c in columns]),
    )


def replace_cause(design: Design, variable: int, column: Column) -> None:
    """Give new values, in place, to a variable that is never an effect."""
    own = slice(variable * design.width, (variable + 1) * design.width)
    new = design.functions[own] = column.functions[: design.width]
    design.gram[own] = _mean_products(new, design.functions)
    design.gram[:, own] = design.gram[own].T
    products = _mean_products(design.scales.reshape(-1, new.shape[1]), new)
    design.cross[:, :, own] = products.reshape(-1, SCALES, design.width)


def _mean_products(first: Rows, second: Rows) -> Floats:
    """In double precision, which nearly noiseless links need."""
    total = None
    for start in range(0, first.shape[1], _CHUNK):
        left = first[:, start : start + _CHUNK].astype(float)
        right = left if second is first else second[:, start : start + _CHUNK].astype(float)
        total = left @ right.T if total is None else np.add(total, left @ right.T, out=total)
    assert total is not None
    total /= first.shape[1]
    return total


@inner
def columns_of(design: Design, parents: Indices) -> Indices:
    """The rows of `functions` that a fit on `parents` may use: theirs, then the context's."""
    width, first = design.width, design.variables * design.width
    own = len(parents) * width
    columns = np.zeros(own + len(design.functions) - first, np.int64)
    for k in range(len(columns)):
        columns[k] = parents[k // width] * width + k % width if k < own else first + k - own
    return columns

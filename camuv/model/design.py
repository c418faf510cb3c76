"""Every column's functions and their products, from which a fit is a small solve."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from camuv.model.arrays import Rows
from camuv.model.columns import SCALES, Column, steps_for
from camuv.model.workers import each
from camuv.protocols import Floats

_MOST_FUNCTIONS = 5000  # their products take 200 MB; on wider tables the roughest are left out
_LEAST_WIDTH = 4
_CHUNK = 2048
_BAND = 640  # functions whose products are one piece of work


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


def design_of(columns: Sequence[Column], context: Floats, pool: Executor | None = None) -> Design:
    """Every fit is adjusted for `context`, which is row × column and standardised."""
    rows, variables = len(context), len(columns)
    width = _width(len(columns[0].functions), variables)
    functions = np.empty((variables * width + context.shape[1], rows), np.float32)
    for j, column in enumerate(columns):
        functions[j * width : (j + 1) * width] = column.functions[:width]
    functions[variables * width :] = context.T
    scales = np.array([c.scales for c in columns])
    shares = np.array([c.shares for c in columns])
    return Design(
        variables=variables,
        width=width,
        functions=functions,
        scales=scales,
        gram=_mean_products(functions, functions, pool),
        cross=_scale_products(scales, functions, pool),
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
    design.cross[:, :, own] = _scale_products(design.scales, new)


def with_causes(design: Design, causes: Rows, pool: Executor | None = None) -> Design:
    """With further variables that are never effects, given as variable × function × row."""
    count, known, rows = len(causes), design.variables, design.functions.shape[1]
    width = _width(design.width, known + count)
    causes = causes[:, :width]
    context = np.arange(len(design.functions) - known * design.width)
    size = (known + count) * width + len(context)

    def places(variables: range, step: int, each_has: int) -> NDArray[np.intp]:
        return np.add.outer(step * np.array(variables, np.intp), np.arange(each_has)).ravel()

    kept = np.r_[places(range(known), design.width, width), known * design.width + context]
    old = np.r_[np.arange(known * width), (known + count) * width + context]
    new = places(range(known, known + count), width, causes.shape[1])
    functions, added = np.zeros((size, rows), np.float32), causes.reshape(-1, rows)
    functions[old], functions[new] = design.functions[kept], added
    gram, cross = np.zeros((size, size)), np.zeros((len(design.scales), SCALES, size))
    gram[np.ix_(old, old)] = design.gram[np.ix_(kept, kept)]
    gram[new] = _mean_products(added, functions, pool)
    gram[:, new] = gram[new].T
    cross[:, :, old] = design.cross[:, :, kept]
    cross[:, :, new] = _scale_products(design.scales, added, pool)
    return design._replace(
        variables=known + count, width=width, functions=functions, gram=gram, cross=cross
    )


def _width(most: int, variables: int) -> int:
    return min(most, max(_MOST_FUNCTIONS // variables, _LEAST_WIDTH))


def _scale_products(scales: Rows, functions: Rows, pool: Executor | None = None) -> Floats:
    products = _mean_products(scales.reshape(-1, scales.shape[2]), functions, pool)
    return products.reshape(len(scales), SCALES, len(functions))


def _mean_products(first: Rows, second: Rows, pool: Executor | None = None) -> Floats:
    """In double precision, which nearly noiseless links need, and in pieces of bounded size."""
    rows, same = first.shape[1], second is first
    pieces = [
        (slice(a, a + _BAND), slice(b, b + _BAND), slice(start, start + _CHUNK))
        for a in range(0, len(first), _BAND)
        for b in range(a if same else 0, len(second), _BAND)
        for start in range(0, rows, _CHUNK)
    ]

    def product(piece: tuple[slice, slice, slice]) -> Floats:
        a, b, part = piece
        left = first[a, part].astype(float)
        return left @ (left if same and a == b else second[b, part].astype(float)).T / rows

    total = np.zeros((len(first), len(second)))
    for (a, b, _), found in zip(pieces, each(pool, product, pieces), strict=True):
        total[a, b] += found
        if same and a != b:
            total[b, a] += found.T
    return total

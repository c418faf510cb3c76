"""Finding columns that follow from others without noise. Tables here are columns × rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from camuv.data.checks.working_table import Floats

# Noise as a share of a column's spread. Rounding in a file stays below the first.
EXACT = 1e-3
NEARLY = 1e-2
RIDGE = 1e-12
SPARE_ROWS = 10
_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True)
class Relation:
    """Columns whose standardised values, times `weights`, sum to `noise` or about nothing."""

    columns: list[int]
    weights: Floats
    noise: float


def correlations(table: Floats) -> Floats:
    """The correlation matrix, whatever the offsets and scales, with little extra memory."""
    mean = table.mean(axis=1, keepdims=True)
    spread = np.ptp(table, axis=1, keepdims=True)
    spread[spread == 0] = 1
    products = np.zeros((len(table), len(table)))
    step = max(1000, _BLOCK_CELLS // max(len(table), 1))
    for start in range(0, table.shape[1], step):
        block = (table[:, start : start + step] - mean) / spread
        products += block @ block.T
    norms = np.sqrt(products.diagonal())
    norms[norms == 0] = 1
    products /= norms * norms[:, None]
    np.fill_diagonal(products, 1)
    return products


def linear_relations(table: Floats, corr: Floats, active: list[int]) -> Iterator[Relation]:
    """Smallest sets of `active` columns in a linear relation, pairs first.

    The caller must remove one column of each relation from `active` before asking for the next.
    """
    close = np.abs(corr[np.ix_(active, active)]) > 1 - NEARLY**2 / 2
    pairs = [[active[i], active[j]] for i, j in np.argwhere(np.triu(close, 1))]
    for pair in sorted(pairs, key=lambda pair: -round(abs(corr[*pair]), 9)):
        if pair[0] in active and pair[1] in active:
            yield measured(table, corr, pair)
    # With about as many columns as rows, some combination fits any column by chance.
    rows = table.shape[1]
    while 2 < len(active) <= rows - SPARE_ROWS:
        inflation = _precision(corr[np.ix_(active, active)]).diagonal()
        if inflation.max() * (1 - len(active) / rows) < NEARLY**-2:
            return
        target = active[int(inflation.argmax())]
        yield measured(table, corr, explain(corr, target, active, 1 / inflation.max()))


def inflations(corr: Floats, active: list[int]) -> dict[int, float]:
    """Each active column's variance, over what the others leave of it."""
    return dict(zip(active, _precision(corr[np.ix_(active, active)]).diagonal(), strict=True))


def _precision(corr: Floats) -> Floats:
    return np.linalg.inv(corr + RIDGE * np.eye(len(corr))).astype(float, copy=False)


def explain(corr: Floats, target: int, active: list[int], least: float) -> list[int]:
    """`target` and the few columns that explain it about as well as all do."""
    left = corr[np.ix_(active, active)]
    place = active.index(target)
    members = [target]
    while left[place, place] > 2 * least + 100 * RIDGE and len(members) < len(active):
        gain = left[place] ** 2 / np.maximum(left.diagonal(), 100 * RIDGE)
        gain[[active.index(member) for member in members]] = -1
        best = int(gain.argmax())
        members.append(active[best])
        left = left - np.outer(left[best], left[best]) / max(left[best, best], RIDGE)
    inverse = _precision(corr[np.ix_(members, members)])
    partial = inverse[0] ** 2 / (inverse[0, 0] * inverse.diagonal())
    needed = [member for member, share in zip(members, partial, strict=True) if share > 0.1]
    return needed if len(needed) > 1 else members


def measured(table: Floats, corr: Floats, columns: list[int]) -> Relation:
    weights = np.linalg.eigh(corr[np.ix_(columns, columns)])[1][:, 0]
    weights /= np.abs(weights).max()
    total, typical = np.zeros(table.shape[1]), 0.0
    for column, weight in zip(columns, weights, strict=True):
        term = (table[column] - table[column].mean()) / np.ptp(table[column])
        term *= weight / term.std()
        total += term
        typical = max(typical, _quartile_range(term))
    # A few huge values can make any columns look collinear, so the middle must agree too.
    middle = _quartile_range(total) / typical if typical else 0.0
    return Relation(columns, weights, max(float(total.std()), middle))


def _quartile_range(cells: Floats) -> float:
    return float(np.ptp(np.quantile(cells, [0.25, 0.75])))


def is_function(source: Floats, result: Floats) -> bool:
    """Whether cubics through each point's neighbours give `result` from `source`."""
    order = np.argsort(source)
    x, y, spread = source[order], result[order], _quartile_range(result)
    tied = np.diff(x) == 0
    if len(x) - tied.sum() < 40 or (np.abs(np.diff(y)[tied]) > NEARLY * spread).any():
        return False
    points = np.flatnonzero(np.append(True, ~tied))
    points = points[len(points) // 20 : -(len(points) // 20) : len(points) // 200 + 1]
    x, y = (np.lib.stride_tricks.sliding_window_view(cells[points], 5).T for cells in (x, y))
    error = np.zeros(x.shape[1])
    for i in (0, 1, 3, 4):
        others = [j for j in (0, 1, 3, 4) if j != i]
        error += (y[i] - y[2]) * ((x[2] - x[others]) / (x[i] - x[others])).prod(axis=0)
    error = np.abs(error)
    return bool(np.median(error) < EXACT / 10 * spread and error.max() < 5 * NEARLY * spread)

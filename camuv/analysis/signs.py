"""Whether each edge's cause raises its effect or lowers it, with the other causes held."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from camuv.data.limits import MIN_ROWS
from camuv.data.table import Table
from camuv.graph import CausalGraph
from camuv.model.rows import Indices, Mask
from camuv.protocols import Floats

_FIRST_ROWS, _MOST_ROWS = 1_000, 50_000
_CUTS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
_MOST_IN_PRODUCTS = 6
_AGAINST = 0.15  # an effect turns if it moves this far one way, as a share of the other way
_ERRORS = 3.3


def with_signs(
    graph: CausalGraph, table: Table, hidden: Mapping[str, tuple[Floats, Floats]] | None = None
) -> CausalGraph:
    """Give a sign to each edge that has none, unless one end is a category of several levels.

    `hidden` has the mean and the deviation in each row of each hidden cause that was estimated.
    """
    signs: dict[tuple[str, str], Any] = {}
    if (runs := table.conditions) is not None:  # other conditions may have changed a mechanism
        reference = np.flatnonzero(runs.codes == runs.reference)
        effects = {edge.effect for edge in graph.edges}
        if len(reference) >= MIN_ROWS:
            found = _signs(graph, table, hidden or {}, effects, reference)
            signs = {pair: sign for pair, sign, is_clear in found if is_clear}
    # A glance at some rows settles most edges, and keeps a quick search quick.
    for most in (_MOST_ROWS,) if graph.has_probabilities else (_FIRST_ROWS, _MOST_ROWS):
        wanted = {e.effect for e in graph.edges if not (e.sign or (e.cause, e.effect) in signs)}
        is_last = most == _MOST_ROWS or most >= len(table.values)
        if wanted:
            rows = _spread_rows(table.values, most)
            found = _signs(graph, table, hidden or {}, wanted, rows)
            signs = {pair: sign for pair, sign, is_clear in found if is_clear or is_last} | signs
        if is_last:
            break
    edges = (replace(e, sign=e.sign or signs.get((e.cause, e.effect))) for e in graph.edges)
    return replace(graph, edges=tuple(edges))


def _signs(
    graph: CausalGraph,
    table: Table,
    hidden: Mapping[str, tuple[Floats, Floats]],
    wanted: set[str],
    rows: Indices | slice,
) -> Iterable[tuple[tuple[str, str], str, bool]]:
    """The edges into the `wanted` effects, each with its sign and whether that is clear."""
    columns = dict(zip(table.names, table.values[rows].T, strict=True))
    strata = [] if table.groups is None else [table.groups[rows]]
    strata += [] if table.conditions is None else [table.conditions.codes[rows]]
    factors = dict(zip(table.context_names, table.context[rows].T, strict=True))
    columns |= {name: codes for name, codes in factors.items() if codes.max() == 1}
    columns |= {name: mean[rows] for name, (mean, _) in hidden.items()}

    causes: dict[str, list[str]] = {effect: [] for effect in wanted if effect in columns}
    arrows = [(edge.cause, edge.effect) for edge in graph.edges]
    arrows += [(c.name, effect) for c in graph.hidden_causes for effect in c.effects]
    for cause, effect in dict.fromkeys([*arrows, *graph.best_guess()]):
        if effect in causes:
            causes[effect].append(cause)
    used = sorted({*causes, *(c for own in causes.values() for c in own if c in columns)})
    if not used:
        return ()
    place = {name: k for k, name in enumerate(used)}
    values = np.array([columns[name] for name in used], float)
    scores, functions = _basis(values)

    pairs, partials, reversals = [], [], []
    for effect, own in causes.items():
        if numeric := [cause for cause in own if cause in place]:
            held = strata + [factors[c] for c in own if c in factors and c not in place]
            chosen = [place[cause] for cause in numeric]
            partial, reverses = _regress(scores[place[effect]], functions[chosen], held)
            pairs += [(cause, effect) for cause in numeric]
            partials.append(partial)
            reversals.append(reverses)
    if not pairs:
        return ()
    bins = _bins(values)[[place[cause] for cause, _ in pairs]]
    rises, turns, clear = _course(np.concatenate(partials), bins)
    kinds = np.where(turns | np.concatenate(reversals), "~", np.where(rises, "+", "-"))
    return zip(pairs, kinds.tolist(), clear.tolist(), strict=True)


def _spread_rows(values: Floats, most: int) -> Indices | slice:
    """Chosen by their content, so that the order of the rows changes nothing."""
    if len(values) <= most:
        return slice(None)
    order = (values @ (1 / values.std(axis=0))).argsort()
    return order[np.linspace(0, len(order) - 1, most).astype(int)]


def _basis(values: Floats) -> tuple[Floats, Floats]:
    """Scores with the tails drawn in, and centred powers of them, as column × power × row."""
    scores = values - values.mean(axis=1, keepdims=True)
    scores /= np.abs(scores).mean(axis=1, keepdims=True) + 1e-300
    line = scores / np.sqrt(1 + scores * scores / 16)
    square = line * line
    powers = np.stack([line, square, square * line], axis=1)
    return np.clip(scores, -8, 8), powers - powers.mean(axis=2, keepdims=True)


def _regress(effect: Floats, functions: Floats, held: list[Indices]) -> tuple[Floats, Mask]:
    """Each cause's partial residuals, and whether another cause reverses its slope."""
    count, degree, rows = functions.shape
    first, second = _pairs(min(count, _MOST_IN_PRODUCTS))
    lines, curves = functions[:, 0], count * degree
    terms = np.concatenate([functions.reshape(-1, rows), lines[first] * lines[second], [effect]])
    terms[curves:] -= terms[curves:].sum(axis=1, keepdims=True) / rows
    for codes in held:
        sizes = np.maximum(np.bincount(codes), 1)
        terms -= np.array([np.bincount(codes, term) / sizes for term in terms])[:, codes]
    if count == 1 and not held:
        return terms[-1:], np.zeros(1, bool)
    gram = terms[:-1] @ terms.T
    inverse = np.linalg.inv(gram[:, :-1] + np.eye(len(gram)))
    weights = inverse @ gram[:, -1]
    residual = terms[-1] - weights @ terms[:-1]
    own = (weights[:curves].reshape(count, 1, degree) @ functions)[:, 0]
    noise = residual @ residual / max(rows - len(weights), 1)
    clear = (weights**2 > _ERRORS**2 * noise * inverse.diagonal())[curves:]
    if not clear.any():
        return own + residual, np.zeros(count, bool)
    products = np.zeros((count, count))
    products[first, second] = products[second, first] = weights[curves:] * clear
    average = (own * lines).sum(axis=1) / ((lines * lines).sum(axis=1) + 1e-300)
    slopes = average[:, None] + products @ lines
    net, gross = np.abs(slopes.sum(axis=1)), np.abs(slopes).sum(axis=1)
    return own + residual, gross - net > _AGAINST * (gross + net)


def _bins(values: Floats) -> Indices:
    """Each cell's place among its column's quantiles. A rare top level is a bin of its own."""
    ordered = np.sort(values, axis=1)
    cuts = ordered[:, (_CUTS * values.shape[1]).astype(int)]
    cuts[:, -1] = np.minimum(cuts[:, -1], np.nextafter(ordered[:, -1], -np.inf))
    return np.array([own.searchsorted(column) for own, column in zip(cuts, values, strict=True)])


def _course(partials: Floats, bins: Indices) -> tuple[Mask, Mask, Mask]:
    """Whether the bins' means mostly rise, whether they go both ways, and whether they differ.

    A monotone curve has monotone means, whereas a fitted curve overshoots at a step.
    """
    count, size = len(partials), len(_CUTS) + 1
    cells = (bins + size * np.arange(count)[:, None]).ravel()
    sizes, sums, squares = (
        np.bincount(cells, weights, count * size).reshape(count, size)
        for weights in (None, partials.ravel(), partials.ravel() ** 2)
    )
    counted = np.maximum(sizes, 1)
    means = sums / counted
    scatter = squares - sums * means
    pooled = scatter.sum(axis=1, keepdims=True) / bins.shape[1]
    variances = np.maximum(scatter / counted, pooled) / counted + 1e9 * (sizes == 0) + 1e-12
    steps = np.triu(means[:, None, :] - means[:, :, None])
    clear = steps * (steps**2 > _ERRORS**2 * (variances[:, None, :] + variances[:, :, None]))
    up, down = clear.max(axis=(1, 2)), -clear.min(axis=(1, 2))
    trend = (sums - sizes * partials.mean(axis=1, keepdims=True)) @ np.arange(size)
    rises = np.where(up == down, trend > 0, up > down)
    return rises, np.minimum(up, down) > _AGAINST * np.maximum(up, down), up != down


@cache
def _pairs(count: int) -> Indices:
    return np.array(list(combinations(range(count), 2)), np.intp).reshape(-1, 2).T

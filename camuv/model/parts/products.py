"""Interactions: products of two parents' terms, with one degree of freedom each."""

import numpy as np

from camuv._compiled import inner
from camuv.model.arrays import Rows, Whole, add, centre, combine, dot
from camuv.model.parts.penalties import PER_PRODUCT
from camuv.model.parts.selection import Basis, Selection
from camuv.protocols import Floats

_MOST = 5
_MOST_PARENTS = 6  # the strongest


@inner
def fit_products(
    functions: Rows,
    basis: Basis,
    selection: Selection,
    line: Whole,
    residual: Rows,
    weights: Floats,
) -> Floats:
    """Product × side × weights of the basis. Updates the residual and the curves' `weights`."""
    factors = _factors(basis, selection, line)
    count, rows = len(factors), len(residual)
    terms = np.zeros((count, rows), np.float32)
    for a in range(count):
        add(terms[a], 1.0, combine(functions, basis.columns, factors[a]))
    products, found = np.zeros((_MOST, 2, len(weights))), 0
    product = np.zeros(rows, np.float32)
    while found < _MOST:
        first, second, most = 0, 0, 0.0
        for a in range(count):
            for b in range(a + 2, count, 2):
                explained = _explained(terms[a], terms[b], residual)
                if explained > most:
                    first, second, most = a, b, explained
        # The curves can take over a part of a product, so it may explain more than it seemed to.
        needed = 2 * PER_PRODUCT * dot(residual, residual) / rows
        if most <= needed / 2:
            break
        for i in range(rows):
            product[i] = terms[first, i] * terms[second, i]
        shared = _take_out(functions, basis, selection, product)
        weight = dot(product, residual) / (dot(product, product) + 1e-9)
        if weight * dot(product, residual) <= needed:
            break
        add(residual, -weight, product)
        for k in range(len(weights)):
            weights[k] -= weight * shared[k]
            products[found, 0, k] = weight * factors[first, k]
            products[found, 1, k] = factors[second, k]
        found += 1
    return products[:found]


@inner
def _factors(basis: Basis, selection: Selection, line: Whole) -> Floats:
    """For each of the strongest parents, its fitted curve and then its straight line."""
    width, sizes = basis.width, np.zeros(basis.parents)
    for k in range(basis.parents * width):
        sizes[k // width] += selection.weights[k] ** 2
    count = min(basis.parents, _MOST_PARENTS)
    factors = np.zeros((2 * count, len(selection.weights)))
    for a in range(count):
        parent = 0
        for other in range(basis.parents):
            if sizes[other] > sizes[parent]:
                parent = other
        sizes[parent] = -1.0
        for k in range(parent * width, (parent + 1) * width):
            factors[2 * a, k] = selection.weights[k]
        factors[2 * a + 1, parent * width + line] = 1.0
    return factors


@inner
def _explained(first: Rows, second: Rows, residual: Rows) -> float:
    total, squares, along = np.float32(0), np.float32(0), np.float32(0)
    for i in range(len(residual)):
        product = first[i] * second[i]
        total += product
        squares += product * product
        along += product * residual[i]
    return float(along) ** 2 / float(len(residual) * squares - total * total + 1e-6)


@inner
def _take_out(functions: Rows, basis: Basis, selection: Selection, values: Rows) -> Floats:
    """Leave the residual of `values` on the chosen functions, and return their weights."""
    chosen, weights = selection.chosen, np.zeros(len(basis.columns))
    centre(values)
    for i in range(len(chosen)):
        moment = dot(functions[basis.columns[chosen[i]]], values)
        for j in range(len(chosen)):
            weights[chosen[j]] += selection.inverse[i, j] * moment
    add(values, -1.0, combine(functions, basis.columns, weights))
    return weights

"""What the fitted noises still show: dependence, and a noise that acts in place of its variable."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri

from camuv.model.arrays import Rows
from camuv.protocols import Floats
from camuv.search._masks import mask_of, members
from camuv.search._noise_powers import level_and_spread
from camuv.search.auto.structure.likeliest import Structure, matrix_of
from camuv.search.auto.structure.scores import Scores

_DEGREE = 4


def dependence(structure: Structure) -> dict[str, Floats]:
    """χ² less its degrees of freedom, between polynomials of ranks, as first × second.

    A hidden common cause leaves two noises dependent. A hidden mediator changes the shape of the
    effect's noise along the cause.
    """
    space, size = structure.space, structure.space.observed
    noises = _polynomials(structure.noises)
    values = np.hstack([[c.scales[1] for c in g.columns[:size]] for g in space.groups])

    def squares(first: Rows) -> Floats:
        products = first.reshape(-1, space.rows) @ noises.reshape(-1, space.rows).T
        return (products.astype(float) ** 2 / space.rows - 1).reshape(size, _DEGREE, size, _DEGREE)

    def against(first: Rows, second: Rows) -> Floats:
        products = first.reshape(-1, space.rows) @ second.T
        return (products.astype(float) ** 2 / space.rows - 1).reshape(size, _DEGREE, size)

    causes = _polynomials(values)
    both, along = squares(noises), squares(causes)
    levels, spreads = np.array([*map(level_and_spread, structure.noises)], np.float32).swapaxes(
        0, 1
    )
    return {
        "noise_line": both[:, 0, :, 0],
        "noise_level": both[:, 1:, :, 0].sum(axis=1),
        "noise_spread": both[:, 1, :, 1],
        "noise_shape": both[:, 1:, :, 2:].sum(axis=(1, 3)),
        "along_level": along[:, :, :, 0].sum(axis=1),
        "along_spread": along[:, :3, :, 1].sum(axis=1),
        "along_skew": along[:, :3, :, 2].sum(axis=1),
        "sharp_level": against(noises, levels).sum(axis=1),
        "sharp_spread": against(noises, spreads)[:, :2].sum(axis=1),
        "sharp_level_along": against(causes, levels)[:, :3].sum(axis=1),
        "sharp_spread_along": against(causes, spreads)[:, :2].sum(axis=1),
        "along_tails": along[:, :3, :, 3].sum(axis=1),
    }


def rivalry(structure: Structure) -> dict[str, Floats]:
    """The support for each parent, and for its noise, when the two compete.

    If something unmeasured acts on a and b, then b follows a's noise, and not the part of a that
    a's own causes explain. An edge passes on both parts alike.
    """
    space, size, total = structure.space, structure.space.observed, len(structure.parents)
    # A variable without parents is its own noise, so the data cannot tell the two apart.
    noisy = [i for i in range(size) if structure.parents[i]]
    groups = [
        group.with_causes(_functions(own.T))
        for group, own in zip(space.groups, space.split(structure.noises[noisy].T), strict=True)
    ]
    copies = {i: total + k for k, i in enumerate(noisy)}
    candidates = []
    for i, parents in enumerate(structure.parents[:size]):
        near = parents
        for j in members(parents):
            near |= structure.parents[j] & structure.scores.candidates[i]
        free = members(parents & ~structure.scores.required[i])
        candidates.append(near | mask_of(copies[j] for j in free if j in copies))
    scores = Scores(
        groups, candidates, structure.scores.required[:size], structure.scores.penalty, space.pool
    )

    for i, among in enumerate(candidates):
        scores.expect(i, among)
    supports, chosen = np.zeros((total + len(noisy), size)), []
    gains = np.zeros((size, size))
    for i, parents in enumerate(structure.parents[:size]):
        space.progress("Looking for hidden paths", i + 1, size)
        plain = scores.gain(i, parents)
        for j in members(parents):
            if j in copies and candidates[i] >> copies[j] & 1:
                swapped = parents ^ 1 << j | 1 << copies[j]
                scores.best(i, swapped | structure.parents[j])
                for kept in (swapped, swapped & ~structure.parents[j]):
                    scores.gain(i, kept | scores.required[i])
        gain, best = scores.polish(i, candidates[i])
        chosen.append(best)
        gains[:, i] = gain - plain
        for j, support in scores.support(i, candidates[i]).items():
            supports[j, i] = support
    found: dict[str, Any] = {"rival_gain": gains}
    for name, matrix in (("support", supports), ("chosen", matrix_of(chosen, len(supports)))):
        of_noise = np.zeros((size, size))
        of_noise[noisy] = matrix[total:]
        found[f"value_{name}"], found[f"noise_{name}"] = matrix[:size], of_noise
    return found


def _functions(noises: Floats) -> Rows:
    """Enough for each noise to act through: its value, and polynomials of its rank."""
    return np.concatenate([noises[:, None], _polynomials(noises)], axis=1, dtype=np.float32)


def _polynomials(values: Floats) -> Rows:
    """Variable × degree × row."""
    table = _of_ranks(values.shape[1])
    ranked = np.empty((len(values), *table.shape), np.float32)
    for own, order in zip(ranked, values.argsort(axis=1), strict=True):
        own[:, order] = table
    return ranked


@lru_cache(maxsize=4)
def _of_ranks(rows: int) -> Rows:
    """Orthonormal polynomials of a score that is between the normal one and the rank."""
    points = np.tanh(ndtri((np.arange(rows) + 0.5) / rows) / 2.5)
    table = np.zeros((_DEGREE, rows), np.float32)
    table[: rows - 1] = np.linalg.qr(legvander(points, _DEGREE)).Q[:, 1:].T * np.sqrt(rows)
    return table

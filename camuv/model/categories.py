"""Unordered categories: contrasts of their levels as a cause, a multinomial logit as an effect."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax

from camuv.model.arrays import Indices
from camuv.model.columns import SCORE, Column
from camuv.model.design import Design
from camuv.model.parts.penalties import PER_CURVE, PER_LINE
from camuv.protocols import Floats

_PER_LEVEL = 0.8  # in log-likelihood, for each contrast beyond the first
_MOST_ROWS, _MOST_FUNCTIONS, _ROUNDS = 5000, 16, 3
_RIDGE = 0.02  # keeps the weights finite where the causes tell the levels apart without error


class Category(Column):
    """Its functions are contrasts, and those that the `guides` (row × column) follow come first.

    `penalty` is paid for that choice, and for each further weight in a logit. `inflation` is how
    many rows tell as much as one independent row. To all else it is an ordinal column, with the
    levels in the order of the first contrast.
    """

    nominal = True

    def __init__(
        self, values: Floats, guides: Floats, rng: np.random.Generator, inflation: float = 1.0
    ) -> None:
        self._labels, self.codes, counts = np.unique(
            values, return_inverse=True, return_counts=True
        )
        self.count, roots = len(counts), np.sqrt(counts / len(values))
        sums = np.eye(self.count)[self.codes].T @ (guides - guides.mean(axis=0))
        means = sums / (len(values) * roots[:, None])
        axes = np.linalg.eigh(means @ means.T - np.outer(roots, roots))[1][:, :0:-1]
        axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(self.count - 1)])
        contrasts = axes.T / roots
        super().__init__(contrasts[0, self.codes], rng)

        self._table = np.zeros((len(self.functions), self.count))
        self._table[: self.count] = np.vstack([contrasts[:1], contrasts])[: len(self._table)]
        self.functions = self._table[:, self.codes].astype(np.float32)
        self.penalty = _PER_LEVEL * (self.count - 2) * inflation
        self.levels = contrasts[0].argsort().argsort()[self.codes].astype(np.int8)
        self.shares[: self.count] = np.bincount(self.levels) / len(values)
        self.continuous, self.evenness = False, 0.0

    def at(self, values: Floats) -> Floats:
        return self._table[:, np.abs(values[:, None] - self._labels).argmin(axis=1)]


def logit_gain(design: Design, category: Category, parents: Indices) -> tuple[float, int]:
    """The penalised log-likelihood less that of the levels' shares, and the functions taken.

    Score tests choose functions, and the logit is fitted again, until no more are worth it.
    """
    used, penalties = _offered(design, category, parents)
    functions = design.functions[used, :_MOST_ROWS].astype(float)
    gram, rows = design.gram[np.ix_(used, used)], functions.shape[1]
    levels = np.eye(category.count)[category.codes[:rows]]
    weights = np.log(levels.mean(axis=0, keepdims=True) + 1e-9)
    logs = np.tile(weights, (rows, 1))
    marginal, chosen = (levels * logs).sum(), list[int]()
    for turn in range(_ROUNDS):
        chances = np.exp(logs)
        variances, axes = np.linalg.eigh(np.diag(chances.mean(axis=0)) - chances.T @ chances / rows)
        moments = functions @ (levels - chances) @ axes[:, 1:] / np.sqrt(variances[1:] + 1e-4)
        # Straight lines come first: until the logit has them, every curve seems to help.
        asked = penalties if turn else np.where(used % design.width == SCORE, 1, 1e9) * penalties
        before, chosen = len(chosen), _forward(gram, moments / rows, asked / rows, chosen)
        if len(chosen) == before:
            if turn:
                break
            continue
        inputs = np.column_stack([np.ones(rows), functions[chosen].T])
        weights, logs = _newton(
            inputs, levels, np.pad(weights, ((0, len(chosen) - before), (0, 0)))
        )
    by_chance = len(chosen) * (category.count - 1) / 2
    gain = ((levels * logs).sum() - marginal - by_chance) * len(category.codes) / rows + by_chance
    return float(gain - penalties[chosen].sum()), len(chosen)


def logit_guess(
    design: Design, category: Category, target: int, candidates: Indices, penalty: float
) -> NDArray[np.bool_]:
    """Which candidates explain the contrasts by least squares."""
    used, penalties = _offered(design, category, candidates)
    own = target * design.width + np.arange(SCORE, min(category.count, design.width))
    penalties = (penalties + penalty * (penalties > 0)) / len(category.codes)
    chosen = _forward(
        design.gram[np.ix_(used, used)], design.gram[np.ix_(used, own)], penalties, []
    )
    return np.isin(candidates, used[chosen] // design.width)


def _offered(design: Design, category: Category, parents: Indices) -> tuple[Indices, Floats]:
    """The parents' functions and the context's, which are free, with their penalties."""
    own = np.add.outer(design.width * parents, np.arange(design.width)).ravel()
    context = np.arange(design.variables * design.width, len(design.functions))
    straight = own % design.width <= SCORE
    penalties = np.where(straight, PER_LINE + category.penalty, PER_CURVE + 1.3 * category.penalty)
    return np.r_[own, context], np.r_[penalties, np.zeros(len(context))]


def _forward(gram: Floats, moments: Floats, penalties: Floats, kept: list[int]) -> list[int]:
    """After those `kept`, the functions that repay their penalties, by sweeping the best out."""
    gram, moments, chosen = gram.copy(), moments.copy(), list[int]()
    while len(chosen) < _MOST_FUNCTIONS + (penalties == 0).sum() and len(gram):
        norms = gram.diagonal()
        gains = (moments**2).sum(axis=1) / (2 * np.maximum(norms, 1e-4)) - penalties
        gains = np.where(norms > 1e-4, gains, -1.0)
        best = kept[len(chosen)] if len(chosen) < len(kept) else int(gains.argmax())
        if len(chosen) >= len(kept) and gains[best] <= 0:
            break
        factors = gram[best] / norms[best]
        moments -= np.outer(factors, moments[best])
        gram -= np.outer(factors, gram[best])
        chosen.append(best)
    return chosen


def _newton(inputs: Floats, levels: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weights, as input × level, and each row's log chance of each level."""
    size, count = weights.shape

    def objective(weights: Floats) -> tuple[float, Floats]:
        logs = log_softmax(inputs @ weights, axis=1)
        return (levels * logs).sum() - _RIDGE / 2 * (weights**2).sum(), logs

    best, logs = objective(weights)
    for _ in range(10):
        chances = np.exp(logs)
        weighted = (chances[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)
        curvature = _RIDGE * np.eye(size * count) - weighted.T @ weighted
        own = np.arange(count)
        blocks = (weighted.T @ inputs).reshape(count, size, size)
        curvature.reshape(count, size, count, size)[own, :, own] += blocks
        gradient = ((levels - chances).T @ inputs - _RIDGE * weights.T).ravel()
        step = np.linalg.solve(curvature, gradient)
        if step @ gradient < 0.2:
            break
        for length in 0.4 ** np.arange(6):
            moved = weights + length * step.reshape(count, size).T
            if (found := objective(moved))[0] > best:
                weights, (best, logs) = moved, found
                break
    return weights, logs

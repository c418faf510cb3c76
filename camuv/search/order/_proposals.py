"""Proposes a variable's parents by spline fits, which cost nothing per row."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from camuv.protocols import Floats, Problem
from camuv.residuals.blocks import log_sizes
from camuv.search.order._gains import Gains
from camuv.search.order._masks import mask_of, members

PER_FUNCTION = 1.4  # a parent's price for each basis function that it uses, in log-likelihood

_MOST_SHARED = 16  # on wider tables, too few variables try the same set to share its work
_MOST_CANDIDATES = 24


class _Step(NamedTuple):
    """What adding each candidate to a set gains, net of its price; and the gainful, best first."""

    net: dict[int, float]
    price: dict[int, float]
    gainful: list[int]


class Proposals:
    """A parent costs `price` and its functions. `residuals` gives each block's, as in `Scores`."""

    def __init__(
        self,
        problem: Problem,
        price: float,
        residuals: Callable[[int, Iterable[int]], list[Floats]],
    ) -> None:
        self._problem, self._price, self._residuals = problem, price, residuals
        self._gains = [Gains(block) for block in problem.blocks]
        self.required = [mask_of(np.flatnonzero(column)) for column in problem.required.T]
        self.candidates = [mask_of(np.flatnonzero(column)) for column in problem.allowed.T]
        self._shared = (
            problem.size <= _MOST_SHARED
            and problem.allowed.mean() > 0.25
            and not problem.blocks[0].location_scale
        )
        self._tables: dict[int, tuple[list[int], Floats, Floats]] = {}
        self._steps: dict[tuple[int, int], _Step] = {}
        self._shrunk: dict[tuple[int, int], tuple[int, float]] = {}
        self._screen()

    def _screen(self) -> None:
        """On a wide table, keep each variable's likeliest neighbours as its only candidates."""
        if max(mask.bit_count() for mask in self.candidates) <= _MOST_CANDIDATES:
            return
        size = self._problem.size
        merits = np.full((size, size), -np.inf)
        for i in range(size):
            self._problem.progress("Screening neighbours", i + 1, size)
            for parents in self._grow(i, self.candidates[i]):
                net = self._step(i, parents).net
                merits[i, list(net)] = np.maximum(merits[i, list(net)], list(net.values()))
        merits = np.where(self._problem.allowed.T, np.maximum(merits, merits.T), -np.inf)
        for i, merit in enumerate(merits):
            self.candidates[i] &= mask_of(np.argsort(-merit, kind="stable")[:_MOST_CANDIDATES])
        self._steps.clear()

    def propose(self, target: int, before: int) -> tuple[int, float]:
        """The parents among `before`, chosen forwards and then backwards, and their price."""
        return self._shrink(target, self._grow(target, before)[-1])

    def _grow(self, target: int, before: int) -> list[int]:
        path = [self.required[target]]
        while True:
            for bit in self._step(target, path[-1]).gainful:
                if bit & before:
                    path.append(path[-1] | bit)
                    break
            else:
                return path

    def _shrink(self, target: int, parents: int) -> tuple[int, float]:
        if (kept := self._shrunk.get((target, parents))) is None:
            optional = members(parents & ~self.required[target])
            steps = {j: self._step(target, parents ^ 1 << j) for j in optional}
            net, weakest = min(((step.net[j], j) for j, step in steps.items()), default=(1, 0))
            if net <= 0:
                kept = self._shrink(target, parents ^ 1 << weakest)
            else:
                kept = parents, sum(step.price[j] for j, step in steps.items())
            self._shrunk[target, parents] = kept
        return kept

    def _step(self, target: int, parents: int) -> _Step:
        if (step := self._steps.get((target, parents))) is None:
            names, gains, prices = self._table(target, parents)
            net = dict(zip(names, gains.tolist(), strict=True))
            gainful = sorted((j for j in names if net[j] > 0), key=net.__getitem__, reverse=True)
            step = self._steps[target, parents] = _Step(
                net, dict(zip(names, prices.tolist(), strict=True)), [1 << j for j in gainful]
            )
        return step

    def _table(self, target: int, parents: int) -> tuple[list[int], Floats, Floats]:
        """The candidates, with each one's net gain and price."""
        if self._shared:
            if parents not in self._tables:
                names = [j for j in range(self._problem.size) if not parents >> j & 1]
                moments = [gains.splines.moments for gains in self._gains]
                self._tables[parents] = (names, *self._weigh(moments, parents, names))
            names, net, price = self._tables[parents]
            return names, net[:, target], price[:, target]

        if not (names := list(members(self.candidates[target] & ~parents))):
            return names, np.empty(0), np.empty(0)
        moments = [gains.splines.moments[target : target + 1] for gains in self._gains]
        if self._problem.blocks[0].location_scale:  # a cause may then act on the spread alone
            for k, part in enumerate(self._residuals(target, members(parents))):
                sizes, splines = log_sizes(part), self._gains[k].splines
                scaled = splines.moments_of(
                    sizes / (sizes.std() + 1e-9), range(len(splines.moments))
                )
                moments[k] = np.vstack([moments[k], scaled])
        net, price = self._weigh(moments, parents, names)
        return names, net.max(axis=1), price[np.arange(len(names)), net.argmax(axis=1)]

    def _weigh(
        self, moments: list[Floats], parents: int, names: list[int]
    ) -> tuple[Floats, Floats]:
        """Candidate × target. Each group pays for as many of a candidate's functions as it uses."""
        given, candidates = list(members(parents)), np.array(names)
        net: Any = -self._price
        price: Any = self._price
        for gains, own in zip(self._gains, moments, strict=True):
            ratios = gains.ratios(own, given, candidates)
            prices = _prices(len(ratios))
            ratios -= prices[:, None, None]
            net, price = net + ratios.max(axis=0), price + prices.take(ratios.argmax(axis=0))
        return net, price


@cache
def _prices(width: int) -> Floats:
    return PER_FUNCTION * np.arange(1.0, width + 1)

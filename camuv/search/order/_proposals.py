"""Proposes a variable's parents by spline fits, which cost nothing per row."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from camuv.protocols import Floats, Problem
from camuv.residuals.blocks import log_sizes
from camuv.residuals.cache import BoundedCache
from camuv.search._masks import mask_of, members
from camuv.search._stages import staged
from camuv.search.order._gains import Gains, Stepwise

PER_FUNCTION = 1.4  # a parent's price for each basis function that it uses, in log-likelihood

_MOST_SHARED = 16  # on wider tables, too few variables try the same set to share its work
_MOST_CANDIDATES = 24
_MANY_PARENTS = 3  # with fewer, the steps that weigh each have mostly been taken already
_MOST_FACTORS = 64  # targets whose factor is kept; one takes up to a few megabytes


class _Step(NamedTuple):
    """What adding each candidate to a set gains, net of its price; and the gainful, best first."""

    names: list[int]
    net: list[float]
    price: list[float]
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
        self._location_scale = problem.blocks[0].location_scale
        self._shared = (
            problem.size <= _MOST_SHARED
            and problem.allowed.mean() > 0.25
            and not self._location_scale
        )
        self._stepwise = BoundedCache(_MOST_FACTORS)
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
        for i in staged(self._problem.progress, "Screening neighbours", range(size)):
            self._grow(i, self.candidates[i])
            for step in self._steps.values():
                merits[i, step.names] = np.maximum(merits[i, step.names], step.net)
            self._steps.clear()
            self._stepwise = BoundedCache(_MOST_FACTORS)
        merits = np.where(self._problem.allowed.T, np.maximum(merits, merits.T), -np.inf)
        for i, merit in enumerate(merits):
            self.candidates[i] &= mask_of(np.argsort(-merit, kind="stable")[:_MOST_CANDIDATES])

    def propose(self, target: int, before: int) -> tuple[int, float]:
        """The parents among `before`, chosen forwards and then backwards, and their price."""
        return self._shrink(target, self._grow(target, before))

    def _grow(self, target: int, before: int) -> int:
        parents = self.required[target]
        given = list(members(parents))
        while before & ~parents:
            for j in self._step(target, parents, given).gainful:
                if before >> j & 1:
                    parents |= 1 << j
                    given.append(j)
                    break
            else:
                break
        return parents

    def _shrink(self, target: int, parents: int) -> tuple[int, float]:
        if (kept := self._shrunk.get((target, parents))) is None:
            worths = self._worths(target, parents)
            net, weakest, _ = min(worths, default=(1, 0, 0))
            if net <= 0:
                kept = self._shrink(target, parents ^ 1 << weakest)
            else:
                kept = parents, sum(price for _, _, price in worths)
            self._shrunk[target, parents] = kept
        return kept

    def _worths(self, target: int, parents: int) -> list[tuple[float, int, float]]:
        """For each optional parent: its net gain given all the others, itself, and its price."""
        optional = list(members(parents & ~self.required[target]))
        many = _MANY_PARENTS * (2 if self._shared else 1)
        if len(optional) >= many and not self._location_scale:
            ordered = [*optional, *members(self.required[target])]
            net, price = self._weigh(gains.losses(target, ordered) for gains in self._gains)
            return list(zip(net[:, 0].tolist(), optional, price[:, 0].tolist(), strict=False))
        worths = []
        for j in optional:
            step = self._step(target, parents ^ 1 << j, members(parents ^ 1 << j))
            place = step.names.index(j)
            worths.append((step.net[place], j, step.price[place]))
        return worths

    def _step(self, target: int, parents: int, given: Iterable[int]) -> _Step:
        """`given` lists the `parents`, in any order."""
        if (step := self._steps.get((target, parents))) is None:
            names, gains, prices = self._table(target, parents, list(given))
            net = gains.tolist()
            gainful = sorted((-gain, j) for gain, j in zip(net, names, strict=True) if gain > 0)
            step = _Step(names, net, prices.tolist(), [j for _, j in gainful])
            self._steps[target, parents] = step
        return step

    def _table(
        self, target: int, parents: int, given: list[int]
    ) -> tuple[list[int], Floats, Floats]:
        """The candidates, with each one's net gain and price."""
        if self._shared:
            if parents not in self._tables:
                names = [j for j in range(self._problem.size) if not parents >> j & 1]
                ratios = (g.ratios(g.splines.moments, given, np.array(names)) for g in self._gains)
                self._tables[parents] = (names, *self._weigh(ratios))
            names, net, price = self._tables[parents]
            return names, net[:, target], price[:, target]

        if not (others := self.candidates[target] & ~parents):
            return [], np.empty(0), np.empty(0)
        if not self._location_scale:
            # Every block's factor has had the same history, so each lists the names alike.
            answers = [fit.ratios(given) for fit in self._fits(target)]
            net, price = self._weigh([ratios for _, ratios in answers])
            return answers[0][0], net[:, 0], price[:, 0]
        names = list(members(others))
        tables = []  # a cause may now act on the spread alone
        for gains, part in zip(self._gains, self._residuals(target, given), strict=True):
            sizes, splines = log_sizes(part), gains.splines
            used = names + given + gains.adjusted
            scaled = splines.moments_of(sizes / (sizes.std() + 1e-9), used)
            moments = np.array([splines.moments[target], scaled])
            tables.append(gains.ratios(moments, given, np.array(names)))
        net, price = self._weigh(tables)
        return names, net.max(axis=1), price[np.arange(len(names)), net.argmax(axis=1)]

    def _fits(self, target: int) -> list[Stepwise]:
        """One for each block. Those of the targets that were asked about last are kept."""
        if (fits := self._stepwise.get(target)) is None:
            candidates = list(members(self.candidates[target] | self.required[target]))
            fits = [Stepwise(gains, target, candidates) for gains in self._gains]
            self._stepwise.put(target, fits, 1)
        return fits

    def _weigh(self, tables: Iterable[Floats]) -> tuple[Floats, Floats]:
        """Candidate × target. Each group pays for as many of a candidate's functions as it uses."""
        net: Any = -self._price
        price: Any = self._price
        for ratios in tables:
            prices = _prices(len(ratios))
            ratios -= prices[:, None, None]
            net, price = net + ratios.max(axis=0), price + prices.take(ratios.argmax(axis=0))
        return net, price


@cache
def _prices(width: int) -> Floats:
    return PER_FUNCTION * np.arange(1.0, width + 1)

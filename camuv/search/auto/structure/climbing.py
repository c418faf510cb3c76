"""The search over causal orders. It fits the sets of parents that the good orders need."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import islice

import numpy as np

from camuv.model.forms import DESIGNED, RANKS, UNSCALED, WIDE
from camuv.protocols import Floats, Progress
from camuv.search._masks import mask_of, members
from camuv.search.auto.structure.sampling import Sampler
from camuv.search.auto.structure.scores import Scores

_TOLERANCE = 1e-3
_HOPELESS = 0.15  # in log-likelihood per row; a variable that has lost this seldom wins it back
_MOST_SWEEPS = 12
_AHEAD = 4  # steps each way that spare cores start on
_RESTARTS = (WIDE, RANKS, None, DESIGNED, UNSCALED, None, RANKS, None, WIDE)  # None: at random


def find_order(
    scores: Scores,
    sampler: Sampler,
    rng: np.random.Generator,
    restarts: int,
    progress: Progress,
    start: Sequence[int] | None = None,
) -> list[int]:
    """Climb, and then climb again from orders that annealing finds among the sets fitted so far."""
    climb = _Climb(scores, progress)
    best = climb.run(list(start) if start else _sorted(scores, _first_places(scores)))
    for restart in range(restarts):
        if scores.spent > 0.6:
            break
        if (view := _RESTARTS[restart % len(_RESTARTS)]) is None:
            order = _sorted(scores, rng.random(len(best)))
        else:
            order = sampler.anneal(view, best, rng)
        best = max(best, climb.run(order), key=climb.total)
    for _ in range(_MOST_SWEEPS):
        before = climb.total(best)
        for done, (target, among) in enumerate(zip(best, earlier(best), strict=True), 1):
            progress("Choosing the parents", done, len(best))
            scores.polish(target, among)
        if scores.spent > 1:
            break
        polished = climb.total(best)
        annealed = sampler.anneal(WIDE, best, rng)
        best = climb.run(max(best, annealed, key=climb.total))
        if climb.total(best) < polished + _TOLERANCE or climb.total(best) < before + 1:
            break
    return best


def earlier(order: Sequence[int]) -> list[int]:
    """For each place in the order, the variables before it."""
    masks = [0]
    for variable in order[:-1]:
        masks.append(masks[-1] | 1 << variable)
    return masks


class _Climb:
    """One variable at a time moves to its best place, until none gains."""

    def __init__(self, scores: Scores, progress: Progress) -> None:
        self._scores, self._progress = scores, progress
        self._hopeless = _HOPELESS * scores.rows + 2 * scores.penalty
        self._near = [c | r for c, r in zip(scores.candidates, scores.required, strict=True)]
        for target, mask in enumerate(list(self._near)):
            for j in members(mask):
                self._near[j] |= 1 << target

    def total(self, order: list[int]) -> float:
        return sum(self._scores.known(i, m)[0] for i, m in zip(order, earlier(order), strict=True))

    def run(self, order: list[int]) -> list[int]:
        places = dict(zip(order, range(len(order)), strict=True))
        before = {i: mask & self._near[i] for i, mask in zip(order, earlier(order), strict=True)}
        unsettled = mask_of(order)
        for _ in range(_MOST_SWEEPS):
            for done, variable in enumerate(list(order), 1):
                if not unsettled >> variable & 1 or self._scores.spent > 1:
                    continue
                self._progress("Ordering the variables", done, len(order))
                unsettled ^= 1 << variable
                if self._scores.pool:
                    coming = (i for i in order[done:] if unsettled >> i & 1)
                    for soon in (variable, *islice(coming, 1)):
                        self._expect(soon, places, before)
                if passed := self._best_move(variable, places, before):
                    order.insert(places[passed[-1]], order.pop(places[variable]))
                    places = dict(zip(order, range(len(order)), strict=True))
                    for other in passed:
                        before[variable] ^= 1 << other
                        before[other] ^= 1 << variable
                        unsettled |= self._near[other] | self._near[variable]
        return order

    def _best_move(
        self, variable: int, places: dict[int, int], before: dict[int, int]
    ) -> list[int]:
        """The neighbours that the variable should pass, the nearest first."""
        best, required, bit = self._scores.best, self._scores.required, 1 << variable
        start, most, move = best(variable, before[variable])[0], _TOLERANCE, []
        for way in self._ways(variable, places):
            own, others = before[variable], 0.0
            for count, other in enumerate(way, 1):
                if required[other] & bit or required[variable] >> other & 1:
                    break
                if self._scores.pool:
                    self._expect_passing(variable, own, way[count - 1 : count + 1], before)
                own ^= 1 << other
                others += best(other, before[other] ^ bit)[0] - best(other, before[other])[0]
                change = others + best(variable, own)[0] - start
                if change > most:
                    most, move = change, way[:count]
                elif change < -self._hopeless:
                    break
        return move

    def _ways(self, variable: int, places: dict[int, int]) -> list[list[int]]:
        """The neighbours on each side, the nearest first."""
        near = sorted(members(self._near[variable] | 1 << variable), key=places.__getitem__)
        split = near.index(variable)
        return [near[:split][::-1], near[split + 1 :]]

    def _expect(self, variable: int, places: dict[int, int], before: dict[int, int]) -> None:
        self._scores.expect(variable, before[variable])
        for way in self._ways(variable, places):
            self._expect_passing(variable, before[variable], way[:_AHEAD], before)

    def _expect_passing(
        self, variable: int, own: int, others: list[int], before: dict[int, int]
    ) -> None:
        for other in others:
            own ^= 1 << other
            self._scores.expect(other, before[other] ^ 1 << variable)
            self._scores.expect(other, before[other])
            self._scores.expect(variable, own)


def _first_places(scores: Scores) -> Floats:
    """Those that the rest explain least come first."""
    for i, mask in enumerate(scores.candidates):
        scores.expect(i, mask)
    return np.array([scores.best(i, mask)[0] for i, mask in enumerate(scores.candidates)])


def _sorted(scores: Scores, places: Floats) -> list[int]:
    """By `places`, as far as the required edges let. Those that can have no cause come first."""
    sorter = TopologicalSorter({i: members(mask) for i, mask in enumerate(scores.required)})
    sorter.prepare()
    keys = [(bool(mask), place) for mask, place in zip(scores.candidates, places, strict=True)]
    order: list[int] = []
    ready: list[int] = []
    while sorter.is_active():
        if found := sorter.get_ready():
            ready = sorted([*ready, *found], key=keys.__getitem__, reverse=True)
        order.append(ready.pop())
        sorter.done(order[-1])
    return order

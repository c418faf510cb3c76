"""The search over causal orders: one variable at a time moves to its best place."""

import math
from collections.abc import Iterator
from graphlib import TopologicalSorter

from camuv.protocols import Progress
from camuv.search._masks import mask_of, members
from camuv.search._rules import Pair
from camuv.search._stages import staged
from camuv.search.order._scores import Scores

_STAGE = "Ordering the variables"
_TOLERANCE = 1e-6
# In log-likelihood per row. A variable that has lost this much on its way seldom wins it back.
_HOPELESS = 0.12


class Ordering:
    """An order that no move of one variable improves."""

    def __init__(self, scores: Scores, rows: int, progress: Progress) -> None:
        self._scores, self._hopeless = scores, _HOPELESS * rows + 2 * scores.price
        self.order = _start(scores, progress)
        self._margins: dict[Pair, float] = {}
        while self._sweep(progress):
            self._margins.clear()

    def parents(self) -> list[int]:
        order = self.order
        fits = {i: self._scores.best(i, mask_of(order[:place])) for place, i in enumerate(order)}
        return [fits[i].parents for i in range(len(order))]

    def close(self, earlier: int, later: int) -> bool:
        """Does the other order of the two fit almost as well?"""
        return self._margins.get((earlier, later), math.inf) < self._scores.price

    def margin(self, earlier: int, later: int) -> float | None:
        """What it costs to move one past the other; `None` if required edges stand in the way."""
        if (earlier, later) not in self._margins:
            for mover, other, way in ((earlier, later, 1), (later, earlier, -1)):
                place, end = self.order.index(mover), self.order.index(other)
                for change, _ in self._slide(place, way, end):
                    self._note((earlier, later), change)
                    break
        return self._margins.get((earlier, later))

    def _note(self, pair: Pair, change: float) -> None:
        self._margins[pair] = min(change, self._margins.get(pair, math.inf))

    def _sweep(self, progress: Progress) -> bool:
        """Move each variable to its best place, and say whether any moved."""
        order, moved = self.order, False
        for done, variable in enumerate(staged(progress, _STAGE, list(order))):
            place = order.index(variable)
            best = (0.0, place)
            for way in (-1, 1):
                path = []
                for change, there in self._slide(place, way):
                    progress(_STAGE, done, len(order))  # on a long table, one move takes seconds
                    path.append((change, order[there]))
                    if change < best[0] - _TOLERANCE:
                        best = (change, there)
                    elif change > self._hopeless:
                        break
                least = math.inf
                for change, other in reversed(path):
                    least = min(least, change)
                    self._note((variable, other) if way > 0 else (other, variable), least)
            order.insert(best[1], order.pop(place))
            moved |= best[1] != place
        return moved

    def _slide(self, place: int, way: int, only: int | None = None) -> Iterator[tuple[float, int]]:
        """The change of score at each place to one side, or `only` one, up to a required edge."""
        order, best, required = self.order, self._scores.best, self._scores.required
        variable, before = order[place], mask_of(order[:place])
        bit, start, others = 1 << variable, best(variable, before).score, 0.0
        for there in range(place + way, len(order) if way > 0 else -1, way):
            other = order[there]
            if required[other] & bit or required[variable] >> other & 1:
                return
            common = before & ~(1 << other)
            others += way * (best(other, common).score - best(other, common | bit).score)
            before ^= 1 << other
            if only in (None, there):
                yield others + best(variable, before).score - start, there


def _start(scores: Scores, progress: Progress) -> list[int]:
    """Those that knowledge allows the fewest causes come first; then the highest entropy."""
    variables = staged(progress, "Scoring each variable alone", range(len(scores.required)))
    rank = [(scores.candidates[i].bit_count(), -scores.misfit(i, 0), i) for i in variables]
    sorter = TopologicalSorter({i: members(mask) for i, mask in enumerate(scores.required)})
    sorter.prepare()
    order: list[int] = []
    ready: set[int] = set()
    while sorter.is_active():
        ready.update(sorter.get_ready())
        order.append(min(ready, key=rank.__getitem__))
        ready.remove(order[-1])
        sorter.done(order[-1])
    return order

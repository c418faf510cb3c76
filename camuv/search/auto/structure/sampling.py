"""Gibbs sampling of causal orders, among the sets of parents that have been fitted.

Each variable has a place between 0 and 1. A step draws it anew, given its neighbours' places.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from camuv._compiled import compiled, inner
from camuv.model.arrays import Indices
from camuv.protocols import Floats
from camuv.search._masks import members
from camuv.search.auto.structure.scores import Scores

_SWEEPS = 60


class _Table(NamedTuple):
    """Variable v's neighbours are `near[firsts[v] : firsts[v + 1]]`, each with a slot there.

    `bits[slot]` stands for that neighbour in v's masks, `back[slot]` is v's slot at the neighbour,
    and `fixed[slot]` says that a required edge joins them. v's sets of parents are
    `masks[starts[v] : starts[v + 1]]`, the best first.
    """

    firsts: Indices
    near: Indices
    bits: Indices
    back: Indices
    fixed: Indices
    starts: Indices
    masks: Indices
    gains: Floats


class Sampler:
    def __init__(self, scores: Scores) -> None:
        size, self._rows = len(scores.candidates), scores.rows
        free = [c & ~r for c, r in zip(scores.candidates, scores.required, strict=True)]
        bits = [{j: 1 << k for k, j in enumerate(members(mask))} for mask in free]
        fixed = {(i, j) for i, mask in enumerate(scores.required) for j in members(mask)}
        pairs = {(i, j) for i in range(size) for j in bits[i]} | fixed
        slots = {pair: k for k, pair in enumerate(sorted(pairs | {(j, i) for i, j in pairs}))}
        self._owners, near = np.array(list(slots), np.int64).reshape(-1, 2).T.copy()
        self._links = (
            self._owners.searchsorted(np.arange(size + 1)),
            near,
            np.array([bits[i].get(j, 0) for i, j in slots], np.int64),
            np.array([slots[j, i] for i, j in slots], np.int64),
            np.array([(i, j) in fixed or (j, i) in fixed for i, j in slots], np.int64),
        )
        self._scores, self._bits = scores, bits
        self._masks: list[list[int]] = [[] for _ in range(size)]

    def anneal(self, view: int, order: Sequence[int], rng: np.random.Generator) -> list[int]:
        """The best order met while cooling from a heat at which most edges can turn."""
        cooling = np.geomspace(2 + self._rows / 40, 1, _SWEEPS // 2)
        places = self._run(self._table(view), _places(order), np.tile(cooling, 2), rng)[0]
        return np.argsort(places, kind="stable").tolist()

    def survey(
        self, view: int, order: Sequence[int], heats: Sequence[float], rng: np.random.Generator
    ) -> list[Floats]:
        """As cause × effect: the margins, and then each edge's chance at each of the heats.

        A margin is the best gain with the cause before the effect, less the best with it after.
        """
        table = self._table(view)
        cooling = np.geomspace(2 + self._rows / 40, 1, _SWEEPS // 2)
        places, reached, _ = self._run(table, _places(order), np.tile(cooling, 2), rng)
        found = []
        for heat in heats:
            _, more, chances = self._run(table, places.copy(), np.full(_SWEEPS, heat), rng)
            reached = np.maximum(reached, more)
            found.append(chances)
        matrices = np.zeros((1 + len(heats), len(order), len(order)))
        matrices[:, table.near, self._owners] = [reached - reached[table.back], *found]
        return list(matrices)

    def _table(self, view: int) -> _Table:
        for target, fitted in enumerate(self._scores.fitted):
            self._scores.gain(target, self._scores.required[target])
            masks, bits = self._masks[target], self._bits[target]
            masks += [sum(bits.get(j, 0) for j in members(m)) for m in list(fitted)[len(masks) :]]
        counts = list(map(len, self._masks))
        gains = np.array([g[view] for fitted in self._scores.fitted for g in fitted.values()])
        ranked = np.lexsort((-gains, np.repeat(np.arange(len(counts)), counts)))
        every = np.concatenate(self._masks, dtype=np.int64)
        return _Table(*self._links, np.cumsum([0, *counts]), every[ranked], gains[ranked])

    def _run(
        self, table: _Table, places: Floats, heats: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        return _sample(table, places, heats, rng.random((len(heats), len(places))))


def sample_nothing() -> None:
    """Call the compiled sampler on no variables."""
    none, nothing = np.zeros(0, np.int64), np.zeros(0)
    _sample(
        _Table(none, none, none, none, none, none, none, nothing),
        nothing,
        nothing,
        np.zeros((0, 0)),
    )


def _places(order: Sequence[int]) -> Floats:
    return (np.argsort(order) + 0.5) / len(order)


@compiled
def _sample(
    table: _Table, places: Floats, heats: Floats, draws: Floats
) -> tuple[Floats, Floats, Floats]:
    """The best places; by slot, the best gain with the neighbour first, and its edge's share."""
    size, slots = len(places), len(table.near)
    before, total = np.zeros(size, np.int64), 0.0
    ordered, totals = np.zeros(slots, np.int64), np.zeros(slots + 1)
    reached, shares, best = np.zeros(slots), np.zeros(slots), np.zeros(size)
    for v in range(size):
        for slot in range(table.firsts[v], table.firsts[v + 1]):
            ordered[slot], reached[slot] = slot, -1e9
            if places[table.near[slot]] < places[v]:
                before[v] |= table.bits[slot]
        total += table.gains[_entry(table, v, before[v])]
    most = -math.inf
    for sweep in range(len(heats)):
        for v in range(size):
            if total > most + 1e-6:
                most = total
                for k in range(size):
                    best[k] = places[k]
            own = ordered[table.firsts[v] : table.firsts[v + 1]]
            _gaps(table, v, own, places, before, total, totals)
            _note(table, own, totals, reached)
            gap = _draw(table, v, own, places, totals, heats[sweep], draws[sweep, v])
            total, before[v] = totals[gap], 0
            for k in range(len(own)):
                other, bit = table.near[own[k]], table.bits[table.back[own[k]]]
                before[v] |= table.bits[own[k]] if k < gap else 0
                before[other] = before[other] & ~bit if k < gap else before[other] | bit
            _count(table, v, before[v], heats[sweep], 1 / len(heats), shares)
    return best, reached, shares


@inner
def _entry(table: _Table, v: int, before: int) -> int:
    """The best of v's sets within `before`. The empty set is always there."""
    k = table.starts[v]
    while table.masks[k] & ~before:
        k += 1
    return int(k)


@inner
def _gaps(
    table: _Table, v: int, own: Indices, places: Floats, before: Indices, total: float, out: Floats
) -> None:
    """Sort v's slots by place, and find the total gain with v in each gap between them."""
    for k in range(1, len(own)):
        at = k
        while at and places[table.near[own[at]]] < places[table.near[own[at - 1]]]:
            own[at], own[at - 1] = own[at - 1], own[at]
            at -= 1
    mask, others, here = 0, 0.0, 0
    out[0] = table.gains[_entry(table, v, before[v] & 0)]
    for k in range(len(own)):
        other, bit = table.near[own[k]], table.bits[table.back[own[k]]]
        others += table.gains[_entry(table, other, before[other] & ~bit)]
        others -= table.gains[_entry(table, other, before[other] | bit)]
        mask |= table.bits[own[k]]
        out[k + 1] = others + table.gains[_entry(table, v, mask)]
        here += places[other] < places[v]
    shift = total - out[here]
    for k in range(len(own) + 1):
        out[k] += shift
    for k in range(len(own)):
        if table.fixed[own[k]]:
            for barred in range(0 if k < here else k + 1, k + 1 if k < here else len(own) + 1):
                out[barred] = -1e9


@inner
def _note(table: _Table, own: Indices, totals: Floats, reached: Floats) -> None:
    first, last = -1e9, -1e9
    for k in range(len(own)):
        first, last = max(first, totals[k]), max(last, totals[len(own) - k])
        after, ahead = table.back[own[k]], own[len(own) - 1 - k]
        reached[after], reached[ahead] = max(reached[after], first), max(reached[ahead], last)


@inner
def _draw(
    table: _Table, v: int, own: Indices, places: Floats, totals: Floats, heat: float, draw: float
) -> int:
    """Move v, and return its gap. A gap counts by its length and its likelihood."""
    most, mass = -math.inf, 0.0
    for k in range(len(own) + 1):
        most = max(most, totals[k])
    for turn in range(2):
        low, wanted, mass = 0.0, draw * mass, 0.0
        for k in range(len(own) + 1):
            high = places[table.near[own[k]]] if k < len(own) else 1.0
            excess = (totals[k] - most) / heat
            weight = (high - low) * math.exp(excess) if excess > -30 else 0.0
            if turn and weight and mass + weight >= wanted:
                places[v] = low + (high - low) * min(max((wanted - mass) / weight, 0.01), 0.99)
                return k
            mass, low = mass + weight, high
    here = 0
    for k in range(len(own)):
        here += places[table.near[own[k]]] < places[v]
    return here


@inner
def _count(
    table: _Table, v: int, before: int, heat: float, weight_of_sweep: float, shares: Floats
) -> None:
    """Add each neighbour's chance of being a parent of v, over the sets within `before`."""
    first, mass = _entry(table, v, before), 0.0
    for turn in range(2):
        for k in range(first, table.starts[v + 1]):
            excess = (table.gains[k] - table.gains[first]) / heat
            if excess < -5:
                break
            if table.masks[k] & ~before:
                continue
            weight = math.exp(excess)
            if not turn:
                mass += weight
                continue
            for slot in range(table.firsts[v], table.firsts[v + 1]):
                if table.masks[k] & table.bits[slot]:
                    shares[slot] += weight_of_sweep * weight / mass

"""How well each variable is explained by sets of others. Sets are bit masks."""

import math
from bisect import insort
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, Future

import numpy as np
from numpy.typing import NDArray

from camuv.model.arrays import Indices
from camuv.model.design import Design
from camuv.model.forms import WIDE
from camuv.model.score import LocalScore
from camuv.protocols import Floats
from camuv.search._masks import mask_of, members

_MOST_CANDIDATES = 20
_DENSE = 10  # variables that help to predict one: its parents, children and their other parents
_DEAREST = 0.05  # per row
_WORK = 2500  # for each variable, in fitted functions
_MANY_PARENTS = 6  # with more, polishing tries to add none


def indices(mask: int) -> Indices:
    return np.fromiter(members(mask), np.int64, mask.bit_count())


class Scores:
    """Gains in log-likelihood, summed over the groups, less `penalty` for each parent.

    Cheap guesses propose sets of parents, and each set is fitted once. `fitted[target]` keeps them
    all, with their gains in every view. `pairs[target]` are sets that are tried with each guess.
    """

    def __init__(
        self,
        groups: Sequence[LocalScore],
        candidates: list[int],
        required: list[int],
        penalty: float,
        pool: Executor | None = None,
        effort: float = 1.0,
        pairs: list[list[int]] | None = None,
    ) -> None:
        self._pairs = pairs or [[] for _ in candidates]
        self.groups, self.candidates, self.required = groups, candidates, required
        self.penalty, self.rows = penalty, sum(group.rows for group in groups)
        self.fitted: list[dict[int, Floats]] = [{} for _ in candidates]
        self._ranked: list[list[tuple[float, int]]] = [[] for _ in candidates]
        self._asked: list[set[int]] = [set() for _ in candidates]
        self._guessed: list[list[tuple[int, int]]] = [[] for _ in candidates]
        self.pool, self._work = pool, 0
        self._most_work = effort * _WORK * max(len(candidates), 20)
        self._ahead: dict[tuple[int, int], Future[tuple[Floats, int]]] = {}
        self._guesses: dict[tuple[int, int], set[int]] = {}

    @property
    def spent(self) -> float:
        """The share of its effort that the search has used. Only dense tables use it all."""
        return self._work / self._most_work

    def gain(self, target: int, parents: int) -> float:
        if (gains := self.fitted[target].get(parents)) is None:
            ahead = self._ahead.pop((target, parents), None)
            gains, work = ahead.result() if ahead else self._fit(target, parents)
            self.fitted[target][parents] = gains
            self._work += work
            insort(self._ranked[target], (-float(gains[WIDE]), parents))
        return float(gains[WIDE])

    def unranked(self, target: int, parents: int) -> float:
        """The gain of a set that the search may not choose."""
        return float(self._fit(target, parents)[0][WIDE])

    def _fit(self, target: int, parents: int) -> tuple[Floats, int]:
        """The gains, and a measure of the time taken that is the same on every machine."""
        given = indices(parents)
        gains, functions = self.groups[0].gains(target, given)
        for group in self.groups[1:]:
            gains += group.gains(target, given)[0]
        return gains - self.penalty * len(given), 2 + len(given) + functions

    def known(self, target: int, among: int) -> tuple[float, int]:
        """The best gain and parents of those fitted so far."""
        barred = ~(among | self.required[target])
        for loss, parents in self._ranked[target]:
            if not parents & barred:
                return -loss, parents
        return self.gain(target, self.required[target]), self.required[target]

    def best(self, target: int, among: int) -> tuple[float, int]:
        """The best gain and parents, after a guess at them."""
        among &= self.candidates[target]
        if among not in self._asked[target]:
            self._asked[target].add(among)
            if not self._covered(target, among):
                used = 0
                for parents in self._guess(target, among):
                    self.gain(target, parents | self.required[target])
                    used |= parents
                self._guessed[target].append((among, used))
                del self._guesses[target, among]
        return self.known(target, among)

    def polish(self, target: int, among: int) -> tuple[float, int]:
        """The best gain and parents, such that no one parent more or less would be better."""
        among &= self.candidates[target]
        parents, found = -1, self.best(target, among)
        while found[1] != parents:
            parents = found[1]
            more = (
                among & ~parents if parents.bit_count() <= _MANY_PARENTS and self.spent < 1 else 0
            )
            for changes in (parents & ~self.required[target], more):
                sets = [parents ^ 1 << j for j in members(changes)]
                self._start(target, sets)
                for changed in sets:
                    self.gain(target, changed)
                if (found := self.known(target, among))[1] != parents:
                    break
        return found

    def expect(self, target: int, among: int) -> None:
        """A hint that `best` will be asked this, so that spare cores can start on it."""
        among &= self.candidates[target]
        if self.pool and among not in self._asked[target] and not self._covered(target, among):
            self._start(target, (g | self.required[target] for g in self._guess(target, among)))

    def _start(self, target: int, sets: Iterable[int]) -> None:
        if self.pool:
            for parents in sets:
                if parents not in self.fitted[target] and (target, parents) not in self._ahead:
                    self._ahead[target, parents] = self.pool.submit(self._fit, target, parents)

    def _covered(self, target: int, among: int) -> bool:
        """Guesses stay the same without candidates that none of them used."""
        barred = ~among
        for all_of, used in reversed(self._guessed[target]):  # the latest is the likeliest
            if not used & barred and all_of & among == among:
                return True
        return False

    def _guess(self, target: int, among: int) -> set[int]:
        if (target, among) not in self._guesses:
            found = guesses(self.groups, target, among, self.penalty)
            for pair in self._pairs[target]:
                if not pair & ~among:
                    found.add(max(found, key=int.bit_count) | pair)
            self._guesses[target, among] = found
        return self._guesses[target, among]

    def support(self, target: int, among: int) -> dict[int, float]:
        """For each candidate, the best gain so far with it less the best without it."""
        among &= self.candidates[target]
        with_it: dict[int, float] = {}
        without: dict[int, float] = {}
        lacking = having = among & ~self.required[target]
        for loss, parents in self._ranked[target]:
            if not parents & ~(among | self.required[target]):
                with_it.update(dict.fromkeys(members(lacking & parents), -loss))
                without.update(dict.fromkeys(members(having & ~parents), -loss))
                lacking, having = lacking & ~parents, having & parents
        return {j: gain - without.get(j, -math.inf) for j, gain in with_it.items()}


def guesses(groups: Sequence[LocalScore], target: int, among: int, penalty: float) -> set[int]:
    """With groups, a parent that one of them needs is a parent in all."""
    offered = indices(among)
    chosen = groups[0].propose(target, offered, penalty)
    for group in groups[1:]:
        chosen |= group.propose(target, offered, penalty)
    return {mask_of(offered[row].tolist()) for row in chosen}


def neighbours(
    groups: Sequence[LocalScore], allowed: NDArray[np.bool_], penalty: float, observed: int
) -> list[int]:
    """Each variable's candidate parents: on a wide table, the few that may be adjacent to it.

    The hidden causes, which follow the `observed` variables, are always among them.
    """
    size = len(allowed)
    if size <= _MOST_CANDIDATES // 2 + 2:
        return [mask_of(np.flatnonzero(column).tolist()) for column in allowed.T]
    linkable = allowed | allowed.T
    strength = sum(_dependence(group.design, size) for group in groups) * linkable
    votes = np.zeros((size, size))
    for target in np.flatnonzero(allowed.any(axis=0)).tolist():
        nearest = np.argsort(-strength[target], kind="stable")[:100]
        offered = mask_of(nearest[linkable[target, nearest]].tolist())
        for parents in guesses(groups, target, offered, penalty / 2):
            votes[target, indices(parents)] = 1
        votes[target, nearest[:4]] += 0.5 * (strength[target, nearest[:4]] > 4 * penalty)
    merit = (votes + votes.T) * (1 + strength / (strength.max() + 1)) * allowed.T
    merit[:, observed:] = 10 * allowed.T[:, observed:]
    ranked = np.argsort(-merit, axis=1, kind="stable")[:, :_MOST_CANDIDATES]
    return [mask_of(row[merit[target, row] > 0].tolist()) for target, row in enumerate(ranked)]


def _dependence(design: Design, size: int) -> Floats:
    """For each pair, the χ² between the smoothest functions of their normal scores."""
    smoothest = np.add.outer(design.width * np.arange(size), [1, 3]).ravel()
    products = design.gram[np.ix_(smoothest, smoothest)].reshape(size, 2, size, 2)
    return design.functions.shape[1] * (products**2).sum(axis=(1, 3))


def affordable_penalty(
    groups: Sequence[LocalScore], candidates: list[int], penalty: float
) -> float:
    """The penalty, raised where nearly all candidates would be parents, as in a slow series."""
    asked = list(enumerate(candidates))[:: len(candidates) // 12 + 1]
    most = _DEAREST * sum(group.rows for group in groups)
    while penalty < most and len(candidates) > _DENSE + 6:
        counts = [max(map(int.bit_count, guesses(groups, *own, penalty))) for own in asked]
        if np.mean(counts) <= _DENSE:
            break
        penalty = min(2 * penalty + 1, most)
    return penalty

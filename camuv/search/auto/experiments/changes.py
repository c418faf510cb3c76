"""The chance that each condition changed each variable's own mechanism."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from camuv.graph.records.experiments import Change
from camuv.model.conditions.departures import departures_of
from camuv.model.conditions.evidence import (
    DRIFT_PRIOR,
    DRIFTS,
    FURTHER,
    Likelihoods,
    change_priors,
    likelihoods,
    log_evidence,
)
from camuv.model.conditions.layout import Layout
from camuv.model.conditions.predictions import Predictor
from camuv.model.conditions.score import ConditionScore
from camuv.protocols import Floats, Problem
from camuv.search.auto.experiments.graphs import Parents

_SOME_CHANGE = 0.8  # the prior chance that a condition with unknown targets changed anything
_LEAST_LISTED, _LEAST_CHANCE = 5, 0.05
_MOST = 0.99
_PER_SIZE, _HUGE = 10.0, 10.0
_WANDERING = 0.25
_LEAST_CONDITIONS, _LARGE = 4, 1.0
_PRIOR_VARIABLES = 5  # as how many variables the prior on drift counts


class _Compared(NamedTuple):
    likelihoods: Likelihoods
    sizes: Floats
    unit: float


class Comparison:
    """Each variable's mechanism, given any parents, set against every condition."""

    def __init__(
        self, score: ConditionScore, further: Floats, layout: Layout, hidden: Sequence[Parents]
    ) -> None:
        """`hidden` has each variable's hidden causes, which are known in the fitted rows alone."""
        self._predictor, self._layout = Predictor(score, further), layout
        self._hidden = [frozenset() if len(further) else own for own in hidden]
        self._nominal = [column.nominal for column in score.columns]
        self._priors, self._drifts = change_priors(layout, len(hidden)), DRIFT_PRIOR
        self._compared, self.evidence = cache(self._compare), cache(self._evidence)

    def learn_drift(self, graph: list[Parents]) -> None:
        """Estimate how common each amount of drift is, from all variables together, by EM.

        Where most columns wander by much of their own deviation, runs differ in ways that the model
        does not know, and their differences are given less weight as evidence for a graph.
        """
        totals = self._logs(graph)[2].sum(axis=2)
        for _ in range(5):
            counts = softmax(totals + np.log(self._drifts), axis=1).sum(axis=0)
            self._drifts = (counts + _PRIOR_VARIABLES * DRIFT_PRIOR) / (
                len(graph) + _PRIOR_VARIABLES
            )

        drifts = softmax(totals + np.log(self._drifts), axis=1) @ DRIFTS[:, 0]
        units = [self._compared(*own).unit for own in enumerate(graph)]
        self._weight = 1 / (1 + (float(np.median(drifts / units)) / _WANDERING) ** 2)

    def changes(self, graphs: list[list[Parents]]) -> tuple[Floats, Floats]:
        """Chances and sizes, averaged over the graphs, as variable × condition but the first."""
        chances, sizes = np.zeros((2, *self._priors.shape))
        for graph in graphs:
            kept, changed, logs = self._logs(graph)
            # A variable's drift is judged from its other conditions.
            others = logs.sum(axis=2, keepdims=True) - logs + np.log(self._drifts)[:, None]
            drifts = softmax(others, axis=1)
            factors = (drifts * changed).sum(axis=1) / (drifts * kept).sum(axis=1)
            own = np.array([self._compared(*own).sizes for own in enumerate(graph)])
            steady = FURTHER * changed[:, 0] / (kept[:, 0] + FURTHER * changed[:, 0])
            found = self._chances(np.clip(factors, 1e-12, 1e12), steady * np.minimum(own, _HUGE))
            chances += found
            sizes += found * own
        return chances / len(graphs), sizes / chances

    def unexplained(self, graph: list[Parents]) -> NDArray[np.bool_]:
        """Cause × effect: setting the one changed the other much, and the graph does not say why.

        Only other conditions can tell that from drift.
        """
        found = np.zeros((len(graph), len(graph)), bool)
        if len(self._layout.targets) > _LEAST_CONDITIONS:
            chances, sizes = self.changes([graph])
            for condition, targets in enumerate(self._layout.targets[1:]):
                changed = (chances[:, condition] >= 0.5) & (sizes[:, condition] >= _LARGE)
                changed[list(targets or ())] = False
                found[list(targets or ())] |= changed
        return found

    def _chances(self, factors: Floats, departed: Floats) -> Floats:
        """Where targets are unknown, there is probably one main change, and any other is rare.

        `factors` are the Bayes factors of a change. A column that many conditions change, as doses
        of one drug do, looks as if it drifted. So how far it has `departed`, drift or not, also
        counts towards being the main change.
        """
        unknown = np.array([targets is None for targets in self._layout.targets[1:]])
        priors = np.where(unknown, FURTHER, self._priors)
        either = 1 - priors + priors * factors
        main = _SOME_CHANGE / len(factors) * (factors / either + _PER_SIZE * departed) * unknown
        main /= main.sum(axis=0) + 1 - _SOME_CHANGE
        return main + (1 - main) * priors * factors / either

    def _logs(self, graph: list[Parents]) -> tuple[Floats, Floats, Floats]:
        """Variable × drift × condition: both likelihoods, and the logarithm of their mixture."""
        both = np.array([self._compared(*own).likelihoods for own in enumerate(graph)])
        kept, changed, priors = both[:, 0], both[:, 1], self._priors[:, None]
        return kept, changed, np.log((1 - priors) * kept + priors * changed)

    def _evidence(self, target: int, parents: Parents) -> float:
        found, unknown = self._compared(target, parents), ~self._layout.targeted(target)[1:]
        return self._weight * log_evidence(
            found.likelihoods, self._priors[target], unknown, self._drifts
        )

    def _compare(self, target: int, parents: Parents) -> _Compared:
        if self._nominal[target]:
            even = np.ones((len(DRIFT_PRIOR), self._priors.shape[1]))
            return _Compared(Likelihoods(even, even), 0 * even[0], 1.0)
        prediction = self._predictor.predict(target, sorted(parents | self._hidden[target]))
        departures = departures_of(prediction, self._layout)
        found = likelihoods(departures, self._layout.targeted(*parents))
        return _Compared(found, departures.sizes[1:], departures.unit)


def listed(chances: Floats, sizes: Floats, labels: Sequence[str], problem: Problem) -> list[Change]:
    """For each condition, the likeliest first, and among equals the largest."""
    found, unlisted = [], problem.past | problem.nominal
    for label, own, size in zip(
        labels, np.minimum(chances, _MOST).round(2).T, sizes.T, strict=True
    ):
        ranked = [i for i in np.lexsort((-size, -own)).tolist() if i not in unlisted]
        found += [
            Change(label, problem.names[i], float(own[i]), float(f"{size[i]:.3g}"))
            for place, i in enumerate(ranked)
            if place < _LEAST_LISTED or own[i] >= _LEAST_CHANCE
        ]
    return found

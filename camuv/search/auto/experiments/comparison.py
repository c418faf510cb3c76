"""Each variable's mechanism, given any parents, set against every condition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from camuv.model.conditions.departures import departures_of
from camuv.model.conditions.evidence import (
    DRIFT_PRIOR,
    DRIFTS,
    Likelihoods,
    change_priors,
    likelihoods,
)
from camuv.model.conditions.layout import Layout
from camuv.model.conditions.predictions import Predictor
from camuv.protocols import Floats

Parents = frozenset[int]

_PRIOR_VARIABLES = 5  # as how many variables the prior on drift counts
_WANDERING = 0.25  # the usual drift, in a column's own deviations, at which evidence counts half


class Compared(NamedTuple):
    """Under one graph. The first three are variable × drift × condition, without the reference.

    `logs` mixes the other two by the prior chance of a change. `sizes` is variable × condition.
    """

    kept: Floats
    changed: Floats
    logs: Floats
    sizes: Floats


class _Local(NamedTuple):
    likelihoods: Likelihoods
    sizes: Floats
    unit: float


class Comparison:
    """`drifts` is each variable's prior on `DRIFTS`.

    `hidden` has each variable's hidden causes. They are parents in every fit.
    """

    def __init__(self, predictor: Predictor, layout: Layout, hidden: Sequence[Parents]) -> None:
        self.layout, self.priors = layout, change_priors(layout, len(hidden))
        self.drifts, self._weight = np.tile(DRIFT_PRIOR, (len(hidden), 1)), 1.0
        self._predictor, self._hidden = predictor, hidden
        self._locals: dict[tuple[int, Parents], _Local] = {}
        self._evidence: dict[tuple[int, Parents], float] = {}

    def learn_drift(self, graph: list[Parents]) -> None:
        """Take each variable's prior from how much the others drift under this graph."""
        totals = self.under(graph).logs.sum(axis=2)
        for _ in range(5):
            own = softmax(totals + np.log(self.drifts), axis=1)
            counts = own.sum(axis=0) - own + _PRIOR_VARIABLES * DRIFT_PRIOR
            self.drifts = counts / counts.sum(axis=1, keepdims=True)
        # Where most columns wander far, the runs differ in ways that the model does not know.
        units = [self._local(*each).unit for each in enumerate(graph)]
        self._weight = 1 / (1 + (float(np.median(own @ DRIFTS[:, 0] / units)) / _WANDERING) ** 2)
        self._evidence.clear()

    def under(self, graph: list[Parents]) -> Compared:
        found = [self._local(*own) for own in enumerate(graph)]
        kept, changed = np.array([own.likelihoods for own in found]).swapaxes(0, 1)
        logs = _mixed(Likelihoods(kept, changed), self.priors[:, None])
        return Compared(kept, changed, logs, np.array([own.sizes for own in found]))

    def evidence(self, target: int, parents: Parents) -> float:
        """The log marginal likelihood of the departures, where the variable was not a target."""
        if (target, parents) not in self._evidence:
            logs = _mixed(self._local(target, parents).likelihoods, self.priors[target])
            totals = logs @ ~self.layout.targeted(target)[1:] + np.log(self.drifts[target])
            self._evidence[target, parents] = self._weight * float(np.logaddexp.reduce(totals))
        return self._evidence[target, parents]

    def _local(self, target: int, parents: Parents) -> _Local:
        if (target, parents) not in self._locals:
            prediction = self._predictor.predict(target, sorted(parents | self._hidden[target]))
            departures = departures_of(prediction, self.layout)
            found = likelihoods(departures, self.layout.targeted(*parents))
            self._locals[target, parents] = _Local(found, departures.sizes[1:], departures.unit)
        return self._locals[target, parents]


def _mixed(found: Likelihoods, priors: Floats) -> Floats:
    return np.log((1 - priors) * found.kept + priors * found.changed)

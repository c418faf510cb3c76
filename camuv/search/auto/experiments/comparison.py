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
from camuv.model.rows import Mask
from camuv.protocols import Floats

Parents = frozenset[int]

_PRIOR_VARIABLES = 5  # as how many variables the prior on drift counts
_WANDERING = 0.25  # the usual drift, in a column's own deviations, at which evidence counts half
_MOVED = 3.0  # standard errors
_LARGE = 0.4  # a departure, in the column's own deviations
_SURPRISES, _PER_VARIABLE = 1.0, 0.05  # large departures at which a condition counts half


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
    departs: Mask


class Comparison:
    """`drifts` is each variable's prior on `DRIFTS`.

    `hidden` has each variable's hidden causes. They are parents in every fit.
    """

    def __init__(self, predictor: Predictor, layout: Layout, hidden: Sequence[Parents]) -> None:
        self.layout, self.priors = layout, change_priors(layout, len(hidden))
        self.drifts = np.tile(DRIFT_PRIOR, (len(hidden), 1))
        self._weights = np.ones(len(layout.sizes) - 1)
        self._predictor, self._hidden = predictor, hidden
        self._locals: dict[tuple[int, Parents], _Local] = {}
        self._supports: dict[tuple[int, int, Parents], float] = {}

    def learn_drift(self, graph: list[Parents]) -> None:
        """Take each variable's prior from how much the others drift under this graph."""
        totals = self.under(graph).logs.sum(axis=2)
        for _ in range(5):
            own = softmax(totals + np.log(self.drifts), axis=1)
            counts = own.sum(axis=0) - own + _PRIOR_VARIABLES * DRIFT_PRIOR
            self.drifts = counts / counts.sum(axis=1, keepdims=True)
        # Where most columns wander far, or a condition upsets many mechanisms, the runs differ in
        # ways that the model does not know.
        fits = [self._local(*each) for each in enumerate(graph)]
        wandering = np.median(own @ DRIFTS[:, 0] / [fit.unit for fit in fits]) / _WANDERING
        upset = [
            fit.departs & (fit.sizes > _LARGE) & ~self.layout.targeted(target)[1:]
            for target, fit in enumerate(fits)
        ]
        surprises = np.maximum(np.sum(upset, axis=0) - self.layout.unknown[1:], 0)
        surprises = surprises / (_SURPRISES + _PER_VARIABLE * len(graph))
        self._weights = 1 / (1 + wandering**2) / (1 + surprises**2)
        self._supports.clear()

    def under(self, graph: list[Parents]) -> Compared:
        found = [self._local(*own) for own in enumerate(graph)]
        kept, changed = np.array([own.likelihoods for own in found]).swapaxes(0, 1)
        logs = _mixed(Likelihoods(kept, changed), self.priors[:, None])
        return Compared(kept, changed, logs, np.array([own.sizes for own in found]))

    def support(self, cause: int, effect: int, others: Parents) -> float:
        """The log Bayes factor for an edge, from the conditions in which its cause moved.

        The rest only tell how much the effect drifts. They would count against any strong cause,
        since drift stands out more beside the little noise that it leaves.
        """
        if (cause, effect, others) not in self._supports:
            kept = ~self.layout.targeted(effect)[1:]
            moved = self._local(cause, frozenset()).departs | self.layout.targeted(cause)[1:]
            with_it, without = (
                self._evidence(effect, own, kept) - self._evidence(effect, own, kept & ~moved)
                for own in (others | {cause}, others)
            )
            self._supports[cause, effect, others] = with_it - without
        return self._supports[cause, effect, others]

    def _evidence(self, target: int, parents: Parents, conditions: Mask) -> float:
        """The log marginal likelihood of the departures in these conditions."""
        logs = _mixed(self._local(target, parents).likelihoods, self.priors[target])
        totals = logs @ (self._weights * conditions) + np.log(self.drifts[target])
        return float(np.logaddexp.reduce(totals))

    def _local(self, target: int, parents: Parents) -> _Local:
        if (target, parents) not in self._locals:
            prediction = self._predictor.predict(target, sorted(parents | self._hidden[target]))
            departures = departures_of(prediction, self.layout)
            found = likelihoods(departures, self.layout.targeted(*parents))
            departs = [np.abs(own.value[1:]) > _MOVED * own.error[1:] for own in departures[:2]]
            self._locals[target, parents] = _Local(
                found, departures.sizes[1:], departures.unit, np.logical_or(*departs)
            )
        return self._locals[target, parents]


def _mixed(found: Likelihoods, priors: Floats) -> Floats:
    return np.log((1 - priors) * found.kept + priors * found.changed)

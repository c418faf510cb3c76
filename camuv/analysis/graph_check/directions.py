"""Which of two graphs fits better, by Vuong's test: neither has to be right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from camuv.analysis.system.diagram import Diagram
from camuv.analysis.system.sample import Sample

# Choosing forms and densities adds about this much noise to a score, in log-likelihood.
_CHOICE = 3.0


class Comparison(NamedTuple):
    """`gain` is in penalised log-likelihood, and `p` is small if the other graph fits better."""

    gain: float
    p: float


def gain_of(samples: Sequence[Sample], diagram: Diagram, other: Diagram) -> float:
    return sum(
        sample.equation(v, other.parents[v]).gain - sample.equation(v, diagram.parents[v]).gain
        for sample in samples
        for v in _changed(diagram, other)
    )


def compare(samples: Sequence[Sample], diagram: Diagram, other: Diagram) -> Comparison:
    changed, variance = _changed(diagram, other), 0.0
    for sample in samples:
        differences = np.zeros(len(sample.rows))
        for v in changed:
            differences += sample.equation(v, other.parents[v]).row_gains()
            differences -= sample.equation(v, diagram.parents[v]).row_gains()
        inflation = sample.dependence.inflation_of_sum(differences) / sample.seen(changed)
        variance += (len(differences) * differences.var() + _CHOICE**2) * inflation
    gain = gain_of(samples, diagram, other)
    return Comparison(gain, float(ndtr(-gain / math.sqrt(variance))))


def turned(diagram: Diagram, cause: int, effect: int) -> Diagram | None:
    """With that edge reversed, unless that makes a cycle."""
    without = diagram.without_edge(cause, effect)
    return None if cause in without.ancestors[effect] else without.with_edge(effect, cause)


def _changed(diagram: Diagram, other: Diagram) -> list[int]:
    return sorted({effect for _, effect in diagram.edges ^ other.edges})

"""Bounds on the chances of arrows between the effects of hidden causes.

Draws of the causes agree with the arrows that they were drawn under. So an arrow between two items
must also beat its reverse, and correlated noises, in a model where the causes stay unknown.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from camuv.model.linear.sem import Mask, Model
from camuv.protocols import Floats, Problem
from camuv.search.auto.hidden.normal_scores import NormalScores
from camuv.search.auto.hidden.scales import WEAK, salient
from camuv.search.auto.structure.likeliest import Structure

UNSURE = 0.8  # the greatest chance of an arrow that another explanation could replace
STRONG = 0.3  # an edge's standardised weight
_DECISIVE, _SURE = 10.0, 0.9  # a lead in log-likelihood over both rivals, and the chance it earns


class Bounds(NamedTuple):
    """The least and the greatest chance of each arrow, as cause × effect.

    An arrow whose own chance reaches `spared` has no ceiling.
    """

    floor: Floats | float = 0.0
    ceiling: Floats | float = 1.0
    spared: float = np.inf

    def applied(self, edge: Floats, problem: Problem, *, unless_known: bool) -> Floats:
        """What an arrow loses goes to its reverse. `unless_known` spares those that have none."""
        excess = np.maximum(edge - self.ceiling, 0) * ~problem.required * (edge < self.spared)
        excess *= problem.allowed.T | (not unless_known)
        edge = np.maximum(edge - excess + excess.T * problem.allowed, self.floor)
        return np.where(self.floor, edge, np.minimum(edge, 1 - edge.T))


def between_items(model: Model, structure: Structure, scores: NormalScores) -> Bounds:
    """The linear model must suit the table. Where the scales fit only roughly, few arrows pass."""
    items, rough = salient(model.loadings), model.sample.rows < scores.sample.rows
    both = np.outer(items.any(axis=1), items.any(axis=1))
    weights, leads = np.abs(model.weights[:, : model.size]), np.minimum(*model.rivals())
    if rough:
        leads *= (weights > STRONG) & ~(items @ items.T)
    leads *= weights > WEAK
    ceiling = np.where(both, np.maximum(expit(leads / (4 if rough else 2) - 1), UNSURE), 1)
    floor = np.where(both & (leads > _DECISIVE) & scores.edges(structure) & (not rough), _SURE, 0)
    bounds = _placed(floor, ceiling, scores, structure.space.observed)
    return bounds._replace(ceiling=np.maximum(bounds.ceiling, _curved_edges(structure)))


def beside_categories(bounds: Bounds, items: Mask, structure: Structure) -> Bounds:
    """No hidden cause is fitted for a category, so its link to an item may be that cause's."""
    columns = structure.space.groups[0].columns[: len(items)]
    pairs = np.outer(items, [column.nominal for column in columns])
    return bounds._replace(ceiling=np.where(pairs | pairs.T, UNSURE, bounds.ceiling))


def in_doubt(pairs: Mask, scores: NormalScores, size: int) -> Bounds:
    return _placed(np.zeros(pairs.shape), np.where(pairs, UNSURE, 1), scores, size)


def _placed(floor: Floats, ceiling: Floats, scores: NormalScores, size: int) -> Bounds:
    least, most, own = np.zeros((size, size)), np.ones((size, size)), np.ix_(*[scores.places] * 2)
    least[own], most[own] = floor.T, ceiling.T
    return Bounds(least, most)


def _curved_edges(structure: Structure) -> Mask:
    """Cause × effect. Between columns of many values, a curve has a direction of its own."""
    size, columns = structure.space.observed, structure.space.groups[0].columns
    fine = np.array([column.distinct > len(column.values) / 10 for column in columns[:size]])
    curved = structure.edges[:size, :size] & np.outer(fine, fine)
    for cause, effect in np.argwhere(curved).tolist():
        curved[cause, effect] = structure.mechanisms[0][effect].bends(cause)
    return curved

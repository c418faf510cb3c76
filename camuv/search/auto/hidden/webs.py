"""Columns that the likeliest graph links in a dense web, which a hidden cause could explain too."""

from typing import NamedTuple

import numpy as np

from camuv.graph.paths import core
from camuv.model.linear.factors import factor_loadings
from camuv.model.linear.sem import Mask, Model
from camuv.search.auto.hidden.normal_scores import NormalScores
from camuv.search.auto.hidden.scales import SALIENT, WEAK, spanning_tree
from camuv.search.auto.structure.likeliest import Structure

_LEAST_COLUMNS = 5
_MOST_EDGES = 500  # beyond them, the linear search takes longer than the graph did
_MOST_FROM_ONE = 0.9  # of what is known of the factor
_SLACK = 0.1  # per row, since one straight factor is a rough model of several curved causes
_CANCELLING, _ERRORS = 1.5, 1.0  # a standardised loading; and a correlation in standard errors
_MOST_COLUMNS, _CLEARLY = 0.75, 3.0  # a share of the table; and a margin, in penalties
_CLOSE = 0.6  # the median correlation among columns that all move together


class Web(NamedTuple):
    """`model` has one factor for the `members`. If it is `likely`, it is stated as a cause."""

    members: Mask
    model: Model
    likely: bool


def dense_core(edges: Mask) -> Mask:
    """The columns that each have three links or more among themselves, if they are enough."""
    members = np.zeros(len(edges), bool)
    members[np.ravel(core([(a, b) for a, b in np.argwhere(edges).tolist()], 3)).astype(int)] = True
    return members & (members.sum() >= _LEAST_COLUMNS)


def find_web(plain: Structure, scores: NormalScores) -> Web | None:
    """A web that one factor, which is no measured column, explains about as well as its edges."""
    edges, sample = scores.edges(plain), scores.sample
    if not (members := dense_core(edges)).any() or edges.sum() > _MOST_EDGES:
        return None
    loadings = np.zeros((len(edges), 1))
    loadings[members] = factor_loadings(sample.correlation[members][:, members], 1)
    loadings *= np.abs(loadings) > WEAK
    items, tree = loadings[:, 0] != 0, spanning_tree(sample)
    rival, outside = scores.without_factors(plain), ~np.outer(items, items)
    models = [
        Model.started(sample, rival.edges & kept, loadings, np.eye(1)).searched()
        for kept in (outside, outside | tree | tree.T)
    ]
    if not (models := list(filter(_credible, models))):
        return None
    model = max(models, key=lambda model: model.gain)

    margin, effects = model.gain - rival.gain, model.loadings[:, 0] != 0
    moving = members & (np.abs(loadings[:, 0]) >= SALIENT)
    together = np.abs(sample.correlation[moving][:, moving])
    # Measured causes, such as an experiment's inputs, show as members that are not correlated.
    likely = (
        min(moving.sum(), effects.sum()) > _LEAST_COLUMNS
        and edges[moving][:, moving].sum() >= 2 * moving.sum()
        and np.median(together) >= _CLOSE
        and together.min() >= SALIENT / 2
        and margin > -_SLACK * sample.rows
    )
    if likely:
        return Web(moving | effects, model, True)
    # A factor fits such columns only if edges take back what it gives them.
    unrelated = np.abs(sample.correlation[effects][:, effects]).min() < _ERRORS / sample.rows**0.5
    cancels = unrelated and np.abs(model.loadings).max() > _CANCELLING
    # Among a few columns, one factor often wins narrowly over two confounders of pairs.
    wins = margin > sample.penalty * (0 if members.mean() >= _MOST_COLUMNS else _CLEARLY)
    return Web(members, model, False) if wins and not cancels else None


def _credible(model: Model) -> bool:
    signals = model.loadings[:, 0] ** 2 / model.noises
    enough = np.count_nonzero(signals) >= _LEAST_COLUMNS - 1
    return bool(enough and signals.max() < _MOST_FROM_ONE * signals.sum())

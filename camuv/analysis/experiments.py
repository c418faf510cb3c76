"""Which column to set next: the one whose experiment would settle the most links."""

import numpy as np

from camuv.graph import CausalGraph, PairChances
from camuv.graph.records.experiments import Experiment
from camuv.graph.text import lagged_copies
from camuv.protocols import Floats

_USUAL_STRENGTH = 0.55  # of a link whose strength the graph does not hold
_SEEN = 0.2  # the share of a target's shift that shows in half of the experiments
_UNSURE = 0.15  # a pair counts in full once its likeliest verdict is this far from certain
_LEAST_OF_HIDDEN = 0.2  # and a hidden pair for this much in any case
_NO_ARROW = 0.3  # what ruling an edge out is worth, beside finding one
_REPEATED = 0.2  # what an experiment is worth on a column that one has changed already
_LEAST_GAIN, _LEAST_NAMED, _MOST_NAMED = 0.01, 0.2, 10


def advise(graph: CausalGraph) -> tuple[Experiment, ...]:
    """The columns that would settle anything, the best first. Only `search="auto"` gives any.

    Setting a column moves all that is downstream of it. Where that moves one end of a link, the
    other end shows whether it follows.
    """
    names = sorted(set(graph.variables) - lagged_copies(graph))
    places = {name: place for place, name in enumerate(names)}
    pairs = [pair for pair in graph.probabilities if set(pair.between) <= places.keys()]
    stakes = np.array(_stakes(graph, pairs))
    if not stakes.any():
        return ()
    a, b = np.array([[places[name] for name in pair.between] for pair in pairs]).T
    forward, backward = np.array([(pair.forward, pair.backward) for pair in pairs]).T
    known = {frozenset((edge.cause, edge.effect)): edge.strength for edge in graph.edges}
    strengths = np.array([known.get(frozenset(pair.between)) or _USUAL_STRENGTH for pair in pairs])
    chances, passed = np.zeros((2, len(names), len(names)))
    chances[a, b], chances[b, a] = forward, backward
    passed[a, b] = passed[b, a] = strengths
    reached, shifts = _best_paths(chances), _best_paths(passed * (chances > 0.1))
    moved = reached * shifts**2 / (shifts**2 + _SEEN**2) * (1 + _SEEN**2)

    at = np.flatnonzero(stakes)
    a, b, forward, backward = a[at], b[at], forward[at], backward[at]
    settled = stakes[at] * np.maximum(
        moved[:, a] * _settled(forward, backward), moved[:, b] * _settled(backward, forward)
    )
    done = {change.variable for change in graph.changes if change.chance >= 0.5}
    settled[[places[name] for name in done & places.keys()]] *= _REPEATED

    found = []
    for name, own in zip(names, settled, strict=True):
        most = np.argsort(-own, kind="stable")[:_MOST_NAMED]
        links = [pairs[at[k]].between for k in most if own[k] >= _LEAST_NAMED * own.max()]
        if own.sum() >= _LEAST_GAIN:
            found.append(Experiment(name, round(float(own.sum()), 2), tuple(links)))
    return tuple(sorted(found, key=lambda experiment: -experiment.gain))


def _stakes(graph: CausalGraph, pairs: list[PairChances]) -> list[float]:
    """How far each pair is from settled. An experiment adds nothing to a known direction."""
    known = {frozenset((edge.cause, edge.effect)) for edge in graph.edges}
    known |= {frozenset(mark.between) for mark in graph.marks if mark.ordered}
    hidden = {frozenset(pair.between) for pair in graph.hidden_pairs}
    stakes = []
    for pair in pairs:
        ends, doubt = frozenset(pair.between), 1 - max(pair.forward, pair.backward, 1 - pair.linked)
        if ends in hidden:
            stakes.append(min(max(doubt / _UNSURE, _LEAST_OF_HIDDEN), 1.0))
        else:
            stakes.append(0.0 if ends in known or pair.linked < _UNSURE else 1.0)
    return stakes


def _settled(away: Floats, towards: Floats) -> Floats:
    """What moving one end is expected to settle, given the chances of an edge from it and to it.

    If the other end follows, the edge is found. If not, it is reversed or there is none, and the
    pair is settled only if one of these was far the likelier.
    """
    neither = np.maximum(1 - away - towards, 0)
    share = towards / (towards + neither + 1e-9)
    return away + towards * share**3 + _NO_ARROW * neither * (1 - share) ** 3


def _best_paths(weights: Floats) -> Floats:
    """From each variable to each other, the largest product of the weights along a path."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    costs = np.where(weights > 0.05, 1e-6 - np.log(np.clip(weights, 0.05, 1)), 0)
    return np.exp(-dijkstra(csr_array(costs), limit=4))

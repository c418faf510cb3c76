"""Each pair's probabilities, from three networks in turn.

The first weighs each link on its own. The second weighs it again among the first one's links, and
the third weighs the hidden paths that follow.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from camuv.protocols import Floats
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.network import Network
from camuv.search.auto.evidence.surroundings import MOST, Links, with_neighbours, with_paths

LINK_OUTPUTS = ("forward", "backward", "mediated", "confounded")

# Chosen on half of the Tübingen pairs, where the networks alone do worse.
_VOTERS, _VOTE, _BY_RANGE, _DISCOUNT = ("additive", "normal", "unscaled"), 0.7, 1.3, 0.3
_MOST_BY_VOTES = 0.8
_TIED = np.arcsinh(2 / 4)  # a lead of 2 in log-likelihood, on the scale of the feature
_FEW_LEVELS = np.log(7.5 / 30)  # on the scale of the feature


def weigh_links(
    features: Features,
    first: Network,
    second: Network,
    allowed: NDArray[np.bool_],
    required: NDArray[np.bool_],
) -> Links:
    among = with_neighbours(features, links_by(first, features, allowed, required))
    links = links_by(second, among, allowed, required)
    free = allowed & allowed.T & ~(required | required.T)
    voted = _without_habit(np.minimum(_with_votes(links.edge, features), MOST), features)
    edge = np.where(free, voted, links.edge)
    return links._replace(edge=edge, mediated=np.minimum(links.mediated, edge))


def links_by(
    network: Network, features: Features, allowed: NDArray[np.bool_], required: NDArray[np.bool_]
) -> Links:
    outputs = np.zeros((len(LINK_OUTPUTS), *allowed.shape))
    outputs[:, *features.pairs.T] = network(features.names, features.values).T
    forward, backward, mediated, confounded = outputs
    # Each pair was asked both ways round, so that the order of the columns cannot matter.
    edge = (forward + backward.T) / 2 * allowed
    edge = np.minimum(edge / np.maximum(edge + edge.T, 1), MOST)
    edge = np.where(required, 1.0, edge * ~required.T)
    return Links(edge, np.minimum(mediated, edge), (confounded + confounded.T) / 2)


def _with_votes(edge: Floats, features: Features) -> Floats:
    """Where no third variable helps to direct a link, simpler rules get a say of their own.

    They are three narrower models, and that a cause fills its range more evenly than its effect.
    They can turn a guess, but never make an arrow sure.
    """
    column, linked, votes = features.column, edge + edge.T, np.zeros_like(edge)
    models = np.mean([column(f"ab_{v}_chance") - column(f"ba_{v}_chance") for v in _VOTERS], axis=0)
    ranges = np.tanh(3 * (column("b_range") - column("a_range")))
    measured = np.minimum(column("a_levels"), column("b_levels")) > _FEW_LEVELS
    odds = np.log((edge + 1e-9) / (edge.T + 1e-9))
    own = _VOTE * models + _BY_RANGE * ranges - _DISCOUNT * odds[*features.pairs.T]
    votes[*features.pairs.T] = own * measured
    second, first = np.sort(linked, axis=1)[:, -2:].T[:, :, None]
    other = np.where(linked < first, first, second)
    voted = linked * expit(odds + (1 - np.maximum(other, other.T)) * votes)
    most = np.maximum(edge, _MOST_BY_VOTES)
    return np.clip(voted, linked - most.T, most)


def _without_habit(edge: Floats, features: Features) -> Floats:
    """Most simulated categories are causes. That alone must not make an arrow from one sure."""
    tied = (features.column("a_nominal") > 0) & (features.column("ab_wide_margin") < _TIED)
    excess = np.zeros_like(edge)
    excess[*features.pairs[tied].T] = np.maximum(edge[*features.pairs[tied].T] - _MOST_BY_VOTES, 0)
    return edge - excess + excess.T


def weigh_hidden(features: Features, links: Links, network: Network) -> Floats:
    """The chance of a UCP or a UBP. A pair that shows no link has only what its paths imply."""
    widened, hidden = with_paths(features, links)
    hidden[*features.pairs.T] = network(widened.names, widened.values)[:, 0]
    return np.minimum((hidden + hidden.T) / 2, MOST)

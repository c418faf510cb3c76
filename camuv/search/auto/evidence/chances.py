"""Each pair's probabilities. One network weighs its link, and another the paths that follow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from camuv.protocols import Floats
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.network import Network

LINK_OUTPUTS = ("forward", "backward", "mediated", "confounded")

_MOST = 0.995  # no table is known to obey the simulations so well as to earn more
_OVERLAP = 0.5  # paths that are summed often pass the same hidden variable
# Chosen on half of the Tübingen pairs, where the network alone does no better than a coin.
_VOTERS, _VOTE, _DISCOUNT = ("additive", "normal", "unscaled"), 1.0, 0.3


class Links(NamedTuple):
    """`edge` and `mediated` are cause × effect, and `confounded` is symmetric."""

    edge: Floats
    mediated: Floats
    confounded: Floats


def weigh_links(
    features: Features,
    network: Network,
    allowed: NDArray[np.bool_],
    required: NDArray[np.bool_],
) -> Links:
    outputs = np.zeros((len(LINK_OUTPUTS), *allowed.shape))
    outputs[:, *features.pairs.T] = network(features.names, features.values).T
    forward, backward, mediated, confounded = outputs
    # Each pair was asked both ways round, so that the order of the columns cannot matter.
    edge = (forward + backward.T) / 2
    edge = _with_votes(edge / np.maximum(edge + edge.T, 1), features)
    # The chance of a link stays, where knowledge bars one of its directions.
    edge = np.minimum((edge + edge.T * ~allowed.T) * allowed, _MOST)
    edge = np.where(required, 1.0, edge * ~required.T)
    return Links(edge, np.minimum(mediated, edge), (confounded + confounded.T) / 2)


def _with_votes(edge: Floats, features: Features) -> Floats:
    """Where no third variable helps to direct a link, narrower models get a say of their own."""
    linked, votes = edge + edge.T, np.zeros_like(edge)
    columns = [features.names.index(f"ab_{view}_chance") for view in _VOTERS]
    votes[*features.pairs.T] = features.values[:, columns].mean(axis=1)
    second, first = np.sort(linked, axis=1)[:, -2:].T[:, :, None]
    other = np.where(linked < first, first, second)
    alone = 1 - np.maximum(other, other.T)
    odds = np.log((edge + 1e-9) / (edge.T + 1e-9))
    return linked * expit(odds + alone * (_VOTE * (votes - votes.T) - _DISCOUNT * odds))


def weigh_hidden(features: Features, links: Links, network: Network) -> Floats:
    """The chance of a UCP or a UBP. A pair that shows no link has only what its paths imply."""
    widened, hidden = with_paths(features, links)
    hidden[*features.pairs.T] = network(widened.names, widened.values)[:, 0]
    return np.minimum((hidden + hidden.T) / 2, _MOST)


def with_paths(features: Features, links: Links) -> tuple[Features, Floats]:
    """Adds the hidden paths that the links imply, and gives their chance if all are independent.

    No regression removes the noise of what is upstream of a hidden mediator from its effect. A
    pair is hidden if it shares such a noise, or a common cause.
    """
    edge, mediated, confounded = links
    upstream = _likeliest_paths(edge)
    # Whose noise stays in which variable. Each keeps its own.
    stays = -np.expm1(upstream @ np.log1p(-np.minimum(mediated, _MOST)))
    np.fill_diagonal(stays, 0)
    through = confounded @ stays
    shared = np.minimum(stays.T @ stays, 1)
    indirect = (shared * _OVERLAP + through + through.T) * _OVERLAP
    implied = 1 - (1 - stays) * (1 - stays.T) * (1 - confounded) * np.exp(-indirect)
    np.fill_diagonal(implied, 0)

    a, b = features.pairs.T
    directed = {"edge": edge, "mediated": mediated, "upstream": upstream}
    directed |= {"stays": stays, "through": through}
    ends = {"mediated": mediated.max(axis=0), "confounded": confounded.max(axis=0)}
    columns = {
        **{f"ab_{name}": matrix[a, b] for name, matrix in directed.items()},
        **{f"ba_{name}": matrix[b, a] for name, matrix in directed.items()},
        **{f"a_{name}": vector[a] for name, vector in ends.items()},
        **{f"b_{name}": vector[b] for name, vector in ends.items()},
        "confounded": confounded[a, b],
        "shared_noise": shared[a, b],
        "implied": logit(np.clip(implied[a, b], 1 - _MOST, _MOST)),
    }
    values = np.column_stack([features.values, *columns.values()])
    return features._replace(names=[*features.names, *columns], values=values), implied


def _likeliest_paths(edge: Floats) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    costs = np.where(edge > 0.2, 1e-6 - np.log(np.maximum(edge, 0.2)), 0)
    return np.exp(-dijkstra(csr_array(costs)))

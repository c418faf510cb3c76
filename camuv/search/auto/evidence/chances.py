"""Each pair's probabilities, from the network's answers and what follows from them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.protocols import Floats
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.network import Network

_MOST = 0.995  # no table is known to obey the simulations so well as to earn more


class PairMatrices(NamedTuple):
    """`edge` and `mediated` are cause × effect; the other two are symmetric."""

    edge: Floats
    mediated: Floats
    confounded: Floats
    hidden: Floats


def weigh(
    features: Features, network: Network, allowed: NDArray[np.bool_], required: NDArray[np.bool_]
) -> PairMatrices:
    columns = [features.names.index(name) for name in network.names]
    outputs = np.zeros((4, *allowed.shape))
    outputs[:, features.pairs[:, 0], features.pairs[:, 1]] = network(features.values[:, columns]).T
    forward, backward, mediated, confounded = outputs
    # Each pair was asked both ways round, so that the order of the columns cannot matter.
    edge = (forward + backward.T) / 2
    edge /= np.maximum(edge + edge.T, 1)
    # The chance of a link stays, where knowledge bars one of its directions.
    edge = np.minimum((edge + edge.T * ~allowed.T * (edge > edge.T / 4)) * allowed, _MOST)
    edge = np.where(required, 1.0, edge * ~required.T)
    mediated, confounded = np.minimum(mediated, edge), (confounded + confounded.T) / 2
    return PairMatrices(edge, mediated, confounded, _hidden(edge, mediated, confounded))


def _hidden(edge: Floats, mediated: Floats, confounded: Floats) -> Floats:
    """The chance of a UCP or a UBP, with the hidden variables taken as independent.

    No regression removes the noise of what is upstream of a hidden mediator from its effect. A
    pair is hidden if it shares such a noise, or a common cause.
    """
    upstream = _likeliest_paths(edge)
    # Whose noise stays in which variable. Each keeps its own.
    stays = -np.expm1(upstream @ np.log1p(-np.minimum(mediated, _MOST)))
    np.fill_diagonal(stays, 0)
    through = confounded @ stays
    shared = np.minimum(stays.T @ stays, 1) * _OVERLAP + through + through.T
    apart = (1 - stays) * (1 - stays.T) * (1 - confounded) * np.exp(-shared * _OVERLAP)
    np.fill_diagonal(apart, 1)
    return np.minimum(1 - apart, _MOST)


_OVERLAP = 0.5  # paths that are summed often pass the same hidden variable


def _likeliest_paths(edge: Floats) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    costs = np.where(edge > 0.2, 1e-6 - np.log(np.maximum(edge, 0.2)), 0)
    return np.exp(-dijkstra(csr_array(costs)))

"""Features of a pair that follow from the chances of the links around it."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from camuv.protocols import Floats
from camuv.search.auto.evidence.features import Features

MOST = 0.995  # no table is known to obey the simulations so well as to earn a higher chance
_OVERLAP = 0.5  # paths that are summed often pass the same hidden variable


class Links(NamedTuple):
    """`edge` and `mediated` are cause × effect, and `confounded` is symmetric."""

    edge: Floats
    mediated: Floats
    confounded: Floats


def with_neighbours(features: Features, links: Links) -> Features:
    """Adds what the other links make of a pair: do they explain its correlation, or direct it?

    A path through a collider explains no correlation, though it makes a fit want an edge.
    """
    edge, mediated, confounded = links
    size, fitted = np.zeros((2, *edge.shape))
    size[*features.pairs.T] = np.tanh(features.column("ab_correlation"))
    fitted[*features.pairs.T] = features.column("ab_fitted")
    linked = edge + edge.T

    def treks(edge: Floats, confounded: Floats) -> Floats:
        ending = (edge + confounded) @ edge
        return ending + ending.T + edge.T @ edge

    explained = np.minimum(treks(edge * size, confounded * size), 1)
    directed = {
        "first_edge": _log_odds(edge),
        "first_mediated": mediated,
        "indirect": np.tanh(np.maximum(edge @ _likeliest_paths(edge) - edge, 0)),
        "opened": np.tanh(edge @ (fitted * (1 - edge))),
        "beside_hidden": np.tanh(edge @ confounded),
        "other_causes": np.log1p(edge.sum(axis=0) - edge),
        "other_effects": np.log1p(edge.sum(axis=1)[:, None] - edge),
        "collider": np.log1p(np.maximum(np.exp(-8 * size) @ edge - edge, 0)),
        "passed_on": np.tanh(edge.T @ ((1 - linked) * size)),
        "alike_causes": np.tanh(size**6 @ linked),
    }
    shared = {
        "first_confounded": _log_odds(confounded),
        "other_trek": np.tanh(treks(edge, confounded)),
        "explained_correlation": explained,
        "left_correlation": np.tanh(4 * (size - explained)),
        "same_effects": np.tanh(edge @ edge.T),
    }
    return features.extended(directed, {"confounders": np.log1p(confounded.sum(axis=0))}, shared)


def with_paths(features: Features, links: Links) -> tuple[Features, Floats]:
    """Adds the hidden paths that the links imply, and gives their chance if all are independent.

    No regression removes the noise of what is upstream of a hidden mediator from its effect. A
    pair is hidden if it shares such a noise, or a common cause.
    """
    edge, mediated, confounded = links
    upstream = _likeliest_paths(edge)
    # Whose noise stays in which variable. Each keeps its own.
    stays = -np.expm1(upstream @ np.log1p(-np.minimum(mediated, MOST)))
    np.fill_diagonal(stays, 0)
    through = confounded @ stays
    noise = np.minimum(stays.T @ stays, 1)
    indirect = (noise * _OVERLAP + through + through.T) * _OVERLAP
    implied = 1 - (1 - stays) * (1 - stays.T) * (1 - confounded) * np.exp(-indirect)
    np.fill_diagonal(implied, 0)

    directed = {"edge": edge, "mediated": mediated, "upstream": upstream}
    directed |= {"stays": stays, "through": through}
    ends = {"mediated": mediated.max(axis=0), "confounded": confounded.max(axis=0)}
    shared = {"confounded": confounded, "shared_noise": noise, "implied": _log_odds(implied)}
    return features.extended(directed, ends, shared), implied


def _log_odds(chances: Floats) -> Floats:
    return logit(np.clip(chances, 1 - MOST, MOST))


def _likeliest_paths(edge: Floats) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    costs = np.where(edge > 0.2, 1e-6 - np.log(np.maximum(edge, 0.2)), 0)
    return np.exp(-dijkstra(csr_array(costs)))

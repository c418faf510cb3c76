import numpy as np
import pytest

from camuv.search.auto.evidence.chances import weigh_links
from camuv.search.auto.evidence.features import Features


def edges(links):
    """The network is sure of each link and not of its direction. Every voter says forward."""
    pairs = np.array([*links, *(link[::-1] for link in links)])
    votes = np.repeat([[1.0] * 3, [0.0] * 3], len(links), axis=0)
    names = [f"ab_{view}_chance" for view in ("additive", "normal", "unscaled")]
    allowed = ~np.eye(3, dtype=bool)

    def network(names, values):
        return np.tile([0.5, 0.5, 0.0, 0.0], (len(values), 1))

    return weigh_links(Features(names, pairs, votes), network, allowed, allowed & False).edge


def test_votes_direct_a_lone_link_and_keep_its_chance():
    edge = edges([(0, 1)])
    assert edge[0, 1] > 2 * edge[1, 0]
    assert edge[0, 1] + edge[1, 0] == pytest.approx(1)


def test_votes_have_no_say_beside_another_link():
    edge = edges([(0, 1), (1, 2)])
    assert [edge[0, 1], edge[1, 2]] == pytest.approx([0.5, 0.5])

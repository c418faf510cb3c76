import numpy as np
import pytest

from camuv.search.auto.evidence.chances import weigh_links
from camuv.search.auto.evidence.features import Features
from camuv.search.auto.evidence.surroundings import Links, with_neighbours


def features(links, levels=0.0):
    """Every voter says forward."""
    pairs = np.array([*links, *(link[::-1] for link in links)])
    forward = np.repeat([1.0, 0.0], len(links))
    columns = {"a_range": 1 - forward, "b_range": forward}
    for view in ("additive", "normal", "unscaled"):
        columns |= {f"ab_{view}_chance": forward, f"ba_{view}_chance": 1 - forward}
    same = {"a_levels": levels, "b_levels": 0, "ab_correlation": 0.5, "ab_fitted": 1}
    same |= {"a_nominal": 0, "ab_wide_margin": 0}
    columns |= {name: np.full(len(pairs), value) for name, value in same.items()}
    return Features(list(columns), pairs, np.column_stack(list(columns.values())))


def edges(links, levels=0.0):
    """The networks are sure of each link, and not of its direction."""
    allowed = ~np.eye(3, dtype=bool)

    def network(names, values):
        return np.tile([0.5, 0.5, 0.0, 0.0], (len(values), 1))

    return weigh_links(features(links, levels), network, network, allowed, allowed & False).edge


def test_votes_direct_a_lone_link_keep_its_chance_and_make_no_arrow_sure():
    edge = edges([(0, 1)])
    assert 2 * edge[1, 0] < edge[0, 1] < 0.85
    assert edge[0, 1] + edge[1, 0] == pytest.approx(1)


def test_votes_have_no_say_beside_another_link_or_on_a_flag():
    edge = edges([(0, 1), (1, 2)])
    assert [edge[0, 1], edge[1, 2]] == pytest.approx([0.5, 0.5])
    assert edges([(0, 1)], levels=np.log(2 / 30))[0, 1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("arrows", "explains"),
    [([(0, 1), (1, 2)], True), ([(1, 0), (1, 2)], True), ([(0, 1), (2, 1)], False)],
)
def test_a_chain_or_a_fork_explains_a_correlation_and_a_collider_does_not(arrows, explains):
    edge = np.zeros((3, 3))
    edge[*np.transpose(arrows)] = 1
    found = with_neighbours(features([(0, 2), (0, 1), (1, 2)]), Links(edge, 0 * edge, 0 * edge))
    assert found.column("explained_correlation")[0] == pytest.approx(explains * np.tanh(0.5) ** 2)

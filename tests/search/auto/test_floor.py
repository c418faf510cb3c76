"""Whatever the weights say, what the data plainly show is stated."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, Knowledge, simulate
from camuv.data.sources.simulation.recipes import random_recipe
from camuv.graph.links import links_of
from camuv.search import AutoSearch
from camuv.search.auto import pipeline

FAMILIES = ("tunnel-small", "sachs", "petshop", "danube", "syntren-1", "joint-1", "ecoli", "netsim")


@pytest.fixture
def blind(monkeypatch):
    """Weights that deny every link and every hidden path."""
    trained = pipeline.trained
    monkeypatch.setattr(
        pipeline, "trained", lambda path: (net := trained(path))._replace(offsets=net.offsets - 1e3)
    )


def assert_connected(graph, frame):
    stated = nx.Graph(tuple(link.pair) for link in links_of(graph))
    stated.add_nodes_from(graph.variables)
    stated.add_edges_from((c.name, effect) for c in graph.hidden_causes for effect in c.effects)
    stated.add_edges_from(link.between for link in graph.hidden_links)
    correlations = frame[list(graph.variables)].corr("spearman").abs().stack()
    for a, b in correlations[correlations > 0.35].index:
        assert nx.has_path(stated, a, b), (a, b)


@pytest.mark.parametrize("seed", range(50_000, 50_012))
def test_correlated_columns_are_connected_whatever_the_weights(seed, blind):
    rng = np.random.default_rng(seed)
    frame = simulate(random_recipe(rng), 300, 7, 2, 1, rng.uniform(0.1, 0.7), seed).frame
    graph = CAMUV(search=AutoSearch(hidden_causes=0), outliers="keep").fit(frame).graph_
    assert_connected(graph, frame)
    assert not graph.edges


@pytest.mark.parametrize("family", FAMILIES)
def test_correlated_columns_of_the_public_tables_are_connected(family, shared_data):
    for path in sorted(shared_data("benchmarks").glob(f"{family}*/data.csv")):
        frame = pd.read_csv(path)
        search = AutoSearch(hidden_causes=0, restarts=0, max_rows=2000)
        assert_connected(CAMUV(search=search).fit(frame).graph_, frame)


def test_an_overwhelming_link_is_stated_though_its_ends_are_connected_anyway(blind):
    a, b, c = np.random.default_rng(0).uniform(-1, 1, (3, 1000))
    b = b + a
    graph = CAMUV(search="auto").fit(pd.DataFrame({"a": a, "b": b, "c": c + a + b})).graph_
    assert len(links_of(graph)) == 3
    assert "unexplained_dependence" in [record.kind for record in graph.note_records]


def test_the_floor_invents_nothing(blind):
    frame = pd.DataFrame(np.random.default_rng(1).gamma(2, size=(200, 30))).add_prefix("x")
    assert not links_of(CAMUV(search="auto").fit(frame).graph_)


def test_a_forbidden_link_between_dependent_columns_is_a_hidden_pair(blind):
    x, noise = np.random.default_rng(2).normal(size=(2, 400))
    knowledge = Knowledge(forbidden=[("x", "y"), ("y", "x")])
    model = CAMUV(search="auto", knowledge=knowledge).fit(pd.DataFrame({"x": x, "y": x + noise}))
    assert [pair.between for pair in model.graph_.hidden_pairs] == [("x", "y")]


def test_a_near_copy_does_not_erase_a_link():
    b, wobble, noise = np.random.default_rng(3).normal(size=(3, 1000))
    frame = pd.DataFrame({"b": b, "copy": b + 0.01 * wobble, "c": b**2 + noise})
    graph = CAMUV(search="auto").fit(frame).graph_
    assert {("b", "c"), ("copy", "c")} & set(graph.best_guess())

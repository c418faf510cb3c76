"""Columns that have broken similar tools must still give the right graph."""

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, Knowledge
from camuv.data import simulate_series
from camuv.evaluation.metrics import score

CHAIN = {("a", "b"), ("b", "c")}


def edges(graph):
    return {(edge.cause, edge.effect) for edge in graph.edges}


def chain_from(cause, seed=0):
    """a → b → c and d, where `cause` makes a out of a plain one."""
    noise = np.random.default_rng(seed).uniform(-1, 1, (4, 500))
    a = cause(2 * noise[0])
    b = a**2 + a + noise[1]
    return pd.DataFrame({"a": a, "b": b, "c": 2 * np.sin(b) + noise[2], "d": noise[3]})


def with_cell(frame, column, value):
    frame.loc[17, column] = value
    return frame


CAUSES = {
    "mostly zeros": lambda a: np.where(np.abs(a) < 1.6, 0, a),
    "three values": lambda a: np.round(a * 0.7) + 0.5,
    "constant at first": lambda a: np.where(np.arange(500) < 100, 0.5, a),
    "sorted": np.sort,
    "a designed dose": lambda a: np.linspace(-2, 2, 500),
}
CHANGES = {
    "clutter": lambda f: f.assign(id=f.index, k=1, day=pd.Timestamp("2020"), who="x"),
    "copies": lambda f: f.assign(b2=f.b, c_scaled=-3 * f.c),
    "a sum": lambda f: f.assign(e=f.a + f.b),
    "a difference": lambda f: f.assign(change=f.a - f.b),
    "a product": lambda f: f.assign(e=f.c * f.d),
    "missing": lambda f: with_cell(with_cell(f, "a", np.nan), "b", np.inf),
    "sorted by the effect": lambda f: f.sort_values("c"),
    "integers": lambda f: (f * 1000).round().astype(int),
    "an offset": lambda f: f + 1e9,
    "a tiny scale": lambda f: f * 1e-12,
    "a wild cause": lambda f: with_cell(f, "a", 1e6),
    "a wild effect": lambda f: with_cell(f, "c", -100),
}


@pytest.mark.parametrize("search", ["camuv", "order"])
@pytest.mark.parametrize("case", [*CAUSES, *CHANGES])
def test_the_graph_is_right(case, search):
    frame = CHANGES.get(case, lambda f: f)(chain_from(CAUSES.get(case, lambda a: a)))
    graph = CAMUV(search=search).fit(frame).graph_
    assert (edges(graph), graph.hidden_pairs) == (CHAIN, ())
    assert all(0 <= p <= 1 for edge in graph.edges for p in edge.p_values.values())


def test_two_values_are_kept_with_a_note():
    graph = CAMUV().fit(chain_from(lambda a: 1.0 * (a > 0))).graph_
    assert "a" in graph.variables
    assert "not identified" in " ".join(graph.notes)
    assert ("b", "c") in edges(graph)


def test_lags_find_a_series_and_honour_knowledge():
    dataset = simulate_series(n_rows=1000, n_variables=3, seed=0)
    assert score(CAMUV(lags=1).fit(dataset.frame).graph_, dataset.truth)["edges/f1"] > 0.7
    cause, effect = min(edge for edge in dataset.truth.edges if "[" in edge[0])
    knowledge = Knowledge(forbidden=[(cause.removesuffix("[t-1]"), effect)])
    graph = CAMUV(lags=1, knowledge=knowledge).fit(dataset.frame).graph_
    assert (cause, effect) not in edges(graph)

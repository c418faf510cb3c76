import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, Knowledge
from camuv.baselines import CAM, RCD, RESIT
from camuv.baselines._neighbours import likely_parents
from camuv.data.sources.simulation import simulate
from camuv.errors import InputError
from tests.oracle import Oracle, random_oracle


def edges(frame, search, **options):
    return {(e.cause, e.effect) for e in CAMUV(search=search, **options).fit(frame).graph_.edges}


@pytest.mark.parametrize("search", ["cam", CAM(screen=False), "resit"])
def test_finds_a_nonlinear_graph(curved_diamond, search):
    assert edges(curved_diamond, search) == {("a", "b"), ("a", "c"), ("b", "d"), ("c", "d")}


@pytest.mark.parametrize(("size", "graphs"), [(6, 30), (16, 2)])
def test_resit_is_exact_on_an_oracle_without_hidden_variables(size, graphs):
    for seed in range(graphs):
        oracle = random_oracle(seed, "least_squares", observed=size, unobserved=0)
        assert oracle.read(RESIT().run(oracle.problem()))[0] == oracle.direct_edges(), seed


def test_resit_refuses_a_very_wide_table():
    with pytest.raises(InputError, match="search=cam"):
        RESIT().run(Oracle("", names=[f"x{i}" for i in range(200)]).problem())


def test_cam_prunes_to_its_level_on_independent_columns():
    tables = np.random.default_rng(0).normal(size=(20, 200, 6))
    assert sum(len(edges(table, "cam", alpha=0.05)) for table in tables) <= 0.05 * 20 * 15


def test_screening_keeps_the_true_parents_and_few_others():
    data = simulate("gp", 500, 30, 0, 0, 0.06)
    names, allowed = list(data.frame), ~np.eye(30, dtype=bool)
    likely = likely_parents(data.frame.to_numpy(), allowed)
    assert np.mean([likely[names.index(a), names.index(b)] for a, b in data.truth.edges]) > 0.9
    assert likely.sum(axis=0).max() <= 10


@pytest.mark.parametrize("search", ["pc", "cam", "resit"])
def test_obeys_knowledge_even_when_it_is_wrong(search):
    for seed in range(6):
        frame = simulate(n_rows=150, n_variables=5, edge_probability=0.6, seed=seed).frame
        pairs = list(itertools.permutations(frame, 2))
        required, *forbidden = (pairs[k] for k in np.random.default_rng(seed).permutation(20)[:7])
        found = edges(frame, search, knowledge=Knowledge(required=[required], forbidden=forbidden))
        assert required in found
        assert found.isdisjoint(forbidden)
        assert nx.is_directed_acyclic_graph(nx.DiGraph(list(found)))


@pytest.mark.parametrize("search", ["cam", "resit"])
def test_finds_lagged_causes(search):
    a, b = np.random.default_rng(0).normal(size=(2, 400))
    b[1:] += np.abs(2 * a[:-1])
    assert edges(pd.DataFrame({"a": a, "b": b}), search, lags=1) == {("a[t-1]", "b")}


@pytest.mark.parametrize("search", ["fci", "rcd"])
def test_knowledge_is_refused_where_it_is_not_honoured(curved_diamond, search):
    with pytest.raises(InputError, match="knowledge"):
        edges(curved_diamond, search, knowledge=Knowledge(forbidden=[("a", "b")]))


@pytest.mark.parametrize(
    ("search", "setting"), [(CAM, "screen"), (CAM, "term_degrees"), (RCD, "max_set_size")]
)
def test_bad_settings_are_refused(search, setting):
    with pytest.raises(InputError, match=setting):
        search(**{setting: -1})

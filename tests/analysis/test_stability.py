from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

from camuv import CAMUV, CausalGraph, InputError, Knowledge, simulate
from camuv.analysis import stability
from camuv.analysis.resampling import SHARE, resample
from camuv.data.checks import check_table
from camuv.fitting.arrangement import Arrangement
from camuv.protocols import Evidence, Finding


@pytest.fixture(scope="module")
def frame():
    return simulate("sigmoid", n_rows=200, n_variables=5, edge_probability=0.5).frame


@pytest.fixture(scope="module")
def shares(frame):
    shares = CAMUV(bootstrap=8).fit(frame).graph_.shares
    assert any(0 < share.absent < 1 for share in shares)  # or any two runs would agree
    return shares


def draws(table, count):
    arrangement = Arrangement.of(table)
    return [resample(table, arrangement, np.random.default_rng(k)) for k in range(count)]


def test_a_clear_edge_is_stable_and_noise_stays_absent(tmp_path):
    x, noise, other = np.random.default_rng(0).uniform(-1, 1, (3, 300))
    frame = pd.DataFrame({"z": x, "a": 3 * x**2 + noise, "other": other})
    graph = CAMUV(bootstrap=20).fit(frame).graph_
    (edge,) = graph.edges
    by_pair = {share.between: share for share in graph.shares}
    assert edge.stability == by_pair["a", "z"].backward >= 0.9
    assert by_pair["a", "other"].absent >= 0.9
    assert graph.edges[0].p_values == CAMUV().fit(frame).graph_.edges[0].p_values
    assert CausalGraph.load(graph.save(tmp_path / "graph.json")) == graph


class Scripted:
    """Gives these verdicts in turn, on a table where the skewed column is the one named "b"."""

    def __init__(self, *verdicts):
        self.verdicts = iter(verdicts)

    def run(self, problem):
        a, b = np.argsort((problem.data**3).mean(axis=0)).tolist()
        kind, pair = {">": ("edges", (a, b)), "<": ("edges", (b, a)), "?": ("hidden", (0, 1))}.get(
            next(self.verdicts), ("absent", (0, 1))
        )
        return Finding(**{kind: {pair: Evidence()}})


def test_shares_count_each_verdict():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"b": rng.exponential(size=200), "a": rng.uniform(size=200)})
    graph = CAMUV(search=Scripted("?", *">>>><???.."), bootstrap=10).fit(frame).graph_
    assert astuple(graph.shares[0]) == (("a", "b"), 0.4, 0.1, 0.3, 0.2, 0.0)
    assert graph.hidden_pairs[0].stability == 0.3


def test_the_seed_decides_and_the_order_of_rows_and_columns_does_not(frame, shares):
    shuffled = frame.sample(frac=1, random_state=1).iloc[:, ::-1] * 1000
    assert CAMUV(bootstrap=8).fit(shuffled).graph_.shares == shares
    assert CAMUV(bootstrap=8, random_state=1).fit(frame).graph_.shares != shares


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_same_shares(frame, shares, monkeypatch, backend):
    monkeypatch.setattr(stability, "_WORTH_PROCESSES", 0)
    steps = []
    model = CAMUV(bootstrap=8, n_jobs=2, progress=lambda *step: steps.append(step))
    with parallel_config(backend):
        assert model.fit(frame).graph_.shares == shares
    assert [s[1:] for s in steps if s[0] == "Resampling"] == [(k, 8) for k in range(9)]


def test_knowledge_holds_in_every_resample(frame):
    knowledge = Knowledge(required=[("x4", "x0")], tiers=[["x3", "x4"], ["x0", "x1", "x2"]])
    graph = CAMUV(bootstrap=4, knowledge=knowledge).fit(frame).graph_
    assert [edge.stability for edge in graph.edges if edge.given] == [1]
    assert {s.forward for s in graph.shares if s.between[0] < "x3" <= s.between[1]} == {0}


def test_each_group_gives_its_share_and_no_row_repeats(frame):
    table = check_table(frame.assign(site=["a"] * 160 + ["b"] * 40), group="site")
    for rows in draws(table, 5):
        assert len(set(rows)) == len(rows)
        assert np.bincount(table.groups[rows]) == pytest.approx([160 * SHARE, 40 * SHARE], abs=1)


def test_a_series_is_drawn_in_runs_and_every_step_has_its_turn(frame):
    table = check_table(frame, lags=1)
    kept = np.array([np.isin(np.arange(199), rows) for rows in draws(table, 200)])
    assert np.diff(kept).sum(axis=1).max() <= 14
    assert kept.mean(axis=0) == pytest.approx(np.full(199, SHARE), abs=0.15)
    graph = CAMUV(lags=1, bootstrap=1).fit(frame.iloc[:, :2]).graph_
    assert len(graph.shares) == 5  # all six pairs but that of the two lagged copies


def test_no_column_is_constant_in_a_resample(frame):
    table = check_table(frame.assign(**{f"rare{k}": np.arange(200) == k for k in range(3)}))
    assert len(table.names) == 8
    for rows in draws(table, 30):
        assert np.ptp(table.values[rows], axis=0).all()
        assert len(set(rows)) == len(rows)


class NeedsAllRows:
    def run(self, problem):
        if len(problem.data) < 200:
            raise InputError("Too few rows.")
        return Finding()


def test_a_failure_in_a_resample_is_named_as_one(frame):
    with pytest.raises(InputError, match=r"resample.*bootstrap=0.*Too few rows"):
        CAMUV(search=NeedsAllRows(), bootstrap=2).fit(frame)


def test_a_leans_stability_is_that_of_its_direction():
    class Leaning(Scripted):
        def run(self, problem):
            a, b = np.argsort((problem.data**3).mean(axis=0)).tolist()
            if (verdict := next(self.verdicts)) == "e":
                return Finding(edges={(a, b): Evidence()})
            lean = {">": (a, b), "<": (b, a)}.get(verdict)
            return Finding(hidden={(0, 1): Evidence(lean=lean)})

    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"b": rng.exponential(size=200), "a": rng.uniform(size=200)})
    graph = CAMUV(search=Leaning(">", *">>e<<<<<<?"), bootstrap=10).fit(frame).graph_
    assert (graph.hidden_pairs[0].stability, graph.hidden_pairs[0].lean_stability) == (0.9, 0.3)

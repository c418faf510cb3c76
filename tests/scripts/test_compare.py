import signal

import compare
import numpy as np
import pandas as pd
import pytest
from comparison import calibration, fits, hidden, scoring
from comparison.fits import Fit, Fits

from camuv import CausalGraph, Edge, simulate
from camuv.data import Truth
from camuv.graph.pairs import HiddenCause, Mark, PairChances

NAMES = ("a", "b", "c", "d")
CHAIN = Truth(frozenset({("a", "b"), ("b", "c"), ("c", "d")}))
WEIGHED = CausalGraph(
    NAMES,
    (Edge("a", "b"), Edge("c", "b")),
    marks=(Mark(("c", "d"), "---"),),
    probabilities=(
        PairChances(("a", "b"), 1.0, 0.0, 0.0),
        PairChances(("b", "c"), 0.1, 0.9, 0.8, mediator=0.7),
        PairChances(("c", "d"), 0.5, 0.3, 0.9, common_cause=0.6),
        PairChances(("a", "d"), 0.3, 0.0, 0.0),
    ),
)


def fit(graph, truth=CHAIN):
    return Fit(graph, truth, 0.0, True)


def test_the_scores_of_a_graph_with_chances():
    one = fit(WEIGHED)
    assert scoring.best_guess_f(one) == pytest.approx(2 / 3)
    assert scoring.edge_rates([one]) == pytest.approx((1 / 2, 1 / 3))
    assert scoring.reversed_edges([one, one]) == (2, 4)
    assert scoring.chance_and_right([one]) == pytest.approx((0.8, 2 / 3))
    curve = calibration.binned([one])
    assert curve[:, 2].tolist() == [1, 2, 1, 0, 0, 1, 1]
    assert curve[curve[:, 2] > 0, 1].tolist() == [1, 0, 1, 0, 1]


def test_an_undirected_edge_scores_as_a_coin_would():
    open_ = CausalGraph(NAMES, (Edge("a", "b"),), marks=(Mark(("b", "c"), "---"),))
    tossed = [CausalGraph(NAMES, (Edge("a", "b"), Edge(*ends))) for ends in ("bc", "cb")]
    expected = np.mean([scoring.best_guess_f(fit(graph)) for graph in tossed])
    assert scoring.best_guess_f(fit(open_)) == pytest.approx(expected) == 0.6


def test_hidden_causes_are_matched_one_to_one_and_paths_by_their_kind():
    truth = Truth(CHAIN.edges, None, (frozenset("ab"), frozenset("bcd")), frozenset({("b", "c")}))
    found = (HiddenCause("hidden 1", ("c", "d")), HiddenCause("hidden 2", ("a", "b")))
    assert hidden.columns_f(fit(CausalGraph(NAMES, hidden_causes=found), truth)) == 8 / 9
    assert hidden.columns_f(fit(CausalGraph(NAMES), truth)) == 0
    assert hidden.paths_told([fit(WEIGHED, truth)]) == [True, False]


@pytest.mark.parametrize("method", ["lingam", "flop"])
def test_a_peers_matrix_is_read_the_right_way_round(method):
    if method == "flop":
        pytest.importorskip("flopsearch")
    a, b, noise = np.random.default_rng(0).uniform(size=(3, 1000))
    frame = pd.DataFrame({"c": a + b + noise, "a": a, "b": b})
    assert fits._graph(method, frame, {}).best_guess() == (("a", "c"), ("b", "c"))


def test_a_graph_is_fitted_again_only_for_another_table_or_when_asked(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(fits, "_graph", lambda method, *_: calls.append(method) or WEIGHED)
    first, second = (simulate(n_rows=20, seed=seed) for seed in (0, 1))
    for _ in range(2):
        store = Fits(tmp_path, ["auto"], 10)
        assert {store.fit(m, first).graph for m in ("pc", "auto", "auto")} == {WEIGHED}
    assert calls == ["pc", "auto", "auto"]
    assert "From the cache: 1 of pc" in store.summary()
    store.fit("pc", second)
    store.fit("auto", first, hidden_causes=0)
    assert len(calls) == 5


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no CPU timer")
def test_a_fit_that_never_ends_is_stopped_and_tried_again_with_more_time(tmp_path, monkeypatch):
    def endless(*_):
        while True:
            pass

    data, store = simulate(n_rows=20), Fits(tmp_path, [], 0.05)
    monkeypatch.setattr(fits, "_graph", endless)
    late = store.fit("pc", data)
    assert (late.finished, scoring.best_guess_f(late)) == (False, 0)
    assert "finding nothing: 1 of pc" in store.summary()
    monkeypatch.setattr(fits, "_graph", lambda *_: WEIGHED)
    assert not Fits(tmp_path, [], 0.05).fit("pc", data).finished
    assert Fits(tmp_path, [], 5).fit("pc", data).finished


def test_the_public_report_scores_a_family_and_weighs_the_pairs(tmp_path, capsys):
    cause, noise = np.random.default_rng(0).uniform(-1, 1, (2, 400))
    effect = cause**2 + 0.1 * noise
    for name, truth in ("sachs-1", "u,v"), ("sachs-2", "v,u"):
        (folder := tmp_path / "benchmarks" / name).mkdir(parents=True)
        pd.DataFrame({"u": cause, "v": effect}).to_csv(folder / "data.csv", index=False)
        (folder / "truth.csv").write_text(f"cause,effect\n{truth}\n")
    right = pd.DataFrame({"pair": 1, "weight": 3, "cause": cause, "effect": effect})
    wrong = pd.DataFrame({"pair": 2, "weight": 1, "cause": effect, "effect": cause})
    pd.concat([right, wrong]).to_csv(tmp_path / "tuebingen-pairs.csv", index=False)
    places = ["--data", str(tmp_path), "--cache", str(tmp_path / "cache")]
    compare.main(["public", "--methods", "order", *places])
    lines = capsys.readouterr().out.splitlines()
    for line in "| sachs | 2 | 0.50 |", "| sachs | 50% of 2 |", "| Tübingen pairs | 2 | 75% |":
        assert line in lines

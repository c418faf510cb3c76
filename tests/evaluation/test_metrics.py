import pytest

from camuv import CausalGraph, Edge, HiddenPair
from camuv.data.truth import Truth, observed_truth
from camuv.evaluation.metrics import ceiling, score
from camuv.graph.records.series import SummaryEdge

# b → c passes the mediator M, and U acts on c and d.
TRUTH = observed_truth([tuple(edge) for edge in ("ab", "bM", "Mc", "Uc", "Ud", "ae")], "abcde")


def test_the_truth_has_the_papers_paths():
    assert TRUTH.edges == {("a", "b"), ("b", "c"), ("a", "e")}
    assert TRUTH.hidden_pairs == set(map(frozenset, ("bc", "ac", "cd")))


def test_scores_counted_by_hand():
    edges = (Edge("a", "b"), Edge("e", "a"))
    hidden = (HiddenPair(("b", "c"), ("b", "c")), HiddenPair(("d", "e")))
    metrics = score(CausalGraph(tuple("abcde"), edges, hidden), TRUTH)
    assert metrics == pytest.approx(
        {
            **{"edges/precision": 1 / 2, "edges/recall": 1 / 3, "edges/f1": 0.4, "edges/shd": 2},
            **{f"edges_with_leans/{rate}": 2 / 3 for rate in ("precision", "recall", "f1")},
            **{"hidden/precision": 1 / 2, "hidden/recall": 1 / 3, "hidden/f1": 0.4},
        }
    )
    assert ceiling(TRUTH) == {"ceiling/precision": 1, "ceiling/recall": 2 / 3, "ceiling/f1": 0.8}


def test_an_empty_answer_scores_nothing():
    assert score(CausalGraph(tuple("abcde"), (), ()), TRUTH)["edges/precision"] == 0


def test_a_truth_without_lags_is_scored_against_the_summary():
    edges = (Edge("a[t-1]", "a", lag=1), Edge("a[t-1]", "b", lag=1), Edge("b[t-1]", "b", lag=1))
    summary = (SummaryEdge("a", "b", 0.99, (1,)), SummaryEdge("b", "a", 0.2, verdict="unlikely"))
    variables = ("a", "b", "a[t-1]", "b[t-1]")
    for stored in (summary, ()):
        graph = CausalGraph(variables, edges, settings={"lags": 1}, summary=stored)
        metrics = score(graph, Truth(frozenset({("a", "b")})))
        assert (metrics["edges/f1"], metrics["summary/f1"], metrics["edges/shd"]) == (1, 1, 0)
        by_lag = score(graph, Truth(frozenset({("a[t-2]", "b")})))
        assert (by_lag["edges/f1"], by_lag["summary/f1"]) == (0, 1)


def test_an_edge_with_a_hidden_path_is_a_stated_hidden_pair():
    graph = CausalGraph(tuple("abcde"), (Edge("b", "c", hidden_path=True), Edge("a", "b")))
    metrics = score(graph, TRUTH)
    assert (metrics["hidden/precision"], metrics["hidden/recall"]) == (1, 1 / 3)

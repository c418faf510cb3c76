import json
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, CausalGraph, Edge, InputError, check_graph, simulate
from camuv.analysis.graph_check.independence import claims_of
from camuv.analysis.system.diagram import Diagram
from camuv.report import write_check

EDGES = [("a", "b"), ("b", "c"), ("a", "d"), ("c", "d")]


def table(rows=800, seed=0):
    e = np.random.default_rng(seed).uniform(-1, 1, size=(5, rows))
    a = 2 * e[0]
    b = a**2 + e[1]
    c = np.sin(b) + 0.5 * e[2]
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": np.exp(c + 0.5 * a + 0.4 * e[3]), "e": e[4]})


def complaints(check):
    said = check.to_dict()
    return {
        *(("missing", *link["between"]) for link in said["missing"]),
        *((k, e["cause"], e["effect"]) for k in ("unsupported", "reversed") for e in said[k]),
    }


def test_each_claim_is_a_d_separation_and_none_is_overlooked():
    rng = np.random.default_rng(0)
    pairs = list(combinations(range(6), 2))
    for _ in range(30):
        edges = [pair for pair in pairs if rng.random() < 0.35]
        hidden = [pair for pair in pairs if rng.random() < 0.15]
        diagram = Diagram(6, frozenset(edges), frozenset(map(frozenset, hidden)))
        full = nx.DiGraph([*edges, *((pair, end) for pair in hidden for end in pair)])
        full.add_nodes_from(range(6))
        for a, b in pairs:
            claims = claims_of(diagram, a, b)
            separator = nx.find_minimal_d_separator(full, a, b, restricted=set(range(6)) - {a, b})
            assert bool(claims) == (separator is not None)
            assert all(nx.is_d_separator(full, a, b, set(claim.given)) for claim in claims)


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (EDGES, set()),
        (EDGES[1:], {("missing", "a", "b")}),  # a link with no correlation
        (EDGES[:3], {("missing", "c", "d")}),  # and none of its echoes
        ([*EDGES, ("e", "c")], {("unsupported", "e", "c")}),
        ([("a", "b"), ("c", "b"), *EDGES[2:]], {("reversed", "c", "b")}),
    ],
)
def test_each_fault_draws_its_own_complaint_alone(graph, expected):
    assert complaints(check_graph(table(), graph)) == expected


def test_true_graphs_seldom_draw_a_complaint():
    found = [check_graph(table(300, seed), EDGES) for seed in range(12)]
    assert sum(bool(check.missing or check.reversed) for check in found) <= 1


def test_every_form_of_a_graph_is_read_alike(tmp_path):
    edges = EDGES[:3]
    own = CausalGraph(tuple("abcde"), tuple(Edge(*edge) for edge in edges))
    (tmp_path / "tetrad.txt").write_text(own.to_tetrad())
    saved = own.save(tmp_path / "graph.json")
    for graph in (own, saved, str(tmp_path / "tetrad.txt"), own.to_dagitty(), nx.DiGraph(edges)):
        assert complaints(check_graph(table(300), graph)) == {("missing", "c", "d")}


def test_a_latent_variable_is_honoured():
    u, first, second = np.random.default_rng(0).normal(size=(3, 500))
    frame = pd.DataFrame({"x": u + first, "y": u + second})
    assert complaints(check_graph(frame, [])) == {("missing", "x", "y")}
    check = check_graph(frame, "dag { U [latent]\nU -> x\nU -> y }")
    assert not complaints(check)
    assert [claim.claim for claim in check.untestable] == ["hidden cause"]


def test_an_imprecise_mediator_is_no_missing_link_unless_it_is_trusted():
    e = np.random.default_rng(0).normal(size=(4, 3000))
    m = e[0] + e[1]
    frame = pd.DataFrame({"x": e[0], "m": m + 0.3 * e[2], "y": m + 0.5 * e[3]})
    check = check_graph(frame, "x -> m -> y")
    assert not check.missing
    assert any("'m' were measured with error" in claim.reason for claim in check.untestable)
    assert complaints(check_graph(frame, "x -> m -> y", measurement_error=0)) == {
        ("missing", "x", "y")
    }


def test_linear_normal_data_cannot_test_a_direction():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    check = check_graph(pd.DataFrame({"x": x, "y": x + noise}), [("y", "x")])
    assert not complaints(check)
    assert [(claim.claim, claim.between) for claim in check.untestable] == [
        ("direction", ("y", "x"))
    ]


def test_few_rows_do_not_make_an_edge_unsupported():
    check = check_graph(table(50)[["a", "e"]], [("a", "e")])
    assert not check.unsupported
    assert [claim.claim for claim in check.untestable] == ["edge"]


def test_unrelated_random_walks_are_not_linked():
    walks = np.random.default_rng(0).normal(size=(800, 5)).cumsum(axis=0)
    assert not check_graph(pd.DataFrame(walks, columns=list("abcde")), []).missing


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([("a", "b"), ("b", "c"), ("c", "a")], "cycle"),
        ([("a", "a")], "cycle"),
        ([("a", "(u)"), ("(u)", "a")], "cycle"),
        ([("a", "bb")], "'bb' is not a column"),
        ([("a[t-1]", "b")], "data.lags=1"),
        (["ab"], "no such pair"),
        ({"a": ["b"]}, "got a dict"),
        (nx.Graph([("a", "b")]), "no directions"),
    ],
)
def test_a_wrong_graph_is_refused_before_any_work(graph, message, monkeypatch):
    monkeypatch.delattr(CAMUV, "fit")
    with pytest.raises(InputError, match=message):
        check_graph(table(), graph)


def test_the_page_marks_the_graph_and_keeps_names_as_text(tmp_path):
    name = "<script>c</script>"
    graph = [("a", "b"), ("b", name), ("a", "d"), ("e", "b")]
    write_check(tmp_path, check_graph(table(400).rename(columns={"c": name}), graph))
    page = (tmp_path / "report.html").read_text()
    assert ">missing</text>" in page
    assert ">unsupported</text>" in page
    assert name not in page
    assert json.loads((tmp_path / "check.json").read_text())["missing"][0]["between"] == [name, "d"]


def test_a_hidden_cause_leaves_the_rest_of_the_graph_testable():
    check = check_graph(table(), [*EDGES, ("(u)", "a"), ("(u)", "e")])
    assert [claim.between for claim in check.untestable if claim.claim != "direction"] == [
        ("a", "e")
    ]


def test_a_time_series_is_checked_with_its_lags():
    a, b = series = np.random.default_rng(0).normal(size=(2, 600))
    for t in range(1, 600):
        a[t] += 0.7 * a[t - 1]
        b[t] += 0.5 * b[t - 1] + a[t - 1]
    frame = pd.DataFrame(series.T, columns=["a", "b"])
    check = check_graph(frame, "a[t-1] -> a\nb[t-1] -> b", lags=1)
    assert complaints(check) == {("missing", "a[t-1]", "b")}


def test_an_error_of_measurement_does_not_excuse_a_strong_edge():
    data = simulate("additive", 1000, seed=32_304)
    assert ("x4", "x9") in data.truth.edges
    hidden = enumerate(sorted(map(sorted, data.truth.confounded)))
    graph = [(f"(u{k})", name) for k, pair in hidden for name in pair]
    graph += sorted(data.truth.edges - {("x4", "x9")})
    assert [link.between for link in check_graph(data.frame, graph).missing] == [("x4", "x9")]

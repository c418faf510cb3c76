"""Each export is read back by the tool that it is meant for."""

import json
import shutil
import subprocess
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CausalGraph, Edge
from tests.graph.examples import HOSTILE, LONG, MARKED, SMALL, chain

EDGES = {("rain", "soil"), ("soil", "crop"), ("rain", "crop")}
AWKWARD = (*HOSTILE, *LONG, "&lt;", "ends in \\", "\\N", "a:b", "node", "two  spaces")
LAGGED = CausalGraph(
    ("a", "a[t-1]", "site"),
    (Edge("a[t-1]", "a", lag=1), Edge("site", "a")),
    settings={"lags": 1, "context": ["site"]},
)


def test_the_frame_has_a_row_for_each_link():
    frame = SMALL.to_frame().set_index(["source", "target"])
    assert set(frame.index[frame.kind == "edge"]) == EDGES
    assert list(frame.index[frame.lean]) == [("price", "crop")]
    assert list(frame.index[frame.given]) == [("rain", "crop")]
    assert frame.loc[("rain", "soil"), "p_dependence"] == 1e-30
    assert SMALL.to_frame(absent=True).kind.iloc[-1] == "absent"
    assert list(CausalGraph(("a", "b")).to_frame()) == list(SMALL.to_frame())
    assert "partly_directed" in set(MARKED.to_frame().kind)


def test_networkx_and_the_matrix_agree_on_direction():
    digraph, matrix = SMALL.to_networkx(warn=False), SMALL.to_adjacency(warn=False)
    assert set(digraph.edges) == EDGES
    assert tuple(digraph) == SMALL.variables
    assert set(nx.from_pandas_adjacency(matrix, create_using=nx.DiGraph).edges) == EDGES
    assert (matrix.index.name, matrix.columns.name) == ("cause", "effect")
    assert digraph.graph["hidden_pairs"][1]["between"] == ["price", "wage"]
    assert set(SMALL.to_networkx(leans=True, warn=False).edges) == EDGES | {("price", "crop")}


@pytest.mark.parametrize("export", ["to_networkx", "to_adjacency", "to_dagitty"])
def test_an_export_of_edges_alone_says_what_it_leaves_out(export):
    with pytest.warns(UserWarning, match="no edge for 2 hidden pairs") as caught:
        getattr(SMALL, export)()
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="no edge for 1 hidden pair,"):
        getattr(SMALL, export)(leans=True)
    with pytest.warns(UserWarning, match="4 undirected"):
        getattr(MARKED, export)()
    with warnings.catch_warnings(action="error"):
        getattr(SMALL, export)(warn=False)
        getattr(replace(SMALL, hidden_pairs=()), export)()


def test_lingams_matrix_has_effects_in_rows():
    expected = np.zeros((6, 6))
    expected[[1, 2, 2], [0, 0, 1]] = 1
    expected[[2, 3, 3, 4], [3, 2, 4, 3]] = np.nan
    np.testing.assert_array_equal(SMALL.to_lingam(), expected)
    with pytest.warns(UserWarning, match="4 undirected"):
        assert MARKED.to_lingam().sum() == 1


def test_networkx_reads_the_graphml():
    read = nx.parse_graphml(SMALL.to_graphml())
    assert set(read.edges) == EDGES
    assert read.edges["rain", "soil"]["stability"] == 0.95
    assert read.edges["rain", "crop"]["given"] is True
    assert json.loads(read.graph["hidden_pairs"]) == SMALL.to_dict()["hidden_pairs"]
    assert len(json.loads(nx.parse_graphml(MARKED.to_graphml()).graph["marks"])) == 4
    assert tuple(nx.parse_graphml(chain([*AWKWARD, "a\nb"]).to_graphml())) == (*AWKWARD, "a\nb")
    assert "a\\x00" in nx.parse_graphml(chain(["a\x00", "b", "c"]).to_graphml())
    lagged = nx.parse_graphml(LAGGED.to_graphml())
    assert [role for _, role in lagged.nodes(data="role")] == ["variable", "lagged", "context"]
    assert lagged.edges["a[t-1]", "a"]["lag"] == 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:.*setParseAction")
def test_pydot_reads_the_dot():
    pydot = pytest.importorskip("pydot")
    (read,) = pydot.graph_from_dot_data(SMALL.to_dot())
    lines = {
        (edge.get_source().strip('"'), edge.get_destination().strip('"')): edge.get_attributes()
        for edge in read.get_edges()
    }
    assert {pair for pair, line in lines.items() if "style" not in line} == EDGES
    assert lines["price", "wage"].items() >= {"style": "dashed", "dir": "none"}.items()
    assert lines["price", "crop"].items() >= {"style": "dashed", "arrowhead": "empty"}.items()


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
@pytest.mark.parametrize("graph", [chain(AWKWARD), MARKED, LAGGED])
def test_graphviz_draws_names_as_typed(graph):
    drawn = subprocess.run(["dot", "-Tsvg"], input=graph.to_dot().encode(), capture_output=True)
    assert (drawn.returncode, drawn.stderr) == (0, b"")
    texts = ElementTree.fromstring(drawn.stdout).findall(".//{*}text")
    assert sorted(text.text.replace("\xa0", " ") for text in texts) == sorted(graph.variables)


def read_tetrad(text, folder):
    from causallearn.utils.TXT2GeneralGraph import txt2generalgraph

    (folder / "graph.txt").write_text(text)
    return txt2generalgraph(str(folder / "graph.txt"))


def test_causal_learn_reads_the_tetrad_text(tmp_path):
    read = read_tetrad(SMALL.to_tetrad(), tmp_path)
    ends = pd.DataFrame(read.graph, read.get_node_names(), read.get_node_names()).stack()
    tail, arrow, circle = -1, 1, 2
    assert set(ends.index[ends == tail]) == EDGES
    assert {(b, a) for a, b in ends.index[ends == arrow]} == EDGES
    assert set(map(frozenset, ends.index[ends == circle])) == {
        frozenset(pair.between) for pair in SMALL.hidden_pairs
    }
    marked = read_tetrad(MARKED.to_tetrad(), tmp_path).get_graph_edges()
    assert set(map(str, marked)) == {"b --> a", "b --- c", "c <-> d", "e o-> d", "e o-o f"}


def test_names_that_tetrad_cannot_hold_stay_distinct(tmp_path):
    with pytest.warns(UserWarning, match="'a b' is 'a_b_'"):
        text = chain(["a b", "a_b", "a;b"]).to_tetrad()
    assert read_tetrad(text, tmp_path).get_node_names() == ["a_b_", "a_b", "a_b__"]


def test_dagitty_text_claims_no_common_cause():
    text = SMALL.to_dagitty(warn=False)
    assert {line for line in text.splitlines() if "->" in line} == {
        f'"{cause}" -> "{effect}"' for cause, effect in EDGES
    }
    assert "price and wage (hidden pair)" in text
    assert '"a\\"b" -> "$\\x$"' in chain(HOSTILE).to_dagitty(warn=False)
    with pytest.warns(UserWarning, match="'node' is 'node_'"):
        assert '"node_" -> "a\\_"' in chain(["node", "a\\", "b"]).to_dagitty(warn=False)


@pytest.mark.filterwarnings("ignore")
def test_dowhy_adjusts_for_the_common_cause():
    dowhy = pytest.importorskip("dowhy", reason="DoWhy is not installed")
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(2000, 6)), columns=SMALL.variables)
    frame["soil"] += frame.rain
    frame["crop"] += 2 * frame.soil + 3 * frame.rain
    model = dowhy.CausalModel(frame, "soil", "crop", graph=SMALL.to_networkx(warn=False))
    estimand = model.identify_effect()
    assert estimand.get_backdoor_variables() == ["rain"]
    estimate = model.estimate_effect(estimand, method_name="backdoor.linear_regression")
    assert estimate.value == pytest.approx(2, abs=0.1)

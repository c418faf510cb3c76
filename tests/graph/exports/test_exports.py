"""Each export is read back by the tool that it is meant for."""

import json
import pickle
import shutil
import subprocess
import warnings
from copy import deepcopy
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CausalGraph, Edge
from camuv.data.sources.truth_files import read_truth
from camuv.graph.pairs import Mark
from camuv.graph.records.hidden_causes import HiddenCause, HiddenLink
from camuv.graph.records.series import SummaryEdge
from tests.graph.examples import (
    DOUBT,
    HOSTILE,
    LONG,
    MARKED,
    SMALL,
    WARNED,
    WARNING,
    WEIGHED,
    chain,
)

EDGES = {("rain", "soil"), ("soil", "crop"), ("rain", "crop")}
AWKWARD = (*HOSTILE, *LONG, "&lt;", "ends in \\", "\\N", "a:b", "node", "two  spaces", "%fat")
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
    labels = nx.parse_graphml(chain([*AWKWARD, "a\nb", "a\x00"]).to_graphml()).nodes(data="label")
    assert [label for _, label in labels] == [*AWKWARD, "a\nb", "a\\x00"]
    lagged = nx.parse_graphml(LAGGED.to_graphml())
    assert [role for _, role in lagged.nodes(data="role")] == ["variable", "lagged", "context"]
    assert lagged.edges["a_t-1_", "a"]["lag"] == 1


def test_graphml_ids_are_xml_name_tokens():
    names = (*AWKWARD, "a b", "a_b", "µg/m³")
    ids = list(nx.parse_graphml(chain(names).to_graphml()))
    assert len(ids) == len(names)
    assert {"Größe", "체질량지수", "a_b"} <= set(ids)
    for token in ids:
        # A token is what may follow the first letter of a tag. The colon would be a namespace's.
        tag = f"x{token}".replace(":", "")
        assert ElementTree.fromstring(f"<{tag}/>").tag == tag


def test_each_format_has_its_own_notation_for_a_hidden_cause(tmp_path):
    effects = {"crop", "rent", "soil", "wage"}
    digraph = WEIGHED.to_networkx(warn=False)
    read = nx.parse_graphml(WEIGHED.to_graphml())
    for graph, name in ((digraph, "hidden 1"), (read, "hidden_1")):
        assert nx.get_node_attributes(graph, "observed") == {name: "no"}
        assert set(graph[name]) == effects
    assert '"hidden 1" [latent]' in WEIGHED.to_dagitty(warn=False).splitlines()
    assert '"hidden 1" [label="hidden 1", shape=ellipse' in WEIGHED.to_dot()
    assert WEIGHED.to_frame().query("kind == 'hidden_cause'").target.tolist() == sorted(effects)

    directed = replace(WEIGHED, marks=(), hidden_pairs=())
    (tmp_path / "graph.txt").write_text(directed.to_tetrad())
    truth = read_truth(tmp_path / "graph.txt", WEIGHED.variables)
    assert truth.hidden_pairs == set(map(frozenset, combinations(effects, 2)))
    matrix = pd.DataFrame(directed.to_lingam(), WEIGHED.variables, WEIGHED.variables)
    assert (matrix.at["crop", "soil"], matrix.at["soil", "crop"]) == (1, 0)
    assert matrix.isna().sum().sum() == 2 * 5
    with pytest.warns(UserWarning, match="no edge for 1 hidden cause"):
        directed.to_adjacency()


def test_chances_doubts_and_warnings_are_exported():
    row = WEIGHED.to_frame().set_index(["source", "target"]).loc["soil", "crop"]
    assert (row.confidence, row.chance_forward, row.chance_backward) == (0.91, 0.91, 0.06)
    read = nx.parse_graphml(WEIGHED.to_graphml())
    assert read.edges["soil", "crop"]["chance_backward"] == 0.06
    assert json.loads(read.graph["probabilities"]) == WEIGHED.to_dict()["probabilities"]
    guess = WEIGHED.to_adjacency(leans=True, warn=False).stack()
    assert set(guess.index[guess == 1]) == set(WEIGHED.best_guess())
    digraph = WARNED.to_networkx(warn=False)
    assert nx.get_edge_attributes(digraph, "doubts") == {("rain", "soil"): DOUBT}
    assert digraph.graph["warnings"] == [WARNING]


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


def test_no_column_passes_for_a_latent_or_selection_node_in_tetrad():
    with pytest.warns(UserWarning, match="'\\(a\\)' is '_a_'"):
        text = chain(["(a)", "[b]", "c(kg)", "d[t-1]"]).to_tetrad()
    assert text.splitlines()[1] == "_a_;_b_;c(kg);d[t-1]"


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


def test_networkx_writes_the_digraph_and_its_lists_stay_lists(tmp_path):
    digraph = WEIGHED.to_networkx(warn=False)
    pairs = WEIGHED.to_dict()["hidden_pairs"]
    nx.write_graphml(digraph, tmp_path / "graph.graphml")
    assert json.loads(nx.read_graphml(tmp_path / "graph.graphml").graph["hidden_pairs"]) == pairs
    for same in (digraph, digraph.copy(), deepcopy(digraph), pickle.loads(pickle.dumps(digraph))):
        assert same.graph["hidden_pairs"] == pairs


STUDY = CausalGraph(
    ("a", "b", "c", "d", "e"),
    (Edge("a", "b", sign="-", hidden_path=True),),
    marks=(Mark(("c", "b"), "---", ordered=True),),
    hidden_causes=(
        HiddenCause("hidden 1", ("a", "c"), {"a": 0.7, "c": -0.6}),
        HiddenCause("hidden 2", ("d", "e")),
    ),
    hidden_links=(HiddenLink(("hidden 1", "hidden 2"), 0.3),),
    summary=(SummaryEdge("a", "b", 0.97, (1, 2)),),
)


@pytest.mark.filterwarnings("ignore")
def test_signs_hidden_paths_loadings_and_summaries_are_exported(tmp_path):
    rows = STUDY.to_frame().set_index(["source", "target"])
    assert list(rows)[-5:] == ["sign", "hidden_path", "ordered", "loading", "correlation"]
    assert rows.loc[("a", "b"), ["sign", "hidden_path", "ordered"]].tolist() == ["-", True, False]
    assert rows.ordered["c", "b"]
    assert (rows.loading["hidden 1", "c"], rows.correlation["hidden 1", "hidden 2"]) == (-0.6, 0.3)

    read, stored = nx.parse_graphml(STUDY.to_graphml()), STUDY.to_dict()
    assert read.edges["a", "b"].items() >= {"sign": "-", "hidden_path": True}.items()
    assert read.edges["hidden_1", "c"]["loading"] == -0.6
    for key in ("hidden_links", "summary", "marks"):
        assert json.loads(read.graph[key]) == STUDY.to_networkx().graph[key] == stored[key]
    assert ("c", "b") in STUDY.to_networkx(leans=True).edges

    for shown in (
        'sign="-", hidden_path=true',
        "ordered=true",
        'loading="-0.6"',
        'correlation="0.3"',
    ):
        assert shown in STUDY.to_dot()
    assert '"hidden 1" <-> "hidden 2"' in STUDY.to_dagitty()
    assert np.isnan(STUDY.to_lingam()[0, 3])
    plain = replace(STUDY, hidden_causes=(), hidden_links=())
    edges = read_tetrad(plain.to_tetrad(), tmp_path).get_graph_edges()
    assert set(map(str, edges)) == {"a --> b", "b --- c"}


def test_correlated_hidden_causes_are_not_lost_silently():
    with pytest.warns(UserWarning, match="no edge for 1 hidden link"):
        replace(STUDY, marks=()).to_networkx()

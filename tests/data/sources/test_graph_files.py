import json

import networkx as nx
import pytest

from camuv import InputError
from camuv.data import Truth, read_truth
from camuv.data.sources.graph_files import read_stated_graph, stated_graph

NAMES = ["a", "b", "c", "body mass", "alone", "unmentioned"]
TETRAD = """Graph Nodes:
a;b;c;body_mass;alone;(U)

Graph Edges:
1. a --> b
2. U --> b dd nl
3. U --> c
4. a <-> body_mass
"""
TRIPLES = "Ambiguous triples (i.e. list of triples for which there is ambiguous data"
SAME = [
    "a -> b <- (U) -> c\na <-> body mass\nalone",
    "cause,effect\na,b\n(U),b\n(U),c\nalone,\na <-> body mass",
    TETRAD,
    TETRAD.replace(";", " "),
    f"{TETRAD}\n{TRIPLES} about whether they are colliders or not):\n<a, b, c>",
    f"{TETRAD}\n{TRIPLES}\nabout whether they are colliders or not): \n<a, b, c>",
    f"{TETRAD}\nUnderline triples:\n<a, b, c>\n\nDotted underline triples:\n<a, b, c>",
    'dag {\nbb="0,0,1,1"\nU [latent,pos="-0.1,0.2"]\na [exposure]\nalone\n'
    'a -> b [pos="0.3,0.4"]\nU -> b\nU -> c\na <-> "body mass"\n}',
    "# ours\ng <- dagitty('dag{U[unobserved];U->{b c};b<-a<->body_mass;alone; a->b [beta=-.5]}')",
]


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "graph.json").write_text(text)
        return tmp_path / "graph.json"

    return file


@pytest.mark.parametrize("text", SAME, ids=range(len(SAME)))
def test_latent_bidirected_and_isolated_nodes(file, text):
    graph = read_stated_graph(file(text), NAMES)
    assert set(graph.variables) == set(NAMES) - {"unmentioned"}
    assert graph.latent == ("(U)",)
    assert graph.edges == {("a", "b"), ("(U)", "b"), ("(U)", "c")}
    assert graph.bidirected == {frozenset({"a", "body mass"})}
    assert (graph.hidden_pairs, graph.undirected, graph.unknown) == (None, (), ())
    pairs = frozenset({frozenset("bc"), frozenset({"a", "body mass"})})
    assert read_truth(file(text), NAMES) == Truth(frozenset({("a", "b")}), pairs)


def test_a_bidirected_edge_reaches_through_a_latent_node(file):
    assert read_truth(file("a <-> (U) -> b"), NAMES).hidden_pairs == {frozenset("ab")}


def test_nodes_without_edges_that_the_table_lacks(file):
    graph = read_stated_graph(file("dag { a -> b  z  U [latent] }"), NAMES)
    assert (graph.unknown, graph.latent) == (("z",), ("(U)",))
    assert read_truth(file("dag { a -> b  z }"), NAMES) == Truth(frozenset({("a", "b")}))


@pytest.mark.parametrize(
    ("text", "sign"),
    [("a --- b", "---"), ("a <-o b", "<-o"), ("pdag { a -- b }", "---"), ("pag {a @-> b}", "o->")],
)
def test_open_ends_are_handed_on_but_are_no_truth(file, text, sign):
    assert read_stated_graph(file(text), NAMES).undirected == ((1, "a", sign, "b"),)
    with pytest.raises(InputError, match="line 1 has an edge without a direction"):
        read_truth(file(text), NAMES)


RESULT = {
    "format": 1,
    "variables": NAMES[:5],
    "edges": [{"cause": "a", "effect": "body mass"}],
    "hidden_pairs": [{"between": ["a", "b"]}],
    "hidden_causes": [{"name": "hidden 1", "effects": ["b", "c"]}],
}


def test_a_graph_json_or_its_folder(file):
    path = file(json.dumps(RESULT))
    graph = read_stated_graph(path.parent, NAMES)
    assert (graph.variables, graph.latent) == (tuple(NAMES[:5]), ("(hidden 1)",))
    assert graph.edges == {("a", "body mass"), ("(hidden 1)", "b"), ("(hidden 1)", "c")}
    assert (graph.hidden_pairs, graph.bidirected) == ({frozenset("ab")}, set())
    assert read_truth(path, NAMES).hidden_pairs == {frozenset("ab"), frozenset("bc")}


@pytest.mark.parametrize(
    "text",
    [
        'digraph { U [observed="no"]; a -> b; U -> {b c}; a -> "body mass" [dir=both]; alone }',
        """/* by hand */ strict digraph "our model" {
          rankdir=LR; node [shape=box, color="#fff"]  // a -> c
          subgraph cluster_1 { node [latent=true]; U; label=<<b>hidden</b>> }
          { edge [dir=back]; b -> a; b:n -> U:s:w }
          U -> c [label="a \\"word\\""] [weight=-1.5]; c -> alone [style=invis]
          edge [dir=both]
          a -> body_mass
        }""",
        # As causal-learn writes it.
        """digraph { dpi=200; 0 [label=a]; 1 [label=b]; 2 [label=c]; 3 [label="body mass"];
          4 [label=alone]; U [observed=no]; U -> 1; U -> 2;
          1 -> 0 [arrowhead=none, arrowtail=normal, dir=both];
          0 -> 3 [arrowhead=normal, arrowtail=normal, dir=both]; }""",
        "From;To;Type\na;b;Directed\n(U);b;\n(U);c;-->\na;body mass;Bidirected\nalone;;",
    ],
    ids=range(4),
)
def test_other_tools_dot_and_tables(file, text):
    assert set(read_stated_graph(file(text), NAMES).variables) == set(NAMES[:5])
    assert read_truth(file(text), NAMES) == read_truth(file(SAME[0]), NAMES)


def test_graphml_with_numbered_nodes(file):
    graph = nx.DiGraph([("n0", "n1")])
    nx.set_node_attributes(graph, {"n0": "body mass", "n1": "a"}, "name")
    text = "\n".join(nx.generate_graphml(graph))
    assert read_truth(file(text), NAMES) == Truth(frozenset({("body mass", "a")}))


def test_a_kind_that_describes_the_effect_leaves_it_an_edge(file):
    text = "source,target,kind\na,b,activates\nb,c,inhibits"
    assert read_truth(file(text), NAMES) == Truth(frozenset({("a", "b"), ("b", "c")}))


def test_retyped_titles_keep_their_meaning(file):
    text = "Source,Target,Kind,Hidden path\na,b,Edge,TRUE"
    assert read_truth(file(text), NAMES) == Truth({("a", "b")}, {frozenset("ab")})


def test_tetrads_lags(file):
    text = "Graph Nodes:\na;a:1;b:2;ratio:1\n\nGraph Edges:\n1. a:1 --> a\n2. body_mass:2 --> a:0\n"
    text += "3. ratio:1 --> ratio"
    edges = read_truth(file(text), [*NAMES, "ratio", "ratio:1"]).edges
    assert edges == {("a[t-1]", "a"), ("body mass[t-2]", "a"), ("ratio:1", "ratio")}


def test_a_partial_ancestral_graph_keeps_its_circles(file):
    text = "Graph Nodes:\na;b;c\n\nGraph Edges:\n1. a o-o b\n2. b o-> c"
    assert [link.sign for link in read_stated_graph(file(text), NAMES).undirected] == ["o-o", "o->"]


SELECTED = "Graph Nodes:\na;b;c;{}\n\nGraph Edges:\n1. a --> {}\n2. b --> {}\n3. b --> c"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("dag { S [selected,latent] a -> S <- b }", "S"),
        ("dag { a -> c [s] b -> c }", "c"),
        (SELECTED.format("[S]", "S", "S"), "S"),
        (SELECTED.format("[alone]", "alone", "alone"), "alone"),
        ("a -> [S] <- b", "S"),
    ],
)
def test_selection_is_refused_by_name(file, text, name):
    with pytest.raises(InputError, match=f"'{name}' is a selection node"):
        read_truth(file(text), NAMES)


@pytest.mark.parametrize(
    ("text", "message", "mended"),
    [
        ("dag { U -> a }", r"add a line: U \[latent\]", "dag { U -> a\nU [latent] }"),
        ("U -> a", r"parentheses: \(U\)", "(U) -> a"),
        ("dag {\na -> b", "line 2 has its end.*Close each brace", "dag {\na -> b }"),
        ("dag { a -> b }\nb -> c", "line 2 goes on", "dag { a -> b\nb -> c }"),
        ("dag { a -> body-mass }", "double quotes", 'dag { a -> "body mass" }'),
        ("digraph { U -> a }", r'"U" \[observed=no\]', 'digraph { U -> a\n"U" [observed=no] }'),
        ("from,to,kind\na,b,edge\nb,c,hiden", "line 3.*mean 'hidden'", "from,to,kind\na,b,edge"),
        (
            'dag { left_out="a, b" a -> c }',
            "a and b",
            'dag { left_out="a and b (hidden pair)" a -> c }',
        ),
        ("<graphml><graph>", "GraphML cannot be read", "a -> b"),
        ('{"nodes": []}', "not a camuv graph", json.dumps(RESULT)),
    ],
)
def test_refusals_and_their_cures(file, text, message, mended):
    with pytest.raises(InputError, match=message):
        read_stated_graph(file(text), NAMES)
    assert read_stated_graph(file(mended), NAMES).edges


def test_a_row_that_has_lost_its_cause_is_no_lone_node():
    with pytest.raises(InputError, match="line 3 lacks its cause"):
        stated_graph("cause,effect\na,b\n,c\n", "abc")

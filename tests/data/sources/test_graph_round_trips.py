"""Every export that holds a graph comes back as what the graph says."""

import io
import random
from itertools import combinations

import networkx as nx
import pytest

from camuv import CausalGraph, Edge, HiddenPair
from camuv.data import Truth, read_truth
from camuv.data.sources.graph_files import any_graph
from camuv.graph.pairs import Mark, PairChances
from camuv.graph.records.hidden_causes import HiddenCause, HiddenLink
from camuv.report.spreadsheet import write_csv
from tests.graph.examples import HOSTILE

NAMES = [
    *HOSTILE,
    *("a", "b", "dose (mg)", "dose__mg_", "body mass", "body_mass", "body;mass", "Größe", "체질량"),
    *("(x)", "[y]", "a[t-1]", "body mass[t-2]", "ratio:1", "node", "graph", "edge", "ends in \\"),
    *("salt and pepper", "salt", "pepper and oil", "x -> y", "x-->y", "o-o", "1.", "12", "NA"),
    *("source", "target", "kind", "strength", "-delta", "=sum", "'quoted'", '"double"', "&lt;"),
    *("# of cells", "//path", "two  spaces", "two\nlines", "tab\there", "a,b", "%fat", "{z}"),
]
pytestmark = pytest.mark.filterwarnings("ignore:(Tetrad|dagitty) cannot hold")


def drawn(seed, marked):
    """A graph, with the edges, hidden pairs, marks and hidden causes that it states."""
    rng = random.Random(seed)
    names = rng.sample(NAMES, 8)
    pairs = rng.sample(list(combinations(rng.sample(names, 8), 2)), 12)
    edges = [Edge(*pair, hidden_path=rng.random() < 0.2, sign="-") for pair in pairs[:6]]
    hidden = [HiddenPair(p, rng.choice([None, p, p[::-1]])) for p in pairs[6 : rng.randint(6, 9)]]
    kinds = ["---", "---", "<->", "o->"] if marked else ["<->"]
    marks = [Mark(pair, rng.choice(kinds)) for pair in pairs[9:11]]
    chances = []
    if marked:
        marks.append(Mark(pairs[11], "---", hidden_path=seed % 2 == 0, ordered=seed % 3 == 0))
        chances = [PairChances(pairs[11], 0.3, 0.4, 0.1)]
    causes = [HiddenCause(f"hidden {k}", tuple(rng.sample(names, 3))) for k in (1, 2)][: seed % 3]
    return CausalGraph(
        tuple(names),
        tuple(edges),
        tuple(hidden),
        marks=tuple(marks),
        probabilities=tuple(chances),
        hidden_causes=tuple(causes),
        hidden_links=(HiddenLink(("hidden 1", "hidden 2"), 0.3),) * (seed % 6 == 2),
    )


def through_networkx(graph):
    file = io.BytesIO()
    nx.write_graphml(graph.to_networkx(warn=False), file)
    return file.getvalue().decode()


TEXTS = {
    "graphml": CausalGraph.to_graphml,
    "dot": CausalGraph.to_dot,
    "tetrad": CausalGraph.to_tetrad,
    "dagitty": lambda graph: graph.to_dagitty(warn=False),
    "networkx's graphml": through_networkx,
}
OBJECTS = {
    "graph": lambda graph: graph,
    "frame": CausalGraph.to_frame,
    "networkx": lambda graph: graph.to_networkx(warn=False),
    "networkx from graphml": lambda graph: nx.parse_graphml(graph.to_graphml()),
}
EXPORTS = [*TEXTS, *OBJECTS, "csv", "json"]


def exported(graph, export, folder):
    if export in OBJECTS:
        return OBJECTS[export](graph)
    file = folder / "export"
    if export in TEXTS:
        file.write_bytes(TEXTS[export](graph).encode())
        return file
    return graph.save(file) if export == "json" else write_csv(file, graph.to_frame())


def plain(name):
    """Tetrad has no space for a hidden cause's name, and no column to take it from."""
    return name.replace("(hidden_", "(hidden ")


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_states_what_its_graph_does(export, tmp_path):
    for seed in range(36):
        graph = drawn(seed, marked=True)
        stated = any_graph(exported(graph, export, tmp_path), graph.variables)
        edges = {(edge.cause, edge.effect) for edge in graph.edges}
        edges |= {(f"({c.name})", effect) for c in graph.hidden_causes for effect in c.effects}
        assert {(plain(a), b) for a, b in stated.edges} == edges, seed

        both = {frozenset(mark.between) for mark in graph.marks if mark.kind == "<->"}
        both |= {frozenset(f"({name})" for name in link.between) for link in graph.hidden_links}
        assert {frozenset(map(plain, pair)) for pair in stated.bidirected} == both, seed

        # Beside other circles, Tetrad's o-o stays a link, which a check reads as a hidden pair.
        circled = {frozenset(link[1::2]) for link in stated.undirected if link.sign == "o-o"}
        hidden = [pair.between for pair in graph.hidden_pairs]
        hidden += [(edge.cause, edge.effect) for edge in graph.edges if edge.hidden_path]
        hidden += [mark.between for mark in graph.marks if mark.hidden_path]
        assert circled.union(stated.hidden_pairs or ()) == set(map(frozenset, hidden)), seed

        for kind, ends in (("---", frozenset), ("o->", tuple)):
            found = {ends(link[1::2]) for link in stated.undirected if link.sign == kind}
            assert found == {ends(mark.between) for mark in graph.marks if mark.kind == kind}, seed
        assert stated.unknown == ()
        if export not in ("frame", "csv"):  # These have no row for a variable without links.
            assert set(stated.variables) == set(graph.variables), seed


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_the_same_truth(export, tmp_path):
    for seed in range(100, 112):
        graph = drawn(seed, marked=False)
        truth = read_truth(exported(graph, export, tmp_path), graph.variables)
        assert truth.edges == {(edge.cause, edge.effect) for edge in graph.edges}, seed
        assert truth.hidden_pairs >= {frozenset(pair.between) for pair in graph.hidden_pairs}
        assert truth == read_truth(graph.save(tmp_path / "graph.json"), graph.variables), seed


@pytest.mark.parametrize("export", sorted(set(EXPORTS) - {"tetrad", "dagitty"}))
def test_an_export_without_links_says_that_there_is_no_hidden_pair(export, tmp_path):
    found = read_truth(exported(CausalGraph(("a", "b")), export, tmp_path), "ab")
    assert found == Truth(frozenset(), frozenset())

"""Over every pair and search: no sentence contradicts another, or the graph that it is about."""

import os
import re
import subprocess
import sys
from itertools import combinations

import pandas as pd
import pytest

from camuv import CAMUV, simulate
from camuv.graph.links import links_of
from camuv.graph.text import chance, p_phrase

FOUND = r"(?:depends on [^()]*|depend on each other|What remains shows [^()]*) \(p [=<] ([^)]+)\)"
NOT_FOUND = r"(?:no dependence|passes as independent)[^().]* \(p [=<] ([^)]+)\)"
LINKED = "are linked|are a hidden pair|data point to|is an edge|is an unsure link|was given"
CLASHES = [
    ("point to an? (direct )?effect", "still depends|no dependence|in doubt|fails its|warning"),
    ("are linked|are a hidden pair", "no dependence|No direct link|strength is 0.00,"),
    ("No direct link", f"{LINKED}|depend on each other|depends on"),
    ("did not count|too weak for the test.*still depends", "counts as dependence"),
    ("does not fit this table", "measure a third variable"),
    ("The chance that", "p-value"),
]


def check_every_pair(graph):
    alpha = graph.settings["alpha"]
    links = {link.pair: link for link in links_of(graph, absent=True)}
    weighed = {frozenset(pair.between): pair for pair in graph.probabilities}
    for a, b in combinations(graph.variables, 2):
        text, link = graph.explain(a, b), links.get(frozenset((a, b)))
        for one, other in CLASHES:
            assert not (re.search(one, text) and re.search(other, text)), text
        assert all(float(p) <= alpha for p in re.findall(FOUND, text)), text
        assert all(float(p) >= alpha for p in re.findall(NOT_FOUND, text)), text
        assert bool(re.search(LINKED, text)) == (link is not None and link.kind != "absent"), text
        if link is not None:
            assert all(doubt in text for doubt in link.doubts), text
            assert link.deciding_p is None or p_phrase(link.deciding_p) in text, text
        if pair := weighed.get(frozenset((a, b))):
            for (cause, effect), share in (
                (pair.between, pair.forward),
                (pair.between[::-1], pair.backward),
            ):
                said = re.search(
                    f"{re.escape(f'{cause!r} causes {effect!r}')}(?: is)? (\\S+%)", text
                )
                # The direction that an order rules out is not mentioned.
                assert said[1] == chance(share) if said else link.ordered and not share, text


@pytest.mark.parametrize(
    "search", ["camuv", "order", "camuv_x", "auto", "cam", "resit", "rcd", "pc", "fci"]
)
def test_simulated_tables(search):
    if search in ("pc", "fci", "rcd"):
        pytest.importorskip("causallearn")
    families = ("mixed", "paper", "lognormal", "linear_gaussian", "sigmoid", "discrete")
    many = search in ("camuv", "order", "camuv_x")
    for seed, family in enumerate(families * 2 if many else families[:2]):
        frame = simulate(family, 400, 9 if many else 6, seed=seed).frame
        check_every_pair(CAMUV(search=search, bootstrap=0 if seed else 2).fit(frame).graph_)


@pytest.mark.parametrize("search", ["camuv", "order", "auto"])
@pytest.mark.parametrize(
    "name", ["hitters.txt", "airfoil-self-noise.continuous.txt", "sachs.2005.continuous.txt"]
)
def test_public_tables(shared_data, name, search):
    frame = pd.read_csv(shared_data(name), sep="\t", na_values="*", nrows=400)
    graph = CAMUV(search=search).fit(frame).graph_
    check_every_pair(graph)
    if name == "hitters.txt" and search != "auto":
        assert "does not fit" in " ".join(graph.warnings)


def test_a_pipe_without_arrows_takes_the_text():
    program = (
        "from camuv import CausalGraph, Edge\n"
        "edge = Edge('a', 'b\\u65e5', p_values={'dependence': 0.001})\n"
        "graph = CausalGraph(('a', 'b\\u65e5'), (edge,), settings={'alpha': 0.01})\n"
        "print(graph); print(graph.explain(*graph.variables))"
    )
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert rb"a -> b\u65e5" in done.stdout, done.stderr
    assert b"alpha = 0.01" in done.stdout

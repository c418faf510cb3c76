"""`accept="each"` against the paper's Algorithms 1 and 2, transcribed line by line."""

import math
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest

from camuv import CAMUV, InputError, Knowledge, simulate
from camuv.protocols import Problem, Residual, Verdict
from camuv.search import CamuvSearch, CamuvXSearch

EACH = CamuvSearch(accept="each")


def printed(problem, d=3, guard=True):
    """The edges and the dashed pairs, in the paper's letters."""
    X, alpha = range(problem.size), problem.alpha

    def p_hsic(*residuals):
        return problem.residuals.test(*(Residual(i, frozenset(on)) for i, on in residuals)).p

    def endogeneity(i, K):
        return p_hsic((i, M[i] | set(K) - {i}), *((j, M[j]) for j in K if j != i))

    M = {i: set() for i in X}
    t = 2
    while t <= d:
        no_change = True
        for K in combinations(X, t):
            b = K[np.argmax([endogeneity(i, K) for i in K])]
            e = endogeneity(b, K)
            h = max(p_hsic((b, M[b]), (j, M[j])) for j in K if j != b)
            if alpha < e and alpha > h:
                grown = M | {b: M[b] | set(K) - {b}}
                if grown != M and (not guard or nx.is_directed_acyclic_graph(nx.DiGraph(grown))):
                    M = grown
                    no_change = False
        t = t + 1 if no_change else 2
    for i in X:
        for j in sorted(M[i]):
            if alpha < p_hsic((i, M[i] - {j}), (j, M[j])):
                M[i] = M[i] - {j}

    C = set()
    for i, j in permutations(X, 2):
        if i not in M[j] and j not in M[i] and alpha > p_hsic((i, M[i]), (j, M[j])):
            C.add(frozenset({i, j}))
    return {(j, i) for i in X for j in M[i]}, C


def found(search, problem):
    finding = search.run(problem)
    return set(finding.edges), set(map(frozenset, finding.hidden))


class Arbitrary:
    """Answers at random, but always alike, so that rare turns of the algorithm are common."""

    def __init__(self, seed):
        self.rng, self.answers = np.random.default_rng(seed), {}

    def test(self, first, *others):
        key = (first, frozenset(others)) if others[1:] else frozenset([first, *others])
        if key not in self.answers:
            self.answers[key] = Verdict(math.log(0.01) * self.rng.uniform(0, 2.5), 0.5)
        return self.answers[key]

    def expect(self, tests):
        pass


def arbitrary_problem(seed, size=5):
    none = np.zeros((size, size), bool)
    return Problem(np.empty((0, size)), Arbitrary(seed), 0.01, ~np.eye(size, dtype=bool), none)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_it_follows_the_transcription_whatever_the_tests_say(d):
    guarded = 0
    for problem in map(arbitrary_problem, range(25)):
        expected = printed(problem, d)
        assert found(CamuvSearch(d, accept="each"), problem) == expected
        guarded += printed(problem, d, guard=False) != expected
    assert guarded


def test_it_follows_the_transcription_on_samples_where_the_default_does_not():
    departures = []

    class Compare:
        def run(self, problem):
            expected = printed(problem)
            assert found(EACH, problem) == expected
            departures.append(found(CamuvSearch(), problem) != expected)
            return EACH.run(problem)

    for seed, family in enumerate(["paper", "gp", "sigmoid"] * 3):
        CAMUV(search=Compare()).fit(
            simulate(family, 300, 7, edge_probability=0.45, seed=seed).frame
        )
    assert any(departures)


def test_the_order_of_the_columns_plays_no_part():
    frame = simulate("gp", 300, 7, edge_probability=0.45).frame
    first, second = (CAMUV(search=EACH).fit(f).graph_ for f in (frame, frame.iloc[::-1, ::-1]))
    assert first.edges
    assert (first.edges, first.hidden_pairs) == (second.edges, second.hidden_pairs)


def test_knowledge_is_obeyed():
    frame = simulate("gp", 300, 6, edge_probability=0.45).frame
    first, *others = [(e.cause, e.effect) for e in CAMUV(search=EACH).fit(frame).graph_.edges]
    knowledge = Knowledge(required=[first[::-1]], forbidden=others)
    graph = CAMUV(search=EACH, knowledge=knowledge).fit(frame).graph_
    edges = {(edge.cause, edge.effect) for edge in graph.edges}
    assert others
    assert first[::-1] in edges
    assert edges.isdisjoint([first, *others])


def test_a_wrong_schedule_and_an_endless_one_are_refused():
    with pytest.raises(InputError, match="'best' or 'each'; got 'all'"):
        CamuvSearch(accept="all")
    with pytest.raises(InputError, match="subsets"):
        EACH.run(arbitrary_problem(0, size=300))


def test_the_positional_arguments_of_camuv_x_keep_their_meaning():
    assert CamuvXSearch(3, 0.0, None, 1, 5) == CamuvXSearch(max_added=1, max_neighbours=5)

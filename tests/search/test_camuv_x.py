import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV
from camuv.data.sources.simulation import simulate
from camuv.errors import InputError
from camuv.regressors import Spline
from camuv.search import CamuvSearch, CamuvXSearch, camuv_x
from camuv.search._conditional_test import conditional_log_p
from tests.oracle import FITS, Oracle, random_oracle


@pytest.fixture
def ask(monkeypatch):
    """Run a search on an oracle, which answers the screening test too, by d-separation."""

    def screen(problem, *question):
        return 0.0 if problem.residuals.separated(*question) else -50.0

    monkeypatch.setattr(camuv_x, "_screen", screen)

    def run(oracle, search=None, **knowledge):
        return oracle.read((search or CamuvXSearch()).run(oracle.problem(**knowledge)))

    return run


@pytest.mark.parametrize(
    ("graph", "fit", "edges", "hidden", "leans"),
    [
        pytest.param("a>b b>c U>b U>c", "ideal", "a>b", "b-c", "b>c", id="no edge, and a bow"),
        pytest.param("a>b a>c b>c U>b U>c", "ideal", "a>b a>c", "b-c", "b>c", id="edge and bow"),
        pytest.param(
            "a>b a>c a>d b>d c>d", "least_squares", "a>b a>c a>d b>d c>d", "", "", id="3 parents"
        ),
        pytest.param("a>b b>U U>c", "least_squares", "a>b", "a-c b-c", "b>c", id="mediator"),
    ],
)
def test_goes_further_than_plain_camuv(ask, graph, fit, edges, hidden, leans):
    expected = tuple(set(text.split()) for text in (edges, hidden, leans))
    assert ask(Oracle(graph, fit)) == expected
    assert ask(Oracle(graph, fit), CamuvSearch()) != expected


@pytest.mark.parametrize("graph", ["U>a U>b a>b", "a>U U>b", "c>a U>a U>b", "c>a c>U U>b"])
def test_gives_no_lean_without_evidence(ask, graph):
    oracle = Oracle(graph)
    assert ask(oracle) == (oracle.visible_edges(), oracle.hidden_pairs(), set())


@pytest.mark.parametrize("fit", FITS)
def test_sound_on_random_graphs_and_complete_with_ideal_fits(ask, fit):
    improved = leaning = 0
    for seed in range(40):
        oracle = random_oracle(seed, fit, density=0.4)
        edges, hidden, leans = ask(oracle, CamuvXSearch(max_added=3))
        plain_edges, plain_hidden, _ = ask(oracle, CamuvSearch())
        assert plain_edges <= edges <= oracle.visible_edges(), seed
        assert plain_hidden >= hidden >= oracle.hidden_pairs(), seed
        assert all(nx.has_path(oracle.dag, *lean.split(">")) for lean in leans), seed
        if fit == "ideal":
            assert (edges, hidden) == (oracle.visible_edges(), oracle.hidden_pairs()), seed
        improved += hidden != plain_hidden
        leaning += bool(leans)
    assert improved >= 3
    assert leaning


def test_obeys_knowledge_even_when_it_is_wrong(ask):
    for seed in range(40):
        oracle, rng = random_oracle(seed, density=0.5), np.random.default_rng(seed)
        links = rng.permutation([">".join(p) for p in itertools.permutations(oracle.names, 2)])
        edges, _, leans = ask(oracle, required=links[0], forbidden=" ".join(links[1:9]))
        assert links[0] in edges
        assert (edges | leans).isdisjoint(links[1:9])
        assert nx.is_directed_acyclic_graph(nx.DiGraph(e.split(">") for e in edges | leans))


def test_column_order_does_not_matter(ask):
    for seed in range(8):
        oracle = random_oracle(seed, "least_squares", density=0.5)
        answer = ask(oracle)
        oracle.names.reverse()
        assert ask(oracle) == answer


def test_work_is_bounded_when_every_pair_is_hidden(monkeypatch):
    monkeypatch.setattr(camuv_x, "_MOST_TESTS", 500)
    oracle = Oracle(" ".join(f"U>{name}" for name in "abcdefgh"))
    CamuvSearch().run(oracle.problem())
    before = len(oracle.asked)
    finding = CamuvXSearch().run(oracle.problem())
    assert len(finding.hidden) == 28
    assert len(oracle.asked) - before < 500 + 3 * 37  # a pair once begun is finished
    assert "too many hidden pairs" in finding.notes[0]


def test_each_changed_pair_carries_its_evidence():
    changed = 0
    for seed in range(8):
        frame = simulate(seed=seed).frame
        before, after = (CAMUV(search=s).fit(frame).graph_ for s in ("camuv", "camuv_x"))
        known = {(edge.cause, edge.effect) for edge in before.edges}
        for edge in (edge for edge in after.edges if (edge.cause, edge.effect) not in known):
            assert edge.p_values["dependence"] < 0.01 < edge.p_values["residual"]
            assert edge.reason
            changed += 1
        for pair in set(after.absent_pairs) - set(before.absent_pairs):
            assert pair.p_values["residual"] > 0.01
            assert pair.reason
            changed += 1
    assert changed


def test_a_sample_with_a_hidden_mediator_gets_its_lean():
    a, b, u, c = np.random.default_rng(0).uniform(-1, 1, (4, 2000))
    b = 2 * b + a + a**3
    frame = pd.DataFrame({"a": a, "b": b, "c": c + (b + u) ** 3 / 3})
    graph = CAMUV(search="camuv_x").fit(frame).graph_
    assert [pair.lean for pair in graph.hidden_pairs if pair.lean] == [("b", "c")]


def test_the_screening_test_keeps_its_level_on_fitted_residuals_and_has_power():
    rng = np.random.default_rng(0)
    null, alternative = [], []
    for _ in range(400):
        a, b, u, c, d = rng.normal(size=(5, 400))
        b = b + np.sin(2 * a) + a
        c = c + (b + u) ** 2 + 3 * np.tanh(d)
        left = Spline().prepare(np.column_stack([(c - c.mean()) / c.std(), d])).residual(0, (1,))
        null.append(conditional_log_p(a, left, b))
        alternative.append(conditional_log_p(a, left + a / 2, b))
    false_alarms, power = (np.mean(np.exp(log_p) < 0.05) for log_p in (null, alternative))
    print(f"false alarms {false_alarms:.3f}, power {power:.3f}")
    assert 0.02 <= false_alarms <= 0.09
    assert power > 0.9


@pytest.mark.parametrize("setting", ["max_added", "max_neighbours", "max_set_size"])
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError, match=setting):
        CamuvXSearch(**{setting: -1})

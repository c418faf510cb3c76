from dataclasses import replace
from itertools import permutations

import pytest

from camuv import CAMUV, CausalGraph, Edge, HiddenPair, InputError, simulate
from camuv.graph import AbsentPair, Mark, PairChances
from camuv.graph.records.notes import Note
from camuv.graph.records.series import SummaryEdge
from tests.graph.examples import HOSTILE, MARKED, SMALL, chain

SERIES = CausalGraph(
    ("a", "b", "a[t-1]", "b[t-1]", "a[t-2]", "b[t-2]", "site"),
    edges=(Edge("a[t-2]", "b", lag=2),),
    hidden_pairs=(HiddenPair(("a", "b[t-1]")),),
    settings={"lags": 2, "context": ["site"]},
)
SUMMED = replace(SERIES, summary=(SummaryEdge("a", "b", 0.97, (2,), "2 hours"),))
TRIAL = CausalGraph(
    ("arm", "job", "pain", "mood"),
    edges=(
        Edge("arm", "pain", confidence=0.99, sign="-"),
        Edge("job", "pain", confidence=0.9, sign="~"),
        Edge("job", "mood", confidence=0.9, hidden_path=True),
    ),
    marks=(Mark(("pain", "mood"), "---", ordered=True),),
    probabilities=(PairChances(("mood", "pain"), 0.0, 0.64, 0.1),),
    settings={"search": "auto", "randomised": ["arm"], "categories": ["job"]},
)


@pytest.mark.parametrize(
    ("graph", "a", "b", "phrases"),
    [
        (SMALL, "soil", "rain", ["of 'rain' on 'soil'", "p = 1e-30", "p = 0.4", "α = 0.01"]),
        (SMALL, "rain", "soil", ["100 resamples", "'rain' → 'soil' in 95%", "hidden pair in 4%"]),
        (SMALL, "soil", "crop", ["once the fitted effect of 'price' and 'rain' is taken out"]),
        (SMALL, "rain", "crop", ["was given", "Required."]),
        (SMALL, "crop", "price", ["'price' → 'crop'", "4.5", "a hint"]),
        (SMALL, "wage", "price", ["hidden pair", "p = 0.002", "measure a third", "intervene"]),
        (SMALL, "moon", "rain", ["No direct link", "does not prove", "no dependence (p = 0.8)"]),
        (MARKED, "a", "b", ["'b' → 'a'", "no p-value"]),
        (MARKED, "b", "c", ["could not tell in which direction"]),
        (MARKED, "d", "e", ["'d' does not cause 'e'"]),
        (MARKED, "a", "f", ["No direct link", "no p-value"]),
        (replace(MARKED, settings={"search": "pc"}), "a", "b", ["assumes that nothing unmeasured"]),
        (chain("abcde"), "d", "b", ["'b' → 'c' → 'd'"]),
        (CausalGraph(tuple("abc"), (Edge("c", "a"), Edge("c", "b"))), "a", "b", ["'c' acts on"]),
        (SERIES, "b", "a[t-2]", ["2 steps earlier"]),
        (SERIES, "a[t]", "b", ["No direct link", "At other lags", "'a[t-2]' → 'b'"]),
        (SERIES, "a", "b[t-1]", ["'b[t-1]' comes first in time", "more lags"]),
        (SERIES, "a[t-1]", "b[t-2]", ["not tested", "ask about 'a' and 'b[t-1]'"]),
        (SERIES, "site", "a[t-1]", ["not tested", "Context"]),
        (SUMMED, "b", "a", ["'a' acts on 'b' is 97% (delay: 2 hours)", "within one time step"]),
        (TRIAL, "pain", "arm", ["assigned at random", "A higher 'arm' lowers 'pain'"]),
        (TRIAL, "pain", "job", ["the levels of 'job' have no order"]),
        (TRIAL, "mood", "job", ["point to an effect", "A hidden path may well join"]),
        (TRIAL, "mood", "pain", ["'pain' → 'mood' is an unsure link", "64%", "more rows"]),
    ],
)
def test_each_kind_of_pair(graph, a, b, phrases):
    text = graph.explain(a, b)
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_an_ordered_link_is_not_called_open():
    for text in (TRIAL.explain("mood", "pain"), str(TRIAL)):
        assert [
            word for word in ("open", "prior knowledge", "←", "'mood' causes") if word in text
        ] == []
    assert "pain -?> mood  (link unsure; chance 64%)" in str(TRIAL)


def test_no_direction_is_offered_without_a_lean():
    assert "→" not in SMALL.explain("price", "wage")


@pytest.mark.parametrize(
    ("dependence", "residual", "against"), [(1e-9, 0.5, False), (0.3, 0.5, True), (0, 1e-4, True)]
)
def test_the_data_may_speak_against_a_given_edge(dependence, residual, against):
    edge = Edge("a", "b", p_values={"dependence": dependence, "residual": residual}, given=True)
    graph = CausalGraph(("a", "b"), (edge,), settings={"alpha": 0.01})
    assert ("speak against" in graph.explain("a", "b")) == against


def test_a_significant_pair_that_another_rule_dropped():
    pair = AbsentPair(("a", "b"), 0.02, {"residual": 0.004, "own_check": 0.5}, "Too weak.")
    graph = CausalGraph(("a", "b"), absent_pairs=(pair,), settings={"alpha": 0.01})
    assert "p = 0.004, which the search did not count. Too weak." in (graph.explain("a", "b"))


def test_a_stored_graph_explains_every_pair_alike_and_claims_no_confounding():
    graph = CAMUV(0.1, bootstrap=2).fit(simulate(n_variables=6, seed=2).frame).graph_
    assert graph.hidden_pairs
    stored = CausalGraph.from_dict(graph.to_dict())
    for a, b in permutations(graph.variables, 2):
        assert (text := stored.explain(a, b)) == graph.explain(a, b)
        assert "p = " in text or "p < " in text
        assert "confound" not in text.lower()


def test_names_stay_text():
    names = (*HOSTILE, "{a}")
    for a, b in permutations(names, 2):
        assert f"'{a}'" in chain(names).explain(a, b)
    assert "'a\\nb'" in chain(["a\nb", "c", "d"]).explain("a\nb", "c")


@pytest.mark.parametrize(
    ("a", "message"),
    [("Rian", "Did you mean 'rain'"), ("id", "only numbers the rows"), ("soil", "two different")],
)
def test_bad_names(a, message):
    note = Note("'id' only numbers the rows.", "left_out", about=["id"])
    with pytest.raises(InputError, match=message):
        replace(SMALL, notes=(note,)).explain(a, "soil")

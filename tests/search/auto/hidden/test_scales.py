"""Several correlated hidden causes, and what must not be taken for one."""

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, CausalGraph, InputError, Knowledge, simulate
from camuv.data.sources.questionnaires import simulate_questionnaire
from camuv.model.linear.sem import Sample
from camuv.report.topics import topics_of
from camuv.search import AutoSearch
from camuv.search.auto.hidden.scales import find_scales, salient


def fit(frame, search="auto", **settings):
    return CAMUV(search=search, **settings).fit(frame)


def groups(graph):
    return {frozenset(cause.effects) for cause in graph.hidden_causes}


def kinds(graph):
    return {note.kind: note for note in graph.note_records}


def linear_groups(frame):
    size = frame.shape[1]
    sample = Sample(frame.corr().to_numpy(), len(frame), 6.0, ~np.eye(size, dtype=bool))
    scales = find_scales(sample)
    return scales and {frozenset(frame.columns[own]) for own in salient(scales.model.loadings).T}


def linear_system(parents, rng, rows=1000):
    values = rng.normal(size=(rows, len(parents)))
    for j, own in enumerate(parents):
        values[:, j] += values[:, own] @ rng.uniform(0.6, 1.1, len(own))
        values[:, j] /= values[:, j].std()
    return pd.DataFrame(values).add_prefix("x")


@pytest.fixture(scope="module")
def three():
    data = simulate_questionnaire(levels=None, correlation=0.4, seed=1)
    return data, fit(data.frame, AutoSearch(hidden_names={"first": "q1_1", "again": "q1_2"}))


def test_loadings_links_and_scores_are_those_of_the_true_causes(three):
    data, model = three
    graph, ((parent, child),) = model.graph_, data.truth.edges
    assert groups(graph) == {*data.truth.hidden_causes}
    assert [(edge.cause, edge.effect) for edge in graph.edges] == [(parent, child)]
    assert not graph.marks
    assert not graph.hidden_pairs

    true = {}
    for cause in graph.hidden_causes:
        values = data.hidden_values[f"cause {cause.effects[0][1]}"]
        follows = values.corr(model.hidden_causes_[cause.name])
        assert follows**2 == pytest.approx(cause.reliability, abs=0.04)
        true[cause.name] = np.sign(follows) * values
        for name in {*cause.effects} - {child}:
            expected = true[cause.name].corr(data.frame[name])
            assert cause.loadings[name] == pytest.approx(expected, abs=0.08)
    assert len(graph.hidden_links) == 3
    for link in graph.hidden_links:
        first, second = map(true.get, link.between)
        assert link.correlation == pytest.approx(first.corr(second), abs=0.07)


def test_a_name_goes_to_the_cause_of_its_column(three, tmp_path):
    graph = three[1].graph_
    (named,) = (cause for cause in graph.hidden_causes if cause.name == "first")
    assert named.loadings["q1_1"] > 0
    assert "already 'first'" in kinds(graph)["unused_hidden_name"].text
    assert CausalGraph.load(graph.save(tmp_path / "graph.json")) == graph


@pytest.mark.parametrize(
    ("search", "complaint"),
    [
        ({"hidden_names": {"mood": "q9"}}, "not among the variables"),
        ({"hidden_names": {"q1_1": "q1_2"}}, "is a column"),
        ({"hidden_names": ["mood"]}, "gives each name a column"),
        ({"hidden_causes": 6}, "Lower search.hidden_causes to 5"),
    ],
)
def test_what_cannot_be_done_is_refused(three, search, complaint):
    with pytest.raises(InputError, match=complaint):
        fit(three[0].frame, AutoSearch(**search))


def test_the_topics_show_every_loading(three):
    graph = three[1].graph_
    topics = {topic.name: topic for topic in topics_of(graph)}
    table, picture = topics["loadings"].data.set_index("variable"), topics["loadings"].picture()
    for cause, shown in zip(graph.hidden_causes, topics["loadings"].table["loadings"], strict=True):
        for name, loading in cause.loadings.items():
            assert table.loc[name, cause.name] == loading
            assert f"{name} {loading:+.2f}" in shown
            assert f"{loading:+.2f}" in picture.to_svg()
    assert len(topics["hidden_links"].data) == 3


@pytest.mark.parametrize(
    "given", [{"levels": 2}, {"levels": 5, "n_shared": 1}, {"levels": None, "curved": True}]
)
def test_items_of_each_kind(given):
    data = simulate_questionnaire(1000, [4, 5, 3], seed=2, **given)
    graph = fit(data.frame).graph_
    assert groups(graph) == {*data.truth.hidden_causes}
    assert {(e.cause, e.effect) for e in graph.edges} <= data.truth.edges <= {*graph.best_guess()}
    assert len(graph.best_guess()) <= len(data.truth.edges) + 1


def test_independent_causes_have_no_link_and_a_measured_cause_is_no_item():
    data = simulate_questionnaire(600, [4, 4], correlation=0, n_edges=0, seed=3)
    age = data.hidden_values["cause 1"] + np.random.default_rng(3).normal(0, 1.5, 600)
    tiers = Knowledge(tiers=[["age"], [*data.frame]])
    graph = fit(data.frame.assign(age=age), knowledge=tiers).graph_
    assert groups(graph) == {*data.truth.hidden_causes}
    assert not graph.hidden_links


def test_correlated_noises_make_no_sure_arrow():
    frame = simulate_questionnaire(levels=None, n_edges=0, seed=4).frame
    frame[["q1_1", "q2_1"]] += np.random.default_rng(0).normal(0, 0.7, (1000, 1))
    graph = fit(frame).graph_
    assert not graph.edges
    assert [{*pair} for pair in graph.best_guess()] == [{"q1_1", "q2_1"}]


def test_twelve_scales_of_three_items():
    data = simulate_questionnaire(1500, [3] * 12, n_edges=2, seed=5)
    assert linear_groups(data.frame) == {*data.truth.hidden_causes}


def test_hubs_and_chains_are_seldom_taken_for_factors():
    rng = np.random.default_rng(6)
    hub, chain = [[], *[[0]] * 7], [[], *([j] for j in range(7))]
    found = [linear_groups(linear_system(shape, rng)) for shape in (hub, chain) * 25]
    assert sum(map(bool, found)) <= 1


def test_a_hub_beside_scales_stays_measured():
    data = simulate_questionnaire(levels=None, n_edges=0, seed=7)
    hub = linear_system([[], *[[0]] * 4], np.random.default_rng(70))
    assert linear_groups(data.frame.join(hub)) == {*data.truth.hidden_causes}


def test_a_lone_triangle_is_undecided_and_the_advice_fits_its_cause():
    frame = simulate_questionnaire(1000, [3], levels=None, n_edges=0, seed=8).frame
    graph = fit(frame).graph_
    note = kinds(graph)["undecided_hidden_cause"]
    assert not graph.hidden_causes
    assert not graph.edges
    assert (note.about, note.advice) == (tuple(frame), ("search.hidden_causes=1",))
    assert groups(fit(frame, AutoSearch(hidden_causes=1)).graph_) == {frozenset(frame)}


def test_two_causes_that_share_few_columns_are_warned_of():
    tables = (simulate("additive", 1000, 8, 0, 0, 0.35, seed, 2).frame for seed in range(8))
    graphs = [fit(frame).graph_ for frame in tables]
    warned = [g for g in graphs if "undecided_hidden_cause" in kinds(g)]
    assert all(kinds(g)["undecided_hidden_cause"].text in g.warnings for g in warned)
    assert len(warned) + sum(len(g.hidden_causes) == 2 for g in graphs) >= 6


def test_the_big_five(shared_data):
    frame = pd.read_csv(shared_data("studies/scales-bfi/data.csv")).dropna()
    found = linear_groups(frame)
    for letter in "ACENO":
        items = {name for name in frame if name[0] == letter}
        assert any(len(items ^ own) <= 1 for own in found)
    assert len(found) == 5

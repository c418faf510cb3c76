"""Linear Gaussian systems, in which only the conditions can tell a direction."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, CausalGraph, InputError, Knowledge, simulate
from camuv.model.columns import Column
from camuv.model.conditions.regimes import Regime
from camuv.model.design import design_of
from camuv.model.forms import fit
from camuv.report.topics import methods_of, topics_of
from camuv.search import AutoSearch


def chain(run, rows, seed, *, shift=(), slope=1.0, spread=1.0):
    """a → b → c, and d alone. `slope` and `spread` are b's."""
    rng, shift = np.random.default_rng(seed), dict(shift)
    a, b, c, d = (rng.normal(shift.get(name, 0), 1, rows) for name in "abcd")
    b = slope * a + spread * b
    return pd.DataFrame({"run": run, "a": a, "b": b, "c": 0.8 * b + c, "d": d})


def found(*runs, **options):
    model = CAMUV(**{"search": "auto", "condition": "run", "reference": "normal"} | options)
    return model.fit(pd.concat([chain("normal", 400, 0), *runs], ignore_index=True)).graph_


def arrows(graph):
    return {(edge.cause, edge.effect) for edge in graph.edges}


def changed(graph):
    return {(own.condition, own.variable) for own in graph.changes if own.chance >= 0.5}


@pytest.fixture(scope="module")
def shifted():
    return found(chain("one", 200, 1, shift={"a": 2}), targets={"one": ["a"]})


def test_a_shift_directs_the_chain_below_it(shifted):
    assert arrows(shifted) == {("a", "b"), ("b", "c")}
    assert changed(shifted) == {("one", "a")}
    assert shifted.changes[0].size == pytest.approx(2, abs=0.3)


def test_the_result_is_stored_and_reported(shifted):
    assert CausalGraph.from_dict(shifted.to_dict()) == shifted
    (topic,) = [topic for topic in topics_of(shifted) if topic.name == "changes"]
    assert list(topic.table.iloc[0][:2]) == ["one", "a"]
    assert list(topic.data.columns) == ["condition", "variable", "chance", "size"]
    assert len(topic.data) >= 3
    assert "2 conditions" in methods_of(shifted)[0]


@pytest.mark.parametrize("change", [{"shift": {"b": 2}}, {"slope": 0.2}, {"spread": 2.0}], ids=str)
def test_a_change_of_any_kind_is_named_and_not_what_follows_it(change):
    assert changed(found(chain("one", 300, 1, **change))) == {("one", "b")}


def test_conditions_that_change_nothing_seldom_raise_an_alarm():
    runs = [chain(f"run {seed}", rows, seed) for seed, rows in enumerate([3, 50] * 20, 1)]
    assert len(changed(found(*runs))) <= 0.05 * len(runs)


def test_three_rows_name_the_root_cause_though_its_effect_moves_too():
    graph = found(chain("fault", 3, 1, shift={"b": 8}), chain("other", 3, 2, shift={"d": -6}))
    first = {own.condition: own.variable for own in reversed(graph.changes)}
    assert first == {"fault": "b", "other": "d"}


def test_doses_of_one_drug_are_not_taken_for_drift():
    doses = [chain(f"dose {k}", 80, k, shift={"b": 1 + k / 2}) for k in range(1, 9)]
    assert changed(found(*doses)) == {(f"dose {k}", "b") for k in range(1, 9)}


@pytest.mark.parametrize("count", [1, 5])
def test_drift_makes_no_link_from_the_target(count):
    runs = [chain(f"run {k}", 200, k + 1, shift={"a": 2, "d": 2 * (-1) ** k}) for k in range(count)]
    graph = found(*runs, targets={f"run {k}": ["a"] for k in range(count)})
    assert set(graph.best_guess()) == {("a", "b"), ("b", "c")}


def test_a_confounded_pair_is_no_edge_once_both_ends_were_set():
    rng = np.random.default_rng(0)
    runs = pd.Series(np.repeat(["normal", "x", "y"], 300))
    hidden, noises = rng.normal(size=900), rng.normal(0, 0.7, (2, 900))
    columns = {
        name: hidden + noise + 3 * (runs == name) for name, noise in zip("xy", noises, strict=True)
    }
    model = CAMUV(search="auto", condition="run", targets={"x": ["x"], "y": ["y"]})
    graph = model.fit(pd.DataFrame({"run": runs, **columns})).graph_
    assert graph.best_guess() == ()
    assert [pair.between for pair in graph.hidden_pairs] == [("x", "y")]


def test_a_target_may_be_held_at_one_value():
    held = chain("one", 150, 1).assign(b=3.0)
    held["c"] = 2.4 + np.random.default_rng(2).normal(size=150)
    graph = found(held, targets={"one": ["b"]})
    assert set(graph.best_guess()) == {("a", "b"), ("b", "c")}
    assert changed(graph) == {("one", "b")}


def test_a_column_that_only_the_conditions_vary_gets_a_note_and_no_sure_arrow():
    runs = (
        chain("normal", 300, 0).assign(dose=0),
        chain("one", 200, 1, shift={"d": 2}).assign(dose=5),
    )
    model = CAMUV(search="auto", condition="run", targets={"one": ["dose"]})
    graph = model.fit(pd.concat(runs, ignore_index=True)).graph_
    assert [pair for pair in graph.best_guess() if "dose" in pair] == [("dose", "d")]
    assert ("dose", "d") not in arrows(graph)
    assert "fixed_within_conditions" in {graph.note(text).kind for text in graph.notes}


def test_knowledge_outranks_the_experiment():
    knowledge = Knowledge(forbidden=[("a", "b")], required=[("c", "b")])
    graph = found(chain("one", 200, 1, shift={"a": 2}), knowledge=knowledge)
    assert ("c", "b") in arrows(graph)
    assert ("a", "b") not in graph.best_guess()


def test_the_order_of_rows_and_columns_does_not_matter(shifted):
    frame = pd.concat([chain("normal", 400, 0), chain("one", 200, 1, shift={"a": 2})])
    model = CAMUV(search="auto", condition="run", reference="normal", targets={"one": ["a"]})
    graph = model.fit(frame.sample(frac=1, random_state=0).iloc[:, ::-1]).graph_
    assert (graph.changes, graph.probabilities) == (shifted.changes, shifted.probabilities)


def test_a_sample_keeps_every_condition():
    runs = chain("one", 60, 1, shift={"a": 3}), chain("fault", 3, 2, shift={"d": 9})
    graph = found(*runs, search=AutoSearch(max_rows=200))
    assert changed(graph) == {("one", "a"), ("fault", "d")}
    assert any("200 of the 463" in note for note in graph.notes)


def test_groups_are_refused_with_advice_that_works():
    frame = pd.concat([chain("normal", 200, 0), chain("one", 200, 1)]).assign(site=["p", "q"] * 200)
    with pytest.raises(InputError, match=r"data\.context"):
        CAMUV(search="auto", condition="run", group="site").fit(frame)
    assert (
        changed(CAMUV(search="auto", condition="run", context=["site"]).fit(frame).graph_) == set()
    )


@pytest.mark.parametrize("count", [100, 400])
def test_a_regime_fits_as_a_design_of_its_own_rows_would(count):
    rng, frame = np.random.default_rng(0), chain("normal", 500, 0)
    columns = [Column(frame[name].to_numpy(), rng) for name in "bac"]
    rows, own = np.arange(count), [Column(c.values[:count], rng) for c in columns]
    regime = Regime(design_of(columns, np.zeros((500, 0))), rows, own[0], rows[:0], range(0))
    parents = np.array([1, 2])
    expected = fit(design_of(own, np.zeros((count, 0))), 0, parents)[1].gain
    assert fit(regime.design([1, 2]), 0, parents)[1].gain == pytest.approx(expected, abs=0.01)


def test_the_simulated_experiments_leave_all_but_the_descendants_of_a_target_alone():
    import networkx as nx
    from scipy.stats import ks_2samp

    data = simulate("linear_experiments", 4000, 6, seed=1)
    runs, graph = dict(list(data.frame.groupby(data.condition))), nx.DiGraph(list(data.truth.edges))
    graph.add_nodes_from(data.frame.columns.drop(data.condition))
    for run, (target,) in data.targets.items():
        moved = {n for n in graph if ks_2samp(runs[run][n], runs[data.reference][n]).pvalue < 1e-4}
        assert target in moved <= {target} | nx.descendants(graph, target)


def test_the_advice_is_the_column_that_most_open_links_meet():
    rng = np.random.default_rng(0)
    hub = rng.normal(size=500)
    frame = pd.DataFrame({"hub": hub, **{k: hub + rng.normal(size=500) for k in "pq"}})
    model = CAMUV(search="auto").fit(frame.assign(alone=rng.normal(size=500)))
    best, *others = model.next_experiments()
    assert (best.target, set(best.links)) == ("hub", {("hub", "p"), ("hub", "q")})
    assert {own.target for own in others} == {"p", "q"}
    (topic,) = topics_of(model.graph_)
    assert topic.table["intervene on"][0] == "hub"
    assert topics_of(replace(model.graph_, marks=())) == []


def test_signs_and_curves_are_those_of_the_undisturbed_mechanism():
    runs = [chain("base", 500, 0), chain("far", 300, 1, shift={"a": 8})]
    frame = pd.concat([*runs, chain("turned", 500, 2, slope=-3)])
    model = CAMUV(search="auto", condition="run", reference="base", targets={"far": ["a"]})
    signs = {(e.cause, e.effect): e.sign for e in model.fit(frame).graph_.edges}
    assert signs == {("a", "b"): "+", ("b", "c"): "+"}
    (curve,) = (own for own in model.effect_curves() if own.effect == "b")
    assert np.polyfit(curve.grid, curve.fitted, 1)[0] == pytest.approx(1, abs=0.15)
    # Stacked runs are no time series, which would widen every band.
    assert model._system().samples[0].dependence.memory == 1


def test_a_drifting_sensor_keeps_the_cause_that_no_run_moved():
    rng, runs = np.random.default_rng(0), []
    for run in range(7):
        setting, other = rng.uniform(-1, 1, (2, 500))
        sensor = setting + 0.01 * (rng.normal(size=500) + 2 * rng.normal())
        columns = {"setting": setting, "sensor": sensor, "other": other + run}
        runs.append(pd.DataFrame({"run": f"run {run}", **columns}))
    graph = CAMUV(search="auto", condition="run", reference="run 0").fit(pd.concat(runs)).graph_
    (pair,) = (own for own in graph.probabilities if {*own.between} == {"setting", "sensor"})
    assert pair.linked > 0.8

"""search=auto, as a user calls it."""

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, CausalGraph, InputError, Knowledge, simulate
from camuv.data import simulate_series
from camuv.search import AutoSearch


def fit(frame, search="auto", **options):
    return CAMUV(search=search, **options).fit(frame).graph_


def arrows(graph):
    return {(edge.cause, edge.effect) for edge in graph.edges}


def chances(graph):
    found = {}
    for pair in graph.probabilities:
        found[pair.between], found[pair.between[::-1]] = pair.forward, pair.backward
    return found


def best_guess(graph):
    found = chances(graph)
    return {p for p, c in found.items() if c + found[p[::-1]] >= 0.5 and c > found[p[::-1]]}


@pytest.fixture(scope="module")
def table():
    return simulate("mixed", 600, 7, 1, 1, 0.4, seed=50_001).frame


def test_sure_arrows_are_right_and_chances_are_honest():
    sure, guessed, true = [], [], 0
    for seed, family in enumerate(["mixed", "lognormal", "discrete", "products", "spread"] * 3):
        data = simulate(family, 1000, seed=60_000 + seed)
        graph, edges = fit(data.frame), data.truth.edges
        sure += [arrow in edges for arrow in arrows(graph)]
        guessed += [(chances(graph)[arrow], arrow in edges) for arrow in best_guess(graph)]
        true += len(edges)
        assert all(0 <= p.forward + p.backward <= 1 + 1e-9 for p in graph.probabilities)
    chance, right = np.mean(guessed, axis=0)
    assert np.mean(sure) > 0.93
    assert sum(sure) > 0.55 * true
    assert chance == pytest.approx(right, abs=0.06)


def test_a_linear_gaussian_pair_is_linked_with_its_direction_open():
    rng = np.random.default_rng(0)
    for _ in range(10):
        x, noise = rng.normal(size=(2, 1000))
        graph = fit(pd.DataFrame({"x": x, "y": x + noise}))
        assert not graph.edges
        assert [mark.kind for mark in graph.marks] == ["---"]


def test_independent_columns_get_no_arrow():
    rng = np.random.default_rng(1)
    for rows, columns in [(40, 60), (500, 20)]:
        graph = fit(pd.DataFrame(rng.gamma(2, size=(rows, columns))).add_prefix("x"))
        assert not graph.edges
        assert not graph.hidden_causes
        assert len(best_guess(graph)) <= 1


def test_a_misfit_is_not_called_hidden():
    graph = fit(simulate("lognormal", 5000, 10, 0, 0, seed=50_002).frame)
    assert len(graph.hidden_pairs) <= 3
    assert not graph.warnings


def test_a_web_of_dependence_is_one_warning_and_not_many_hidden_pairs():
    frame = simulate("additive", 1000, 16, 0, 0, 0, seed=50_004, n_hidden_causes=1).frame
    unfitted = fit(frame, AutoSearch(hidden_causes=0))
    assert len(unfitted.hidden_pairs) <= 16
    (warning,) = unfitted.warnings
    assert "move together" in warning
    assert warning.endswith("search.hidden_causes=1.")
    assert not fit(frame, AutoSearch(hidden_causes=1)).warnings


def test_a_lone_pair_is_directed_by_its_curve():
    rng = np.random.default_rng(9)
    for cause, effect in ["ab", "ba"] * 3:
        x, noise = rng.normal(size=(2, 500))
        frame = pd.DataFrame({cause: x, effect: x + x**2 + noise}).sort_index(axis=1)
        assert arrows(fit(frame)) == {(cause, effect)}


def test_a_yes_no_outcome_is_an_effect():
    rng = np.random.default_rng(2)
    dose, age = rng.uniform(0, 10, 1000), rng.normal(50, 10, 1000)
    cured = rng.logistic(size=1000) < 0.5 * (dose - 5) - 0.1 * (age - 50)
    graph = fit(pd.DataFrame({"dose": dose, "age": age, "cured": np.where(cured, "yes", "no")}))
    assert ("dose", "cured") in arrows(graph)
    # A normal cause of a yes/no outcome fits as well as a confounder of both, so it is less sure.
    assert best_guess(graph) == {("dose", "cured"), ("age", "cured")}
    assert graph.forms["cured"].startswith("binary")


def test_unevenly_coded_levels_can_be_an_effect_or_a_setting():
    rng = np.random.default_rng(10)
    x = rng.uniform(-2, 2, 1000)
    level = np.digitize(x**2 + rng.normal(0, 0.5, 1000), [0.3, 1, 2.5])
    assert arrows(fit(pd.DataFrame({"x": x, "y": level}))) == {("x", "y")}
    bands = pd.DataFrame({"x": x, "y": np.array([0, 1, 5, 20])[level]})
    assert arrows(fit(bands, knowledge=Knowledge(tiers=[["x"], ["y"]]))) == {("x", "y")}
    for _ in range(5):
        dose = rng.choice([0, 1, 5, 20], 600)
        trial = pd.DataFrame({"dose": dose, "y": np.log1p(dose) + rng.normal(size=600)})
        assert ("y", "dose") not in arrows(fit(trial))


def test_units_and_the_order_of_rows_and_columns_leave_no_trace(table):
    rng = np.random.default_rng(3)
    other = table * 10.0 ** rng.integers(-6, 6, 7)
    other = (other + 3 * other.std()).sample(frac=1, random_state=0)[table.columns[::-1]]
    assert chances(fit(other)) == pytest.approx(chances(fit(table)), abs=1e-3)


def test_two_cores_give_the_same_graph():
    frame = simulate("mixed", 10_000, 8, seed=50_003, n_hidden_causes=1).frame
    assert fit(frame, n_jobs=2).probabilities == fit(frame).probabilities


def test_knowledge_is_honoured(table):
    kept, barred = sorted(arrows(fit(table)))[:2]
    graph = fit(table, knowledge=Knowledge(required=[kept[::-1]], forbidden=[barred]))
    assert kept[::-1] in arrows(graph)
    assert chances(graph)[kept[::-1]] == 1
    assert chances(graph).get(barred, 0) == 0


def test_tiers_settle_an_open_direction():
    x, noise = np.random.default_rng(4).normal(size=(2, 1000))
    frame = pd.DataFrame({"x": x, "y": x + noise})
    for first, second in ["xy", "yx"]:
        graph = fit(frame, knowledge=Knowledge(tiers=[[first], [second]]))
        assert arrows(graph) == {(first, second)}


def test_a_context_is_adjusted_for():
    rng = np.random.default_rng(5)
    site = rng.integers(3, size=900)
    a, b = 2 * site + rng.uniform(size=900), site**2 + rng.uniform(size=900)
    frame = pd.DataFrame({"site": np.array(list("pqr"))[site], "a": a, "b": b})
    graph = fit(frame, context="site")
    assert arrows(graph) == {("site", "a"), ("site", "b")}
    assert not best_guess(graph) & {("a", "b"), ("b", "a")}


def test_groups_share_a_graph_and_not_their_curves():
    rng = np.random.default_rng(6)
    side = np.repeat([-1, 1], 400)
    a, c = rng.normal(size=(2, 800))
    b = side * (a + a**2) + rng.uniform(-1, 1, 800)
    frame = pd.DataFrame({"lab": np.where(side > 0, "p", "q"), "a": a, "b": b, "c": c})
    assert arrows(fit(frame, group="lab")) == {("a", "b")}


def test_lags():
    x, y = np.random.default_rng(7).normal(size=(2, 800))
    for t in range(1, 800):
        x[t] += 0.6 * x[t - 1]
        y[t] += 0.8 * x[t - 1]
    graph = fit(pd.DataFrame({"x": x, "y": y}), lags=1)
    assert arrows(graph) == {("x[t-1]", "x"), ("x[t-1]", "y")}


def test_a_smaller_alpha_keeps_fewer_weak_links():
    rng = np.random.default_rng(8)
    values = rng.uniform(size=(400, 8))
    values[:, 1:] += 0.2 * values[:, :-1]
    frame = pd.DataFrame(values).add_prefix("x")
    strict, loose = (sum(chances(fit(frame, alpha=alpha)).values()) for alpha in (1e-9, 0.05))
    assert strict < loose - 1


def test_resamples_and_storage(table):
    graph = fit(table, bootstrap=3)
    assert all(edge.stability is not None and edge.confidence >= 0.85 for edge in graph.edges)
    assert CausalGraph.from_dict(graph.to_dict()) == graph


def test_a_long_table_is_sampled_with_a_note(table):
    graph = fit(table, AutoSearch(max_rows=300))
    assert any("300 of the 600 rows" in note for note in graph.notes)


@pytest.mark.parametrize(
    "options", [{"hidden_causes": "two"}, {"hidden_causes": -1}, {"min_confidence": 0.3}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"search.{next(iter(options))}"):
        AutoSearch(**options)


@pytest.mark.parametrize("seed", range(8))
def test_awkward_little_tables_give_sound_chances(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([20, 25, 60]))
    x = rng.normal(size=rows)
    frame = pd.DataFrame(
        {
            "x": x,
            "rare": np.arange(rows) < 3,
            "spike": np.where(rng.random(rows) < 0.7, 0, rng.lognormal(0, 4, rows)),
            "close": np.exp(3 * x) + 0.05 * rng.normal(size=rows),
            "huge": 1e200 * rng.standard_cauchy(rows),
        }
    )
    found = [(p.forward, p.backward, p.hidden) for p in fit(frame).probabilities]
    assert found
    assert all(0 <= chance <= 1 for three in found for chance in three)


def test_slow_series_keep_their_lagged_links():
    """Their lagged copies are nearly alike, which is no sign of a hidden cause."""
    found = true = 0
    for seed in range(60_000, 60_003):
        data = simulate_series(1500, 6, 3, 0.15, seed, memory=0.9)
        between = {(a, b) for a, b in data.truth.edges if not a.startswith(b)}
        found += len(between & {*fit(data.frame, lags=4).best_guess()})
        true += len(between)
    assert found >= 0.7 * true > 0

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from camuv import CAMUV, CausalGraph, InputError, Knowledge
from camuv.data import simulate_series
from camuv.evaluation import score
from camuv.search.auto import AutoSearch


def noises(count, rows=600, seed=0):
    return np.random.default_rng(seed).standard_normal((count, rows))


def slow(inputs, memory=0.6):
    return lfilter([1], [1, -memory], inputs)


def delayed(values, lag):
    return np.r_[np.zeros(lag), values[:-lag]]


def fit(columns, **settings):
    return CAMUV(**{"search": "auto", "lags": "auto", **settings}).fit(pd.DataFrame(columns))


def arrows(model):
    return {(e.cause, e.effect): e.lags for e in model.graph_.summary if e.chance >= 0.5}


def note(model, kind):
    (record,) = (record for record in model.graph_.note_records if record.kind == kind)
    return record


@pytest.fixture(scope="module")
def chain():
    e = noises(3)
    a = slow(e[0])
    b = slow(0.6 * delayed(a, 3) + e[1])
    return pd.DataFrame({"a": a, "b": b, "c": slow(np.cos(delayed(b, 1)) + 0.5 * e[2])})


def test_each_pair_gets_its_own_delay_in_the_clocks_units(tmp_path):
    e = noises(3, 1200)
    a = slow(e[0])
    columns = {"a": a, "b": 0.5 * delayed(a, 100) + e[1], "c": e[2] - 0.5 * delayed(a, 2)}
    model = fit({"at": pd.date_range("2024-01-01", periods=1200, freq="15min"), **columns})
    found = {(e.effect, e.lags, e.delay, e.sign) for e in model.graph_.summary if e.chance > 0.5}
    assert found == {("b", (100,), "25 h", "+"), ("c", (2,), "30 min", "-")}
    assert {("a[t-100]", "b"), ("a[t-2]", "c")} <= set(model.graph_.best_guess())
    assert "a[t-50]" not in model.graph_.variables
    assert CausalGraph.load(model.graph_.save(tmp_path / "graph.json")) == model.graph_


def test_the_order_and_units_of_columns_change_nothing(chain):
    first, second = fit(chain), fit(1e4 * chain[["c", "a", "b"]])
    assert arrows(first) == arrows(second) == {("a", "b"): (3,), ("b", "c"): (1,)}
    assert [e.sign for e in sorted(first.graph_.summary, key=str) if e.chance > 0.5] == ["+", "~"]


def test_feedback_gets_both_arrows():
    values = noises(2)
    for t in range(2, 600):
        values[:, t] += [0.5 * values[1, t - 2], -0.5 * values[0, t - 1]]
    assert arrows(fit(dict(zip("ab", values, strict=True)))) == {("a", "b"): (1,), ("b", "a"): (2,)}


def test_memory_gives_a_gaussian_effect_within_a_step_its_direction():
    e = noises(2, 1000)
    a = slow(e[0], 0.7)
    (edge,) = (e for e in fit({"a": a, "b": slow(a + e[1], 0.7)}).graph_.summary if e.chance > 0.5)
    assert (edge.cause, edge.delay, edge.verdict) == ("a", "same step", "sure")


def test_a_gaussian_chain_without_memory_stays_open():
    e = noises(4, 1000)
    b = 0.8 * e[0] + e[1]
    model = fit({"a": e[0], "b": b, "c": 0.8 * b + e[2], "d": 2 * delayed(e[2], 1) + e[3]})
    within = [edge for edge in model.graph_.summary if edge.lags == (0,)]
    assert {edge.verdict for edge in within} == {"open", "unlikely"}


def test_a_skewed_shock_to_two_series_makes_no_sure_arrow():
    e, shock = noises(4, 1000), np.random.default_rng(1).exponential(size=1000)
    columns = {"a": shock + 0.3 * e[0], "b": shock + e[1], "c": e[2]}
    graph = fit({**columns, "d": 2 * delayed(e[2], 1) + e[3]}).graph_
    assert {(e.cause, e.effect) for e in graph.summary if e.verdict == "sure"} == {("c", "d")}


def test_effects_faster_than_the_sampling_are_read_from_the_levels():
    e = slow(np.random.default_rng(0).exponential(size=(3, 800)), 0.5)
    b = 0.7 * e[0] + e[1]
    model = fit({"a": e[0], "b": b, "c": 0.7 * b + e[2]})
    assert arrows(model) == {("a", "b"): (0,), ("b", "c"): (0,)}
    assert note(model, "series_fast")


@pytest.mark.parametrize("period", [24, 17.3])
def test_a_shared_season_and_trend_make_no_arrow(period):
    t = np.arange(600)
    values = noises(3) + 2 * np.sin(2 * np.pi * t / period + np.arange(3)[:, None]) + t / 100
    model = fit(dict(zip("abc", values, strict=True)))
    assert not arrows(model)
    assert note(model, "series_season").about == note(model, "series_trend").about == tuple("abc")
    assert f"cycle of {period} steps" in note(model, "series_season").text


def test_without_lags_a_shared_cycle_gets_advice_and_no_arrow():
    cycle = np.sin(2 * np.pi * np.arange(840) / 24 + np.array([[0], [0.4], [0.7]]))
    model = fit(dict(zip("abc", cycle + 0.5 * noises(3, 840), strict=True)), lags=0)
    assert note(model, "dependent_rows").advice == ("data.lags=auto",)
    assert not model.graph_.edges


def test_a_whole_number_of_lags_warns_of_a_shared_cycle(chain):
    cycle = np.sin(2 * np.pi * np.arange(840) / 24 + np.array([[0], [0.4], [0.7]]))
    warning = note(
        fit(dict(zip("abc", cycle + 0.5 * noises(3, 840), strict=True)), lags=1), "shared_clock"
    )
    assert (warning.about, warning.advice) == (tuple("abc"), ("data.lags=auto",))
    assert not fit(chain, lags=3).graph_.warnings


@pytest.mark.parametrize("shape", ["swelling", "growing", "counted"])
def test_a_season_that_is_not_simply_added_makes_no_arrow(shape):
    t, e = np.arange(840), noises(3, 840)
    cycle = np.sin(2 * np.pi * (t + np.array([[0], [1], [3]])) / 24)
    values = {
        "swelling": (1 + t / 200) * cycle + e / 2,
        "growing": np.exp(t / 400 + cycle / 2 + e / 10),
        "counted": np.random.default_rng(0).poisson(np.exp(1.5 + cycle)),
    }
    assert not arrows(fit(dict(zip("abc", values[shape], strict=True))))


def test_unrelated_random_walks_get_no_arrow():
    tables = (
        dict(zip("abcd", noises(4, 300, seed).cumsum(axis=1), strict=True)) for seed in range(5)
    )
    assert not any(map(arrows, map(fit, tables)))


def test_a_slow_hidden_driver_is_named_and_makes_no_arrow():
    e = noises(6, 1500)
    driver = 0.2 * slow(e[5], 0.98)
    a, b, c = (slow(driver + noise, 0.4) for noise in e[:3])
    model = fit({"a": a, "b": b, "c": c, "d": 0.5 * delayed(a, 2) + e[3], "e": e[4]})
    assert arrows(model) == {("a", "d"): (2,)}
    assert note(model, "series_driver").about == tuple("abc")


def test_links_are_found_under_common_factors():
    options = {"same_step_probability": 0, "linear": True, "memory": 0, "common_factors": 2}
    data = simulate_series(1200, 14, 2, 0.05, **options)
    model = fit(data.frame)
    assert score(model.graph_, data.truth)["summary/f1"] > 0.8
    assert len(model.graph_.hidden_causes) == 2
    assert not fit(data.frame, search=AutoSearch(hidden_causes=0)).graph_.hidden_causes


@pytest.mark.parametrize("delays", [0, 3])
def test_a_market_with_related_noises_keeps_its_lagged_links(delays):
    rng, e = np.random.default_rng(0), noises(17, 1500)
    own = 0.4 * (e[:16] + 0.3 * np.roll(e[:16], 1, axis=0))
    true = {(0, 5), (0, 7), (0, 9), (0, 12), (2, 10), (5, 14)}
    for cause, effect in sorted(true):
        own[effect] += 0.7 * delayed(own[cause], 1)
    market = [np.roll(slow(e[16], 0.1), rng.integers(delays + 1)) for _ in own]
    model = fit({f"s{k}": values for k, values in enumerate(own + market)})
    first = {pair: lags[0] for pair, lags in arrows(model).items()}
    assert first == {(f"s{cause}", f"s{effect}"): 1 for cause, effect in true}
    assert note(model, "series_factors")


def test_a_shared_shock_hides_no_weaker_lagged_link():
    e = noises(4, 1000)
    a, b, c = e[:3] + 1.5 * e[3]
    found = arrows(fit({"a": a, "b": b + 0.2 * delayed(a, 1), "c": c}))
    assert 1 in found["a", "b"]


def test_a_smooth_cause_is_found_through_noise_of_measurement():
    e = noises(12, 2000)
    smooth = slow(slow(e[:6], 0.98), 0.9)
    smooth[1] = delayed(smooth[0], 12)
    model = fit(dict(zip("abcdef", smooth + 4 * e[6:], strict=True)))
    assert set(arrows(model)) == {("a", "b")}


def test_one_coincidence_is_no_sure_arrow():
    a, b = noises(2)
    a[300:304] += 5.5
    b[302:306] += 5.5
    assert all(edge.verdict != "sure" for edge in fit({"a": a, "b": b}).graph_.summary)


def test_lags_keep_their_length_across_gaps(chain):
    timed = chain.assign(at=pd.date_range("2024-01-01", periods=len(chain), freq="h"))
    kept = np.random.default_rng(0).random(len(chain)) > 0.1
    assert arrows(fit(timed[kept].reset_index(drop=True))) == {("a", "b"): (3,), ("b", "c"): (1,)}


def test_groups_have_their_own_functions():
    a, e = noises(2)
    sign = np.repeat([1, -1], 300)
    model = fit({"a": a, "b": sign * delayed(a, 2) + e, "site": sign}, group="site")
    (edge,) = (edge for edge in model.graph_.summary if edge.verdict == "sure")
    assert (edge.cause, edge.effect, edge.lags, edge.sign) == ("a", "b", (2,), "~")


@pytest.mark.parametrize("lags", [1, "auto"])
def test_a_dose_that_is_fixed_within_pens_is_a_cause(lags):
    e, pen = noises(2, 480), np.repeat(np.arange(80), 6)
    columns = {"pen": pen, "dose": pen % 4, "gain": 0.7 * (pen % 4) + e[0], "other": e[1]}
    model = fit(columns, subject="pen", lags=lags)
    assert arrows(model) == {("dose", "gain"): (0,)}
    assert "dose[t-1]" not in model.graph_.variables
    assert "series_fast" not in {record.kind for record in model.graph_.note_records}


def test_subjects_that_differ_in_level_make_no_arrow():
    e, levels = noises(3, 800), np.repeat(noises(1, 40)[0], 20)
    columns = {"a": levels + e[0], "b": levels + e[1], "c": 0.6 * delayed(e[0], 1) + e[2]}
    model = fit({"id": np.repeat(np.arange(40), 20), **columns}, subject="id")
    assert arrows(model) == {("a", "c"): (1,)}


def test_context_is_adjusted_for_and_gets_its_arrows():
    e, shift = noises(3), np.random.default_rng(1).integers(3, size=600)
    columns = {"a": shift + e[0], "b": shift + e[1], "c": e[2], "shift": shift}
    assert set(arrows(fit(columns, context=["shift"]))) == {("shift", "a"), ("shift", "b")}


def test_knowledge_holds_at_every_lag_or_at_one(chain):
    known = Knowledge(forbidden=[("b", "c"), ("a[t-3]", "b")], required=[("c[t-2]", "a")])
    found = arrows(fit(chain, knowledge=known))
    assert ("b", "c") not in found
    assert 3 not in found["a", "b"]
    assert found["c", "a"] == (2,)


def test_another_search_runs_on_the_chosen_lags(chain):
    graph = fit(chain, search="order").graph_
    assert {(e.cause, e.effect, e.lags, e.chance) for e in graph.summary} == {
        ("a", "b", (3,), None),
        ("b", "c", (1,), None),
    }


def test_later_questions_use_the_chosen_lags(chain):
    model = pickle.loads(pickle.dumps(fit(chain, bootstrap=2)))
    (edge,) = (edge for edge in model.graph_.edges if edge.cause == "a[t-3]")
    assert edge.stability == 1
    assert model.total_effect("a[t-3]", "b", 0, 1).estimate == pytest.approx(0.6, abs=0.15)
    assert ("a[t-3]", "b") in {(curve.cause, curve.effect) for curve in model.effect_curves()}


@pytest.mark.parametrize(("rows", "lags"), [(20, "auto"), (30, 15), (30, 40)])
def test_a_series_too_short_for_its_lags_is_refused(chain, rows, lags):
    with pytest.raises(InputError, match="would have a whole past"):
        fit(chain[:rows], lags=lags)

import numpy as np
import pandas as pd
import pytest

from camuv import check_graph

EDGES = [("z", "x"), ("z", "y"), ("x", "m"), ("m", "y")]


def table(rows=1000, seed=0, set_x=None):
    e = np.random.default_rng(seed).normal(size=(4, rows))
    z = e[0]
    x = 10 + z + e[1] if set_x is None else np.full(rows, set_x)
    m = 2 * np.tanh((x - 10) / 2) + 0.5 * e[2]
    return pd.DataFrame({"z": z, "x": x, "m": m, "y": 100 * np.exp(0.4 * m - 0.3 * z + 0.2 * e[3])})


def truth(start, end):
    return table(200_000, 1, end)["y"].mean() - table(200_000, 1, start)["y"].mean()


@pytest.fixture(scope="module")
def check():
    return check_graph(table(), EDGES)


@pytest.fixture(scope="module")
def effect(check):
    return check.total_effect("x", "y", start=9, end=11)


def test_an_effect_through_a_curve_and_a_scale_is_in_the_columns_units(effect):
    low, high = effect.interval
    assert low < truth(9, 11) < high
    assert high - low < 0.3 * effect.estimate
    assert (effect.adjusted_for, effect.through, effect.warnings) == (("z",), ("m",), ())


def test_units_and_the_order_of_rows_and_columns_change_nothing(effect):
    other = table().sample(frac=1, random_state=0).iloc[:, ::-1] * [1e6, 1, 10, 1]
    found = check_graph(other, EDGES).total_effect("x", "y", 110, 90)
    assert -found.estimate / 1e6 == pytest.approx(effect.estimate, rel=1e-3)
    assert np.ptp(found.interval) / 1e6 == pytest.approx(np.ptp(effect.interval), rel=0.02)


def test_the_whole_curve_starts_at_the_first_quartile(check):
    curve = check.total_effect("x", "m")
    assert curve.start == pytest.approx(table()["x"].quantile(0.25), abs=0.01)
    true = 2 * (np.tanh((curve.grid - 10) / 2) - np.tanh((curve.start - 10) / 2))
    assert np.abs(curve.change - true).max() < 0.25
    assert np.mean((curve.low <= true + 1e-9) & (true - 1e-9 <= curve.high)) > 0.75
    assert list(curve.to_frame()) == ["x", "expected", "change", "low", "high"]


def test_a_hidden_cause_of_the_mediator_and_the_effect_does_no_harm():
    x, u, a, b = np.random.default_rng(0).normal(size=(4, 1000))
    m = x + u + 0.5 * a
    frame = pd.DataFrame({"x": x, "m": m, "y": m + 2 * u + 0.5 * b})
    found = check_graph(frame, "x -> m -> y\nm <-> y").total_effect("x", "y", -0.5, 0.5)
    assert found.interval[0] < 1 < found.interval[1] < 1.4
    assert not found.warnings


def test_a_collider_of_two_hidden_causes_is_not_adjusted_for():
    u, v, a, b, c = np.random.default_rng(0).normal(size=(5, 1000))
    frame = pd.DataFrame({"x": u + a / 2, "z": u + v + b / 2, "y": u + a / 2 + v + c / 2})
    found = check_graph(frame, "x -> y\nx <-> z\nz <-> y").total_effect("x", "y", 0, 1)
    assert found.interval[0] < 1 < found.interval[1]
    assert (found.adjusted_for, found.warnings) == ((), ())


def test_an_instrument_identifies_what_adjusting_cannot():
    z, u, a, b = np.random.default_rng(0).normal(size=(4, 600))
    x = z + u + a / 2
    frame = pd.DataFrame({"z": z, "x": x, "y": x + 2 * u + b / 2})
    found = check_graph(frame, "z -> x -> y\nx <-> y").total_effect("x", "y", -0.5, 0.5)
    assert found.interval[0] < 1 < found.interval[1] < 1.6  # the regression gives 1.9
    assert "instrument" in found.sentence


def test_a_hidden_cause_of_both_is_said_first_with_the_strength_that_would_explain_it():
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    frame = pd.DataFrame({"x": x, "y": x + noise})
    found = check_graph(frame, "x -> y\nx <-> y").total_effect("x", "y", 0, 1)
    assert found.sentence.startswith("This effect cannot be identified")
    # With f = 1, Cinelli and Hazlett's value is the golden ratio's inverse.
    assert found.robustness == pytest.approx((5**0.5 - 1) / 2, abs=0.06)


def test_an_effect_against_the_graph_is_ruled_out_in_words(check):
    found = check.total_effect("y", "x", 90, 110)
    assert (found.ruled_out, found.estimate) == (True, 0)
    assert found.interval[0] <= 0 < found.interval[1]
    assert "no path" in found.sentence
    assert "interval" not in found.sentence


def test_a_direction_that_the_check_cannot_test_is_doubted():
    x, noise = np.random.default_rng(0).normal(size=(2, 500))
    check = check_graph(pd.DataFrame({"x": x, "y": x + noise}), [("x", "y")])
    assert "direction" in check.total_effect("x", "y").sentence


def test_the_sentence_names_an_extrapolation_with_all_its_digits(check):
    sentence = check.total_effect("x", "y", 2450002, 2450004).sentence
    assert "to 2450004 instead of 2450002" in sentence
    assert "2450004 lies outside the data" in sentence

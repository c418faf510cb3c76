import pickle

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, InputError, Knowledge, check_graph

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
    assert (effect.doubts, effect.through) == ((), ("m",))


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


def test_a_binary_outcome_changes_by_a_chance():
    rng = np.random.default_rng(0)
    x = rng.normal(size=1500)
    frame = pd.DataFrame({"x": x, "y": (x + rng.normal(size=1500) > 0).astype(int)})
    low, high = check_graph(frame, [("x", "y")]).total_effect("x", "y", 0, 1).interval
    assert 0.25 < low < 0.8413 - 0.5 < high < 0.43


def test_a_declared_hidden_cause_of_the_mediator_is_adjusted_for_and_doubted():
    x, u, a, b = np.random.default_rng(0).normal(size=(4, 1000))
    m = x + u + 0.5 * a
    frame = pd.DataFrame({"x": x, "m": m, "y": m + 2 * u + 0.5 * b})
    found = check_graph(frame, "x -> m -> y\nm <-> y").total_effect("x", "y", -0.5, 0.5)
    assert found.estimate == pytest.approx(1, abs=0.3)  # without the adjustment it is 1.9


def test_any_search_gives_it_after_a_pickle_and_doubts_an_extrapolation():
    model = CAMUV(search="order", knowledge=Knowledge(required=[("x", "m")])).fit(
        table()[["x", "m"]]
    )
    found = pickle.loads(pickle.dumps(model)).total_effect("x", "m", 10, 50)
    assert any("50 lies outside the data" in doubt for doubt in found.doubts)


def test_no_path_is_zero_by_assumption(check):
    found = check.total_effect("y", "x", 90, 110)
    assert (found.estimate, found.interval) == (0, (0, found.interval[1]))
    assert "no path" in found.doubts[0]


def test_rows_of_one_subject_count_as_fewer():
    rng = np.random.default_rng(0)
    who = np.repeat(np.arange(30), 20)
    x, noise = rng.normal(size=(2, 30))[:, who] + 0.4 * rng.normal(size=(2, 600))
    frame = pd.DataFrame({"x": x, "y": x + noise, "who": who}).sample(frac=1, random_state=0)
    widths = [
        np.ptp(check_graph(frame, [("x", "y")], **how).total_effect("x", "y", -1, 1).interval)
        for how in ({"drop": ["who"]}, {"subject": "who"})
    ]
    assert widths[1] > 2 * widths[0]


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (("x", "yy"), "Did you mean 'y'"),
        (("x", "x"), "Name two variables"),
        (("x", "y", 1), "both start and end"),
        (("x", "y", 1, np.nan), "finite number"),
    ],
)
def test_a_wrong_question_is_refused(check, question, message):
    with pytest.raises(InputError, match=message):
        check.total_effect(*question)


def test_autos_curves_follow_the_form_and_have_bands():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 1000)
    frame = pd.DataFrame({"x": x, "y": np.exp(np.sin(2 * x) + 0.3 * rng.normal(size=1000))})
    (curve,) = CAMUV(search="auto").fit(frame).effect_curves()
    true = np.exp(np.sin(2 * curve.grid) + 0.3**2 / 2)
    assert np.mean((curve.low < true) & (true < curve.high)) > 0.8
    assert np.median((curve.high - curve.low) / true) < 0.25
    np.testing.assert_allclose(curve.partial_residuals, frame["y"], rtol=0.02)


def test_the_other_searches_curves_have_bands():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 1000)
    (curve,) = (
        CAMUV().fit(pd.DataFrame({"x": x, "y": x**2 + rng.normal(size=1000)})).effect_curves()
    )
    assert np.mean((curve.low < curve.grid**2) & (curve.grid**2 < curve.high)) > 0.8
    assert np.median(curve.high - curve.low) < 0.6

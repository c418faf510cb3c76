import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from camuv import CAMUV, Knowledge
from camuv.analysis import effects_frame
from camuv.protocols import Evidence, Finding
from camuv.regressors import Spline

ROWS = 800


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def curves_of(frame, *edges, **options):
    """The curves of these edges, which are required so that only the curves are under test."""
    model = CAMUV(knowledge=Knowledge(required=edges), **options).fit(frame)
    return [curve for curve in model.effect_curves() if (curve.cause, curve.effect) in edges]


def error(curve, function):
    return np.sqrt(np.mean((curve.fitted - function(curve.grid)) ** 2))


def two_causes(rng):
    dose, age = rng.uniform(0, 600, ROWS), rng.uniform(20, 80, ROWS)
    terms = {"dose": lambda x: 30 * np.sin(x / 100), "age": lambda x: (x - 50) ** 2 / 10}
    noise = rng.uniform(-5, 5, ROWS)
    pulse = 1000 + terms["dose"](dose) + terms["age"](age) + noise
    return pd.DataFrame({"pulse": pulse, "dose": dose, "age": age}), terms, noise


@pytest.mark.parametrize("regressor", ["spline", "pygam"])
def test_curves_are_the_true_functions_in_the_columns_units(rng, regressor):
    frame, terms, noise = two_causes(rng)
    curves = CAMUV(regressor=regressor).fit(frame).effect_curves()
    assert {(c.cause, c.effect) for c in curves} == {("dose", "pulse"), ("age", "pulse")}
    for curve in curves:
        term, values = terms[curve.cause], frame[curve.cause].to_numpy()
        level = frame["pulse"].mean() - term(values).mean()
        assert np.abs(curve.fitted - level - term(curve.grid)).mean() < 0.6
        assert np.abs(curve.partial_residuals - level - term(values) - noise).mean() < 0.6
        assert np.array_equal(curve.cause_values, values)
        assert (curve.grid[0], curve.grid[-1]) == (values.min(), values.max())
        assert (np.diff(curve.grid) > 0).all()
        assert (curve.lean, curve.group, curve.note) == (False, None, None)


def test_a_linear_curve_is_the_least_squares_line(rng):
    x = rng.uniform(0, 10, ROWS)
    frame = pd.DataFrame({"x": x, "y": 7 - 3 * x + rng.uniform(-4, 4, ROWS)})
    (curve,) = curves_of(frame, ("x", "y"), regressor="linear")
    assert curve.fitted == pytest.approx(np.polyval(np.polyfit(x, frame["y"], 1), curve.grid))


@pytest.mark.parametrize("transform", ["log", "rank"])
def test_a_transform_is_undone(rng, transform):
    x = np.exp(rng.normal(size=ROWS))
    frame = pd.DataFrame({"x": x, "y": 50 * x**1.5 * np.exp(rng.normal(0, 0.2, ROWS))})
    (curve,) = curves_of(frame, ("x", "y"), transform=transform)
    assert np.median(np.abs(curve.fitted / (50 * curve.grid**1.5) - 1)) < 0.04
    # With one cause, nothing is taken away from the effect.
    assert curve.partial_residuals == pytest.approx(frame["y"].to_numpy())


def test_the_offset_for_logs_of_zeros_is_undone(rng):
    x = rng.uniform(0, 5, ROWS)
    frame = pd.DataFrame({"x": x, "y": rng.poisson(x**2).astype(float)})
    (curve,) = curves_of(frame, ("x", "y"), transform="log")
    assert curve.partial_residuals == pytest.approx(frame["y"].to_numpy(), abs=1e-9)


def test_context_is_adjusted_for_and_has_no_curve(rng):
    sex = rng.integers(2, size=ROWS)
    x = rng.uniform(-1, 1, ROWS) + sex
    y = x**2 + 10 * sex + rng.uniform(-0.3, 0.3, ROWS)
    frame = pd.DataFrame({"sex": np.array(["f", "m"])[sex], "x": x, "y": y})
    (curve,) = CAMUV(context=["sex"]).fit(frame).effect_curves()
    assert error(curve, lambda x: x**2 + 10 * sex.mean()) < 0.05


def test_each_group_has_its_own_curve(rng):
    site = rng.choice(["north", "east", "fixed"], ROWS)
    x = np.where(site == "fixed", 1, rng.uniform(-2, 2, ROWS))
    y = np.where(site == "north", 100 + x**2, -(x**3)) + rng.uniform(-0.5, 0.5, ROWS)
    east, north = curves_of(pd.DataFrame({"x": x, "y": y, "site": site}), ("x", "y"), group="site")
    assert (east.group, north.group) == ("east", "north")
    assert error(east, lambda x: -(x**3)) < 0.1
    assert error(north, lambda x: 100 + x**2) < 0.1
    assert np.array_equal(north.cause_values, x[site == "north"])
    assert set(effects_frame([east, north])["group"]) == {"east", "north"}


def test_a_lagged_cause(rng):
    a = rng.uniform(-2, 2, ROWS)
    frame = pd.DataFrame({"a": a, "b": np.roll(a, 2) ** 2 + rng.uniform(-0.5, 0.5, ROWS)})
    (curve,) = CAMUV(lags=2).fit(frame).effect_curves()
    assert (curve.cause, curve.effect) == ("a[t-2]", "b")
    assert error(curve, np.square) < 0.08


def test_location_scale_noise_keeps_its_spread(rng):
    x = rng.uniform(0, 3, ROWS)
    frame = pd.DataFrame({"x": x, "y": x**2 + (0.2 + x / 2) * rng.uniform(-1, 1, ROWS)})
    (curve,) = curves_of(frame, ("x", "y"), noise="location_scale")
    assert error(curve, np.square) < 0.1
    assert curve.partial_residuals == pytest.approx(frame["y"].to_numpy())


class ResidualsOnly:
    def prepare(self, data):
        self.residual = Spline().prepare(data).residual
        return self


def test_splines_stand_in_for_a_regressor_without_terms(rng):
    frame, *_ = two_causes(rng)
    (curve,) = curves_of(frame, ("age", "pulse"), regressor=ResidualsOnly())
    (spline,) = curves_of(frame, ("age", "pulse"))
    assert curve.fitted == pytest.approx(spline.fitted)
    assert "splines" in curve.note


class OneLean:
    def run(self, problem):
        return Finding(hidden={(0, 1): Evidence(lean=(1, 0))})


def test_a_lean_is_marked(rng):
    model = CAMUV(search=OneLean()).fit(rng.normal(size=(50, 2)))
    (curve,) = model.effect_curves()
    assert curve.lean
    assert (curve.cause, curve.effect) == model.graph_.hidden_pairs[0].lean
    table = effects_frame([curve])
    assert table["lean"].all()
    assert np.array_equal(table[["x", "y"]].T, [curve.grid, curve.fitted])


def test_no_edges_give_an_empty_table(rng):
    table = effects_frame(CAMUV().fit(rng.normal(size=(100, 2))).effect_curves())
    assert table.empty
    assert list(table) == ["cause", "effect", "x", "y", "lean", "low", "high"]


def test_curves_need_a_fit():
    with pytest.raises(NotFittedError, match=r"Call fit"):
        CAMUV().effect_curves()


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

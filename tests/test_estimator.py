import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted

from camuv import CAMUV, InputError, Knowledge, simulate
from camuv.protocols import Finding
from camuv.regressors import Sklearn
from camuv.search import CamuvSearch


@pytest.fixture
def frame():
    x, noise, other = np.random.default_rng(0).uniform(-1, 1, (3, 200))
    return pd.DataFrame({"a": 2 + x, "b": 2 + 3 * x**2 + noise, "c": 2 + other})


def arrows(model):
    return [(edge.cause, edge.effect) for edge in model.graph_.edges]


@pytest.mark.parametrize(
    "check",
    [
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_get_params_invariance",
        "check_set_params",
        "check_do_not_raise_errors_in_init_or_set_params",
    ],
)
def test_scikit_learns_own_checks(check):
    getattr(estimator_checks, check)("CAMUV", CAMUV())


def test_a_clone_is_unfitted_and_fits_alike(frame):
    knowledge = Knowledge(tiers=[["a"], ["b"]])
    model = CAMUV(0.05, CamuvSearch(2), knowledge=knowledge, drop=["c"], bootstrap=2).fit(frame)
    check_is_fitted(model)
    copy = clone(model)
    with pytest.raises(NotFittedError):
        check_is_fitted(copy)
    assert copy.get_params() == model.get_params()
    assert copy.fit(frame).graph_ == model.graph_


def test_nested_parameters():
    model = CAMUV().set_params(search__max_set_size=2, alpha=0.1)
    assert model.search == CamuvSearch(max_set_size=2)
    assert model.get_params()["search__max_set_size"] == 2
    assert repr(CAMUV().set_params(alpha=0.1)) == "CAMUV(alpha=0.1)"
    with pytest.raises(InputError, match="Did you mean 'search__max_set_size'"):
        model.set_params(search__max_size=2)


def test_a_scikit_learn_regressors_parameters_are_reached():
    ridge = Ridge()
    assert CAMUV(regressor=ridge).set_params(regressor__alpha=3).regressor.alpha == 3
    model = CAMUV(regressor=Sklearn(ridge)).set_params(regressor__estimator__alpha=4)
    assert model.get_params()["regressor__estimator__alpha"] == 4
    assert ridge.alpha == 1


def test_a_fitted_model_survives_pickling(frame):
    model = CAMUV().fit(frame)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.graph_ == model.graph_
    assert np.array_equal(copy.effect_curves()[0].fitted, model.effect_curves()[0].fitted)


def test_the_last_step_of_a_pipeline(frame):
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), CAMUV())
    pipeline.set_params(camuv__transform="rank").fit(frame)
    assert arrows(pipeline[-1]) == [("a", "b")]


@pytest.mark.parametrize("transform", ["none", "log", "rank"])
@pytest.mark.parametrize(
    "kind", [lambda a: pd.DataFrame(a).add_prefix("x"), np.ascontiguousarray, np.asfortranarray]
)
def test_the_input_is_neither_changed_nor_kept(frame, transform, kind):
    data = kind(frame.to_numpy(copy=True))
    model = CAMUV(transform=transform, knowledge=Knowledge(required=[("x0", "x1")]), bootstrap=1)
    model.fit(data)
    assert np.array_equal(data, frame)
    data *= 0
    curve = model.effect_curves()[0]
    assert np.array_equal(curve.cause_values, frame["a"])


def test_an_array_gets_names_and_a_second_fit_forgets_the_first(frame):
    model = CAMUV().fit(frame)
    assert (arrows(model), list(model.feature_names_in_)) == ([("a", "b")], ["a", "b", "c"])
    model.fit(frame.to_numpy()[:, 1::-1])
    assert (arrows(model), model.n_features_in_) == ([("x1", "x0")], 2)
    assert model.effect_curves()[0].cause == "x1"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("alpha", value) for value in (0, 1, 7, "0.1", None, np.nan)),
        *(("bootstrap", value) for value in (-1, 2.5, True)),
        *(("n_jobs", value) for value in (0, -2, 1.5)),
        *(("search", value) for value in ("oder", CamuvSearch, None)),
        ("regressor", "splines"),
        ("test", 3),
        ("knowledge", {"tiers": []}),
        ("transform", "sqrt"),
        ("transform", None),
        ("noise", "scale"),
        ("lags", -1),
        ("memory_mb", -1),
        ("random_state", "x"),
        ("progress", True),
    ],
)
def test_a_bad_parameter_is_named_before_the_table_is_read(name, value):
    model = CAMUV(**{name: value})
    with pytest.raises(InputError, match=name):
        model.fit(None)


def test_a_target_is_refused(frame):
    with pytest.raises(InputError, match="no target"):
        CAMUV().fit(frame, frame["a"])


class Plain:
    def run(self, problem):
        return Finding()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("knowledge", Knowledge(forbidden=[("a", "b")])),
        ("lags", 1),
        ("group", "c"),
        ("context", ["c"]),
        ("noise", "location_scale"),
    ],
)
def test_a_search_that_cannot_honour_an_option_says_so(frame, name, value):
    with pytest.raises(InputError, match=f"search=Plain cannot honour .*{name}"):
        CAMUV(search=Plain(), **{name: value}).fit(frame)


def test_a_fit_imports_nothing_heavy():
    code = (
        "import sys; from camuv import CAMUV, simulate;"
        "CAMUV(bootstrap=2).fit(simulate(n_rows=100).frame).effect_curves(); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(run.stdout.split())
    assert "camuv.estimator" in loaded
    assert not loaded & {"hydra", "omegaconf", "mlflow", "matplotlib", "sklearn"}


def test_it_is_the_last_step_of_a_pipeline_that_passes_frames():
    from sklearn.base import clone
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    frame = simulate("paper", 100, 3, 0, 0).frame
    pipeline = make_pipeline(StandardScaler(), CAMUV(transform="rank"))
    pipeline = clone(pipeline).set_output(transform="pandas").fit(frame)
    assert pipeline[-1].graph_.variables == tuple(frame)
    assert pipeline[-1].transform == "rank"
    with pytest.raises(AttributeError, match="does not transform tables"):
        pipeline.transform(frame)

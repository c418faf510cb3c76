import inspect

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from camuv import InputError, simulate
from camuv.independence import Hsic
from camuv.lingam import CAMUV
from camuv.residuals.blocks import standardise

pytestmark = pytest.mark.filterwarnings("error")

EDGE = [[0, 0, 0], [1, 0, 0], [0, 0, 0]]
HIDDEN = [[0, nan, 0], [nan, 0, 0], [0, 0, 0]]


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    a = rng.uniform(-2, 2, 200)
    return np.c_[a, a**2 + rng.uniform(-0.5, 0.5, 200), rng.uniform(-1, 1, 200)]


def test_the_signature_is_lingams():
    assert [(p.name, p.default) for p in inspect.signature(CAMUV).parameters.values()] == [
        ("alpha", 0.01),
        ("num_explanatory_vals", 2),
        ("independence", "hsic"),
        ("ind_corr", 0.5),
        ("prior_knowledge", None),
    ]


# Each matrix is what lingam 1.13 returns for this table and these arguments.
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, EDGE),
        ({"num_explanatory_vals": 1}, EDGE),
        ({"num_explanatory_vals": 9}, EDGE),
        ({"independence": "fcorr"}, EDGE),
        ({"independence": "fcorr", "ind_corr": 2}, np.zeros((3, 3))),
        ({"prior_knowledge": [(0, 1)]}, HIDDEN),
        ({"prior_knowledge": np.array([[0.0, 1.0]])}, HIDDEN),
        ({"prior_knowledge": [(1, 0), (0, 0)]}, EDGE),
        ({"prior_knowledge": []}, EDGE),
    ],
)
def test_the_matrix_is_lingams(X, arguments, expected):
    assert_array_equal(CAMUV(**arguments).fit(X).adjacency_matrix_, expected)


def test_with_a_threshold_of_zero_every_pair_is_hidden(X):
    with pytest.warns(UserWarning, match="Most pairs"):
        model = CAMUV(independence="fcorr", ind_corr=0).fit(X)
    assert_array_equal(model.adjacency_matrix_, np.where(np.eye(3), 0, nan))


def test_a_list_and_a_frame_are_read_by_position(X):
    assert_array_equal(CAMUV().fit(X.tolist()).adjacency_matrix_, EDGE)
    frame = pd.DataFrame(X, columns=[2, 0, 1])
    assert_array_equal(CAMUV(prior_knowledge=[(0, 1)]).fit(frame).adjacency_matrix_, HIDDEN)


def test_a_column_that_is_left_out_keeps_its_place(X):
    with pytest.warns(UserWarning, match="x0|adjacency_matrix_") as caught:
        model = CAMUV(prior_knowledge=[(0, 1), (2, 1)]).fit(np.c_[np.ones(200), X])
    assert_array_equal(model.adjacency_matrix_, np.pad(EDGE, (1, 0)))
    assert "constant" in str(caught[0].message)
    assert "[0]" in str(caught[1].message)
    assert caught[0].filename == __file__


def test_knowledge_about_no_column_is_a_warning(X):
    with pytest.warns(UserWarning, match="numbered 0 to 2"):
        model = CAMUV(prior_knowledge=[(-3, 1), (0, 7)]).fit(X)
    assert_array_equal(model.adjacency_matrix_, EDGE)


def test_fcorr_reports_no_p_values(X):
    graph = CAMUV(independence="fcorr").fit(X).graph_
    assert not any(pair.p_values for pair in graph.edges + graph.absent_pairs)
    assert "F-correlation" in graph.explain("x0", "x1")


@pytest.mark.parametrize(
    "arguments",
    [
        {"alpha": -1},
        {"num_explanatory_vals": 0},
        {"independence": "kci"},
        {"ind_corr": -1},
        {"prior_knowledge": -np.ones((3, 3))},
        {"prior_knowledge": [("a", "b")]},
        {"prior_knowledge": [(0.5, 1)]},
        {"prior_knowledge": (0, 1)},
    ],
)
def test_the_constructor_refuses_bad_arguments(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        CAMUV(**arguments)


@pytest.mark.filterwarnings("ignore")
def test_columns_that_are_independent_are_never_a_hidden_pair():
    spared = 0
    for seed in range(12):
        frame = simulate(seed=seed).frame
        model, test = CAMUV().fit(frame), Hsic()
        columns = [test.prepare(column) for column in standardise(frame.to_numpy()).T]
        for i, j in np.argwhere(np.isnan(model.adjacency_matrix_)):
            assert test.test(columns[i], [columns[j]]).p < 0.01
        spared += sum(pair.reason is not None for pair in model.graph_.absent_pairs)
    assert spared
    assert model.graph_.settings["search"] == "camuv"

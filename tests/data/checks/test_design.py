"""Randomised columns, conditions and their targets."""

import numpy as np
import pandas as pd
import pytest

from camuv import InputError
from camuv.data.checks import check_table
from tests.data.checks.advice import said


def frame(rows=300, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.normal(size=(rows, 3)), columns=["a", "b", "c"])


def experiment():
    table = frame().assign(run=["normal"] * 200 + ["set a"] * 97 + ["incident"] * 3)
    table.loc[table.run == "set a", "a"] = 40.0
    table.loc[table.run == "incident", "b"] += 1e4
    return table


@pytest.mark.parametrize(
    "arm",
    [
        np.arange(300) % 2,
        np.where(np.arange(300) % 2, "yes", "no"),
        np.random.default_rng(1).permutation(300) + 1,
        np.r_[np.linspace(0, 1, 298), 900, 1000],
    ],
    ids=["flag", "words", "counter", "outliers"],
)
def test_a_randomised_column_is_kept_with_all_its_rows(arm):
    table = check_table(frame().assign(arm=arm), randomised=["arm"], columns=["a", "b"])
    assert (table.names, table.randomised) == (("a", "b", "arm"), ("arm",))
    assert len(table.values) == 300
    assert not table.warnings


def test_the_copy_of_a_randomised_column_is_the_one_to_go():
    data = frame().assign(total_dose=lambda t: 2 * t.a)
    assert "total_dose" not in check_table(data).names
    assert check_table(data, randomised="total_dose").names == ("b", "c", "total_dose")


def test_several_arms_are_context_with_the_control_first():
    data = frame()[["a"]].assign(arm=np.resize(["high", "placebo", "low"], 300))
    table = check_table(data, randomised=["arm"], categories=True)
    assert (table.context_names, table.categories) == (("arm",), ())
    assert table.context_levels == (("placebo", "high", "low"),)
    assert table.context[:3, 0].tolist() == [1, 0, 2]


def test_an_experiment_keeps_its_rows_and_targets(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("condition,target\nset a,a\nincident,\n")
    for targets in (path, {"set a": "a"}):
        table = check_table(experiment(), condition="run", targets=targets)
        assert table.conditions.labels == ("incident", "normal", "set a")
        assert table.conditions.targets == (None, (), ("a",))
        assert table.conditions.reference == 1
        assert np.bincount(table.conditions.codes).tolist() == [3, 200, 97]
        assert "Took 'normal' as the reference" in said(table)
        assert not table.warnings
    assert table.take(np.array([299, 0])).conditions.codes.tolist() == [0, 1]


def test_an_incident_with_gaps_is_filled_and_a_slip_in_the_reference_still_goes():
    data = experiment()
    data.loc[data.run == "incident", "c"] = np.nan
    data.loc[5, "c"] = 1e6
    table = check_table(data, condition="run")
    assert np.bincount(table.conditions.codes).tolist() == [3, 199, 97]


def test_columns_that_a_run_shifts_far_are_no_copies():
    data = frame().assign(run=np.arange(300) % 2)
    data[["a", "b"]] += 1e5 * data[["run"]].to_numpy()
    assert check_table(data, condition="run", reference=0).names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"randomised": ["aa"]}, "data.randomised: 'aa' is not a column. Did you mean 'a'"),
        ({"randomised": ["a"], "drop": ["a"]}, "Give it one role"),
        ({"randomised": ["flat"]}, "'flat' cannot be used, as it is constant"),
        ({"condition": "runs"}, "data.condition: 'runs' is not a column"),
        ({"condition": "c"}, "300 different values"),
        ({"reference": "normal"}, "data.reference needs data.condition"),
        ({"condition": "run", "reference": "norml"}, "Did you mean 'normal'"),
        ({"condition": "run", "targets": {"set b": "b"}}, "no row has the condition 'set b'"),
        ({"condition": "run", "targets": {"set a": "z"}}, "'z', a target of 'set a', is not"),
        ({"condition": "run", "targets": "absent.csv"}, "Cannot read the file of targets"),
        ({"condition": "run", "targets": ["a"]}, "must be a CSV file"),
        ({"condition": "run", "reference": "set a", "targets": {"set a": "a"}}, "undisturbed"),
        ({"lags": "some"}, "data.lags must be auto"),
    ],
)
def test_a_design_that_does_not_fit_the_table_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        check_table(experiment().assign(flat=1.0), **options)


def test_a_condition_that_loses_its_rows_is_refused():
    data = experiment()
    data.loc[data.run == "incident", ["a", "b", "c"]] = np.nan
    with pytest.raises(InputError, match="no usable row is left where 'run' is 'incident'"):
        check_table(data, condition="run")

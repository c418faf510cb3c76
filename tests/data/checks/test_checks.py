from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from camuv import InputError
from camuv.data import read_table, simulate
from camuv.data.checks import check_table, column_names

ABCD = ("a", "b", "c", "d")


def notes(table):
    return " ".join(table.notes)


def test_a_clean_table_passes_as_it_is(chain):
    table = check_table(chain)
    assert (table.names, table.notes, table.groups) == (ABCD, (), None)
    np.testing.assert_array_equal(table.values, chain)
    assert not np.shares_memory(table.values, chain.to_numpy())


FORMS = {
    "array": lambda frame: frame.to_numpy(),
    "lists": lambda frame: frame.to_numpy().tolist(),
    "dict": lambda frame: frame.to_dict("list"),
    "nullable": lambda frame: frame.astype("Float64"),
    "arrow": lambda frame: frame.astype("float64[pyarrow]"),
    "object": lambda frame: frame.astype(object),
    "text": lambda frame: frame.map(repr),
    "decimal commas": lambda frame: frame.map(lambda x: repr(x).replace(".", ",")),
    "decimals": lambda frame: frame.map(Decimal),
    "categorical": lambda frame: frame.astype("category"),
    "sparse": lambda frame: frame.astype(pd.SparseDtype(float)),
    "masked": lambda frame: np.ma.masked_equal(frame.fillna(77).to_numpy(), 77),
    "repeated labels": lambda frame: frame.set_axis([1, 1, None, (2, "x")], axis=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_container_and_dtype(chain, form):
    chain.iloc[7, 1] = np.nan
    table = check_table(data := FORMS[form](chain))
    np.testing.assert_array_equal(table.values, chain.dropna())
    assert list(table.names) == column_names(data)
    assert len(set(table.names)) == 4


def test_the_input_is_not_changed(chain):
    frame = (chain + 9).assign(site=["x", "y"] * 250, flag=chain.d > 0)
    frame.iloc[3, 0] = np.inf
    before = frame.copy()
    check_table(frame, transform="log", group="site", lags=1)
    pd.testing.assert_frame_equal(frame, before)


EXTRAS = {
    "constant": (lambda f: 7, "constant"),
    "rounding": (lambda f: (f.a + 8.1) / (f.a + 8.1) * 0.1 + 0.2, "constant"),
    "empty": (lambda f: f.a * np.nan, "no values"),
    "id": (lambda f: 1000 + 3 * f.a.rank(), "numbers the rows"),
    "count": (lambda f: f.index + 1, "numbers the rows"),
    "stamp": (lambda f: pd.date_range("2020", periods=500), "dates"),
    "written": (lambda f: pd.date_range("2020", periods=500).strftime("%d.%m.%Y"), "dates"),
    "packed": (
        lambda f: pd.date_range("2020", periods=500).strftime("%Y%m%d").astype(int),
        "dates",
    ),
    "label": (lambda f: np.array(["red", "green", "blue"])[f.index % 3], "text"),
    "twin": (lambda f: f.b, "copy or a multiple of 'b'"),
    "fahrenheit": (lambda f: (32 - 1.8 * f.b).round(4), "copy or a multiple of 'b'"),
    "e": (lambda f: f.a + f.b, "function of 'a', 'b'"),
    "gap": (lambda f: f.c - f.d, "function of 'c', 'd'"),
    "total": (lambda f: f.a + f.b - f.c + f.d / 20, "function of 'a', 'b', 'c', 'd'"),
    "area": (lambda f: f.a * f.d, "function of 'a', 'd'"),
    "A": (lambda f: f.a**2, "function of 'a'"),
    "grown": (lambda f: np.exp(f.b), "function of 'b'"),
    "wave": (lambda f: np.sin(2 * f.a), "function of 'a'"),
}


@pytest.mark.parametrize("name", EXTRAS)
def test_a_useless_column_is_left_out_in_any_order(chain, name):
    make, reason = EXTRAS[name]
    frame = chain.assign(**{name: make(chain)})
    table = check_table(frame)
    assert table.names == ABCD
    assert f"Left out '{name}'" in notes(table)
    assert reason in notes(table)
    assert check_table(frame.sample(frac=1, random_state=0).iloc[:, ::-1]).notes == table.notes


def test_relations_are_found_in_any_units_and_several_at_once(chain):
    frame = chain.assign(e=chain.a + chain.b, f=chain.c + chain.d, b2=chain.b, b3=-chain.b)
    for changed in (frame, frame * np.logspace(-200, 200, 8), frame + 1e9):
        assert check_table(changed).names == ABCD


def test_a_column_with_little_noise_is_kept_with_a_note(chain):
    table = check_table(
        chain.assign(e=(chain.a + chain.b).round(1) / 5 + 0.8 * (chain.a + chain.b))
    )
    assert "e" in table.names
    assert "'e' is almost an exact function of 'a', 'b'" in notes(table)


def test_two_rising_series_are_not_functions_of_each_other():
    rising = np.random.default_rng(0).exponential(size=(300, 2)).cumsum(axis=0)
    assert check_table(rising).names == ("x0", "x1")


@pytest.mark.parametrize("width", [29, 39, 40, 120])
def test_wide_tables_lose_only_true_copies(width):
    values = np.random.default_rng(0).normal(size=(40, width))
    table = check_table(np.column_stack([values, 2 * values[:, 3]]))
    assert table.names == tuple(f"x{i}" for i in range(width))


def test_a_designed_dose_is_no_row_number(chain):
    dose = np.arange(1, 501)
    frame = chain.assign(dose=dose, response=np.sqrt(dose) + 5 * chain.d)
    for rows in (frame, frame.sample(frac=1, random_state=0)):
        assert "dose" in check_table(rows).names
    assert "dose" not in check_table(frame.drop(columns="response")).names
    assert "dose" in check_table(frame, columns=["dose", "a"]).names


def test_stray_words_are_named_by_line(chain, tmp_path):
    frame = chain.astype(object)
    frame.iloc[[4, 9], 1] = ["<0.5", "n.d."]
    with pytest.raises(InputError, match=r"'b'.*rows 4, 9: '<0.5', 'n.d.'"):
        check_table(frame)
    frame.to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match=r"lines 6, 11.*data.missing"):
        check_table(read_table(tmp_path / "t.csv"))
    assert len(check_table(read_table(tmp_path / "t.csv", missing=["<0.5", "n.d."])).values) == 498
    assert check_table(frame, drop="b").names == ("a", "c", "d")


def test_missing_values(chain):
    chain.iloc[:3, 0] = [np.nan, np.inf, -np.inf]
    assert "Dropped 3 rows of 500" in notes(check_table(chain))
    chain.iloc[200:, 2] = np.nan
    with pytest.raises(InputError, match=r"303 of the 500.*'c' \(300\), 'a' \(3\)"):
        check_table(chain, incomplete="drop")


def test_a_code_for_missing_is_pointed_out(chain):
    chain.iloc[::10, 0] = -999
    assert "data.missing=[-999]" in notes(check_table(chain))


@pytest.mark.parametrize("rows", [[17], [17, 40, 41]])
def test_wild_cells_cost_only_their_rows(chain, rows):
    wild = chain.copy()
    wild.iloc[rows, :2] = 1e6
    table = check_table(wild)
    np.testing.assert_array_equal(table.values, chain.drop(rows))
    assert "outlier" in notes(table)
    assert check_table(wild, transform="rank").values.shape == (500, 4)


def test_heavy_tails_lose_nothing():
    rng = np.random.default_rng(0)
    tables = [rng.lognormal(0, sigma, (500, 10)) for sigma in (1, 2) for _ in range(20)]
    tables += [rng.lognormal(size=(500, 10)) * (rng.random((500, 10)) < 0.1) for _ in range(20)]
    tables += [simulate(seed=seed).frame for seed in range(20)]
    assert {check_table(table).values.shape for table in tables} == {(500, 10)}


def test_choosing_columns(chain):
    assert check_table(chain, columns=["c", "a", "b"], drop=["b"]).names == ("c", "a")
    with pytest.raises(InputError, match=r"data.drop.*Did you mean 'weight'"):
        check_table(chain.rename(columns={"a": "weight"}), drop=["wieght"])


def test_context_and_groups_become_codes(chain):
    frame = chain.assign(sex=["M", "F"] * 250, site=[3.0] * 245 + [1.0] * 245 + [2.0] * 10)
    frame = frame.assign(land=frame.site == 1, height=frame.site * 1.5)
    frame.loc[frame.site == 1, "d"] = 0
    frame.loc[0, "sex"] = None
    table = check_table(frame, context=["sex", "land"], group="site")
    assert (table.names, table.context_names) == (ABCD, ("sex",))
    np.testing.assert_array_equal(table.context[:, 0], frame.sex[1:490] == "M")
    np.testing.assert_array_equal(table.groups, frame.site[1:490] == 3)
    assert table.group_labels == ("1", "3")
    for part in ("10 rows where 'site' is '2'", "'land'", "'height'", "'d' is constant where"):
        assert part in notes(table)


def test_spellings_of_a_category(chain):
    table = check_table(chain.assign(site=["é", "e\u0301 ", "Lyon", "lyon"] * 125), context="site")
    assert table.context.max() == 2
    assert "'Lyon', 'lyon'" in notes(table)


def test_transforms(chain):
    positive = np.exp(chain)
    np.testing.assert_allclose(check_table(positive, transform="log").values, chain, atol=1e-12)
    tied = chain.round(1)
    table = check_table(tied, transform="rank")
    np.testing.assert_allclose(table.values, stats.norm.ppf(stats.rankdata(tied, axis=0) / 501))
    np.testing.assert_array_equal(table.original, tied)
    positive.iloc[0, 0] = 0
    one, other = (check_table(positive * unit, transform="log") for unit in (1, 1000))
    np.testing.assert_allclose(other.values - one.values, np.log(1000))
    assert "zeros in 'a'" in notes(one)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f[:5], {}, "5 usable rows"),
        (lambda f: f[:0], {}, "0 usable rows"),
        (lambda f: f[["a"]].assign(k=1), {}, "one usable column, 'a'.*'k': it is constant"),
        (lambda f: f[["a"]].assign(k=f.a), {}, "one usable column"),
        (lambda f: f[[]], {}, "no usable column"),
        (lambda f: f.a.to_numpy(), {}, r"shape \(500,\)"),
        (lambda f: [[1, 2], [3]], {}, "different lengths"),
        (lambda f: None, {}, "Expected a DataFrame"),
        (lambda f: "t.csv", {}, "read_table"),
        (lambda f: f * 1j, {}, "complex"),
        (lambda f: f, {"transform": "log"}, "negative values in 'a'"),
        (lambda f: f, {"transform": "ranks"}, "Did you mean 'rank'"),
        (lambda f: f, {"context": ["a"]}, "500 different values"),
        (lambda f: f, {"group": "a"}, "fewer than 20"),
        (lambda f: f, {"group": "a", "context": ["a"]}, "one role"),
        (lambda f: f, {"lags": -1}, "data.lags"),
    ],
)
def test_refusals(chain, change, options, message):
    with pytest.raises(InputError, match=message):
        check_table(change(chain), **options)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("abalone.mixed.maximum.3.txt", (4177, 8)),
        ("airfoil-self-noise.continuous.txt", (1503, 6)),
        ("hitters.txt", (263, 20)),
        ("sachs.2005.continuous.txt", (7466, 11)),
        ("tuebingen-pairs.csv", (47652, 4)),
    ],
)
def test_public_tables_keep_their_numbers(shared_data, name, shape):
    assert check_table(read_table(shared_data(name))).values.shape == shape

import numpy as np
import pandas as pd
import pytest

from camuv import CAMUV, InputError
from camuv.data import read_table, simulate_series
from camuv.data.checks import check_table


def shifted(frame, lags, group=None):
    """The same blocks, by pandas."""
    source = frame.groupby(group) if group else frame
    return pd.concat([source.shift(lag) for lag in range(lags + 1)], axis=1).dropna()


def test_blocks_and_names(chain):
    table = check_table(chain[["a", "b"]], lags=2)
    assert table.names == ("a", "b", "a[t-1]", "b[t-1]", "a[t-2]", "b[t-2]")
    np.testing.assert_array_equal(table.values, shifted(chain[["a", "b"]], 2))


@pytest.mark.parametrize("sites", [["x"] * 200 + ["y"] * 300, ["x", "y"] * 250])
def test_no_lag_crosses_a_group_or_a_missing_value(chain, sites):
    chain.iloc[[50, 301], 1] = np.nan
    frame = chain.assign(site=sites)
    table, expected = check_table(frame, lags=2, group="site"), shifted(frame, 2, "site")
    np.testing.assert_array_equal(table.values, expected)
    np.testing.assert_array_equal(table.groups, frame.site[expected.index] == "y")


def test_no_lag_crosses_a_row_that_is_gone(chain, tmp_path):
    wild = chain.copy()
    wild.iloc[100, 0] = 1e9
    chain.iloc[100] = np.nan
    (tmp_path / "blank.csv").write_text(chain.to_csv(index=False).replace(",,,", ""))
    (tmp_path / "spaced.csv").write_text(chain.to_csv(index=False).replace("\n", "\n\n"))
    files = [read_table(tmp_path / name) for name in ("blank.csv", "spaced.csv")]
    for frame in (wild, chain.dropna(), *files):
        np.testing.assert_array_equal(check_table(frame, lags=1).values, shifted(chain, 1))


def test_a_clock_is_left_out(chain):
    table = check_table(chain.assign(time=np.arange(500) / 10), lags=1)
    assert "time" not in table.names


def test_a_column_lagged_by_hand_is_pointed_out(chain):
    table = check_table(chain.assign(before=chain.a.shift()), lags=1)
    assert "'a[t-1]', 'before' determine each other" in table.notes[-1]


def test_refusals(chain):
    with pytest.raises(InputError, match=r"'a\[t-1\]', which the table already has"):
        check_table(chain.rename(columns={"d": "a[t-1]"}), lags=1)
    with pytest.raises(InputError, match="only 10 rows"):
        check_table(chain[:30], lags=20)
    days = pd.date_range("2020", periods=500)
    for written in (days, days.strftime("%d/%m/%Y"), days.strftime("%m/%d/%Y")):
        assert "step" not in " ".join(check_table(chain.assign(day=written), lags=1).notes)
        with pytest.raises(InputError, match="'day' runs backwards"):
            check_table(chain.assign(day=written[::-1]), lags=1)


def test_only_a_series_is_pointed_to_lags(chain):
    def pointed(frame, **options):
        return "data.lags" in " ".join(CAMUV(**options).fit(frame).graph_.notes)

    series = simulate_series(seed=0).frame
    assert pointed(series)
    assert pointed(series.assign(time=np.arange(500) / 10))
    assert not pointed(series, lags=1)
    assert not pointed(series.sample(frac=1, random_state=0))
    assert not any(pointed(chain.sort_values(name)) for name in chain)
    site = np.arange(500) // 250
    assert not pointed(chain.assign(a=chain.a + 20 * site, site=site), group="site")


def test_the_simulated_series_follows_its_truth():
    dataset = simulate_series(n_rows=3000, n_variables=4, lags=2, edge_probability=0.6, seed=1)
    table = check_table(dataset.frame, lags=2)
    columns = dict(zip(table.names, table.values.T, strict=True))
    for effect in dataset.frame:
        causes = [columns[cause] for cause, end in dataset.truth.edges if end == effect]
        basis = [np.polynomial.legendre.legvander(cause / 5, 12) for cause in causes]
        design = np.column_stack([np.ones(2998), *basis])
        noise = columns[effect] - design @ np.linalg.lstsq(design, columns[effect])[0]
        assert noise.var() == pytest.approx(1 / 3, rel=0.07)
    assert any("[t-2]" in cause for cause, _ in dataset.truth.edges)
    assert simulate_series(seed=1).frame.equals(simulate_series(seed=1).frame)

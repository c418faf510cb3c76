import numpy as np
import pandas as pd
import pytest

from camuv.data.checks import check_table
from camuv.data.timeline import Step


def timed(times):
    values = np.random.default_rng(0).standard_normal((len(times), 2))
    return pd.DataFrame(values, columns=["a", "b"]).assign(when=times)


@pytest.mark.parametrize(
    ("form", "step", "unit"),
    [
        *((form, "D", "day") for form in ("%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%Y-%d-%m")),
        *((form, "D", "day") for form in ("%d-%b-%y", "%y-%b-%d", "%b %d, %Y")),
        *((form, "h", "h") for form in ("%Y%m%d:%H%M", "%Y%m%dT%H%M%SZ", "%y.%m.%d %H:%M")),
        *((form, "h", "h") for form in ("%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M:%S+01:00")),
        *((form, "MS", "month") for form in ("%Y-%m", "%YM%m", "%d/%m/%y")),
        *((form, "D", "day") for form in ("%d%b%Y", "%a %d %b %Y", "%Y-%j", "%b-%d")),
        *((form, "MS", "month") for form in ("%m/%Y", "%b-%y", "%B %Y")),
        ("%H:%M", "h", "h"),
        ("%G-W%V", "W-MON", "week"),
    ],
)
def test_dates_are_read_in_the_order_that_makes_them_regular(form, step, unit):
    every = pd.date_range("1999-12-27", periods=120, freq=step)
    kept = np.delete(np.arange(120), [40, 80, 81])
    table = check_table(timed(every[kept].strftime(form)), lags=1)
    np.testing.assert_array_equal(table.timeline.ticks, kept)
    assert (table.timeline.step.size, table.timeline.step.unit) == (1, unit)
    assert len(table.values) == len(kept) - 3


def test_stamps_that_are_numbers_are_a_clock_and_no_variable():
    stamps = pd.date_range("2021-05-01", periods=100, freq="h").strftime("%Y%m%d%H%M")
    table = check_table(timed(stamps.delete(50).astype(int)), lags=1)
    assert table.names == ("a", "b", "a[t-1]", "b[t-1]")
    assert len(table.values) == 97


@pytest.mark.parametrize(("name", "form"), [("date", "%y%m%d"), ("Date", "%d%m%Y"), ("ts", None)])
def test_a_name_tells_that_other_numbers_are_dates(name, form):
    days = pd.date_range("2011-03-01", periods=100).delete(50)
    numbers = days.strftime(form).astype(int) if form else days.as_unit("s").astype("int64")
    table = check_table(timed(numbers).rename(columns={"when": name}), lags=1)
    assert table.names == ("a", "b", "a[t-1]", "b[t-1]")
    assert (len(table.values), table.timeline.step.span(2)) == (97, "2 days")
    assert "when" in check_table(timed(np.random.default_rng(0).permutation(numbers)), lags=1).names


def test_earlier_values_are_found_by_time():
    frame = timed(pd.date_range("2024-01-01", periods=60)).drop(index=30).reset_index(drop=True)
    table = check_table(frame, lags=1)
    expected = frame.set_index("when").shift(3, freq="D").reindex(frame["when"][table.rows])
    np.testing.assert_array_equal(table.timeline.before(table.rows, 3), expected)


@pytest.mark.parametrize(
    ("seconds", "lags", "words"),
    [
        (900, (1, 3), "15–45 min"),
        (900, (4, 32), "1–8 h"),
        (3600, (72,), "3 days"),
        (86_400, (1,), "1 day"),
        (91 * 86_400, (2,), "6 months"),
        (28 * 86_400, (1,), "4 weeks"),
        (0.72, (2,), "1,440 ms"),
    ],
)
def test_delays_are_in_words(seconds, lags, words):
    assert Step.of_seconds(seconds, "time").span(*lags) == words

"""Dates and times as they are written, and every way in which they can be read."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from camuv.data.checks.working_table import Floats
from camuv.data.timeline import SECONDS

_DAY = SECONDS["day"]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
_YEAR = r"(?:1[89]|2[01])\d\d"
_TIME_OF_DAY = r"(\d\d)[:.h]?(\d\d)?(?:[:.]?(\d\d(?:\.\d+)?))?(z|[+-]\d\d:?\d\d)?"
_PACKED = re.compile(rf"({_YEAR})-?(\d\d)-?(\d\d)(?:[:t_ -]?{_TIME_OF_DAY})?", re.IGNORECASE)
_YEAR_AND_MONTH = re.compile(rf"({_YEAR})[-/m]?(\d\d?)", re.IGNORECASE)
_MONTH_AND_YEAR = re.compile(rf"(\d\d?|{_MONTH})[-/. ]+(\d\d|{_YEAR})", re.IGNORECASE)
_YEAR_AND_DAY = re.compile(rf"{_YEAR}-[0-3]\d\d")
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +"
_RUN_TOGETHER = re.compile(rf"(\d\d?)({_MONTH})(\d\d(?:\d\d)?)(\D.*|)", re.IGNORECASE)
_CLOCK_FACE = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_WEEK = re.compile(rf"({_YEAR})-?w(\d\d)", re.IGNORECASE)
_THREE_FIELDS = re.compile(rf"(\d{{1,4}})[-/. ](\d\d?|{_MONTH})[-/. ](\d{{1,4}})(\D.*|)", re.I)

STAMP = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}(\b|[t_]).*|\d{{4}}-\d\d|\d{{4}}-?q[1-4]|\d{{1,2}}:\d\d.*"
    rf"|({_WEEKDAY})?(\d{{1,4}}[-./ ]+)?{_MONTH}[-./ ]+\d.*|{_RUN_TOGETHER.pattern}"
    rf"|\d\d?[-/]{_YEAR}|{_YEAR_AND_DAY.pattern}"
    rf"|{_YEAR}(\d{{4}}[:t_ -]{_TIME_OF_DAY}|[/m]\d\d?|-?w\d\d)",
    re.IGNORECASE,
)
"""Text that is a date, a time or both."""

_DATE_NAME = re.compile(r"(^|[\W_])date($|[\W_])", re.IGNORECASE)
_EPOCH_NAME = re.compile(r"^(time|ts|date)$|timestamp|epoch|unix", re.IGNORECASE)
_EPOCHS = (6e8, 4e9)  # 1989 to 2096

# The places of the year, the month and the day. Among readings that are as regular, the first wins.
_ORDERS = ((2, 0, 1), (2, 1, 0), (0, 1, 2), (0, 2, 1))


def packed_stamps(name: str, cells: Floats) -> "pd.Series | None":
    """The dates in a column of numbers, if it holds any.

    Numbers like 20240131 speak for themselves. Others, such as 240131 or the seconds since 1970,
    need a name that says so.
    """
    known = cells[np.isfinite(cells)]
    if not len(known) or known.min() == known.max():
        return None
    if not (known % 1).any():
        if (stamps := _year_first(known, cells)) is not None:
            return stamps
        if _DATE_NAME.search(name) and known.min() > 1e4 and known.max() < 1e8:
            form = "{:06.0f}" if known.max() < 1e6 else "{:08.0f}"
            texts = (
                pd.Series(cells).map(form.format).str.replace(r"^(..)(..)", r"\1-\2-", regex=True)
            )
            if any(np.isfinite(own).sum() == len(known) for own in readings(texts)):
                return texts
    for unit, per_second in (("s", 1), ("ms", 1e3)) if _EPOCH_NAME.search(name) else ():
        if known.min() > _EPOCHS[0] * per_second and known.max() < _EPOCHS[1] * per_second:
            return pd.Series(pd.to_datetime(np.where(np.isfinite(cells), cells, np.nan), unit=unit))
    return None


def _year_first(known: Floats, cells: Floats) -> "pd.Series | None":
    """As text, if the numbers all read like 202401, 20240131 or 202401312359."""
    digits = len(f"{known.min():.0f}")
    if digits not in (6, 8, 10, 12, 14):
        return None
    ranges = [(1900, 2100), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59)][: digits // 2 - 1]
    for place, (low, high) in enumerate(ranges):
        part = known // 10 ** (digits - 4 - 2 * place)
        part = part % 100 if place else part
        if part.min() < low or part.max() > high:
            return None
    # A measurement may stay between 200001 and 200012.
    return pd.Series(cells).map("{:.0f}".format) if digits > 6 or np.ptp(known) > 12 else None


def readings(column: Any) -> Iterator[Floats]:
    """Seconds since 1970, or NaN, for each order in which the day, month and year may stand."""
    if isinstance(getattr(column, "dtype", None), pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    first = None if isinstance(column, pd.DataFrame) else next(iter(column.dropna()), None)
    if not isinstance(first, str):
        yield _seconds(column)
        return
    texts = (
        pd.Series(column).astype(str).str.strip().str.replace(f"(?i)^{_WEEKDAY}", "", regex=True)
    )
    first = re.sub(f"(?i)^{_WEEKDAY}", "", first.strip())

    def fields(pattern: re.Pattern[str]) -> pd.DataFrame:
        return texts.str.extract(f"(?i)^{pattern.pattern}$")

    if _WEEK.fullmatch(first):
        yield _seconds(fields(_WEEK).astype(str).agg("-".join, axis=1) + "-1", format="%G-%V-%u")
    elif _YEAR_AND_MONTH.fullmatch(first):
        parts = fields(_YEAR_AND_MONTH).astype(float)
        yield _seconds(pd.DataFrame({"year": parts[0], "month": parts[1], "day": 1}))
    elif _THREE_FIELDS.fullmatch(first):
        yield from _in_each_order(fields(_THREE_FIELDS))
    elif _RUN_TOGETHER.fullmatch(first):
        yield from _in_each_order(fields(_RUN_TOGETHER))
    elif _MONTH_AND_YEAR.fullmatch(first):
        parts = fields(_MONTH_AND_YEAR)
        month, number = _months(parts[0]), parts[1].astype(float)
        yield _seconds(pd.DataFrame({"year": _with_century(number), "month": month, "day": 1}))
        # "Mar-11" may be a day as well, in a year that starts anew when the month falls.
        for year in (2001, 2000, 1999):  # No leap day, or one in the first or second year.
            years = year + (month.ffill().diff() < -6).cumsum()
            yield _seconds(pd.DataFrame({"year": years, "month": month, "day": number}))
    elif _YEAR_AND_DAY.fullmatch(first):
        yield _seconds(texts, format="%Y-%j")
    elif _CLOCK_FACE.fullmatch(first):
        yield (times := _seconds("1970-01-01 " + texts, format="mixed"))
        midnights = pd.Series(times).ffill().diff().to_numpy() < -_DAY / 2
        yield times + _DAY * midnights.cumsum()
    elif _PACKED.fullmatch(first):
        parts = fields(_PACKED)
        date = parts[[0, 1, 2]].astype(float).set_axis(["year", "month", "day"], axis=1)
        yield _seconds(date) + _time_of_day(parts[[3, 4, 5, 6]])
    else:
        yield _seconds(texts)


def _in_each_order(parts: pd.DataFrame) -> Iterator[Floats]:
    numbers = [pd.to_numeric(parts[k], errors="coerce").astype(float) for k in range(3)]
    named, numbers[1] = parts[1].str.isalpha().any(), _months(parts[1])
    # A time of day recurs, so each is read once.
    codes, times = pd.factorize(parts[3].fillna("").str.lstrip(" ,:_-Tt"))
    written = pd.Series(times).str.extract(f"(?i)^{_TIME_OF_DAY}$")
    spoken = _seconds("1970-01-01 " + pd.Series(times), format="mixed")
    since_midnight = np.where(written[0].notna(), _time_of_day(written), spoken)[codes]
    for year, month, day in _ORDERS:
        if month == 1 or not named:
            date = {"year": _with_century(numbers[year]), "month": numbers[month]}
            yield _seconds(pd.DataFrame(date | {"day": numbers[day]})) + since_midnight


def _months(texts: "pd.Series") -> "pd.Series":
    named = texts.str[:3].str.lower().map({name: k for k, name in enumerate(_MONTHS, 1)})
    return pd.to_numeric(texts, errors="coerce").astype(float).fillna(named.astype(float))


def _time_of_day(parts: pd.DataFrame) -> Floats:
    """From the hour, minute, second and zone. Loggers call the end of a day 24:00."""
    clock = parts.iloc[:, :3].astype(float).fillna(0).to_numpy() @ [3600, 60, 1]
    zone = parts.iloc[:, 3].fillna("").astype(str).str.replace(r"[:zZ]", "", regex=True)
    hours, minutes = np.divmod(pd.to_numeric(zone, errors="coerce").fillna(0).abs(), 100)
    offset = (3600 * hours + 60 * minutes) * np.where(zone.str.startswith("-"), -1, 1)
    return np.asarray(clock - offset, float)


def _with_century(years: "pd.Series") -> "pd.Series":
    """Two-digit years, in the shortest span that holds them all."""
    seen = np.unique(years.dropna())
    if not len(seen) or seen[-1] > 99:
        return years
    oldest = seen[np.diff(seen, prepend=seen[-1] - 100).argmax()]
    return (years - oldest) % 100 + oldest + (1900 if oldest >= 40 else 2000)


def _seconds(column: Any, **options: str) -> Floats:
    if isinstance(column, pd.DataFrame):  # pandas would read month 1 and day 101 as month 2.
        column = column.where((column["day"] <= 31) & (column["month"] <= 12))
    try:
        with warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(column, errors="coerce", utc=True, **options)
    except (TypeError, ValueError, OverflowError):
        return np.full(len(column), np.nan)
    since = pd.DatetimeIndex(times) - pd.Timestamp(0, tz="UTC").as_unit("s")
    return since.total_seconds().to_numpy(dtype=float)

"""Which row is the step before which, by the table's dates or else by the order of its rows."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from camuv.data.checks.counters import are_packed_dates
from camuv.data.checks.working_table import Codes, Floats, Mask, WorkingTable
from camuv.errors import InputError
from camuv.graph.text import counted

_TIME = re.compile(
    r"(t|time|timestamp|epoch|date|wave|visit|period|step|round|session|trial|occasion|timepoint"
    r"|year|yr|quarter|month|week|day|hour|minute|second)s?([\W_]?(no|nr|num|number|id|index))?",
    re.IGNORECASE,
)
_CALENDAR = ("year", "month", "day", "hour", "minute")
_DAY = 86_400.0
# Months differ in length and loggers jitter, but a missing step doubles the distance.
_LONGEST_STEP = 1.5
_WORKING_WEEK = 5


class _Clock(NamedTuple):
    """Each row's time: in seconds if it is `dated`, and NaN where it is not known."""

    name: str
    times: Floats
    dated: bool


def previous_rows(working: WorkingTable, lags: int) -> Codes:
    """For each row of the input, the row one step before it, or -1.

    Call this before any row is left out. Groups and subjects may come one after another or
    interleaved.
    """
    series = np.zeros(len(working.rows), np.intp)
    for label in filter(None, (working.group, working.subject)):
        known = (series >= 0) & (label.codes >= 0)
        series = np.where(known, series * len(label.levels) + label.codes, -1)
    order = np.argsort(series, kind="stable")
    before, after = _pairs(order, series)
    clock = _best_clock(working, series, before, after)
    if clock is not None and _is_sorted_by(working, clock, series, before, after):
        before, after = _pairs(np.lexsort((clock.times, series)), series)
        linked = np.ones(len(before), bool)
    else:
        linked = _no_row_absent(working, series, before, after)
    if clock is not None:
        linked &= _no_time_absent(working, clock, before, after, lags)
    previous = np.full(len(series), -1)
    previous[after[linked]] = before[linked]
    return previous


def _pairs(order: Codes, series: Codes) -> tuple[Codes, Codes]:
    before, after = order[:-1], order[1:]
    same = (series[before] == series[after]) & (series[before] >= 0)
    return before[same], after[same]


def _no_row_absent(working: WorkingTable, series: Codes, before: Codes, after: Codes) -> Mask:
    """Line numbers jump, and so do the row numbers of a DataFrame from which rows were dropped."""
    index, breaks = working.index, np.zeros(len(series), bool)
    if index.dtype.kind in "iu" and len(index) > 2:
        steps = np.diff(index.to_numpy(dtype=np.int64))
        usual = np.median(steps)
        if usual > 0 and (steps > 0).mean() > 0.9:
            breaks[1:] = (steps > usual) | (steps < 0)
    if breaks.any():
        working.notes.append(
            f"Rows are absent before {working.where(breaks)}; no lag crosses a gap."
        )
    # A row without a group may be a step of any group.
    stretch = np.cumsum(breaks | (series < 0))
    return stretch[before] == stretch[after]


def _is_sorted_by(
    working: WorkingTable, clock: _Clock, series: Codes, before: Codes, after: Codes
) -> bool:
    """Whether the clock alone gives each row its place. Refuses rows that run backwards."""
    steps = clock.times[after] - clock.times[before]
    backward = int((steps < 0).sum())
    if backward > 9 * (steps > 0).sum() and not working.subject:
        raise InputError(
            f"data.lags needs the oldest row first, but {clock.name} runs backwards. "
            "Reverse the rows."
        )
    if _is_unique(clock, series):
        if backward:
            working.notes.append(f"The rows are not in order, so lags follow {clock.name}.")
        return True
    if backward:
        working.warn(
            f"Lags follow the order of the rows, but {clock.name} steps back in time "
            f"{counted(backward, 'time')}. Sort the rows, or set data.subject or data.group if the "
            "table holds several series."
        )
    elif 2 * (steps == 0).sum() >= len(steps) and not working.subject:
        working.notes.append(
            f"Most rows share their time in {clock.name} with the row before. If the table holds "
            "several series, set data.subject or data.group."
        )
    return False


def _is_unique(clock: _Clock, series: Codes) -> bool:
    before, after = _pairs(np.lexsort((clock.times, series)), series)
    return bool((clock.times[after] > clock.times[before]).all())


def _no_time_absent(
    working: WorkingTable, clock: _Clock, before: Codes, after: Codes, lags: int
) -> Mask:
    times = clock.times
    if clock.dated and lags >= _WORKING_WEEK and (days := _working_days(times)) is not None:
        times = days
        working.notes.append(
            f"There are no weekends in {clock.name}, so a step is one working day: with "
            f"{lags} lags, no row would have a whole past otherwise."
        )
    steps = times[after] - times[before]
    gaps = steps > _LONGEST_STEP * _usual_step(steps)
    if gaps.any():
        rows = np.zeros(len(times), bool)
        rows[after[gaps]] = True
        note = (
            f"There {'is a gap' if gaps.sum() == 1 else f'are {gaps.sum():,} gaps'} in "
            f"{clock.name}, before {working.where(rows)}; no lag crosses a gap."
        )
        if 2 * gaps.sum() > len(gaps) and clock.name.startswith("'"):
            note += " To take the rows as evenly spaced, leave that column out with data.drop."
        working.notes.append(note)
    return ~gaps & ~(steps < 0)


def _usual_step(steps: Floats) -> float:
    forward = steps[steps > 0]
    if not len(forward):
        return np.inf
    short = np.quantile(forward, 0.2, method="lower")
    return float(np.median(forward[forward <= _LONGEST_STEP * short]))


def _working_days(times: Floats) -> Floats | None:
    """Daily dates counted without weekends, if none of them is on one."""
    weeks, weekday = np.divmod(np.rint(times / _DAY) + 3, 7)  # 1970 began on a Thursday.
    daily = np.isclose(_usual_step(np.diff(np.unique(times))), _DAY)
    return weeks * _WORKING_WEEK + weekday if daily and not (weekday >= 5).any() else None


def _best_clock(working: WorkingTable, series: Codes, before: Codes, after: Codes) -> _Clock | None:
    """The column that ticks most evenly."""
    ranked = []
    for clock in _clocks(working):
        steps = clock.times[after] - clock.times[before]
        known = steps[~np.isnan(steps)]
        if not known.any():
            continue
        unique = _is_unique(clock, series)
        # A number called "time" may be a measurement. One that is a clock rises, or is shared.
        shared = unique and 2 * len(np.unique(clock.times)) <= len(clock.times)
        if not (clock.dated or shared or (known >= 0).all()):
            continue
        sizes = np.abs(known)
        even = (sizes > 0) & (sizes <= _LONGEST_STEP * _usual_step(sizes))
        if clock.dated or shared or 2 * even.sum() > np.count_nonzero(sizes):
            disorder = min((known < 0).sum(), (known > 0).sum())
            ranked.append(((-len(known), disorder, not unique, -even.sum(), clock.name), clock))
    return min(ranked, key=lambda one: one[0])[1] if ranked else None


def _clocks(working: WorkingTable) -> Iterator[_Clock]:
    dated: dict[str, Any] = {f"'{name}'": column for name, column in working.dates.items()}
    numbers = dict(zip(working.names, working.original, strict=True))
    for level in range(working.index.nlevels):
        labels = working.index.get_level_values(level)
        if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
            dated["the index"] = labels
        elif isinstance(labels, pd.TimedeltaIndex):
            yield _Clock("the index", labels.total_seconds().to_numpy(), dated=False)
        elif labels.dtype.kind in "fiu" and _TIME.fullmatch(str(labels.name)):
            yield _Clock("the index", labels.to_numpy(dtype=float, na_value=np.nan), dated=False)
    if len(working.dates) == 2:  # A day and a time of day.
        for day, time in (list(working.dates), list(working.dates)[::-1]):
            if re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", str(working.dates[time].iloc[0])):
                texts = (working.dates[name].astype(str) for name in (day, time))
                dated[f"'{day}' and '{time}'"] = next(texts) + " " + next(texts)
    for name, column in numbers.items():
        if are_packed_dates(column[np.isfinite(column)]):
            dated[f"'{name}'"] = pd.Series(column).map("{:.0f}".format)
        elif _TIME.fullmatch(name):
            yield _Clock(f"'{name}'", column, dated=False)
    parts = {name.casefold(): name for name in numbers if name.casefold() in _CALENDAR}
    if {"year", "month"} <= parts.keys():
        calendar = pd.DataFrame({"day": 1} | {unit: numbers[name] for unit, name in parts.items()})
        dated[" and ".join(f"'{parts[unit]}'" for unit in _CALENDAR if unit in parts)] = calendar
    for name, column in dated.items():
        for day_first in (False, True):
            if (seconds := _seconds(column, day_first)) is not None:
                yield _Clock(name, seconds, dated=True)


def _seconds(column: Any, day_first: bool) -> Floats | None:
    if isinstance(getattr(column, "dtype", None), pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    # Only a date that ends in its year can start with its day.
    if day_first and not re.match(r"\d{1,2}[-/.]", str(np.asarray(column[:1]).flat[0])):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(column, dayfirst=day_first, errors="coerce", utc=True)
    except (TypeError, ValueError, OverflowError):
        return None
    since = pd.DatetimeIndex(times) - pd.Timestamp(0, tz="UTC").as_unit("s")
    return since.total_seconds().to_numpy(dtype=float)

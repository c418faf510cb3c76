"""Which row is the step before which, by the table's dates or else by the order of its rows."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from camuv.data.checks.clocks.stamps import packed_stamps, readings
from camuv.data.checks.working_table import Codes, Floats, Mask, WorkingTable
from camuv.data.timeline import SECONDS, Step, Timeline
from camuv.errors import InputError
from camuv.graph.records.notes import Note
from camuv.graph.text import counted

_TIME = re.compile(
    r"(t|time|timestamp|epoch|date|wave|visit|period|step|round|session|trial|occasion|timepoint"
    r"|year|yr|quarter|month|week|day|hour|minute|second)s?([\W_]?(no|nr|num|number|id|index))?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(wave|visit|period|round|year|quarter|month|week|day|hour|minute|second)s?")
_CALENDAR = ("year", "month", "day", "hour", "minute")
_DAY = SECONDS["day"]
# Months differ in length and loggers jitter, but a missing step doubles the distance.
_LONGEST_STEP = 1.5
_WORKING_WEEK = 5


class _Clock(NamedTuple):
    """Each row's time: in seconds if it is `dated`, and NaN where it is not known."""

    name: str
    times: Floats
    dated: bool
    unit: str | None = None


def previous_rows(working: WorkingTable, lags: int | str) -> Codes:
    """For each row of the input, the row one step before it, or -1.

    Call this before any row is left out. Groups and subjects may come one after another or
    interleaved. It also gives the working table its timeline.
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
    steps, step, starts = np.ones(len(before)), Step(), np.zeros(len(series))
    if clock is not None:
        clock = _without_weekends(working, clock, lags)
        steps = clock.times[after] - clock.times[before]
        usual = _usual_step(steps)
        linked &= ~(steps < 0)
        _note_gaps(working, clock, after, steps > _LONGEST_STEP * usual)
        steps = np.where(steps > _LONGEST_STEP * usual, np.maximum(np.rint(steps / usual), 2), 1)
        if np.isfinite(usual):
            step = _step(clock, usual)
            length = step.size * SECONDS.get(step.unit or "", 1) if clock.dated else usual
            starts = np.nan_to_num(np.rint((clock.times - np.nanmin(clock.times)) / length))
    working.timeline = _timeline(before[linked], after[linked], steps[linked], starts, step)
    linked &= steps == 1
    previous = np.full(len(series), -1)
    previous[after[linked]] = before[linked]
    return previous


def _timeline(before: Codes, after: Codes, steps: Floats, starts: Floats, step: Step) -> Timeline:
    """From pairs of successive rows, in order. A row that follows none is at its `starts`."""
    ticks, stretches = starts.astype(np.intp), np.arange(len(starts))
    if len(before):
        opens = np.r_[True, before[1:] != after[:-1]]
        first = np.flatnonzero(opens)[np.cumsum(opens) - 1]
        elapsed = np.cumsum(steps)
        stretches[after] = before[first]
        ticks[after] = ticks[before[first]] + elapsed - (elapsed - steps)[first]
    return Timeline(np.arange(len(starts)), ticks, stretches, step)


def _step(clock: _Clock, usual: float) -> Step:
    if clock.dated:
        return Step.of_seconds(usual, clock.name)
    named = _UNIT.fullmatch(clock.name.strip("'").casefold())
    return Step(float(f"{usual:.6g}"), named[1] if named else clock.unit, clock.name)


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
        note = f"Rows are absent before {working.where(breaks)}; no lag crosses a gap."
        working.notes.append(Note(note, "gaps"))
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
            note = f"The rows are not in order, so lags follow {clock.name}."
            working.notes.append(Note(note, "row_order"))
        return True
    if backward:
        note = (
            f"Lags follow the order of the rows, but {clock.name} steps back in time "
            f"{counted(backward, 'time')}. Sort the rows, or set data.subject or data.group if the "
            "table holds several series."
        )
        working.warn(Note(note, "row_order"))
    elif 2 * (steps == 0).sum() >= len(steps) and not working.subject:
        note = (
            f"Most rows share their time in {clock.name} with the row before. If the table holds "
            "several series, set data.subject or data.group."
        )
        working.notes.append(Note(note, "row_order"))
    return False


def _is_unique(clock: _Clock, series: Codes) -> bool:
    before, after = _pairs(np.lexsort((clock.times, series)), series)
    return bool((clock.times[after] > clock.times[before]).all())


def _without_weekends(working: WorkingTable, clock: _Clock, lags: int | str) -> _Clock:
    spans_a_week = isinstance(lags, str) or lags >= _WORKING_WEEK
    if not (clock.dated and spans_a_week) or (days := _working_days(clock.times)) is None:
        return clock
    why = f": with {lags} lags, no row would have a whole past otherwise"
    text = f"There are no weekends in {clock.name}, so a step is one working day"
    working.notes.append(Note(f"{text}{why * (lags != 'auto')}.", "working_days"))
    return _Clock(clock.name, days, dated=False, unit="working day")


def _note_gaps(working: WorkingTable, clock: _Clock, after: Codes, gaps: Mask) -> None:
    if not gaps.any():
        return
    rows = np.zeros(len(clock.times), bool)
    rows[after[gaps]] = True
    note = (
        f"There {'is a gap' if gaps.sum() == 1 else f'are {gaps.sum():,} gaps'} in "
        f"{clock.name}, before {working.where(rows)}; no lag crosses a gap."
    )
    if 2 * gaps.sum() > len(gaps) and clock.name.startswith("'"):
        note += " To take the rows as evenly spaced, leave that column out with data.drop."
    working.notes.append(Note(note, "gaps"))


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
    for clock in _clocks(working, series, before, after):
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


def _clocks(working: WorkingTable, series: Codes, before: Codes, after: Codes) -> Iterator[_Clock]:
    dated: dict[str, Any] = {f"'{name}'": column for name, column in working.dates.items()}
    numbers = dict(zip(working.names, working.original, strict=True))
    for level in range(working.index.nlevels):
        labels = working.index.get_level_values(level)
        if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
            dated["the index"] = labels
        elif isinstance(labels, pd.TimedeltaIndex):
            yield _Clock("the index", labels.total_seconds().to_numpy(), dated=False, unit="s")
        elif labels.dtype.kind in "fiu" and _TIME.fullmatch(str(labels.name)):
            yield _Clock("the index", labels.to_numpy(dtype=float, na_value=np.nan), dated=False)
    if len(working.dates) == 2:  # A day and a time of day.
        for day, time in (list(working.dates), list(working.dates)[::-1]):
            if re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", str(working.dates[time].iloc[0])):
                texts = (working.dates[name].astype(str) for name in (day, time))
                dated[f"'{day}' and '{time}'"] = next(texts) + " " + next(texts)
    for name, column in numbers.items():
        if (stamps := packed_stamps(name, column)) is not None:
            dated[f"'{name}'"] = stamps
        elif _TIME.fullmatch(name):
            yield _Clock(f"'{name}'", column, dated=False)
    parts = {name.casefold(): name for name in numbers if name.casefold() in _CALENDAR}
    if {"year", "month"} <= parts.keys():
        calendar = pd.DataFrame({"day": 1} | {unit: numbers[name] for unit, name in parts.items()})
        dated[" and ".join(f"'{parts[unit]}'" for unit in _CALENDAR if unit in parts)] = calendar

    def irregularity(times: Floats) -> tuple[Any, ...]:
        steps = times[after] - times[before]
        earlier, later = _pairs(np.lexsort((times, series)), series)
        sizes = times[later] - times[earlier]
        usual = _usual_step(sizes)
        disordered = (steps < 0).any() and (steps > 0).any()
        # The days of one month also read as a run of years.
        yearly = usual > 300 * _DAY
        return np.isnan(times).sum(), disordered, (sizes > _LONGEST_STEP * usual).sum(), yearly

    for name, column in dated.items():
        yield _Clock(name, min(readings(column), key=irregularity), dated=True)

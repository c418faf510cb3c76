"""What the clock alone explains: trends and seasons, which link all series that share them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from camuv.data.timeline import SECONDS, Step, Timeline
from camuv.protocols import Floats
from camuv.series.history import Axis, Indices, demeaned, residuals, standardised

_OWN_LAGS = 3
_TREND_SIZES = (1, 2, 4, 8, 16)
_SWELL_SIZES, _SWELLING = (1, 2, 4), 2  # degrees, and frequencies
_ROWS_PER_TERM = 12
_FEWEST_CYCLES = 2.5
_MOST_LINES, _MOST_HARMONICS = 6, 24
_PADDING = 8
_NEIGHBOURHOOD = 41  # frequencies, whose median is the level that a line must stand out from
_FALSE_LINE, _FALSE_HARMONIC = 1e-3, 0.02
_CALENDAR = {
    "hour": (24, 168),
    "day": (7, 365.25),
    "working day": (5, 260.9),
    "week": (52.18,),
    "month": (12,),
    "quarter": (4,),
}


@dataclass(frozen=True)
class Baseline:
    """A smooth trend of `trend` terms, and waves with these `frequencies`, in cycles per step.

    Each frequency is a multiple of one of those of the `periods`. `drifting` and `cycling` list
    the series that have a trend, and a season. The first few waves change in size and phase as a
    polynomial of the degree `swell`.
    """

    trend: int = 0
    frequencies: tuple[float, ...] = ()
    periods: tuple[float, ...] = ()
    drifting: tuple[int, ...] = ()
    cycling: tuple[int, ...] = ()
    swell: int = 0

    @classmethod
    def of(cls, timeline: Timeline, axis: Axis) -> "Baseline":
        past = _OwnPast(timeline, axis)
        found = _with_seasons(cls(trend=2), past, _calendar_periods(timeline.step))
        return _with_swell(_with_trend(found, past), past)

    def terms(self, ticks: Indices) -> Floats:
        """Term × row: the waves, then the trend."""
        angles = 2 * np.pi * np.outer(self.frequencies, ticks)
        # By rank, so that one stray date does not squeeze all others together.
        elapsed = np.unique(ticks, return_inverse=True)[1]
        degree = max(self.trend, self.swell)
        powers = np.polynomial.legendre.legvander(2 * elapsed / elapsed.max() - 1, degree).T[1:]
        waves, swelling = (
            own[np.ptp(own, axis=1) > 1e-6]
            for own in (np.vstack([np.cos(a), np.sin(a)]) for a in (angles, angles[:_SWELLING]))
        )
        swells = (swelling * power for power in powers[: self.swell])
        return np.vstack([waves, *swells, powers[: self.trend]])


class _OwnPast:
    """Regressions of each series on its last values and a baseline."""

    def __init__(self, timeline: Timeline, axis: Axis) -> None:
        self.ticks, self.rows = timeline.ticks, np.flatnonzero(axis.having(1))
        self.units = None if timeline.units is None else timeline.units[self.rows]
        self.moving = [j for j in range(timeline.values.shape[1]) if j not in timeline.fixed]
        laid = axis.carried(standardised(timeline.values.T[self.moving]))
        places = axis.places[self.rows] - np.arange(min(_OWN_LAGS, axis.horizon) + 1)[:, None]
        self.lagged = np.array([demeaned(own[places].astype(float), self.units) for own in laid])

    def residuals(self, baseline: Baseline) -> Floats:
        terms = demeaned(baseline.terms(self.ticks)[:, self.rows], self.units)
        left = residuals(self.lagged.reshape(-1, len(self.rows)), terms).reshape(self.lagged.shape)
        return np.vstack([residuals(lagged[:1], lagged[1:]) for lagged in left])

    def log_likelihoods(self, baseline: Baseline) -> Floats:
        return -len(self.rows) / 2 * np.log(self.residuals(baseline).var(axis=1) + 1e-9)


def _calendar_periods(step: Step) -> list[float]:
    unit = step.unit or ""
    if seconds := {**SECONDS, "minute": 60, "second": 1}.get(unit) if unit not in _CALENDAR else 0:
        spans = (SECONDS[name] for name in ("h", "day", "week", "year"))
        return [span / seconds / step.size for span in spans]
    return [period / step.size for period in _CALENDAR.get(unit, ())]


def _with_seasons(found: Baseline, past: _OwnPast, calendar: list[float]) -> Baseline:
    """Adds the lines of the spectrum, the clearest first, each with its harmonics."""
    ticks = past.ticks[past.rows] - past.ticks[past.rows].min()
    span, cycling = int(ticks.max()) + 1, set[int]()
    if not 2 * _ROWS_PER_TERM <= span <= 50 * len(ticks):
        return found
    size = fft.next_fast_len(span * (_PADDING if span < 100_000 else 2), real=True)
    lowest, room = _FEWEST_CYCLES / span, len(ticks) // (2 * _ROWS_PER_TERM) + 1
    calendar = [period for period in calendar if 2 <= period <= 1 / lowest]
    for _ in range(_MOST_LINES):
        surprise = _surprise(past.residuals(found), ticks, size)
        surprise[:, : int(lowest * size)] = 0
        best = surprise.max(axis=0)
        needed = math.log(len(surprise) / _FALSE_LINE)
        known = [p for p in calendar if p not in found.periods and best[round(size / p)] > needed]
        if known:
            period = known[0]
        elif best.max() > needed + math.log(span):
            period = _period(best, size, span, [*found.periods, *calendar])
        else:
            break
        multiples = np.arange(1, min(int(period / 2), _MOST_HARMONICS) + 1) / period
        heights = surprise[:, np.rint(multiples * size).astype(int).clip(max=len(best) - 1)]
        chosen = heights.max(axis=0) > math.log(len(surprise) / _FALSE_HARMONIC)
        new = [
            float(frequency)
            for frequency in multiples[chosen]
            if all(abs(frequency - old) > 0.01 / span for old in found.frequencies)
        ][: room - len(found.frequencies)]
        if not new:
            break
        cycling.update(np.flatnonzero(heights.max(axis=1) > needed).tolist())
        # A line beside a known one is the same season, changing in strength.
        named = all(abs(1 / period - old) > 2 / span for old in found.frequencies)
        periods = (*found.periods, period) if named else found.periods
        found = replace(found, frequencies=(*found.frequencies, *new), periods=periods)
    whole = [p for p in found.periods if p in calendar or not _divides(p, found.periods)]
    return replace(
        found, periods=tuple(sorted(whole)), cycling=tuple(past.moving[j] for j in sorted(cycling))
    )


def _surprise(noises: Floats, ticks: Indices, size: int) -> Floats:
    """Series × frequency: minus the log of the chance of so high a periodogram."""
    clipped = standardised(noises).clip(-4, 4)
    summed = np.array([np.bincount(ticks, noise) for noise in clipped], np.float32)
    power = np.abs(fft.rfft(summed, size)) ** 2
    stride = size // summed.shape[1]
    coarse = power[:, ::stride]
    level = np.array([median_filter(own, _NEIGHBOURHOOD, mode="mirror") for own in coarse])
    level = np.repeat(level / math.log(2), stride, axis=1)[:, : power.shape[1]]
    # The level is an estimate, which gives the ratio a longer tail than the exponential's.
    freedom = min(_NEIGHBOURHOOD, coarse.shape[1]) / 2
    level = np.maximum(level, 0.5 * power.mean(axis=1, keepdims=True)) + 1e-12
    return freedom * np.log1p(power / level / freedom)


def _period(heights: Floats, size: int, span: int, likely: list[float]) -> float:
    """That of the highest line, or a likely period of which the line is a harmonic."""
    peak = int(heights.argmax())
    frequency = peak / size
    if peak + 1 < len(heights):
        before, top, after = heights[peak - 1 : peak + 2]
        frequency += (before - after) / (2 * (before - 2 * top + after) - 1e-12) / size
    for period in (*likely, round(1 / frequency)):
        multiple = round(frequency * period)
        if 0 < multiple <= _MOST_HARMONICS and abs(frequency - multiple / period) < 0.12 / span:
            return period
    return float(1 / frequency)


def _divides(period: float, periods: tuple[float, ...]) -> bool:
    return any(other > period and abs((other / period + 0.5) % 1 - 0.5) < 0.02 for other in periods)


def _with_trend(found: Baseline, past: _OwnPast) -> Baseline:
    """As many terms as any series repays. A random walk gains more from a term than BIC allows."""
    distinct = len(np.unique(past.ticks))
    # With many subjects at each time, every time can have a level of its own.
    most = max(min(len(past.rows) // (2 * _ROWS_PER_TERM), distinct - 2), min(distinct - 2, 1))
    sizes = np.unique([0, *(min(size, most) for size in _TREND_SIZES)])
    scores = np.array([past.log_likelihoods(replace(found, trend=int(size))) for size in sizes])
    penalties = sizes * (math.log(len(past.rows)) / 2 + 1) + 2 * (sizes > 0)
    chosen = sizes[(scores - penalties[:, None]).argmax(axis=0)]
    drifting = tuple(past.moving[j] for j in np.flatnonzero(chosen))
    return replace(found, trend=int(chosen.max()), drifting=drifting)


def _with_swell(found: Baseline, past: _OwnPast) -> Baseline:
    """As high a degree as any series repays."""
    each = 2 * len(found.frequencies[:_SWELLING])
    room = len(past.rows) // (2 * _ROWS_PER_TERM)
    sizes = np.array([0, *(size for size in _SWELL_SIZES if 0 < each * size <= room)])
    if len(sizes) == 1:
        return found
    scores = np.array([past.log_likelihoods(replace(found, swell=int(size))) for size in sizes])
    penalties = each * sizes * math.log(len(past.rows)) / 2 + 2 * (sizes > 0)
    return replace(found, swell=int(sizes[(scores - penalties[:, None]).argmax(axis=0)].max()))

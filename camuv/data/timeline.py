"""When the rows of a time series were recorded."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

_Codes = NDArray[np.intp]

_DAY = 86_400.0
_YEAR = 365.25 * _DAY
SECONDS = {
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3_600.0,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": _YEAR / 12,
    "year": _YEAR,
}
_SYMBOLS = ("ms", "s", "min", "h")


@dataclass(frozen=True)
class Step:
    """The time from one row to the next: `size` of `unit`, or of the numeric column `clock`."""

    size: float = 1.0
    unit: str | None = "step"
    clock: str | None = None

    @classmethod
    def of_seconds(cls, seconds: float, clock: str) -> Self:
        """In the largest unit of which it is a whole number. Months and years vary in length."""
        for unit, length in reversed(SECONDS.items()):
            count = round(seconds / length)
            slack = 0.06 / max(count, 1) if unit in ("month", "year") else 1e-3
            if count and abs(seconds / length / count - 1) <= slack:
                return cls(count, unit, clock)
        return cls(seconds, "s", clock)

    def span(self, first: float, last: float | None = None) -> str:
        """So many steps in words, such as "2 h" or "1–3 days"."""
        ends, unit = [first * self.size, (first if last is None else last) * self.size], self.unit
        for small, large in (("s", "min"), ("min", "h"), ("h", "day")):
            ratio = SECONDS[large] / SECONDS[small]
            if unit == small and ends[1] >= 2 * ratio and not any(4 * e % ratio for e in ends):
                ends, unit = [end / ratio for end in ends], large
        text = "–".join(dict.fromkeys(f"{end:,.6g}" for end in ends))
        if unit is None:
            return f"{text} in {self.clock}"
        return f"{text} {unit}" + "s" * (unit not in _SYMBOLS and text != "1")


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every row that passed the checks, with those that lack a whole past.

    `rows` holds each one's place in the user's table, and `ticks` its time in steps. Rows with the
    same code in `stretches` are of one series, and their ticks tell how far apart they are.
    `values` and `original` are row × series, as in a `Table`. `labels` has each row's codes for
    the context, and `units` for its subject or group.

    `copies` has the (series, lag) of each lagged column of the table. The series in `fixed` never
    change from one step to the next, so they have none. With `automatic`, the lags are yet to be
    chosen. Once they are, `baseline` has the terms of the trend and the seasons, as row × term.
    """

    rows: _Codes
    ticks: _Codes
    stretches: _Codes
    step: Step = field(default_factory=Step)
    values: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))
    original: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))
    labels: tuple[_Codes, ...] = ()
    units: _Codes | None = None
    copies: tuple[tuple[int, int], ...] = ()
    fixed: tuple[int, ...] = ()
    automatic: bool = False
    baseline: NDArray[np.float64] | None = None

    def only(self, rows: _Codes) -> Self:
        """The times of these rows of the user's table, before any values have been added."""
        return replace(self, rows=rows, ticks=self.ticks[rows], stretches=self.stretches[rows])

    def baseline_at(self, rows: _Codes) -> NDArray[np.float64]:
        """The terms of the trend and the seasons, if any, in these rows of the user's table."""
        if self.baseline is None:
            return np.empty((len(rows), 0))
        return self.baseline[self.rows.searchsorted(rows)]

    def before(self, rows: _Codes, lag: int) -> NDArray[np.float64]:
        """Each series `lag` steps before these rows of the user's table, or NaN if not known."""
        ticks = self.ticks - self.ticks.min()
        keys = self.stretches * (ticks.max() + abs(lag) + 1) + ticks
        order, wanted = keys.argsort(), keys[self.rows.searchsorted(rows)] - lag
        found = order[keys[order].searchsorted(wanted).clip(max=len(keys) - 1)]
        return np.where((keys[found] == wanted)[:, None], self.original[found], np.nan)

    def take(self, rows: _Codes) -> Self:
        """A part of a table keeps the whole history, which its rows look back on."""
        return self

"""The summary graph of time series, which has one node for each series."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SummaryEdge:
    """One series acts on another, after these `lags`, in steps. `delay` says that in words.

    `chance` is `None` from a search that gives none.
    """

    cause: str
    effect: str
    chance: float | None = None
    lags: tuple[int, ...] = ()
    delay: str | None = None
    sign: Literal["+", "-", "~"] | None = None

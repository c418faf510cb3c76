"""The summary graph of time series, which has one node for each series."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SummaryEdge:
    """One series acts on another, after these `lags`, in steps. `delay` says that in words.

    `chance` is `None` from a search that gives none. `verdict` is "sure"; "unsure" where the link
    is likelier than not; "open" where a link within one step is, and this is its likelier
    direction; and "unlikely" for the rest, which are listed from a chance of 0.1.
    """

    cause: str
    effect: str
    chance: float | None = None
    lags: tuple[int, ...] = ()
    delay: str | None = None
    sign: Literal["+", "-", "~"] | None = None
    verdict: Literal["sure", "unsure", "open", "unlikely"] = "sure"

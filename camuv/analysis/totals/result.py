"""The answer to a question about a total effect."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from camuv.analysis.totals.question import Value, written
from camuv.errors import quoted
from camuv.graph.printable import printable
from camuv.graph.text import listed, p_phrase
from camuv.protocols import Floats

_MOST_ARMS_NAMED = 7
_PARTS = ("risk_difference", "risk_ratio", "direct", "indirect")


@dataclass(frozen=True)
class Estimate:
    """A part of an answer, with its 95 % `interval`. An arm or a subgroup has a `label`."""

    estimate: float
    interval: tuple[float, float]
    label: str | None = None

    def digits(self, width: float | None = None) -> list[str]:
        """The estimate and the interval's ends, to two digits of a `width`, or of its own."""
        low, high = self.interval
        width = high - low if width is None else width
        digits = 1 - math.floor(math.log10(width)) if width > 0 else 0
        form = f"+,.{max(digits, 0)}f" if digits < 7 and max(-low, high) < 1e12 else "+.4g"
        return [format(round(v, digits) + 0.0, form) for v in (self.estimate, low, high)]

    def phrase(self) -> str:
        return "{} ({} to {})".format(*self.digits())


@dataclass(frozen=True, eq=False, repr=False)
class TotalEffect:
    """The expected change in `effect` when `cause` is set to `end` instead of `start`.

    Attributes:
        estimate: In the effect's units.
        interval: A 95 % interval, which allows for chance in the rows and for doubt on the graph.
        doubts: Sentences on why the answer may be wrong. `warnings` are those to be read first.
        assumptions: Sentences on what the answer takes for granted.
        adjusted_for: The columns that most of the possible graphs adjust for.
        through: The variables on the way.
        baseline: The effect's expected value at `start`.
        grid: Values of the cause. For each in place of `end`, the effect's `change` lies between
            `low` and `high`. If they are levels to compare, `levels` has their labels.
        arms: Each other level against `start`, if the cause has several.
        risk_difference: For a two-valued effect, the change in the chance of the higher value.
        risk_ratio: The ratio of those two chances.
        direct: The natural direct effect, which passes by the `mediators` that were asked about.
        indirect: The rest, which passes through them.
        subgroups: The effect within each level of `by`. `subgroup_p` tests that they are equal.
        robustness: The share of the remaining variance of both the cause and the effect that a
            hidden cause would have to explain, to account for the whole estimate.
        ruled_out: Whether time, knowledge or a believed graph excludes the effect. The estimate is
            then 0, and the interval reaches from there to the plain association.
        rows: How many rows were used.
    """

    cause: str
    effect: str
    start: Value
    end: Value
    estimate: float
    interval: tuple[float, float]
    doubts: tuple[str, ...]
    through: tuple[str, ...]
    baseline: float
    grid: Floats = field(repr=False)
    change: Floats = field(repr=False)
    low: Floats = field(repr=False)
    high: Floats = field(repr=False)
    adjusted_for: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    levels: tuple[Value, ...] = ()
    arms: tuple[Estimate, ...] = ()
    risk_difference: Estimate | None = None
    risk_ratio: Estimate | None = None
    mediators: tuple[str, ...] = ()
    direct: Estimate | None = None
    indirect: Estimate | None = None
    by: str | None = None
    subgroups: tuple[Estimate, ...] = ()
    subgroup_p: float | None = None
    robustness: float | None = None
    ruled_out: bool = False
    rows: int | None = None

    @property
    def is_curve(self) -> bool:
        return len(self.grid) > 2

    def to_frame(self) -> pd.DataFrame:
        """For each value `x` of the cause: the `expected` effect, and its `change` from `start`."""
        curve = {"change": self.change, "low": self.low, "high": self.high}
        frame = pd.DataFrame({"x": self.grid, "expected": self.baseline + self.change, **curve})
        named = any(isinstance(level, str) for level in self.levels)
        return frame.assign(level=[*map(str, self.levels)]) if named else frame

    def to_dict(self) -> dict[str, Any]:
        """The content of total_effect.json."""
        keys = (
            *("cause", "effect", "start", "end", "estimate", "interval", "doubts", "through"),
            *("question", "sentence", "adjusted_for", "assumptions", "ruled_out", "robustness"),
            *(*_PARTS, "mediators", "arms", "by", "subgroups", "subgroup_p", "rows"),
        )
        own = {key: _plain(getattr(self, key)) for key in keys}
        answer = " ".join([self.answer, *self.details])
        return own | {"answer": answer, "curve": self.to_frame().to_dict("records")}

    def label(self, value: Value) -> str:
        """A value of the cause as sentences have it."""
        if not isinstance(value, str) and any(isinstance(level, str) for level in self.levels):
            value = dict(zip(self.grid.tolist(), self.levels, strict=True)).get(value, value)
        if isinstance(value, float) and float(written(value)) != value:  # a quantile, not typed
            span = float(np.diff(self.grid).min())
            return f"{value:.{3 + max(round(math.log10(abs(value) / span)), 0)}g}"
        return written(value)

    @property
    def question(self) -> str:
        return (
            f"Setting '{self.cause}' to {self.label(self.end)} instead of {self.label(self.start)}"
        )

    @property
    def answer(self) -> str:
        """The estimate alone, in a sentence."""
        if self.ruled_out:
            return f"{self.question} cannot change '{self.effect}'."
        estimate, low, high = Estimate(self.estimate, self.interval).digits()
        return (
            f"{self.question} changes '{self.effect}' by {estimate} on average "
            f"(95 % interval {low} to {high})."
        )

    @property
    def details(self) -> tuple[str, ...]:
        """Sentences on the ratio, the arms, the parts and the subgroups."""
        found = []
        if self.risk_difference and self.risk_ratio:
            ratio = (self.risk_ratio.estimate, *self.risk_ratio.interval)
            times, least, most = (f"{v:,.2f}" if v >= 0.1 else f"{v:.2g}" for v in ratio)
            found.append(
                f"That is a risk difference of {self.risk_difference.phrase()}, and a risk ratio "
                f"of {times} ({least} to {most})."
            )
        if self.arms:
            arms = [f"{arm.label} gives {arm.phrase()}" for arm in self.arms[:_MOST_ARMS_NAMED]]
            found.append(f"Against {self.label(self.start)}, {listed(arms)}.")
        if self.direct and self.indirect:
            found.append(
                f"Of the change, {self.indirect.phrase()} passes through {quoted(self.mediators)}, "
                f"and {self.direct.phrase()} is direct."
            )
        if self.subgroups:
            parts = [f"{own.phrase()} where it is {own.label}" for own in self.subgroups]
            test = (
                "" if self.subgroup_p is None else f"; {p_phrase(self.subgroup_p)} for a difference"
            )
            found.append(f"By '{self.by}', the change is {listed(parts)}{test}.")
        return tuple(found)

    @property
    def sentence(self) -> str:
        """The whole answer, with what it assumes and with its doubts."""
        return " ".join([*self._statement, *self._later_doubts])

    def __str__(self) -> str:
        doubts = (f"- {doubt}" for doubt in self._later_doubts)
        return printable("\n".join([" ".join(self._statement), *doubts]))

    def __repr__(self) -> str:
        if self.ruled_out:
            return "<TotalEffect: ruled out>"
        doubted = ", with doubts" * bool(self.doubts)
        low, high = self.interval
        return f"<TotalEffect: {self.estimate:.4g} ({low:.4g} to {high:.4g}){doubted}>"

    @property
    def _statement(self) -> list[str]:
        return [*self.warnings, self.answer, *self.details, *self.assumptions]

    @property
    def _later_doubts(self) -> list[str]:
        return [doubt for doubt in self.doubts if doubt not in self.warnings]


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        return {key: _plain(own) for key, own in asdict(value).items() if own is not None}
    return [*map(_plain, value)] if isinstance(value, tuple) else value

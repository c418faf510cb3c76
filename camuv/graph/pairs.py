"""What a result says about one pair of variables.

`p_values` holds the tests that decided the pair, by name:

- "dependence": the residuals, with the cause left out of the effect's regression. Small for an
  edge.
- "residual": the residuals under the final graph. Large for an edge or an absent pair, small for
  a hidden pair.

A search may add names of its own. `strength`, from 0 to 1, is the size of the dependence that the
edge explains, or that is left in the other pairs. It is `None` where a search measures none.
`reason` is a sentence for a pair that something other than those two tests decided.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from camuv.graph.records.hidden_causes import HiddenCause as HiddenCause  # released from here

USUAL_ALPHA = 0.01  # for a graph that records none


@dataclass(frozen=True)
class Edge:
    """A direct cause. `given` marks one that prior knowledge required.

    In a time series the cause may be a lagged copy, named like "a[t-1]", with that `lag`.
    `confidence` is the chance that it is right, from a search that gives one. `doubts` are
    sentences on why it may be wrong.

    `sign` is "+" if the cause raises the effect, "-" if it lowers it, and "~" if that turns or
    depends on another cause. `hidden_path` says that a hidden path probably joins the two as well.
    """

    cause: str
    effect: str
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str | None = None
    stability: float | None = None
    given: bool = False
    lag: int = 0
    confidence: float | None = None
    doubts: tuple[str, ...] = ()
    sign: Literal["+", "-", "~"] | None = None
    hidden_path: bool = False


@dataclass(frozen=True)
class HiddenPair:
    """Dependence left unexplained: a hidden common cause, a hidden mediator, or a poor fit.

    `lean` is the likelier (cause, effect), a hint only. `margin` is how much better that direction
    fits than the other, as a log-likelihood ratio; `None` where knowledge left only one, or
    where a test chose the lean.

    `stability` is the share of resamples in which the pair is hidden, whichever way it leans.
    `lean_stability` is the share in which it runs as `lean` says, as a lean or as an edge.
    """

    between: tuple[str, str]
    lean: tuple[str, str] | None = None
    margin: float | None = None
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str | None = None
    stability: float | None = None
    lean_stability: float | None = None


@dataclass(frozen=True)
class AbsentPair:
    """A pair that was tested, with neither an edge nor a hidden path found."""

    between: tuple[str, str]
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str | None = None


@dataclass(frozen=True)
class Mark:
    """A link that is no directed edge, read from the first name to the second.

    `kind` is in Tetrad's notation: "---", "<->", "o->" or "o-o". `stability` is the share of
    resamples with the same mark. Where the pair has probabilities, `lean_stability` is the share
    whose best guess is its likelier direction.

    `hidden_path` says that a hidden path probably joins the two as well. If `ordered`, time or
    knowledge allows only the direction of `between`, and what is unsure is the link itself.
    """

    between: tuple[str, str]
    kind: str
    stability: float | None = None
    lean_stability: float | None = None
    hidden_path: bool = False
    ordered: bool = False


@dataclass(frozen=True)
class PairShares:
    """The share of resamples with each verdict on (a, b). The first four sum to 1.

    `forward` is a → b and `backward` is b → a. `absent` is neither an edge nor a hidden pair, and
    `marked` is the part of it in which the two are linked by a mark.
    """

    between: tuple[str, str]
    forward: float
    backward: float
    hidden: float
    absent: float
    marked: float = 0.0


@dataclass(frozen=True)
class PairChances:
    """The probabilities for (a, b).

    `forward` is the chance that a causes b, directly or through unmeasured steps alone, and
    `backward` that b causes a; they sum to 1 at most. `hidden` is the chance of a hidden path,
    which an edge can have as well. Of that, `mediator` is a hidden step between the two, and
    `common_cause` a hidden cause of both that was not fitted.
    """

    between: tuple[str, str]
    forward: float
    backward: float
    hidden: float
    mediator: float = 0.0
    common_cause: float = 0.0

    @property
    def likelier(self) -> tuple[str, str]:
        """The likelier (cause, effect)."""
        a, b = self.between
        return (a, b) if self.forward >= self.backward else (b, a)

    @property
    def linked(self) -> float:
        """The chance that one causes the other, whichever way."""
        return min(self.forward + self.backward, 1.0)

    def starting_at(self, name: str) -> "PairChances":
        """The same chances, with `name` first."""
        a, b = self.between
        if name == a:
            return self
        return replace(self, between=(b, a), forward=self.backward, backward=self.forward)


def failed_test(edge: Edge, alpha: float) -> str | None:
    """The test by which the data speak against an edge, as its name in `p_values`, if any."""
    if edge.p_values.get("residual", math.inf) < alpha:
        return "residual"
    if edge.p_values.get("dependence", -math.inf) >= alpha:
        return "dependence"
    return None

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
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Edge:
    """A direct cause. `given` marks one that prior knowledge required.

    In a time series the cause may be a lagged copy, named like "a[t-1]", with that `lag`.
    """

    cause: str
    effect: str
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str | None = None
    stability: float | None = None
    given: bool = False
    lag: int = 0


@dataclass(frozen=True)
class HiddenPair:
    """Dependence left unexplained: a hidden common cause, a hidden mediator, or a poor fit.

    `lean` is the likelier (cause, effect), a hint only. `margin` is how much better that direction
    fits than the other, as a log-likelihood ratio; `None` where knowledge left only one, or
    where a test chose the lean.
    """

    between: tuple[str, str]
    lean: tuple[str, str] | None = None
    margin: float | None = None
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str | None = None
    stability: float | None = None


@dataclass(frozen=True)
class AbsentPair:
    """A pair that was tested, with neither an edge nor a hidden path found."""

    between: tuple[str, str]
    strength: float | None = None
    p_values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str | None = None


@dataclass(frozen=True)
class Mark:
    """A baseline's link that is no directed edge, read from the first name to the second.

    `kind` is in Tetrad's notation: "---", "<->", "o->" or "o-o".
    """

    between: tuple[str, str]
    kind: str


@dataclass(frozen=True)
class PairShares:
    """The share of resamples with each verdict on (a, b). They sum to 1.

    `forward` is a → b and `backward` is b → a. A baseline's marks count as `absent`.
    """

    between: tuple[str, str]
    forward: float
    backward: float
    hidden: float
    absent: float


def failed_test(edge: Edge, alpha: float) -> str | None:
    """The test by which the data speak against an edge, as its name in `p_values`, if any."""
    if edge.p_values.get("residual", math.inf) < alpha:
        return "residual"
    if edge.p_values.get("dependence", -math.inf) >= alpha:
        return "dependence"
    return None

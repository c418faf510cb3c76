"""What a check says of each pair. Every `reason` is a sentence."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MissingLink:
    """Two variables that stay related, `given` what the graph says should separate them.

    `explanation` is "edge", "hidden" or "either". `lean` is the (cause, effect) of the edge that
    would fit best. `strength`, from 0 to 1, is the size of what is left, as a correlation. `q` is
    the least false-discovery rate at which the link is listed.
    """

    between: tuple[str, str]
    explanation: str
    lean: tuple[str, str]
    given: tuple[str, ...]
    strength: float
    p: float
    q: float
    reason: str


@dataclass(frozen=True)
class UnsupportedEdge:
    """An edge that the data do not need. `p` is that of the hypothesis that it is not weak."""

    cause: str
    effect: str
    strength: float
    p: float
    q: float
    reason: str


@dataclass(frozen=True)
class ReversedEdge:
    """An edge, as the graph states it, that fits better the other way, by `gain` in log-likelihood.

    `chance` is that of the other way, from `search=auto`.
    """

    cause: str
    effect: str
    gain: float
    chance: float
    p: float
    q: float
    reason: str


@dataclass(frozen=True)
class UntestableClaim:
    """`claim` is "no link", "edge", "direction" or "hidden cause". An edge has its cause first."""

    between: tuple[str, str]
    claim: str
    reason: str


_Said = MissingLink | UnsupportedEdge | ReversedEdge | UntestableClaim


def ends_of(item: _Said) -> tuple[str, str]:
    if isinstance(item, MissingLink):
        return item.lean
    return item.between if isinstance(item, UntestableClaim) else (item.cause, item.effect)


def label_of(item: _Said) -> str:
    """A complaint's or a claim's pair, as the graph has it."""
    claim = "no link" if isinstance(item, MissingLink) else getattr(item, "claim", "edge")
    return {"no link": " and ", "hidden cause": " ↔ "}.get(claim, " → ").join(ends_of(item))

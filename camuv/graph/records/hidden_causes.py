"""Unmeasured causes of several columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class HiddenCause:
    """An unmeasured variable that acts on several measured ones. It is a hypothesis.

    `loadings` has each effect's standardised, signed weight on it. `minor_loadings` has those of
    other columns, which are too small to make them effects. `reliability` is the share of its
    variance that the rows' estimates capture.
    """

    name: str
    effects: tuple[str, ...]
    loadings: Mapping[str, float] = field(default_factory=dict, hash=False)
    minor_loadings: Mapping[str, float] = field(default_factory=dict, hash=False)
    reliability: float | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be older than the loadings, whose defaults the class cannot supply."""
        self.__dict__.update({"loadings": {}, "minor_loadings": {}, **state})


@dataclass(frozen=True)
class HiddenLink:
    """Two hidden causes that are correlated. Which acts on which is not said."""

    between: tuple[str, str]
    correlation: float

"""What experiments changed, and which to run next."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Change:
    """The `chance` that a condition changed a variable's own mechanism, and the `size` of that."""

    condition: str
    variable: str
    chance: float
    size: float | None = None


@dataclass(frozen=True)
class Experiment:
    """Setting `target` is expected to settle `gain` links, among those in `links`."""

    target: str
    gain: float
    links: tuple[tuple[str, str], ...] = ()

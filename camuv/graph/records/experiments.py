"""What experiments changed, and which to run next."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Change:
    """The `chance` that a condition changed a variable's own mechanism.

    A variable that only followed its causes has not changed. `size` is the root mean square of the
    change, in standard deviations of the variable in the reference.
    """

    condition: str
    variable: str
    chance: float
    size: float | None = None


@dataclass(frozen=True)
class Experiment:
    """Setting `target` is expected to settle `gain` pairs. `links` has those most at stake."""

    target: str
    gain: float
    links: tuple[tuple[str, str], ...] = ()

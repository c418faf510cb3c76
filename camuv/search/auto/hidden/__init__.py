"""Unmeasured causes of many columns, fitted as variables."""

from typing import NamedTuple

from camuv.errors import InputError
from camuv.protocols import LatentCause, Problem
from camuv.search.auto.hidden.counting import Found, with_hidden_causes
from camuv.search.auto.hidden.estimates import latent_causes
from camuv.search.auto.structure.likeliest import SearchSpace, Structure


class HiddenFindings(NamedTuple):
    """`links` has the correlations between causes, by their places in `causes`."""

    causes: list[LatentCause]
    links: dict[tuple[int, int], float]
    notes: list[str]
    warnings: list[str]


def best_structure(space: SearchSpace, count: int | None, restarts: int) -> Found:
    """With `count` hidden causes, or with as many as the data ask for."""
    if count and 2 * count >= space.observed:
        raise InputError(
            f"{space.observed} variables are too few to show {count} hidden cause(s). Lower "
            f"search.hidden_causes to {(space.observed - 1) // 2}, or leave it at auto."
        )
    return with_hidden_causes(Structure.of(space, restarts), count)


def describe(found: Found, problem: Problem) -> HiddenFindings:
    return HiddenFindings(latent_causes(found, problem), {}, [], [])

"""Unmeasured causes of several columns, fitted as variables."""

import numpy as np

from camuv.errors import InputError
from camuv.model.linear.factors import most_factors
from camuv.protocols import Floats, Problem
from camuv.search.auto.hidden.arrows import Bounds
from camuv.search.auto.hidden.choice import Found, choose
from camuv.search.auto.hidden.findings import check_names, describe
from camuv.search.auto.hidden.normal_scores import NormalScores
from camuv.search.auto.hidden.webs import find_web
from camuv.search.auto.structure.likeliest import SearchSpace, Structure

__all__ = ["Found", "best_structure", "check_names", "describe", "reconsidered", "tempered"]

_NEARLY_ALL, _COMMON = 0.85, 0.13  # shares of the columns, and of a web's pairs


def best_structure(space: SearchSpace, count: int | None, restarts: int) -> Found:
    """With `count` hidden causes, or with as many as the data ask for."""
    scores = NormalScores.of(space)
    columns = len(scores.places)
    most = max(most_factors(columns), 0)
    if count and count > most:
        raise InputError(
            f"{columns} variables that can have a cause are too few to show {count} hidden "
            f"cause(s). Lower search.hidden_causes to {most}, or leave it at auto."
        )
    if not most:
        return Found(Structure.of(space, restarts), [])
    if count == 0:
        plain = Structure.of(space, restarts)
        web = find_web(plain, scores)
        return Found(plain, [], None, tuple(scores.places[web.members].tolist()) if web else ())
    return choose(space, scores, count, restarts)


def reconsidered(found: Found, confounded: Floats) -> Found:
    """Without its doubt on a web that spares some columns, if confounders are rare among its pairs.

    Two confounders of pairs often let one factor win narrowly.
    """
    web = list(found.undecided)
    if found.bounds.spared == np.inf or len(web) >= _NEARLY_ALL * len(confounded):
        return found
    common = confounded[np.ix_(web, web)].sum() >= _COMMON * len(web) * (len(web) - 1)
    return found if common else found._replace(undecided=(), bounds=Bounds())


def tempered(found: Found, edge: Floats, problem: Problem) -> Floats:
    """The chances within their bounds. Knowledge settles a direction, but not a hidden cause."""
    return found.bounds.applied(edge, problem, unless_known=not found.undecided)

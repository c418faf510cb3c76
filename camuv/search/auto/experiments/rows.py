"""Which rows of an experiment are fitted, and which are only compared with the fit."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from camuv.model.conditions.layout import FEW_ROWS, Layout
from camuv.protocols import Problem

_Indices = NDArray[np.intp]

MOST_FITTED = 40  # conditions, each of which costs every fit an intercept
_MOST_COMPARED = 200  # rows of each of the others


class Rows(NamedTuple):
    """`order` lists a problem's rows, the `fitted` ones first, and then those only compared.

    `compared` covers both kinds, and `labels` follow its codes.
    """

    order: _Indices
    fitted: Layout
    compared: Layout
    labels: list[str]
    sampled: bool


def arrange(problem: Problem, most: int) -> Rows:
    """At most `most` rows are fitted. The largest conditions give up theirs first."""
    assert problem.conditions is not None
    codes, labels, reference, targets = problem.conditions
    sizes = np.bincount(codes, minlength=len(labels))
    # A resample may lack a condition, even the reference.
    present = sorted(
        np.flatnonzero(sizes).tolist(), key=lambda k: (k != reference, -sizes[k], labels[k])
    )
    # A few wild rows, as of an incident, would bend the fit and add nothing to it.
    least = np.clip(sizes[present[0]] / 10, 2, FEW_ROWS)
    count = 1 + int((sizes[present[1:]] >= least).sum())
    if sizes[present[:count]].sum() > most:
        count = min(count, most // FEW_ROWS)
    count = min(count, MOST_FITTED)
    fitted_sizes = np.sort(sizes[present[:count]])
    shares = (most - np.cumsum(fitted_sizes) + fitted_sizes) // np.arange(count, 0, -1)
    limit = int(shares.max())
    taken = [
        np.flatnonzero(codes == k)[: limit if place < count else _MOST_COMPARED]
        for place, k in enumerate(present)
    ]
    fitted = np.sort(np.concatenate(taken[:count]))
    compared = np.concatenate([fitted, *taken[count:]])
    order = np.r_[compared, np.setdiff1d(np.arange(len(codes)), compared)]

    places = np.zeros(len(labels), np.intp)
    places[present] = np.arange(len(present))

    def layout(rows: _Indices, conditions: list[int]) -> Layout:
        subjects = None if problem.subjects is None else problem.subjects[rows]
        return Layout(places[codes[rows]], [(), *(targets[k] for k in conditions[1:])], subjects)

    layouts = layout(fitted, present[:count]), layout(compared, present)
    return Rows(order, *layouts, [labels[k] for k in present], bool(limit < fitted_sizes.max()))


def take(problem: Problem, rows: _Indices) -> Problem:
    """The problem of these rows, for steps that know nothing of conditions."""

    def part(whole: Any) -> Any:
        return None if whole is None else whole[rows]

    block = replace(cast(Any, problem.blocks[0]), data=problem.blocks[0].data[rows])
    return replace(
        problem,
        data=block.data[:, : problem.size],
        blocks=(block,),
        filled=part(problem.filled),
        subjects=part(problem.subjects),
        conditions=None,
    )

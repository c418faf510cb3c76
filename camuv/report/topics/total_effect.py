"""What a result says about a total effect."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from camuv.analysis.totals import Estimate, TotalEffect
from camuv.errors import quoted
from camuv.graph.text import listed
from camuv.report.topics.topic import Topic

_MOST_ROWS, _MOST_NAMED = 12, 30


def topics(total: TotalEffect) -> list[Topic]:
    said = [*total.warnings, total.answer, *total.details, *total.assumptions]
    title = f"The total effect of {total.cause} on {total.effect}"
    if total.ruled_out:
        return [Topic("total_effect", title, tuple(said), leads=True)]
    if total.adjusted_for:
        said.append(f"It is adjusted for {quoted(total.adjusted_for, _MOST_NAMED)}.")
    if total.through and not total.mediators:
        said.append(f"It runs through {quoted(total.through)}.")
    return [
        Topic(
            "total_effect",
            title,
            tuple(said),
            tuple(doubt for doubt in total.doubts if doubt not in total.warnings),
            table=_curve(total) if total.is_curve and not total.arms else None,
            data=total.to_frame(),
            picture=partial(_picture, total),
            leads=True,
        )
    ]


def methods(total: TotalEffect) -> list[str]:
    if total.ruled_out:
        return []
    effect = f"The total effect of {total.cause} on {total.effect}"
    if total.robustness is None:
        return [
            f"{effect} was computed from the graph's fitted equations, with an interval from "
            "refits on random halves of the rows."
        ]
    return [*_by_adjustment(total, effect), *total.assumptions]


def _by_adjustment(total: TotalEffect, effect: str) -> Iterator[str]:
    adjusted = listed([*total.adjusted_for]) or "no other variable"
    yield (
        f"{effect} was estimated by regression and standardisation, with splines and interactions "
        "chosen by double selection (Belloni et al., 2014), and with sandwich standard errors."
    )
    yield (
        "The 95 % interval is taken over the adjustment sets that the graph leaves possible; "
        f"most of them adjust for {adjusted}."
    )
    if total.mediators:
        yield (
            "It was split into a natural direct effect and a natural indirect effect through "
            f"{listed([*total.mediators])}."
        )
    if total.subgroups:
        yield f"It was estimated again within each subgroup of {total.by}."


def _curve(total: TotalEffect) -> pd.DataFrame:
    points = list(zip(total.grid, total.change, total.low, total.high, strict=True))
    start, step = int(total.grid.searchsorted(total.start)), -(-len(points) // _MOST_ROWS)
    widest = max(high - low for *_, low, high in points)
    rows = [
        (total.label(float(x)), *Estimate(change, (low, high)).digits(widest / 2))
        for x, change, low, high in points[start % step :: step]
        if x != total.start
    ]
    return pd.DataFrame(rows, columns=[total.cause, "change", "95 % from", "to"])


def _picture(total: TotalEffect) -> Any:
    from camuv.report.plots.effects import plot_total_effect

    return plot_total_effect(total)

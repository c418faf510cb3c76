"""The summary graph: one node for each series, and the delays on each arrow."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from camuv.data.table import Table
from camuv.data.timeline import Step
from camuv.graph import CausalGraph
from camuv.graph.records.series import SummaryEdge

LIKELY, LISTED = 0.5, 0.1


class Delay(NamedTuple):
    """What is known of a cause at some lags."""

    lags: range
    chance: float | None
    sign: str | None
    sure: bool
    open: bool = False


def with_summary(graph: CausalGraph, table: Table) -> CausalGraph:
    """The same graph with its summary, unless it has no lags, or the lags' own fit gave one."""
    if not table.lags or (graph.settings.get("lags_chosen") and graph.has_probabilities):
        return graph
    names = {
        name: (table.names[j], lag)
        for name, (j, lag) in zip(table.names, table.origins, strict=True)
    }
    edges = {(edge.cause, edge.effect): edge for edge in graph.edges}
    chances: dict[tuple[str, str], float | None] = dict.fromkeys(graph.best_guess())
    for pair in graph.probabilities:
        chances[pair.between], chances[pair.between[::-1]] = pair.forward, pair.backward
    guessed, delays = set(graph.best_guess()), defaultdict(list)
    for arrow, chance in chances.items():
        (cause, lag), edge = names.get(arrow[0], (arrow[0], 0)), edges.get(arrow)
        if cause != arrow[1] and not names.get(arrow[1], ("", 0))[1]:
            is_open = not lag and not edge and arrow in guessed
            sign = edge.sign if edge else None
            own = Delay(range(lag, lag + 1), chance, sign, bool(edge), is_open)
            delays[cause, arrow[1]].append(own)
    graph = replace(graph, summary=summary_of(delays, {}, table))
    if graph.has_probabilities and any(edge.verdict != "unlikely" for edge in graph.summary):
        from camuv.series.shared_clock import with_clock_warning  # It needs much of SciPy.

        return with_clock_warning(graph, table)
    return graph


def summary_of(
    delays: Mapping[tuple[str, str], Collection[Delay]],
    chances: Mapping[tuple[str, str], float],
    table: Table,
) -> tuple[SummaryEdge, ...]:
    """The likeliest first. An arrow that is not in `chances` has that of its likeliest lag.

    Lags of one cause stand in for each other, so their chances must not be taken as independent.
    """
    step, found = table.timeline.step if table.timeline else Step(), []
    for (cause, effect), own in delays.items():
        known = [delay.chance for delay in own if delay.chance is not None]
        chance = chances.get((cause, effect), max(known, default=None))
        if not own or (chance is not None and chance < LISTED):
            continue
        least = min(LIKELY, 0.7 * max(known, default=0))
        stated = [delay for delay in own if delay.chance is None or delay.chance >= least]
        lags = sorted({lag for delay in stated for lag in delay.lags})
        signs: set[Any] = {delay.sign for delay in stated if delay.sign}
        verdict: Any = "unlikely"
        if any(delay.sure for delay in own):
            verdict = "sure"
        elif any(delay.open for delay in stated) and lags == [0]:
            verdict = "open"
        elif chance is None or chance >= LIKELY:
            verdict = "unsure"
        sign: Any = "~" if len(signs) > 1 else next(iter(signs), None)
        chance = None if chance is None else round(float(chance), 4)
        delay = _in_words(lags, step)
        found.append(SummaryEdge(cause, effect, chance, tuple(lags), delay, sign, verdict))
    return tuple(sorted(found, key=lambda edge: (-(edge.chance or 0), edge.cause, edge.effect)))


def _in_words(lags: list[int], step: Step) -> str:
    if lags == [0]:
        return "same step"
    starts = [lag for lag in lags if lag - 1 not in lags]
    ends = [lag for lag in lags if lag + 1 not in lags]
    runs = list(zip(starts, ends, strict=True)) if len(starts) <= 2 else [(lags[0], lags[-1])]
    return " and ".join(step.span(*run) if run[1] else "same step" for run in runs)

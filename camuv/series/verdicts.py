"""From the links between series to the graph by lag, and its summary."""

from collections import defaultdict

import numpy as np

from camuv.data.table import Table
from camuv.fitting.constraints import Constraints
from camuv.graph.paths import reachable
from camuv.graph.records.series import SummaryEdge
from camuv.protocols import Chances, Evidence, Finding
from camuv.series.dynamics.links import SAME_STEP, Link, Span, Window
from camuv.series.summary import LIKELY, LISTED, Delay, summary_of

Pair = tuple[int, int]

_EPISODIC = "Its evidence comes from a few stretches of time, which one event could explain."
_SHARED = "Their noises go together within a step, in a way that shows no direction."
_DRIVEN = "They share a slow driver that was not measured."


def middle(span: Span) -> int:
    """The lag that stands for a window in the graph by lag."""
    return sum(span) // 2


def copies_of(links: dict[Pair, Link]) -> set[Pair]:
    """The (series, lag) of each window that the graph states. Own windows are part of the form."""
    return {
        (cause, middle(span))
        for (cause, effect), link in links.items()
        for span in _stated(link)
        if span[1] and (cause != effect or span[0] == span[1])
    }


def _stated(link: Link) -> dict[Span, Window]:
    """The likely windows. A likely link has at least one, though its delay may be unsure."""
    if not link.windows:
        return {}
    best = max(
        link.windows, key=lambda span: (link.windows[span].chance, link.windows[span].strength)
    )
    return {
        span: window
        for span, window in link.windows.items()
        if window.chance >= LIKELY or span == SAME_STEP or (span == best and link.chance >= LIKELY)
    }


def state(
    links: dict[Pair, Link], driven: set[Pair], table: Table, edges: Constraints, sure: float
) -> tuple[Finding, tuple[SummaryEdge, ...]]:
    """Links are between places among the table's columns at time t, and then its context."""
    names, present = [*table.names, *table.context_names], table.present
    place = {origin: k for k, origin in enumerate(table.origins)}
    place |= {(present + k, 0): len(table.names) + k for k in range(len(table.context_names))}
    windows: dict[Pair, Window] = {}
    finding, reasons = Finding(), {}
    for (cause, effect), link in links.items():
        for span, window in sorted(_stated(link).items(), key=lambda one: one[1].chance):
            if (source := place.get((cause, middle(span)))) is not None:
                windows[source, effect] = window
                wide = f"It stands for the lags from {span[0]} to {span[1]}." * (span[0] < span[1])
                reasons[source, effect] = f"{wide} {_EPISODIC * link.episodic}".strip() or None
    for i, j in np.argwhere(edges.required).tolist():
        windows[i, j] = windows.get((i, j), Window(1.0))._replace(chance=1.0)
    windows = {pair: window for pair, window in windows.items() if edges.allowed[pair]}

    def chance(pair: Pair) -> float:
        return round(float(min(windows[pair].chance, 1)), 4) if pair in windows else 0.0

    pairs = {
        frozenset(pair): pair
        for pair in (*links, *driven)
        if len(set(pair)) == 2 and max(pair) < present
    }
    pairs |= {frozenset(pair): pair for pair in windows}
    parents: list[set[int]] = [set() for _ in names]
    likelier = (
        max(pair, pair[::-1], key=lambda way: (chance(way), names[way[1]]))
        for pair in pairs.values()
    )
    for a, b in sorted(likelier, key=lambda way: (-chance(way), names[way[0]], names[way[1]])):
        pair, forward = (a, b), chance((a, b))
        backward = min(chance((b, a)), 1 - forward)
        shared = sum(
            links[way].shared for way in (pair, (b, a)) if way in links and max(way) < present
        )
        is_driven = pair in driven or (b, a) in driven
        hidden = round(float(min(max(shared, 0.9 * is_driven), 1)), 4)
        if max(forward, hidden) < 0.01:
            continue
        finding.chances[pair] = Chances(forward, backward, hidden, 0.0, hidden)
        strength = windows[pair].strength if pair in windows else None
        if forward >= sure and b not in reachable(a, parents):
            parents[b].add(a)
            sign = windows[pair].sign
            finding.edges[pair] = Evidence(
                {}, strength, reasons.get(pair), confidence=forward, sign=sign
            )
        elif forward + backward >= LIKELY:
            finding.marks[pair] = "---"
            if not edges.allowed[b, a]:
                finding.ordered.add(pair)
        elif hidden >= LIKELY:
            finding.hidden[pair] = Evidence(reason=_DRIVEN if is_driven else _SHARED)
        else:
            finding.absent[pair] = Evidence(strength=strength)
        if hidden >= LIKELY and (pair in finding.edges or pair in finding.marks):
            finding.hidden_paths.add(pair)

    delays, chances = defaultdict(list), {}
    for (cause, effect), link in links.items():
        at_once = (place[cause, 0], effect)
        ends = (names[at_once[0]], names[effect])
        if cause == effect or link.chance < LISTED:
            continue
        chances[ends] = link.chance
        for span, window in link.windows.items():
            is_sure = at_once in finding.edges if span == SAME_STEP else link.chance >= sure
            is_open = span == SAME_STEP and at_once in finding.marks.keys() - finding.ordered
            lags = range(span[0], span[1] + 1)
            delays[ends].append(Delay(lags, window.chance, window.sign, is_sure, is_open))
    return finding, summary_of(delays, chances, table)

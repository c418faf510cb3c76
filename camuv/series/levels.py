"""Effects that are faster than the sampling, which show in the series' levels and not in lags.

Such an effect has run its course within a step, so taking the past out of the series takes out
most of what tells its direction. The search is run on the levels instead, as if they had no order.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from camuv.fitting.constraints import constraints
from camuv.fitting.plan import Fit, Plan
from camuv.graph import CausalGraph, Knowledge, PairChances
from camuv.model.rows import autocorrelations
from camuv.protocols import Floats, Progress
from camuv.series.dynamics.links import SAME_STEP, Link, Links, Span, Window
from camuv.series.dynamics.rounds import Rounds
from camuv.series.history import Indices, Mask, seasonal_spread, standardised
from camuv.series.lagged import lagged_table, named_lags
from camuv.series.prepared import Prepared
from camuv.series.skews import with_skew
from camuv.series.summary import LIKELY

_SPURIOUS = 0.25  # the share of its chance that a link keeps if only slow movement shows it
_SUPPORT = 2.0  # standard errors, and one more for slow series
_WHITE, _SLOW = 1.5, 4.0  # factors by which memory inflates the variance of a correlation
_SUREST, _ARTEFACT = 0.9, 0.25


def fit_levels(
    prepared: Prepared,
    plan: Plan,
    knowledge: Knowledge | None,
    names: list[str],
    rows: Indices,
    progress: Progress,
) -> Fit:
    """The search's fit of these rows at time t, less their trend and season."""
    named = [(j, lag) for j in prepared.series for lag in named_lags(knowledge)]
    table, wide = prepared.table, lagged_table(prepared, named, rows[:1])
    kept = [*range(table.present), *range(len(wide.names), len(wide.names) + len(table.context.T))]
    allowed, required = (own[np.ix_(kept, kept)] for own in constraints(wide, knowledge, names))
    values = np.array(table.values)
    if len(prepared.clock_terms):  # They were chosen on the series' own scales.
        values[:, prepared.series] = prepared.values.T
    sizes = values.std(axis=0)
    values[:, prepared.series] = prepared.without_baseline(values.T[prepared.series]).T
    # A series that its baseline explains entirely is left with rounding errors alone.
    flat = values.std(axis=0) < 1e-6 * sizes
    values[:, flat], allowed[: table.present][flat] = table.values[:, flat], False
    for j in prepared.baseline.cycling:  # Spreads that share a cycle would pass for a link too.
        centred = values[:, j] - values[:, j].mean()
        values[:, j] = centred / seasonal_spread(centred, prepared.clock_terms[: prepared.seasons])
    plan = replace(plan, allowed=allowed, required=required, caveats=False)
    return plan.run(replace(table, values=values).take(rows), progress)


def with_levels(links: Links, graph: CausalGraph, prepared: Prepared, rounds: Rounds) -> Links:
    """Gives the direction that the levels show to each pair whose lags show none."""
    names = [prepared.table.names[j] for j in prepared.series]
    named, chances = {frozenset(pair.between): pair for pair in graph.probabilities}, {}
    for (i, a), (j, b) in combinations(enumerate(names), 2):
        chances[i, j] = named.get(frozenset((a, b)), PairChances((a, b), 0, 0, 0)).starting_at(a)
    shocks = rounds.own_shocks if links.fast else rounds.shocks
    levels = standardised(prepared.without_baseline(prepared.values))
    steps = autocorrelations(levels[:, prepared.axis.places.argsort()])
    timed = np.isin(prepared.series, [*prepared.baseline.cycling, *prepared.baseline.drifting])
    supported, memory = _supported(levels, steps, shocks, timed), np.abs(steps[:, 0])
    strengths = np.abs(shocks @ shocks.T) / shocks.shape[1]
    signs = np.where(shocks @ shocks.T > 0, "+", "-")
    ways = {pair: (own.forward, own.backward) for pair, own in chances.items()}
    ways, pairs = with_skew(ways, levels) if links.fast else ways, dict(links.pairs)
    for (i, j), found in chances.items():
        both = [links.pairs.get(pair, Link()) for pair in ((i, j), (j, i))]
        if any(link.builds_up for link in both):
            continue
        shared = min(both[0].shared + both[1].shared, 1)
        driven = rounds.driven(i)[j] and shared + both[0].chance + both[1].chance < LIKELY
        share = _SUREST * shared
        if links.fast:
            shown = supported[i, j] or both[0].chance + both[1].chance >= LIKELY
            share = 1 if shown and not driven else _SPURIOUS
        for pair, link, chance in zip(((i, j), (j, i)), both, ways[i, j], strict=True):
            windows, rest = dict(link.windows), link.chance
            if links.fast:
                windows = _beyond_artefacts(link, strengths[i, j] * max(memory[[i, j]]))
                rest = max((window.chance for window in windows.values()), default=0)
            if share * chance > 0:
                before = windows[SAME_STEP].chance if SAME_STEP in windows else 0
                own = Window(before + share * chance, float(strengths[i, j]), str(signs[i, j]))
                windows[SAME_STEP] = own
            total = max(rest, windows[SAME_STEP].chance if SAME_STEP in windows else 0)
            left = found.hidden if links.fast else shared * (1 - _SUREST * found.linked)
            pairs[pair] = Link(
                total, left / 2, link.episodic and bool(total == rest), windows=windows
            )
    return links._replace(pairs=pairs)


def _beyond_artefacts(link: Link, weakest: float) -> dict[Span, Window]:
    """The lagged windows, of which those under this strength are not likely.

    Noise of measurement, or clocks that are a little apart, lend a weak lagged link to any pair
    that moves together and has a memory.
    """
    windows = {}
    for span, own in link.windows.items():
        if span != SAME_STEP:
            most = 1 if link.foretells and own.strength > weakest else _ARTEFACT
            windows[span] = own._replace(chance=min(own.chance, most))
    return windows


def _supported(levels: Floats, steps: Floats, shocks: Floats, timed: Mask) -> Mask:
    """The pairs that go together by more than two unrelated slow series would (Bartlett).

    Series without memory need not correlate, unless both are `timed`: a trend or a season may
    have left its mark on their spreads.
    """
    inflation = np.maximum(1 + 2 * steps @ steps.T, 1)
    slow = np.abs(levels @ levels.T) / np.sqrt(levels.shape[1] * inflation)
    quick = np.abs(shocks @ shocks.T) / np.sqrt(shocks.shape[1])
    moderate = (np.maximum(slow, quick) > _SUPPORT) & (inflation < _SLOW)
    return ((inflation < _WHITE) & ~np.outer(timed, timed)) | moderate | (quick > _SUPPORT + 1)

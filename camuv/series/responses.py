"""How an effect builds and fades after a change in its cause, by Jordà's local projections."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from camuv.data.limits import MIN_ROWS
from camuv.data.table import Table
from camuv.data.timeline import Step, Timeline
from camuv.errors import InputError, suggest
from camuv.graph import CausalGraph
from camuv.graph.names import find_name, split_lag
from camuv.graph.paths import reachable
from camuv.protocols import Floats
from camuv.series.baseline import Baseline
from camuv.series.history import Axis, Indices, demeaned, residuals

_FADING, _LONGEST = 12, 200
_OWN_LAGS = 4
_ROWS_PER_CONTROL = 8
_MOST_ROWS = 50_000
_LEVEL = 0.95
_LONG_ENOUGH, _PRIOR_ROWS = 16, (0.5, 5)  # rows of one unit


@dataclass(frozen=True, eq=False)
class Response:
    """The change in `effect` at each of the `lags` after `cause` is raised by 1 for one step.

    It is in the columns' own units, and counts all paths, the cause's own memory too. `lower` and
    `upper` bound a 95 % interval at each lag. `times` has the lags in the `unit` of the time
    column, and `doubts` are sentences on why the response may be wrong.
    """

    cause: str
    effect: str
    lags: Indices
    estimate: Floats
    lower: Floats
    upper: Floats
    step: Step
    doubts: tuple[str, ...] = ()

    @property
    def times(self) -> Floats:
        return self.lags.astype(float) * self.step.size

    @property
    def unit(self) -> str:
        return self.step.unit or str(self.step.clock)

    @property
    def summary(self) -> str:
        """When the response is largest and when it ends, without the doubts."""
        start = f"After '{self.cause}' rises by 1 for one step, '{self.effect}'"
        # So many intervals would exclude 0 somewhere by chance, so the peak must clear more.
        widening = stdtrit(1e6, 1 - (1 - _LEVEL) / 2 / len(self.lags)) / stdtrit(1e6, 0.975)
        halves = (self.upper - self.lower) / 2
        clear = np.abs(self.estimate) > widening * halves
        if not clear.any():
            return (
                f"{start} shows no clear response within {self.step.span(int(self.lags[-1]))}. "
                f"The intervals allow from {self.lower.min():+.2g} to {self.upper.max():+.2g}."
            )
        peak = int((np.abs(self.estimate) * clear).argmax())
        when = f"{self.step.span(peak)} later" if peak else "in the same step"
        text = (
            f"{start} changes most {when}, by {self.estimate[peak]:+.2g} "
            f"(95 % interval {self.lower[peak]:+.2g} to {self.upper[peak]:+.2g})."
        )
        if (last := int(np.flatnonzero(clear)[-1])) == len(self.lags) - 1:
            return f"{text} It has not faded by {self.step.span(last)}."
        return f"{text} From {self.step.span(last + 1)} on, it cannot be told from 0."

    @property
    def sentence(self) -> str:
        return " ".join([self.summary, *self.doubts])


def response(graph: CausalGraph, table: Table, cause: str, effect: str) -> Response:
    """Each lag has a regression of its own, so a link that the graph missed still shows.

    The graph only says what to adjust for: the past, and what does not follow the cause at once.
    """
    timeline = table.timeline
    if timeline is None or not table.lags:
        raise InputError("A response over time needs lags. Set data.lags=auto, and fit again.")
    names = list(table.names[: table.present])
    source, target = (_series(name, names, timeline) for name in (cause, effect))
    cause, effect = names[source], names[target]
    own = Axis.of(timeline)
    longest = min(_delay(graph, cause, effect) * 2 + _FADING, _LONGEST, max(own.horizon, 2))
    axis = Axis.of(timeline, max(longest, table.lags, _OWN_LAGS))
    rows = np.flatnonzero(axis.having(1))[-_MOST_ROWS:]
    laid = axis.carried(_centred(timeline.original.T)).astype(float)
    terms = _controls(graph, table, source, target)[: max(len(rows) // _ROWS_PER_CONTROL, 3)]
    for lag in sorted({lag for j, lag in terms if lag}):
        fewer = rows[axis.having(lag)[rows]]
        rows = fewer if len(fewer) >= max(0.8 * len(rows), MIN_ROWS) else rows
    clock = timeline.baseline
    if clock is None:
        clock = Baseline.of(timeline, own).terms(timeline.ticks).T
    levels = [codes == code for codes in timeline.labels for code in np.unique(codes)[1:]]
    places = axis.places[rows]
    controls = np.vstack(
        [*(laid[j, places - lag] for j, lag in terms), clock[rows].T, *(d[rows] for d in levels)]
    )
    units = None if timeline.units is None else timeline.units[rows]
    if timeline.units is not None and len(rows) < _LONG_ENOUGH * len(np.unique(timeline.units)):
        means = _levels_so_far(laid[[source, target]], axis, timeline.units)
        controls, units = np.vstack([controls, means[:, rows]]), None

    found = []
    for lag in range(longest + 1):
        known = np.append(axis.observed, np.zeros(lag, bool))[places + lag]
        if known.sum() < len(controls) + MIN_ROWS // 2:
            break
        pair = np.array([laid[source, places[known]], laid[target, places[known] + lag]])
        if units is None:
            found.append(_slope(pair, controls[:, known], None))
        else:
            found.append(_jackknifed(pair, controls[:, known], units[known], places[known]))
    if len(found) < 2:
        raise InputError(
            "The series are too short for a response over time: too few rows have both a step "
            "before them and one after."
        )
    if not np.isfinite(found[0][1]):
        raise InputError(
            f"The response to '{cause}' cannot be estimated: its past, the trend and the season "
            "leave no change in it to follow."
        )
    scale = np.ptp(timeline.original[:, target]) / np.ptp(timeline.original[:, source])
    estimate, half = np.array(found).T * scale
    result = Response(
        cause,
        effect,
        np.arange(len(found)),
        estimate,
        estimate - half,
        estimate + half,
        timeline.step,
    )
    return replace(result, doubts=tuple(_doubts(graph, cause, effect)))


def _centred(values: Floats) -> Floats:
    return (values - values.mean(axis=1, keepdims=True)) / np.ptp(values, axis=1, keepdims=True)


def _levels_so_far(laid: Floats, axis: Axis, units: Indices) -> Floats:
    """Term × row: the mean of each unit's earlier rows, and the same shrunk where they are few.

    They stand in for the intercepts of series that are too short to be halved.
    """
    order = axis.places.argsort()
    values = pd.DataFrame(laid[:, axis.places[order]].T, index=order)
    by_unit = values.groupby(units[order])
    sums, counts = (by_unit.cumsum() - values).sort_index(), by_unit.cumcount().sort_index()
    return np.vstack([sums.to_numpy().T / (counts.to_numpy() + prior) for prior in _PRIOR_ROWS])


def _series(name: str, names: list[str], timeline: Timeline) -> int:
    found = find_name(str(name), names) or find_name(split_lag(str(name))[0], names)
    if found is None:
        raise InputError(f"'{name}' is not one of the series. {suggest(str(name), names)}")
    if names.index(found) in timeline.fixed:
        raise InputError(
            f"'{found}' never changes from one step to the next, so it has no response."
        )
    return names.index(found)


def _delay(graph: CausalGraph, cause: str, effect: str) -> int:
    """The longest lags, summed along the quickest path of the summary graph."""
    delays = {cause: 0}
    arrows = [edge for edge in graph.summary if edge.verdict != "unlikely"]
    for _ in graph.variables:
        for edge in arrows:
            if edge.cause in delays:
                reached = delays[edge.cause] + edge.lags[-1]
                delays[edge.effect] = min(delays.get(edge.effect, reached), reached)
    return delays.get(effect, 0)


def _controls(graph: CausalGraph, table: Table, source: int, target: int) -> list[tuple[int, int]]:
    """The (series, lag) to adjust for, the most needed first."""
    origins = dict(zip(table.names, table.origins, strict=True))
    causes, at_once = defaultdict(list), defaultdict(set)
    for a, b in graph.best_guess():
        if a in origins and b in origins:
            causes[origins[b][0]].append(origins[a])
            if not origins[a][1]:
                at_once[origins[a][0]].add(origins[b][0])
    for edge in graph.summary:  # A window is more than the lag that stands for it.
        if edge.verdict != "unlikely" and edge.cause in origins and edge.effect in origins:
            lags = edge.lags[:: len(edge.lags) // 8 + 1]
            causes[origins[edge.effect][0]] += [(origins[edge.cause][0], k) for k in lags if k]
    following = {source, target, *reachable(source, at_once)}
    terms = [(source, 1), (target, 1), *causes[source], (source, 2), (target, 2)]
    terms += [(j, 0) for j in range(table.present) if j not in following]
    terms += [(j, lag) for j, lag in causes[target] if lag]
    terms += [(j, 1) for j in range(table.present)]
    terms += [(j, lag) for lag in range(3, _OWN_LAGS + 1) for j in (source, target)]
    return list(dict.fromkeys(terms))


def _jackknifed(
    pair: Floats, controls: Floats, units: Indices, places: Indices
) -> tuple[float, float]:
    """An intercept for each unit biases the slope (Nickell), and twice as much in half the rows."""
    early = (pd.Series(places).groupby(units).rank(pct=True) <= 0.5).to_numpy()
    slope, half = _slope(pair, controls, units)
    if min(early.sum(), (~early).sum()) < len(controls) + len(np.unique(units)) + MIN_ROWS:
        return slope, half
    parts = [_slope(pair[:, own], controls[:, own], units[own]) for own in (early, ~early)]
    if not np.isfinite(parts).all():  # The cause may never change in one half.
        return slope, half
    correction = slope - (parts[0][0] + parts[1][0]) / 2
    return slope + correction, float(np.hypot(half, 2 * correction))  # It is itself uncertain.


def _slope(pair: Floats, controls: Floats, units: Indices | None) -> tuple[float, float]:
    """With half the width of its interval. Adjusting for the cause's past leaves the products
    uncorrelated in time, so White's standard error is enough (Montiel Olea and Plagborg-Møller).
    """
    cause, effect = residuals(demeaned(pair, units), demeaned(controls, units))
    if (total := cause @ cause) < 1e-10 * len(cause):
        return 0.0, np.inf
    slope, freedom = cause @ effect / total, max(len(cause) - len(controls) - 2, 1)
    products = cause * (effect - slope * cause)
    error = np.sqrt(products @ products * len(cause) / freedom) / total
    return float(slope), float(stdtrit(freedom, (1 + _LEVEL) / 2) * error)


def _doubts(graph: CausalGraph, cause: str, effect: str) -> list[str]:
    doubts = []
    for edge in graph.summary:
        if edge.verdict == "open" and cause in (edge.cause, edge.effect):
            doubts.append(
                f"It takes '{edge.cause}' to act on '{edge.effect}' within a step, and that "
                "direction is open."
            )
        if (edge.cause, edge.effect, edge.sign) == (
            cause,
            effect,
            "~",
        ) and edge.verdict != "unlikely":
            doubts.append("The effect goes both ways, and the response shows only its average.")
    hidden = [{split_lag(name)[0] for name in pair.between} for pair in graph.hidden_pairs]
    hidden += [set(own.effects) for own in graph.hidden_causes]
    if cause != effect and any({cause, effect} <= own for own in hidden):
        doubts.append("Something unmeasured moves both series, and may pass for a response.")
    return doubts

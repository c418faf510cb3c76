"""The chance that each series acts on each other, and after which delays."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from camuv.data.limits import MIN_ROWS
from camuv.protocols import Floats, Progress
from camuv.series.dynamics.equations import Equation, Setting
from camuv.series.dynamics.orders import earlier_sets, negentropy
from camuv.series.dynamics.rounds import Rounds
from camuv.series.dynamics.selection import Model
from camuv.series.dynamics.terms import INNOVATION, VALUE, Term
from camuv.series.history import Indices, Mask, residuals, standardised

Span = tuple[int, int]
SAME_STEP = (0, 0)

_LEAST_ROWS = 0.4  # the share that must be left when rows without a chosen lag are dropped
_NOTABLE, _NEGLIGIBLE = 0.02, 0.008
_STIRRED, _STIRRED_ODDS, _STIRRED_SCALE = 0.3, 25.0, 5.0
_ECHO = 0.35
_ORDER_ODDS = 2.5
_SHAPE_WEIGHT, _MOST_NEGENTROPY = 0.5, 0.3
_FEW_VALUES = 12
_MONOTONE = 0.6
_STRETCHES = 40
_EPISODIC, _RECURRING, _SUREST = 0.6, 5.0, 0.995
_FAST_LAGGED, _LEAST_GAIN = 0.3, 3.0
_DECISIVE, _LEAST_LEAD, _LEAD_SHARE = 0.95, 10.0, 0.1


class Window(NamedTuple):
    """A cause's part in an equation at one run of lags. `strength` is a partial correlation."""

    chance: float
    strength: float = 0.0
    sign: str | None = None


@dataclass
class Link:
    """`shared` is the chance that the two noises go together in a way that gives no direction.

    The evidence for an `episodic` link comes from a few stretches of time. One that `builds_up`
    has a direction within the step that the series' memory shows.
    """

    chance: float = 0.0
    shared: float = 0.0
    episodic: bool = False
    builds_up: bool = False
    windows: dict[Span, Window] = field(default_factory=dict)


class Links(NamedTuple):
    """`pairs` is by (cause, effect), with a series' own past. `terms` has each likeliest equation.

    If `fast`, the series are linked within a step, in a way that time order says little about.
    """

    pairs: dict[tuple[int, int], Link]
    terms: list[list[Term]]
    used: Mask
    fast: bool


class _Target:
    """One series' best model for each set of neighbours that come before it within a step.

    A neighbour enters by its value, as a cause does, or by its noise alone, but never by both.
    """

    def __init__(self, equation: Equation, spread: Floats) -> None:
        self.equation, self.selection, self._spread = equation, equation.selection, spread
        self.past = equation.lagged | ~equation.foreign
        self._noises = np.array([t.function == INNOVATION for t in equation.terms], bool)
        self.alone = equation.alone()
        self.lagged = self.selection.best(self.past, self.alone)
        self._scores: dict[frozenset[int], float] = {}
        values = equation.setting.sources.functions[equation.target][0]
        self._continuous = len(np.unique(values[:5000])) > _FEW_VALUES

    def _of(self, sources: frozenset[int]) -> Mask:
        return np.array([term.source in sources for term in self.equation.terms], bool) & ~self.past

    def best(self, earlier: frozenset[int]) -> tuple[Model, Mask]:
        if not earlier:
            return self.lagged, self.past
        selection, allowed = self.selection, self.past | (self._of(earlier) & ~self._noises)
        starts = (
            (self.alone, self.lagged) if self.lagged.score > self.alone.score else (self.alone,)
        )
        model = max((selection.best(allowed, start) for start in starts), key=lambda m: m.score)
        for source in sorted(earlier):
            own = self._of(frozenset([source]))
            if model.inside[own].any() or selection.changes(model)[own & self._noises] > 0:
                rival = selection.best(allowed ^ own, model)
                if rival.score > model.score:
                    model, allowed = rival, allowed ^ own
        return model, allowed

    def builds_up(self, model: Model, allowed: Mask, source: int) -> bool:
        """Whether the source's value alone, as a straight line, fits far better than its noise.

        Then the effect is carried on by the series' memory, which shows its direction.
        """
        own = self._of(frozenset([source]))
        taken = np.flatnonzero(model.inside & (self.equation.sources == source)).tolist()
        if [self.equation.terms[k] for k in taken] != [Term(source, 0, 0, VALUE)]:
            return False
        lead = model.score - self.selection.best(allowed ^ own, model).score
        return lead > max(_LEAST_LEAD, -_LEAD_SHARE * self.selection.gains(model)[taken[0]])

    def score(self, earlier: frozenset[int]) -> float:
        """With what a noise that is not Gaussian says about the direction."""
        if earlier not in self._scores:
            equation, model = self.equation, self.best(earlier)[0]
            noise = equation.residual(equation.slopes(model)) / self._spread
            shape = min(negentropy(noise[equation.setting.used]), _MOST_NEGENTROPY)
            rows = self.selection.rows.sum() * self._continuous
            self._scores[earlier] = model.score + _SHAPE_WEIGHT * rows * shape
        return self._scores[earlier]


def weigh(rounds: Rounds, rng: np.random.Generator, progress: Progress) -> Links:
    neighbours = rounds.neighbours()
    rounds.setting = setting = replace(rounds.setting, used=_with_whole_past(rounds))
    targets = [
        _Target(rounds.equation(j, own), rounds.spreads[j]) for j, own in enumerate(neighbours)
    ]
    orders = earlier_sets(neighbours, lambda j, earlier: targets[j].score(earlier), rng)
    pairs: dict[tuple[int, int], Link] = defaultdict(Link)
    terms, lagged, same_step = [], 0.0, 0.0
    stretches, stirred = _stretches(setting), _stirred_together(rounds.spreads)
    for j, (target, sets) in enumerate(zip(targets, orders, strict=True)):
        progress("Weighing the links", j + 1, len(targets))
        least = min(_NOTABLE, max(sets.values()))
        likely = {earlier: chance for earlier, chance in sets.items() if chance >= least}
        for earlier in sorted(likely, key=likely.__getitem__):
            share = likely[earlier] / sum(likely.values())
            start, allowed = target.best(earlier)
            model, odds = target.selection.log_odds(start, allowed, setting.count)
            for i in np.flatnonzero(expit(odds) * share > _NEGLIGIBLE).tolist():
                own = allowed & (target.equation.sources == i)
                chance = expit(odds[i])
                if stirred[i, j]:
                    chance = min(chance, _at_most((odds[i] - _STIRRED_ODDS) / _STIRRED_SCALE))
                _add(pairs[i, j], target.equation, model, own, chance, share, stretches)
                pairs[i, j].episodic |= bool(stirred[i, j] and odds[i] < _STIRRED_ODDS)
            lagged += share * (target.lagged.score - target.alone.score)
            same_step += share * (start.score - target.lagged.score)
        for i in earlier:
            if (i, j) in pairs and pairs[i, j].chance > _DECISIVE:
                pairs[i, j].builds_up = target.builds_up(model, allowed, i)
        terms.append(target.equation.chosen(model))
    if lagged < _LEAST_GAIN * rounds.factors.count:
        # With nothing lagged to protect, the search on the levels may judge the factors too.
        same_step -= len(setting.rows) / 2 * np.linalg.slogdet(rounds.factors.correlations)[1]
    for j, own in enumerate(neighbours):
        for i in own:
            if i < j:
                _soften(pairs[i, j], pairs[j, i])
    fast = lagged < _FAST_LAGGED * same_step + _LEAST_GAIN
    if rounds.factors.count:
        _discount_echoes(pairs)
    return Links(dict(pairs), terms, setting.used, bool(fast) and not setting.rules.required)


def _soften(first: Link, second: Link) -> None:
    """Takes a little off the odds of the likelier direction within a step.

    Where the data favour neither, more orders start with the middle of a chain than with an end.
    """
    ways = [link.windows.get(SAME_STEP, Window(0.0)) for link in (first, second)]
    if ways[0].chance < ways[1].chance:
        first, second, ways = second, first, ways[::-1]
    likelier, other = (way.chance for way in ways)
    if likelier:
        odds = max(likelier / (other + 1e-9) / _ORDER_ODDS, (likelier / (other + 1e-9)) ** 0.3)
        moved = likelier - (likelier + other) * odds / (1 + odds)
        for link, way, change in ((first, ways[0], -moved), (second, ways[1], moved)):
            link.windows[SAME_STEP] = ways[0]._replace(chance=way.chance + change)
            delayed = (own.chance for span, own in link.windows.items() if span != SAME_STEP)
            link.chance = min(max(link.chance + change, *delayed, 0), _SUREST)


def _discount_echoes(pairs: dict[tuple[int, int], Link]) -> None:
    """Lowers the chance of each link whose delay just repeats those of two stronger ones.

    Under common factors a series' own part is seen only with error. Its causes and its other
    effects then tell more about it, and so seem to act on its effects too.
    """
    likely = [
        (i, j, span[0], window.strength)
        for (i, j), link in pairs.items()
        for span, window in link.windows.items()
        if i != j and span[0] == span[1] and window.chance > _EPISODIC
    ]
    into: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for i, j, lag, strength in likely:
        into[j].append((i, lag, strength))
    # How long after the first of two linked series the second shows the same move.
    later = {(i, j, lag) for i, j, lag, _ in likely} | {(j, i, -lag) for i, j, lag, _ in likely}
    for (i, j), link in pairs.items():
        if i == j or not link.windows:
            continue
        span, window = max(link.windows.items(), key=lambda one: (one[1].chance, one[1].strength))
        stronger = ((k, lag) for k, lag, strength in into[j] if strength > window.strength)
        if any((i, k, span[0] - lag) in later for k, lag in stronger if k not in (i, j)):
            link.chance *= _ECHO
            link.windows = {s: w._replace(chance=_ECHO * w.chance) for s, w in link.windows.items()}


def _with_whole_past(rounds: Rounds) -> Mask:
    """The rows that have the chosen lags. The longest are done without if too few rows would."""
    setting = rounds.setting
    used, least = setting.used, max(_LEAST_ROWS * setting.used.sum(), MIN_ROWS)
    for lag in sorted({t.first for own in rounds.chosen for t in own if t.first == t.last}):
        fewer = used & setting.sources.axis.having(lag)[setting.rows]
        used = fewer if fewer.sum() >= least else used
    return used


def _stirred_together(spreads: Floats) -> Mask:
    """The pairs that are restless at the same times, as if from events that reach both."""
    logs = standardised(np.log(spreads))
    together = logs @ logs.T / logs.shape[1] > _STIRRED
    varied = np.ptp(spreads, axis=1) > spreads.min(axis=1)
    return together & np.outer(varied, varied) & ~np.eye(len(logs), dtype=bool)


def _at_most(log_odds: float) -> float:
    """The highest chance for a link, given the log odds that it is more than a few events."""
    return float(_EPISODIC + (_SUREST - _EPISODIC) * expit(log_odds))


def _stretches(setting: Setting) -> Indices:
    """Each row's stretch of time, of which there are few enough to be about independent."""
    rows = len(setting.rows)
    return np.arange(rows) * min(_STRETCHES, rows // 2) // rows


def _add(
    link: Link,
    equation: Equation,
    model: Model,
    own: Mask,
    chance: float,
    share: float,
    stretches: Indices,
) -> None:
    """Adds what one order, which has this `share` of the chance, says of a cause's `own` terms."""
    selection = equation.selection
    if not model.inside[own].any():
        changes = np.where(own, selection.changes(model), -np.inf)
        model = selection.toggled(model, int(changes.argmax()), changes.max())
    taken = np.flatnonzero(model.inside & own)
    spans: dict[Span, list[int]] = defaultdict(list)
    for k in taken.tolist():
        term = equation.terms[k]
        if term.last or term.function != INNOVATION:
            spans[term.first, term.last].append(k)
        else:
            link.shared += share * chance
    if not spans:
        return
    if equation.foreign[taken[0]] and chance > _EPISODIC:
        gain = _recurring_gain(equation, model, taken, stretches)
        link.episodic, chance = bool(gain < _RECURRING), min(chance, _at_most(gain - _RECURRING))
    link.chance += share * chance

    losses = {}
    for span, terms in spans.items():
        without, loss = model, 0.0
        for k in terms:
            loss -= selection.gains(without)[k]
            without = selection.toggled(without, k, selection.changes(without)[k])
        losses[span] = (model.score - without.score, loss)
    for span, (odds, loss) in losses.items():
        needed = 1.0 if losses[span] == max(losses.values()) else expit(odds)
        before = link.windows[span].chance if span in link.windows else 0.0
        strength = np.sqrt(-np.expm1(-2 * max(loss, 0) / selection.rows.sum()))
        sign = _sign(equation, model, spans[span])
        link.windows[span] = Window(float(before + share * chance * needed), float(strength), sign)


def _recurring_gain(equation: Equation, model: Model, terms: Indices, stretches: Indices) -> float:
    """The terms' gain with a standard error that is clustered by stretches of time.

    Where the model holds, it is about their gain in likelihood. Where all their evidence comes
    from k events, such as floods, it is about k / 2, however large the events are.
    """
    slopes, own = equation.slopes(model), np.isin(np.arange(len(equation.terms)), terms)
    others = equation.columns[:-1][model.inside & ~own]
    part = equation.fitted(slopes * own)
    for rows in equation.setting.groups:
        part[rows] = residuals(part[None, rows], others[:, rows], equation.weights[rows])[0]
    sums = np.bincount(stretches, equation.weights * part * (part + equation.residual(slopes)))
    return float(len(sums) * sums.mean() ** 2 / (2 * sums.var(ddof=1) + 1e-300))


def _sign(equation: Equation, model: Model, terms: list[int]) -> str:
    """Whether the terms of one window rise with their cause, in every group."""
    setting, slopes = equation.setting, equation.slopes(model)[:, terms]
    own = [equation.terms[k] for k in terms]
    if all(term.function <= INNOVATION for term in own):
        courses = np.sign(model.coefficients[:, terms].sum(axis=1))
    else:
        rows = setting.rows[:: len(setting.rows) // 1000 + 1]
        value, *columns = setting.sources.columns([Term(*own[0][:3]), *own], rows)
        # The mean fit in each eighth of the cause's range, by rank.
        eighths = np.array_split((slopes @ columns)[:, value.argsort()], 8, axis=1)
        steps = np.diff([part.mean(axis=1) for part in eighths], axis=0)
        courses = steps.sum(axis=0) / (np.abs(steps).sum(axis=0) + 1e-300)
    return "+" if courses.min() > _MONOTONE else "-" if courses.max() < -_MONOTONE else "~"

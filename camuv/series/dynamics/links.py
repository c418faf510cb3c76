"""The chance that each series acts on each other, and after which delays."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from camuv.data.limits import MIN_ROWS
from camuv.protocols import Floats, Progress
from camuv.series.dynamics.episodes import EPISODIC, Episodes
from camuv.series.dynamics.equations import Equation
from camuv.series.dynamics.orders import earlier_sets, negentropy
from camuv.series.dynamics.rounds import Rounds
from camuv.series.dynamics.selection import Model
from camuv.series.dynamics.terms import INNOVATION, VALUE, Term
from camuv.series.history import Mask

Span = tuple[int, int]
SAME_STEP = (0, 0)

_LEAST_ROWS = 0.4  # the share that must be left when rows without a chosen lag are dropped
_NOTABLE, _NEGLIGIBLE = 0.02, 0.008
_LEFTOVER, _CLEAR_GAIN = 0.35, 25.0
_NEARLY = 2.0  # log odds
_FURTHER = 2.0  # log odds against a second delay: most causes have one
_ORDER_ODDS = 2.5
_SHAPE_WEIGHT, _MOST_NEGENTROPY = 0.5, 0.3
_FEW_VALUES = 12
_MONOTONE = 0.6
_SUREST, _BY_SHAPE = 0.995, 0.8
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
    has a direction within the step that the series' memory shows. If it `foretells`, the cause's
    past helps to predict the effect with nothing from the same step held fixed.
    """

    chance: float = 0.0
    shared: float = 0.0
    episodic: bool = False
    builds_up: bool = False
    foretells: bool = False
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
                rivals = (selection.best(allowed ^ own, start) for start in (model, *starts[1:]))
                rival = max(rivals, key=lambda m: m.score)
                if rival.score > model.score:
                    model, allowed = rival, allowed ^ own
        return model, allowed

    def needs(self) -> set[int]:
        """The neighbours that add something within the step, alone or beside all the others."""
        offered, selection = ~self.past, self.selection
        if not offered.any():
            return set()
        model = selection.best(self.past | offered, self.lagged)
        useful = model.inside | (selection.changes(model) > -_NEARLY)
        useful |= selection.changes(self.lagged) > 0
        return set(self.equation.sources[useful & offered].tolist())

    def builds_up(self, model: Model, allowed: Mask, source: int) -> bool:
        """Whether the source's value alone, as a straight line, fits far better than its noise.

        Then the effect is carried on by the series' memory, which shows its direction.
        """
        own = self._of(frozenset([source]))
        taken = np.flatnonzero(model.inside & (self.equation.sources == source)).tolist()
        if [self.equation.terms[k] for k in taken] != [Term(source, 0, 0, VALUE)]:
            return False
        by_noise = (allowed & (self.equation.sources != source)) | (own & self._noises)
        lead = model.score - self.selection.best(by_noise, model).score
        return bool(lead > max(_LEAST_LEAD, -_LEAD_SHARE * self.selection.gains(model)[taken[0]]))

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
    needed = [target.needs() for target in targets]
    neighbours = [
        [i for i in own if i in needed[j] or j in needed[i]] for j, own in enumerate(neighbours)
    ]
    orders = earlier_sets(neighbours, lambda j, earlier: targets[j].score(earlier), rng)
    pairs: dict[tuple[int, int], Link] = defaultdict(Link)
    terms, lagged, same_step = [], 0.0, 0.0
    episodes = Episodes(rounds)
    for j, (target, sets) in enumerate(zip(targets, orders, strict=True)):
        progress("Weighing the links", j + 1, len(targets))
        least = min(_NOTABLE, max(sets.values()))
        likely = {earlier: chance for earlier, chance in sets.items() if chance >= least}
        for earlier in sorted(likely, key=likely.__getitem__):
            share = likely[earlier] / sum(likely.values())
            start, allowed = target.best(earlier)
            model, odds = target.selection.log_odds(start, allowed, 2 * setting.count)
            odds, of_noises = np.split(odds, 2)
            for i in earlier:
                pairs[i, j].shared += share * float(expit(of_noises[i]))
            for i in np.flatnonzero(expit(odds) * share > _NEGLIGIBLE).tolist():
                own = allowed & (target.equation.causes == i)
                _add(pairs[i, j], target.equation, model, own, float(odds[i]), share, episodes)
            lagged += share * (target.lagged.score - target.alone.score)
            same_step += share * (start.score - target.lagged.score)
        for i in earlier:
            if (i, j) in pairs and pairs[i, j].chance > _DECISIVE:
                pairs[i, j].builds_up = target.builds_up(model, allowed, i)
        for i in target.equation.sources[target.lagged.inside].tolist():
            if (i, j) in pairs:
                pairs[i, j].foretells = True
        terms.append(target.equation.chosen(model))
    if lagged < _LEAST_GAIN * rounds.factors.count:
        # With nothing lagged to protect, the search on the levels may judge the factors too.
        same_step -= len(setting.rows) / 2 * np.linalg.slogdet(rounds.factors.correlations)[1]
    for j, own in enumerate(neighbours):
        for i in own:
            if i < j:
                _soften(pairs[i, j], pairs[j, i])
    for link in pairs.values():
        _doubt_shape_alone(link)
    fast = lagged < _FAST_LAGGED * same_step + _LEAST_GAIN and rounds.factors.delays is None
    if rounds.factors.strong.any() and not fast:
        _discount_leftovers(pairs, int(setting.used.sum()))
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


def _doubt_shape_alone(link: Link) -> None:
    """A skewed shock that reaches both series would also seem to show a direction within a step."""
    at_once = link.windows.get(SAME_STEP)
    if at_once and at_once.sign != "~" and not (link.foretells or link.builds_up):
        link.chance = min(link.chance, _BY_SHAPE)
        for span, window in link.windows.items():
            link.windows[span] = window._replace(chance=min(window.chance, _BY_SHAPE))


def _discount_leftovers(pairs: dict[tuple[int, int], Link], rows: int) -> None:
    """Takes a link within a step for a lesser factor, unless its form shows a direction.

    Weak lags of the same cause are discounted too, as they never had to repay the link.
    """
    for link in pairs.values():
        at_once = link.windows.get(SAME_STEP)
        if not at_once or link.builds_up or (at_once.sign == "~" and at_once.chance > _DECISIVE):
            continue
        link.shared += (1 - _LEFTOVER) * at_once.chance
        for span, window in link.windows.items():
            if span == SAME_STEP or rows * window.strength**2 / 2 < _CLEAR_GAIN:
                link.windows[span] = window._replace(chance=_LEFTOVER * window.chance)
        link.chance = max(own.chance for own in link.windows.values())


def _with_whole_past(rounds: Rounds) -> Mask:
    """The rows that have the chosen lags. The longest are done without if too few rows would."""
    setting = rounds.setting
    used, least = setting.used, max(_LEAST_ROWS * setting.used.sum(), MIN_ROWS)
    for lag in sorted({t.first for own in rounds.chosen for t in own if t.first == t.last}):
        fewer = used & setting.sources.axis.having(lag)[setting.rows]
        used = fewer if fewer.sum() >= least else used
    return used


def _add(
    link: Link,
    equation: Equation,
    model: Model,
    own: Mask,
    log_odds: float,
    share: float,
    episodes: Episodes,
) -> None:
    """Adds what one order, which has this `share` of the chance, says of a cause's `own` terms."""
    selection = equation.selection
    if not model.inside[own].any():
        changes = np.where(own, selection.changes(model), -np.inf)
        model = selection.toggled(model, int(changes.argmax()), changes.max())
    taken = np.flatnonzero(model.inside & own)
    spans: dict[Span, list[int]] = defaultdict(list)
    for k in taken.tolist():
        spans[equation.terms[k].first, equation.terms[k].last].append(k)
    chance = float(expit(log_odds))
    if equation.foreign[taken[0]] and chance > EPISODIC:
        recurs = episodes.recurring_odds(equation, model, taken, log_odds)
        most = EPISODIC + (_SUREST - EPISODIC) * float(expit(recurs))
        link.episodic, chance = recurs < 0, min(chance, most)
    link.chance += share * chance

    losses = {}
    for span, terms in spans.items():
        without, loss = model, 0.0
        for k in terms:
            loss -= selection.gains(without)[k]
            without = selection.toggled(without, k, selection.changes(without)[k])
        losses[span] = (model.score - without.score, loss)
    for span, (odds, loss) in losses.items():
        needed = 1.0 if losses[span] == max(losses.values()) else expit(odds - _FURTHER)
        before = link.windows[span].chance if span in link.windows else 0.0
        strength = np.sqrt(-np.expm1(-2 * max(loss, 0) / selection.rows.sum()))
        sign = _sign(equation, model, spans[span])
        link.windows[span] = Window(float(before + share * chance * needed), float(strength), sign)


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

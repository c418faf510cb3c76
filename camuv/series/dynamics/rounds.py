"""Rounds of screening and selection, between which the noises and the drivers are estimated."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from camuv.protocols import Floats, Progress
from camuv.series.dynamics.drivers import slow_drivers, slow_ties
from camuv.series.dynamics.equations import Equation, Setting, spread_of
from camuv.series.dynamics.factors import Factors, common_factors, shifted
from camuv.series.dynamics.screening import Screen, probes_of
from camuv.series.dynamics.slow_screening import SlowScreen
from camuv.series.dynamics.terms import INNOVATION, SHORT_LAGS, VALUE, Term, ladder
from camuv.series.history import Indices, Mask, demeaned, residuals, standardised

_ROUNDS = 2
_SHORT_TERMS = 32  # With few series, their short lags are all tried, whatever the screen says.
_RUNNERS_UP = 16
_ROWS_PER_LAG = 5
_BLOCK = 16  # steps, over which a slow driver hardly changes
_LEAST_PENALTY = 1.0
_SLOW = 0.4  # Durbin and Watson's statistic
_WANDERING, _FOR_WANDERING = 60.0, 3.0  # the rows times that statistic; a penalty
# What a misfit, and the error of a driver's estimate, can gain: as a share of the median link's
# gain, and at least and at most.
_MISFIT, _DRIVER_ERROR = (0.015, 0.0, 3.0), (0.12, 3.0, 25.0)


class Rounds:
    """The lagged part of the model. Arrays are series × row.

    `innovations` are what the past does not foretell. `common` is the part of them that the
    factors explain, and `noises` what is left when the slow drivers are known as well. `caution`
    is added to the penalty of every link.
    """

    def __init__(
        self,
        setting: Setting,
        adjusted: Floats,
        caution: float,
        with_factors: bool,
        progress: Progress,
    ) -> None:
        self.setting, self._adjusted, self._caution = setting, adjusted, caution
        count, axis = setting.count, setting.sources.axis
        shape = (count, len(setting.rows))
        self.weights, self.spreads = np.ones(shape), np.ones(shape)
        self.innovations, self.common, self.noises = np.zeros((3, *shape))
        self.factors = Factors(np.zeros((count, 0)), np.ones(count))
        self.ties, self._drivers = np.zeros((count, count)), np.empty((count, 0, 0))
        self.units: list[Indices | None] = [None] * count
        self.chosen: list[list[Term]] = [[] for _ in range(count)]
        self._candidates: list[list[Term]] = [[] for _ in range(count)]
        self._ladders: list[list[Term]] = [[] for _ in range(count)]
        self._depth = min(SHORT_LAGS, axis.horizon)
        self._short: list[Term] = []
        self._probes = np.empty((0, 0, 0), np.float32)
        self._link_penalty, self._usual_gain = math.log(count), 0.0
        self._gains = np.zeros((count, count))

        steps = np.diff(adjusted[:, setting.rows]).var(axis=1)
        steps /= adjusted.var(axis=1) + 1e-300
        self.slow, self._wandering = steps < _SLOW, steps * len(setting.rows) < _WANDERING

        self._fit(range(count))
        if setting.units is not None:
            self.units = [self._own_intercepts(noise) for noise in self.noises]
            self._fit(range(count))
        self.own_shocks = self.shocks = self.aligned = standardised(self.innovations)
        if with_factors:
            self._find_factors()
        self._add_sources()
        lags = range(1, min(_SHORT_TERMS // count, self._depth) + 1)
        self._short = [Term(i, lag, lag) for i in range(count) for lag in lags]
        for done in range(_ROUNDS):
            progress("Choosing the lags", done, _ROUNDS)
            self._screen()
            # The last selection, which weighs the links, takes up whatever the second screen adds.
            self._fit(np.flatnonzero(self._is_unsettled()).tolist() if done else range(count))
            self.shocks = standardised(self.innovations)
            slow = (self.innovations if done else self._sharp_residuals()) - self.common
            self.ties = slow_ties(slow, axis, setting.rows)
            self._drivers = slow_drivers(slow, self.ties, axis, setting.rows)
            self._learn_density()
        progress("Choosing the lags", _ROUNDS, _ROUNDS)

    @property
    def slow_source(self) -> int:
        """The number that the terms of a slow driver carry."""
        return self.setting.count + self.factors.count

    def driven(self, target: int) -> Mask:
        """The series that seem to share a slow driver with this one."""
        tied = self.ties != 0
        return tied[target] | (tied[target] @ tied)

    def neighbours(self) -> list[list[int]]:
        """For each series, those that may be linked with it within a step."""
        setting, rules = self.setting, self.setting.rules
        noises = (self.noises + self.common) * self.weights * setting.used
        near = Screen(setting.sources, self._probes, noises, setting.rows, 0).neighbours(
            self.factors.correlations
        )
        for cause, effect, lag in sorted(rules.required):
            if not lag and cause not in near[effect]:
                near[effect].append(cause)
                near[cause].append(effect)
        return near

    def equation(self, target: int, neighbours: Sequence[int] = ()) -> Equation:
        """On the candidates so far, and on these series' values and noises in the same step."""
        setting = self.setting
        sources, rules = setting.sources, setting.rules
        terms = [*sources.curves(target, 1), *ladder(target, sources.axis.horizon), *self._short]
        for lag in range(1, self._depth + 1):
            terms.append(Term(target, lag, lag, VALUE))
            for factor in range(setting.count, len(sources.functions)):
                terms += sources.curves(factor, lag)
        terms += [term for term in self._candidates[target] if term.source < len(sources.functions)]
        terms += self._ladders[target]
        terms += [Term(i, lag, lag) for i, j, lag in sorted(rules.required) if j == target]
        terms = [term for term in terms if term.last]
        terms += [t for i in neighbours for t in sources.curves(i, 0) if t.function != INNOVATION]
        terms = [t for t in terms if rules.allows(t.source, target, t.first, t.last)]

        given = {Term(i, 0, 0, INNOVATION): self.shocks[i] for i in neighbours}
        if rules.allows(setting.count, target, 0, 0):
            given |= self._factor_terms(target)
            drivers = self._drivers[target] if self.ties[target].any() else ()
            given |= {Term(self.slow_source, 0, 0, k): own for k, own in enumerate(drivers)}
        weights, units = self.weights[target], self.units[target]
        return Equation(setting, target, terms, given, weights, units, self._penalties(target))

    def _factor_terms(self, target: int) -> dict[Term, Floats]:
        """The factors as the other series show them, at the target's time.

        With delays, those series may show them later than the target does. They are then no
        sources, which lie in the past, and come at every lag that the target's causes may need.
        """
        setting, factors = self.setting, self.factors
        if not factors.count:
            return {}
        scores = factors.weights(target) @ self.aligned
        terms: dict[Term, Floats] = {}
        lags = [0] if factors.delays is None else range(factors.delays.max() + self._depth + 1)
        for lag in lags:
            moved = shifted(scores, setting.sources.axis, setting.rows, np.array([lag]))
            terms |= {Term(setting.count + k, lag, 0): own for k, own in enumerate(moved)}
        return terms

    def _penalties(self, target: int) -> Floats:
        """A driver is only estimated, so those that share one need a stronger link to show it.

        So do two series that wander like random walks, whose statistics have longer tails.
        """
        misfit, extra = (
            np.clip(own[0] * self._usual_gain, *own[1:]) for own in (_MISFIT, _DRIVER_ERROR)
        )
        wandering = _FOR_WANDERING * self._wandering * self._wandering[target]
        driven = self.driven(target)
        if any(term.first and term.source >= len(driven) for term in self.chosen[target]):
            driven |= self.factors.strong | self.factors.strong[target]
        return self._link_penalty + self._caution + misfit + extra * driven + wandering

    def _learn_density(self) -> None:
        """Empirical Bayes: the fewer pairs are linked, the more a link must show."""
        count = self.setting.count
        gains = self._gains[self._gains > 0]
        links = len(gains)
        # Under common factors, half of the links so far may be errors of their estimates.
        usual = np.quantile(gains, 0.75 if self.factors.strong.any() else 0.5) if links else 0.0
        self._usual_gain = float(usual)
        odds = (count * (count - 1) - links + 1) / (links + 0.5)
        self._link_penalty = _LEAST_PENALTY + max(math.log(odds), 0)

    def _screen(self) -> None:
        setting = self.setting
        noises, horizon = self.noises * self.weights * setting.used, setting.sources.axis.horizon
        screen = Screen(setting.sources, self._probes, noises, setting.rows, horizon)
        self._promising = screen.promising()
        slow = SlowScreen(setting, np.flatnonzero(self.slow).tolist())
        for j, candidates in enumerate(self._candidates):
            allowed = [i for i in range(len(self._probes)) if setting.rules.allows(i, j, -1, -1)]
            candidates += screen.lagged(j, np.array(allowed, np.intp))
            if j in slow.series:
                more = slow.lagged(j, self.chosen[j], self.weights[j], self.units[j])
                self._promising[j] |= bool(more)
                self._ladders[j] += more

    def _is_unsettled(self) -> Mask:
        return self.ties.any(axis=1) | self._promising | (self.factors.count > 0)

    def _fit(self, targets: Iterable[int]) -> None:
        for j in targets:
            equation = self.equation(j)
            model = equation.best()
            self.chosen[j], slopes = equation.chosen(model), equation.slopes(model)
            self.noises[j] = equation.residual(slopes)
            self.innovations[j] = equation.residual(slopes * equation.lagged)
            of_factors = ~equation.lagged & (equation.sources < self.slow_source)
            self.common[j] = equation.fitted(slopes * of_factors)
            self.spreads[j], self.weights[j] = spread_of(self.noises[j], self.setting)

            taken = model.inside & equation.foreign
            losses = equation.selection.gains(model)[taken]
            self._gains[j] = np.bincount(equation.sources[taken], -losses, len(self._gains))
            changes = np.where(model.inside, np.inf, equation.selection.changes(model))
            kept = np.argsort(-changes)[: len(self.chosen[j]) + _RUNNERS_UP].tolist()
            for rungs in equation.selection.ladders:
                if equation.sources[rungs[0]] in equation.sources[model.inside]:
                    kept += rungs.tolist()
            self._candidates[j] = [equation.terms[k] for k in kept]

    def _own_intercepts(self, noise: Floats) -> Indices | None:
        """The subjects, if their mean noises differ by more than chance."""
        units = self.setting.units
        assert units is not None
        count = len(np.unique(units))
        if not 1 < count <= len(units) / 2:
            return None
        within = demeaned(noise[None], units).var()
        ratio = (noise.var() - within) / (count - 1) / (within / (len(units) - count) + 1e-300)
        return units if ratio > 1 + 2 * math.sqrt(2 / (count - 1)) else None

    def _find_factors(self) -> None:
        axis, rows = self.setting.sources.axis, self.setting.rows
        depth = min(self._depth, len(rows) // (_ROWS_PER_LAG * self.setting.count))
        places = axis.places[rows] - np.arange(1, depth + 1)[:, None]
        past = axis.carried(self._adjusted)[:, places].reshape(-1, len(rows)).astype(float)
        past = demeaned(past, next((own for own in self.units if own is not None), None))
        self.factors, self.aligned = common_factors(self.own_shocks, past, axis, rows)

    def _add_sources(self) -> None:
        """Makes sources of the factors' estimates, and of each series' own innovations."""
        sources, rows, factors = self.setting.sources, self.setting.rows, self.factors
        axis, own, common = sources.axis, self.own_shocks, factors.weights() @ self.aligned
        if factors.count and factors.delays is None:
            own = residuals(own, common)
            sizes = self.innovations.std(axis=1, keepdims=True) + 1e-9
            levels = axis.carried(standardised(factors.weights() @ (self._adjusted / sizes)))
            sources.functions.extend(np.stack([levels, axis.spread(common, rows)], axis=1))
        # The innovations of the full model would smuggle a series' causes into other equations.
        for laid, innovation in zip(sources.functions, axis.spread(own, rows), strict=False):
            laid[INNOVATION] = innovation
        self._probes = probes_of(sources, rows, np.flatnonzero(self.slow))
        if factors.delays is not None:
            # These estimates draw on the future, so they may propose a term but not be one.
            own = shifted(residuals(self.aligned, common), axis, rows, factors.delays)
            self._probes[:, 0] = axis.spread(standardised(own), rows)

    def _sharp_residuals(self) -> Floats:
        """The residuals of only those terms that hold within short stretches of time.

        False links have taken up much of a slow driver, and this gives it back.
        """
        setting = self.setting
        blocks = np.unique(setting.sources.axis.places[setting.rows] // _BLOCK, return_inverse=True)
        found = np.empty_like(self.noises)
        for j, chosen in enumerate(self.chosen):
            terms = [Term(j, 1, 1)] + [
                term
                for term in chosen
                if 0 < term.first == term.last <= (2 if term.source == j else math.inf)
                and term.function != INNOVATION
                and term.source < len(setting.sources.functions)
            ]
            sharp, plain = (
                Equation(setting, j, terms, {}, self.weights[j], units, self._penalties(j))
                for units in (blocks[1], self.units[j])
            )
            found[j] = plain.residual(sharp.slopes(sharp.best()))
        return found

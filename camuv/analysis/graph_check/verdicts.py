"""From departures to p-values, with allowance for imprecise measurement and slight misfit.

A separating variable that is measured with error separates only in part. What leaks past it has a
known shape and sign, and its size is limited by the other claims that rest on the same variable.
The null hypothesis holds every such leak.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import chdtrc, chndtr

from camuv.analysis.graph_check.independence import Claim, Departure, claims_of, departure
from camuv.analysis.graph_check.strata import Strata
from camuv.analysis.system.diagram import Diagram, Pair
from camuv.protocols import Floats, Progress

# Shares of the level, for where a link may show: as a line, a curve, a change of spread, or with a
# moderator.
_LINE, _CURVE, _SPREAD, _MODERATED = 0.42, 0.42, 0.08, 0.08
_MISFIT = 0.02  # a correlation that the models' own errors can leave, however many rows there are
_MODERATED_LEAK = 0.1  # the same for a moderated effect, past imprecise separating variables
_ROUGH = 0.1  # the leak is known to first order: to about this share of its size
_ERRORS = 2.0  # standard errors, on the bound that one claim sets on a variable's error
_MOST_OF_OWN = 0.4  # of the variance that the other separating variables leave
_SUSPECT = 0.05  # a smaller p-value is worth the search for a leak
# An unsupported edge is shown to be weaker than a margin: the correlation that gives this χ²,
# within these limits. It depends on the number of rows alone.
_EVIDENT, _MARGINS = 45.0, (0.1, 0.35)


class Verdict(NamedTuple):
    """`plain_p` takes every column as exact. `p` allows for errors, chiefly in `blurred`.

    If the link shows best beside a `moderator`, that is given too.
    """

    p: float
    plain_p: float
    size: float
    strength: float
    given: tuple[int, ...]
    blurred: tuple[int, ...]
    margin: float
    weak_p: float  # of the hypothesis that the link is as strong as `margin`
    moderator: int | None = None


class Tester:
    """`error` is the largest error of measurement to allow for, as a share of a deviation.

    The `causeless` variables are never effects: those that were randomised, and past values, whose
    own causes may lie before the table's reach.
    """

    def __init__(
        self, strata: Strata, causeless: frozenset[int], error: float, progress: Progress
    ) -> None:
        self._strata, self._most, self._progress = strata, error**2, progress
        self._causeless, self._owners = causeless, next(iter(strata)).moderators[1]
        self._departures: dict[Claim, Departure] = {}
        self._bounds: dict[Claim, dict[int, float]] = {}

    def unlinked(self, diagram: Diagram) -> dict[Pair, Verdict | None]:
        """Each pair without a link. `None` if these data cannot test it."""
        pairs = [
            pair
            for pair in combinations(range(diagram.size), 2)
            if not diagram.linked(*pair) and not self._causeless.issuperset(pair)
        ]
        claims = {}
        for done, pair in enumerate(pairs, 1):
            self._progress("Testing the graph", done, len(pairs))
            claims[pair] = self._testable(diagram, *pair)
        limits: dict[int, list[tuple[float, Pair]]] = {}
        for pair, own in claims.items():
            for claim in own:
                for variable, bound in self._bounds[claim].items():
                    limits.setdefault(variable, []).append((bound, pair))
        limits = {variable: sorted(found)[:3] for variable, found in limits.items()}

        def errors(pair: Pair) -> dict[int, float]:
            others = ((z, [b for b, p in found if p != pair]) for z, found in limits.items())
            return {z: bounds[0] for z, bounds in others if bounds}

        return {pair: self._verdict(diagram, own, errors(pair)) for pair, own in claims.items()}

    def pair(self, diagram: Diagram, a: int, b: int) -> Verdict | None:
        """One pair, with every column taken as exact."""
        return self._verdict(diagram, self._testable(diagram, a, b), None)

    def _testable(self, diagram: Diagram, a: int, b: int) -> list[Claim]:
        claims = [c for c in claims_of(diagram, a, b) if c.effect not in self._causeless]
        for claim in claims:
            if claim not in self._departures:
                found = self._departures[claim] = departure(self._strata, claim)
                self._bounds[claim] = self._bounds_from(claim, found)
        return [claim for claim in claims if self._departures[claim].used.any()]

    def _verdict(
        self, diagram: Diagram, claims: list[Claim], errors: dict[int, float] | None
    ) -> Verdict | None:
        verdicts = [
            self._with_moderators(diagram, claim, self._of_claim(claim, errors), errors is None)
            for claim in claims
        ]
        if not verdicts:
            return None
        best = min(verdicts, key=lambda verdict: (verdict.p, -verdict.size))
        return best._replace(
            p=min(best.p * len(claims), 1.0),
            plain_p=min(min(verdict.plain_p for verdict in verdicts) * len(claims), 1.0),
            margin=max(verdict.margin for verdict in verdicts),
            weak_p=max(verdict.weak_p for verdict in verdicts),
        )

    def _of_claim(self, claim: Claim, errors: dict[int, float] | None) -> Verdict:
        found, given = self._departures[claim], claim.given
        p = plain = _p_value(found.scores, found)
        blurred: tuple[int, ...] = ()
        if errors is not None and plain < _SUSPECT and given and self._most:
            variances = np.array([min(errors.get(z, math.inf), self._most) for z in given])
            leaks = found.leaks.reshape(len(given), -1).T * _amplified(variances, found)
            shares = lsq_linear(leaks, found.scores.ravel(), (0, 1), method="bvls").x
            leaked = leaks @ shares
            rest = found.scores - leaked.reshape(found.scores.shape)
            p = max(plain, _p_value(rest / math.hypot(1, _ROUGH * np.linalg.norm(leaked)), found))
            sizes = np.linalg.norm(leaks * shares, axis=0)
            blurred = tuple(given[k] for k in np.argsort(-sizes) if sizes[k] > sizes.max() / 3)
        size, level = float((found.scores**2).sum()), found.scores[:, : found.level]
        freedom = max(found.used[:, : found.level].sum(), 1)
        margin = round(float(np.clip(math.sqrt(_EVIDENT / max(found.rows, 1)), *_MARGINS)), 2)
        weak = float(chndtr((level**2).sum(), freedom, margin**2 * found.rows))
        return Verdict(p, plain, size, found.strength, tuple(given), blurred, margin, weak)

    def _with_moderators(
        self, diagram: Diagram, claim: Claim, verdict: Verdict, exact: bool
    ) -> Verdict:
        """An effect without hidden causes is independent of all that is not downstream, jointly."""
        found, effect = self._departures[claim], claim.effect
        able = np.array([effect not in above for above in diagram.ancestors])
        able &= not diagram.siblings[effect]
        able[claim.given], able[[claim.cause, effect]] = True, False
        scores = found.moderated[:, :, able[self._owners]]
        if not scores.any():
            return verdict
        sizes = np.linalg.norm(scores, axis=0)
        best = np.unravel_index(sizes.argmax(), sizes.shape)
        allowed = _MISFIT if exact or not (claim.given and self._most) else _MODERATED_LEAK
        beyond = max(sizes[best] - allowed * math.sqrt(found.rows), 0)
        freedom = np.count_nonzero(scores[:, *best])
        p = float(chdtrc(freedom, beyond**2)) * np.count_nonzero(sizes) / _MODERATED
        size = float(sizes[best] ** 2)
        if p >= verdict.p:
            return verdict
        verdict = verdict._replace(p=p, plain_p=min(p, verdict.plain_p))
        if size <= verdict.size:
            return verdict
        return verdict._replace(
            size=size,
            strength=min(math.sqrt(size / max(found.rows, 1)), 1.0),
            blurred=(),
            moderator=int(self._owners[able[self._owners]][best[1]]),
        )

    def _bounds_from(self, claim: Claim, found: Departure) -> dict[int, float]:
        """The most error that each separating variable can have, since no more has leaked."""
        if not claim.given:
            return {}
        leaks = found.leaks.reshape(len(claim.given), -1)
        sizes = np.linalg.norm(leaks, axis=1) + 1e-12
        along = leaks / sizes[:, None]
        most = _amplified(np.full(len(sizes), self._most), found)
        cancelled = np.maximum(-along @ leaks.T, 0) @ most
        seen = np.abs(along @ found.scores.ravel())
        bounds = (seen + _ERRORS + cancelled) / sizes
        return dict(zip(claim.given, bounds / (1 + bounds * found.precisions), strict=True))


def _amplified(variances: Floats, found: Departure) -> Floats:
    """An error matters more in a variable that the other separating ones nearly fix."""
    shares = np.minimum(variances * found.precisions, _MOST_OF_OWN)
    return shares / (1 - shares) / found.precisions


def _p_value(scores: Floats, found: Departure) -> float:
    least = 1.0
    views = slice(found.line), slice(found.level), slice(found.level, None)
    for view, share in zip(views, (_LINE, _CURVE, _SPREAD), strict=True):
        if freedom := found.used[:, view].sum():
            size = max(np.linalg.norm(scores[:, view]) - _MISFIT * math.sqrt(found.rows), 0)
            least = min(least, float(chdtrc(freedom, size**2)) / share)
    return least

"""From departures to p-values, with allowance for imprecise measurement and slight misfit.

A separating variable that is measured with error separates only in part. What leaks past it has a
known shape and sign, and its size is limited by the other claims that rest on the same variable.
The null hypothesis holds every such leak.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import chdtrc, chndtr

from camuv.analysis.graph_check.independence import LEVEL, Claim, Departure, claims_of, departure
from camuv.analysis.system.diagram import Diagram, Pair
from camuv.analysis.system.sample import Sample
from camuv.protocols import Floats, Progress

# Where a link may show, each with its share of the level: as a line, a curve, a change of spread.
_VIEWS = ((slice(0, 1), 0.45), (slice(0, LEVEL), 0.45), (slice(LEVEL, None), 0.1))
_MISFIT = 0.02  # a correlation that the models' own errors can leave, however many rows there are
_ROUGH = 0.1  # the leak is known to first order: to about this share of its size
_ERRORS = 2.0  # standard errors, on the bound that one claim sets on a variable's error
_MOST_OF_OWN = 0.4  # of the variance that the other separating variables leave
_SUSPECT = 0.05  # a smaller p-value is worth the search for a leak
# An unsupported edge is shown to be weaker than a margin: the correlation that gives this χ²,
# within these limits. It depends on the number of rows alone.
_EVIDENT, _MARGINS = 45.0, (0.1, 0.35)


class Verdict(NamedTuple):
    """`plain_p` takes every column as exact. `p` allows for errors, chiefly in `blurred`."""

    p: float
    plain_p: float
    size: float
    strength: float
    given: tuple[int, ...]
    blurred: tuple[int, ...]
    margin: float
    weak_p: float  # of the hypothesis that the link is as strong as `margin`


class Tester:
    """`error` is the largest error of measurement to allow for, as a share of a deviation."""

    def __init__(self, samples: Sequence[Sample], error: float, progress: Progress) -> None:
        self._samples, self._most, self._progress = samples, error**2, progress
        self._present = samples[0].table.present
        self._departures: dict[Claim, Departure] = {}
        self._bounds: dict[Claim, dict[int, float]] = {}

    def unlinked(self, diagram: Diagram) -> dict[Pair, Verdict | None]:
        """Each pair without a link. `None` if these data cannot test it."""
        pairs = [
            pair
            for pair in combinations(range(diagram.size), 2)
            if not diagram.linked(*pair) and pair[0] < self._present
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

        return {pair: self._verdict(own, errors(pair)) for pair, own in claims.items()}

    def pair(self, diagram: Diagram, a: int, b: int) -> Verdict | None:
        """One pair, with every column taken as exact."""
        return self._verdict(self._testable(diagram, a, b), None)

    def _testable(self, diagram: Diagram, a: int, b: int) -> list[Claim]:
        # A past value's own causes may lie before the table's reach, so it is never the effect.
        claims = [claim for claim in claims_of(diagram, a, b) if claim.effect < self._present]
        for claim in claims:
            if claim not in self._departures:
                found = self._departures[claim] = departure(self._samples, claim)
                self._bounds[claim] = self._bounds_from(claim, found)
        return [claim for claim in claims if self._departures[claim].used.any()]

    def _verdict(self, claims: list[Claim], errors: dict[int, float] | None) -> Verdict | None:
        verdicts = [self._of_claim(claim, errors) for claim in claims]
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
        size, level = float((found.scores**2).sum()), found.scores[:, :LEVEL]
        freedom = max(found.used[:, :LEVEL].sum(), 1)
        margin = round(float(np.clip(math.sqrt(_EVIDENT / max(found.rows, 1)), *_MARGINS)), 2)
        weak = float(chndtr((level**2).sum(), freedom, margin**2 * found.rows))
        return Verdict(p, plain, size, found.strength, tuple(given), blurred, margin, weak)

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
    for view, share in _VIEWS:
        if freedom := found.used[:, view].sum():
            size = max(np.linalg.norm(scores[:, view]) - _MISFIT * math.sqrt(found.rows), 0)
            least = min(least, float(chdtrc(freedom, size**2)) / share)
    return least

"""Causes from outside the dynamics: context, and columns that are fixed in time."""

import math

import numpy as np
from scipy.special import chdtri, expit, fdtrc

from camuv.protocols import Floats
from camuv.series.dynamics.equations import Setting
from camuv.series.dynamics.links import SAME_STEP, Link, Window
from camuv.series.dynamics.terms import Term
from camuv.series.history import Indices, demeaned, residuals
from camuv.series.prepared import Prepared

_STRETCHES, _FEWEST_SUBJECTS = 40, 8
_PENALTY = 1.0


def outside_links(
    prepared: Prepared, setting: Setting, target: int, terms: list[Term]
) -> dict[int, Link]:
    """For each such cause, by its place among the variables, given the target's other terms.

    A cause that is the same in all rows of a subject has only as much evidence as there are
    subjects, so the standard errors are clustered.
    """
    rows, links = setting.rows[setting.used], {}
    measured = [t for t in terms if t.source < setting.count]
    groups = None if prepared.table.groups is None else prepared.table.groups[rows]
    columns = setting.sources.columns([Term(target, 0, 0), *measured], rows)
    for place, design in prepared.outside.items():
        others = [own[:, rows] for k, own in prepared.outside.items() if k != place]
        held = demeaned(np.vstack([columns[1:], prepared.clock_terms[:, rows], *others]), groups)
        both = residuals(demeaned(np.vstack([columns[:1], design[:, rows]]), groups), held)
        effect, cause = both[0], both[1:][both[1:].var(axis=1) > 1e-8]
        if not len(cause) or not effect.any():
            continue
        noise = residuals(effect[None], cause)[0]
        clusters = _clusters(prepared, design, rows)
        freedom = max(len(np.unique(clusters)) - 2, 1)
        ratio = (effect.var() / (noise.var() + 1e-300) - 1) * (len(rows) - len(held) - len(cause))
        ratio = max(ratio, 0) / len(cause) / _inflation(cause, noise, clusters)
        gain = chdtri(len(cause), max(fdtrc(len(cause), freedom, ratio), 1e-300)) / 2
        penalty = _PENALTY + len(cause) * math.log(min(len(rows), 10 * freedom)) / 4
        chance = min(float(expit(gain - penalty - math.log(setting.count))), 0.995)
        sign = "~" if len(design) > 1 else "+" if cause[0] @ effect > 0 else "-"
        strength = math.sqrt(max(1 - noise.var() / effect.var(), 0))
        links[place] = Link(chance, windows={SAME_STEP: Window(chance, strength, sign)})
    return links


def _clusters(prepared: Prepared, design: Floats, rows: Indices) -> Indices:
    subjects = prepared.table.subjects
    if subjects is not None:
        fixed = np.abs(demeaned(design, subjects)).max() < 1e-9
        if fixed or subjects.max() + 1 >= _FEWEST_SUBJECTS:
            return subjects[rows]
    return np.arange(len(rows)) * min(_STRETCHES, len(rows)) // len(rows)


def _inflation(cause: Floats, noise: Floats, clusters: Indices) -> float:
    """By how much the clustered variance exceeds the plain one."""
    count = len(np.unique(clusters))
    clustered = np.array([(np.bincount(clusters, own * noise) ** 2).sum() for own in cause])
    plain = (cause**2).sum(axis=1) * noise.var() + 1e-300
    return max(float((clustered / plain).mean()) * count / max(count - 2, 0.1), 1)

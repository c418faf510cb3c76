"""Where no set closes the back door, a believed graph may have an instrument or a front door.

The fitted equations then carry the change along, each adjusted for the others' noises.
"""

from typing import TYPE_CHECKING

import numpy as np

from camuv.analysis.bands import half_width
from camuv.analysis.system.assumed import System
from camuv.analysis.totals.mixture import Z
from camuv.analysis.totals.regression.estimator import Fit
from camuv.model.rows import Indices
from camuv.protocols import Floats

if TYPE_CHECKING:
    from camuv.analysis.system.sample import Sample

_REFITS = 128


def can_identify(system: System, cause: int, effect: int) -> bool:
    diagram = system.diagram
    if max(cause, effect) >= diagram.size or not (way := diagram.between(cause, effect)):
        return False
    has_front_door = not any(cause in diagram.parents[v] for v in diagram.siblings[cause] & {*way})
    instruments = (p for p in diagram.parents[cause] if not any(diagram.linked(p, v) for v in way))
    return has_front_door or next(instruments, None) is not None


def fit_by_equations(
    system: System, cause: int, effect: int, grid: Floats, start: int, end: int
) -> Fit:
    from camuv.analysis.system.interventions import expected

    groups, means, errors = system.table.groups, [], []
    for sample in system.samples:

        def refit(rows: Indices, sample: "Sample" = sample) -> Floats:
            own = expected(system, sample.part(rows), cause, effect, grid)
            return own - own[start]

        mean = expected(system, sample, cause, effect, grid)
        width = half_width(mean - mean[start], refit, sample.dependence, _REFITS)
        # A long table's groups are sampled unevenly, so they are weighed by all their rows.
        share = 1 if groups is None else np.mean(groups == groups[sample.rows[0]])
        means.append(share * mean)
        errors.append(share * width / Z / sample.seen([cause, effect]) ** 0.5)
    mean = np.sum(means, axis=0)
    return Fit(
        {"change": mean - mean[start], "levels": mean[[start, end]]},
        {"change": np.hypot.reduce(errors, axis=0), "levels": np.zeros(2)},
    )

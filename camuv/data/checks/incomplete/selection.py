"""Whether the incomplete rows are unlike the others, so that dropping them selects on a column.

Selection on an effect relates its causes to each other, and can turn the arrows into it.
"""

import math

import numpy as np

from camuv.data.checks.working_table import Floats, Mask, WorkingTable
from camuv.data.ranks import ranks

_CHANCE = 1e-3  # of a false alarm in a table
# What selection makes of the relation between two causes is about the square of this correlation.
_LEAST_CORRELATION = 0.15
_LEAST_SHIFT = 0.04  # of the kept rows' mean, in standard deviations


def selected_columns(working: WorkingTable, complete: Mask, in_time_order: bool) -> list[str]:
    """The columns whose level or spread differs in the incomplete rows, the clearest first.

    Rows are compared within their group, condition and context, on which it is safe to select.
    """
    from scipy.special import ndtri

    least_z = -ndtri(_CHANCE / (4 * len(working.names)))
    share = _independent_share(complete) if in_time_order else 1.0
    found = []
    for name, column in zip(working.names, working.original, strict=True):
        known = np.isfinite(column)
        lost = float(np.mean(~complete[known])) if known.any() else 0.0
        if name in working.randomised or not 0 < lost < 1:
            continue
        strata = [factor.codes[known] + 1 for factor in working.strata if not factor.unordered]
        kept = _within(complete[known].astype(float), strata)
        level = _within(ndtri((ranks(column[known]) - 0.5) / known.sum()), strata)
        size = max(abs(_correlation(kept, score)) for score in (level, np.abs(level)))
        if (
            size > max(_LEAST_CORRELATION, least_z / math.sqrt(share * known.sum()))
            and size * math.sqrt(lost / (1 - lost)) > _LEAST_SHIFT
        ):
            found.append((-round(size, 9), name))
    return [name for _, name in sorted(found)]


def _within(values: Floats, strata: list[np.ndarray]) -> Floats:
    for codes in strata:
        values = values - (np.bincount(codes, values) / np.maximum(np.bincount(codes), 1))[codes]
    return values


def _correlation(first: Floats, second: Floats) -> float:
    if min(first.std(), second.std()) < 1e-9:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _independent_share(complete: Mask) -> float:
    """In a series, one long outage tells no more than one missing step."""
    by_chance = 2 * len(complete) * complete.mean() * (1 - complete.mean())
    return min(float(np.count_nonzero(np.diff(complete)) / by_chance), 1.0)

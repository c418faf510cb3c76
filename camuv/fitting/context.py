"""Edges from the context, which every regression has been adjusted for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from camuv.data.ranks import ranks
from camuv.independence._null import chi2_log_tail
from camuv.protocols import Verdict
from camuv.residuals.blocks import Block
from camuv.residuals.groups import combine


def context_effect(
    blocks: Sequence[Block],
    coded: Sequence[tuple[int, ...]],
    codes: Sequence[NDArray[np.intp]],
    effect: int,
    parents: Sequence[int],
) -> Verdict:
    """Does `effect` differ between a factor's levels, given its parents and the other context?

    For each block, `coded` holds the factor's columns and `codes` its level in each row. The test
    is Kruskal and Wallis's, on the residual that is not adjusted for this factor.
    """
    verdicts = []
    for block, own, levels in zip(blocks, coded, codes, strict=True):
        others = (*sorted(parents), *(j for j in block.adjusted if j not in own))
        ranked = ranks(block.residual(effect, others) if others else block.data[:, effect])
        ranked -= ranked.mean()
        between = (np.bincount(levels, ranked) ** 2 / np.maximum(np.bincount(levels), 1)).sum()
        share = float(between / max(ranked @ ranked, 1e-12)) if own else 0.0
        verdicts.append(Verdict(chi2_log_tail((len(ranked) - 1) * share, len(own)), share**0.5))
    rows = sum(map(len, codes))
    return combine(verdicts, [len(levels) / rows for levels in codes])

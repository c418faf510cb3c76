"""Directions from a skew that the series share.

The series of one table are mostly skewed to the same side. A cause passes a part of its skew on,
so its large moves show more in the effect than the effect's do in it (Hyvärinen and Smith, 2013).
That is too faint to read from one short pair, unless the other pairs tell the side.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from camuv.protocols import Floats

Pair = tuple[int, int]

_LINKED = 0.4
_SLOPE, _MOST_ODDS = 1.5, 1.5  # log odds for each standard error, and in all
_SUREST = 0.8  # The side is a guess, so it never makes an arrow sure.


def with_skew(
    ways: Mapping[Pair, tuple[float, float]], levels: Floats
) -> dict[Pair, tuple[float, float]]:
    """Moves chance between each linked pair's (forward, backward). `levels` are standardised."""
    linked = [pair for pair, own in ways.items() if sum(own) >= _LINKED]
    if len(linked) < 2:
        return dict(ways)
    sizes = np.logaddexp(levels, -levels)  # A square, but robust
    sizes -= sizes.mean(axis=1, keepdims=True)
    leads, skews = np.empty((2, len(linked)))
    for k, (i, j) in enumerate(linked):
        onward, back = np.sign(levels[i] @ levels[j]) * sizes[[i, j]] * levels[[j, i]]
        leads[k] = _t(onward - back)
        skews[k] = _t(onward + back + sizes[i] * levels[i] + sizes[j] * levels[j])
    right = expit(_SLOPE * skews.sum() / math.sqrt(len(skews) * max(skews.var(ddof=1), 1)))
    if_right = expit((_SLOPE * leads).clip(-_MOST_ODDS, _MOST_ODDS))
    odds = logit(right * if_right + (1 - right) * (1 - if_right))

    moved = dict(ways)
    for pair, own in zip(linked, odds, strict=True):
        total = sum(ways[pair])
        before = ways[pair][0] / total
        # A search that is decided has seen the skew, or better evidence, for itself.
        after = expit(logit(before) + 4 * before * (1 - before) * own)
        after = min(max(after, min(before, 1 - _SUREST)), max(before, _SUREST))
        moved[pair] = float(total * after), float(total * (1 - after))
    return moved


def _t(products: Floats) -> float:
    return float(products.mean() / (products.std() + 1e-12) * math.sqrt(len(products)))

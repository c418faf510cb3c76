"""Pairs of causes that act only together, so that no look at one cause at a time finds them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import SCORE
from camuv.model.score import LocalScore

_MOST_VARIABLES = 600
_WORK, _LEAST_ROWS, _MOST_ROWS = 1e9, 400, 5000
_MOST_PAIRS = 2  # for one variable


def interacting_pairs(groups: Sequence[LocalScore], allowed: NDArray[np.bool_]) -> list[list[int]]:
    """For each variable, masks of two others whose product it follows, though hardly each alone.

    The statistic is the mean product of three normal scores, which does not say which of the three
    is the effect. Each gets the other two.
    """
    size, group = len(allowed), max(groups, key=lambda group: group.rows)
    pairs: list[list[int]] = [[] for _ in range(size)]
    if not 3 <= size <= _MOST_VARIABLES:
        return pairs
    places = group.design.width * np.arange(size) + SCORE
    scores = group.design.functions[places]
    weak = np.abs(group.design.gram[np.ix_(places, places)]) < 0.1 + 2 / math.sqrt(group.rows)
    rows = min(group.rows, int(np.clip(_WORK / size**3, _LEAST_ROWS, _MOST_ROWS)))
    least = math.sqrt(2 * math.log(math.comb(size, 3)) + 6)

    found, some = [], np.ascontiguousarray(scores[:, :rows])
    for i in range(size - 2):
        later, apart = some[i + 1 :], weak[i, i + 1 :].astype(np.int8)
        sums = np.abs(np.triu((later * some[i]) @ later.T, 1))
        sums *= apart + apart[:, None] + weak[i + 1 :, i + 1 :] >= 2
        for place in np.argpartition(-sums, min(4, sums.size - 1), axis=None)[:4].tolist():
            if sums.flat[place] > 3 * math.sqrt(rows):
                three = [i, *(i + 1 + k for k in divmod(place, len(sums)))]
                product = scores[three].prod(axis=0, dtype=float)
                found.append((abs(product.sum()) / math.sqrt(product @ product), three))
    for statistic, three in sorted(found, reverse=True):
        for target in three if statistic > least else ():
            a, b = (j for j in three if j != target)
            if allowed[a, target] and allowed[b, target] and len(pairs[target]) < _MOST_PAIRS:
                pairs[target].append(1 << a | 1 << b)
    return pairs

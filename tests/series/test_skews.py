import numpy as np
import pytest

from camuv.series.history import standardised
from camuv.series.skews import with_skew


@pytest.mark.parametrize("side", [1, -1])
def test_a_shared_skew_turns_open_links_but_makes_none_sure(side):
    values = side * np.random.default_rng(0).gamma(4, size=(6, 1000))
    for cause, effect in ((0, 1), (3, 2), (4, 5)):
        values[effect] += 0.6 * values[cause]
    ways = {(0, 1): (0.45, 0.55), (2, 3): (0.25, 0.25), (4, 5): (0.9, 0.1), (0, 5): (0.1, 0.1)}
    moved = with_skew(ways, standardised(values))
    assert 0.7 < moved[0, 1][0] <= 0.8
    assert moved[2, 3] == pytest.approx((0.1, 0.4))
    assert moved[4, 5] == pytest.approx(ways[4, 5])
    assert moved[0, 5] == ways[0, 5]

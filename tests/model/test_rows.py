import numpy as np
import pytest
from scipy.signal import lfilter

from camuv.model.rows import Dependence, effective_shares


def test_the_effective_sample_size_follows_kish_and_leaves_out_drawn_cells():
    rng = np.random.default_rng(0)
    subjects = np.arange(10_000) // 10
    values = rng.normal(size=(10_000, 3)) + rng.normal(size=(1000, 3))[subjects] * [1, 1, 0]
    filled = rng.random((10_000, 3)) < [0, 0, 0.3]
    shares = effective_shares(values, filled, subjects)
    assert shares[0, 1] == pytest.approx(1 / (1 + 9 * 0.5**2), rel=0.1)
    assert shares[0, 2] == pytest.approx(0.7, rel=0.1)


@pytest.mark.parametrize("memory", [0, 0.8])
def test_a_slopes_variance_in_a_series_is_bartletts(memory):
    weights, noise = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(2, 20_000)))
    influence = (weights * noise)[None]
    rows = Dependence(20_000, places=np.arange(20_000))
    variance = rows.variances(influence, weights[None], noise)[0][0]
    assert variance / (influence**2).sum() == pytest.approx(
        (1 + memory**2) / (1 - memory**2), rel=0.1
    )

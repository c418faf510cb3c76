import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from camuv import CAMUV, InputError
from camuv.report.topics import methods_of, topics_of
from camuv.report.topics.series import response_topic


def table(seed, rows=500):
    """b follows a after two steps, and both keep half of their last value."""
    e = np.random.default_rng(seed).standard_normal((2, rows))
    cycle = 2 * np.sin(2 * np.pi * np.arange(rows) / 24)
    a = lfilter([1], [1, -0.5], e[0] + cycle)
    b = lfilter([1], [1, -0.5], 0.8 * np.r_[0, 0, a[:-2]] + e[1] + cycle)
    times = pd.date_range("2024-01-01", periods=rows, freq="h")
    return pd.DataFrame({"time": times, "a": a, "b": 10 * b})


def true_response(lags):
    return 8 * np.maximum(lags - 1, 0) * 0.5 ** (lags - 2.0)


def test_the_band_covers_the_closed_form():
    covered = []
    for seed in range(12):
        found = CAMUV(search="order", lags=2).fit(table(seed)).response("a", "b")
        true = true_response(found.lags)
        covered += list((found.lower <= true) & (true <= found.upper))
        assert (found.upper - found.lower).max() < 6
    assert np.mean(covered) > 0.88


def test_the_report_has_the_delays_and_the_response():
    model = CAMUV(search="auto", lags="auto").fit(table(0))
    (arrows,) = (topic for topic in topics_of(model.graph_) if "series" in topic.name)
    assert arrows.table[["cause", "effect", "delay"]].values.tolist() == [["a", "b", "2 h"]]
    assert "seasons" in " ".join(methods_of(model.graph_))
    topic = response_topic(model.response("a[t-2]", "b"))
    assert topic.data["delay (h)"][topic.data["change"].argmax()] in (2, 3)
    assert "delay (h)" in topic.picture().to_svg()
    assert "no clear response" in model.response("b", "a").sentence
    with pytest.raises(InputError, match="'c' is not one of the series"):
        model.response("c", "b")


def test_a_response_needs_lags():
    with pytest.raises(InputError, match=r"data\.lags=auto"):
        CAMUV().fit(table(0, 100)).response("a", "b")


def test_two_waves_are_too_short_for_a_response():
    model = CAMUV(search="order", lags=1, subject="id").fit(
        table(0, 200).assign(id=np.arange(200) // 2)
    )
    with pytest.raises(InputError, match="too short for a response"):
        model.response("a", "b")


def test_short_series_at_their_own_levels_do_not_bias_the_response():
    e = np.random.default_rng(0).standard_normal((2, 600, 40))
    a = lfilter([1], [1, -0.5], e[0])
    b = 10 * lfilter([1], [1, -0.5], 0.8 * np.roll(a, 2, axis=1) + e[1])
    level, subject = np.repeat(np.arange(600) % 3, 25), np.repeat(np.arange(600), 25)
    frame = {"a": a[:, 15:].ravel() + level, "b": b[:, 15:].ravel() + 20 * level, "id": subject}
    model = CAMUV(search="auto", lags="auto", subject="id").fit(pd.DataFrame(frame))
    found = model.response("a", "b")
    np.testing.assert_allclose(found.estimate[:6], true_response(found.lags[:6]), atol=0.8)


def test_an_effect_within_one_step_says_so():
    sentence = CAMUV(search="auto", lags="auto").fit(table(0)).total_effect("a", "b").sentence
    assert "only the effect within one time step" in sentence
    assert "No path" not in sentence

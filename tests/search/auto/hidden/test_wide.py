"""Hidden causes of many columns."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from camuv import CAMUV, InputError
from camuv.model.columns import Column
from camuv.search import AutoSearch
from camuv.search.auto.hidden.linear import fit_linear
from camuv.search.auto.hidden.posterior import redraw
from camuv.search.auto.structure.likeliest import LocalScore

CURVES = (np.tanh, lambda u: u, lambda u: np.logaddexp(0, 2 * u) / 2, lambda u: -np.arcsinh(u))


def driven(cause, rng):
    """Eight effects of the cause, of which x0 also acts on x1."""
    columns = [1.5 * CURVES[k % 4](cause) + rng.uniform(-1, 1, len(cause)) for k in range(8)]
    columns[1] += np.sin(2 * columns[0])
    return pd.DataFrame(np.column_stack(columns)).add_prefix("x")


def estimates(model):
    return model.hidden_causes_.iloc[:, -2:].to_numpy().T


@pytest.mark.parametrize("rows_used", [None, 400])
def test_a_hidden_cause_is_found_with_its_values(rows_used):
    rng = np.random.default_rng(0)
    cause = rng.normal(size=800)
    frame = driven(cause, rng).assign(other=rng.normal(size=800))
    model = CAMUV(search=AutoSearch(max_rows=rows_used)).fit(frame)
    graph = model.graph_
    assert [set(c.effects) for c in graph.hidden_causes] == [set(frame) - {"other"}]
    assert [(edge.cause, edge.effect) for edge in graph.edges] == [("x0", "x1")]
    assert not graph.hidden_pairs

    values, spread = estimates(model)
    assert abs(stats.spearmanr(values, cause).statistic) > 0.97
    errors = np.polyval(np.polyfit(cause, values, 3), cause) - values
    assert 0.85 < np.mean(np.abs(errors) < 2 * spread) < 0.995


def test_a_batch_is_a_hidden_cause():
    rng = np.random.default_rng(1)
    batch = rng.choice([-1.0, 1.0], 600)
    values, _ = estimates(CAMUV(search="auto").fit(driven(batch, rng)))
    assert abs(np.mean(np.sign(values - values.mean()) * batch)) > 0.97


@pytest.mark.parametrize("error", [0, 0.1])
def test_a_measured_hub_is_not_taken_for_one(error):
    rng = np.random.default_rng(2)
    hub = rng.normal(size=800)
    frame = driven(hub, rng).assign(hub=hub + error * rng.normal(size=800))
    graph = CAMUV(search="auto").fit(frame).graph_
    assert not graph.hidden_causes
    assert sum(edge.cause == "hub" for edge in graph.edges) >= 6


def test_the_number_can_be_set():
    rng = np.random.default_rng(3)
    frame = driven(rng.normal(size=300), rng)
    assert not CAMUV(search=AutoSearch(hidden_causes=0)).fit(frame).graph_.hidden_causes
    assert len(CAMUV(search=AutoSearch(hidden_causes=2)).fit(frame).graph_.hidden_causes) == 2
    with pytest.raises(InputError, match="too few"):
        CAMUV(search=AutoSearch(hidden_causes=4)).fit(frame)


def test_the_posterior_is_the_closed_form_in_a_linear_gaussian_model():
    rng = np.random.default_rng(4)
    cause = rng.normal(size=3000)
    values = [*(cause + rng.normal(size=(3, 3000))), cause]
    group = LocalScore([Column(own, rng) for own in values], np.zeros((3000, 0)))
    posterior = redraw(group, 3, [group.mechanism(i, [3]) for i in range(3)], 64, rng)
    assert np.std(posterior.mean - sum(values[:3]) / 4) < 0.08
    assert posterior.deviation.mean() == pytest.approx(0.5, abs=0.03)
    assert posterior.information / 3000 == pytest.approx(np.log(4) / 2, abs=0.04)


def test_a_linear_factor_replaces_the_edges_that_it_made():
    correlation = np.full((6, 6), 0.5) + 0.5 * np.eye(6)
    edges = np.triu(np.ones((6, 6), bool), 1)
    without, one = (fit_linear(correlation, edges, count, 2000, 5.0) for count in (0, 1))
    assert (without.edges, one.edges) == (15, 0)
    assert one.gain - without.gain == pytest.approx(5.0 * (15 - 6), abs=1)
    np.testing.assert_allclose(one.signals, 1, atol=0.05)

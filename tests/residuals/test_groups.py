import numpy as np
import pandas as pd
import pytest
from scipy.stats import combine_pvalues

from camuv import CAMUV
from camuv.protocols import Verdict
from camuv.residuals.groups import combine

SEARCHES = ["camuv", "order"]


def sites(seed=1, rows=150):
    """a → b → c, with opposite functions and other levels at two sites."""
    a, b, c = np.random.default_rng(seed).uniform(-1, 1, (3, 2 * rows))
    sign = np.repeat([1, -1], rows)
    b += 3 * sign * a**2
    c += 2 * sign * np.cos(2 * b)
    return pd.DataFrame({"a": a + 5 * sign, "b": b, "c": c, "site": np.where(sign > 0, "n", "s")})


def verdicts(frame, **options):
    graph = CAMUV(**options).fit(frame).graph_
    return {(e.cause, e.effect) for e in graph.edges}, {p.between for p in graph.hidden_pairs}


def test_fishers_method_and_the_weighted_strength():
    p_values = [0.2, 0.03, 0.6]
    combined = combine([Verdict(np.log(p), p) for p in p_values], [0.5, 0.25, 0.25])
    assert combined.p == pytest.approx(combine_pvalues(p_values).pvalue, rel=0.01)
    assert combined.strength == pytest.approx(0.2575)


@pytest.mark.parametrize("search", SEARCHES)
def test_groups_find_the_graph_that_pooling_misses(search):
    truth = ({("a", "b"), ("b", "c")}, set())
    assert verdicts(sites(), search=search, group="site") == truth
    assert verdicts(sites(), search=search, drop=["site"]) != truth


@pytest.mark.parametrize("search", SEARCHES)
def test_labels_order_and_each_groups_units_do_not_matter(search):
    frame = sites()
    other = frame.assign(site=frame["site"].map({"n": 2, "s": 1}))
    other["b"] *= np.where(other["site"] == 1, 1000, 1)
    graphs = [
        CAMUV(search=search, group="site").fit(table).graph_
        for table in (frame, other.sample(frac=1, random_state=0).iloc[:, ::-1])
    ]
    first, second = ({(e.cause, e.effect): e.strength for e in g.edges} for g in graphs)
    assert first == pytest.approx(second, abs=1e-3)


def test_an_effect_in_one_group_only_is_an_edge():
    frame = sites()
    frame.loc[frame["site"] == "s", "b"] = np.random.default_rng(9).uniform(size=150)
    assert verdicts(frame, group="site", drop=["c"]) == ({("a", "b")}, set())


def test_the_false_alarm_rate_on_many_small_groups():
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(8), 40)
    frame = pd.DataFrame(rng.normal(size=(320, 24)) + rng.normal(0, 3, (8, 24))[site])
    graph = (
        CAMUV(0.05, group="site")
        .set_params(search__max_set_size=2)
        .fit(frame.assign(site=site))
        .graph_
    )
    assert 0.01 < (len(graph.edges) + len(graph.hidden_pairs)) / 276 < 0.09

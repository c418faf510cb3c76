import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from camuv import CAMUV, Knowledge, simulate
from camuv.graph.text import headline
from camuv.protocols import Chances, Evidence, Finding


def fit(frame, **options):
    return CAMUV(**options).fit(frame).graph_


def warned(graph, words):
    assert set(graph.warnings) <= set(graph.notes)
    return any(words in warning for warning in graph.warnings)


def normal(seed, rows, columns):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, columns))).add_prefix("x")


def linear_chain(seed, columns=3):
    return normal(seed, 400, columns).cumsum(axis=1)


def test_linear_gaussian_directions_are_in_doubt():
    edges = [edge for seed in range(20) for edge in fit(linear_chain(seed)).edges]
    assert len(edges) >= 30
    assert np.mean(["fits about as well" in " ".join(edge.doubts) for edge in edges]) >= 0.9


def test_knowledge_settles_a_direction():
    graph = fit(linear_chain(0), knowledge=Knowledge(tiers=[["x0"], ["x1"], ["x2"]]))
    assert [(e.cause, e.effect, e.doubts) for e in graph.edges] == [
        ("x0", "x1", ()),
        ("x1", "x2", ()),
    ]


def test_a_sure_edge_settles_the_linear_one_after_it():
    frame = normal(0, 600, 3)
    frame["x1"] += 2 * np.sin(2 * frame.x0)
    frame["x2"] += 0.5 * frame.x1
    knowledge = Knowledge(forbidden=[("x2", "x0"), ("x0", "x2")])
    graph = fit(frame, search="order", knowledge=knowledge)
    assert [(e.cause, e.effect, e.doubts) for e in graph.edges] == [
        ("x0", "x1", ()),
        ("x1", "x2", ()),
    ]


def test_a_binary_outcome_gives_no_direction():
    frame = normal(1, 400, 2)
    frame["x1"] = (frame.x0 + 2 * frame.x1 > 0).astype(int)
    graph = fit(frame)
    assert graph.edges[0].doubts == ("'x1' has only 2 levels, too few to give a direction.",)
    assert headline(graph).startswith("1 edge in doubt and")


def test_tables_that_obey_the_model_are_mostly_left_alone():
    doubted, warnings, failing = [], 0, []
    for seed in range(21):
        data = simulate(("paper", "gp", "sigmoid")[seed % 3], seed=seed)
        graph = fit(data.frame)
        warnings += bool(graph.warnings)
        doubted += [bool(e.doubts) for e in graph.edges if (e.cause, e.effect) in data.truth.edges]
        failing += [e for e in graph.edges if e.p_values["residual"] < 0.01]
    assert warnings <= 2
    assert np.mean(doubted) <= 0.2
    assert failing
    assert all("fails its own residual test" in edge.doubts[0] for edge in failing)


@pytest.mark.parametrize("search", ["camuv", "order"])
def test_a_poor_fit_is_the_first_thing_printed(search):
    graph = fit(simulate("lognormal", 2000, seed=0).frame, search=search)
    first = str(graph).splitlines()[0]
    assert first.startswith("Warning: The additive model does not fit")
    assert "Run again with search=auto" in first
    assert str(graph).count("does not fit") == 1


def test_a_factor_is_suspected_unless_it_is_measured():
    frame = normal(0, 400, 9)
    frame.iloc[:, 1:] += 1.5 * frame[["x0"]].to_numpy()
    assert warned(fit(frame.drop(columns="x0")), "One unmeasured factor")
    assert not warned(fit(frame), "One unmeasured factor")
    assert not warned(fit(linear_chain(0, 9)), "One unmeasured factor")
    site = np.arange(400) % 4
    sites = normal(0, 400, 8).add(site, axis=0).assign(site=site)
    assert warned(fit(sites, drop=["site"]), "One unmeasured factor")
    assert not fit(sites, context=["site"]).warnings


def test_the_advice_on_chance_links_removes_them():
    frame = normal(0, 60, 50)
    (warning,) = fit(frame).warnings
    assert "1,225 pairs" in warning
    graph = fit(frame, alpha=float(re.findall(r"alpha=(\S+),", warning)[-1]))
    assert len(graph.edges) + len(graph.hidden_pairs) <= 1
    assert not graph.warnings


class Weighing:
    """Stands for a search with probabilities."""

    def run(self, problem):
        edges = {(0, 1): Evidence(confidence=0.9)}
        return Finding(edges=edges, chances={(0, 1): Chances(0.9, 0.1, 0.0)})


@pytest.mark.parametrize("search", ["camuv", Weighing()])
def test_dependent_rows_get_a_warning_and_sorted_ones_do_not(search):
    def depends(frame):
        return warned(fit(frame, search=search), "rows depend")

    noise = normal(0, 400, 3)
    series = noise.apply(lambda column: lfilter([1], [1, -0.6], column))
    assert depends(series)
    assert depends(series.assign(time=np.arange(400) / 10))
    assert depends(noise + normal(1, 40, 3).to_numpy().repeat(10, axis=0))
    assert not depends(series.sample(frac=1, random_state=0))
    close = (noise * [1, 0.05, 0.05]).cumsum(axis=1)
    assert not depends(close.sort_values("x0"))
    assert not depends(close.sort_values("x2", ascending=False))
    assert not depends(close.assign(x0=close.x0.round()).sort_values(["x0", "x1"]))
    assert not depends(linear_chain(0, 4).sort_values("x0").drop(columns="x0"))


def test_lags_answer_the_warning_on_rows():
    series = normal(0, 400, 3).apply(lambda column: lfilter([1], [1, -0.6], column))
    assert warned(fit(series), "run again with data.lags=auto")
    assert not fit(series, lags=1).warnings


def test_a_search_with_probabilities_answers_for_its_own_edges():
    (edge,) = fit(linear_chain(0).round(), search=Weighing()).edges
    assert (edge.confidence, edge.doubts) == (0.9, ())

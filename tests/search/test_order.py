from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from camuv import CAMUV, Knowledge, simulate
from camuv.evaluation.metrics import score
from camuv.independence import Hsic
from camuv.protocols import Problem
from camuv.regressors import Spline
from camuv.residuals.blocks import Block, standardise
from camuv.residuals.cache import ResidualCache
from camuv.search._masks import mask_of
from camuv.search.order._entropy import entropy
from camuv.search.order._gains import Gains, Stepwise
from camuv.search.order._ordering import Ordering
from camuv.search.order._score_tests import ScoreTests
from camuv.search.order._scores import Scores


def fit(columns, **options):
    return CAMUV(search="order", **options).fit(pd.DataFrame(columns)).graph_


def edges(graph):
    return {(edge.cause, edge.effect) for edge in graph.edges}


def leans(graph):
    return {pair.between: pair.lean for pair in graph.hidden_pairs}


def links(graph):
    return edges(graph) | set(filter(None, leans(graph).values()))


def noises(count, rows=800, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


@pytest.mark.parametrize(
    "law", [stats.norm(3, 2), stats.uniform(0, 5), stats.laplace(), stats.expon(), stats.t(4)]
)
def test_entropy_agrees_with_the_closed_form(law):
    assert entropy(law.rvs(20_000, random_state=0)) == pytest.approx(law.entropy(), abs=0.03)


def test_gains_are_the_likelihood_ratios_of_plain_ridge_fits():
    block = Block(standardise(simulate(n_variables=5).frame.to_numpy()), Spline())
    splines, target, given = block.splines, 0, [1, 3]
    bases = splines._maps @ splines._bases

    def left(*parts):
        design = np.vstack([bases[j, :k] for j, k in parts]).T
        penalty = np.diag(np.concatenate([splines.roughness[j, :k] for j, k in parts]))
        right = design.T @ block.data[:, target]
        return 500 - right @ np.linalg.solve(design.T @ design + penalty, right)

    whole = [(j, splines.width) for j in given]
    ratios = Gains(block).ratios(splines.moments, given, np.array([2, 4]))
    for place, candidate in enumerate((2, 4)):
        for k in (1, 4, splines.width):
            expected = np.log(left(*whole) / left(*whole, (candidate, k)))
            expected *= (500 - 2 * splines.width) / 2
            assert ratios[k - 1, place, target] == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("adjusted", [(), (11,)])
def test_updated_factors_give_the_gains_of_fresh_ones(adjusted):
    values = simulate("gp", 400, 12, edge_probability=0.6).frame.to_numpy().copy()
    values[:, 3] = values[:, 1] - values[:, 2]
    values[:, 4] = values[:, 4] > 0
    gains = Gains(Block(standardise(values), Spline(), adjusted))
    moments, rng = gains.splines.moments[:1], np.random.default_rng(0)
    stepwise, given = Stepwise(gains, 0, range(1, 11)), []
    for _ in range(30):
        given = given[: rng.integers(len(given) + 1)]
        spare = rng.permutation([j for j in range(1, 11) if j not in given]).tolist()
        given += spare[: rng.integers(len(spare))]
        others, ratios = stepwise.ratios(given)
        assert sorted(others + given) == list(range(1, 11))
        assert ratios == pytest.approx(gains.ratios(moments, given, np.array(others)), abs=1e-4)
        for place, j in enumerate(given):
            fresh = gains.ratios(moments, [k for k in given if k != j], np.array([j]))
            assert gains.losses(0, given)[:, place] == pytest.approx(fresh[:, 0], abs=1e-4)


def test_the_climb_usually_reaches_the_best_of_all_orders():
    def total(scores, order):
        return sum(scores.best(i, mask_of(order[:k])).score for k, i in enumerate(order))

    reached = 0
    for seed in range(10):
        frame = simulate("gp", n_variables=5, edge_probability=0.5, seed=seed).frame
        block = Block(standardise(frame.to_numpy()), Spline())
        allowed = ~np.eye(5, dtype=bool)
        residuals = ResidualCache(block, Hsic())
        problem = Problem(block.data, residuals, 0.01, allowed, ~allowed & allowed, blocks=(block,))
        scores = Scores(problem, 0.0)
        ordering = Ordering(scores, 500, problem.progress)
        best = min(total(scores, order) for order in permutations(range(5)))
        reached += total(scores, ordering.order) < best + 1e-4
        first, *middle, last = ordering.order
        moves = [total(scores, order) for order in ([*middle, last, first], [last, first, *middle])]
        margin = min(moves) - total(scores, ordering.order)
        assert -1e-4 < ordering.margin(first, last) >= margin - 1e-4
    assert reached >= 9


@pytest.mark.parametrize("noise", ["normal", "uniform", "laplace", "exponential"])
def test_each_check_has_its_false_alarm_rate_on_fitted_residuals(noise):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(400):
        a, b, c = stats.zscore(getattr(rng, noise)(size=(3, 300)), axis=1)
        b += 2 * np.tanh(a)
        c += 2 * np.sin(b / 2)
        block = Block(standardise(np.c_[a, b, c]), Spline())
        residuals = [block.data[:, 0], block.residual(1, (0,)), block.residual(2, (1,))]
        checks = ScoreTests([block], [residuals], [frozenset(), frozenset({0}), frozenset({1})])
        alarms.append([verdict.p < 0.05 for verdict in checks.of(1, 2).values()])
    assert np.mean(alarms, axis=0) == pytest.approx([0.045] * 4, abs=0.035)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("alpha", [0.1, 0.01])
def test_independent_columns_give_no_more_than_alpha_of_the_pairs(alpha, tied):
    rng = np.random.default_rng(0)
    tables = rng.poisson(2, (30, 300, 8)) if tied else rng.exponential(size=(30, 300, 8))
    assert np.mean([1 - len(fit(t, alpha=alpha).absent_pairs) / 28 for t in tables]) <= alpha


def test_a_hidden_mediator_gives_a_lean_and_a_hidden_path_from_further_up():
    a, b, m, c = noises(4)
    b += 2 * np.tanh(2 * a)
    graph = fit({"a": a, "b": b, "c": np.exp(0.4 * (b + 0.6 * m)) + 0.3 * c})
    assert edges(graph) == {("a", "b")}
    assert leans(graph) == {("b", "c"): ("b", "c"), ("a", "c"): None}
    assert "a spread that changes with the cause (p = " in graph.explain("b", "c")
    assert next(pair.margin for pair in graph.hidden_pairs if pair.lean) > 6


@pytest.mark.parametrize("seed", range(4))
def test_a_hidden_common_cause_of_two_effects_is_not_taken_for_an_edge(seed):
    a, b, u, c, d = noises(5, seed=seed)
    graph = fit({"a": a, "b": b, "c": a**2 + u + 0.3 * c, "d": b**2 + u + 0.3 * d})
    assert links(graph) == {("a", "c"), ("b", "d")}
    assert leans(graph)["c", "d"] is None


def test_a_linear_gaussian_pair_gets_no_edge():
    graphs = [fit({"a": a, "b": a + b}) for a, b in (noises(2, seed=s) for s in range(20))]
    assert sum(not g.edges and len(g.hidden_pairs) == 1 for g in graphs) >= 19


@pytest.mark.parametrize("column", ["a", "b"])
@pytest.mark.parametrize("step", [0.1, 0.5])
def test_rounding_either_column_does_not_turn_the_direction(column, step):
    a, b = noises(2)
    columns = {"a": a, "b": 2 * np.tanh(1.5 * a) + 0.7 * b}
    columns[column] = np.round(columns[column] / step)
    assert links(fit(columns)) == {("a", "b")}


def test_skew_and_outliers_do_not_turn_the_direction():
    rng = np.random.default_rng(0)
    a = rng.lognormal(0, 0.7, 800)
    assert links(fit({"a": a, "b": np.sqrt(a) + 0.2 * rng.standard_t(2, 800)})) == {("a", "b")}


@pytest.mark.parametrize("search", ["camuv", "order"])
def test_location_scale_noise_makes_an_edge_of_a_changing_spread(search):
    a, b = noises(2, 1500)
    frame = pd.DataFrame({"a": a, "b": 2 * np.tanh(2 * a) + 0.5 * np.exp(0.4 * a) * b})
    assert not CAMUV(search=search).fit(frame).graph_.edges
    assert edges(CAMUV(search=search, noise="location_scale").fit(frame).graph_) == {("a", "b")}


def test_location_scale_noise_finds_a_cause_of_the_spread_alone():
    a, b = noises(2, 1500)
    assert links(fit({"a": a, "b": np.exp(0.6 * a) * b}, noise="location_scale")) == {("a", "b")}


def test_edges_and_leans_have_no_cycle_and_beat_the_papers_search():
    gains = []
    for seed in range(12):
        data = simulate(("paper", "gp", "sigmoid")[seed % 3], seed=seed)
        graph, plain = fit(data.frame), CAMUV().fit(data.frame).graph_
        assert nx.is_directed_acyclic_graph(nx.DiGraph(list(links(graph))))
        ours, theirs = score(graph, data.truth), score(plain, data.truth)
        gains.append([ours[key] - theirs[key] for key in ("edges/f1", "hidden/f1")])
    assert (np.mean(gains, axis=0) > 0.05).all()


def test_a_wide_table_is_screened_without_losing_its_edges():
    data = simulate("gp", 600, 30, edge_probability=0.08)
    assert score(fit(data.frame), data.truth)["edges_with_leans/f1"] > 0.9


@pytest.mark.parametrize("search", ["camuv", "order"])
@pytest.mark.parametrize("seed", range(4))
def test_knowledge_is_never_broken_even_where_it_is_wrong(search, seed):
    data = simulate("gp", 300, 7, seed=seed)
    first, second, *rest = sorted(data.truth.edges)
    knowledge = Knowledge(required=[first[::-1]], forbidden=[second, *rest[:2]])
    graph = CAMUV(search=search, knowledge=knowledge).fit(data.frame).graph_
    assert {(e.cause, e.effect) for e in graph.edges if e.given} == {first[::-1]}
    assert links(graph).isdisjoint([first, second, *rest[:2]])
    assert nx.is_directed_acyclic_graph(nx.DiGraph(list(links(graph))))


@pytest.mark.parametrize("search", ["camuv", "order"])
def test_context_explains_a_dependence_that_it_causes(search):
    a, b, c = noises(3, seed=1)
    sex = np.arange(800) % 3
    frame = pd.DataFrame({"a": a + 2 * sex, "b": b - sex**2, "sex": np.array(list("fmi"))[sex]})
    frame["c"] = np.cos(frame.a) * 2 + 0.5 * c
    graph = CAMUV(search=search, context=["sex"]).fit(frame.sample(frac=1, random_state=0)).graph_
    assert (edges(graph), leans(graph)) == ({("sex", "a"), ("sex", "b"), ("a", "c")}, {})


def test_sachs_gets_leans_and_a_warning(shared_data):
    frame = pd.read_csv(shared_data("sachs.2005.continuous.txt"), sep="\t")
    graph = fit(frame, transform="log")
    strengths = [pair.strength for pair in graph.hidden_pairs]
    assert strengths == pytest.approx(sorted(strengths, reverse=True), abs=1e-4)
    assert 8 <= len(links(graph)) <= 25
    assert "does not fit this table" in " ".join(graph.warnings)

"""The wide model against closed forms and peers."""

import math
from itertools import permutations

import numpy as np
import pytest
from scipy import optimize, stats

from camuv.model.columns import VALUE, Column
from camuv.model.design import design_of, replace_cause, with_causes
from camuv.model.entropy import entropy
from camuv.model.forms import THRESHOLDS, WIDE, fit
from camuv.model.mechanism import Mechanism
from camuv.model.score import LocalScore
from camuv.search.auto.structure.climbing import earlier, find_order
from camuv.search.auto.structure.sampling import Sampler
from camuv.search.auto.structure.scores import Scores

ROWS = 4000


def prepared(*values):
    rng = np.random.default_rng(0)
    columns = [Column(np.asarray(v, float), rng) for v in values]
    return columns, design_of(columns, np.zeros((len(values[0]), 0)))


def last_given_the_rest(*values):
    columns, design = prepared(*values)
    return Mechanism(design, columns[-1], len(values) - 1, range(len(values) - 1)), columns


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.laplace(), stats.uniform(), stats.gamma(2), stats.t(4)]
)
def test_entropy_is_the_closed_form(law):
    values = law.rvs(20_000, random_state=1) / law.std()
    expected = law.entropy() - math.log(law.std())
    assert entropy(values.astype(np.float32)) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("scale", [lambda y: y, np.exp, np.tanh, lambda y: y**3 + y])
def test_the_gain_is_the_mutual_information_on_any_scale(scale):
    x, noise = np.random.default_rng(1).normal(size=(2, ROWS))
    mechanism, _ = last_given_the_rest(x, scale(x + noise))
    assert mechanism.form.gain / ROWS == pytest.approx(math.log(2) / 2, abs=0.03)


@pytest.mark.parametrize(
    ("effect", "phrase"),
    [
        (lambda a, b, e: a + b + e, "own scale, straight lines"),
        (lambda a, b, e: np.sin(2 * a) + b + e, "own scale, curves"),
        (lambda a, b, e: a + b + a * b + e, "own scale, straight lines, products"),
        (lambda a, b, e: a + b + np.exp(a / 2) * e, "own scale, straight lines, changing spread"),
        (lambda a, b, e: np.exp(a**2 / 2 + b + e / 2), "learned scale, curves"),
        (lambda a, b, e: a + b + e > 0, "binary, straight lines"),
        (lambda a, b, e: np.digitize(a + b + e, [-1, 0, 2]), "ordinal, straight lines"),
        (lambda a, b, e: np.maximum(a + b + e, 0), "pile and thresholds, straight lines"),
    ],
)
def test_each_effect_gets_the_form_that_made_it(effect, phrase):
    a, b, noise = np.random.default_rng(12).normal(size=(3, 1500))
    assert last_given_the_rest(a, b, effect(a, b, noise))[0].describe() == phrase


def test_thresholds_reach_the_probit_likelihood():
    a, b, noise = np.random.default_rng(3).normal(size=(3, 2000))
    levels = np.digitize(1.5 * a - b + noise, [-1, 0.5])

    def loss(p):
        cuts, mean = np.array([-np.inf, p[2], p[2] + abs(p[3]), np.inf]), p[0] * a + p[1] * b
        return -np.log(np.subtract(*stats.norm.cdf([cuts[levels + 1], cuts[levels]] - mean))).sum()

    expected = (
        2000 * stats.entropy(np.bincount(levels)) - optimize.minimize(loss, [1, -1, -1, 1]).fun
    )
    form = last_given_the_rest(a, b, levels)[0].form
    assert form.scale == THRESHOLDS
    assert form.gain == pytest.approx(expected - 2, abs=4)


@pytest.mark.parametrize("scale", [lambda y: y, np.exp])
def test_a_mechanism_gives_its_rows_back(scale):
    a, b, noise = np.random.default_rng(4).normal(size=(3, 1000))
    effect = scale(np.tanh(a) + b + a * b / 2 + np.exp(b / 3) * noise / 2)
    mechanism, columns = last_given_the_rest(a, b, effect)
    inputs = np.vstack([columns[0].at(a), columns[1].at(b)])
    again = mechanism.outcome(inputs, mechanism.noise(np.random.default_rng(0)))
    assert np.quantile(np.abs(again - effect), 0.98) < 1e-2 * effect.std()


def test_an_idle_parent_seldom_gains_its_penalty():
    rng = np.random.default_rng(5)
    laws = [rng.normal, rng.uniform, rng.lognormal, rng.laplace, lambda size: rng.poisson(2, size)]
    _, design = prepared(*(law(size=500) for law in laws * 4))
    gains = [
        fit(design, i, np.array([j]))[0][WIDE] - fit(design, i, np.zeros(0, np.int64))[0][WIDE]
        for i, j in permutations(range(20), 2)
    ]
    assert np.mean(np.array(gains) > 4) < 0.02


def test_updated_products_are_those_of_the_functions():
    rng = np.random.default_rng(6)
    columns = [Column(values, rng) for values in rng.normal(size=(60, 2500))]
    design = design_of(columns, rng.normal(size=(2500, 2)))
    replace_cause(design, 3, Column(rng.uniform(size=2500), rng))
    design = with_causes(design, rng.normal(size=(2, 5, 2500)).astype(np.float32))
    functions = design.functions.astype(float)
    np.testing.assert_allclose(design.gram, functions @ functions.T / 2500, atol=1e-9)
    expected = design.scales[:, VALUE] @ functions.T / 2500
    np.testing.assert_allclose(design.cross[:, VALUE], expected, atol=1e-9)


def five_variables(seed, rows):
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.uniform(0.3, 1, (5, 5)) * (rng.random((5, 5)) < 0.6), 1)
    values = rng.normal(size=(rows, 5)) @ np.linalg.inv(np.eye(5) - weights)
    score = LocalScore(prepared(*values.T[rng.permutation(5)])[0], np.zeros((rows, 0)))
    return Scores([score], [31 ^ 1 << i for i in range(5)], [0] * 5, 4.0), rng


def totals_of_every_order(scores):
    for i in range(5):
        for mask in range(32):
            scores.gain(i, mask & ~(1 << i))
    return {
        order: sum(scores.known(i, mask)[0] for i, mask in zip(order, earlier(order), strict=True))
        for order in permutations(range(5))
    }


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_of_all_orders(seed):
    scores, rng = five_variables(seed, 500)
    found = find_order(scores, Sampler(scores), rng, 9, lambda *_: None)
    totals = totals_of_every_order(scores)
    assert totals[tuple(found)] == pytest.approx(max(totals.values()), abs=0.5)


def test_sampled_margins_are_those_of_all_orders():
    scores, rng = five_variables(0, 100)
    totals = totals_of_every_order(scores)
    margins, _ = Sampler(scores).survey(WIDE, range(5), [3.0], rng)
    for a, b in permutations(range(5), 2):
        first = max(t for order, t in totals.items() if order.index(a) < order.index(b))
        second = max(t for order, t in totals.items() if order.index(a) > order.index(b))
        assert margins[a, b] == pytest.approx(first - second, abs=0.5)

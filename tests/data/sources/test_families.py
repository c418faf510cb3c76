import pickle
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from camuv import InputError, simulate
from camuv.data import Truth
from camuv.data.sources.simulation import FAMILIES
from camuv.data.sources.simulation._curves import MONOTONE
from camuv.data.sources.simulation._noises import DEPENDENCES, LAWS
from camuv.data.sources.simulation._scales import _count
from camuv.data.sources.simulation.recipes import RECIPES, random_recipe

NOTHING_HIDDEN = {"n_confounders": 0, "n_mediators": 0}
PAIR = {"n_variables": 2, "edge_probability": 1, **NOTHING_HIDDEN}


def digraph(data):
    graph = nx.DiGraph(list(data.truth.edges))
    graph.add_nodes_from(data.frame)
    return graph


def partial_correlation(frame, a, b, given):
    precision = np.linalg.inv(frame[[a, b, *given]].corr())
    return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])


def pair(recipe, seed, rows=5000):
    data = simulate(recipe, rows, seed=seed, **PAIR)
    ((cause, effect),) = data.truth.edges
    return data.frame[cause], data.frame[effect]


@pytest.mark.parametrize("family", RECIPES)
def test_a_seed_fixes_the_table_and_its_graph(family):
    first, again, larger = (simulate(family, rows, seed=3) for rows in (100, 100, 400))
    assert first.frame.equals(again.frame)
    assert first.truth == larger.truth != simulate(family, 100, seed=4).truth


@pytest.mark.parametrize("name", LAWS)
def test_every_law_has_mean_0_and_variance_1(name):
    rng = np.random.default_rng(1)
    for _ in range(3):
        noise = LAWS[name](rng)(100_000, rng)
        assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=0.04)


@pytest.mark.parametrize("name", MONOTONE)
def test_the_monotone_curves_rise(name):
    rng = np.random.default_rng(0)
    for _ in range(20):
        assert (np.diff(MONOTONE[name](rng)(np.linspace(-4, 4, 200))) > 0).all()


def test_counts_are_poisson():
    luck = (np.arange(20_000) + 0.5) / 20_000
    for seed in range(3):
        counts = _count(luck, np.random.default_rng(seed))(np.ones(len(luck)), luck)
        assert np.mean(counts == stats.poisson.ppf(luck, counts.mean())) > 0.999


def test_linear_gaussian_tables_have_the_independences_of_their_graph_and_no_others():
    data = simulate("linear_gaussian", 20_000, 8, seed=1, **NOTHING_HIDDEN)
    graph = digraph(data)
    order = list(nx.topological_sort(graph))
    for a, b in combinations(order, 2):
        given = set(graph.predecessors(b)) - {a}
        assert (abs(partial_correlation(data.frame, a, b, given)) > 0.03) == graph.has_edge(a, b)
    assert stats.normaltest(data.frame).pvalue.min() > 0.001


def test_a_linear_total_effect_is_the_slope_that_the_back_door_gives():
    options = {"family": "linear_gaussian", "seed": 2, "n_variables": 6, "edge_probability": 0.6}
    data = simulate(n_rows=50_000, **options, **NOTHING_HIDDEN)
    for name in data.frame:
        low, high = (simulate(n_rows=2, do={name: x}, **options, **NOTHING_HIDDEN) for x in (0, 1))
        design = data.frame[[name, *digraph(data).predecessors(name)]].assign(one=1)
        slopes = np.linalg.lstsq(design, data.frame)[0][0]
        assert (high.frame - low.frame).mean().to_numpy() == pytest.approx(slopes, abs=0.03)


@pytest.mark.parametrize("family", FAMILIES)
def test_an_intervention_moves_the_descendants_and_nothing_else(family):
    data = simulate(family, 300, 6, seed=5)
    graph = digraph(data)
    name = max(data.frame, key=lambda name: (graph.in_degree(name) > 0, graph.out_degree(name)))
    value = data.frame[name].max()
    forced = simulate(family, 300, 6, seed=5, do={name: value})
    moved = set(data.frame.columns[(forced.frame - data.frame).abs().max() > 1e-3])
    assert moved == {name} | nx.descendants(graph, name)
    assert (forced.frame[name] == value).all()
    assert forced.truth.edges == {edge for edge in data.truth.edges if edge[1] != name}


@pytest.mark.parametrize("family", [f for f in FAMILIES if f not in ("measured", "mixed")])
def test_setting_a_column_to_the_value_that_it_had_changes_nothing_in_that_row(family):
    """With feedback, this holds only if the row is an equilibrium."""
    frame = simulate(family, 20, 5, edge_probability=0.6, seed=1).frame
    for row, name in enumerate(frame):
        do = {name: frame[name][row]}
        forced = simulate(family, 20, 5, edge_probability=0.6, seed=1, do=do).frame
        assert forced.loc[row].to_numpy() == pytest.approx(frame.loc[row].to_numpy(), abs=1e-3)


def test_only_feedback_has_cycles():
    cyclic = {f for f in FAMILIES if not nx.is_directed_acyclic_graph(digraph(simulate(f, 5)))}
    assert cyclic == {"feedback"}


@pytest.mark.parametrize("count", [1, 2])
def test_the_hidden_values_explain_all_dependence_in_a_table_without_edges(count):
    data = simulate("linear_gaussian", 20_000, 8, 0, 0, 0, seed=1, n_hidden_causes=count)
    both = data.frame.join(data.hidden_values)
    assert len(data.truth.hidden_causes) == count
    for cause, effects in zip(data.hidden_values, data.truth.hidden_causes, strict=True):
        assert {name for name in data.frame if abs(both[name].corr(both[cause])) > 0.03} == effects
        assert len(effects) >= 4
        assert set(map(frozenset, combinations(effects, 2))) <= data.truth.hidden_pairs
    for a, b in combinations(data.frame, 2):
        assert abs(partial_correlation(both, a, b, data.hidden_values)) < 0.03


@pytest.mark.parametrize("family", ["paper", "mixed"])
def test_the_truth_says_what_lies_behind_a_hidden_pair(family):
    both = frozenset(("x0", "x1"))
    confounded, mediated = (simulate(family, 5, 2, c, 1 - c, 0).truth for c in (1, 0))
    assert confounded.hidden_pairs == mediated.hidden_pairs == confounded.confounded == {both}
    assert (confounded.mediated, confounded.edges, mediated.confounded) == (set(), set(), set())
    assert mediated.mediated == mediated.edges != set()
    assert mediated.hidden_causes == ()


def test_a_truth_from_before_the_added_fields_loads_and_is_equal():
    truth = simulate(n_rows=5).truth
    old = object.__new__(Truth)
    vars(old).update(edges=truth.edges, hidden_pairs=truth.hidden_pairs)
    loaded = pickle.loads(pickle.dumps(old))
    assert (loaded, loaded.mediated) == (truth, None)


@pytest.mark.parametrize("ratio", [0.5, 3.0])
def test_the_signal_to_noise_ratio_sets_the_correlation(ratio):
    recipe = replace(RECIPES["linear_gaussian"], signal_to_noise=(ratio, ratio), weights=(1, 1))
    found = np.mean([abs(np.corrcoef(pair(recipe, seed))[0, 1]) for seed in range(8)])
    assert found == pytest.approx(ratio / np.hypot(1, ratio), abs=0.02)


def test_measurement_error_weakens_a_correlation_as_spearman_said():
    exact = replace(RECIPES["linear_gaussian"], signal_to_noise=(1e3, 1e3))
    noisy = replace(exact, measured=1, measurement_error=(0.5, 0.5), rounding=(0.1, 0.1))
    cause, effect = pair(noisy, 0)
    assert abs(cause.corr(effect)) == pytest.approx(1 / 1.25, abs=0.03)
    assert cause.nunique() < 120


@pytest.mark.parametrize("spread", [0, 1])
def test_the_spread_follows_a_cause_only_when_asked(spread):
    cause, effect = pair(replace(RECIPES["linear_gaussian"], spread=spread), 0)
    residual = effect - np.polyval(np.polyfit(cause, effect, 1), cause)
    assert (abs(cause.corr(residual.abs())) > 0.1) == bool(spread)


@pytest.mark.parametrize(("family", "interacts"), [("additive", False), ("products", True)])
def test_one_causes_effect_depends_on_the_other_only_in_a_product(family, interacts):
    options = {"n_rows": 2, "n_variables": 3, "edge_probability": 1, **NOTHING_HIDDEN}
    a, b, effect = nx.topological_sort(digraph(simulate(family, **options)))
    corners = [{a: x, b: y} for x in (-1, 1) for y in (-1, 1)]
    values = [simulate(family, do=do, **options).frame[effect][0] for do in corners]
    assert (abs(np.dot(values, [1, -1, -1, 1])) > 1e-9) == interacts


def test_lognormal_columns_have_normal_logarithms():
    for column in pair(replace(RECIPES["linear_gaussian"], lognormal=1), 0):
        assert stats.skew(column) > 1.5
        assert stats.normaltest(np.log(column)).pvalue > 0.001


def test_discrete_tables_have_every_kind_of_column():
    frame = simulate("discrete", 500, 30, edge_probability=0.1).frame
    levels, whole = frame.nunique(), (frame % 1 == 0).all()
    assert {2, 5, 500} <= set(levels)
    assert (whole & (levels > 8)).any()
    assert (~whole & ((frame == 0).mean() > 0.15)).any()


@pytest.mark.parametrize("kind", DEPENDENCES)
def test_dependent_noise_keeps_its_variance_but_its_mean_is_far_less_sure(kind):
    rng = np.random.default_rng(0)
    process = DEPENDENCES[kind](500, rng)
    series = np.array([process(LAWS["uniform"](rng), rng) for _ in range(400)])
    assert series.var() == pytest.approx(1, abs=0.1)
    assert series.mean(axis=1).var() > 4 / 500


def test_dependent_rows_resemble_their_neighbours():
    def likeness(family):
        frames = (simulate(family, 500, 4, seed=seed).frame for seed in range(8))
        return np.mean([frame[name].autocorr() for frame in frames for name in frame])

    assert likeness("dependent_rows") > 0.2 > 0.03 > abs(likeness("additive"))


def test_flows_add_up_along_a_tree_under_shared_drivers():
    data = simulate("flows", 300, 15, **NOTHING_HIDDEN)
    graph = digraph(data)
    assert nx.is_arborescence(graph.reverse())
    for name, column in data.frame.items():
        assert (column > 0.8 * data.frame[list(graph.predecessors(name))].sum(axis=1)).all()
    assert data.truth.hidden_causes == (frozenset(data.frame),) * 2
    assert data.frame.corr().min(axis=None) > 0.2


def test_hubs_have_many_children_and_designed_inputs_leave_little_noise():
    hubs = digraph(simulate("hubs", 5, 20, **NOTHING_HIDDEN))
    hub = max(hubs, key=hubs.out_degree)
    assert (hubs.in_degree(hub), hubs.out_degree(hub) >= 7) == (0, True)
    assert np.median([abs(np.corrcoef(pair("near_noiseless", s))[0, 1]) for s in range(7)]) > 0.97


@pytest.mark.filterwarnings("error")
def test_random_recipes_give_finite_varying_tables_from_two_variables_up():
    rng = np.random.default_rng(0)
    for seed in range(120):
        size, hidden = 2 + seed % 7, seed % 3
        frame = simulate(random_recipe(rng), 200, size, 1, 1, 0.5, seed, hidden).frame
        assert frame.shape == (200, size)
        assert np.isfinite(frame).all(axis=None)
        assert (frame.nunique() > 1).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "lognormel"}, "Did you mean 'lognormal'"),
        ({"n_hidden_causes": 1}, "'paper' has no hidden causes"),
        ({"family": "mixed", "n_hidden_causes": -1}, "n_hidden_causes must be"),
        ({"do": {"y": 1}}, "columns are x0 to x9"),
        ({"do": {"x0": float("nan")}}, "finite number"),
        ({"do": "x0"}, "must map columns"),
        ({"family": "flows", "do": {"x0": 0}}, "always positive"),
    ],
)
def test_bad_settings_are_named(options, words):
    with pytest.raises(InputError, match=words):
        simulate(**options)

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from camuv import InputError
from camuv.data import load_diabetes
from camuv.data.checks import check_table
from tests.data.checks.advice import advised, edges, fit, links, said

CHAIN = {("a", "b"), ("b", "c")}


def with_gaps(frame, share, seed=0):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def filled(frame, **options):
    table = check_table(frame, incomplete="fill", **options)
    return pd.DataFrame(table.original, frame.index[table.rows], table.names)


def test_auto_drops_unless_most_rows_would_go(chain):
    few, many = with_gaps(chain, 0.1), with_gaps(chain, 0.2)
    table = check_table(few)
    np.testing.assert_array_equal(table.values, few.dropna())
    assert table.filled is None
    assert edges(fit(few, incomplete=advised(said(table), "incomplete"))) == CHAIN

    table = check_table(many)
    used = many.iloc[table.rows]
    np.testing.assert_array_equal(table.filled, used.isna())
    np.testing.assert_array_equal(table.values[~table.filled], used.to_numpy()[~table.filled])
    assert f"Filled {used.isna().sum().sum()} missing cells" in said(table)


def test_the_refusal_to_drop_most_rows_leads_to_the_graph(chain):
    gappy = with_gaps(chain, 0.2)
    with pytest.raises(InputError, match="more than half") as refusal:
        fit(gappy, incomplete="drop")
    assert edges(fit(gappy, incomplete=advised(str(refusal.value), "incomplete"))) == CHAIN


def test_much_filling_is_a_warning_and_true_links_stay_with_another_seed(chain):
    graphs = [fit(with_gaps(chain, 0.3), random_state=seed) for seed in (0, 1)]
    assert "another seed" in graphs[0].warnings[0]
    assert links(graphs[0]) & links(graphs[1]) == set(map(frozenset, CHAIN))


def test_draws_follow_a_u_shape_both_ways():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 1000)
    gappy = with_gaps(pd.DataFrame({"x": x, "y": x**2 + rng.normal(0, 0.2, 1000)}), 0.15)
    drawn = filled(gappy)
    for name in "xy":
        rows = drawn[gappy.loc[drawn.index, name].isna()]
        assert stats.kstest(rows.y - rows.x**2, stats.norm(0, 0.2).cdf).pvalue > 0.01
        assert (rows.x > 0).mean() == pytest.approx(0.5, abs=0.15)


def test_cells_that_are_missing_because_of_another_column_are_drawn_without_bias():
    x, noise = np.random.default_rng(0).normal(size=(2, 7000))
    frame = pd.DataFrame({"x": x, "y": x + noise, "cured": 1.0 * (x > noise[::-1])})
    gappy = frame.copy()
    gappy.loc[(x > 0) & (np.arange(7000) % 3 > 0), ["y", "cured"]] = np.nan
    assert gappy.y.mean() < -0.3
    np.testing.assert_allclose(filled(gappy).mean(), frame.mean(), atol=0.04)
    assert set(filled(gappy).cured) == {0, 1}


def test_independent_columns_stay_as_uncorrelated_as_chance_has_them():
    frame = pd.DataFrame(np.random.default_rng(0).exponential(size=(400, 30)))
    scores = filled(with_gaps(frame, 0.25)).corr("spearman").to_numpy()[np.triu_indices(30, 1)]
    assert 400 * scores.var() == pytest.approx(1, abs=0.2)


def test_draws_depend_on_the_seed_and_not_on_order_or_units(chain):
    gappy = with_gaps(chain.assign(k=(chain.b > 1) + (chain.d > 0) * 1.0), 0.15)
    drawn = filled(gappy)
    units = pd.Series([1e-9, -3, 1e12, 1, 2], gappy.columns)
    other = filled((gappy * units + 5 * units).sample(frac=1, random_state=0).iloc[:, ::-1])
    np.testing.assert_allclose(
        (other / units - 5).loc[drawn.index, drawn.columns], drawn, atol=1e-9
    )
    assert not filled(gappy, seed=1).equals(drawn)


def test_a_mostly_empty_column_and_a_computed_one_are_left_out(chain):
    table = check_table(chain.assign(rare=chain.d[:100] ** 3))
    assert (table.values.shape, table.filled) == ((500, 4), None)
    assert "'rare': most of its cells are missing" in said(table)
    assert list(filled(with_gaps(chain.assign(total=chain.a + chain.b), 0.15))) == list("abcd")


def test_draws_heed_groups_subjects_and_the_past():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 600))
    label = np.arange(600) // 6
    sign, own = np.where(label < 50, 1, -1), rng.normal(size=100)[label]
    for signal, labels, options in (
        (sign * x, sign, {"group": "k"}),
        (sign, sign, {"context": ["k"]}),
        (own, label, {"subject": "k"}),
        (np.roll(x, 1), 0, {"lags": 1}),
    ):
        frame = pd.DataFrame({"x": x, "y": signal + 0.2 * noise, "k": labels})
        frame.loc[3::7, "y"] = np.nan
        errors = (filled(frame, **options).y - pd.Series(signal))[frame.y.isna()]
        assert errors.std() < 0.35, options


def test_a_label_is_never_drawn(chain):
    frame = with_gaps(chain, 0.2).assign(site=["x", "y", None, None, None] * 100)
    with pytest.raises(InputError, match="labels are never drawn"):
        check_table(frame, context=["site"])
    assert edges(fit(frame.fillna({"site": "unknown"}), context=["site"])) == CHAIN


@pytest.fixture
def readings():
    return pd.DataFrame(
        np.random.default_rng(0).uniform(20, 40, (400, 4)).round(1), columns=list("abcd")
    )


@pytest.mark.parametrize("code", [-200, 0, 99, -9, 55.5, 500, np.mean, np.median])
def test_a_stand_in_is_pointed_out_and_the_advice_removes_its_links(readings, code):
    for name in "abc":
        rest = readings[name][80:]
        readings.loc[:79, name] = code(rest) if callable(code) else code
    graph = fit(readings)
    assert links(graph)
    assert all(f"'{name}'" in graph.warnings[0] for name in "abc")
    assert "'d'" not in graph.warnings[0]
    graph = fit(readings, missing=advised(graph.warnings[0], "missing"))
    assert (links(graph), graph.warnings) == (set(), ())


def test_the_advice_spares_the_true_zeros_of_another_column(readings):
    frame = readings.assign(children=np.random.default_rng(0).poisson(1, 400))
    frame.loc[:39, "a"] = 0
    assert advised(check_table(frame).warnings[0], "missing") == ["a:0"]
    for missing in (["a:0"], {"a": 0}, {"a": [0]}):
        np.testing.assert_array_equal(check_table(frame, missing=missing).values, frame[40:])
    with pytest.raises(InputError, match="Did you mean 'children'"):
        check_table(frame, missing=["childern:0"])
    assert len(check_table(frame, missing=["Err:502"]).values) == 400


@pytest.mark.parametrize(
    "codes", [[9], [8, 9], [-1], [-9, -8, -7], [97, 98, 99], [-9, 999], [3.02]]
)
def test_codes_among_answers(readings, codes):
    answers = np.tile([1.0, 2, 3, 4, 5], 80)
    answers[:30] = np.resize(codes, 30)
    (warning,) = check_table(readings.assign(item=answers)).warnings
    assert list(map(float, advised(warning, "missing"))) == codes


def test_heaps_on_every_round_number_are_no_pile():
    assert check_table(load_diabetes().frame).warnings == ()


def test_true_zeros_counts_and_items_are_no_codes():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        columns = [
            (rng.gamma(0.8, 8, 300) * (rng.random(300) < 0.4)).round(1),
            (rng.lognormal(4, 0.8, 300) * (rng.random(300) < 0.7)).round(),
            *(rng.poisson(mean, 300) for mean in (0.2, 3, 30)),
            rng.negative_binomial(0.4, 0.05, 300),
            rng.normal(4, 1.2, 300).round().clip(1, 5),
            rng.normal(0, 1.2, 300).round().clip(-3, 3),
            rng.normal(80, 25, 300).round().clip(0, 100),
            rng.gamma(4, 2, 300).round() - 2,
            rng.choice([0, 1, 3, 10, 30, 100], 300),
        ]
        assert check_table(np.column_stack(columns)).warnings == ()

"""Rows that are not independent, and tables whose rows are no observations."""

import numpy as np
import pandas as pd
import pytest

from camuv import InputError
from camuv.analysis.resampling import resample
from camuv.data import read_table
from camuv.data.checks import check_table
from camuv.fitting.arrangement import Arrangement
from tests.data.checks.advice import advised, edges, fit, links, said

CHAIN = {("a", "b"), ("b", "c")}


def noise(rows, columns="abcdef", seed=0):
    cells = np.random.default_rng(seed).uniform(-1, 1, (rows, len(columns)))
    return pd.DataFrame(cells, columns=list(columns))


def panel(subjects=100, waves=4):
    """Independent columns, each mostly the subject's own."""
    own = noise(subjects, seed=1).to_numpy().repeat(waves, axis=0)
    frame = own + 0.3 * noise(subjects * waves)
    return frame.assign(subject=frame.index // waves, wave=frame.index % waves)


def test_copies_are_pointed_out_and_the_advice_removes_their_links():
    frame = pd.concat([noise(150).assign(No=range(150))] * 4).sample(frac=1, random_state=0)
    graph = fit(frame)
    assert links(graph)
    assert "Most rows are copies: 450 of the 600" in graph.warnings[0]
    graph = fit(frame, copies=advised(graph.warnings[0], "copies"))
    assert (links(graph), graph.warnings, graph.settings["rows"]) == (set(), (), 150)
    assert "No" not in graph.variables


@pytest.mark.parametrize("width", [2, 4, 6, 12])
def test_answers_that_agree_by_chance_are_no_copies(width):
    rng = np.random.default_rng(width)
    items = (3 + rng.normal(size=(800, 1)) + 0.7 * rng.normal(size=(800, width))).round().clip(1, 5)
    assert check_table(items).warnings == ()
    if width > 4:
        assert "copies" in check_table(np.vstack([items, items])).warnings[0]


def test_repeated_steps_of_a_series():
    frame = noise(300, "xy")
    frame["y"] += 2 * frame.x.shift(fill_value=0) ** 2
    doubled = frame.iloc[frame.index.repeat(frame.index % 3 + 1)].reset_index(drop=True)
    rule = advised(check_table(doubled, lags=1).warnings[0], "copies")
    assert fit(doubled, lags=1, copies=rule).edges == fit(frame, lags=1).edges != ()


LABELS = {
    "subject_id": lambda codes: codes,
    "Patient": lambda codes: 1000 + 7 * codes,
    "who": lambda codes: "P" + codes.astype(str),
    "plot": lambda codes: codes + 1,
}


@pytest.mark.parametrize("name", LABELS)
def test_clusters_are_pointed_out_and_the_advice_removes_their_links(name):
    frame = panel().sample(frac=1, random_state=0)
    frame[name] = LABELS[name](frame.pop("subject"))
    graph = fit(frame)
    assert links(graph)
    assert advised(graph.warnings[0], "subject") == name
    graph = fit(frame, subject=name)
    assert (links(graph), graph.warnings) == (set(), ())
    assert name not in graph.variables


def test_a_true_edge_outlasts_the_stricter_level():
    frame = panel()
    frame["b"] += 2 * frame.a**2
    graph = fit(frame.set_index(["subject", "wave"]), subject="subject", search="camuv")
    assert (edges(graph), graph.hidden_pairs) == ({("a", "b")}, ())
    assert f"lowered from 0.01 to {graph.settings['alpha']:g}" in said(graph)


def test_the_design_effect_is_kish_s():
    alike = 1 / (1 + 0.3**2)
    table = check_table(panel(400, 5), subject="subject")
    assert table.design_effect == pytest.approx(1 + 4 * alike**2, rel=0.05)
    assert check_table(noise(400).assign(k=np.arange(400) // 4), subject="k").design_effect == 1


def test_few_long_clusters_can_be_context_or_groups():
    frame = panel(12, 40).drop(columns="wave")
    graph = fit(frame, context=advised(check_table(frame).warnings[0], "context"))
    assert all("subject" in pair for pair in links(graph))
    with pytest.raises(InputError, match="only 4 values") as refusal:
        check_table(frame[:160], subject="subject")
    assert links(fit(frame[:160], group=advised(str(refusal.value), "group"))) == set()


def test_short_groups_are_pointed_to_subjects():
    with pytest.raises(InputError, match="fewer than 20") as refusal:
        check_table(panel(), group="subject")
    assert links(fit(panel(), subject=advised(str(refusal.value), "subject"))) == set()


def test_a_dose_with_replicates_is_no_subject():
    frame = noise(400).assign(dose=np.arange(400) // 20)
    frame[["a", "b"]] += np.sqrt(frame[["dose", "dose"]].to_numpy())
    table = check_table(frame)
    assert ("dose" in table.names, table.warnings) == (True, ())


def test_resamples_hold_whole_subjects_whatever_the_order():
    drawn = []
    for frame in (panel(), panel().sample(frac=1, random_state=0)):
        table = check_table(frame, subject="subject")
        rows = resample(table, Arrangement.of(table), np.random.default_rng(0))
        drawn.append(frame.subject.iloc[rows].value_counts().to_dict())
    assert drawn[0] == drawn[1]
    assert list(drawn[0].values()) == [4] * 80


@pytest.mark.parametrize("role", ["subject", "group"])
def test_short_series_are_pooled_in_any_order_and_skip_a_missed_wave(role):
    frame = panel(60, 6).sample(frac=0.85, random_state=0)
    table = check_table(frame, lags=1, **{role: "subject"})
    expected = frame.merge(frame.assign(wave=frame.wave + 1), on=["subject", "wave"])
    np.testing.assert_array_equal(table.values, expected.drop(columns=["subject", "wave"]))
    assert table.groups is None
    assert len(set(table.subjects)) == expected.subject.nunique()


def test_lags_across_subjects_are_pointed_out():
    frame = noise(400, "xy").assign(subject=np.arange(400) // 4)
    frame["y"] += 3 * frame.groupby("subject").x.shift().fillna(0) ** 2
    name = advised(check_table(frame, lags=1).warnings[0], "subject")
    assert links(fit(frame, lags=1, subject=name)) == {frozenset(("x[t-1]", "y"))}


DAYS = pd.date_range("2020", periods=400)
MONTHS = pd.date_range("1980", periods=400, freq="MS")
HOURS = pd.date_range("2020", periods=400, freq="h")
CLOCKS = {
    "dates": lambda f: f.assign(on=DAYS),
    "text": lambda f: f.assign(on=DAYS.strftime("%Y-%m-%d")),
    "day first": lambda f: f.assign(on=DAYS.strftime("%d/%m/%Y")),
    "months, day first": lambda f: f.assign(on=MONTHS.strftime("%d.%m.%Y")),
    "packed": lambda f: f.assign(on=DAYS.strftime("%Y%m%d").astype(int)),
    "periods": lambda f: f.assign(on=MONTHS.to_period()),
    "years": lambda f: f.assign(year=np.arange(1600, 2000)),
    "date and time": lambda f: f.assign(on=HOURS.strftime("%Y-%m-%d"), at=HOURS.strftime("%H:%M")),
    "jitter": lambda f: f.assign(on=HOURS + pd.to_timedelta(f.a * 200, "s")),
    "index": lambda f: f.set_axis(MONTHS),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_no_lag_crosses_a_gap_in_time(clock):
    frame, kept = noise(400, "ab"), np.random.default_rng(0).random(400) < 0.7
    gappy = CLOCKS[clock](frame)[kept]
    table = check_table(gappy if clock == "index" else gappy.reset_index(drop=True), lags=1)
    frame[~kept] = np.nan
    np.testing.assert_array_equal(table.values, pd.concat([frame, frame.shift()], axis=1).dropna())


def test_weekends_are_gaps_unless_nothing_would_be_left():
    frame = noise(400, "ab").assign(on=pd.bdate_range("2024-01-01", periods=400))
    assert [len(check_table(frame, lags=lags).values) for lags in (1, 5)] == [320, 395]


def test_uneven_times_can_be_taken_as_even():
    waits = np.random.default_rng(0).exponential(size=400).cumsum()
    frame = noise(400, "ab").assign(on=DAYS[0] + pd.to_timedelta(waits, "h"))
    assert "leave that column out with data.drop" in said(check_table(frame, lags=1))
    assert len(check_table(frame, lags=1, drop=["on"]).values) == 399


def test_stacked_series_are_pointed_to_subjects():
    frame = noise(400, "ab").assign(on=[*DAYS[:200]] * 2, shop=np.arange(400) // 200)
    assert "set data.subject" in check_table(frame, lags=1).warnings[0]
    table = check_table(frame, lags=1, subject="shop")
    assert (len(table.values), table.warnings) == (398, ())


@pytest.mark.parametrize("name", ["No", "Sr. No.", "X", "Nummer", "编号", "row_number", "ID"])
def test_a_row_number_goes_though_a_column_follows_it(chain, name):
    frame = chain.assign(d=chain.d + chain.index / 100, **{name: chain.index + 1})
    assert name not in check_table(frame).names


def test_a_counter_of_sorted_rows_goes_under_any_name_and_another_is_pointed_out(chain):
    assert "k" not in check_table(chain.sort_values("c").assign(k=range(500))).names
    frame = chain.assign(d=chain.d + chain.index / 100, k=range(500))
    assert edges(fit(frame, drop=advised(check_table(frame).warnings[0], "drop"))) == CHAIN


MATRICES = {
    "correlation": lambda f: f.corr(),
    "correlation, rounded": lambda f: f.corr().round(2).reset_index(),
    "correlation, lower": lambda f: f.corr().where(np.tri(f.shape[1], dtype=bool)),
    "correlation, with means": lambda f: pd.concat([f.agg(["mean", "std"]), f.corr()]),
    "correlation, with stars": lambda f: f.corr().map("{:.2f}*".format),
    "covariance": lambda f: f.cov().to_numpy(),
    "covariance, upper": lambda f: np.triu(f.cov()),
}


@pytest.mark.parametrize("width", [4, 25, 60])
@pytest.mark.parametrize("kind", MATRICES)
def test_a_matrix_is_refused_by_name(kind, width):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, width)).cumsum(axis=1))
    with pytest.raises(InputError, match=f"{kind.split(',')[0]} matrix"):
        check_table(MATRICES[kind](frame.add_prefix("v")))


def test_a_square_table_of_rows_is_no_matrix():
    rng = np.random.default_rng(0)
    for cells in (rng.normal(size=(25, 25)), rng.poisson(1, (25, 25)), rng.random((25, 25)) < 0.3):
        assert len(check_table(cells).values) == 25


def test_a_transposed_table_gets_a_hint_that_works(chain, tmp_path):
    chain.T.add_prefix("s").to_csv(path := tmp_path / "t.csv")
    with pytest.raises(InputError, match=r"transposed.*pd.read_csv\(path, index_col=0\).T"):
        check_table(read_table(path))
    assert edges(fit(pd.read_csv(path, index_col=0).T)) == CHAIN
    variables = np.random.default_rng(0).normal(size=(25, 50))
    assert "transposed" not in said(check_table(variables))
    assert "transposed" in check_table(variables + 10 * np.arange(25)[:, None]).warnings[0]

"""Tables that would give a wrong graph without a word."""

import numpy as np
import pandas as pd
import pytest

from camuv import InputError
from camuv.data import read_table
from camuv.data.checks import check_table
from camuv.graph.records.notes import record_of
from tests.data.checks.advice import said


def kinds(table):
    return {record_of(note).kind for note in table.notes}


def exam(seed=0, rows=1000):
    study, talent, noise, fee = np.random.default_rng(seed).normal(size=(4, rows))
    score = study + talent + 0.5 * noise
    return pd.DataFrame({"study": study, "talent": talent, "score": score, "fee": fee})


@pytest.mark.parametrize(
    "gaps", [lambda s: s > 0.3, lambda s: abs(s) > 1.6, lambda s: (s > 0) & (s.index % 3 > 0)]
)
def test_rows_whose_gaps_follow_an_outcome_are_filled_or_warned_of(gaps):
    frame = exam()
    frame["fee"] = frame.fee.mask(gaps(frame.score))
    for rule in ("auto", "drop"):
        (warning,) = check_table(frame, incomplete=rule).warnings
        assert "The dropped rows differ from the others in 'score'" in warning
    table = check_table(frame, prefer_filling=True)
    np.testing.assert_array_equal(table.values[:, :3], frame.iloc[:, :3])
    assert not table.warnings


def test_gaps_at_random_or_by_site_are_dropped_without_alarm():
    for seed in range(30):
        frame = exam(seed, 300).assign(site=np.arange(300) % 2)
        frame["score"] += 3 * frame.site
        chance = np.random.default_rng(seed + 100).random(300)
        frame["fee"] = frame.fee.mask(chance < 0.1 + 0.4 * frame.site)
        assert kinds(check_table(frame, context="site", prefer_filling=True)) == {
            "dropped_incomplete"
        }


def people(seed=0):
    e = np.random.default_rng(seed).normal(size=(4, 600))
    height = 170 + 9 * e[0]
    weight = 75 + 0.7 * (height - 170) + 11 * e[1]
    waist = 20 + 0.9 * weight + 4 * e[2]
    return pd.DataFrame({"height": height, "weight": weight, "waist": waist, "age": 50 + 9 * e[3]})


@pytest.mark.parametrize("digits", [0, 1])
@pytest.mark.parametrize(
    "formula",
    [
        lambda t: t.weight / (t.height / 100) ** 2,
        lambda t: 100 * t.waist / t.height,
        lambda t: (t.height + t.weight + t.age) / 3,
        lambda t: t.weight / 6.35 * 2,
        lambda t: 100 * t.weight / (t.weight + t.age),
    ],
    ids=["bmi", "percent", "mean", "units", "share"],
)
def test_a_computed_and_rounded_column_is_left_out_whatever_its_name(formula, digits):
    frame = people().round(1)
    table = check_table(frame.assign(q=formula(frame).round(digits)))
    assert table.names == tuple(frame)
    assert "Left out 'q'" in said(table)


def test_a_column_that_was_computed_before_its_sources_were_rounded_goes_too():
    frame = people().assign(bmi=lambda t: t.weight / (t.height / 100) ** 2)
    assert "bmi" not in check_table(frame.round({"height": 0, "weight": 1, "bmi": 2})).names


def test_small_true_noise_is_no_rounding():
    for seed in range(10):
        frame = people(seed).round(1)
        noise = np.random.default_rng(seed + 100).uniform(-0.25, 0.25, 600)
        table = check_table(frame.assign(q=(frame.weight + frame.age + noise).round(1)))
        assert "q" in table.names


@pytest.mark.parametrize("dose", [np.ones(40), np.linspace(1, 2, 40)], ids=["flag", "dose"])
def test_a_rare_treatment_with_a_large_effect_keeps_its_rows(dose):
    frame = exam(rows=5000).assign(treated=np.r_[dose, np.zeros(4960)])
    frame["fee"] += 50 * frame.treated
    table = check_table(frame)
    assert table.values.shape == frame.shape
    assert "'treated' sets those rows apart" in said(table)


def test_a_wild_row_can_be_kept_as_it_is():
    frame = exam()
    frame.loc[7, ["study", "score"]] = 500
    assert len(check_table(frame).values) == 999
    np.testing.assert_array_equal(check_table(frame, outliers="keep").values, frame)
    with pytest.raises(InputError, match="Did you mean 'keep'"):
        check_table(frame, outliers="kept")


def test_unchanged_days_are_no_pile_but_zeros_among_z_scores_are():
    for seed in range(10):
        frame = exam(seed)
        zeros = frame.index % 10 < 1 + seed % 4
        for scale in (0.4, 1, 1.2):
            assert not check_table(frame.assign(fee=scale * frame.fee.mask(zeros, 0))).warnings
        fee = frame.fee.mask(zeros)
        scores = ((fee - fee.mean()) / fee.std()).fillna(0).round(2)
        assert "filled_pile" in kinds(check_table(frame.assign(fee=scores)))


def test_the_points_of_a_rating_with_some_cells_between_are_no_codes():
    rating = np.r_[np.repeat([0, 3.333, 6.667, 10], [9, 25, 20, 6]), np.linspace(3, 9.5, 15)]
    assert not check_table(exam(rows=75).assign(fee=rating)).warnings
    coded = np.where(rating == 0, -9, rating)
    assert "missing_code" in kinds(check_table(exam(rows=75).assign(fee=coded)))


def test_a_treatment_with_a_huge_effect_is_not_called_computed():
    frame = exam().assign(dose=lambda t: 1.0 * (t.index % 100 == 0))
    assert "maybe_computed" not in kinds(check_table(frame.assign(fee=frame.fee + 50 * frame.dose)))
    assert "maybe_computed" in kinds(check_table(frame.assign(dose=1.0 * (frame.fee > 2))))


def test_the_zeros_of_a_rare_dose_are_no_code():
    frame = exam()
    dose = (1.5 + np.tanh(frame.fee) / 2).where(frame.index % 25 == 0, 0)
    assert not check_table(frame.assign(fee=dose)).warnings


@pytest.mark.parametrize(("scale", "noise"), [(1, 0.015), (-1.8, 0.04)])
def test_a_near_copy_is_named_beside_its_original(scale, noise):
    frame = exam()
    copy = scale * (frame.study + noise * exam(1).fee) + 32
    table = check_table(frame.assign(study_2=copy))
    assert "'study' or its copy 'study_2'" in said(table)
    assert (len(table.names), table.warnings) == (5, ())
    assert not check_table(frame.assign(study_2=frame.study + 0.2 * exam(1).fee)).notes


@pytest.mark.parametrize("missing", [["fee:0"], ["fee: 0"], {"fee": 0}])
def test_the_reader_takes_a_code_for_one_column(tmp_path, missing):
    (tmp_path / "t.csv").write_text("score,fee\n0,0\n1,2\n")
    frame = read_table(tmp_path / "t.csv", missing=missing)
    assert frame.isna().to_numpy().tolist() == [[False, True], [False, False]]
    with pytest.raises(InputError, match="'exam fee' is not a column"):
        read_table(tmp_path / "t.csv", missing=["exam fee:0"])


@pytest.mark.parametrize("entry", ["exam score:0", "mark:-1", "Score:0", "scor:none", "score=0"])
def test_a_code_for_a_column_that_is_not_there_is_refused(entry):
    with pytest.raises(InputError, match=r"data\.missing"):
        check_table(exam(), missing=[entry])


def test_words_with_a_colon_are_still_codes():
    frame = exam().astype({"fee": object})
    frame.loc[:2, "fee"] = words = ["Err:502", "99:99", "n/a: not asked"]
    assert len(check_table(frame, missing=words).values) == 997

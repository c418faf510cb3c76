"""Text without an order, taken in as variables."""

import numpy as np
import pandas as pd
import pytest

from camuv.data.checks import check_table
from tests.data.checks.advice import said

RNG = np.random.default_rng(0)
NUMBERS = pd.DataFrame(RNG.normal(size=(400, 2)), columns=["a", "b"])


def words(count):
    return np.random.default_rng(count).choice(
        [f"kind {chr(65 + k)}{k}" for k in range(count)], 400
    )


@pytest.mark.parametrize("kind", [str, "category"])
def test_a_category_joins_the_context_only_when_asked(kind):
    data = NUMBERS.assign(job=pd.Series(words(4)).astype(kind))
    assert check_table(data).context_names == ()
    table = check_table(data.drop(columns="b"), categories=True)
    assert table.context_names == table.categories == ("job",)
    assert np.array(table.context_levels[0])[table.context[:, 0]].tolist() == list(data.job)


def test_the_rarest_levels_are_pooled():
    data = NUMBERS.assign(job=words(20))
    table = check_table(data, categories=True)
    *kept, last = table.context_levels[0]
    sizes = data.job.value_counts()
    assert (len(kept), last) == (11, "other")
    assert sizes[kept].min() >= sizes.drop(kept).max()
    assert "Pooled the 9 rarest levels of 'job'" in said(table)


def test_ids_and_free_text_stay_out():
    data = NUMBERS.assign(patient_id=words(8), town=words(40), remark=[f"n{i}" for i in range(400)])
    table = check_table(data, categories=True)
    assert table.categories == ()
    assert "at most 30 levels" in said(table)


def test_missing_levels_cost_no_rows():
    table = check_table(
        NUMBERS.assign(job=pd.Series(words(3)).mask(NUMBERS.a > 1)), categories=True
    )
    assert len(table.values) == 400
    assert table.context_levels[0][-1] == "missing"


def test_a_category_that_repeats_another_column_goes_and_the_number_stays():
    job = pd.Series(words(6))
    data = NUMBERS.assign(
        job=job,
        sector=job.map(lambda word: "xyz"[int(word[-1]) % 3]),
        band=pd.cut(NUMBERS.a, [-9, -0.5, 0.5, 9], labels=["poor", "fair", "good"], ordered=False),
        school=words(5),
        years=pd.factorize(words(5))[0] * 2.0,
    )
    table = check_table(data, categories=True)
    assert (table.names, table.categories) == (("a", "b", "years"), ("job",))
    assert check_table(data, categories=True, drop="years").categories == ("job", "school")

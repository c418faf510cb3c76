import numpy as np
import pandas as pd
import pytest

from camuv import InputError
from camuv.data import read_table
from camuv.data.checks import check_table
from tests.data.checks.advice import advised, fit, links, said

WORDS = np.array(["low", "medium", "high"])


def column(table, name):
    return table.original[:, table.names.index(name)]


@pytest.mark.parametrize("words", [("no", "yes"), ("control", "active"), ("-", "+"), ("F", "M")])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_two_words_are_zero_and_one(chain, words, dtype):
    ones = (chain.c + chain.d > 0).astype(int)
    text = pd.Series(np.array(words)[ones], dtype=dtype)
    np.testing.assert_array_equal(column(check_table(chain.assign(e=text)), "e"), ones)


@pytest.mark.parametrize("search", ["camuv", "order"])
def test_two_words_give_the_graph_of_their_codes(chain, search):
    ones = chain.c + chain.d > 0
    text = np.where(ones, ["yes", " Yes"] * 250, "no")
    one, other = (fit(chain.assign(e=cells), search=search) for cells in (ones * 1, text))
    assert (one.edges, one.hidden_pairs) == (other.edges, other.hidden_pairs)
    assert any("e" in pair for pair in links(other))


def test_a_two_valued_cause_can_be_context(chain):
    frame = chain.assign(sex=["F", "M"] * 250, d=chain.d + [0, 1] * 250)
    assert "set data.context" in said(check_table(frame))
    assert ("sex", "d") in fit(frame, context=["sex"]).best_guess()


BINS = {
    "qcut": lambda b: pd.qcut(b, 4),
    "qcut as text": lambda b: pd.qcut(b, 4).astype(str),
    "labelled": lambda b: pd.qcut(b, 4, ["poor", "fair", "good", "best"]),
    "ages": lambda b: pd.qcut(b, 4, ["<9", "9-17", "18 to 100", "101+"]).astype(str),
    "money": lambda b: pd.qcut(
        b, 4, ["under $900", "$900-$1,999", "$2,000–$9,999", "over $9,999"]
    ).astype(str),
    "children": lambda b: pd.qcut(b, 4, ["0", "1", "2", "3 or more"]).astype(str),
}


@pytest.mark.parametrize("kind", BINS)
def test_bins_keep_their_order(chain, kind):
    table = check_table(chain.assign(b=BINS[kind](chain.b + chain.d)))
    np.testing.assert_array_equal(column(table, "b"), pd.qcut(chain.b + chain.d, 4, labels=False))


def test_the_note_on_text_leads_to_an_ordinal_variable(chain):
    codes = pd.qcut(chain.c + chain.d, 3, labels=False)
    frame = chain.assign(e=WORDS[codes])
    order = advised(said(check_table(frame)), "levels")
    for levels in (order, [order], {"e": order}):
        np.testing.assert_array_equal(column(check_table(frame, levels=levels), "e"), codes)
    assert {frozenset("ce"), frozenset("de")} <= links(fit(frame, levels=order))


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (["low", "high"], "'e' also holds 'medium'"),
        ({"e": ["low", "hihg", "medium"]}, "'e' also holds 'high'"),
        (["cold", "warm"], "no column in use"),
        ({"ee": list(WORDS)}, "Did you mean 'e'"),
        ("low", "two or more different levels"),
        (["low", "low"], "two or more different levels"),
    ],
)
def test_a_wrong_order_is_refused(chain, levels, message):
    with pytest.raises(InputError, match=message):
        check_table(chain.assign(e=WORDS[chain.index % 3]), levels=levels)


def test_an_unlisted_level_can_be_declared_missing(chain):
    frame = chain.assign(e=np.append(WORDS, "refused")[chain.index % 4])
    with pytest.raises(InputError, match=r"'refused'.*data.missing"):
        check_table(frame, levels=WORDS)
    table = check_table(frame, levels=WORDS, missing=["refused"])
    np.testing.assert_array_equal(column(table, "e"), [0, 1, 2] * 125)


def test_a_level_called_none_is_not_lost_in_silence(chain, tmp_path):
    order, path = ["None", "mild", "severe"], tmp_path / "t.csv"
    chain.assign(pain=np.array(order)[chain.index % 3]).to_csv(path, index=False)
    assert "data.default_missing=false" in said(check_table(read_table(path)))
    with pytest.raises(InputError, match=r"data.default_missing=false"):
        check_table(read_table(path), levels=order)
    table = check_table(read_table(path, default_missing=False), levels=order)
    np.testing.assert_array_equal(column(table, "pain"), chain.index % 3)

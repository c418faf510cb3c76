"""Headers of several rows, single quotes, and prose above a table."""

import re

import numpy as np
import pandas as pd
import pytest

from camuv import InputError
from camuv.data import read_table

VALUES = np.random.default_rng(0).normal(size=(25, 4)).round(2)
JOINED = ["left_mean", "left_sd", "right_mean", "right_sd"]
UNNAMED = ["x0", "x1", "x2", "x3"]


def body(delimiter=",", numbered=False):
    rows = [[i, *row] if numbered else row for i, row in enumerate(VALUES.tolist())]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def assert_table(frame, names):
    assert list(frame) == names
    np.testing.assert_array_equal(frame.iloc[:, -4:], VALUES)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("left,left,right,right\nmean,sd,mean,sd", JOINED),
        ("left,,right,\nmean,sd,mean,sd", JOINED),
        ("left,,right\nmean,sd,mean,sd", JOINED),
        ("Trial 7,,,\n\nleft,,right,\nmean,sd,mean,sd\nmm,mm,mm,mm", JOINED),
        ("2019,,2020,\nm,f,m,f", ["2019_m", "2019_f", "2020_m", "2020_f"]),
        ("a,a,b,b\n2019,2020,2019,2020", ["a_2019", "a_2020", "b_2019", "b_2020"]),
        ("a,,b,\n1,2,1,2", ["a_1", "a_2", "b_1", "b_2"]),
        ("mass,mass,size,size\nkg,lb,cm,m", ["mass_kg", "mass_lb", "size_cm", "size_m"]),
        ("age,blood,,dose\n,high,low,", ["age", "blood_high", "blood_low", "dose"]),
        ("age,person,,\n,sex,mass,size", ["age", "sex", "mass", "size"]),
        ("inputs,,outputs,\na,b,c,e", ["a", "b", "c", "e"]),
        ("a,b,c,e\nmm,mm,kg,kg", ["a", "b", "c", "e"]),
        ("a,b,c,e\n(mm),(mm),(kg),(kg)\n--,--,--,--", ["a", "b", "c", "e"]),
        ("Trial 7,,,\na,b,a,b", ["a", "b", "a_2", "b_2"]),
    ],
)
def test_headers_of_several_rows(read, header, names):
    assert_table(read(f"{header}\n{body()}"), names)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("index", [None, "id"])
@pytest.mark.parametrize("titled", [False, True])
@pytest.mark.parametrize(
    "levels",
    [
        [["left", "right"], ["mean", "sd"]],
        [["left", "right"], [2019, 2020]],
        [["eye"], ["left", "right"], ["mean", "sd"]],
        [["left", "right"], ["eye"], ["mean", "sd"]],
    ],
)
def test_the_column_levels_of_pandas(tmp_path, suffix, index, titled, levels):
    titles = ["one", "two", "three"][: len(levels)] if titled else None
    columns = pd.MultiIndex.from_product(levels, names=titles)
    frame = pd.DataFrame(VALUES, columns=columns).rename_axis(index)
    path = tmp_path / f"t.{suffix}"
    frame.to_csv(path) if suffix == "csv" else frame.to_excel(path)
    found = read_table(path)
    np.testing.assert_array_equal(found.iloc[:, -4:], VALUES)
    for name, parts in zip(found.columns[-4:], columns, strict=True):
        assert name.endswith("_".join(map(str, parts[-2:])))
    assert not index or found.columns[0] == index


def test_a_joined_header_can_be_declined(read):
    text = "left,,right,\nmean,sd,mean,sd\n" + body()
    assert "set data.skip_rows=1 and data.header=true" in read(text).attrs["notes"][0]
    assert_table(read(text, skip_rows=1, header=True), ["mean", "sd", "mean_2", "sd_2"])


def test_whole_numbers_under_repeated_names_are_data(read):
    frame = read("a,a,b,b\n1,2,1,2\n3,1,4,1\n5,2,2,2\n1,1,3,4\n")
    assert frame["a"].tolist() == [1, 3, 5, 1]


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " ", "|"])
def test_single_quotes(read, delimiter):
    rows = [
        ["'dose, daily'", "'k'", "'who'"],
        ["0.5", "'-1'", "'O''Brien'"],
        ["'1.5'", "'1'", '"it\'s"'],
        ["2.5", "'?'", r"'say \'a b\' or \"'"],
    ]
    frame = read("".join(delimiter.join(row) + "\n" for row in rows))
    assert list(frame) == ["dose, daily", "k", "who"]
    np.testing.assert_array_equal(frame.iloc[:, :2], [[0.5, -1], [1.5, 1], [2.5, np.nan]])
    assert frame["who"].tolist()[:2] == ["O'Brien", "it's"]


def test_other_apostrophes_stay(read):
    frame = read(
        "town,x',y',owner\n's-Hertogenbosch,1'234,2,the Smiths'\nAyr,'7,'8,\"a\nb,'c',d\"\n"
    )
    assert frame.to_dict("list") == {
        "town": ["'s-Hertogenbosch", "Ayr"],
        "x'": [1234, 7],
        "y'": [2, 8],
        "owner": ["the Smiths'", "a\nb,'c',d"],
    }


PROSE = [
    "TITLE: bean yields\n\nNOTES:\nEach row is one plot, weighed once.\nNone was lost.\n\nDATA:\n",
    "Yields of four beans\n",
    "Bean yields\nrecorded during one long wet summer\n\n",
    "The plots were sown, watered, weeded, and weighed in the autumn.\n",
    "Attributes:\n1. water in litres\n2. height in cm\n3. mass in g\n4. slope in degrees\n",
    "In 1998 there were 25 plots, of which 3 flooded.\nSee the report, page 12.\n\n",
    "Source: J. Doe's field notes\nThe farmers' own scales were used; they read to 0.01 kg.\n",
    "Figures from last year follow.\n1 2 3 4 5 6 mean square\nThey are kept for the record.\n",
    "This line, like the others, is part of a long licence.\n" * 60,
    "This is a longer licence, which goes on.\n" * 400,
]


@pytest.mark.parametrize("prose", PROSE, ids=range(len(PROSE)))
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("names", [["water", "height", "mass", "slope"], None])
def test_prose_is_skipped(read, prose, delimiter, names):
    header = delimiter.join(names) + "\n" if names else ""
    frame = read(prose + header + body(delimiter))
    assert_table(frame, names or UNNAMED)
    assert frame.attrs["notes"][0].startswith("Skipped line")
    assert frame.index[0] == (prose + header).count("\n") + 1


@pytest.mark.parametrize(
    ("header", "delimiter"),
    [
        (["Age of the child", "Is it ill?", "Size of the home", "Rate the care."], ","),
        (["Mass of seed", "Height of plant", "No. of pods", "Temp."], "   "),
        (["from", "to", "in", "Wt."], " "),
    ],
)
def test_wordy_names_are_no_prose(read, header, delimiter):
    assert_table(read(delimiter.join(header) + "\n" + body(delimiter)), header)


def test_wordy_names_above_padded_rows_are_no_prose(read):
    names = ["Area of the field", "Mass of the crop", "Age of the farmer", "Cost of the seed"]
    assert_table(read(",".join(names) + "\n" + body().replace("\n", ",,,\n")), names)


def test_a_line_of_figures_amid_prose_is_no_data(read):
    prose = "1 2 3 4\nare the certified values.\nNone of them is a row.\nData: a b c e\n"
    assert_table(read(prose + body(" ")), ["a", "b", "c", "e"])


@pytest.mark.parametrize("title", ["Bean yields per plot last summer", "Bean yields 1998"])
def test_a_title_that_could_be_a_header_is_refused_with_the_cure(read, title):
    text = f"{title}\n{body(' ')}"
    with pytest.raises(InputError, match=r"skip_rows=\d") as refusal:
        read(text)
    advised = int(re.search(r"skip_rows=(\d+)", str(refusal.value))[1])
    assert_table(read(text, skip_rows=advised), UNNAMED)


def test_an_open_quote_in_the_prose_can_be_skipped(read):
    text = '"Beans, as we grew them\na,b,c,e\n' + body()
    with pytest.raises(InputError, match=r"set data\.skip_rows"):
        read(text)
    assert_table(read(text, skip_rows=1), ["a", "b", "c", "e"])


def test_the_labels_of_a_matrix_are_handed_on(read):
    assert read(",a,b\na,1,0.5\nb,0.5,1\n").attrs["row_names"] == ("a", "b")
    assert "row_names" not in read(",a,b,c,e\n" + body(numbered=True)).attrs


def test_an_unnamed_index_of_dates_is_kept(read):
    text = pd.DataFrame(VALUES, pd.date_range("2020-01-01", periods=25), list("abce")).to_csv()
    assert_table(read(text), ["date", "a", "b", "c", "e"])
    assert_table(read(text, row_names=True), ["a", "b", "c", "e"])

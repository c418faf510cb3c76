import gzip
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from camuv import InputError
from camuv.data import limits, load_diabetes, read_table

NAN = np.nan

AB = {"a": [1.5, 3.5, 5.5], "b": [2, 4, 6]}
BODY = "1.5,2\n3.5,4\n5.5,6\n"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("My data, second try\na,b\n" + BODY, "Skipped line 1"),
        ("Title,\nYear,2024\n,\na,b\n" + BODY, "Skipped lines 1, 2"),
        ("a,b\n(mm),(kg)\n" + BODY, "Skipped line 2"),
        ("a,b\nmm,kg\n" + BODY, "Skipped line 2"),
        ("a,b\n-,-\n" + BODY, "Skipped line 2"),
        ("Trial\0\na,b\n" + BODY, "Skipped line 1"),
        ('```json\n{"a":1.5,"b":2}\n# x\n{"a":3.5,"b":4}\n{"a":5.5,"b":6}\n```', "1, 3, 6"),
        ("a,b\n" + BODY + "Source: the lab\n", "footer"),
        ("a,b\n" + BODY + "Total,12\n", "footer"),
        ("a,b\n" + BODY + "Mean,4\nSD,2\n", "footer"),
        ("a,b\n1.5,2\na,b\n3.5,4\n5.5,6\n", "repeat of the header"),
        ("a,b\n1.5,2\n#9,9\n3.5,4\n5.5,6\n", "comment"),
        ('"a" "b"\n"1" 1.5 2\n"2" 3.5 4\n"3" 5.5 6\n', "row names"),
        (",a,b\nx,1.5,2\ny,3.5,4\nz,5.5,6\n", "row names"),
        ("a,b\n$1.50,2\n$3.50,4\n$5.50,6\n", "$ sign"),
        ("a;b\n1,5 %;2\n3,5 %;4\n5,5 %;6\n", "% sign"),
        ("| a | b |\n|---|---|\n| 1.5 | 2 |\n| 3.5 | 4 |\n| 5.5 | 6 |\n", ""),
        ("a,b\r\r\n1.5,2\r\r\n3.5,4\r\r\n5.5,6\x1a", ""),
        ("a\t\tb\n1.5\t\t2\n3.5\t\t4\n+.55D1\t\t6\n", ""),
    ],
)
def test_layouts(read, text, note):
    frame = read(text)
    assert frame.to_dict("list") == AB
    assert note in " ".join(frame.attrs["notes"])


def test_a_clean_file_has_no_notes_and_is_indexed_by_line(read):
    frame = read("a,b\n1.5,2\n\n3.5,4\n")
    assert frame.attrs["notes"] == ()
    assert frame.index.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("a;b\n1.234;2\n950;3\n", {"thousands": "point"}, [1234, 950]),
        ("a;b\n1.234;2\n950;3\n", {"decimal": "point"}, [1.234, 950]),
        ("a;b\n1.234;2,5\n950;3\n", {}, [1234, 950]),
        ("a;b\n1,234;2.5\n950;3\n", {}, [1234, 950]),
        ("a;b\n1,234;2,5\n950;3\n", {}, [1.234, 950]),
        ('a,b\n"1,234",2\n950,3\n', {}, [1234, 950]),
        ('a,b\n"12,34,567",2\n(950),3\n', {}, [1234567, -950]),
        ("a,b\n−1.5,2\nInf,3\n", {}, [-1.5, np.inf]),
        ("a,b\n7,1\n－０．３５,2\n１２,3\n", {}, [7, -0.35, 12]),
        ("a,b\n０．３５,2\n7,3\n", {}, [0.35, 7]),
        ("a,b\nTRUE,2\nFALSE,3\nNA,4\n", {}, [1, 0, NAN]),
        ("a,b\n-999.0,2\nn.d.,3\n4,4\n", {"missing": [-999, "n.d."]}, [NAN, NAN, 4]),
        ("a,b\n#N/A,2\n3,4\n", {}, [NAN, 3]),
        ("a:b\n1:2\n3:4\n", {"delimiter": ":"}, [1, 3]),
        ("7,8\n1,2\n3,4\n", {"header": True}, [1, 3]),
        ("7,8\n1,2\n3,4\n", {}, [7, 1, 3]),
        ("0,1\n1.5,2.5\n3.5,4.5\n", {}, [1.5, 3.5]),
        ("0,1\n1.5,2.5\n3.5,4.5\n", {"header": False}, [0, 1.5, 3.5]),
        ("5,6\n7,8\na,b\n1,2\n3,4\n", {"skip_rows": 2}, [1, 3]),
        (",b\n1,2\n3,4\n", {"row_names": False}, [1, 3]),
        (",b\n1.5,2\n3.5,4\n", {}, [1.5, 3.5]),
        ("n,b\n1,2\n3,4\n", {"row_names": True}, [2, 4]),
    ],
)
def test_first_column(read, text, options, first):
    np.testing.assert_array_equal(read(text, **options).iloc[:, 0].to_numpy(float), first)


def test_names(read):
    assert list(read("a,a,a_2\n1,2,3\n4,5,6\n")) == ["a", "a_3", "a_2"]
    assert list(read("Body mass   Wing span\n1.5  2\n3.5  4\n")) == ["Body mass", "Wing span"]
    assert list(read("land,2019,2020,2021\nx,1.5,2.5,3.1\ny,3.5,4.5,7.2\n"))[1] == "2019"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("Größe,durée", "cp1252"), ("Температура,Давление", "cp1251"), ("身長の値,体重の値", "cp932")],
)
def test_legacy_code_pages(read, names, encoding):
    content = f"{names}\n{BODY}".encode(encoding)
    assert list(read(content, encoding=encoding)) == names.split(",")
    assert list(read(content)) == names.split(",")
    assert "data.encoding" in read(content).attrs["notes"][0]


def test_one_stray_byte_does_not_garble_the_names(read):
    frame = read("Größe,durée,site\n1,2,Lyon\n3,4,Z".encode() + b"\xfcrich\n")
    assert list(frame) == ["Größe", "durée", "site"]


def test_na_can_be_a_category(read):
    text = "region,b\nNA,1\nEU,2\nAS,3\n"
    assert read(text, default_missing=False)["region"].tolist() == ["NA", "EU", "AS"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b\n", {}, "no rows"),
        (bytes(range(256)) * 9, {}, "binary"),
        (pickle.dumps([1.0] * 9), {}, "pickle"),
        ('[{"a": 1, "b": 2}]', {}, "JSON"),
        (gzip.compress(b"a,b\n1,2\n" * 99)[:-9], {}, "damaged"),
        (b"PAR1\x15 cut short", {}, "not a valid Parquet"),
        ("a;b\n7;1\n1.234;2\n", {}, "'1.234' in column 'a', line 3.*data.thousands=point"),
        ("a\tb\n7\t1\n1,234\t2\n", {}, "1234 or 1.234"),
        ("a,b\n1,2\n3,4\n5,6,7\n8,9\n", {}, "Line 4 has 3 cells"),
        ("a b c\n1 2 3\n4   6\n7 8 9\n7 8 9\n", {}, "Line 3 has 2 cells"),
        ("x\n1,5\n1,7\n2,5\n", {}, "1 names, but the rows have 2"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "2 names, but the rows have 4"),
        ('a,b\n1,2\n3,"4\n5,6\n7,8\n', {}, "Line 3 opens a quote"),
        ("é,b\n1,2\n".encode("cp1252"), {"encoding": "utf-8"}, "data.encoding"),
        ("a,b\n1,2\n", {"encoding": "rot13"}, "data.encoding must"),
        ("a,b\n1,2\n", {"delimiter": "ab"}, "data.delimiter must"),
        ("a,b\n1,2\n", {"skip_rows": -1}, "data.skip_rows must"),
        ("a,b\n1,2\n", {"sheet": "one"}, "no sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_wrong_path_gets_the_nearest_file(tmp_path):
    (tmp_path / "cells.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'cells\.csv'"):
        read_table(tmp_path / "cell.csv")
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path)


def test_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["A trial"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.DataFrame(AB).to_excel(book, sheet_name="First", index=False)
        second = pd.DataFrame({"c": [1.234, 950, "#DIV/0!"], "d": ["1,5", "2,5", "3,5"]})
        second.to_excel(book, sheet_name="Second", index=False)
    assert read_table(path).to_dict("list") == AB
    assert "data.sheet" in read_table(path).attrs["notes"][0]
    for sheet in ("Second", 3):
        expected = [[1.234, 1.5], [950, 2.5], [NAN, 3.5]]
        np.testing.assert_array_equal(read_table(path, sheet=sheet), expected)
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read_table(path, sheet="Secnd")


def test_an_array_of_objects_is_not_unpickled(tmp_path):
    np.save(tmp_path / "t.npy", np.array([[1, "a"]], dtype=object))
    with pytest.raises(InputError, match="pickled"):
        read_table(tmp_path / "t.npy")


def test_limits(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="unpacks to over"):
        read(gzip.compress(b"1,2\n" * 250_000) * 4000)
    with pytest.raises(InputError, match="5,000 columns"):
        read(("1," * 6000 + "\n") * 3)
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    pd.DataFrame(np.zeros((101, 2)), columns=["a", "b"]).to_parquet(tmp_path / "t")
    for content in ("1,2\n" * 101, (tmp_path / "t").read_bytes()):
        with pytest.raises(InputError, match="100 rows"):
            read(content)


@pytest.mark.parametrize(
    "name",
    [
        "abalone.mixed.maximum.3.txt",
        "airfoil-self-noise.continuous.txt",
        "hitters.txt",
        "sachs.2005.continuous.txt",
    ],
)
def test_public_tables_read_as_pandas_reads_them(shared_data, name):
    path = shared_data(name)
    expected = pd.read_csv(path, sep="\t", na_values="*")
    found = read_table(path).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-14)


def test_diabetes_is_in_its_own_units():
    frame = load_diabetes().frame
    assert frame.shape == (442, 11)
    assert (frame["age"].min(), frame["age"].max()) == (19, 79)


def test_importing_the_package_is_light():
    code = "import sys, camuv.data; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

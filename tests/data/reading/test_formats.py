"""Stata, SPSS, SAS, Feather, JSON Lines, and the rarer kinds of archive and array."""

import bz2
import datetime
import gzip
import io
import json
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather

from camuv import CAMUV, InputError
from camuv.data import limits, read_table
from camuv.data.checks import check_table

NAN = np.nan
# Written with the ReadStat library, as R's haven writes them. The third dose is SAS's .A.
SAS_TABLE = Path(__file__).with_name("fixtures") / "trial.sas7bdat.gz"
SAS_CATALOG = SAS_TABLE.with_name("formats.sas7bcat")


def readstat(function, **settings):
    return lambda frame, path, **more: getattr(pytest.importorskip("pyreadstat"), function)(
        frame, str(path), **settings, **more
    )


def stata(version):
    return lambda frame, path: frame.to_stata(path, write_index=False, version=version)


WRITERS = {
    "stata 10": stata(114),
    "stata 13": stata(117),
    "stata 15": stata(119),
    "sav": readstat("write_sav"),
    "zsav": readstat("write_sav", compress=True),
    "por": readstat("write_por"),
    "xport 5": readstat("write_xport", file_format_version=5),
    "xport 8": readstat("write_xport", file_format_version=8),
    "feather": lambda frame, path: frame.to_feather(path),
    "feather zstd": lambda frame, path: frame.to_feather(path, compression="zstd"),
    "feather 1": lambda frame, path: feather.write_feather(frame, path, version=1),
    "json lines": lambda frame, path: frame.to_json(path, orient="records", lines=True),
}
pytestmark = pytest.mark.filterwarnings("ignore:.*Feather|.*feather")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


@pytest.fixture
def numbers():
    values = np.random.default_rng(0).normal(size=(101, 3)).round(3)
    values[3], values[4, 1] = 0, NAN
    return pd.DataFrame(values, columns=["A", "B", "C"])


@pytest.mark.parametrize("kind", WRITERS)
def test_numbers_come_back_packed_or_not(kind, numbers, path, read):
    WRITERS[kind](numbers, path)
    for found in (read_table(path), read(gzip.compress(path.read_bytes()))):
        assert list(found) == list(numbers)
        np.testing.assert_allclose(found, numbers, rtol=1e-14)
        assert found.index[0] == (0 if "feather" in kind else 1)
        assert found.attrs["notes"] == ()


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(
    ("limit", "most", "words"),
    [
        ("MAX_ROWS", 100, "100 rows"),
        ("MAX_COLUMNS", 2, "2 columns"),
        ("MAX_CELLS", 300, "300 cells"),
    ],
)
def test_limits(kind, limit, most, words, numbers, path, monkeypatch):
    WRITERS[kind](numbers, path)
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(InputError, match=words):
        read_table(path)


@pytest.mark.parametrize("kind", ["zsav", "feather", "feather zstd"])
def test_the_limit_on_bytes_counts_what_a_format_compresses(kind, path, monkeypatch):
    WRITERS[kind](pd.DataFrame({"a": ["x" * 200] * 2000}), path)
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    assert path.stat().st_size < limits.MAX_BYTES
    with pytest.raises(InputError, match="GiB"):
        read_table(path)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_short_is_refused(kind, numbers, path, read):
    WRITERS[kind](numbers, path)
    content = path.read_bytes()
    with pytest.raises(InputError, match=r"not a valid|cut short|not a whole"):
        read(content[: 2 * len(content) // 3 + 1])


@pytest.mark.parametrize("kind", ["sav", "por", "xport 8"])
def test_a_reader_that_is_an_extra_is_named(kind, numbers, path, monkeypatch):
    WRITERS[kind](numbers, path)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyreadstat", None)
        with pytest.raises(InputError, match=r"pyreadstat.*pip install 'camuv\[spss\]'"):
            read_table(path)
    assert read_table(path).shape == numbers.shape


@pytest.mark.parametrize("kind", ["stata 13", "xport 5"])
def test_stata_and_sas_need_no_extra(kind, numbers, path, monkeypatch):
    WRITERS[kind](numbers, path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert read_table(path).shape == numbers.shape


@pytest.fixture(params=["stata", "spss"])
def labelled(request, path):
    """Write columns with their value labels, and read them back."""

    def labelled(columns, labels, **options):
        frame = pd.DataFrame(columns)
        if request.param == "stata":
            frame.to_stata(path, write_index=False, version=118, value_labels=labels)
        else:
            WRITERS["sav"](frame, path, variable_value_labels=labels)
        return read_table(path, **options)

    return labelled


def test_a_scale_keeps_the_order_of_its_codes(labelled):
    labels = {4: "always", 1: "never", 3: "often", 2: "seldom"}
    column = labelled({"q": [4, 1, NAN, 3]}, {"q": labels})["q"]
    assert column.cat.ordered
    assert column.cat.categories.tolist() == ["never", "seldom", "often", "always"]
    assert column.cat.codes.tolist() == [3, 0, -1, 2]


@pytest.mark.parametrize(
    ("codes", "labels"),
    [
        ([1, 2, 3, 4, 5], {1: "worst", 5: "best"}),
        ([0, 10, 100], {0: "none", 10: "low", 100: "high"}),
        ([1, 2, 3], {1: "low", 2: "low", 3: "high"}),
        ([17.5, 40, 90], {90: "90 or older"}),
    ],
)
def test_codes_that_say_more_than_their_labels_stay(labelled, codes, labels):
    assert labelled({"q": codes}, {"q": labels})["q"].tolist() == codes


def test_labels_for_no_answer_are_missing_unless_kept(labelled):
    table = {"q": [1, 2, 3, 4, 9], "age": [30, 41, -1, 52, 28], "offer": [1, 2, 3, 1, 2]}
    labels = {
        "q": {1: "low", 2: "mid", 3: "high", 4: "Don't know", 9: "Refused"},
        "age": {-1: "Refused"},
        "offer": {1: "accepted", 2: "deferred", 3: "refused"},
    }
    frame = labelled(table, labels)
    assert frame["q"].cat.codes.tolist() == [0, 1, 2, -1, -1]
    assert frame.isna().sum().tolist() == [2, 1, 0]
    assert "set data.default_missing=false" in frame.attrs["notes"][0]
    assert labelled(table, labels, default_missing=False).notna().all(axis=None)


@pytest.mark.parametrize("missing", [7, "Other"])
def test_missing_takes_a_code_or_its_label(labelled, missing):
    labels = {"q": {1: "low", 2: "mid", 3: "high", 7: "other"}}
    frame = labelled({"q": [1, 2, 3, 7]}, labels, missing=[missing])
    assert frame["q"].cat.codes.tolist() == [0, 1, 2, -1]


def test_labels_without_an_order_can_be_context(labelled, numbers):
    labels = {"site": {1: "Lyon", 2: "Ayr", 3: "Graz"}}
    frame = labelled(numbers.assign(site=np.arange(101) % 3 + 1), labels)
    assert "name it in data.context" in frame.attrs["notes"][0]
    table = check_table(frame, context=["site"])
    assert (table.names, table.context_names) == (("A", "B", "C"), ("site",))
    assert len(np.unique(table.context)) == 3


def test_a_labelled_scale_gives_the_graph_of_its_codes(labelled, chain):
    coded = chain.assign(b=pd.qcut(chain["b"], 5, labels=False))
    frame = labelled(coded, {"b": dict(enumerate(["none", "few", "some", "many", "all"]))})
    found, expected = (CAMUV().fit(table).graph_ for table in (frame, coded))
    assert found.variables == expected.variables == ("a", "b", "c", "d")
    assert len(found.to_frame())
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_what_spss_declares(path):
    table = {"q": [1, 2, 3, 8], "pay": [10.5, -7, -9, 99], "site": [1, 2, 3, 1], "t": list("abXa")}
    WRITERS["sav"](
        pd.DataFrame(table),
        path,
        missing_ranges={"q": [8], "pay": [{"lo": -9, "hi": -1}, 99], "t": ["X"]},
        variable_value_labels={
            "q": {1: "never", 2: "sometimes", 3: "always", 8: "skipped"},
            "site": {1: "Lyon", 2: "Ayr", 3: "Graz"},
        },
        variable_measure={"q": "nominal", "site": "nominal"},
    )
    frame = read_table(path)
    assert frame.isna().sum().tolist() == [1, 3, 0, 1]
    assert frame["q"].cat.ordered
    assert frame["q"].cat.categories.tolist() == ["never", "sometimes", "always"]
    assert not frame["site"].cat.ordered
    assert "declares missing in 'q', 'pay', 't'" in frame.attrs["notes"][0]


def test_statas_lettered_missing_values_and_shared_labels(path):
    readstat("write_dta")(
        pd.DataFrame({"q": [1, 2, "a", 3], "r": [0.5, "z", 1.5, 2.5]}),
        path,
        missing_user_values={"q": ["a"], "r": ["z"]},
        variable_value_labels={"q": {1: "low", 2: "mid", 3: "high", "a": "skipped"}},
    )
    frame = read_table(path)
    assert frame["q"].cat.categories.tolist() == ["low", "mid", "high"]
    assert frame["q"].cat.codes.tolist() == [0, 1, -1, 2]
    np.testing.assert_array_equal(frame["r"], [0.5, NAN, 1.5, 2.5])


def test_sas(read, monkeypatch):
    frame = read(SAS_TABLE.read_bytes())
    assert list(frame) == ["dose", "grade", "site"]
    np.testing.assert_array_equal(frame.iloc[:, :2].T, [[0, 1.5, NAN, -2.25], [3, 1, 2, 1]])
    assert frame["site"].dropna().to_dict() == {1: "Köln", 3: "Ayr", 4: "Ayr"}
    with pytest.raises(InputError, match="not a valid SAS"):
        read(gzip.decompress(SAS_TABLE.read_bytes())[:-500])
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="3 rows"):
        read(SAS_TABLE.read_bytes())


@pytest.mark.parametrize("code", [0, 204])
def test_a_sas_file_that_names_no_encoding(read, code):
    content = bytearray(gzip.decompress(SAS_TABLE.read_bytes()))
    content[70] = code
    assert read(bytes(content))["site"][3] == "Ayr"


def sas_without_second_row():
    """As PROC SQL leaves it: the row stays, and a count, the page's type and a bitmap say so."""
    content = bytearray(gzip.decompress(SAS_TABLE.read_bytes()))
    with pd.read_sas(
        io.BytesIO(content), format="sas7bdat", iterator=True, encoding="utf-8"
    ) as sas:
        size, page, row = sas._int_length, len(content) - sas._page_length, sas.row_length
    content[content.index(b"\xf7" * 4) + 7 * size] = 1
    content[page + 4 * size] |= 0x80
    content[page + 3 * size : page + 4 * size] = bytes(size)
    content[page + 4 * size + 8 + 4 * row] = 0b0100_0000
    return bytes(content)


def test_rows_that_sas_has_deleted_are_left_out_or_refused(read, monkeypatch):
    pytest.importorskip("pyreadstat")
    frame = read(sas_without_second_row())
    np.testing.assert_array_equal(frame["dose"], [0, NAN, -2.25])
    assert frame["site"].tolist() == ["Köln", "Ayr", "Ayr"]
    assert "1 row that the file marks as deleted" in frame.attrs["notes"][0]
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"1 row that SAS has deleted.*camuv\[spss\]"):
        read(sas_without_second_row())


@pytest.mark.parametrize(
    ("kind", "formats", "second_day"),
    [
        ("sav", ["TIME8", "DTIME11", "DATE11", "DATETIME20"], [13_797_302_400] * 2),
        ("xport 5", ["TIME8.", "TOD8.", "DATE9.", "DATETIME20."], [21_916, 21_916 * 86_400]),
        ("xport 8", ["TIME8.", "HHMM5.", "YYMMDD10.", "E8601DT19."], [21_916, 21_916 * 86_400]),
    ],
)
def test_times_are_seconds_and_an_impossible_date_is_missing(kind, formats, second_day, path):
    times = [90_000, 30.5, NAN]
    days = [[value, 9.99e11, NAN] for value in second_day]
    frame = pd.DataFrame(dict(zip("ABCD", [times, times, *days], strict=True)))
    WRITERS[kind](frame, path, variable_format=dict(zip("ABCD", formats, strict=True)))
    found = read_table(path)
    np.testing.assert_array_equal(found[["A", "B"]].T, [times, times])
    for name in "CD":
        assert found[name].dropna().to_dict() == {1: pd.Timestamp("2020-01-02")}
    assert "count as missing in 'C', 'D'" in found.attrs["notes"][0]


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_old_stata_files_in_other_encodings(version, encoding, path):
    def stored(text):
        return text.encode(encoding).decode("latin-1")

    cities, grades = ["Москва", "Новосибирск"], ["низкий", "высокий"]
    pd.DataFrame({"city": list(map(stored, cities)), "grade": [0, 1]}).to_stata(
        path,
        write_index=False,
        version=version,
        value_labels={"grade": dict(enumerate(map(stored, grades)))},
    )
    for options in ({"encoding": encoding}, {}):
        assert read_table(path, **options).to_dict("list") == {"city": cities, "grade": grades}


@pytest.mark.parametrize("fault", ["import os; os._exit(139)", "import time; time.sleep(60)"])
def test_a_reader_that_crashes_or_hangs_gives_an_error(fault, numbers, path, tmp_path, monkeypatch):
    WRITERS["sav"](numbers, path)
    (tmp_path / "reader.py").write_text(fault)
    monkeypatch.setattr("camuv.data.reading.statistical.readstat._PROGRAM", tmp_path / "reader.py")
    monkeypatch.setattr("camuv.data.reading.statistical.readstat._SECONDS", 0.2)
    with pytest.raises(InputError, match=r"not a valid SPSS file.*Save it again"):
        read_table(path)


def test_a_damaged_sas_file_is_read_or_refused(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    whole = np.frombuffer(gzip.decompress(SAS_TABLE.read_bytes()), np.uint8)
    rng, refused = np.random.default_rng(0), 0
    for _ in range(100):
        content = whole.copy()
        content[rng.choice(np.flatnonzero(whole)[20:], 2)] = rng.integers(256, size=2)
        try:
            read(content.tobytes())
        except InputError:
            refused += 1
    assert refused > 10


def test_sas_labels_come_from_the_catalog_beside_it(tmp_path, monkeypatch):
    pytest.importorskip("pyreadstat")
    table = shutil.copy(SAS_TABLE, tmp_path)
    with pytest.raises(InputError, match=r"Name the \.sas7bdat beside it"):
        read_table(shutil.copy(SAS_CATALOG, tmp_path / "trial.sas7bcat"))
    assert read_table(table)["grade"].tolist() == ["high", "low", "mid", "low"]
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "camuv[spss]" in read_table(table).attrs["notes"][0]
    assert read_table(table)["grade"].tolist() == [3, 1, 2, 1]


@pytest.mark.parametrize("rows", range(1, 7))
def test_xport_keeps_its_last_row_its_dates_and_its_accents(path, rows):
    days = [datetime.date(2020, 1, day + 1) for day in range(rows)]
    texts = ["Köln am Rhein, Altstadt"] + [""] * (rows - 1)
    WRITERS["xport 5"](pd.DataFrame({"day": days, "site": texts}), path)
    frame = read_table(path)
    assert frame["day"].dt.date.tolist() == days
    assert frame["site"].dropna().tolist() == texts[:1]


def test_an_xport_library_of_several_tables_is_refused(numbers, path, read):
    WRITERS["xport 5"](numbers, path)
    with pytest.raises(InputError, match="several tables"):
        read(path.read_bytes() + path.read_bytes()[240:])


def test_feather_keeps_the_order_of_categories(path):
    grade = pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"], ordered=True)
    pd.DataFrame({"grade": grade}).to_feather(path)
    assert read_table(path)["grade"].dtype == grade.dtype


def test_feather_keeps_the_order_of_bins(path):
    ends = pa.array([{"left": 2, "right": 10}, {"left": 10, "right": 30}])
    bins = pa.DictionaryArray.from_arrays([1, 0, None], ends, ordered=True)
    feather.write_feather(pa.table({"age": bins}), path)
    column = read_table(path)["age"]
    assert column.dtype == pd.CategoricalDtype(["2 to 10", "10 to 30"], ordered=True)
    assert column.cat.codes.tolist() == [1, 0, -1]


def test_feather_with_bins_from_this_process_and_with_unsigned_codes(path):
    pd.DataFrame({"age": pd.cut([5, 20, 7], [2, 10, 30])}).to_feather(path)
    assert read_table(path)["age"].tolist() == ["2 to 10", "10 to 30", "2 to 10"]
    site = pa.DictionaryArray.from_arrays(pa.array([1, 0, 1], pa.uint32()), ["Ayr", "Graz"])
    feather.write_feather(pa.table({"site": site}), path, chunksize=2)
    assert read_table(path)["site"].tolist() == ["Graz", "Ayr", "Graz"]


def test_json_lines(read):
    text = (
        '\ufeff{"a": 1.234, "b": {"x": true, "y": "NA"}, "t": "p"}\r\n\r\n'
        '{"t": "q", "a": 950, "b": {"x": false, "y": "2.5"}}\r\n'
        '{"a": null, "late": -999, "b": {"y": NaN}, "t": "\\ud800"}'
    )
    frame = read(text, missing=[-999])
    assert list(frame) == ["a", "b_x", "b_y", "t", "late"]
    assert frame.index.tolist() == [1, 3, 4]
    expected = [[1.234, 1, NAN, NAN], [950, 0, 2.5, NAN], [NAN] * 4]
    np.testing.assert_array_equal(frame.drop(columns="t"), expected)
    assert read('["a", "b"]\n[1.5, 2]\n[3, 4]').to_dict("list") == {"a": [1.5, 3], "b": [2, 4]}
    assert list(read("[a],[b]\n1,2\n3,4")) == ["[a]", "[b]"]


def test_a_key_that_first_comes_late_keeps_its_line(read):
    frame = read('{"a": 1}\n' * 4500 + '{"a": 2, "b": 3}\n{"a": 4}')
    assert frame["b"].dropna().to_dict() == {4501: 3}


def test_broken_json_is_refused_with_a_cure(read):
    lines = ['{"a": 1}', '{"a": 2}', '{"a": ', '{"a": 4}']
    with pytest.raises(InputError, match=r"Line 3 .* delete that line"):
        read("\n".join(lines))
    del lines[2]
    with pytest.raises(InputError, match="JSON Lines with one record on each line"):
        read(json.dumps(list(map(json.loads, lines)), indent=1))
    assert read("\n".join(lines))["a"].tolist() == [1, 2, 4]


@pytest.mark.parametrize("level", [*range(1, 10), "zstd"])
def test_bzip2_at_every_level_and_zstandard(read, level):
    text = b"a,b\n1,2\n3,4\n"
    packed = pa.compress(text, level, True) if level == "zstd" else bz2.compress(text, level)
    assert read(packed).to_dict("list") == {"a": [1, 3], "b": [2, 4]}


@pytest.mark.parametrize(
    ("version", "names"),
    [((3, 0), ["身長", "Größe…"]), ((2, 0), [f"column_{i}" for i in range(4000)])],
    ids=["3", "2"],
)
def test_later_versions_of_npy(read, version, names):
    values = np.arange(2.0 * len(names)).reshape(2, -1)
    file = io.BytesIO()
    np.lib.format.write_array(file, values.view([(name, "f8") for name in names])[:, 0], version)
    frame = read(file.getvalue())
    assert list(frame) == names
    np.testing.assert_array_equal(frame, values)


def test_a_header_that_claims_too_many_rows_is_refused_unread(numbers, path, read):
    WRITERS["stata 10"](numbers, path)
    content = path.read_bytes()
    with pytest.raises(InputError, match="10,000,000 rows"):
        read(content[:6] + struct.pack("<i", 2 * 10**9) + content[10:])

"""What survey tools and loggers write above their tables, and the advice on other odd files."""

import json
import re

import numpy as np
import pytest
import yaml
from openpyxl import Workbook

from camuv import InputError
from camuv.data import read_table

VALUES = np.random.default_rng(1).normal(50, 9, size=(30, 6)).round(1)
NAMES = ["sleep", "mood", "Q3_1", "Q3_2", "Q4", "commute"]
QUESTIONS = [
    "How many hours did you sleep?",
    "How is your mood today?",
    "Rate the care. - Nurses",
    "Rate the care. - Doctors",
    "Your age",
    "How long, in minutes, is the trip\nto work?",
]
IDS = [json.dumps({"ImportId": f"QID{k}_TEXT"}) for k in range(6)]
UNNAMED = [f"x{k}" for k in range(6)]


def lines(*rows, delimiter=","):
    def cell(text):
        plain = not set(text) & {delimiter, '"', "\n"}
        return text if plain else '"' + text.replace('"', '""') + '"'

    return "".join(delimiter.join(cell(str(text)) for text in row) + "\n" for row in rows)


HEADERS = {
    "names, questions and ids": [NAMES, QUESTIONS, IDS],
    "a column added by hand": [NAMES, [*QUESTIONS[:5], ""], [*IDS[:5], ""]],
    "the same with its name in each row": [NAMES, QUESTIONS, [*IDS[:5], "commute"]],
    "names and questions": [NAMES, QUESTIONS],
    "names and ids": [NAMES, IDS],
    "questions and names": [QUESTIONS, NAMES],
    "names, labels and units": [NAMES, [f"Mean of probe {k}" for k in "abcdef"], ["mm"] * 6],
    "names and types": [NAMES, ["float", "float", "int", "int", "float", "int"]],
    "names, labels, types, units and ranges": [
        *(NAMES, QUESTIONS, ["double"] * 6, ["h", "", "pt", "pt", "yr", "min"], ["0 to 99"] * 6)
    ],
    "a station, names, units and processing": [
        ["TOA5", "Field 2", "CR1000", 4711, "CR1000.Std.32", "CPU:met.CR1", 2718, "Hourly"],
        *(NAMES, ["Deg C", "%", "W/m^2", "mm", "meters/second", "Volts"]),
        ["Avg", "Smp", "Avg", "Tot", "WVc", "Min"],
    ],
    "a station of the same width": [
        ["TOA5", "Field 2", "CR1000", 4711, "CPU:met.CR1", "Hourly"],
        *(NAMES, ["Deg C", "%", "W/m^2", "mm", "", ""], ["Avg", "Smp", "Avg", "Tot", "", ""]),
    ],
    "widths under the names": [
        ["# gauge 0123"],
        ["#"],
        NAMES,
        ["5s", "15s", "20d", "14n", "10s", "14n"],
    ],
    "a small table of the site": [
        ["Source", "Site", "City", "Latitude", "Longitude", "Zone", "Height", "Version"],
        *(["Model", 1234, "-", 40.1, -105.2, -7, 1650, "v3.2"], NAMES),
    ],
    "settings": [
        ["Model", "TL-4"],
        ["Serial", 88123],
        ["Interval", 60, "s"],
        ["Gain", 1, 1, 2],
        NAMES,
    ],
    "calibrations": [
        ["Logger 7"],
        ["Offset", *[0.5] * 6],
        ["Slope", *[1.5] * 9],
        [],
        ["[Data]"],
        NAMES,
    ],
    "counted lines": [
        [7, 1001],
        ["Doe, J."],
        [2024, 5, 1, 2024, 6, 2],
        [0],
        [1] * 5,
        [-9999] * 5,
        NAMES,
    ],
}
PREAMBLES = {
    "weather": [
        ["LOCATION", "Town", "-", "XXX", "Made up", "000001", 10.0, 20.0, 1.0, 5.0],
        ["DESIGN CONDITIONS", 1, "A book", "", "Heating", *range(-9, 30)],
        ["TYPICAL/EXTREME PERIODS", 1, "Warm week", "Extreme", "7/ 1", "7/ 7"],
        ["GROUND TEMPERATURES", 1, 0.5, "", "", "", 4.1, 4.4, 5.2],
        ["COMMENTS 1", "made up"],
        ["DATA PERIODS", 1, 1, "Data", "Monday", " 1/ 1", "12/31"],
    ],
    "settings": [
        ["Model", "TL-4"],
        ["Serial", 88123],
        ["Interval", 60, "s"],
        ["Mode", "fast", "on"],
    ],
    "wide settings": [["Scope", "X1"], ["Channels", *range(1, 12)], ["Trigger", "edge", "rising"]],
    "figures": [["Spectrum"], ["Grid", *range(20)], [*range(20)], ["End of header", "", "yes"]],
}


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("kind", [*HEADERS, *(f"no header: {kind}" for kind in PREAMBLES)])
def test_the_table_is_found_under_what_comes_before_it(read, kind, delimiter):
    above = HEADERS.get(kind) or PREAMBLES[kind.removeprefix("no header: ")]
    frame = read(lines(*above, *VALUES, delimiter=delimiter))
    assert list(frame) == (NAMES if kind in HEADERS else UNNAMED)
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.attrs["notes"][0].record.kind == "skipped_rows"


@pytest.mark.parametrize("kind", ["names, questions and ids", "settings"])
def test_the_same_in_a_workbook(tmp_path, kind):
    book = Workbook()
    for row in (*HEADERS[kind], *VALUES.tolist()):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    frame = read_table(tmp_path / "t.xlsx")
    assert list(frame) == NAMES
    np.testing.assert_array_equal(frame, VALUES)


def test_a_survey_without_numbers(read):
    answers = [["yes", "no", "often"], ["no", "no", "never"]] * 5
    frame = read(lines(NAMES[:3], QUESTIONS[:3], IDS[:3], *answers))
    assert (list(frame), frame.to_numpy().tolist()) == (NAMES[:3], answers)


def test_a_header_of_numbers_or_with_spare_names_stays_one_under_settings(read):
    settings = PREAMBLES["settings"][:3]
    for names in (["time", *map(str, range(400, 450, 10))], [*NAMES, "remark", "checked"]):
        assert list(read(lines(*settings, names, *VALUES))) == names


def test_decimal_commas_under_settings_are_still_refused(read):
    with pytest.raises(InputError, match="3 names, but the rows have 6"):
        read(lines(*PREAMBLES["settings"][:3], NAMES[:3]) + "1,5,2,5,3,5\n" * 9)


@pytest.mark.parametrize("place", range(2))
def test_any_row_of_a_header_can_give_the_names(read, place):
    rows = HEADERS["names, questions and ids"]
    frame = read(lines(*rows, *VALUES), skip_rows=place, header=True)
    assert list(frame) == [" ".join(name.split()) for name in rows[place]]
    np.testing.assert_array_equal(frame, VALUES)


def options_of(settings):
    pairs = (setting.removeprefix("data.").split("=") for setting in settings)
    return {key: yaml.safe_load(value) for key, value in pairs}


ROWS = "1.5,2\n3.5,4\n5.5,6\n"


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("Trial\n7,8\n" + ROWS, "no_header", {"7": [1.5, 3.5, 5.5], "8": [2, 4, 6]}),
        ("7,8\n" + ROWS, "no_header", {"7": [1.5, 3.5, 5.5], "8": [2, 4, 6]}),
        ("0,1\n1.5,2.5\n3.5,4.5", "numbers_as_header", {"x0": [0, 1.5, 3.5], "x1": [1, 2.5, 4.5]}),
        (
            "Trial\nlost,1\n" + ROWS,
            "numbers_as_header",
            {"x0": ["lost", 1.5, 3.5, 5.5], "x1": [1, 2, 4, 6]},
        ),
        (
            "left,,right,\nmean,sd,mean,sd\n1.5,2,3,4\n3.5,4,5,6",
            "joined_header",
            {"mean": [1.5, 3.5], "sd": [2, 4], "mean_2": [3, 5], "sd_2": [4, 6]},
        ),
        (",b\n7,2\n9,4\n", "row_names", {"x0": [7, 9], "b": [2, 4]}),
        ('a,b\n"1,234",2\n950,3\n', "decimal_mark", {"a": [1.234, 950], "b": [2, 3]}),
    ],
)
def test_a_notes_advice_works_when_it_is_followed(read, text, kind, expected):
    (note,) = (note for note in read(text).attrs["notes"] if note.record.kind == kind)
    assert all(setting in note for setting in note.record.advice)
    assert read(text, **options_of(note.record.advice)).to_dict("list") == expected


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Trial,one\n" + lines(*VALUES), 30),
        ("Bean yields per plot last summer\n" + "1 2 3\n" * 5, 5),
        ("a;b\n7;1\n1.234;2\n", 2),
    ],
)
def test_a_refusals_advice_works_when_it_is_followed(read, text, rows):
    with pytest.raises(InputError) as refusal:
        read(text)
    settings = re.findall(r"data\.\w+=\w+", str(refusal.value))
    assert [len(read(text, **options_of([one]))) for one in settings] == [rows] * max(
        len(settings), 1
    )


@pytest.mark.parametrize("above", ["Site,North field,Plot,A,By,Jo", "h,kg,mm,cm,yr,min"])
def test_long_names_under_a_remark_or_units_stay_the_names(read, above):
    assert read(f"{above}\n{lines(QUESTIONS, *VALUES)}").columns[0] == QUESTIONS[0]


@pytest.mark.parametrize("sites", [1, 4])
@pytest.mark.parametrize("width", [4, 6])
def test_a_table_about_the_site_is_not_the_data(tmp_path, width, sites):
    about = ["latitude", "longitude", "elevation", "offset", "zone", "code"][:width]
    names = [f"{name} (%)" for name in NAMES]
    text = lines(about, *[[52.5, 13.4, 38, 0, 1, 1][:width]] * sites, [], names, *VALUES)
    (tmp_path / "t.csv").write_text(text)
    frame = read_table(tmp_path / "t.csv")
    assert list(frame) == names
    np.testing.assert_array_equal(frame, VALUES)


def test_a_loggers_counter_and_its_unused_event_columns(tmp_path):
    rows = [[k, *row] for k, row in enumerate(VALUES, 1)]
    header = ["#", *NAMES, "Coupler Attached", "End Of File"]
    (tmp_path / "t.csv").write_text(lines(["Plot Title: 20"], header, *rows))
    np.testing.assert_array_equal(read_table(tmp_path / "t.csv")[NAMES], VALUES)

"""Dates that SPSS and SAS store as numbers. A time of day or a duration stays in seconds."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from pandas.io.sas.sas_constants import sas_date_formats, sas_datetime_formats

from camuv.errors import quoted
from camuv.graph.records.notes import Note

_DAY = 86_400
# For each format, the seconds in a unit and the moment from which they count.
_Formats = Mapping[str, tuple[int, str]]
SPSS: _Formats = dict.fromkeys(
    ["DATE", "ADATE", "EDATE", "JDATE", "SDATE", "QYR", "MOYR", "WKYR", "DATETIME", "YMDHMS"],
    (1, "1582-10-14"),
)
SAS: _Formats = {
    **dict.fromkeys([*sas_date_formats, "IS8601DA", "DDMMYYP"], (_DAY, "1960-01-01")),
    **dict.fromkeys({*sas_datetime_formats, "IS8601DT"} - {"TOD"}, (1, "1960-01-01")),
}
_FIRST, _LAST = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31T23:59:59", "s")


def format_name(form: str) -> str:
    """Without the width and the decimals: DATE for DATE9."""
    return re.sub(r"[\d.]*$", "", form.strip()).upper()


def convert_dates(
    frame: pd.DataFrame, formats: Mapping[str, str], known: _Formats, notes: list[str]
) -> None:
    """Turn the columns whose format is `known` into dates. An impossible one becomes missing."""
    lost = []
    for name, form in formats.items():
        if format_name(form) in known and frame[name].dtype.kind == "f":
            unit, origin = known[format_name(form)]
            start = np.datetime64(origin, "s")
            least, most = ((end - start).astype(float) / unit for end in (_FIRST, _LAST))
            steps = frame[name].where(frame[name].between(least, most))
            lost += [name] if steps.count() < frame[name].count() else []
            micros = (steps.fillna(0) * (unit * 1e6)).round().to_numpy("int64").view("m8[us]")
            frame[name] = np.where(steps.isna(), np.datetime64("NaT", "us"), start + micros)
    _note_impossible(lost, notes)


def drop_impossible_dates(frame: pd.DataFrame, notes: list[str]) -> None:
    """The same for columns that are dates already."""
    lost = []
    for name in frame.select_dtypes("datetime"):
        seconds = frame[name].to_numpy("M8[s]")
        if (wild := (seconds < _FIRST) | (seconds > _LAST)).any():
            frame[name] = frame[name].mask(wild)
            lost.append(name)
    _note_impossible(lost, notes)


def _note_impossible(names: list[str], notes: list[str]) -> None:
    if names:
        text = f"Dates outside the years 1 to 9999 count as missing in {quoted(names)}."
        notes.append(Note(text, "impossible_dates"))

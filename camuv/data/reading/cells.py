"""Which cells are numbers, and which are missing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# Compared in lower case.
MISSING = (
    *("", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "\\n"),
    *("*", "?", ".", "..", "...", "-", "--", "---", "–", "—"),
    *("#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"),
    *("#nv", "#wert!", "#zahl!", "#n/d", "#¡div/0!", "#valeur!", "1.#qnan", "-1.#ind"),
)
# 1.234 and 1,234 are each a number in both notations, a thousand times apart.
TWO_WAYS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_GAPS = " \u00a0\u202f\u2009"
_APOSTROPHES = "'’"
_PLAIN = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_UNIT = "[$€£¥₹%]"
_INFINITY = r"[+-]?(?i:inf|infinity)"


def number_pattern(decimal: str, thousands: str | None = None) -> str:
    """A regular expression for a number. With `thousands` unknown, any usual mark will do."""
    point = re.escape(decimal)
    forms = [rf"(?:\d+(?:{point}\d*)?|{point}\d+){_EXPONENT}"]
    if marks := _thousands_marks(decimal, thousands):
        forms.append(rf"[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+(?:{point}\d*)?")
        if "," in marks:  # Lakhs and crores: 12,34,567.
            forms.append(r"[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d*)?")
    return rf"[+-]?(?:{'|'.join(forms)})|{_INFINITY}"


def _thousands_marks(decimal: str, thousands: str | None) -> str:
    if thousands is None:
        return ("," if decimal == "." else ".") + _GAPS + _APOSTROPHES
    return {" ": _GAPS, "'": _APOSTROPHES}.get(thousands, thousands)


_ANY_NUMBER = re.compile(rf"\(?(?:{number_pattern('.')}|{number_pattern(',')})(?<!,)[-)]?")
_DRESSING = re.compile(rf"\s?{_UNIT}\s?|^'")


def is_number(cell: str) -> bool:
    """Whether one trimmed cell is a number in any notation."""
    return _ANY_NUMBER.fullmatch(_DRESSING.sub("", cell).translate(_PLAIN)) is not None


def is_word(cell: str) -> bool:
    """Whether one trimmed cell is neither a number nor a missing value."""
    return cell.lower() not in MISSING and not is_number(cell)


def as_text(value: Any, decimal: str) -> str:
    """A cell that came with a type, as text that is read back as the same value."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    # A fourth decimal keeps a true number from being taken for thousands.
    text = repr(value).removesuffix(".0")
    return (text + "0" if re.fullmatch(TWO_WAYS, text) else text).replace(".", decimal)


def matches(cells: Any, pattern: str) -> NDArray[np.bool_]:
    """Which cells of an Arrow array match the whole pattern."""
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return np.asarray(pc.fill_null(found, False))


def without_missing(cells: Any, spellings: Sequence[str]) -> Any:
    """Trimmed cells, with null for each spelling of a missing value."""
    cells = pc.utf8_trim(pc.utf8_trim_whitespace(cells), "\u200b\ufeff")
    words = pa.array([word.lower() for word in spellings], pa.string())
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), words), None, cells)


def plain_numbers(cells: Any) -> NDArray[np.float64] | None:
    """The cells as floats if all are written as a program would write them."""
    try:
        return np.asarray(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None


@dataclass(frozen=True)
class Undressed:
    """Cells without their currency or percent sign, and with a plain minus sign."""

    cells: Any
    unit: str | None


def undress(cells: Any) -> Undressed:
    """Remove what a spreadsheet puts around a number. Mixed units stay, and so count as words."""
    if matches(cells, ".*[０-９].*").any():  # East Asian keyboards type digits in full width.
        for wide, plain in _PLAIN.items():
            cells = pc.replace_substring(cells, chr(wide), chr(plain))
    unit = None
    signs = pc.drop_null(pc.extract_regex(cells, f"(?P<unit>{_UNIT})"))
    units = pc.unique(pc.struct_field(signs, "unit")).to_pylist()
    # 0.5 beside 50% is not on one scale, while 5 beside $6 is.
    if len(units) == 1 and (units != ["%"] or len(signs) == len(cells) - cells.null_count):
        unit = units[0]
        cells = pc.replace_substring_regex(cells, f"[{_GAPS}]*{_UNIT}[{_GAPS}]*", "")
    cells = pc.replace_substring(cells, "−", "-")
    cells = pc.replace_substring_regex(cells, r"^'|^=\"|\"$", "")
    return Undressed(
        pc.replace_substring_regex(cells, r"^\(([\d.,' ]+)\)$|^([\d.,]+)-$", r"-\1\2"), unit
    )


def to_numbers(cells: Any, decimal: str, thousands: str | None) -> NDArray[np.float64]:
    """The cells as floats in this notation, with NaN for all others."""
    cells = pc.if_else(matches(cells, number_pattern(decimal, thousands)), cells, None)
    if marks := _thousands_marks(decimal, thousands):
        cells = pc.replace_substring_regex(cells, f"[{marks}]", "")
    cells = pc.replace_substring_regex(pc.replace_substring(cells, ",", "."), "[dD]", "e")
    return np.asarray(pc.cast(cells, pa.float64()))


def truth_values(cells: Any) -> NDArray[np.float64] | None:
    """A column of TRUE and FALSE as 1 and 0."""
    true = matches(cells, "(?i:true)")
    present = np.asarray(pc.is_valid(cells))
    if (true | matches(cells, "(?i:false)"))[present].all():
        return np.where(present, true, np.nan)
    return None

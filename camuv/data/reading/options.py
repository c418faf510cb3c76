"""The options that override the reader's guesses."""

import codecs
from dataclasses import dataclass
from typing import Any

from camuv.data.declared_missing import missing_entries
from camuv.data.labels import as_texts as as_texts
from camuv.errors import InputError, check_number

_MARKS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "point": ".",
    "dot": ".",
    "apostrophe": "'",
    "none": "",
}


@dataclass
class Options:
    """The arguments of `read_table`, checked, with words such as "tab" turned into characters."""

    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    row_names: bool | None = None
    missing: Any = ()
    default_missing: bool = True

    def __post_init__(self) -> None:
        self.delimiter, self.decimal, self.thousands = (
            mark if mark is None else _MARKS.get(str(mark).lower(), str(mark))
            for mark in (self.delimiter, self.decimal, self.thousands)
        )
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            self._refuse("delimiter", "one character, or tab, space, comma, semicolon or pipe")
        if self.decimal not in (None, ".", ","):
            self._refuse("decimal", "point or comma")
        if self.thousands not in (None, "", ".", ",", " ", "'"):
            self._refuse("thousands", "comma, point, space, apostrophe or none")
        if self.decimal is None and self.thousands in (".", ","):
            self.decimal = "." if self.thousands == "," else ","
        if self.decimal is not None and self.decimal == self.thousands:
            self._refuse("thousands", "different from data.decimal")
        for name in ("header", "row_names", "default_missing"):
            value = getattr(self, name)
            if value is not None and not isinstance(value, bool):
                self._refuse(name, "true or false")
        if self.skip_rows is not None:
            check_number("data.skip_rows", self.skip_rows, 0, whole=True)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, TypeError):
                self._refuse("encoding", "the name of an encoding, such as utf-8, cp1252 or gbk")
        self.missing = tuple(word.strip() for word in missing_entries(self.missing))

    def _refuse(self, name: str, wanted: str) -> None:
        raise InputError(f"data.{name} must be {wanted}, not {getattr(self, name)!r}.")

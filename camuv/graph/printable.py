"""Text that standard output can take, whatever its encoding."""

import sys

_STAND_INS = {
    "→": "->",
    "←": "<-",
    "⇢": "~>",
    "⇠": "<~",
    "╌": "--",
    "·": ".",
    "–": "-",
    "…": "...",
    "α": "alpha",
}


def printable(text: str) -> str:
    """The text, with a stand-in or an escape for each character that would make `print` fail.

    On Windows, output into a pipe or a file is in a code page such as cp1252, which has no arrows.
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {
        ord(sign): stand_in
        for sign, stand_in in _STAND_INS.items()
        if not sign.encode(encoding, "ignore")
    }
    return text.translate(lacking).encode(encoding, "backslashreplace").decode(encoding)

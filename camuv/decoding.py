"""Decoding the text files that people write: knowledge first, but tables and true graphs too."""

import codecs
import re
from pathlib import Path

from camuv.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_MAX_BYTES = 16 * 1024**2


def guess_encoding(content: bytes) -> tuple[str, bool]:
    """The encoding of `content`, and whether it is certain. A legacy code page never is."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding, True
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le", True
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8", True
    mostly = content[:1_000_000].decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", mostly)) > 2 * mostly.count("\ufffd"):
        return "utf-8", False
    # Western text has an accent here and there; other scripts fill whole words with high bytes.
    words = re.findall(rb"[\x40-\x7a\x80-\xff]*[\x80-\xff][\x40-\x7a\x80-\xff]*", head)
    if any(re.search(rb"[\x80-\xff]{4}", word) for word in words):
        from charset_normalizer import from_bytes

        common = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
        best = from_bytes(b" ".join(words), cp_isolation=common).best()
        if best is not None and _decodes(content, best.encoding):
            return best.encoding, False
    return "cp1252" if _decodes(content, "cp1252") else "latin-1", False


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def read_text(path: Path, what: str) -> str:
    """A small text file in any encoding, with plain line ends. `what` names it in messages."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} '{path}': {error.strerror}. Check the path."
        ) from None
    text = content.decode(guess_encoding(content)[0], errors="replace")
    if "\0" in text:
        raise InputError(f"The {what} '{path}' must be a text file, but it holds a NUL byte.")
    if len(content) > _MAX_BYTES:
        raise InputError(f"The {what} '{path}' must be a text file of at most 16 MiB.")
    # A code fence comes along when the text is copied from a page.
    return re.sub(r"(?m)^```[\w {}=\"-]*$", "", re.sub("\r\n?", "\n", text))

"""From a path to the bytes of its table, within the limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import Any

import pyarrow as pa

from camuv.data import limits
from camuv.errors import InputError, quoted, suggest

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_BLOCK = 8 * 1024**2


def read_content(path: Path) -> bytes:
    """The file's bytes, unpacked if it is gzip, bzip2, xz, Zstandard or a zip of one file."""
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            content = _read_bounded(file)
    except FileNotFoundError:
        near = [file.name for file in path.parent.glob("*.*")]
        hint = suggest(path.name, near) if near else ""
        raise InputError(
            f"There is no such file. {hint if hint.endswith('?') else 'Check the path.'}"
        ) from None
    except IsADirectoryError:
        raise InputError("It is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from None
    try:
        for magic, opener in _STREAMS.items():
            if content.startswith(magic):
                with opener(io.BytesIO(content)) as stream:
                    content = _read_bounded(stream, len(content))
                break
        return _unzipped(content) if content.startswith(ZIP) else content
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile):
        raise InputError(
            "The archive or workbook is damaged, cut short or encrypted. Copy or save it again."
        ) from None


def _read_bounded(stream: Any, packed: int | None = None) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block)
        limits.check_size(content.tell(), packed)
    return content.getvalue()


def _unzipped(content: bytes) -> bytes:
    """The one file in a zip archive. An Excel workbook stays as it is."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_size(sum(member.file_size for member in archive.infolist()), len(content))
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        names = [name for name in names if not name.endswith(("/", ".DS_Store"))]
        if "[Content_Types].xml" in names:
            return content
        if "content.xml" in names:
            raise InputError("It is an OpenDocument file. Save it as .xlsx or CSV.")
        if len(names) != 1:
            raise InputError(f"The archive holds {quoted(names, 5)}. Unpack it and name one table.")
        with archive.open(names[0]) as member:
            inner = _read_bounded(member, len(content))
    if inner.startswith(ZIP):
        raise InputError(f"The archive holds another, '{names[0]}'. Unpack it first.")
    return inner

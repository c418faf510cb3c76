"""Finding a font that can draw a text, without the cost of importing matplotlib."""

import os
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

from camuv.graph.drawing.shapes import text_width

_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "${WINDIR}/Fonts",
    "${LOCALAPPDATA}/Microsoft/Windows/Fonts",
)
# These have the widths of the font that the SVG asks for.
_PREFERRED = ("helvetica.ttc", "arial.ttf", "liberationsans-regular.ttf")
_PROMISING = ("cjk", "unicode", "pingfang", "hiragino", "msyh", "yugoth", "malgun", "wqy", "sans")
_ORNATE = ("bold", "italic", "oblique", "light", "thin", "black", "mono", "serif")
_NO_CHARACTER = "\U0010fffe"


@cache
def _installed() -> list[Path]:
    return sorted(
        Path(place, name)
        for folder in _FOLDERS
        for place, _, names in os.walk(os.path.expandvars(os.path.expanduser(folder)))
        for name in names
        # A font of last resort "has" every character, as a box.
        if name.lower().endswith((".ttf", ".ttc", ".otf")) and "lastresort" not in name.lower()
    )


def _candidates() -> Iterator[Path]:
    yield from (path for path in _installed() if path.name.lower() in _PREFERRED)
    if (matplotlib := find_spec("matplotlib")) and matplotlib.origin:
        yield Path(matplotlib.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    yield from sorted(
        _installed(),
        key=lambda path: (
            any(word in path.name.lower() for word in _ORNATE),
            [word not in path.name.lower() for word in _PROMISING],
        ),
    )


@lru_cache(maxsize=64)
def load(path: Path, size: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(path), size)  # Pillow 10.1 refuses a Path


@cache
def _glyph(path: Path, character: str) -> bytes | None:
    try:
        return bytes(load(path, 16).getmask(character))
    except OSError:
        return None


@cache
def font_for(characters: frozenset[str]) -> Path:
    """The first font with all of these characters, or else the one that lacks the fewest."""
    lacking = {}
    for path in _candidates():
        if (box := _glyph(path, _NO_CHARACTER)) is None:
            continue
        lacking[path] = sum(_glyph(path, character) in (box, None) for character in characters)
        if not lacking[path]:
            break
    return min(lacking, key=lacking.__getitem__)


def unusual(text: str) -> frozenset[str]:
    """The characters that a font may lack."""
    return frozenset(each for each in text if not each.isascii() and each.isprintable())


def fitted_font(text: str, size: float) -> tuple[Path, float]:
    """A font for the text and its size, which is smaller if it is wider than the layout allowed."""
    path = font_for(unusual(text))
    length = load(path, 100).getlength(text) * size / 100
    room = text_width(text, size) + size / 2
    return path, size * room / max(length, room)

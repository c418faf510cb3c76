"""KEY=VALUE as people type it, and as Hydra's grammar needs it.

Hydra refuses accents and brackets, splits at commas, reads the name `1.10` as a number and expands
`${…}` even in quotes. The keys that hold paths and column names are therefore parsed here.
"""

import os
import re
from itertools import islice
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from camuv.errors import InputError

MOST_JOBS = 10_000

_NAME_LISTS = {"data.columns", "data.drop", "data.context", "data.missing", "data.levels"}
_LITERAL = {
    "knowledge",
    "check",
    "cause",
    "effect",
    "data.path",
    "data.truth",
    "data.group",
    "data.subject",
    "data.sheet",
    "data.delimiter",
    "data.decimal",
    "data.thousands",
}
# Text too, but `${now:…}` and `${oc.env:…}` are meant here.
_EXPANDED = {
    "hydra.run.dir",
    "hydra.sweep.dir",
    "tracking.uri",
    "tracking.experiment",
    "tracking.run_name",
}
_QUOTED = re.compile(r"""(?s)'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\"""")


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def value_of(override: str) -> Any:
    """A single override's value, as a table should show it."""
    key, text = key_of(override), override.partition("=")[2]
    if key in _LITERAL:
        return _unquote(text)
    parsed = None if key in _NAME_LISTS else _parse(override)
    value = parsed.value() if parsed else None
    return value if isinstance(value, int | float | str) and not isinstance(value, bool) else text


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def escape_interpolations(text: str) -> str:
    """The text that OmegaConf resolves to `text`."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def for_hydra(override: str) -> str:
    """Rewrite an override with a single value, so that Hydra takes that value as it was typed."""
    left, equals, text = override.partition("=")
    key = key_of(override)
    if not equals or text == "null" or (key == "data.sheet" and text.isdecimal()):
        return override
    if key in _NAME_LISTS and not (key == "data.levels" and text.startswith("{")):
        return f"{left}={_names(text, nested=key == 'data.levels')}"
    if key in _LITERAL:
        return f"{left}={quote(escape_interpolations(_unquote(text)))}"
    if key in _EXPANDED or not _parse(override):
        return f"{left}={quote(_unquote(text))}"
    return override


def choices(override: str, parser: OverridesParser) -> list[str]:
    """One override for each value that `override` sweeps over."""
    left, _, text = override.partition("=")
    key = key_of(override)
    if key in _EXPANDED or (key in _LITERAL and (len(text) == 1 or os.path.exists(text))):
        return [override]
    if key in _LITERAL | _NAME_LISTS:
        return [f"{left}={value}" for value in _split(text)]
    parsed = _parse(override, parser)
    if not parsed or not parsed.is_sweep_override():
        return [override]
    if not parsed.is_discrete_sweep():
        raise InputError(f"'{override}' has no list of values. Write them out, or use range().")
    return [f"{left}={value}" for value in islice(parsed.sweep_string_iterator(), MOST_JOBS + 1)]


def has_several_values(override: str) -> bool:
    parsed = _parse(for_hydra(override))
    return bool(parsed and parsed.is_sweep_override())


def _names(text: str, nested: bool = False) -> str:
    """A list of names, each of them text. With `nested`, it may hold such lists."""
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    items = [
        _names(item)
        if nested and item.startswith("[") and item.endswith("]")
        else quote(escape_interpolations(_unquote(item)))
        for item in _split(inner)
        if item
    ]
    return f"[{','.join(items)}]"


def _parse(override: str, parser: OverridesParser | None = None) -> Override | None:
    try:
        return (parser or OverridesParser.create()).parse_overrides([override])[0]
    except HydraException:
        return None


def _unquote(text: str) -> str:
    parsed = _parse(f"key={text}") if _QUOTED.fullmatch(text) else None
    return str(parsed.value()) if parsed else text


def _split(text: str) -> list[str]:
    """Split at the commas outside brackets and quotes. A quote opens only where an item starts."""
    items, start, depth, at = [], 0, 0, 0
    while at < len(text):
        if text[:at].rstrip()[-1:] in ("", ",", "[") and (quoted := _QUOTED.match(text, at)):
            at = quoted.end()
            continue
        depth = max(depth + (text[at] in "[({") - (text[at] in "])}"), 0)
        if text[at] == "," and not depth:
            items.append(text[start:at].strip())
            start = at + 1
        at += 1
    return [*items, text[start:].strip()]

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
from camuv.workflow.config.schema import BY_NAME

MOST_JOBS = 10_000

_NAME_LISTS = {
    "through",
    "data.columns",
    "data.drop",
    "data.context",
    "data.missing",
    "data.levels",
    "data.randomised",
}
_NUMBERS_OR_LEVELS = {"start", "end"}
_LITERAL = {
    *BY_NAME,
    "knowledge",
    "check",
    "cause",
    "effect",
    "by",
    "data.path",
    "data.truth",
    "data.group",
    "data.subject",
    "data.condition",
    "data.reference",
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
_QUOTED = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_ENTRY = re.compile(rf"(?s)({_QUOTED.pattern}|.+?)\s*:\s*(.+)")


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
    parsed = None if key in _EXPANDED else _parse(override)
    # A level may be called "true" or "[1,5]".
    if not parsed or (key in _NUMBERS_OR_LEVELS and type(parsed.value()) in (bool, list, dict)):
        return f"{left}={quote(_unquote(text))}"
    return override


def mapping_of(override: str) -> dict[str, Any] | None:
    """What `{run 1: [a, b], 'x: y': c}` stands for. Hydra's grammar has no such keys."""
    key, text = key_of(override), override.partition("=")[2]
    if key not in BY_NAME or text[:1] + text[-1:] != "{}" or os.path.exists(text):
        return None
    mapping: dict[str, Any] = {}
    for item in filter(None, _split(text[1:-1])):
        if not (entry := _ENTRY.fullmatch(item)):
            raise InputError(f"In {key}, '{item}' has no colon. Write it as {{name: value, …}}.")
        name, value = _unquote(entry[1]), entry[2]
        if name in mapping:
            raise InputError(f"{key} names '{name}' twice. Give each name once.")
        if key == "data.targets" and value[:1] + value[-1:] == "[]":
            mapping[name] = [_unquote(item) for item in _split(value[1:-1]) if item]
        else:
            mapping[name] = None if value == "null" else _unquote(value)
    return mapping


def choices(override: str, parser: OverridesParser) -> list[str]:
    """One override for each value that `override` sweeps over."""
    left, _, text = override.partition("=")
    key = key_of(override)
    if key in _EXPANDED or (key in _LITERAL and (len(text) == 1 or os.path.exists(text))):
        return [override]
    parsed = _parse(override, parser)
    if key in _LITERAL | _NAME_LISTS or (key in _NUMBERS_OR_LEVELS and not parsed):
        return [f"{left}={value}" for value in _split(text)]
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
        if text[:at].rstrip()[-1:] in ("", ",", "[", "{", ":") and (
            quoted := _QUOTED.match(text, at)
        ):
            at = quoted.end()
            continue
        depth = max(depth + (text[at] in "[({") - (text[at] in "])}"), 0)
        if text[at] == "," and not depth:
            items.append(text[start:at].strip())
            start = at + 1
        at += 1
    return [*items, text[start:].strip()]

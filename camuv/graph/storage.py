"""graph.json: a graph as plain values, and back with every field checked."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from camuv.errors import InputError, quoted
from camuv.graph.fields import GraphFields
from camuv.graph.links import MARK_KINDS
from camuv.graph.pairs import Mark

FORMAT = 1
_LISTS = {
    name: get_args(hint)[0]
    for name, hint in get_type_hints(GraphFields).items()
    if get_origin(hint) is tuple and is_dataclass(get_args(hint)[0])
}
_VERDICTS = ("edges", "hidden_pairs", "absent_pairs", "marks")


def plain(value: Any) -> Any:
    """The value in types that strict JSON holds, which has no NaN and no infinity."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        largest = sys.float_info.max
        return None if math.isnan(value) else max(-largest, min(float(value), largest))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return plain(value.tolist()) if hasattr(value, "tolist") else str(value)


def read_fields(content: Any) -> dict[str, Any]:
    """The arguments of the `CausalGraph` that `content` describes. Unknown keys are skipped."""
    if not isinstance(content, Mapping) or type(content.get("format")) is not int:
        raise _malformed('it has no "format" number')
    if content["format"] > FORMAT:
        raise InputError(
            f"This graph is in format {content['format']}, and this version of camuv reads "
            f"formats up to {FORMAT}. Upgrade camuv to open it."
        )
    if content["format"] < 1:
        raise _malformed(f"there is no format {content['format']}")
    for key in ("variables", "edges", "hidden_pairs"):
        if key not in content:
            raise _malformed(f'it has no "{key}"')
    found: dict[str, Any] = {}
    for key in ("variables", "notes", "warnings"):
        if not _is_texts(texts := content.get(key, ())):
            raise _malformed(f'"{key}" must be a list of texts')
        found[key] = tuple(texts)
    for key, kind in _LISTS.items():
        if not isinstance(items := content.get(key, ()), list | tuple):
            raise _malformed(f'"{key}" must be a list')
        found[key] = tuple(_read_record(kind, item, f"{key}[{i}]") for i, item in enumerate(items))
    found["settings"] = _read_settings(content.get("settings", {}))
    forms = content.get("forms", {})
    if not isinstance(forms, Mapping) or not _is_texts([*forms, *forms.values()]):
        raise _malformed('"forms" must be texts by name')
    found["forms"] = dict(forms)
    _check_names(found)
    return found


def _malformed(fault: str) -> InputError:
    return InputError(f"This is not a camuv graph: {fault}. Give a graph.json that camuv wrote.")


def _is_texts(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


_PLAIN: dict[Any, tuple[str, Callable[[Any], bool]]] = {
    str: ("a text", lambda value: isinstance(value, str)),
    float: ("a number", _is_number),
    int: ("a whole number", _is_count),
    bool: ("true or false", lambda value: isinstance(value, bool)),
    tuple[str, str]: ("two names", lambda value: _is_texts(value) and len(value) == 2),
    tuple[str, ...]: ("a list of texts", _is_texts),
    Mapping[str, float]: (
        "numbers by name",
        lambda value: (
            isinstance(value, Mapping) and all(v is None or _is_number(v) for v in value.values())
        ),
    ),
}


def _rule(hint: Any) -> tuple[str, Callable[[Any], bool]]:
    """What a field with this annotation must be, in words and as a test."""
    if hint in _PLAIN:
        return _PLAIN[hint]
    first, *others = get_args(hint)
    if get_origin(hint) is Literal:
        return f"one of {quoted(get_args(hint))}", lambda value: value in [first, *others]
    wanted, fits = _rule(first)
    if others == [NoneType]:
        return wanted, fits
    return (
        f"a list, each {wanted}",
        lambda value: isinstance(value, list | tuple) and all(map(fits, value)),
    )


@cache
def _rules(kind: type) -> dict[str, tuple[str, Callable[[Any], bool]]]:
    hints = get_type_hints(kind)
    if kind is Mark:
        hints["kind"] = Literal[tuple(MARK_KINDS)]
    return {name: _rule(hint) for name, hint in hints.items()}


def _read_record(kind: type, item: Any, place: str) -> Any:
    if not isinstance(item, Mapping):
        raise _malformed(f"{place} must be an object")
    values = {}
    for field in fields(kind):
        value = item.get(field.name)
        if value is None and (field.default, field.default_factory) != (MISSING, MISSING):
            continue
        wanted, fits = _rules(kind)[field.name]
        if not fits(value):
            raise _malformed(f'"{field.name}" of {place} must be {wanted}')
        values[field.name] = _frozen(value)
    return kind(**values)


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: item for name, item in value.items() if item is not None}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _read_settings(settings: Any) -> dict[str, Any]:
    if not isinstance(settings, Mapping):
        raise _malformed('"settings" must be an object')
    context = settings.get("context") or ()
    if not _is_count(settings.get("lags") or 0) or not (
        isinstance(context, str) or _is_texts(context)
    ):
        raise _malformed('in "settings", "lags" must be a whole number and "context" names')
    return dict(settings)


def _check_names(found: dict[str, Any]) -> None:
    variables = set(found["variables"])
    if len(variables) < len(found["variables"]):
        raise _malformed('"variables" holds a name twice')
    decided: set[frozenset[str]] = set()
    named = {
        "hidden_causes": {name for cause in found["hidden_causes"] for name in cause.effects},
        "forms": set(found["forms"]),
        "changes": {change.variable for change in found["changes"]},
        "summary": {name for edge in found["summary"] for name in (edge.cause, edge.effect)},
    }
    for key, names in named.items():
        if strangers := names - variables:
            raise _malformed(f'"{key}" names {quoted(sorted(strangers))}, not in "variables"')
    causes = {cause.name for cause in found["hidden_causes"]}
    if strangers := {name for link in found["hidden_links"] for name in link.between} - causes:
        raise _malformed(f'"hidden_links" names {quoted(sorted(strangers))}, not a hidden cause')
    for key in (*_VERDICTS, "shares", "probabilities"):
        for i, item in enumerate(found[key]):
            pair = frozenset((item.cause, item.effect) if key == "edges" else item.between)
            if unknown := pair - variables:
                raise _malformed(f'{key}[{i}] names {quoted(sorted(unknown))}, not in "variables"')
            if len(pair) == 1:
                raise _malformed(f"{key}[{i}] joins {quoted(pair)} to itself")
            if key == "hidden_pairs" and item.lean and set(item.lean) != pair:
                raise _malformed(f"the lean of {key}[{i}] is about another pair")
            if key in _VERDICTS and pair in decided:
                raise _malformed(f"the pair {quoted(sorted(pair))} has two verdicts")
            decided.add(pair)

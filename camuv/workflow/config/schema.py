"""The keys of a config and their types.

A part's schema is the signature of its `_target_`, so a user's class is checked like our own.
"""

import inspect
import os
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

from omegaconf import OmegaConf

from camuv.errors import InputError, quoted, suggest

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel holds the configs inside the package, and a checkout beside it.
CONF = (
    _PACKAGE / "conf" if (_PACKAGE / "conf" / "config.yaml").exists() else _PACKAGE.parent / "conf"
)

# Mappings whose keys are the user's own names, not settings.
BY_NAME = ("data.targets", "figure.labels", "search.hidden_names")

_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    dict: "a group of settings",
    type(None): "null",
}


@dataclass(frozen=True)
class Settings:
    """The top level of a config. The defaults are in conf/config.yaml."""

    data: dict[str, Any]
    search: dict[str, Any]
    regressor: dict[str, Any]
    test: dict[str, Any]
    tracking: dict[str, Any]
    alpha: float
    seed: int
    trials: int
    bootstrap: int
    knowledge: str | None
    noise: str
    n_jobs: int
    memory_mb: float
    check: str | None = None
    fdr: float = 0.05
    measurement_error: float = 0.25
    cause: str | None = None
    effect: str | None = None
    start: float | str | None = None
    end: float | str | None = None
    through: Sequence[str] = ()
    by: str | None = None
    figure: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.trials < 1:
            raise InputError(f"trials must be at least 1, not {self.trials}.")
        if not 0 <= self.seed <= 2**32 - self.trials:
            raise InputError(f"seed must be from 0 to {2**32 - self.trials}, not {self.seed}.")


@dataclass(frozen=True)
class Columns:
    """The keys under `data` that every source takes, and that go to the estimator."""

    columns: Sequence[str] | None
    drop: Sequence[str]
    context: Sequence[str]
    group: str | None
    lags: int | Literal["auto"]
    transform: str
    incomplete: str = "auto"
    subject: str | None = None
    levels: Any = None
    copies: str = "keep"
    outliers: str = "drop"
    randomised: Sequence[str] = ()
    condition: str | None = None
    reference: str | None = None
    targets: str | dict[str, Any] | None = None


@dataclass(frozen=True)
class Tracking:
    """Where runs are logged."""

    enabled: bool = True
    uri: str | None = None
    experiment: str | None = None
    run_name: str | None = None
    timeout: float = 4.0

    def __post_init__(self) -> None:
        if not 0 < self.timeout <= 86_400:
            raise InputError(
                f"tracking.timeout must be above 0 and at most a day, not {self.timeout}."
            )


def typed(
    target: Callable[..., Any], values: Mapping[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """Check `values` as the keyword arguments of `target`, and convert them to its types."""
    try:
        parameters = inspect.signature(target).parameters.values()
    except ValueError as error:
        if isinstance(error.__cause__, TypeError):
            raise InputError(f"{prefix}_args_ does not fit: {error.__cause__}.") from None
        return dict(values)  # Many classes that are written in C have no signature.
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for key in values.keys() - named.keys():
            hint = suggest(str(key), named) if named else "Remove it."
            raise InputError(f"There is no setting '{prefix}{key}'. {hint}")
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in values:
            raise InputError(f"{prefix}{key} is not set. Add +{prefix}{key}=… to the command.")
    hints = _hints(target.func if isinstance(target, partial) else target)
    converted = {}
    for key, value in values.items():
        try:
            converted[key] = _convert(value, hints.get(key, Any))
        except TypeError as wanted:
            shown = "null" if value is None else repr(value)
            raise InputError(f"{prefix}{key} must be {wanted}, not {shown}.") from None
    return converted


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A nested config under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        nested = isinstance(value, dict) and name not in BY_NAME
        flat |= flatten(value, f"{name}.") if nested else {name: value}
    return flat


def map_text(change: Callable[[str], str], value: Any) -> Any:
    """A copy of a nested config with every text changed."""
    if isinstance(value, dict):
        return {key: map_text(change, item) for key, item in value.items()}
    if isinstance(value, list):
        return [map_text(change, item) for item in value]
    return change(value) if isinstance(value, str) else value


def _hints(target: Callable[..., Any]) -> dict[str, Any]:
    try:
        return typing.get_type_hints(target.__init__ if isinstance(target, type) else target)  # type: ignore[misc]
    except (NameError, TypeError):  # A name that is imported only for type checkers.
        return {}


def _convert(value: Any, hint: Any) -> Any:
    """`value` as that type, or a TypeError whose message describes the type."""
    if OmegaConf.is_config(value):  # The config asked for it, with `_convert_`.
        return value
    kind, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (typing.Union, types.UnionType):
        wanted = []
        for option in sorted(arguments, key=lambda option: option is not type(value)):
            try:
                return _convert(value, option)
            except TypeError as error:
                wanted.append(str(error))
        raise TypeError(" or ".join(wanted))
    if kind is Literal and value not in arguments:
        raise TypeError("one of " * (len(arguments) > 1) + quoted(arguments))
    if kind in (tuple, list, Sequence):
        if not isinstance(value, list):
            raise TypeError("a list such as [a,b]")
        alike = arguments[0] if arguments and arguments[1:] in ((), (...,)) else Any
        items = [_convert(item, alike) for item in value]
        return items if kind is list else tuple(items)
    if kind not in _WORDS or type(value) is kind:
        return value
    if kind is float and type(value) is int:
        return float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if kind is str and type(value) is int:
        return str(value)
    if kind is os.PathLike and type(value) is str:
        return value
    raise TypeError(_WORDS[kind])

"""Making objects from the parts of a config that name a `_target_`. Hydra builds them."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from camuv.errors import InputError
from camuv.workflow.config.overrides import escape_interpolations
from camuv.workflow.config.schema import map_text, typed

_CONVERSIONS = ("none", "partial", "object", "all")
_RESERVED = ("_target_", "_args_", "_convert_", "_recursive_", "_partial_")


def allow_modules_from(folders: Sequence[Path]) -> None:
    """Let `_target_` name a module in these folders. They come last, so they shadow nothing."""
    sys.path.extend(str(folder) for folder in folders if str(folder) not in sys.path)


def locate(config: Mapping[str, Any], key: str) -> Callable[..., Any]:
    """The class or function that `config` names."""
    if not isinstance(name := config.get("_target_"), str):
        raise InputError(
            f"The config of {key} names no class. Add a line '_target_: module.Class'."
        )
    try:
        return _deferred({"_target_": name}).func
    except InstantiationException as error:
        if not (cause := error.__cause__):
            raise _refusal(key, error) from None
        raise InputError(
            f"Cannot load {key}._target_ '{name}': {cause.__cause__ or cause}. Its module must be "
            "installed, or lie in the working folder or the config folder."
        ) from error


def bind(config: Mapping[str, Any], key: str) -> "partial[Any]":
    """The target with its checked arguments. Any targets among them are built.

    Unless `_convert_` says otherwise, the arguments are plain lists and dicts.
    """
    locate(config, key)
    for place, part in _parts(config, key):
        _check(part, place)
    with _as_input_error(key):
        target = _deferred({"_convert_": "all", **config})
    checked = typed(partial(target.func, *target.args), target.keywords, f"{key}.")
    return partial(_call, target, key, **checked)


def build(config: Mapping[str, Any], key: str) -> Any:
    """Call the target."""
    make = bind(config, key)
    try:
        return make()
    except ValueError as error:
        raise _mistake(key, error) from error


def source_files(config: Mapping[str, Any]) -> list[str]:
    """The files that define the targets, apart from camuv's own."""
    targets = [
        locate(part, key)
        for name, section in config.items()
        if isinstance(section, dict | list)
        for key, part in _parts(section, name)
        if not part.get("_target_", "camuv.").startswith("camuv.")
    ]
    files = (getattr(inspect.getmodule(target), "__file__", None) for target in targets)
    return list(filter(None, files))


def _parts(config: Any, key: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each part with a `_target_` that Hydra would build, the innermost first."""
    if isinstance(config, list):
        for position, item in enumerate(config):
            yield from _parts(item, f"{key}.{position}")
    elif isinstance(config, Mapping):
        for name, value in config.items() if config.get("_recursive_", True) else ():
            yield from _parts(value, f"{key}.{name}")
        if "_target_" in config:
            yield key, config


def _check(part: Mapping[str, Any], key: str) -> None:
    """Refuse in plain words what Hydra would refuse only with a traceback."""
    target, positional = locate(part, key), part.get("_args_", [])
    if not isinstance(positional, list):
        raise InputError(f"{key}._args_ must be a list such as [a,b], not {positional!r}.")
    if part.get("_convert_", "all") not in _CONVERSIONS:
        raise InputError(f"{key}._convert_ must be one of {', '.join(_CONVERSIONS)}.")
    for flag in ("_recursive_", "_partial_"):
        if not isinstance(part.get(flag, True), bool):
            raise InputError(f"{key}.{flag} must be true or false.")
    if not part.get("_partial_"):
        named = {name: value for name, value in part.items() if name not in _RESERVED}
        typed(partial(target, *positional), named, f"{key}.")


def _deferred(config: Mapping[str, Any]) -> "partial[Any]":
    # The config is resolved already, and `instantiate` resolves it twice more.
    escaped = map_text(lambda text: escape_interpolations(escape_interpolations(text)), config)
    return instantiate(escaped, _partial_=True)


def _call(target: Callable[..., Any], key: str, /, **arguments: Any) -> Any:
    with _as_input_error(key):
        return target(**arguments)


@contextmanager
def _as_input_error(key: str) -> Iterator[None]:
    """Hydra refuses some targets, and wraps the error of any inner one that it calls."""
    try:
        yield
    except InstantiationException as error:
        if error.__cause__ is None:
            raise _refusal(key, error) from None
        if isinstance(error.__cause__, ValueError):
            raise _mistake(key, error.__cause__) from error
        raise error.__cause__ from None


def _mistake(key: str, error: ValueError) -> InputError:
    return InputError(str(error) if f"{key}." in str(error) else f"In {key}: {error}")


def _refusal(key: str, error: InstantiationException) -> InputError:
    return InputError(f"Hydra refuses {key}._target_: {' '.join(str(error).split())}")

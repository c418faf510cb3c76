"""Making objects from the parts of a config that name a `_target_`."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from camuv.errors import InputError
from camuv.workflow.config.overrides import escape_interpolations
from camuv.workflow.config.schema import typed


def allow_modules_from(folders: Sequence[Path]) -> None:
    """Let `_target_` name a module in these folders. They come last, so they shadow nothing."""
    sys.path.extend(str(folder) for folder in folders if str(folder) not in sys.path)


def locate(config: Mapping[str, Any], key: str) -> Callable[..., Any]:
    """The class or function that `config` names."""
    return _deferred(config, key).func


def bind(config: Mapping[str, Any], key: str) -> "partial[Any]":
    """The target with its checked arguments. Those with a `_target_` of their own are built.

    `instantiate` never sees the arguments, since it would resolve `${…}` in them a second time.
    """
    target = _deferred(config, key)
    arguments = {
        name: build(value, f"{key}.{name}") if _names_target(value) else value
        for name, value in config.items()
        if name != "_target_"
    }
    return partial(_call, target, key, **typed(target.func, arguments, f"{key}."))


def build(config: Mapping[str, Any], key: str) -> Any:
    """Call the target."""
    make = bind(config, key)
    try:
        return make()
    except ValueError as error:
        raise InputError(str(error) if f"{key}." in str(error) else f"In {key}: {error}") from error


def _deferred(config: Mapping[str, Any], key: str) -> "partial[Any]":
    """The target, not yet called. Hydra refuses some here, and others by their arguments."""
    if not isinstance(name := config.get("_target_"), str):
        raise InputError(
            f"The config of {key} names no class. Add a line '_target_: module.Class'."
        )
    try:
        return instantiate({"_target_": escape_interpolations(name), "_partial_": True})
    except InstantiationException as error:
        if not (cause := error.__cause__):
            raise _refusal(key, error) from None
        raise InputError(
            f"Cannot load {key}._target_ '{name}': {cause.__cause__ or cause}. Its module must be "
            "installed, or lie in the working folder or the config folder."
        ) from error


def _call(target: Callable[..., Any], key: str, /, **arguments: Any) -> Any:
    try:
        return target(**arguments)
    except InstantiationException as error:
        raise _refusal(key, error) from None


def _refusal(key: str, error: InstantiationException) -> InputError:
    return InputError(f"Hydra refuses {key}._target_: {' '.join(str(error).split())}")


def source_files(config: Mapping[str, Any]) -> list[str]:
    """The files that define the targets, apart from camuv's own."""
    files = [
        file for value in config.values() if isinstance(value, dict) for file in source_files(value)
    ]
    if _names_target(config) and not config["_target_"].startswith("camuv."):
        module = inspect.getmodule(locate(config, "config"))
        files += filter(None, [getattr(module, "__file__", None)])
    return files


def _names_target(value: Any) -> bool:
    return isinstance(value, dict) and "_target_" in value

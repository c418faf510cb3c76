"""Regressors, tests and searches by name."""

from importlib import import_module
from typing import Any

from camuv.errors import InputError, quoted, suggest
from camuv.regressors import Sklearn

_PARTS = {
    "regressor": {
        "spline": "regressors.Spline",
        "pygam": "regressors.PyGam",
        "linear": "regressors.Linear",
        "sklearn": "regressors.Sklearn",
    },
    "test": {"hsic": "independence.Hsic", "hyppo": "independence.Hyppo"},
    "search": {
        "camuv": "search.CamuvSearch",
        "order": "search.OrderSearch",
        "auto": "search.auto.AutoSearch",
        "camuv_x": "search.CamuvXSearch",
        "pc": "baselines.PC",
        "fci": "baselines.FCI",
        "cam": "baselines.CAM",
        "resit": "baselines.RESIT",
        "rcd": "baselines.RCD",
    },
}
_METHODS = {"regressor": ["prepare"], "test": ["prepare", "test"], "search": ["run"]}


def build(kind: str, part: Any) -> Any:
    """The part itself, or the one that a name stands for."""
    if isinstance(part, str):
        if part not in _PARTS[kind]:
            raise InputError(f"There is no {kind} '{part}'. {suggest(part, _PARTS[kind])}")
        package, _, name = _PARTS[kind][part].rpartition(".")
        return getattr(import_module(f"camuv.{package}"), name)()
    if isinstance(part, type):
        raise InputError(f"{kind} must be an object, not a class: write {part.__name__}().")
    if all(hasattr(part, method) for method in _METHODS[kind]):
        return part
    if kind == "regressor" and hasattr(part, "predict"):
        return Sklearn(part)
    raise InputError(
        f"{kind} must be one of {quoted(_PARTS[kind])}, or an object with the method(s) "
        f"{quoted(_METHODS[kind])}; got {part!r}."
    )


def name_of(kind: str, part: Any) -> str:
    """A built-in part's name, or the class name of a user's."""
    cls = type(part)
    for name, known in _PARTS[kind].items():
        package, _, class_name = known.rpartition(".")
        if cls.__name__ == class_name and f"{cls.__module__}.".startswith(f"camuv.{package}."):
            return name
    return cls.__name__

"""scikit-learn's protocol for parameters, without the second that importing it takes."""

import inspect
from copy import deepcopy
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any, NoReturn, Self

from camuv.errors import InputError, suggest
from camuv.fitting import parts

PART_KINDS = ("search", "regressor", "test")


class _TransformName(str):
    """scikit-learn takes any attribute called `transform` for the method."""

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise AttributeError(
            "CAMUV finds a graph, and does not transform tables: `transform` is one of its "
            "settings. Make it a pipeline's last step, call fit, and read its graph_."
        )


class Parameters:
    """For a class whose constructor stores each argument under its own name."""

    @property
    def transform(self) -> str:
        name = vars(self)["transform"]
        return _TransformName(name) if isinstance(name, str) else name

    @transform.setter
    def transform(self, name: str) -> None:
        vars(self)["transform"] = str(name) if isinstance(name, _TransformName) else name

    @classmethod
    @cache
    def _defaults(cls) -> dict[str, Any]:
        owner = cls.__mro__[cls.__mro__.index(Parameters) - 1]
        return {name: p.default for name, p in inspect.signature(owner).parameters.items()}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments; with `deep`, a part's too, as in "search__max_set_size"."""
        params = {name: vars(self).get(name, getattr(self, name)) for name in self._defaults()}
        for kind in PART_KINDS if deep else ():
            params |= {f"{kind}__{key}": value for key, value in _params(params[kind]).items()}
        return params

    def set_params(self, **params: Any) -> Self:
        for key in sorted(params, key=lambda key: "__" in key):
            name, _, inner = key.partition("__")
            value, known = params[key], list(self._defaults())
            if inner and name in PART_KINDS:
                part = getattr(self, name)
                part = parts.build(name, part) if isinstance(part, str) else part
                known = [f"{name}__{option}" for option in _params(part)]
                if key in known:
                    value = _with(part, inner, value)
            if key not in known:
                raise InputError(f"CAMUV has no parameter '{key}'. {suggest(key, known)}")
            setattr(self, name, value)
        return self

    def set_output(self, *, transform: str | None = None) -> Self:
        """There is no table to return. A pipeline asks this of all its steps."""
        return self

    def __repr__(self) -> str:
        given = ((name, repr(getattr(self, name)), repr(d)) for name, d in self._defaults().items())
        return f"CAMUV({', '.join(f'{name}={text}' for name, text, d in given if text != d)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(allow_nan=True, string=True)
        return Tags(None, TargetTags(required=False), input_tags=inputs)


def _params(part: Any) -> dict[str, Any]:
    if isinstance(part, type):
        return {}
    if is_dataclass(part):
        own = {field.name: getattr(part, field.name) for field in fields(part)}
        return own | {f"{name}__{k}": v for name in own for k, v in _params(own[name]).items()}
    return part.get_params() if hasattr(part, "get_params") else {}


def _with(part: Any, option: str, value: Any) -> Any:
    if hasattr(part, "set_params"):
        return deepcopy(part).set_params(**{option: value})
    name, _, inner = option.partition("__")
    return replace(part, **{name: _with(getattr(part, name), inner, value) if inner else value})

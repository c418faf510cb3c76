"""Causal discovery with nonlinear effects and unmeasured variables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from camuv.data.sources.simulation import simulate
    from camuv.errors import InputError
    from camuv.estimator import CAMUV
    from camuv.graph import CausalGraph, Edge, HiddenPair, Knowledge

# Loaded on first use, so that `camuv --help` pays for none of them.
_HOMES = {
    "CAMUV": "camuv.estimator",
    "CausalGraph": "camuv.graph",
    "Edge": "camuv.graph",
    "HiddenPair": "camuv.graph",
    "InputError": "camuv.errors",
    "Knowledge": "camuv.graph",
    "simulate": "camuv.data.sources.simulation",
}

__all__ = ["CAMUV", "CausalGraph", "Edge", "HiddenPair", "InputError", "Knowledge", "simulate"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("camuv")
    if name not in _HOMES:
        raise AttributeError(f"module 'camuv' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

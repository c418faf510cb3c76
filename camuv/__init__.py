"""Causal discovery with nonlinear effects and unmeasured variables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from camuv._moved import install as _keep_released_paths

if TYPE_CHECKING:
    from camuv.analysis.totals import TotalEffect
    from camuv.checker import GraphCheck, check_graph
    from camuv.data.sources.simulation import simulate
    from camuv.errors import InputError
    from camuv.estimator import CAMUV
    from camuv.graph import CausalGraph, Edge, HiddenPair, Knowledge
    from camuv.series import Response

# Loaded on first use, so that `camuv --help` pays for none of them.
_HOMES = {
    "CAMUV": "camuv.estimator",
    "CausalGraph": "camuv.graph",
    "Edge": "camuv.graph",
    "GraphCheck": "camuv.checker",
    "HiddenPair": "camuv.graph",
    "InputError": "camuv.errors",
    "Knowledge": "camuv.graph",
    "Response": "camuv.series",
    "TotalEffect": "camuv.analysis.totals",
    "check_graph": "camuv.checker",
    "simulate": "camuv.data.sources.simulation",
}
_UNKNOWN_VERSION = "0+unknown"

__all__ = [
    "CAMUV",
    "CausalGraph",
    "Edge",
    "GraphCheck",
    "HiddenPair",
    "InputError",
    "Knowledge",
    "Response",
    "TotalEffect",
    "check_graph",
    "simulate",
]

_keep_released_paths()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return _version()
    if name not in _HOMES:
        raise AttributeError(f"module 'camuv' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def _version() -> str:
    """That of the installed package, or of the checkout if it is not installed."""
    import tomllib
    from importlib import metadata
    from pathlib import Path

    try:
        return metadata.version("camuv")
    except metadata.PackageNotFoundError:
        try:
            project = tomllib.loads(
                Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8")
            )["project"]
            return str(project["version"]) if project["name"] == "camuv" else _UNKNOWN_VERSION
        except (OSError, ValueError, KeyError):
            return _UNKNOWN_VERSION


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Reading, checking and simulating tables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from camuv.data.reading import read_table
    from camuv.data.sources.diabetes import load_diabetes
    from camuv.data.sources.netsim import load_netsim
    from camuv.data.sources.series import simulate_series
    from camuv.data.sources.simulation import simulate
    from camuv.data.sources.truth_files import read_truth
    from camuv.data.truth import Dataset, Truth

# Loaded on first use, so that importing the package does not import pandas.
_HOMES = {
    "Dataset": "truth",
    "Truth": "truth",
    "load_diabetes": "sources.diabetes",
    "load_netsim": "sources.netsim",
    "read_table": "reading",
    "read_truth": "sources.truth_files",
    "simulate": "sources.simulation",
    "simulate_series": "sources.series",
}

__all__ = [
    "Dataset",
    "Truth",
    "load_diabetes",
    "load_netsim",
    "read_table",
    "read_truth",
    "simulate",
    "simulate_series",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute {name!r}")

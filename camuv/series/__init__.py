"""Time series: choosing the lags, the summary graph, and the response over time."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from camuv.series.summary import with_summary

if TYPE_CHECKING:
    from camuv.series.choosing import fit_series
    from camuv.series.responses import Response, response

__all__ = ["Response", "fit_series", "response", "with_summary"]

# Loaded on first use: a fit with a whole number of lags needs only the summary.
_MODULES = {"fit_series": "choosing", "Response": "responses", "response": "responses"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
